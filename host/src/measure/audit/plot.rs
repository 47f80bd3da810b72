//! An audit as one SVG: a row of small maps for each rule. It holds no coordinates, and no text from
//! a rules file.

use std::cmp::Ordering;

use plqp_core::Profile;
use plqp_core::hazmat::surface_m;
use plqp_core::{Finding, Grid, Position};

use super::{Audit, Outcome, report, space};
use crate::measure::trial::profile_name;
use crate::show::length;

const MAP: f64 = 280.0;
const GAP: f64 = 24.0;
const HEAD: f64 = 84.0;
const ROW: f64 = MAP + 104.0;

// The colours are from Okabe and Ito's palette, which colour-blind readers can tell apart.
const STYLE: &str = "text{font:13px sans-serif;fill:#222}.title{font-size:18px;font-weight:bold}\
    .rule{font-size:15px;font-weight:bold}.faint{fill:#555;font-size:12px}\
    .frame{fill:#fafafa;stroke:#ccc}.ring{fill:none;stroke:#0072b2;stroke-opacity:.55}\
    .tried{fill:none;stroke:#bbb;stroke-width:.6}.line{fill:none;stroke:#222;stroke-width:1.5}\
    .query{fill:#0072b2}.outside{fill:#fff;stroke:#0072b2}\
    .guess{fill:none;stroke:#d55e00;stroke-width:2}.centre{fill:#009e73}";

#[derive(Clone, Copy)]
enum Mark {
    Publisher,
    Centre,
    Guess,
    Query,
    Outside,
}

impl Mark {
    fn at(self, [x, y]: [f64; 2]) -> String {
        match self {
            Self::Publisher => {
                format!(r#"<path class="line" d="M{x:.1} {y:.1}m-5 -5l10 10m0 -10l-10 10"/>"#)
            }
            Self::Centre => format!(r#"<path class="centre" d="M{x:.1} {y:.1}m-3 -3h6v6h-6z"/>"#),
            Self::Guess => circle("guess", [x, y], 8.0),
            Self::Query => circle("query", [x, y], 3.0),
            Self::Outside => circle("outside", [x, y], 3.0),
        }
    }
}

fn circle(class: &str, [x, y]: [f64; 2], radius: f64) -> String {
    format!(r#"<circle class="{class}" cx="{x:.1}" cy="{y:.1}" r="{radius:.1}"/>"#)
}

fn label(class: &str, x: f64, y: f64, text: &str) -> String {
    format!(r#"<text class="{class}" x="{x}" y="{y}">{text}</text>"#)
}

/// The whole picture.
pub fn svg(profile: Profile, audits: &[Audit<'_>]) -> String {
    let (width, height) = (GAP + 3.0 * (MAP + GAP), HEAD + ROW * audits.len() as f64);
    let title = format!("What an admitted querier can find: the {} profile", profile_name(profile));
    let mut parts = vec![
        format!(
            r#"<svg xmlns="http://www.w3.org/2000/svg" width="{width}" height="{height}" viewBox="0 0 {width} {height}">"#
        ),
        format!("<title>{title}</title><style>{STYLE}</style>"),
        r##"<rect width="100%" height="100%" fill="#fff"/>"##.into(),
        label("title", GAP, 32.0, &title),
    ];
    for (x, mark, meaning) in [
        (0.0, Mark::Publisher, "publisher"),
        (110.0, Mark::Centre, "centre of its cell"),
        (260.0, Mark::Guess, "querier's conclusion"),
        (440.0, Mark::Query, "place asked from"),
        (600.0, Mark::Outside, "the same, outside the level 1 circle"),
    ] {
        parts.push(mark.at([GAP + x + 8.0, 56.0]) + &label("faint", GAP + x + 22.0, 60.0, meaning));
    }
    for (row, audit) in audits.iter().enumerate() {
        let top = HEAD + ROW * row as f64;
        parts.push(label("rule", GAP, top + 16.0, &report::terms(&audit.rule)));
        for (column, outcome) in audit.outcomes.iter().enumerate() {
            let (left, below) = (GAP + (MAP + GAP) * column as f64, top + 48.0 + MAP);
            let (size, y) = (format!(r#"width="{MAP}" height="{MAP}""#), top + 48.0);
            let result =
                format!("{}: {}", report::queries(outcome), report::verdict(audit, outcome));
            parts.extend([
                label("name", left, top + 40.0, outcome.strategy.title()),
                format!(r#"<svg x="{left}" y="{y}" {size}><rect class="frame" {size}/>"#),
                map(audit, outcome) + "</svg>",
                label("result", left, below + 18.0, &result),
            ]);
            let hold_up = outcome.stop.map(report::hold_up);
            parts.extend(hold_up.map(|text| label("faint", left, below + 35.0, &text)));
        }
    }
    parts.join("\n") + "\n</svg>\n"
}

/// One strategy's map, north up, scaled to hold its queries and conclusions.
fn map(audit: &Audit<'_>, outcome: &Outcome) -> String {
    let mut marks = Vec::new();
    for query in &outcome.queries {
        let outside =
            query.ordering() == Some(Ordering::Greater) && audit.rule.level().number() == 1;
        marks.extend(
            query.from.map(|from| (if outside { Mark::Outside } else { Mark::Query }, from)),
        );
    }
    marks.extend(
        outcome.conclusion.candidates.iter().map(|&point| (Mark::Guess, space::position(point))),
    );
    marks.extend((audit.rule.grid != Grid::EXACT).then_some((Mark::Centre, audit.reported)));
    marks.push((Mark::Publisher, audit.at));

    let metres = |place: Position| space::on_map(audit.reported, place);
    let [(west, east), (south, north)] = [0, 1].map(|axis| {
        let values = marks.iter().map(|&(_, place)| metres(place)[axis]);
        values.fold((0.0, 0.0), |(low, high), value| (value.min(low), value.max(high)))
    });
    let side_m = 1.35 * (east - west).max(north - south).max(200.0);
    let scale = MAP / side_m;
    let pixel = |place| {
        let [x, y] = metres(place);
        [x - west.midpoint(east), south.midpoint(north) - y].map(|away| MAP / 2.0 + scale * away)
    };

    let tried = outcome.queries.iter().filter_map(|query| match (query.from, &query.finding) {
        (Some(from), Some(Finding::Comparison { radius, .. }))
            if audit.rule.level().number() == 2 =>
        {
            Some(("tried", from, radius.metres()))
        }
        _ => None,
    });
    let found = outcome.conclusion.distances.iter();
    let rings = tried.chain(found.map(|&(from, squared)| ("ring", from, surface_m(squared))));
    let mut parts: Vec<_> = rings
        .filter(|&(.., radius_m)| radius_m < 2.0 * side_m)
        .map(|(class, from, radius_m)| circle(class, pixel(from), scale * radius_m))
        .collect();
    parts.extend(marks.iter().map(|&(mark, place)| mark.at(pixel(place))));

    let bar_m = 10_f64.powf((side_m / 2.5).log10().floor());
    parts.push(format!(r#"<path class="line" d="M10 {}v4h{:.1}v-4"/>"#, MAP - 12.0, scale * bar_m));
    parts.push(label("faint", 10.0, MAP - 17.0, &length(bar_m)));
    parts.concat()
}
