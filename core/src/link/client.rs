//! A querier's end of a byte stream.

use rand_core::Rng;

use super::{Abort, Caller, Due, Kind, Outgoing, Patience, Receiver};
use crate::{
    Answer, AttributeKey, Error, Inquiry, Next, Offer, OfferedRule, Profile, Querier, Question,
    Room,
};

/// Why a query over a link ended without an answer.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub enum Failure {
    /// A step failed, or the publisher refused.
    #[error(transparent)]
    Query(#[from] Error),
    /// The publisher ended the conversation.
    #[error(transparent)]
    Aborted(#[from] Abort),
    /// The publisher fell silent.
    #[error("the publisher did not reply")]
    Silence,
}

/// What a [`Client`] wants next.
#[derive(Debug)]
#[expect(clippy::large_enum_variant, reason = "there is no allocator")]
pub enum Action<'a> {
    /// Write this frame, and feed the client again.
    Send(Outgoing<'a>),
    /// Wait for bytes, at most this many milliseconds, and feed the client again.
    Wait(u64),
    /// The query is over.
    Done(Result<Answer, Failure>),
}

/// Runs queries over a byte stream, with no I/O of its own: feed it the bytes that arrive and the
/// time, and do what it returns. It deals with damage, half frames and retries.
///
/// `I` is the buffer for a frame that arrives, and `O` the one for a call. Arrays, slices and `Vec`s
/// all do. [`MAX_FRAME_BYTES`](super::MAX_FRAME_BYTES) fits every reply, and 2,700 bytes those for
/// ten distinct attributes; [`MAX_CALL_BYTES`](crate::MAX_CALL_BYTES) fits every call.
pub struct Client<I, O> {
    receiver: Receiver,
    /// While a query is under way, with the length of its latest call.
    call: Option<(Caller, usize)>,
    inquiry: Inquiry,
    patience: Patience,
    input: I,
    output: O,
}

impl<I: AsMut<[u8]>, O: AsMut<[u8]>> Client<I, O> {
    /// A client with no query under way.
    pub const fn new(input: I, output: O, patience: Patience) -> Self {
        Self {
            receiver: Receiver::new(),
            call: None,
            inquiry: Inquiry::new(),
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
        self.call = None;
        let length = self.inquiry.begin(querier, profile, question, self.output.as_mut())?;
        let conversation = querier.state.ratchet.rng().next_u32().to_le_bytes();
        let mut caller = Caller::new(Kind::Query, conversation);
        caller.queue(self.patience);
        self.call = Some((caller, length));
        Ok(())
    }

    /// Takes the bytes that have arrived, perhaps none, and says what to do.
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
        let Self { receiver, call, inquiry, patience, input, output } = self;
        let Some((caller, length)) = call else {
            return Action::Done(Err(Error::Superseded.into()));
        };
        let mut ending = None;
        for &byte in bytes {
            let Some(arrival) = receiver.push(input.as_mut(), byte, now_ms) else { continue };
            let next = caller.reply_in(arrival).map(|reply| {
                inquiry.receive(
                    querier,
                    key,
                    reply?,
                    output.as_mut(),
                    |offer, querier, question| {
                        Ok(offer.choose(querier, key, question, |rule| accept(offer, rule))?)
                    },
                )
            });
            match next {
                None => continue,
                Some(Ok(Next::Send(next))) => {
                    *length = next;
                    caller.queue(*patience);
                    continue;
                }
                Some(Ok(Next::Answered(answer))) => ending = Some(Ok(answer)),
                Some(Err(failure)) => ending = Some(Err(failure)),
            }
            break;
        }
        if receiver.expire(now_ms) {
            caller.damaged();
        }
        if ending.is_none() {
            caller.hold_while(receiver);
            match caller.due(now_ms) {
                Due::Send(header) => {
                    return Action::Send(Outgoing::new(header, &output.as_mut()[..*length]));
                }
                Due::Wait(wait_ms) => {
                    return Action::Wait(
                        wait_ms.min(receiver.patience_ms(now_ms).unwrap_or(wait_ms)),
                    );
                }
                Due::GiveUp => (),
            }
        }
        *call = None;
        inquiry.hang_up();
        Action::Done(ending.unwrap_or(Err(Failure::Silence)))
    }
}
