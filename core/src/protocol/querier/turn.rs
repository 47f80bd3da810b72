//! What one step of the querier works with, and what it asks of a profile.

use super::QuerierRef;
use crate::crypto::channel::PublicKey;
use crate::crypto::shares::Share;
use crate::error::Error;
use crate::geo::Point;
use crate::protocol::answer::{Distance, Finding, Level, Question};
use crate::protocol::messages::{Outbox, Prove, Received};

/// A profile's side of one query.
pub(crate) trait Side {
    /// Whether the querier has what the profile needs at levels 1 to 3.
    fn check(&self, querier: &QuerierRef<'_>) -> Result<(), Error>;

    /// Sends `prove` with the profile's body, and returns the length. If a cached secret turns out
    /// to be stale, this is called a second time.
    fn prove(&mut self, turn: &mut Turn<'_, '_>, prove: &Prove) -> Result<usize, Error>;

    /// Takes each message behind the gate, at levels 1 to 3.
    fn step(&mut self, turn: &mut Turn<'_, '_>, message: Received<'_>) -> Result<Outcome, Error>;
}

/// How a step ends.
pub(crate) enum Outcome {
    /// With a message of this length.
    Sent(usize),
    Found(Finding),
}

impl Outcome {
    /// The answer at level 3, from both shares.
    pub(crate) fn distance(ours: Share, theirs: [u8; 7]) -> Self {
        let sum = ours.bits().wrapping_add(Share::from_bytes(theirs).bits());
        Self::Found(Finding::Distance(Distance::from_opened(sum)))
    }
}

/// What a step works with.
pub(crate) struct Turn<'a, 'q> {
    pub(crate) querier: &'a mut QuerierRef<'q>,
    pub(crate) query: &'a mut Query,
    pub(crate) outbox: Outbox<'a>,
}

/// What is asked, and of whom.
pub(crate) struct Query {
    pub(super) generation: u64,
    pub(crate) publisher: PublicKey,
    pub(crate) rule: u8,
    pub(crate) level: Level,
    pub(super) question: Question,
    pub(crate) precision_m: u32,
}

impl Query {
    pub(crate) fn point(&self) -> Result<Point, Error> {
        self.question.point.map(Point).ok_or(Error::NoPosition)
    }

    /// The radius that the distance is compared with, given the publisher's. Level 3 has none.
    pub(crate) fn radius(&self, theirs: Option<Distance>) -> Result<Option<Distance>, Error> {
        match (self.level, theirs, self.question.radius) {
            (Level::One, Some(radius), _) | (Level::Two, None, Some(radius)) => Ok(Some(radius)),
            (Level::Three, None, _) => Ok(None),
            _ => Err(Error::Malformed),
        }
    }

    /// What the querier subtracts from its share.
    pub(crate) fn own_radius_squared(&self) -> u64 {
        self.question.subtrahend(self.level)
    }
}
