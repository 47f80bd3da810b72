//! What the rings of a GeoJSON polygon mean. Published files bend RFC 7946 in two ways: they cross
//! the antimeridian without a cut, and they put separate areas into one polygon.

use super::boxes::Boxes;
use super::ring::{Allowance, Corner, DEGREE, HALF_TURN, POLE, Ring, TURN, extent, wrap};

/// How an edge of more than 180° was read, where its author may have meant the other.
#[derive(Clone, Copy)]
pub(super) enum Guess {
    AcrossAntimeridian,
    LongWay,
}

/// The ring through `written`, whose longitudes are as in the file, unless it encloses nothing.
pub(super) fn ring(mut written: Vec<Corner>) -> (Option<Ring>, Option<Guess>) {
    written.dedup();
    if written.first() == written.last() {
        written.pop();
    }
    let (count, mut guess) = (written.len(), None);
    let mut corners = Vec::with_capacity(count + 1);
    corners.extend(written.first());
    let mut east = written.first().map_or(0, |first| first[0]);
    for index in 0..count {
        let [before, from, to, after] = [count - 1, 0, 1, 2].map(|n| written[(index + n) % count]);
        let step = to[0] - from[0];
        let long_way = match step.abs() {
            ..=HALF_TURN => true,
            // A side of a band or a polar cap, or else one point that is written twice.
            TURN => before[0] == from[0] && after[0] == to[0] || from[1].abs() == POLE,
            _ => {
                let long_way = goes_the_long_way(from[0], to[0]);
                let in_range = from[0].abs().max(to[0].abs()) <= HALF_TURN;
                if in_range && (count <= 8 || wrap(step).abs() > 30 * DEGREE) {
                    guess = Some(if long_way { Guess::LongWay } else { Guess::AcrossAntimeridian });
                }
                long_way
            }
        };
        east += if long_way { step } else { wrap(step) };
        corners.push([east, to[1]]);
    }
    // What is drawn wider than the world would overlap itself, and the overlap count as outside.
    if corners.first() == corners.last() && count <= 8 {
        let [west, _] = extent(&corners, 0);
        corners.iter_mut().for_each(|corner| corner[0] = corner[0].min(west + TURN));
    }
    (Ring::new(corners), guess)
}

/// For an edge whose longitudes are more than 180° apart.
fn goes_the_long_way(from: i64, to: i64) -> bool {
    let (width, nearer, farther) =
        ((to - from).abs(), from.abs().min(to.abs()), from.abs().max(to.abs()));
    match farther {
        // Both ends lie on the antimeridian's half of the Earth, or else not.
        ..HALF_TURN => nearer < 90 * DEGREE,
        // Whoever writes ±180° or more has no need to jump, unless longitudes run from 0° to 360°.
        _ => !(330 * DEGREE..TURN).contains(&width),
    }
}

/// Sorts rings into polygons, each an outline and then its holes. A ring is a hole if it lies in an
/// outline. The flag says whether that differs from the file's order, where all but the first are.
pub(super) fn polygons(rings: Vec<Ring>, allowance: &Allowance) -> (Vec<Vec<Ring>>, bool) {
    if rings.len() < 2 {
        return (Vec::from_iter((!rings.is_empty()).then_some(rings)), false);
    }
    let areas: Vec<_> = rings.iter().map(Ring::area).collect();
    let boxes = Boxes::new(rings.iter().map(Ring::bounds));
    let mut largest_first: Vec<_> = (0..rings.len()).collect();
    largest_first.sort_by(|&a, &b| areas[b].total_cmp(&areas[a]));

    // The outline of which each ring is a hole.
    let mut outlines = vec![None; rings.len()];
    for index in largest_first {
        if allowance.is_spent() {
            return (vec![rings], false);
        }
        let Some(&inner) = rings[index].inner_points(0.5, allowance).first() else { continue };
        let around = boxes
            .meeting([inner; 2])
            .inspect(|_| allowance.spend(1))
            .filter(|&other| areas[other] > areas[index] && rings[other].holds(inner, allowance));
        let closest = around.min_by(|&a, &b| areas[a].total_cmp(&areas[b]));
        outlines[index] = closest.filter(|&closest| outlines[closest].is_none());
    }
    if outlines[1..].iter().all(|outline| *outline == Some(0)) {
        return (vec![rings], false);
    }
    let mut sorted: Vec<_> = rings.into_iter().enumerate().collect();
    sorted.sort_by_key(|&(index, _)| (outlines[index].unwrap_or(index), outlines[index].is_some()));
    let mut polygons: Vec<Vec<Ring>> = Vec::new();
    for (index, ring) in sorted {
        match polygons.last_mut().filter(|_| outlines[index].is_some()) {
            Some(polygon) => polygon.push(ring),
            None => polygons.push(vec![ring]),
        }
    }
    (polygons, true)
}
