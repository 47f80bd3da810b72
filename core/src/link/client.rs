//! A querier's end of a link.

use rand_core::Rng;

use super::{Abort, Carrier, Due, Endpoint, Event, Failure, Outgoing, Party, Patience};
use super::{Standing, Stream, Traffic};
use crate::wipe::Slot;
use crate::{
    Answer, AttributeKey, Error, Inquiry, Offer, OfferedRule, Profile, Querier, Question, Room,
};

/// What a [`Client`] wants next.
#[derive(Debug)]
#[expect(clippy::large_enum_variant, reason = "there is no allocator")]
pub enum Action<'a> {
    /// Write this, and feed the client again.
    Send(Outgoing<'a>),
    /// Wait for input, at most this many milliseconds, and feed the client again.
    Wait(u64),
    /// The query is over. [`Client::begin`] starts another.
    Done(Result<Answer, Failure>),
}

/// Runs queries over a link, with no I/O of its own: feed it what arrives and the time, and do what
/// it returns. It deals with loss, damage and retries.
///
/// `I` is the buffer for a reply that arrives, and `O` the one for a call. Arrays, slices and `Vec`s
/// all do. [`MAX_FRAME_BYTES`](super::MAX_FRAME_BYTES) fits every reply, and 2,700 bytes those for
/// ten distinct attributes; [`MAX_CALL_BYTES`](crate::MAX_CALL_BYTES) fits every call.
pub struct Client<I, O, C = Stream> {
    endpoint: Endpoint<C>,
    inquiry: Inquiry,
    /// How the query ended, while the carrier still has something to send.
    ending: Slot<Result<Answer, Failure>>,
    patience: Patience,
    input: I,
    output: O,
}

impl<I: AsMut<[u8]>, O: AsMut<[u8]>> Client<I, O> {
    /// A client for a stream of bytes.
    pub const fn new(input: I, output: O, patience: Patience) -> Self {
        Self::over(Stream::new(), input, output, patience)
    }
}

impl<I: AsMut<[u8]>, O: AsMut<[u8]>, C: Carrier> Client<I, O, C> {
    /// A client for any carrier.
    pub const fn over(carrier: C, input: I, output: O, patience: Patience) -> Self {
        Self {
            endpoint: Endpoint::new(carrier),
            inquiry: Inquiry::new(),
            ending: Slot::EMPTY,
            patience,
            input,
            output,
        }
    }

    /// Begins a query in place of any other. See [`Inquiry::begin`].
    pub fn begin(
        &mut self,
        querier: &mut Querier<impl Room>,
        profile: Profile,
        question: Question,
    ) -> Result<(), Error> {
        self.ending.clear();
        self.endpoint.hang_up(Party::Querier);
        let length = self.inquiry.begin(querier, profile, question, self.output.as_mut())?;
        let number = querier.state.ratchet.rng().next_u32().to_le_bytes();
        self.endpoint.begin(Party::Querier, number, length, self.patience);
        Ok(())
    }

    /// Takes the bytes that have arrived, or one packet, or nothing, and says what to do.
    ///
    /// The query goes under the first rule that `accept` allows and `key` satisfies. The publisher
    /// learns that the key satisfies that rule's policy, so have `accept` check the publisher's key
    /// and the policy against those you expect.
    pub fn feed(
        &mut self,
        bytes: &[u8],
        now_ms: u64,
        querier: &mut Querier<impl Room>,
        key: &AttributeKey<'_>,
        mut accept: impl FnMut(&Offer<'_>, &OfferedRule<'_>) -> bool,
    ) -> Action<'_> {
        self.feed_with(bytes, now_ms, querier, key, |offer, querier, question| {
            offer.choose(querier, key, question, |rule| accept(offer, rule))
        })
    }

    /// As [`Self::feed`], where `choose` picks the rule as it does for [`Inquiry::receive`].
    pub fn feed_with<R: Room>(
        &mut self,
        mut bytes: &[u8],
        now_ms: u64,
        querier: &mut Querier<R>,
        key: &AttributeKey<'_>,
        mut choose: impl FnMut(&Offer<'_>, &mut Querier<R>, &Question) -> Result<usize, Error>,
    ) -> Action<'_> {
        let Self { endpoint, inquiry, ending, patience, input, output } = self;
        while let Some(event) = endpoint.receive(&mut bytes, input.as_mut(), now_ms) {
            let Event::Reply(reply) = event else {
                endpoint.answer(Err(Abort::NotServing), Standing::Idle);
                continue;
            };
            let next = reply.and_then(|reply| {
                Ok(inquiry.receive(querier, key, reply, output.as_mut(), &mut choose)?)
            });
            if let Some(outcome) = endpoint.proceed(next, *patience) {
                ending.put(outcome);
            }
        }
        let is_asking = endpoint.is_calling();
        let outcome = match endpoint.poll(now_ms, |_| output.as_mut()) {
            Due::Send(outgoing) => return Action::Send(outgoing),
            Due::Wait(wait_ms) if is_asking => return Action::Wait(wait_ms),
            Due::Wait(_) => ending.take().unwrap_or(Err(Error::Superseded.into())),
            Due::GiveUp => Err(Failure::Silence),
        };
        inquiry.hang_up();
        Action::Done(outcome)
    }

    /// As [`Endpoint::take_traffic`].
    pub fn take_traffic(&mut self) -> Traffic {
        self.endpoint.take_traffic()
    }
}
