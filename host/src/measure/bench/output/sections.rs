//! What the report's tables say, in a terminal and on the page alike.

use plqp_core::Level;
use plqp_core::Profile;
use plqp_firmware::CounterUnit;

use super::table::{Cell, Table, cell};
use super::{figure, millions};
use crate::measure::bench::reference::Published;
use crate::measure::bench::report::{Query, Report, Work};
use crate::measure::trial::Role;
use crate::show::grouped;

pub(super) const QUERIES: &str = "Queries";
pub(super) const PHASES: &str = "Phases";
pub(super) const PRIMITIVES: &str = "Primitives";
pub(super) const SWEEP: &str = "Size of the policy";
pub(super) const PHASE_NAMES: [&str; 4] = ["channel", "ABE", "Paillier", "comparison"];

pub(super) fn title(report: &Report) -> String {
    format!("plqp {} on {}", env!("CARGO_PKG_VERSION"), report.board)
}

/// Where the figures come from.
pub(super) fn method(report: &Report) -> String {
    let counted = match report.unit {
        CounterUnit::Instructions => "QEMU counts the instructions; they are not cycles.".into(),
        CounterUnit::Cycles { hertz } => {
            format!("The device counts its own cycles, at {} MHz.", f64::from(hertz) / 1e6)
        }
        _ => "The firmware runs on this computer.".to_owned(),
    };
    let modelled = report.clock_hz.map(|clock_hz| {
        format!(
            " Figures marked \"model\" apply Arm's Cortex-M4 timings to those instructions, at {} \
             MHz with no wait states and a UART at {} baud. The model has not been compared with \
             silicon.",
            clock_hz / 1e6,
            grouped(report.baud.into())
        )
    });
    let median =
        (report.runs > 1).then(|| format!(" Figures are medians of {} runs.", report.runs));
    counted
        + &median.unwrap_or_default()
        + &modelled.unwrap_or_default()
        + " Every answer was checked against the plaintext."
}

/// What a million counts are.
pub(super) fn unit(report: &Report) -> String {
    match report.unit {
        CounterUnit::Nanoseconds => "ms".to_owned(),
        _ => format!("M {}", report.unit_name()),
    }
}

pub(super) fn tables(report: &Report) -> Vec<Table> {
    let tables = [queries, traffic, phases, ahead, paper, primitives, memory, sweep];
    tables.into_iter().filter_map(|table| table(report)).collect()
}

/// A target as `shown`, and whether `value` meets it.
fn verdict(value: u64, target: Option<u64>, shown: impl Fn(u64) -> String) -> [Cell; 2] {
    let word = target.map(|target| if value <= target { "met" } else { "MISSED" }.to_owned());
    [cell("target", target.map(shown)), cell("", word)]
}

fn work(report: &Report, work: &Work, target: Option<u64>) -> Vec<Cell> {
    let in_cycles = matches!(report.unit, CounterUnit::Cycles { .. });
    let mut cells =
        vec![cell(unit(report).replace("M instructions", "M\ninstr."), millions(work.count))];
    cells.extend(verdict(work.count, target, |target| (target as f64 / 1e6).to_string()));
    cells.extend([
        cell("ms", report.measured_ms(work).filter(|_| in_cycles).map(figure)),
        cell("model\nM cycles", work.model_cycles.map(millions)),
        cell("model\nms", report.model_ms(work).map(figure)),
    ]);
    cells
}

fn level(level: Level) -> Cell {
    cell("level", level.number().to_string())
}

fn role(role: Role) -> Cell {
    cell("device as", role.name().to_owned())
}

fn hardened(report: &Report) -> impl Iterator<Item = Vec<Query>> {
    report.query_groups().into_iter().filter(|group| group[0].profile == Profile::Hardened)
}

fn labels(query: &Query) -> Vec<Cell> {
    vec![level(query.level), cell("state", query.state.name().to_owned()), role(query.role)]
}

fn queries(report: &Report) -> Option<Table> {
    let rows = hardened(report).flatten().map(|query| {
        let latencies = vec![
            cell("latency\nms", report.latency_ms(&query.exchange).map(figure)),
            cell("model\nlatency ms", report.model_latency_ms(&query.exchange).map(figure)),
        ];
        [labels(&query), work(report, &query.exchange.work, report.target(&query)), latencies]
            .concat()
    });
    let latency = match (report.unit, report.clock_hz) {
        (CounterUnit::Instructions, None) => "",
        (CounterUnit::Instructions, _) => " Latency is the device and the UART, without the peer.",
        _ => " Latency is the whole query, with the link and the peer.",
    };
    let caption = format!(
        "The device's work under one rule of ten attributes joined by AND. Cold: the two have \
         never met. Warm: they have, and were idle since.{latency}"
    );
    Table::new(QUERIES, caption, 3, rows)
}

fn traffic(report: &Report) -> Option<Table> {
    let rows = hardened(report).map(|group| {
        let (query, traffic) = (&group[0], group[0].exchange.traffic);
        let mut row = labels(query)[..2].to_vec();
        row.extend([
            cell("to the\npublisher", grouped(traffic.bytes_to_publisher as u64)),
            cell("to the\nquerier", grouped(traffic.bytes_to_querier as u64)),
            cell("together", grouped(query.exchange.bytes())),
        ]);
        row.extend(verdict(query.exchange.bytes(), report.target_bytes(query), grouped));
        row.push(cell("round\ntrips", traffic.round_trips.to_string()));
        row
    });
    Table::new("Bytes", "All that crosses the link, with the handshake and the frames.", 2, rows)
}

fn phases(report: &Report) -> Option<Table> {
    let queries =
        hardened(report).flatten().map(|q| (q.level, q.state.name(), q.role, q.exchange.work));
    let idle = report.idle.iter().map(|idle| (idle.level, "idle", idle.role, idle.work));
    let mut all: Vec<_> = queries.chain(idle).collect();
    all.sort_by_key(|row| row.0.number());
    let rows = all.into_iter().filter_map(|(number, state, side, work)| {
        let mut row = vec![level(number), cell("state", state.to_owned()), role(side)];
        let counts = PHASE_NAMES.into_iter().zip(work.by_phase()?);
        row.extend(counts.map(|(name, count)| cell(name, format!("{:.1}", count as f64 / 1e6))));
        Some(row)
    });
    Table::new(PHASES, format!("The same work by phase, in {}.", unit(report)), 3, rows)
}

fn ahead(report: &Report) -> Option<Table> {
    let row = |name: String, side, spent: &Work| {
        [vec![cell("work", name), role(side)], work(report, spent, None)].concat()
    };
    let idle = report.idle.iter();
    let mut rows: Vec<_> = idle
        .map(|idle| row(format!("idle, level {}", idle.level.number()), idle.role, &idle.work))
        .collect();
    let keys = match &report.keys[..] {
        [] => vec![],
        [only] => vec![("one sample".to_owned(), only)],
        all @ [least, .., most] => vec![
            ("least".to_owned(), least),
            (format!("median of {}", all.len()), &all[all.len() / 2]),
            ("most".to_owned(), most),
        ],
    };
    rows.extend(
        keys.into_iter().map(|(name, key)| row(format!("key, {name}"), Role::Querier, key)),
    );
    let caption = "Idle: the precomputation that one warm query uses up. Key: making a 2048-bit \
                   Paillier key, which serves many queries; the search for primes varies widely.";
    Table::new("Work outside a query", caption, 2, rows)
}

/// A table of the paper's beside ours needs one unit: cycles, or else time.
pub(super) fn comparable(report: &Report, work: &Work) -> Option<f64> {
    match report.unit {
        CounterUnit::Instructions => work.model_cycles,
        _ => Some(work.count),
    }
    .map(|count| count as f64 / 1e6)
}

fn paper(report: &Report) -> Option<Table> {
    let in_cycles = report.unit != CounterUnit::Nanoseconds;
    let groups = report.query_groups();
    let mut rows = Vec::new();
    for number in Level::ALL.into_iter().filter(|&l| report.queries.iter().any(|q| q.level == l)) {
        let row = |source: String, work: [Option<String>; 2], bytes: [u64; 2]| {
            let [publisher, querier] = work;
            vec![
                level(number),
                cell("source", source),
                cell("publisher", publisher),
                cell("querier", querier),
                cell("bytes to the\npublisher", grouped(bytes[0])),
                cell("bytes to the\nquerier", grouped(bytes[1])),
            ]
        };
        let paper = Published::at(number);
        let published = Role::ALL.map(|role| {
            let ms = format!("{:.0} ms", paper.ms(role));
            Some(if in_cycles { format!("{ms} = {:.0}", paper.cycles(role) / 1e6) } else { ms })
        });
        let bytes = [paper.bytes_to_publisher, paper.bytes_to_querier];
        rows.push(row("as published".to_owned(), published, bytes));
        let mut ours: Vec<_> = groups.iter().filter(|group| group[0].level == number).collect();
        ours.sort_by_key(|group| group[0].profile != Profile::Paper);
        for group in ours {
            let spent = Role::ALL.map(|role| {
                let work = &group.iter().find(|query| query.role == role)?.exchange.work;
                Some(match comparable(report, work) {
                    Some(value) if in_cycles => figure(value),
                    Some(value) => figure(value) + " ms",
                    None => millions(work.count) + " M instr.",
                })
            });
            let (first, traffic) = (&group[0], group[0].exchange.traffic);
            let source = match first.profile {
                Profile::Paper => "paper profile".to_owned(),
                Profile::Hardened => format!("hardened, {}", first.state.name()),
            };
            let bytes = [traffic.bytes_to_publisher, traffic.bytes_to_querier];
            rows.push(row(source, spent, bytes.map(|bytes| bytes as u64)));
        }
    }
    let ours = match report.unit {
        CounterUnit::Nanoseconds => "",
        _ if report.clock_hz.is_some() => " Work is in M cycles, and ours are the model's.",
        _ => " Work is in M cycles where no other unit is given.",
    };
    let caption = format!(
        "Li and Jung timed 1024-bit Paillier on a PC at 900 MHz, and counted only the bytes of \
         ciphertexts. The paper profile runs their algorithms here, on BLS12-381, inside our \
         channel and with the Paillier key made beforehand. The hardened profile has 2048 bits \
         and a gate.{ours}"
    );
    Table::new("Beside the paper", caption, 2, rows)
}

fn primitives(report: &Report) -> Option<Table> {
    let rows = report.primitives.iter().map(|primitive| {
        let (ours, stock) = (&primitive.work, &primitive.baseline);
        let mut row = vec![cell("primitive", primitive.name.to_owned())];
        row.extend(work(report, ours, primitive.target));
        row.extend([
            cell(
                format!("stock\n{}", unit(report).replace("instructions", "instr.")),
                millions(stock.count),
            ),
            cell("stock, model\nM cycles", stock.model_cycles.map(millions)),
            cell("stock\n÷ ours", format!("{:.1}", stock.count as f64 / ours.count.max(1) as f64)),
        ]);
        row
    });
    let caption = "Beside the stock crates, bls12_381 and crypto-bigint, in the same image.";
    Table::new(PRIMITIVES, caption, 1, rows)
}

fn memory(report: &Report) -> Option<Table> {
    let rows = report.footprint().into_iter().map(|(name, bytes, target)| {
        let mut row = vec![
            cell("memory", name.to_owned()),
            cell("bytes", grouped(bytes)),
            cell("KiB", format!("{:.1}", bytes as f64 / 1024.0)),
        ];
        row.extend(verdict(bytes, target, |target| (target / 1024).to_string()));
        row
    });
    let caption = "The stack's peak is measured after key generation and the largest policies in \
                   each role. It includes the application's state, which \
                   lives on the stack. RAM is the statics and that peak.";
    Table::new("Memory", caption, 1, rows)
}

fn sweep(report: &Report) -> Option<Table> {
    let rows = report.sweep_groups().into_iter().map(|group| {
        let mut row = vec![
            cell("policy", group[0].shape.name().to_owned()),
            cell("leaves", group[0].leaves.to_string()),
        ];
        for role in Role::ALL {
            let work =
                group.iter().find(|swept| swept.role == role).map(|swept| swept.exchange.work);
            let model_cycles = work.and_then(|work| work.model_cycles);
            row.push(cell(role.name(), work.map(|work| millions(work.count))));
            row.push(cell("model\nM cycles", model_cycles.map(millions)));
        }
        row.push(cell("bytes", grouped(group[0].exchange.bytes())));
        row
    });
    let caption = format!(
        "A cold query at level 4, in {}. A threshold asks for half of the leaves, and the querier \
         holds them all.",
        unit(report)
    );
    Table::new(SWEEP, caption, 1, rows)
}
