//! Thinning outlines, so that neighbours keep their common border.
//!
//! Rings are cut into arcs wherever a border that they share begins or ends. Each arc is thinned by
//! Ramer, Douglas and Peucker's method, always in the same direction, so every ring that runs along
//! it keeps the same corners.

use std::collections::{HashMap, HashSet};

use geo::{Coord, Distance, Euclidean, Line, LineString, SimplifyIdx};

use super::ring::{Corner, DEGREE, Ring, extent, wrap};
use super::shape::{Area, Shape};

/// The longest degree on WGS 84, so that distances are never understated.
const METRES_PER_UNIT: f64 = 111_694.0 / DEGREE as f64;
/// At worst the method takes quadratic time and linear stack, so long arcs are thinned in pieces.
const PIECE_EDGES: usize = 2048;

/// A corner, the same for every ring that passes through it.
type Place = [i32; 2];

fn place(&[east, north]: &Corner) -> Place {
    [wrap(east) as i32, north as i32]
}

/// Thins the polygons, and returns the farthest that an outline moved, in metres. Islands and holes
/// that are narrower than the tolerance vanish, but each zone keeps a part.
pub(crate) fn simplify(shapes: &mut [&mut Shape], tolerance_m: f64) -> f64 {
    let rings = || shapes.iter().flat_map(|shape| shape.rings());
    let mut ends = junctions(rings());
    let (mut kept, mut moved_m) = thin(rings(), &ends, tolerance_m);
    let rest = |ring: &Ring, kept: &HashSet<Place>| {
        let all = ring.corners();
        let open = all[..all.len() - 1].iter().filter(|corner| kept.contains(&place(corner)));
        let mut corners: Vec<_> = open.copied().collect();
        let turns = all[all.len() - 1][0] - all[0][0];
        corners.extend(corners.first().map(|&[east, north]| [east + turns, north]));
        Ring::new(corners)
    };

    // For each name, its largest outline and whether any is left.
    let mut zones = HashMap::<&str, (&Ring, f64, bool)>::new();
    for shape in shapes.iter() {
        let Some(outline) = shape.rings().first() else { continue };
        let (area, left) = (outline.area(), rest(outline, &kept).is_some());
        let zone = zones.entry(&shape.name).or_insert((outline, area, left));
        *zone = if area > zone.1 { (outline, area, zone.2) } else { *zone };
        zone.2 |= left;
    }
    let vanished: Vec<_> = zones.values().filter(|zone| !zone.2).map(|zone| zone.0).collect();
    if !vanished.is_empty() {
        ends.extend(vanished.into_iter().flat_map(triangle).map(|corner| place(&corner)));
        (kept, moved_m) = thin(rings(), &ends, tolerance_m);
    }

    for shape in shapes {
        if let Area::Polygon(rings) = &mut shape.area {
            let mut thinned = rings.iter().map(|ring| rest(ring, &kept));
            let outline = thinned.next().flatten();
            *rings = outline.map_or_else(Box::default, |outline| {
                [outline].into_iter().chain(thinned.flatten()).collect()
            });
        }
    }
    moved_m
}

/// Three corners that span much of a ring.
fn triangle(ring: &Ring) -> [Corner; 3] {
    let corners = || ring.corners().iter().copied();
    let [a, b] = [corners().min(), corners().max()].map(Option::unwrap_or_default);
    let step = |to: Corner, axis: usize| i128::from(to[axis] - a[axis]);
    let c = corners().max_by_key(|&c| (step(b, 0) * step(c, 1) - step(b, 1) * step(c, 0)).abs());
    [a, b, c.unwrap_or(a)]
}

/// The places where rings meet or part, and one on each ring that meets no other.
fn junctions<'a>(rings: impl Iterator<Item = &'a Ring> + Clone) -> HashSet<Place> {
    let mut passes = Vec::with_capacity(rings.clone().map(|ring| ring.corners().len()).sum());
    for corners in rings.clone().map(Ring::corners) {
        let befores = corners[corners.len() - 2..].iter().take(1).chain(corners);
        for (before, edge) in befores.zip(corners.windows(2)) {
            let (before, after) = (place(before), place(&edge[1]));
            passes.push((place(&edge[0]), before.min(after), before.max(after)));
        }
    }
    passes.sort_unstable();
    let parting = passes.windows(2).filter(|two| two[0].0 == two[1].0 && two[0] != two[1]);
    let mut junctions: HashSet<_> = parting.map(|two| two[0].0).collect();
    for places in rings.map(|ring| ring.corners().iter().map(place)) {
        if !places.clone().any(|place| junctions.contains(&place)) {
            junctions.extend(places.min());
        }
    }
    junctions
}

/// The places to keep, and the farthest that another lies from the new outline.
fn thin<'a>(
    rings: impl Iterator<Item = &'a Ring>,
    ends: &HashSet<Place>,
    tolerance_m: f64,
) -> (HashSet<Place>, f64) {
    let (mut kept, mut moved_m) = (HashSet::new(), 0f64);
    let is_end = |corner: &Corner| ends.contains(&place(corner));
    for corners in rings.map(Ring::corners) {
        let start = corners.iter().position(is_end).unwrap_or(0);
        let turns = corners[corners.len() - 1][0] - corners[0][0];
        let again = corners[1..=start].iter().map(|&[east, north]| [east + turns, north]);
        let mut arc = vec![corners[start]];
        for corner in corners[start + 1..].iter().copied().chain(again) {
            arc.push(corner);
            if !is_end(&corner) {
                continue;
            }
            if arc.iter().map(place).gt(arc.iter().rev().map(place)) {
                arc.reverse();
            }
            for from in (0..arc.len() - 1).step_by(PIECE_EDGES) {
                let piece = &arc[from..arc.len().min(from + PIECE_EDGES + 1)];
                moved_m = moved_m.max(thin_piece(piece, tolerance_m, &mut kept));
            }
            arc.clear();
            arc.push(corner);
        }
    }
    (kept, moved_m)
}

fn thin_piece(piece: &[Corner], tolerance_m: f64, kept: &mut HashSet<Place>) -> f64 {
    // One scale for the whole piece keeps edges straight. It is that of the widest parallel.
    let [south, north] = extent(piece, 1);
    let narrowing = (0.clamp(south, north) as f64 / DEGREE as f64).to_radians().cos();
    let in_metres = |corner: &Corner| Coord {
        x: (corner[0] - piece[0][0]) as f64 * METRES_PER_UNIT * narrowing,
        y: (corner[1] - piece[0][1]) as f64 * METRES_PER_UNIT,
    };
    let line: LineString = piece.iter().map(in_metres).collect();
    let indices = line.simplify_idx(tolerance_m);
    kept.extend(indices.iter().map(|&index| place(&piece[index])));
    let moves = indices.windows(2).flat_map(|ends| {
        let edge = Line::new(line[ends[0]], line[ends[1]]);
        line.0[ends[0] + 1..ends[1]].iter().map(move |&dropped| Euclidean.distance(dropped, &edge))
    });
    moves.fold(0.0, f64::max)
}
