//! A publisher's end of a link.

use super::{Carrier, Due, Endpoint, Event, Outgoing, Party, Standing, Stream, Traffic};
use crate::{Answering, Level, PublisherAccess, Refusal};

/// Serves queries over a link, with no I/O of its own: feed it what arrives and the time, and write
/// out what it returns. It deals with loss, damage and repeated calls.
///
/// `I` is the buffer for a call that arrives, and `O` the one for a reply. Arrays, slices and
/// `Vec`s all do. [`MAX_CALL_FRAME_BYTES`](super::MAX_CALL_FRAME_BYTES) fits every call, and
/// [`MAX_MESSAGE_BYTES`](crate::MAX_MESSAGE_BYTES) every reply; 2,600 bytes fit the replies for ten
/// distinct attributes.
pub struct Server<I, O, C = Stream> {
    endpoint: Endpoint<C>,
    answering: Answering,
    input: I,
    output: O,
}

impl<I: AsMut<[u8]>, O: AsMut<[u8]>> Server<I, O> {
    /// A server for a stream of bytes.
    pub const fn new(input: I, output: O) -> Self {
        Self::over(Stream::new(), input, output)
    }
}

impl<I: AsMut<[u8]>, O: AsMut<[u8]>, C: Carrier> Server<I, O, C> {
    /// A server for any carrier.
    pub const fn over(carrier: C, input: I, output: O) -> Self {
        Self { endpoint: Endpoint::new(carrier), answering: Answering::new(), input, output }
    }

    /// Takes the bytes that have arrived, or one packet, and returns what to write, if anything. Call
    /// it without bytes too, a few times a second, so that it notices what has been lost.
    pub fn feed(
        &mut self,
        mut bytes: &[u8],
        now_ms: u64,
        publisher: &mut dyn PublisherAccess,
    ) -> Option<Outgoing<'_>> {
        let Self { endpoint, answering, input, output } = self;
        while let Some(event) = endpoint.receive(&mut bytes, input.as_mut(), now_ms) {
            if let Event::Call { party: Party::Querier, first, message } = event {
                let reply = answering.respond(publisher, first, message, output.as_mut());
                endpoint.answer(reply.map_err(Into::into), answering.standing());
            }
        }
        match endpoint.poll(now_ms, |_| output.as_mut()) {
            Due::Send(outgoing) => Some(outgoing),
            Due::Wait(_) | Due::GiveUp => None,
        }
    }

    /// As [`Answering::take_ending`].
    pub fn take_ending(&mut self) -> Option<Result<Level, Refusal>> {
        self.answering.take_ending()
    }

    /// Whether a querier is waiting for its answer, so that working ahead would delay it.
    pub fn is_mid_query(&self) -> bool {
        self.answering.is_mid_query()
    }

    /// As [`Answering::standing`].
    pub fn standing(&self) -> Standing {
        self.answering.standing()
    }

    /// As [`Endpoint::take_traffic`].
    pub fn take_traffic(&mut self) -> Traffic {
        self.endpoint.take_traffic()
    }
}
