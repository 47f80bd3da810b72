//! The report as CSV: one row for each measurement.

use anyhow::Result;
use serde::Serialize;

use crate::input::printable;
use crate::measure::bench::reference::Published;
use crate::measure::bench::report::{Exchange, Report, Work};
use crate::measure::trial::{Role, profile_name};

/// `count`, `target`, `baseline` and the four phases are in `unit`.
#[derive(Clone, Default, Serialize)]
struct Row<'a> {
    board: &'a str,
    kind: &'a str,
    name: &'a str,
    level: Option<u8>,
    state: Option<&'a str>,
    leaves: Option<usize>,
    role: Option<Role>,
    unit: &'a str,
    count: Option<u64>,
    target: Option<u64>,
    baseline: Option<u64>,
    channel: Option<u64>,
    abe: Option<u64>,
    paillier: Option<u64>,
    comparison: Option<u64>,
    ms: Option<String>,
    latency_ms: Option<String>,
    model_cycles: Option<u64>,
    model_ms: Option<String>,
    model_latency_ms: Option<String>,
    bytes_to_publisher: Option<u64>,
    bytes_to_querier: Option<u64>,
    round_trips: Option<usize>,
}

impl<'a> Row<'a> {
    fn of_work(report: &Report, kind: &'a str, name: &'a str, work: &Work) -> Self {
        let [channel, abe, paillier, comparison] =
            work.by_phase().map_or([None; 4], |p| p.map(Some));
        Self {
            kind,
            name,
            unit: report.unit_name(),
            count: Some(work.count),
            channel,
            abe,
            paillier,
            comparison,
            ms: ms(report.measured_ms(work)),
            model_cycles: work.model_cycles,
            model_ms: ms(report.model_ms(work)),
            ..Self::default()
        }
    }

    fn of_exchange(report: &Report, kind: &'a str, name: &'a str, exchange: &Exchange) -> Self {
        Self {
            latency_ms: ms(report.latency_ms(exchange)),
            model_latency_ms: ms(report.model_latency_ms(exchange)),
            bytes_to_publisher: Some(exchange.traffic.bytes_to_publisher as u64),
            bytes_to_querier: Some(exchange.traffic.bytes_to_querier as u64),
            round_trips: Some(exchange.traffic.round_trips),
            ..Self::of_work(report, kind, name, &exchange.work)
        }
    }
}

fn ms(ms: Option<f64>) -> Option<String> {
    ms.map(|ms| format!("{ms:.3}"))
}

/// The report as CSV, safe to open in a spreadsheet.
pub fn csv(report: &Report) -> Result<String> {
    let board = inert(&report.board);
    let mut writer = csv::Writer::from_writer(Vec::new());
    for row in measured(report) {
        writer.serialize(Row { board: &board, ..row })?;
    }
    for (level, role) in plqp_core::Level::ALL.into_iter().flat_map(|l| Role::ALL.map(|r| (l, r))) {
        let paper = Published::at(level);
        writer.serialize(Row {
            board: "PC at 900 MHz",
            kind: "published",
            name: "paper",
            level: Some(level.number()),
            role: Some(role),
            ms: ms(Some(paper.ms(role))),
            bytes_to_publisher: Some(paper.bytes_to_publisher),
            bytes_to_querier: Some(paper.bytes_to_querier),
            ..Row::default()
        })?;
    }
    Ok(String::from_utf8(writer.into_inner()?)?)
}

fn measured(report: &Report) -> Vec<Row<'static>> {
    let mut rows = Vec::new();
    rows.extend(report.query_groups().concat().iter().map(|query| Row {
        level: Some(query.level.number()),
        state: Some(query.state.name()),
        role: Some(query.role),
        target: report.target(query),
        ..Row::of_exchange(report, "query", profile_name(query.profile), &query.exchange)
    }));
    rows.extend(report.idle.iter().map(|idle| Row {
        level: Some(idle.level.number()),
        role: Some(idle.role),
        ..Row::of_work(report, "idle", "hardened", &idle.work)
    }));
    rows.extend(report.keys.iter().map(|key| Row::of_work(report, "key", "paillier", key)));
    rows.extend(report.primitives.iter().map(|primitive| Row {
        target: primitive.target,
        baseline: Some(primitive.baseline.count),
        ..Row::of_work(report, "primitive", primitive.name, &primitive.work)
    }));
    rows.extend(report.sweep.iter().map(|swept| Row {
        level: Some(4),
        state: Some("cold"),
        leaves: Some(swept.leaves),
        role: Some(swept.role),
        ..Row::of_exchange(report, "sweep", swept.shape.name(), &swept.exchange)
    }));
    rows.extend(report.footprint().into_iter().map(|(name, bytes, target)| Row {
        kind: "memory",
        name,
        unit: "bytes",
        count: Some(bytes),
        target,
        ..Row::default()
    }));
    rows
}

/// Keeps a spreadsheet from taking `text` for a formula, also where it splits cells at semicolons.
fn inert(text: &str) -> String {
    let text = printable(text).replace(';', ";'");
    if text.starts_with(char::is_alphanumeric) { text } else { format!("'{text}") }
}
