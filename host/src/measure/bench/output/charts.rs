//! What the report's charts show.

use plqp_core::Level;
use plqp_core::Profile;
use plqp_firmware::CounterUnit;

use super::sections::{self, PHASE_NAMES, comparable};
use super::svg::{Bar, Colour, Head, Panel, document};
use super::{figure, millions};
use crate::measure::bench::reference::Published;
use crate::measure::bench::report::{Query, Report, State};
use crate::measure::bench::workload::Shape;
use crate::measure::trial::Role;

const PHASE_COLOURS: [Colour; 4] = ["grey", "orange", "blue", "pink"];
const SHAPE_COLOURS: [Colour; 3] = ["blue", "green", "orange"];

/// The cost of a query at each level beside the paper's, as an SVG document. It needs queries.
pub fn chart(report: &Report) -> String {
    document(&levels(report), &small_print(report))
}

/// What the headline's reader must know, in lines that fit one panel.
pub(super) fn small_print(report: &Report) -> Vec<String> {
    let measured = match (report.unit, report.clock_hz) {
        (CounterUnit::Instructions, Some(_)) => "modelled from QEMU's instructions, not silicon",
        (CounterUnit::Instructions, None) => "instructions counted by QEMU",
        _ => "measured",
    };
    let mut lines = vec![format!("{}: {measured}.", report.board)];
    if let Some(clock_hz) = report.clock_hz {
        let (megahertz, seconds) = (clock_hz / 1e6, figure(1e8 / clock_hz));
        lines.push(format!("At {megahertz} MHz, 100 million cycles take {seconds} s."));
    }
    lines.push("Asking again leaves out the work done ahead, while idle.".to_owned());
    if is_comparable(report) {
        lines.push("Paper: as published, on a 900 MHz PC; 1024 bits to our 2048.".to_owned());
    }
    lines
}

fn is_comparable(report: &Report) -> bool {
    report.queries.iter().all(|query| comparable(report, &query.exchange.work).is_some())
}

fn title(role: Role) -> String {
    format!("The device as {}", role.name())
}

/// A panel for each role that ran, on one scale.
fn by_role(
    report: &Report,
    unit: &str,
    legend: &[(Colour, &'static str)],
    bars: impl Fn(Role, &[Query]) -> Vec<Bar>,
) -> Vec<Panel> {
    let all = report.query_groups().concat();
    let sides = Role::ALL.map(|role| {
        let is_shown = |query: &&Query| query.role == role && query.profile == Profile::Hardened;
        (role, bars(role, &all.iter().filter(is_shown).copied().collect::<Vec<_>>()))
    });
    let ends =
        sides.iter().flat_map(|side| &side.1).flat_map(|bar| [Some(bar.length()), bar.target]);
    let full = ends.flatten().fold(0.0, f64::max);
    let panels = sides.iter().filter(|side| !side.1.is_empty()).map(|(role, bars)| {
        let head = Head { title: title(*role), unit: unit.to_owned(), legend: legend.to_vec() };
        Panel::bars(&head, bars, full)
    });
    panels.collect()
}

pub(super) fn levels(report: &Report) -> Vec<Panel> {
    let with_paper = is_comparable(report);
    let unit = match report.unit {
        CounterUnit::Nanoseconds => "Milliseconds for one query",
        CounterUnit::Instructions if with_paper => "Million cycles a query (Cortex-M4 model)",
        CounterUnit::Instructions => "Million instructions for one query",
        _ => "Million cycles for one query",
    };
    let legend = [("grey", "the paper"), ("blue", "first meeting"), ("green", "asking again")];
    let bar = |level: Level, colour, value| Bar {
        label: format!("Level {}", level.number()),
        parts: vec![(colour, value)],
        text: figure(value),
        target: None,
    };
    by_role(report, unit, &legend[usize::from(!with_paper)..], |role, queries| {
        let mut bars = Vec::new();
        for Query { level, state, exchange, .. } in queries {
            if with_paper && *state == State::Cold {
                let paper = Published::at(*level);
                let in_time = report.unit == CounterUnit::Nanoseconds;
                let value = if in_time { paper.ms(role) } else { paper.cycles(role) / 1e6 };
                bars.push(bar(*level, "grey", value));
            }
            let value =
                comparable(report, &exchange.work).unwrap_or(exchange.work.count as f64 / 1e6);
            bars.push(bar(*level, legend[1 + *state as usize].0, value));
        }
        bars
    })
}

pub(super) fn phases(report: &Report) -> Vec<Panel> {
    let mut legend: Vec<_> = PHASE_COLOURS.into_iter().zip(PHASE_NAMES).collect();
    legend.extend(report.has_targets().then_some(("target", "target")));
    by_role(report, &sections::unit(report), &legend, |_, queries| {
        let bars = queries.iter().map(|query| {
            let work = query.exchange.work;
            let counts = work.by_phase().unwrap_or_default().map(|count| count as f64 / 1e6);
            Bar {
                label: format!("{} {}", query.level.number(), query.state.name()),
                parts: PHASE_COLOURS.into_iter().zip(counts).collect(),
                text: millions(work.count),
                target: report.target(query).map(|target| target as f64 / 1e6),
            }
        });
        bars.collect()
    })
}

pub(super) fn primitives(report: &Report) -> Vec<Panel> {
    let mut bars = Vec::new();
    for primitive in &report.primitives {
        let share = |count: u64| count as f64 / primitive.baseline.count.max(1) as f64;
        let bar = |colour, count, target: Option<u64>| Bar {
            label: primitive.name.to_owned(),
            parts: vec![(colour, share(count))],
            text: millions(count),
            target: target.map(share),
        };
        bars.push(bar("grey", primitive.baseline.count, None));
        bars.push(bar("blue", primitive.work.count, primitive.target));
    }
    let mut legend = vec![("grey", "stock crate"), ("blue", "plqp")];
    legend.extend(report.has_targets().then_some(("target", "target")));
    let unit = format!("{}; each pair on a scale of its own", sections::unit(report));
    let head = Head { title: "Beside the stock crates".to_owned(), unit, legend };
    vec![Panel::bars(&head, &bars, bars.iter().map(Bar::length).fold(0.0, f64::max))]
}

pub(super) fn sweep(report: &Report) -> Vec<Panel> {
    let points = |keep: &dyn Fn(Role, Shape) -> bool| -> Vec<[f64; 2]> {
        let kept = report.sweep.iter().filter(|swept| keep(swept.role, swept.shape));
        kept.map(|swept| [swept.leaves as f64, swept.exchange.work.count as f64 / 1e6]).collect()
    };
    let full = [0, 1].map(|axis| points(&|_, _| true).iter().map(|p| p[axis]).fold(0.0, f64::max));
    let shapes = || SHAPE_COLOURS.into_iter().zip(Shape::SWEPT);
    let roles = Role::ALL.into_iter().filter(|&role| report.sweep.iter().any(|s| s.role == role));
    let panels = roles.map(|role| {
        let legend = shapes().map(|(colour, shape)| (colour, shape.name())).collect();
        let lines =
            shapes().map(|(colour, shape)| (colour, points(&|r, s| (r, s) == (role, shape))));
        let head = Head { title: title(role), unit: sections::unit(report), legend };
        Panel::lines(&head, &lines.collect::<Vec<_>>(), full, "leaves")
    });
    panels.collect()
}
