//! A publisher's end of a byte stream.

use super::{Abort, Header, Kind, Outgoing, Receiver, Replier};
use crate::{Answering, Level, PublisherAccess, Refusal};

/// Serves queries over a byte stream, with no I/O of its own: feed it the bytes that arrive and the
/// time, and write out what it returns. It deals with damage, half frames and repeated calls.
///
/// `I` is the buffer for a frame that arrives, and `O` the one for a reply. Arrays, slices and
/// `Vec`s all do. [`MAX_CALL_FRAME_BYTES`](super::MAX_CALL_FRAME_BYTES) fits every call, and
/// [`MAX_MESSAGE_BYTES`](crate::MAX_MESSAGE_BYTES) every reply; 2,600 bytes fit the replies for ten
/// distinct attributes.
pub struct Server<I, O> {
    receiver: Receiver,
    replier: Replier,
    answering: Answering,
    input: I,
    output: O,
}

impl<I: AsMut<[u8]>, O: AsMut<[u8]>> Server<I, O> {
    /// A server with no query under way.
    pub const fn new(input: I, output: O) -> Self {
        let (receiver, replier) = (Receiver::new(), Replier::new());
        Self { receiver, replier, answering: Answering::new(), input, output }
    }

    /// Takes the bytes that have arrived, and returns the frame to write, if any. Call it without
    /// bytes too, a few times a second, so that half a frame is noticed.
    pub fn feed(
        &mut self,
        bytes: &[u8],
        now_ms: u64,
        publisher: &mut dyn PublisherAccess,
    ) -> Option<Outgoing<'_>> {
        let Self { receiver, replier, answering, input, output } = self;
        // A caller has one call out at a time, so only the last one here needs a reply.
        let mut reply: Option<(Header, Result<usize, Abort>)> = None;
        for &byte in bytes {
            if let Some(Ok(frame)) = receiver.push(input.as_mut(), byte, now_ms)
                && frame.header.kind == Kind::Query
            {
                let header = frame.header;
                let respond = |first, message: &mut [u8]| {
                    Ok(answering.respond(publisher, first, message, output.as_mut())?)
                };
                reply = replier.receive(frame, respond).map(|new| (header, new)).or(reply);
            }
        }
        receiver.expire(now_ms);
        let complaint = receiver.complaint(now_ms);
        let output = &*output.as_mut();
        reply
            .map(|(header, reply)| Outgoing::reply(header, reply.map(|n| &output[..n])))
            .or(complaint)
    }

    /// As [`Answering::take_ending`].
    pub fn take_ending(&mut self) -> Option<Result<Level, Refusal>> {
        self.answering.take_ending()
    }

    /// Whether a querier is waiting for its answer, so that working ahead would delay it.
    pub fn is_mid_query(&self) -> bool {
        self.answering.is_mid_query()
    }
}
