//! What a querier asks and what it learns.

use core::cmp::Ordering;
use core::ops::RangeInclusive;

use serde::{Deserialize, Serialize};
use zeroize::{Zeroize, ZeroizeOnDrop};

use crate::date::Date;
use crate::error::opaque_debug;
use crate::geo::{Point, Position, Zones, chord_squared, surface_error_m, surface_m};

crate::numbered!(
    /// How much a rule discloses.
    #[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
    #[cfg_attr(feature = "defmt", derive(defmt::Format))]
    pub enum Level {
        /// Level 1: the distance against a radius that the publisher chose.
        One = 0,
        /// Level 2: the distance against a radius that the querier chose.
        Two = 1,
        /// Level 3: the distance.
        Three = 2,
        /// Level 4: the position, a grid cell or a zone.
        Four = 3,
    }
);

impl Level {
    /// The levels in order.
    pub const ALL: [Self; 4] = [Self::One, Self::Two, Self::Three, Self::Four];

    /// The level with this number.
    pub fn new(number: u8) -> Option<Self> {
        Self::ALL.into_iter().find(|level| level.number() == number)
    }

    /// 1 to 4.
    pub fn number(self) -> u8 {
        self as u8 + 1
    }
}

/// A distance or a radius, held as the protocol compares it: the square of the straight chord
/// through the Earth, in whole square metres.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize, Zeroize)]
#[serde(from = "[u8; 6]", into = "[u8; 6]")]
pub struct Distance(u64);
opaque_debug!(Distance);

impl Distance {
    /// A distance along the surface. Half the circumference or more is beyond every position.
    /// `None` if `metres` is negative or not a number.
    pub fn from_metres(metres: f64) -> Option<Self> {
        (metres >= 0.0).then(|| Self(chord_squared(metres)))
    }

    /// The distance along the surface.
    pub fn metres(self) -> f64 {
        surface_m(self.0)
    }

    /// The distance with this squared chord, which is cut off at 2⁴⁸ − 1.
    pub fn from_chord_squared(square_metres: u64) -> Self {
        Self(square_metres.min(MAX_CHORD_SQUARED))
    }

    /// The integer that the protocol compares.
    pub fn chord_squared(self) -> u64 {
        self.0
    }

    /// The low 48 bits of an opened sum. Only a dishonest publisher sets the 49th.
    pub(crate) fn from_opened(bits: u64) -> Self {
        Self(bits & MAX_CHORD_SQUARED)
    }
}

const MAX_CHORD_SQUARED: u64 = (1 << 48) - 1;
/// Half a meridian of WGS 84, which no distance over the surface exceeds.
const ANTIPODE_M: f64 = 20_003_931.0;

/// From the squared chord, little-endian.
impl From<[u8; 6]> for Distance {
    fn from([a, b, c, d, e, f]: [u8; 6]) -> Self {
        Self(u64::from_le_bytes([a, b, c, d, e, f, 0, 0]))
    }
}

/// The squared chord, little-endian.
impl From<Distance> for [u8; 6] {
    fn from(distance: Distance) -> Self {
        core::array::from_fn(|i| distance.0.to_le_bytes()[i])
    }
}

/// The querier's private inputs. Building one takes trigonometry, so it is done before the query.
#[derive(Clone, Default)]
pub struct Question {
    pub(crate) point: Option<[u32; 3]>,
    pub(crate) radius: Option<Distance>,
    /// What a cheating querier takes off its share. Only `hazmat` sets it.
    #[cfg(feature = "hazmat")]
    pub(crate) shift: u64,
    pub(crate) today: Option<Date>,
}
opaque_debug!(Question);

// Derived, this would write each `None` whole, with whatever the stack held in its unused bytes.
impl Drop for Question {
    fn drop(&mut self) {
        self.point.iter_mut().for_each(Zeroize::zeroize);
        self.radius.iter_mut().for_each(Zeroize::zeroize);
    }
}

impl ZeroizeOnDrop for Question {}

impl Question {
    /// A question with no position, which is enough for level 4.
    pub fn new() -> Self {
        Self::default()
    }

    /// What the querier takes off its share: at level 2, the square of its radius.
    #[cfg(feature = "querier-role")]
    pub(crate) fn subtrahend(&self, level: Level) -> u64 {
        let own = self.radius.filter(|_| level == Level::Two).map_or(0, Distance::chord_squared);
        #[cfg(feature = "hazmat")]
        let own = own.wrapping_add(self.shift);
        own
    }

    /// Where the querier is, for levels 1 to 3.
    #[must_use]
    pub fn at(mut self, position: Position) -> Self {
        self.point = Some(Point::from(position).0);
        self
    }

    /// The radius, for level 2.
    #[must_use]
    pub fn within(mut self, radius: Distance) -> Self {
        self.radius = Some(radius);
        self
    }

    /// Today's date, for a policy that compares with `today`. It is checked against the
    /// publisher's, who could otherwise find a key's expiry by claiming other dates.
    #[must_use]
    pub fn on(mut self, today: Date) -> Self {
        self.today = Some(today);
        self
    }
}

/// The name of a zone, padded so that its length does not show on the link.
#[derive(Clone, PartialEq, Eq, Serialize, Deserialize, Zeroize)]
pub struct ZoneName([[u8; 32]; 2]);
opaque_debug!(ZoneName);

impl ZoneName {
    /// UTF-8 never holds this byte.
    const PADDING: u8 = 0xff;

    pub(crate) fn new(name: &str) -> Self {
        const { assert!(Zones::MAX_NAME_BYTES == 64) };
        let mut padded = [[Self::PADDING; 32]; 2];
        padded.as_flattened_mut().iter_mut().zip(name.bytes()).for_each(|(to, from)| *to = from);
        Self(padded)
    }

    /// The name. It is the publisher's text: escape it before showing it.
    pub fn as_str(&self) -> &str {
        self.0.as_flattened().utf8_chunks().next().map_or("", |chunk| chunk.valid())
    }
}

crate::numbered!(
    /// What the querier learned.
    #[derive(Clone, PartialEq, Eq, Serialize, Deserialize)]
    #[non_exhaustive]
    pub enum Finding {
        /// Levels 1 and 2.
        Comparison {
            /// The distance against the radius.
            #[serde(with = "sign")]
            ordering: Ordering,
            /// The publisher's radius at level 1, the querier's at level 2.
            radius: Distance,
        } = 0,
        /// Level 3.
        Distance(Distance) = 1,
        /// Level 4: the position, or the centre of its cell.
        Position(Position) = 2,
        /// Level 4: the zone that holds the position.
        Zone(ZoneName) = 3,
    }
);
opaque_debug!(Finding);

/// The result of a query.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(from = "Reported", into = "Reported")]
#[non_exhaustive]
pub struct Answer {
    /// The level of the rule that was used.
    pub level: Level,
    /// What was learned, about the position that the publisher reports.
    pub finding: Finding,
    /// How far the reported position can lie from the publisher's fix, which is 0 without a grid.
    /// For a distance of over 100 km, it also covers the error of turning a chord into an arc.
    pub precision_m: u32,
}

impl Answer {
    /// `reported_m` is the precision that the publisher states.
    pub(crate) fn new(level: Level, finding: Finding, reported_m: u32) -> Self {
        // No row of the errors reaches 2³¹, so this takes no branch on the sum.
        let precision_m = reported_m.min(1 << 31).wrapping_add(finding.error_m());
        Self { level, finding, precision_m }
    }

    /// At levels 1 to 3, the distances in metres at which the publisher's fix can lie. A comparison
    /// is made with the reported position, so `Greater` shows only that the fix is beyond the radius
    /// less the precision. The range starts at 0 or ends at infinity where the answer sets no bound.
    ///
    /// It takes variable time, so call it once the query is over.
    pub fn distance_range_m(&self) -> Option<RangeInclusive<f64>> {
        let (ordering, distance, error_m) = match self.finding {
            Finding::Comparison { ordering, radius } => {
                (ordering, radius, surface_error_m(radius.0))
            }
            // The precision covers the step from a chord to an arc already.
            Finding::Distance(distance) => (Ordering::Equal, distance, 0),
            Finding::Position(_) | Finding::Zone(_) => return None,
        };
        let (metres, margin_m) =
            (distance.metres(), f64::from(self.precision_m) + f64::from(error_m));
        let (least_m, most_m) = (metres - margin_m, metres + margin_m);
        // The radius is held to a whole square metre of its chord, which must not count as a bound.
        let has_least = ordering.is_ge() && least_m > 0.5;
        let has_most = ordering.is_le() && most_m < ANTIPODE_M;
        Some(if has_least { least_m } else { 0.0 }..=if has_most { most_m } else { f64::INFINITY })
    }

    /// False if the answer rules out no distance, as `Greater` does with a radius below the
    /// precision: the publisher may then stand beside the querier. It takes variable time.
    pub fn is_conclusive(&self) -> bool {
        self.distance_range_m() != Some(0.0..=f64::INFINITY)
    }
}

impl Finding {
    fn error_m(&self) -> u32 {
        if let Self::Distance(distance) = self { surface_error_m(distance.0) } else { 0 }
    }
}

/// An answer as it is serialised, with the publisher's precision. The whole precision grows with
/// the distance, which the length of its encoding would give away.
#[derive(Serialize, Deserialize)]
#[serde(rename = "Answer")]
struct Reported {
    level: Level,
    finding: Finding,
    precision_m: u32,
}

impl From<Answer> for Reported {
    fn from(Answer { level, finding, precision_m }: Answer) -> Self {
        Self { level, precision_m: precision_m.wrapping_sub(finding.error_m()), finding }
    }
}

impl From<Reported> for Answer {
    fn from(Reported { level, finding, precision_m }: Reported) -> Self {
        Self::new(level, finding, precision_m)
    }
}

/// An ordering as −1, 0 or 1.
mod sign {
    use core::cmp::Ordering;

    use serde::{Deserialize, Deserializer, Serializer};

    pub(super) fn serialize<S: Serializer>(ordering: &Ordering, to: S) -> Result<S::Ok, S::Error> {
        to.serialize_i8(*ordering as i8)
    }

    pub(super) fn deserialize<'de, D: Deserializer<'de>>(from: D) -> Result<Ordering, D::Error> {
        i8::deserialize(from).map(|sign| sign.cmp(&0))
    }
}

#[cfg(test)]
mod tests {
    use Ordering::{Equal, Greater, Less};

    use super::*;

    #[test]
    fn a_comparison_bounds_the_distance_only_beyond_its_precision() {
        const ANY: f64 = f64::INFINITY;
        for (ordering, radius_m, precision_m, range_m) in [
            (Greater, 500.0, 0, [500.0, ANY]),
            (Greater, 500.0, 1870, [0.0, ANY]),
            (Greater, 1870.0, 1870, [0.0, ANY]),
            (Greater, 2000.0, 1870, [130.0, ANY]),
            (Less, 500.0, 1870, [0.0, 2370.0]),
            (Less, 500_000.0, 0, [0.0, 500_006.0]),
            (Less, 21_000_000.0, 0, [0.0, ANY]),
            (Equal, 2000.0, 1870, [130.0, 3870.0]),
        ] {
            let radius = Distance::from_metres(radius_m).unwrap();
            let finding = Finding::Comparison { ordering, radius };
            let answer = Answer::new(Level::Two, finding, precision_m);
            let ends: [f64; 2] = answer.distance_range_m().unwrap().into_inner().into();
            assert_eq!(ends.map(libm::round), range_m, "{ordering:?} {radius_m}");
            assert_eq!(answer.is_conclusive(), range_m != [0.0, ANY]);
        }
    }
}
