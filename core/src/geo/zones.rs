//! Named zones, kept in their encoding so that a device reads them where they lie.
//! `docs/reference/formats.md` gives the format.

use core::{fmt, mem};

use serde::{Deserialize, Serialize};

use super::Position;
use super::earth::fine_distance_m;
use super::position::{HALF_TURN, QUARTER_TURN, wrap};

const VERSION: u8 = 1;

#[derive(Serialize, Deserialize)]
enum Record<'a> {
    End,
    /// Names the shapes that follow.
    Name(&'a str),
    Circle {
        centre: [u8; 8],
        radius_cm: u32,
    },
    /// Followed by one [`Step`] for each vertex, the first from latitude and longitude 0.
    Polygon {
        vertices: u32,
    },
    /// Cut from the last polygon, and followed by steps in the same way.
    Hole {
        vertices: u32,
    },
}

/// Units of angle to the north and to the east.
type Step = (i32, i32);

/// Why zones cannot be read or written.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum ZonesError {
    /// The first byte names another format.
    #[error("the zones are in a format that this version cannot read; load them again")]
    Version,
    /// The bytes are cut short or are no zones.
    #[error("the zones are damaged; load them again")]
    Malformed,
    /// The buffer is too small.
    #[error("the zones do not fit; use fewer of them, or simplify their outlines")]
    Full,
    /// A name is empty, too long or has a control character.
    #[error("a zone's name takes 1 to {} bytes, and no control character", Zones::MAX_NAME_BYTES)]
    Name,
    /// A circle has no area, or is wider than the Earth.
    #[error("a circle's radius runs from 1 m to 20,000 km")]
    Radius,
    /// A ring has no area.
    #[error("a ring needs at least three corners")]
    TooFewVertices,
    /// An edge could run either way round the Earth.
    #[error("an edge spans exactly 180 degrees of longitude; add a corner along it")]
    AmbiguousEdge,
    /// A hole does not follow a polygon or another hole.
    #[error("a hole must follow its polygon")]
    StrayHole,
}

/// Named areas, and a name for everywhere else. `Debug` does not show them.
///
/// ```
/// use plqp_core::{Position, ZonesWriter};
///
/// let mut buffer = [0; 64];
/// let mut writer = ZonesWriter::new(&mut buffer, "away")?;
/// writer.circle("campus", Position::new(41.8349, -87.627)?, 600.0)?;
/// let zones = writer.finish()?;
/// assert_eq!(zones.name_at(Position::new(41.836, -87.625)?), "campus");
/// assert_eq!(zones.name_at(Position::new(41.883, -87.623)?), "away");
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Zones<'a> {
    bytes: &'a [u8],
}

impl<'a> Zones<'a> {
    /// The longest name.
    pub const MAX_NAME_BYTES: usize = 64;

    /// Checks bytes that a [`ZonesWriter`] wrote.
    pub fn from_bytes(bytes: &'a [u8]) -> Result<Self, ZonesError> {
        search(bytes, None).map(|_| Self { bytes })
    }

    /// The encoding.
    pub fn as_bytes(&self) -> &'a [u8] {
        self.bytes
    }

    /// The name of the first zone that holds `position`, or else the name for outside them all.
    pub fn name_at(&self, position: Position) -> &'a str {
        // The same walk has accepted these bytes, so it cannot fail now.
        search(self.bytes, Some(position)).unwrap_or_default()
    }
}

impl fmt::Debug for Zones<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Zones(..)")
    }
}

/// Checks the whole encoding and returns the name at `position`.
fn search(mut bytes: &[u8], position: Option<Position>) -> Result<&str, ZonesError> {
    if take::<u8>(&mut bytes)? != VERSION {
        return Err(ZonesError::Version);
    }
    let outside = check_name(take(&mut bytes)?)?;
    let (mut name, mut found) = (None, None);
    // Whether the last shape holds the position. That is settled only when no more holes follow.
    let (mut inside, mut takes_holes) = (false, false);
    loop {
        let record = take(&mut bytes)?;
        if !matches!(record, Record::Hole { .. }) {
            found = found.or(name.filter(|_| mem::take(&mut inside)));
            takes_holes = matches!(record, Record::Polygon { .. });
        }
        match record {
            Record::End if bytes.is_empty() => return Ok(found.unwrap_or(outside)),
            Record::Name(next) => name = Some(check_name(next)?),
            Record::Circle { centre, radius_cm } if name.is_some() => {
                let centre = Position::from_bytes(centre).ok_or(ZonesError::Malformed)?;
                let radius_m = f64::from(radius_cm) / 100.0;
                inside = position.is_some_and(|at| fine_distance_m(at, centre) <= radius_m);
            }
            Record::Polygon { vertices } if name.is_some() => {
                inside = ring_holds(&mut bytes, vertices, position)?;
            }
            Record::Hole { vertices } if takes_holes => {
                inside &= !ring_holds(&mut bytes, vertices, position)?;
            }
            Record::Hole { .. } => return Err(ZonesError::StrayHole),
            _ => return Err(ZonesError::Malformed),
        }
    }
}

/// Reads a ring, and counts its crossings of the meridian from `position` to the North Pole.
fn ring_holds(
    bytes: &mut &[u8],
    vertices: u32,
    position: Option<Position>,
) -> Result<bool, ZonesError> {
    if vertices < 3 {
        return Err(ZonesError::TooFewVertices);
    }
    let mut next = |(lat, lon): (i64, i64)| {
        let (north, east): Step = take(bytes)?;
        let lat = lat + i64::from(north);
        let vertex = (lat, wrap(lon + i64::from(east)));
        (lat.abs() <= QUARTER_TURN).then_some(vertex).ok_or(ZonesError::Malformed)
    };
    let first = next((0, 0))?;
    let (mut from, mut odd, mut winding) = (first, false, 0);
    let (mut lowest, mut highest) = (first.0, first.0);
    for index in 1..=vertices {
        let to = if index < vertices { next(from)? } else { first };
        let (north, east) = (to.0 - from.0, wrap(to.1 - from.1));
        if east == -HALF_TURN {
            return Err(ZonesError::AmbiguousEdge);
        }
        if let Some((lat, lon)) = position.map(|position| position.units()) {
            // An edge owns its western end only, so neighbouring zones leave no gap or overlap.
            let (start, rise) = if east < 0 { (to, -north) } else { (from, north) };
            let along = wrap(lon - start.1);
            // A pole is looked up one unit away, since an edge may run through it.
            let lat = lat.clamp(1 - QUARTER_TURN, QUARTER_TURN - 1);
            odd ^= (0..east.abs()).contains(&along) && (lat - start.0) * east.abs() < rise * along;
        }
        (from, winding) = (to, winding + east);
        (lowest, highest) = (lowest.min(to.0), highest.max(to.0));
    }
    // A ring that goes round the Earth holds the pole that it comes nearer to.
    Ok(odd ^ (winding != 0 && lowest + highest >= 0))
}

fn take<'a, T: Deserialize<'a>>(bytes: &mut &'a [u8]) -> Result<T, ZonesError> {
    let (value, rest) = postcard::take_from_bytes(bytes).map_err(|_| ZonesError::Malformed)?;
    *bytes = rest;
    Ok(value)
}

fn check_name(name: &str) -> Result<&str, ZonesError> {
    let fits = (1..=Zones::MAX_NAME_BYTES).contains(&name.len());
    (fits && !name.contains(char::is_control)).then_some(name).ok_or(ZonesError::Name)
}

/// Encodes [`Zones`] into a buffer. A zone of several parts is several shapes with one name.
///
/// A ring may run either way and need not repeat its first corner. Its edges are straight in
/// latitude and longitude, and take the shorter way round, across the antimeridian if need be.
pub struct ZonesWriter<'a> {
    buffer: &'a mut [u8],
    len: usize,
    /// The last name written, which further shapes share.
    name: heapless::String<{ Zones::MAX_NAME_BYTES }>,
    takes_holes: bool,
}

impl<'a> ZonesWriter<'a> {
    /// Starts with no zones, and `outside` as the name for everywhere.
    pub fn new(buffer: &'a mut [u8], outside: &str) -> Result<Self, ZonesError> {
        let mut writer = Self { buffer, len: 0, name: heapless::String::new(), takes_holes: false };
        writer.len = writer.put(0, &(VERSION, check_name(outside)?))?;
        Ok(writer)
    }

    /// Adds everything within `radius_m` of `centre`.
    pub fn circle(
        &mut self,
        name: &str,
        centre: Position,
        radius_m: f64,
    ) -> Result<(), ZonesError> {
        if !(1.0..=20e6).contains(&radius_m) {
            return Err(ZonesError::Radius);
        }
        let radius_cm = libm::round(radius_m * 100.0) as u32;
        let start = self.put_name(name)?;
        let end = self.put(start, &Record::Circle { centre: centre.to_bytes(), radius_cm })?;
        self.commit(name, end, false)
    }

    /// Adds everything within `ring`.
    pub fn polygon(&mut self, name: &str, ring: &[Position]) -> Result<(), ZonesError> {
        let start = self.put_name(name)?;
        let end = self.put_ring(start, ring, |vertices| Record::Polygon { vertices })?;
        self.commit(name, end, true)
    }

    /// Cuts `ring` out of the polygon that was added last.
    pub fn hole(&mut self, ring: &[Position]) -> Result<(), ZonesError> {
        if !self.takes_holes {
            return Err(ZonesError::StrayHole);
        }
        self.len = self.put_ring(self.len, ring, |vertices| Record::Hole { vertices })?;
        Ok(())
    }

    /// Ends the encoding.
    pub fn finish(mut self) -> Result<Zones<'a>, ZonesError> {
        let end = self.put(self.len, &Record::End)?;
        Zones::from_bytes(self.buffer.get(..end).ok_or(ZonesError::Full)?)
    }

    /// Keeps a shape. Until then it lies past `len`, so one that fails leaves no trace.
    fn commit(&mut self, name: &str, end: usize, takes_holes: bool) -> Result<(), ZonesError> {
        self.name = name.try_into().map_err(|_| ZonesError::Name)?;
        (self.len, self.takes_holes) = (end, takes_holes);
        Ok(())
    }

    fn put_name(&mut self, name: &str) -> Result<usize, ZonesError> {
        if self.name == check_name(name)? {
            Ok(self.len)
        } else {
            self.put(self.len, &Record::Name(name))
        }
    }

    fn put_ring(
        &mut self,
        start: usize,
        ring: &[Position],
        header: fn(u32) -> Record<'static>,
    ) -> Result<usize, ZonesError> {
        let ring = match ring {
            [open @ .., last] if open.first() == Some(last) => open,
            _ => ring,
        };
        let vertices = u32::try_from(ring.len()).map_err(|_| ZonesError::Full)?;
        let steps = self.put(start, &header(vertices))?;
        let (mut end, mut from) = (steps, (0, 0));
        for to in ring.iter().map(Position::units) {
            let step: Step = ((to.0 - from.0) as i32, wrap(to.1 - from.1) as i32);
            (end, from) = (self.put(end, &step)?, to);
        }
        ring_holds(&mut self.buffer.get(steps..end).unwrap_or_default(), vertices, None)?;
        Ok(end)
    }

    /// Writes `value` at `start`, and returns where it ends.
    fn put(&mut self, start: usize, value: &impl Serialize) -> Result<usize, ZonesError> {
        let free = self.buffer.get_mut(start..).unwrap_or_default();
        postcard::to_slice(value, free).map(|used| start + used.len()).map_err(|_| ZonesError::Full)
    }
}
