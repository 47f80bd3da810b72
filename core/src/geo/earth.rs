//! Earth-centred coordinates, and chords against distances over the surface.

use core::f64::consts::PI;

use subtle::{ConditionallySelectable, ConstantTimeGreater};
use zeroize::Zeroize;

use super::{Position, angle};

/// WGS 84's semi-major axis.
const EQUATORIAL_RADIUS_M: f64 = 6_378_137.0;
const FLATTENING: f64 = 1.0 / 298.257_223_563;
const ECCENTRICITY_SQUARED: f64 = FLATTENING * (2.0 - FLATTENING);
/// The radius of the sphere on which chords become arcs: the mean of the three semi-axes.
const MEAN_RADIUS_M: f64 = 6_371_008.8;
/// Added to each coordinate to make it positive.
const OFFSET_M: f64 = (1 << 23) as f64;
/// Above the squared chord between any two points.
const BEYOND_ANTIPODE: u64 = (1 << 48) - 1;

/// Earth-centred x, y and z in whole metres, plus 2²³, so that each has 24 bits.
#[derive(Clone, Copy, PartialEq, Eq, Zeroize)]
pub struct Point(pub [u32; 3]);

impl From<Position> for Point {
    fn from(position: Position) -> Self {
        Self(cartesian_m(position).map(|metres| libm::round(metres + OFFSET_M) as u32))
    }
}

/// The squared chord, in square metres, under a distance over the surface. Half the Earth's
/// circumference or more gives a value above every squared distance.
pub fn chord_squared(surface_m: f64) -> u64 {
    if surface_m >= PI * MEAN_RADIUS_M {
        return BEYOND_ANTIPODE;
    }
    let chord_m = 2.0 * MEAN_RADIUS_M * angle::sin(surface_m.max(0.0) / (2.0 * MEAN_RADIUS_M));
    libm::round(chord_m * chord_m) as u64
}

/// The distance over the surface above a squared chord.
pub fn surface_m(chord_squared: u64) -> f64 {
    arc_m(libm::sqrt(chord_squared as f64))
}

/// For chords above so many kilometres, up to the next row: how many metres [`surface_m`] can be
/// from the geodesic. A geodesic's radius of curvature lies between the meridian's at the equator and
/// at a pole, so its length lies between the arcs of those two radii over the same chord, and is at
/// most half a meridian. Each row allows 2 m for the rounding of coordinates.
#[rustfmt::skip]
pub(super) const SURFACE_ERRORS: [(u16, u32); 18] = [
    (100, 3), (400, 6), (700, 14), (1_000, 35), (1_400, 97), (2_000, 190), (2_500, 404),
    (3_200, 815), (4_000, 1_690), (5_000, 3_130), (6_000, 7_110), (7_500, 15_400), (9_000, 31_300),
    (10_300, 60_500), (11_300, 104_000), (11_900, 200_000), (12_350, 404_000), (12_580, 1_340_000),
];

/// How far [`surface_m`] can be from the geodesic. It is 0 up to 100 km, where only the rounding to
/// metres matters. Constant time, since a querier applies it to its answer.
#[inline(never)]
pub(crate) fn surface_error_m(chord_squared: u64) -> u32 {
    SURFACE_ERRORS.iter().fold(0, |error_m, (chord_km, beyond_m)| {
        let beyond = chord_squared.ct_gt(&(u64::from(*chord_km) * 1000).pow(2));
        u32::conditional_select(&error_m, beyond_m, beyond)
    })
}

/// A chord through the equator is longer than the mean diameter, hence the clamp.
pub(super) fn arc_m(chord_m: f64) -> f64 {
    2.0 * MEAN_RADIUS_M * libm::asin((chord_m / (2.0 * MEAN_RADIUS_M)).min(1.0))
}

/// [`Position::distance_m`] without the rounding of coordinates to metres.
pub(super) fn fine_distance_m(a: Position, b: Position) -> f64 {
    let squares = cartesian_m(a).into_iter().zip(cartesian_m(b)).map(|(a, b)| (a - b) * (a - b));
    arc_m(libm::sqrt(squares.sum()))
}

/// A parallel's radius and its height above the equator's plane.
pub(super) fn parallel_m(lat_rad: f64) -> (f64, f64) {
    let (sin, cos) = (angle::sin(lat_rad), angle::cos(lat_rad));
    let normal_m = EQUATORIAL_RADIUS_M / libm::sqrt(1.0 - ECCENTRICITY_SQUARED * sin * sin);
    (normal_m * cos, normal_m * (1.0 - ECCENTRICITY_SQUARED) * sin)
}

fn cartesian_m(position: Position) -> [f64; 3] {
    let (radius_m, z_m) = parallel_m(position.lat_deg().to_radians());
    let lon_rad = position.lon_deg().to_radians();
    [radius_m * angle::cos(lon_rad), radius_m * angle::sin(lon_rad), z_m]
}
