//! The paper's four theorems: what honest queries from made-up places add up to.

use std::cmp::Ordering;
use std::f64::consts::{PI, TAU};

use anyhow::{Result, bail};
use plqp_core::{Distance, Finding, Position};
use plqp_input::printable;

use super::outcome::Conclusion;
use super::space::{self, MEAN_RADIUS_M, walk};
use super::stand_in::StandIn;

/// The side of the triangle from whose corners distances are taken.
pub(super) const SPREAD_M: f64 = 5_000.0;
/// The longest chord.
pub(super) const DIAMETER_M: f64 = 12_756_276.0;
/// With a larger radius, the search for the circle would go round the Earth.
pub(super) const WIDEST_SEARCH_STEP_M: f64 = 3_000_000.0;

/// Three places to measure from.
pub(super) fn corners(start: Position) -> [Position; 3] {
    [start, walk(start, PI, SPREAD_M), walk(start, PI * 4.0 / 3.0, SPREAD_M)]
}

pub(super) fn conclude(
    distances: Vec<(Position, u64)>,
    theorem_queries: Option<f64>,
) -> Conclusion {
    Conclusion {
        candidates: space::intersect(&distances).into_iter().map(|(point, _)| point).collect(),
        distances,
        theorem_queries: theorem_queries.map(|queries| queries.ceil() as u32),
        note: None,
    }
}

pub(super) fn ask_outright(publisher: &mut StandIn<'_>, start: Position) -> Result<Conclusion> {
    Ok(match publisher.ask(start, None)? {
        Finding::Position(at) => Conclusion { candidates: vec![at.into()], ..Default::default() },
        Finding::Zone(name) => {
            let note = format!("the answer is the zone \"{}\"", printable(name.as_str()));
            Conclusion { note: Some(note), ..Default::default() }
        }
        _ => bail!("level 4 gave no place"),
    })
}

pub(super) fn measure(publisher: &mut StandIn<'_>, from: Position) -> Result<(Position, u64)> {
    match publisher.ask(from, None)? {
        Finding::Distance(distance) => Ok((from, distance.chord_squared())),
        _ => bail!("level 3 gave no distance"),
    }
}

fn compare(
    publisher: &mut StandIn<'_>,
    from: Position,
    radius: Option<Distance>,
) -> Result<(Ordering, Distance)> {
    match publisher.ask(from, radius)? {
        Finding::Comparison { ordering, radius } => Ok((ordering, radius)),
        _ => bail!("levels 1 and 2 gave no comparison"),
    }
}

/// Where, to a metre, `is_beyond` turns true between `low_m` and `high_m`.
fn boundary_m(
    mut low_m: f64,
    mut high_m: f64,
    mut is_beyond: impl FnMut(f64) -> Result<bool>,
) -> Result<f64> {
    while high_m - low_m > 1.0 {
        let middle_m = low_m.midpoint(high_m);
        *(if is_beyond(middle_m)? { &mut high_m } else { &mut low_m }) = middle_m;
    }
    Ok(low_m.midpoint(high_m))
}

/// Level 3. Three distances fix a point of the surface.
pub(super) fn trilaterate(publisher: &mut StandIn<'_>, start: Position) -> Result<Conclusion> {
    let distances = corners(start).into_iter().map(|from| measure(publisher, from));
    Ok(conclude(distances.collect::<Result<_>>()?, Some(3.0)))
}

/// Level 2. Each distance takes up to log₂ D queries, with D the whole Earth.
pub(super) fn bisect(publisher: &mut StandIn<'_>, start: Position) -> Result<Conclusion> {
    let (mut distances, mut range_m) = (Vec::new(), None);
    let squared = |metres: f64| (metres * metres).round() as u64;
    for from in corners(start) {
        let (low_m, high_m) = range_m.unwrap_or((0.0, DIAMETER_M));
        let chord_m = boundary_m(low_m, high_m, |metres| {
            let radius = Distance::from_chord_squared(squared(metres));
            Ok(compare(publisher, from, Some(radius))?.0.is_le())
        })?;
        // The other distances differ from the first by no more than the triangle's side.
        range_m.get_or_insert(((chord_m - 1.02 * SPREAD_M).max(0.0), chord_m + 1.02 * SPREAD_M));
        distances.push((from, squared(chord_m)));
    }
    Ok(conclude(distances, Some(3.0 * DIAMETER_M.log2())))
}

/// Level 1. The querier knows that the publisher is within `search_radii` radii of `start`, or with
/// 0, that it starts inside the circle.
pub(super) fn walk_the_circle(
    publisher: &mut StandIn<'_>,
    start: Position,
    search_radii: f64,
) -> Result<Conclusion> {
    let (ordering, radius) = compare(publisher, start, None)?;
    let found = match ordering {
        Ordering::Greater => search(publisher, start, radius, search_radii)?,
        _ => Some(start),
    };
    let Some(inside) = found else {
        let note = "no place that it tried was inside the circle".into();
        return Ok(Conclusion { note: Some(note), ..Default::default() });
    };

    // Twice the radius away is outside, whatever the direction.
    let reach_m = (2.02 * radius.metres()).min(PI * MEAN_RADIUS_M);
    let (mut edge, mut has_left) = ([inside; 3], false);
    for (turn, point) in [0.0, 1.0, 2.0].into_iter().zip(&mut edge) {
        let along = |metres| walk(inside, turn * TAU / 3.0, metres);
        let is_outside = |metres| {
            let outside = compare(publisher, along(metres), None)?.0.is_gt();
            has_left |= outside;
            Ok(outside)
        };
        *point = along(boundary_m(0.0, reach_m, is_outside)?);
    }

    if !has_left && reach_m > 4.0 {
        let note = "every place that it tried was inside the circle".into();
        return Ok(Conclusion { note: Some(note), ..Default::default() });
    }

    // The paper's searcher guesses at random, and hits with the circle's share of the area.
    let theorem_queries = search_radii.powi(2) + 3.0 * (2.0 * radius.metres()).max(2.0).log2();
    let distances = edge.map(|point| (point, radius.chord_squared())).to_vec();
    let mut conclusion = conclude(distances, Some(theorem_queries));
    // A circle of a few metres is all rounding, and any place inside it is a better guess.
    if radius.metres() < 4.0 {
        conclusion.candidates = vec![inside.into()];
    }
    Ok(conclusion)
}

/// Tries a square lattice that no circle of the radius can miss, from the middle outwards.
fn search(
    publisher: &mut StandIn<'_>,
    start: Position,
    radius: Distance,
    search_radii: f64,
) -> Result<Option<Position>> {
    const STEP_RADII: f64 = 1.35;
    let step_m = STEP_RADII * radius.metres().min(WIDEST_SEARCH_STEP_M);
    let steps = (search_radii / STEP_RADII).ceil() as i32;
    let row = |north| (-steps..=steps).map(move |east| (east, north));
    let mut lattice: Vec<(i32, i32)> = (-steps..=steps).flat_map(row).collect();
    lattice.sort_by_key(|(east, north)| east * east + north * north);
    for &(east, north) in &lattice[1..] {
        let (east, north) = (f64::from(east), f64::from(north));
        let place = walk(start, east.atan2(north), step_m * east.hypot(north));
        if compare(publisher, place, None)?.0.is_le() {
            return move_inwards(publisher, place, 0.9 * step_m / STEP_RADII).map(Some);
        }
    }
    Ok(None)
}

/// From near the edge, three points of the circle can be too close together to fix its centre. The
/// middle of those of six neighbours that are inside is well away from the edge.
fn move_inwards(publisher: &mut StandIn<'_>, place: Position, metres: f64) -> Result<Position> {
    let mut inside = vec![place];
    for turn in 0..6 {
        let neighbour = walk(place, f64::from(turn) * TAU / 6.0, metres);
        if compare(publisher, neighbour, None)?.0.is_le() {
            inside.push(neighbour);
        }
    }
    Ok(space::middle(&inside))
}
