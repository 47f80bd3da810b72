//! Latitude and longitude.

use core::fmt;

use serde::{Deserialize, Deserializer, Serialize, Serializer, de};
use zeroize::Zeroize;

use super::{Point, angle, surface_m};

/// Angles are counted in units of 10⁻⁷ degrees, about a centimetre.
pub(super) const UNITS_PER_DEGREE: f64 = 1e7;
pub(super) const QUARTER_TURN: i64 = 900_000_000;
pub(super) const HALF_TURN: i64 = 2 * QUARTER_TURN;
pub(super) const TURN: i64 = 4 * QUARTER_TURN;

/// The same angle, from -180° up to but not including 180°.
pub(super) fn wrap(angle: i64) -> i64 {
    (angle + HALF_TURN).rem_euclid(TURN) - HALF_TURN
}

/// A place on the WGS 84 ellipsoid, to 10⁻⁷ degrees. `Debug` does not show it.
///
/// ```
/// use plqp_core::Position;
///
/// let campus = Position::new(41.8349, -87.627)?;
/// let park = Position::new(41.8826, -87.6226)?;
/// assert!((campus.distance_m(&park) - 5310.6).abs() < 2.0);
/// # Ok::<(), plqp_core::PositionError>(())
/// ```
#[derive(Clone, Copy, PartialEq, Eq, Zeroize)]
pub struct Position {
    lat: i32,
    lon: i32,
}

/// Why two numbers are no position.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum PositionError {
    /// NaN or an infinity.
    #[error("a coordinate is not a number")]
    NotANumber,
    /// Beyond a pole.
    #[error("latitude out of range: it runs from -90 to 90")]
    Latitude,
    /// Beyond the antimeridian.
    #[error("longitude out of range: it runs from -180 to 180")]
    Longitude,
}

impl Position {
    /// The position at these degrees north and east.
    pub fn new(lat_deg: f64, lon_deg: f64) -> Result<Self, PositionError> {
        if !(lat_deg.is_finite() && lon_deg.is_finite()) {
            return Err(PositionError::NotANumber);
        }
        let [lat, lon] = [lat_deg, lon_deg].map(|degrees| libm::round(degrees * UNITS_PER_DEGREE));
        if lat.abs() > QUARTER_TURN as f64 {
            return Err(PositionError::Latitude);
        }
        if lon.abs() > HALF_TURN as f64 {
            return Err(PositionError::Longitude);
        }
        Ok(Self { lat: lat as i32, lon: lon as i32 })
    }

    /// Degrees north of the equator.
    pub fn lat_deg(&self) -> f64 {
        f64::from(self.lat) / UNITS_PER_DEGREE
    }

    /// Degrees east of the prime meridian.
    pub fn lon_deg(&self) -> f64 {
        f64::from(self.lon) / UNITS_PER_DEGREE
    }

    /// Latitude, then longitude, each a little-endian `i32` of 10⁻⁷ degrees. Constant time.
    pub fn to_bytes(&self) -> [u8; 8] {
        (u64::from(self.lat as u32) | u64::from(self.lon as u32) << 32).to_le_bytes()
    }

    /// Reads [`Position::to_bytes`], if both angles are in range.
    pub fn from_bytes(bytes: [u8; 8]) -> Option<Self> {
        let both = u64::from_le_bytes(bytes);
        let position = Self { lat: both as i32, lon: (both >> 32) as i32 };
        // One test of a sign, so that every valid position takes the same path.
        let (lat, lon) = position.units();
        let slack =
            (QUARTER_TURN - lat) | (QUARTER_TURN + lat) | (HALF_TURN - lon) | (HALF_TURN + lon);
        (slack >= 0).then_some(position)
    }

    /// The distance over the surface that a level 3 query between the two would give.
    ///
    /// It is within 2 m of the geodesic up to 100 km. `docs/reference/grid.md` bounds the error at
    /// longer distances.
    pub fn distance_m(&self, other: &Self) -> f64 {
        let (Point(here), Point(there)) = (Point::from(*self), Point::from(*other));
        surface_m(here.iter().zip(there).map(|(a, b)| u64::from(a.abs_diff(b)).pow(2)).sum())
    }

    /// Eight positions around this one, each about `radius_m` away.
    pub(crate) fn ring(self, radius_m: f64) -> impl Iterator<Item = Self> {
        const UNITS_PER_M: f64 = UNITS_PER_DEGREE / 111_700.0;
        let shrink = angle::cos(self.lat_deg().to_radians()).max(1e-5);
        (0..8).map(move |eighth| {
            let bearing = f64::from(eighth) * core::f64::consts::FRAC_PI_4;
            let (north, east) = (angle::cos(bearing), angle::sin(bearing) / shrink);
            let [north, east] = [north, east].map(|part| (part * radius_m * UNITS_PER_M) as i64);
            Self::from_units(i64::from(self.lat) + north, i64::from(self.lon) + east)
        })
    }

    pub(super) fn units(&self) -> (i64, i64) {
        (self.lat.into(), self.lon.into())
    }

    /// The latitude stops at the poles, and the longitude wraps.
    pub(super) fn from_units(lat: i64, lon: i64) -> Self {
        Self { lat: lat.clamp(-QUARTER_TURN, QUARTER_TURN) as i32, lon: wrap(lon) as i32 }
    }
}

impl fmt::Debug for Position {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Position(..)")
    }
}

/// As [`Position::to_bytes`], whose length is the same everywhere on Earth.
impl Serialize for Position {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        self.to_bytes().serialize(serializer)
    }
}

impl<'de> Deserialize<'de> for Position {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let position = Self::from_bytes(Deserialize::deserialize(deserializer)?);
        position.ok_or_else(|| de::Error::custom("an angle is out of range"))
    }
}
