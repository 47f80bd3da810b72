//! What one step of the publisher works with, and what it asks of a profile.

use zeroize::Zeroizing;

use super::{PublisherAccess, PublisherRef};
use crate::crypto::channel::Channel;
use crate::error::Error;
use crate::measure::{Stopwatch, Timed};
use crate::protocol::answer::{Distance, Level};
use crate::protocol::messages::{Outbox, Received};
use crate::protocol::rule::Rule;

/// A profile's side of one query. To end the query with a refusal, it returns [`Error::Refused`].
pub(crate) trait Side {
    /// What follows the offer in the welcome.
    fn extra(&self) -> &[u8];

    /// Checks the body of a `Prove` whose proof holds. Nothing has been charged yet.
    fn screen(&mut self, visit: Visit<'_, '_>, body: &[u8]) -> Result<(), Error>;

    /// Replies to that `Prove` at levels 1 to 3, once the charge is stored.
    fn begin(&mut self, turn: &mut Turn<'_, '_>, grant: Grant, body: &[u8]) -> Result<Sent, Error>;

    /// Replies to each later message.
    fn step(&mut self, turn: &mut Turn<'_, '_>, message: Received<'_>) -> Result<Sent, Error>;
}

/// A querier that has just passed the gate.
pub(crate) struct Visit<'a, 'p> {
    pub(crate) publisher: &'a mut PublisherRef<'p>,
    pub(crate) watch: &'a mut Stopwatch,
    pub(crate) channel: &'a Channel,
    pub(crate) rule: &'a Rule<'a>,
    pub(crate) now_s: u64,
}

/// One answer at levels 1 to 3 that has been paid for, from one reading of the position.
pub(crate) struct Grant {
    pub(crate) level: Level,
    pub(crate) precision_m: u32,
    /// At level 1.
    pub(crate) radius: Option<Distance>,
    pub(crate) point: Zeroizing<[u32; 3]>,
}

/// The message that a step wrote, with its length.
pub(crate) enum Sent {
    /// The querier has more to say.
    More(usize),
    Answer(Level, usize),
}

/// A step's way to its publisher. The step has a stopwatch of its own, since others may run meanwhile.
pub(crate) struct Access<'a> {
    publisher: &'a mut dyn PublisherAccess,
    pub(crate) watch: Stopwatch,
}

impl Timed for Access<'_> {
    fn watch(&mut self) -> &mut Stopwatch {
        &mut self.watch
    }
}

impl<'a> Access<'a> {
    /// Runs one step, and adds its cost to the publisher's stopwatch.
    pub(crate) fn timed<T>(
        publisher: &'a mut dyn PublisherAccess,
        step: impl FnOnce(&mut Self) -> Result<T, Error>,
    ) -> Result<T, Error> {
        let mut access = Self { publisher, watch: Stopwatch::new() };
        access.with(|publisher, watch| *watch = publisher.state.watch.fork())?;
        let result = Timed::timed(&mut access, step);
        access.with(|publisher, watch| publisher.state.watch.join(watch))?;
        result
    }

    /// Runs `work` with nobody else at the publisher.
    pub(crate) fn with<T>(
        &mut self,
        work: impl FnOnce(&mut PublisherRef<'_>, &mut Stopwatch) -> T,
    ) -> Result<T, Error> {
        let (mut work, mut result) = (Some(work), None);
        self.publisher.enter(&mut |publisher| {
            result = work.take().map(|work| work(publisher, &mut self.watch));
        });
        result.ok_or(Error::Superseded)
    }
}

/// What a step works with.
pub(crate) struct Turn<'a, 'p> {
    pub(crate) access: &'a mut Access<'p>,
    pub(crate) outbox: Outbox<'a>,
}
