//! An audit as one SVG: a row of small maps for each rule. It holds no coordinates, and no text from
//! a rules file.

use std::cmp::Ordering;

use plqp_core::hazmat::{cell_corners, surface_m};
use plqp_core::{Finding, Grid, Level, Position, Profile};
use plqp_peer::show::length;

use super::outcome::{Audit, Outcome, Strategy};
use super::{report, space};
use crate::forms::PLOT_TITLE;
use crate::svg::{self, circle, line, rect, text};
use crate::trial::profile_name;

const MAP: f64 = 280.0;
const GAP: f64 = 24.0;
const HEAD: f64 = 84.0;
const ROW: f64 = MAP + 104.0;

// The colours are from Okabe and Ito's palette, which colour-blind readers can tell apart.
const STYLE: &str = "text{font-size:13px;font-family:sans-serif;fill:#222}.ground{fill:#fff}\
    .title{font-size:18px;font-weight:bold}.rule{font-size:15px;font-weight:bold}\
    .faint{fill:#555;font-size:12px}.frame{fill:#fafafa;stroke:#ccc}\
    .ring{fill:none;stroke:#0072b2;stroke-opacity:.55}.tried{fill:none;stroke:#bbb;stroke-width:.6}\
    .line{fill:none;stroke:#222;stroke-width:1.5}.query{fill:#0072b2}\
    .outside{fill:#fff;stroke:#0072b2}.guess{fill:none;stroke:#d55e00;stroke-width:2}\
    .centre{fill:#009e73}.cell{fill:#009e73;fill-opacity:.15;stroke:#009e73}\n";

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
        let stroke = |dy: f64| line("line", &[[x - 5.0, y - dy], [x + 5.0, y + dy]]);
        match self {
            Self::Publisher => stroke(5.0) + &stroke(-5.0),
            Self::Centre => rect("centre", [x - 2.5, y - 2.5], [5.0; 2]),
            Self::Guess => circle("guess", [x, y], 8.0),
            Self::Query => circle("query", [x, y], 3.0),
            Self::Outside => circle("outside", [x, y], 3.0),
        }
    }
}

/// The whole picture.
pub fn svg(profile: Profile, audits: &[Audit<'_>]) -> String {
    let columns = audits.iter().map(|audit| audit.outcomes.len()).fold(3, usize::max);
    let size = [GAP + columns as f64 * (MAP + GAP), HEAD + ROW * audits.len() as f64];
    let title = format!("{PLOT_TITLE}: the {} profile", profile_name(profile));
    let mut body =
        text("title", [GAP, 32.0], &title) + &rect("cell", [GAP + 100.0, 48.0], [16.0; 2]);
    for (x, mark, meaning) in [
        (0.0, Mark::Publisher, "publisher"),
        (100.0, Mark::Centre, "reported cell and its centre"),
        (310.0, Mark::Guess, "querier's conclusion"),
        (480.0, Mark::Query, "place asked from"),
        (630.0, Mark::Outside, "the same, outside the level 1 circle"),
    ] {
        body += &(mark.at([GAP + x + 8.0, 56.0]) + &text("faint", [GAP + x + 22.0, 60.0], meaning));
    }
    for (row, audit) in audits.iter().enumerate() {
        let top = HEAD + ROW * row as f64;
        body += &text("rule", [GAP, top + 16.0], &report::terms(&audit.rule));
        for (column, outcome) in audit.outcomes.iter().enumerate() {
            let (left, below) = (GAP + (MAP + GAP) * column as f64, top + 48.0 + MAP);
            let result =
                format!("{}: {}", report::queries(outcome), report::verdict(audit, outcome));
            body += &text("name", [left, top + 40.0], outcome.strategy.title());
            body += &svg::inset([left, top + 48.0], [MAP; 2], &map(audit, outcome));
            body += &text("result", [left, below + 18.0], &result);
            let hold_up = outcome.stop.map(report::hold_up);
            body.extend(hold_up.map(|words| text("faint", [left, below + 35.0], &words)));
        }
    }
    svg::document(size, &title, STYLE, &body)
}

/// Points around the edge of the reported cell, enough of them to follow its parallels.
fn outline(audit: &Audit<'_>) -> Vec<Position> {
    const STEPS: u8 = 24;
    if audit.rule.grid == Grid::EXACT {
        return Vec::new();
    }
    let [south_west, north_east] = cell_corners(audit.rule.grid, audit.reported);
    let (west, east) = (south_west.lon_deg(), north_east.lon_deg());
    let parallel = |corner: Position| {
        (0..=STEPS).filter_map(move |step| {
            let share = f64::from(step) / f64::from(STEPS);
            Position::new(corner.lat_deg(), west + (east - west).rem_euclid(360.0) * share).ok()
        })
    };
    parallel(south_west).chain(parallel(north_east).rev()).chain([south_west]).collect()
}

/// One strategy's map, north up, scaled to hold the cell, its queries and its conclusions.
fn map(audit: &Audit<'_>, outcome: &Outcome) -> String {
    // With the far side of the Earth on the map, nothing else would show.
    let is_far = outcome.strategy == Strategy::ShiftedShare;
    let mut marks = Vec::new();
    for query in outcome.queries.iter().filter(|_| !is_far) {
        let mark = match query.finding {
            Some(Finding::Comparison { ordering: Ordering::Greater, .. })
                if audit.rule.level() == Level::One =>
            {
                Mark::Outside
            }
            _ => Mark::Query,
        };
        marks.extend(query.from.map(|from| (mark, from)));
    }
    marks.extend(
        outcome.conclusion.candidates.iter().map(|&point| (Mark::Guess, space::position(point))),
    );
    let cell = outline(audit);
    marks.extend((!cell.is_empty()).then_some((Mark::Centre, audit.reported)));
    marks.push((Mark::Publisher, audit.at));

    let metres = |place: Position| space::on_map(audit.reported, place);
    let [(west, east), (south, north)] = [0, 1].map(|axis| {
        let places = marks.iter().map(|(_, place)| place).chain(&cell);
        let values = places.map(|&place| metres(place)[axis]);
        values.fold((0.0, 0.0), |(low, high), value| (value.min(low), value.max(high)))
    });
    let side_m = 1.35 * (east - west).max(north - south).max(200.0);
    let scale = MAP / side_m;
    let pixel = |place| {
        let [x, y] = metres(place);
        [x - west.midpoint(east), south.midpoint(north) - y].map(|away| MAP / 2.0 + scale * away)
    };

    let mut body = rect("frame", [0.0; 2], [MAP; 2]);
    if !cell.is_empty() {
        body += &line("cell", &cell.into_iter().map(pixel).collect::<Vec<_>>());
    }
    let tried = outcome.queries.iter().filter_map(|query| match (query.from, &query.finding) {
        (Some(from), Some(Finding::Comparison { radius, .. }))
            if audit.rule.level() == Level::Two =>
        {
            Some(("tried", from, radius.metres()))
        }
        _ => None,
    });
    let found = outcome.conclusion.distances.iter().filter(|_| !is_far);
    let rings = tried.chain(found.map(|&(from, squared)| ("ring", from, surface_m(squared))));
    body.extend(
        rings
            .filter(|&(.., radius_m)| radius_m < 2.0 * side_m)
            .map(|(class, from, radius_m)| circle(class, pixel(from), scale * radius_m)),
    );
    body.extend(marks.iter().map(|&(mark, place)| mark.at(pixel(place))));
    if is_far {
        body += &text("faint", [10.0, 20.0], "asked from the far side of the Earth");
    }

    let bar_m = 10_f64.powf((side_m / 2.5).log10().floor());
    let (right, y) = (10.0 + scale * bar_m, MAP - 8.0);
    body += &line("line", &[[10.0, y - 4.0], [10.0, y], [right, y], [right, y - 4.0]]);
    body + &text("faint", [10.0, MAP - 17.0], &length(bar_m))
}
