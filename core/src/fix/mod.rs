//! Deciding whether a fix is new and good enough to stand for the present position.
//!
//! Give a [`Locator`] every [`Reading`] of one receiver, and ask it where you are. Pass its answer to
//! `Publisher::observe`, and call `Publisher::forget_fix` when it has none.
//!
//! ```
//! use plqp_core::Position;
//! use plqp_core::fix::{Accuracy, Fix, Limits, Locator, Reading, Time};
//!
//! let (mut locator, limits) = (Locator::new(), Limits::default());
//! let (here, noon) = (Position::new(50.0, 10.0)?, Time::from_unix_ms(1_773_489_600_000));
//! let reading = Reading::Fix(Fix::new(here, Some(noon), Accuracy::new(Some(9), None)));
//! locator.take(reading, &limits, 0);
//! assert_eq!(locator.present(&limits, 5000).map(|(fix, _)| fix.position), Some(here));
//!
//! // The receiver hangs, and repeats itself.
//! locator.take(reading, &limits, 200_000);
//! assert_eq!(locator.present(&limits, 200_000), None);
//! # Ok::<(), plqp_core::PositionError>(())
//! ```

mod locator;
#[cfg(test)]
mod tests;
mod timeline;

use core::num::{NonZeroU16, NonZeroU32};

pub use self::locator::Locator;
pub use self::timeline::Time;
use crate::geo::Position;
use crate::protocol::rule::Rules;

/// What a receiver says of its own accuracy, as far as it says anything.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Accuracy {
    /// The horizontal dilution of precision, in tenths.
    pub hdop_tenths: Option<u16>,
    /// The horizontal error.
    pub error_m: Option<u32>,
}

impl Accuracy {
    /// Zero is what some receivers write for "unknown", so it states nothing.
    pub fn new(hdop_tenths: Option<u16>, error_m: Option<u32>) -> Self {
        Self {
            hdop_tenths: hdop_tenths.filter(|&hdop| hdop > 0),
            error_m: error_m.filter(|&error| error > 0),
        }
    }

    /// With what `other` states in place of what this does not.
    fn or(self, other: Self) -> Self {
        Self {
            hdop_tenths: self.hdop_tenths.or(other.hdop_tenths),
            error_m: self.error_m.or(other.error_m),
        }
    }
}

/// A position that a receiver has measured.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Fix {
    /// Where.
    pub position: Position,
    /// When, by the receiver's clock. Each fix without a time counts as new.
    pub time: Option<Time>,
    /// How well.
    pub accuracy: Accuracy,
}

impl Fix {
    /// A fix from its parts.
    pub fn new(position: Position, time: Option<Time>, accuracy: Accuracy) -> Self {
        Self { position, time, accuracy }
    }

    /// Whether the fix is good enough, whatever its age.
    pub fn check(&self, limits: &Limits) -> Result<(), Flaw> {
        let Accuracy { hdop_tenths, error_m } = self.accuracy;
        if self.position.to_bytes() == [0; 8] {
            // Receivers write 0, 0 when they know nothing.
            Err(Flaw::Lost)
        } else if hdop_tenths.zip(limits.max_hdop).is_some_and(|(hdop, max)| hdop > max.get()) {
            Err(Flaw::Hdop)
        } else if error_m.zip(limits.max_error_m).is_some_and(|(error, max)| error > max.get()) {
            Err(Flaw::Error)
        } else {
            Ok(())
        }
    }
}

/// One message of a receiver's.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Reading {
    /// It knows where it is. Several messages may tell of one fix.
    Fix(Fix),
    /// The accuracy of the fix of that time, or else of the latest one.
    Accuracy(Option<Time>, Accuracy),
    /// It has no fix at that time.
    Lost(Option<Time>),
    /// Its position is simulated, typed in, or estimated by dead reckoning.
    Unmeasured,
}

impl Reading {
    /// The time that the message states.
    pub fn time(&self) -> Option<Time> {
        match *self {
            Self::Fix(Fix { time, .. }) | Self::Accuracy(time, _) | Self::Lost(time) => time,
            Self::Unmeasured => None,
        }
    }
}

/// What a fix must be like. The default is that of [`Rules`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Limits {
    /// As [`Rules::max_fix_age_s`].
    pub max_age_s: u32,
    /// As [`Rules::max_hdop`].
    pub max_hdop: Option<NonZeroU16>,
    /// As [`Rules::max_error_m`].
    pub max_error_m: Option<NonZeroU32>,
}

impl Limits {
    /// The limits that `rules` set.
    pub fn of(rules: &Rules<'_>) -> Self {
        let Rules { max_fix_age_s: max_age_s, max_hdop, max_error_m, .. } = *rules;
        Self { max_age_s, max_hdop, max_error_m }
    }
}

impl Default for Limits {
    fn default() -> Self {
        Self::of(&Rules::new())
    }
}

crate::numbered!(
    /// Why what a receiver says does not count.
    #[derive(
        Clone, Copy, Debug, PartialEq, Eq, thiserror::Error, serde::Serialize, serde::Deserialize,
    )]
    #[non_exhaustive]
    pub enum Flaw {
        /// It has no fix, or gives exactly 0, 0.
        #[error("the receiver has no fix; it needs a view of the sky")]
        Lost = 0,
        /// See [`Reading::Unmeasured`].
        #[error("the position is simulated, typed in or estimated, which is no fix")]
        Unmeasured = 1,
        /// Its time does not advance.
        #[error("the receiver repeats one fix, so it may have hung")]
        Repeated = 2,
        /// Its time is before that of an earlier fix.
        #[error("the fix is older than one that came before it")]
        Late = 3,
        /// Over [`Limits::max_hdop`].
        #[error("the fix is poor: its HDOP is above `max_hdop`")]
        Hdop = 4,
        /// Over [`Limits::max_error_m`].
        #[error("the fix is poor: its stated error is above `max_error`")]
        Error = 5,
    }
);
