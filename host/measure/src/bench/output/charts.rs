//! What the report's charts show.

use plqp_core::{Level, Profile};
use plqp_firmware::CounterUnit;

use super::number::{figure, in_millions, millions};
use super::panel::{Bar, Colour, Head, Panel, Point, document};
use super::sections::{self, PHASE_NAMES};
use crate::bench::chip::Chip;
use crate::bench::plan::role_name;
use crate::bench::report::{Query, Report};
use crate::bench::work::Work;
use crate::bench::workload::Shape;
use crate::trial::{Role, profile_name};

const PHASE_COLOURS: [Colour; 4] = ["grey", "orange", "blue", "pink"];
const SHAPE_COLOURS: [Colour; 3] = ["blue", "green", "orange"];
const IDLE_COLOUR: Colour = "pale";

/// The cost of a query at each level in each profile, as an SVG document. It needs queries.
pub fn chart(report: &Report) -> String {
    document(&levels(report), &small_print(report))
}

/// What the headline's reader must know, in lines that fit one panel.
pub(super) fn small_print(report: &Report) -> Vec<String> {
    let measured = match (report.unit, report.clock_hz) {
        (CounterUnit::Instructions, Some(_)) => "modelled from QEMU's count, not silicon",
        (CounterUnit::Instructions, None) => "instructions counted by QEMU",
        _ => "measured",
    };
    let lines = [
        Some(format!("{}: {measured}.", report.board)),
        report.clock_hz.map(|clock_hz| {
            format!(
                "At {} MHz, 100 million cycles take {} s.",
                clock_hz / 1e6,
                figure(1e8 / clock_hz)
            )
        }),
        (report.runs > 1)
            .then(|| format!("Error bars: the least and most of {} runs.", report.runs)),
        Some(format!("{}.", report.provenance.brief())),
    ];
    lines.into_iter().flatten().collect()
}

fn title(role: Role) -> String {
    format!("The device as {}", role_name(role))
}

fn group(level: Level) -> String {
    format!("Level {}", level.number())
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
        (role, bars(role, &all.iter().filter(|q| q.role == role).copied().collect::<Vec<_>>()))
    });
    let full = sides.iter().flat_map(|side| &side.1).map(Bar::end).fold(0.0, f64::max);
    let margins = Bar::margins(sides.iter().flat_map(|side| &side.1));
    let panels = sides.iter().filter(|side| !side.1.is_empty()).map(|(role, bars)| {
        let head = Head { title: title(*role), unit: unit.to_owned(), legend: legend.to_vec() };
        Panel::bars_within(&head, bars, full, margins)
    });
    panels.collect()
}

pub(super) fn levels(report: &Report) -> Vec<Panel> {
    let is_modelled = report.clock_hz.is_some();
    let unit = match report.unit {
        CounterUnit::Nanoseconds => "Milliseconds for one query".to_owned(),
        _ if is_modelled => {
            let model = report.chip.map_or("Cortex-M4", Chip::name);
            format!("Million cycles for one query ({model} model)")
        }
        _ => format!("Million {} for one query", report.unit_name()),
    };
    let value = |work: &Work| work.model_cycles.unwrap_or(work.count) as f64 / 1e6;
    let bar = |query: &Query| {
        let (colour, label) = match (query.profile, query.state) {
            (Profile::Paper, _) => ("pink", "paper profile".to_owned()),
            (profile, state) => (
                if profile == Profile::Hardened { "blue" } else { "green" },
                format!(
                    "{}, {}",
                    profile_name(profile),
                    ["first", "again", "woken"][state as usize]
                ),
            ),
        };
        let mut parts = vec![(colour, value(&query.exchange.work))];
        parts.extend(query.idle.map(|idle| (IDLE_COLOUR, value(&idle))));
        let (total, group) = (query.total(), group(query.level));
        let range = total.range.filter(|_| !is_modelled).map(in_millions);
        Bar { group, label, parts, text: figure(value(&total)), range }
    };
    let idles = report.queries.iter().any(|query| query.idle.is_some());
    let legend = Vec::from_iter(idles.then_some((IDLE_COLOUR, "done ahead, while idle")));
    by_role(report, &unit, &legend, |_, queries| queries.iter().map(bar).collect())
}

pub(super) fn phases(report: &Report) -> Vec<Panel> {
    let legend: Vec<_> = PHASE_COLOURS.into_iter().zip(PHASE_NAMES).collect();
    by_role(report, &sections::unit(report), &legend, |_, queries| {
        let bars = sections::spells(queries).into_iter().map(|(query, state, work)| {
            let counts = work.by_phase().unwrap_or_default().map(|count| count as f64 / 1e6);
            Bar {
                group: group(query.level),
                label: format!("{}, {state}", profile_name(query.profile)),
                parts: PHASE_COLOURS.into_iter().zip(counts).collect(),
                text: millions(work.count),
                range: work.range.map(in_millions),
            }
        });
        bars.collect()
    })
}

pub(super) fn primitives(report: &Report) -> Vec<Panel> {
    let mut bars = Vec::new();
    for primitive in &report.primitives {
        let share = |count: u64| count as f64 / primitive.baseline.count.max(1) as f64;
        let sides = [("plqp", "blue", primitive.work), ("stock", "grey", primitive.baseline)];
        bars.extend(sides.map(|(label, colour, work)| Bar {
            group: primitive.name.to_owned(),
            label: label.to_owned(),
            parts: vec![(colour, share(work.count))],
            text: millions(work.count),
            range: work.range.map(|ends| ends.map(share)),
        }));
    }
    let unit = format!("{}; each pair on a scale of its own", sections::unit(report));
    let head = Head { title: "Beside the stock crates".to_owned(), unit, legend: Vec::new() };
    vec![Panel::bars(&head, &bars, bars.iter().map(Bar::end).fold(0.0, f64::max))]
}

pub(super) fn sweep(report: &Report) -> Vec<Panel> {
    let points = |keep: &dyn Fn(Role, Shape) -> bool| -> Vec<Point> {
        let kept = report.sweep.iter().filter(|swept| keep(swept.role, swept.shape));
        let points = kept.map(|swept| {
            let Work { count, range, .. } = swept.exchange.work;
            Point { at: [swept.leaves as f64, count as f64 / 1e6], range: range.map(in_millions) }
        });
        points.collect()
    };
    let full = points(&|_, _| true).iter().fold([0.0; 2], |[x, y], point| {
        [point.at[0].max(x), point.range.map_or(point.at[1], |ends| ends[1]).max(y)]
    });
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
