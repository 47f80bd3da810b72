//! The report as one JSON value.

use plqp_firmware::CounterUnit;
use serde_json::{Value, json};

use crate::measure::bench::reference::{self, Published};
use crate::measure::bench::report::{Exchange, Query, Report, Swept, Work};
use crate::measure::trial::{Role, profile_name};

const FORMAT_VERSION: u32 = 1;

/// The report as JSON. Every row of a kind has the same fields; one that was not measured is null.
pub fn json(report: &Report) -> Value {
    let memory = report.memory;
    let target = |bytes| report.has_targets().then_some(bytes);
    let keys = report.keys.iter().map(|key| with_work(json!({}), report, "", Some(key)));
    let primitives = report.primitives.iter().map(|primitive| {
        let row = json!({ "name": primitive.name });
        let row = with_work(row, report, "", Some(&primitive.work));
        let mut row = with_work(row, report, "baseline_", Some(&primitive.baseline));
        row["target_instructions"] = primitive.target.into();
        row
    });
    json!({
        "version": FORMAT_VERSION,
        "board": report.board,
        "counter": report.unit_name(),
        "counter_hz": match report.unit {
            CounterUnit::Cycles { hertz } => Some(hertz),
            _ => None,
        },
        "runs": report.runs,
        "model": report.clock_hz.map(|clock_hz| {
            json!({ "core": "Cortex-M4", "clock_hz": clock_hz.round() as u64, "baud": report.baud })
        }),
        "flash_bytes": memory.map(|memory| memory.flash_bytes),
        "ram_bytes": report.ram_bytes(),
        "static_ram_bytes": memory.map(|memory| memory.static_ram_bytes),
        "peak_stack_bytes": memory.map(|memory| memory.peak_stack_bytes),
        "target_flash_bytes": target(reference::FLASH_TARGET_BYTES),
        "target_ram_bytes": target(reference::RAM_TARGET_BYTES),
        "queries": Value::from_iter(report.query_groups().iter().map(|group| query(report, group))),
        "idle": idle(report),
        "key_generation": Value::from_iter(keys),
        "primitives": Value::from_iter(primitives),
        "sweep": Value::from_iter(report.sweep_groups().iter().map(|group| swept(report, group))),
        "published": published(),
        "notes": report.notes,
    })
}

fn query(report: &Report, group: &[Query]) -> Value {
    let first = &group[0];
    let row = json!({
        "profile": profile_name(first.profile),
        "level": first.level.number(),
        "state": first.state.name(),
    });
    let sides: Vec<_> = group.iter().map(|query| (query.role, query.exchange)).collect();
    let mut row = with_sides(row, report, &sides);
    for role in Role::ALL {
        let target = report.target(&Query { role, ..*first });
        row[format!("{}_target_instructions", role.name())] = target.into();
    }
    row["target_bytes"] = report.target_bytes(first).into();
    row
}

fn swept(report: &Report, group: &[Swept]) -> Value {
    let row = json!({ "policy": group[0].shape.name(), "leaves": group[0].leaves });
    let sides: Vec<_> = group.iter().map(|swept| (swept.role, swept.exchange)).collect();
    with_sides(row, report, &sides)
}

fn idle(report: &Report) -> Value {
    let levels = report.idle.chunk_by(|a, b| a.level == b.level);
    Value::from_iter(levels.map(|group| {
        Role::ALL.into_iter().fold(json!({ "level": group[0].level.number() }), |row, role| {
            let work = group.iter().find(|idle| idle.role == role).map(|idle| &idle.work);
            with_phases(row, report, &format!("{}_", role.name()), work)
        })
    }))
}

fn published() -> Value {
    Value::from_iter(plqp_core::Level::ALL.map(|level| {
        let paper = Published::at(level);
        json!({
            "level": level.number(),
            "clock_hz": reference::PAPER_CLOCK_HZ as u64,
            "publisher_ms": paper.publisher_ms,
            "querier_ms": paper.querier_ms,
            "bytes_to_publisher": paper.bytes_to_publisher,
            "bytes_to_querier": paper.bytes_to_querier,
        })
    }))
}

/// Adds one query as the device saw it in each role. The traffic is that of the first.
fn with_sides(mut row: Value, report: &Report, sides: &[(Role, Exchange)]) -> Value {
    let traffic = sides[0].1.traffic;
    row["bytes_to_publisher"] = traffic.bytes_to_publisher.into();
    row["bytes_to_querier"] = traffic.bytes_to_querier.into();
    row["round_trips"] = traffic.round_trips.into();
    for role in Role::ALL {
        let exchange = sides.iter().find(|side| side.0 == role).map(|side| &side.1);
        let prefix = format!("{}_", role.name());
        row = with_phases(row, report, &prefix, exchange.map(|exchange| &exchange.work));
        row[format!("{prefix}latency_ms")] = ms(exchange.and_then(|e| report.latency_ms(e)));
        row[format!("{prefix}model_latency_ms")] =
            ms(exchange.and_then(|e| report.model_latency_ms(e)));
    }
    row
}

fn with_phases(row: Value, report: &Report, prefix: &str, work: Option<&Work>) -> Value {
    let mut row = with_work(row, report, prefix, work);
    let phases = work.and_then(Work::by_phase);
    row[format!("{prefix}phases")] =
        phases.map(|counts| Value::from_iter(Work::PHASES.into_iter().zip(counts))).into();
    row
}

fn with_work(mut row: Value, report: &Report, prefix: &str, work: Option<&Work>) -> Value {
    for unit in ["instructions", "cycles", "nanoseconds"] {
        let count = work.filter(|_| unit == report.unit_name()).map(|work| work.count);
        row[format!("{prefix}{unit}")] = count.into();
    }
    row[format!("{prefix}ms")] = ms(work.and_then(|work| report.measured_ms(work)));
    row[format!("{prefix}model_cycles")] = work.and_then(|work| work.model_cycles).into();
    row[format!("{prefix}model_ms")] = ms(work.and_then(|work| report.model_ms(work)));
    row
}

fn ms(ms: Option<f64>) -> Value {
    ms.map(|ms| (ms * 1e3).round() / 1e3).into()
}
