//! A whole query behind one method, for a link that delivers whole messages.

use super::offer::Connecting;
use super::session::Asking;
use super::{Offer, Querier, Room};
use crate::crypto::abe::AttributeKey;
use crate::error::{Error, opaque_debug};
use crate::measure::Timed;
use crate::protocol::answer::{Answer, Question};
use crate::protocol::profile::Profile;
use crate::wipe::Slot;

/// The querier's end of one link that delivers whole messages: it runs one query after another.
/// Over a stream of bytes, use [`link::Client`](crate::link::Client), which has one of these inside.
#[derive(Default)]
pub struct Inquiry(Slot<Stage>);
opaque_debug!(Inquiry);

#[allow(clippy::large_enum_variant, reason = "there is no allocator")]
enum Stage {
    Connecting(Connecting, Question),
    Asking(Asking),
}

/// What follows a message from the publisher.
#[derive(Debug)]
pub enum Next {
    /// Send this many bytes of the output, and give the reply to [`Inquiry::receive`].
    Send(usize),
    /// The query is over. Send nothing more, so that the publisher sees no reaction to the answer.
    Answered(Answer),
}

impl Inquiry {
    /// A link with no query under way.
    pub const fn new() -> Self {
        Self(Slot::EMPTY)
    }

    /// Begins a query in place of any other: writes the first message into `output` and returns its
    /// length. Do not begin without a fix if the rule may need one, since giving up afterwards tells
    /// the publisher so.
    #[inline(never)]
    pub fn begin(
        &mut self,
        querier: &mut Querier<impl Room>,
        profile: Profile,
        question: Question,
        output: &mut [u8],
    ) -> Result<usize, Error> {
        self.hang_up();
        let (connecting, length) = Connecting::begin(&mut querier.as_ref_mut(), profile, output)?;
        self.0.put(Stage::Connecting(connecting, question));
        Ok(length)
    }

    /// Takes the publisher's reply. For the first, `choose` sees the offer before anything about the
    /// querier has been sent, checks it against its pins, and returns the index of a rule, usually
    /// from [`Offer::choose`].
    pub fn receive<R: Room, E: From<Error>>(
        &mut self,
        querier: &mut Querier<R>,
        key: &AttributeKey<'_>,
        input: &mut [u8],
        output: &mut [u8],
        choose: impl FnOnce(&Offer<'_>, &mut Querier<R>, &Question) -> Result<usize, E>,
    ) -> Result<Next, E> {
        let next = match self.0.get_mut() {
            Some(Stage::Asking(asking)) => {
                asking.advance(&mut querier.as_ref_mut(), key, input, output).map_err(E::from)
            }
            _ => self.read_offer(querier, key, input, choose).and_then(|()| {
                let Some(Stage::Asking(asking)) = self.0.get_mut() else {
                    return Err(Error::Superseded.into());
                };
                Ok(Next::Send(querier.as_ref_mut().timed(|querier| asking.begin(querier, output))?))
            }),
        };
        if !matches!(next, Ok(Next::Send(_))) {
            self.hang_up();
        }
        next
    }

    /// Takes the publisher's first reply in place of [`Self::receive`], to read its offer and ask
    /// nothing.
    pub fn look<'m>(&mut self, input: &'m mut [u8]) -> Result<Offer<'m>, Error> {
        let Some(Stage::Connecting(connecting, _)) = self.0.take() else {
            return Err(Error::Superseded);
        };
        connecting.read(input)
    }

    /// Apart from `receive`, so that the offer is not on the stack during the arithmetic.
    #[inline(never)]
    fn read_offer<R: Room, E: From<Error>>(
        &mut self,
        querier: &mut Querier<R>,
        key: &AttributeKey<'_>,
        input: &mut [u8],
        choose: impl FnOnce(&Offer<'_>, &mut Querier<R>, &Question) -> Result<usize, E>,
    ) -> Result<(), E> {
        let Some(Stage::Connecting(connecting, question)) = self.0.take() else {
            return Err(Error::Superseded.into());
        };
        let offer = querier.as_ref_mut().timed(|_| {
            if question.today.is_some_and(|today| key.has_ended(today)) {
                return Err(Error::KeyEnded);
            }
            connecting.read(input)
        })?;
        let index = choose(&offer, querier, &question)?;
        let mut querier = querier.as_ref_mut();
        let asking = querier.timed(|querier| offer.prepare(querier, key, index, &question))?;
        self.0.put(Stage::Asking(asking));
        Ok(())
    }

    /// Drops the query that is under way.
    pub fn hang_up(&mut self) {
        self.0.clear();
    }
}
