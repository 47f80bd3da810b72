//! Geometry in Earth-centred metres, where the protocol's distances are straight lines.

use std::array::from_fn;
use std::collections::BTreeSet;
use std::f64::consts::TAU;

use plqp_core::Position;
use plqp_core::hazmat::Point;

type Vector = [f64; 3];

/// WGS 84's semi-axes.
const AXES_M: Vector = [6_378_137.0, 6_378_137.0, 6_356_752.314_245];
pub(super) const MEAN_RADIUS_M: f64 = 6_371_008.8;
/// What a [`Point`] adds to each coordinate.
const OFFSET_M: f64 = (1 << 23) as f64;
pub(super) const EARTHS_CENTRE: Point = Point([OFFSET_M as u32; 3]);

fn dot(a: Vector, b: Vector) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

fn cross(a: Vector, b: Vector) -> Vector {
    from_fn(|i| a[(i + 1) % 3] * b[(i + 2) % 3] - a[(i + 2) % 3] * b[(i + 1) % 3])
}

/// a + k·b.
fn shifted(a: Vector, k: f64, b: Vector) -> Vector {
    from_fn(|i| a[i] + k * b[i])
}

fn scaled(k: f64, a: Vector) -> Vector {
    a.map(|a| k * a)
}

fn vector(point: Point) -> Vector {
    point.0.map(|coordinate| f64::from(coordinate) - OFFSET_M)
}

fn rounded(vector: Vector) -> Point {
    Point(vector.map(|metres| (metres + OFFSET_M).round() as u32))
}

/// The height above the ellipsoid and the direction up, for a point near it.
fn height_and_up(at: Vector) -> (f64, Vector) {
    let gradient = from_fn(|i| at[i] / (AXES_M[i] * AXES_M[i]));
    let length = dot(gradient, gradient).sqrt();
    ((dot(gradient, at) - 1.0) / (2.0 * length), scaled(1.0 / length, gradient))
}

fn facing(up: Vector) -> Position {
    let (lat, lon) = (up[2].atan2(up[0].hypot(up[1])), up[1].atan2(up[0]));
    Position::new(lat.to_degrees(), lon.to_degrees()).expect("an arctangent is in range")
}

/// East, north and up.
fn frame(at: Position) -> [Vector; 3] {
    let (sin_lat, cos_lat) = at.lat_deg().to_radians().sin_cos();
    let (sin_lon, cos_lon) = at.lon_deg().to_radians().sin_cos();
    let (east, up) = ([-sin_lon, cos_lon, 0.0], [cos_lat * cos_lon, cos_lat * sin_lon, sin_lat]);
    [east, cross(up, east), up]
}

/// The position under `point`.
pub(super) fn position(point: Point) -> Position {
    facing(height_and_up(vector(point)).1)
}

pub(super) fn chord_squared(a: Point, b: Point) -> u64 {
    a.0.iter().zip(b.0).map(|(a, b)| u64::from(a.abs_diff(b)).pow(2)).sum()
}

/// The axis that lies closest to the ground at `at`.
pub(super) fn flattest_axis(at: Position) -> usize {
    let up = frame(at)[2].map(f64::abs);
    (1..3).fold(0, |best, axis| if up[axis] < up[best] { axis } else { best })
}

/// Where one arrives after `metres`, to within 1% of them. It works at the poles too.
pub(super) fn walk(from: Position, bearing_rad: f64, metres: f64) -> Position {
    let ([east, north, up], (sin, cos)) = (frame(from), (metres / MEAN_RADIUS_M).sin_cos());
    let ahead = shifted(scaled(bearing_rad.cos(), north), bearing_rad.sin(), east);
    facing(shifted(scaled(cos, up), sin, ahead))
}

/// Metres east and north of `origin`, on the map that undoes [`walk`].
pub(super) fn on_map(origin: Position, place: Position) -> [f64; 2] {
    let [east, north, up] = frame(origin).map(|axis| dot(axis, frame(place)[2]));
    let (metres, bearing) = (MEAN_RADIUS_M * east.hypot(north).atan2(up), east.atan2(north));
    [metres * bearing.sin(), metres * bearing.cos()]
}

/// The position amid `places`.
pub(super) fn middle(places: &[Position]) -> Position {
    facing(places.iter().fold([0.0; 3], |sum, &place| shifted(sum, 1.0, frame(place)[2])))
}

/// The point of the surface at these squared chords from three places, and by how many metres it
/// misses them.
///
/// The differences of the three spheres' equations are two planes. Their line meets the ellipsoid
/// twice, and the spheres themselves tell which is meant.
pub(super) fn intersect(distances: &[(Position, u64)]) -> Option<(Point, f64)> {
    let &[(first, squared), second, third] = distances else { return None };
    let origin = vector(first.into());
    let [(u, along_u), (v, along_v)] = [second, third].map(|(place, other)| {
        let side = shifted(vector(place.into()), -1.0, origin);
        (side, (squared as f64 - other as f64 + dot(side, side)) / 2.0)
    });
    let w = cross(u, v);
    let offset = shifted(scaled(along_u, cross(v, w)), along_v, cross(w, u));
    let foot = shifted(origin, 1.0 / dot(w, w), offset);

    let [p, d] = [foot, w].map(|vector| from_fn(|i| vector[i] / AXES_M[i]));
    let root = (dot(p, d).powi(2) - dot(d, d) * (dot(p, p) - 1.0)).sqrt();
    let meetings = [root, -root].map(|root| shifted(foot, (root - dot(p, d)) / dot(d, d), w));
    let missed = meetings.into_iter().filter(|at| at[0].is_finite()).map(|at| {
        let side = shifted(at, -1.0, origin);
        (rounded(at), (dot(side, side).sqrt() - (squared as f64).sqrt()).abs())
    });
    missed.min_by(|a, b| a.1.total_cmp(&b.1))
}

/// A point within two metres of `near` on each axis that is at exactly these squared chords.
pub(super) fn exactly_at(near: Point, distances: &[(Position, u64)]) -> Option<Point> {
    let step = |index: u32, axis: usize| index / 5_u32.pow(axis as u32) % 5;
    let mut around = (0..125).map(|index| Point(from_fn(|i| near.0[i] + step(index, i) - 2)));
    around.find(|&point| {
        distances.iter().all(|&(from, squared)| chord_squared(point, from.into()) == squared)
    })
}

/// Every point that some position rounds to and that is exactly `squared` from `from`. The time
/// grows with the distance, which should be within some tens of kilometres.
pub(super) fn fitting(from: Position, squared: u64) -> Vec<Point> {
    let (centre, [east, north, up]) = (Point::from(from), frame(from));
    let (chord_m, mut found) = ((squared as f64).sqrt(), BTreeSet::new());
    let steps = (TAU * chord_m) as u32 + 1;
    let mut drop_m = 0.0;
    for step in 0..steps {
        let (sin, cos) = (TAU * f64::from(step) / f64::from(steps)).sin_cos();
        let level = shifted(vector(centre), chord_m, shifted(scaled(cos, north), sin, east));
        for _ in 0..2 {
            drop_m += height_and_up(shifted(level, -drop_m, up)).0;
        }
        // Steps are a metre apart, and rounding moves a position by under 0.9 m.
        let Point([x, y, z]) = rounded(shifted(level, -drop_m, up));
        let square = |axis: usize, value: u32| u64::from(value.abs_diff(centre.0[axis])).pow(2);
        for x in x - 2..x + 3 {
            for y in y - 2..y + 3 {
                let partial = square(0, x) + square(1, y);
                let fits = (z - 2..z + 3).filter(|&z| partial + square(2, z) == squared);
                found.extend(fits.map(|z| [x, y, z]));
            }
        }
    }
    // The surface must pass through the cube of all that rounds to the point.
    let reachable = |&point: &Point| {
        let (height_m, up) = height_and_up(vector(point));
        height_m.abs() <= dot(up.map(f64::abs), [0.5; 3]) + 1e-6
    };
    found.into_iter().map(Point).filter(reachable).collect()
}
