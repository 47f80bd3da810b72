//! Calls and replies over a byte stream, in both directions at once.

mod transport;

use std::collections::VecDeque;
use std::io;

use plqp_core::link::{
    Abort, Caller, Damaged, Due, Frame, Kind, MAX_FRAME_BYTES, Outgoing, Patience, Receiver,
    Replier,
};
use rand_core::Rng;
use serde::Serialize;

pub use self::transport::Transport;
use crate::random;

/// How long a link waits unless it is told otherwise.
pub const PATIENCE: Patience = Patience::DEFAULT;

/// Why a call got no reply.
#[derive(Debug, thiserror::Error)]
pub enum LinkError {
    /// The stream broke.
    #[error("the link failed: {0}")]
    Io(io::Error),
    /// Nothing useful came in time.
    #[error(
        "the peer did not reply within {0} s; check that it runs plqp, and on a serial port the cable and the baud rate"
    )]
    Silence(u64),
    /// The peer's frames are of another version.
    #[error(transparent)]
    Version(Damaged),
    /// The peer ended the conversation.
    #[error(transparent)]
    Aborted(Abort),
}

/// The frames of queries that have crossed a link, repeats included. An owner's are left out.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize)]
pub struct Traffic {
    /// From the querier.
    pub bytes_to_publisher: usize,
    /// From the publisher.
    pub bytes_to_querier: usize,
    /// Calls, without their repeats.
    pub round_trips: usize,
}

/// The publisher's end of queries.
pub trait Responder {
    /// The reply to a querier's message, which begins a new query if `first`.
    fn respond(&mut self, first: bool, message: &mut [u8]) -> Result<Vec<u8>, Abort>;
}

/// The responder of a side that only calls.
pub struct NoPublisher;

impl Responder for NoPublisher {
    fn respond(&mut self, _: bool, _: &mut [u8]) -> Result<Vec<u8>, Abort> {
        Err(Abort::NotServing)
    }
}

/// The calling side of one conversation.
pub struct Conversation(Caller, Kind);

impl Conversation {
    /// A new conversation of [`Kind::Query`] or [`Kind::Owner`] frames.
    pub fn new(kind: Kind) -> Self {
        Self(Caller::new(kind, random::rng().next_u32().to_le_bytes()), kind)
    }
}

/// What the bytes that came in amounted to.
enum Event {
    /// The reply to the call that is out, or its abort, and its size on the link.
    Reply(Result<Vec<u8>, Abort>, usize),
    /// A querier's call has been dealt with.
    Served,
    Nothing,
}

/// One end of a link.
pub struct Link {
    transport: Box<dyn Transport>,
    /// How long calls wait, beyond the time that their bytes take on a serial line.
    pub patience: Patience,
    /// What has crossed since this was last cleared.
    pub traffic: Traffic,
    receiver: Receiver,
    frame: Vec<u8>,
    unread: VecDeque<u8>,
    replier: Replier,
    reply: Vec<u8>,
}

impl Link {
    /// A link over `transport`.
    pub fn new(transport: impl Transport + 'static) -> Self {
        Self {
            transport: Box::new(transport),
            patience: PATIENCE,
            traffic: Traffic::default(),
            receiver: Receiver::new(),
            frame: vec![0; MAX_FRAME_BYTES],
            unread: VecDeque::new(),
            replier: Replier::new(),
            reply: Vec::new(),
        }
    }

    /// How long `bytes` take to cross, if this is a serial line.
    pub(crate) fn crossing_ms(&self, bytes: usize) -> u64 {
        self.transport.baud().map_or(0, |baud| bytes as u64 * 10_000 / u64::from(baud.max(1)))
    }

    /// Makes the conversation's next call and returns the reply.
    pub fn call(
        &mut self,
        conversation: &mut Conversation,
        payload: &[u8],
    ) -> Result<Vec<u8>, LinkError> {
        self.call_serving(conversation, payload, self.patience, &mut NoPublisher)
    }

    /// The calls of one new query, as a function from each message to its reply.
    pub fn query_calls(&mut self) -> impl FnMut(&[u8]) -> anyhow::Result<Vec<u8>> {
        let mut conversation = Conversation::new(Kind::Query);
        move |message| Ok(self.call(&mut conversation, message)?)
    }

    /// As [`Self::call`], while `responder` takes any queries that come the other way.
    pub(crate) fn call_serving(
        &mut self,
        Conversation(caller, kind): &mut Conversation,
        payload: &[u8],
        patience: Patience,
        responder: &mut dyn Responder,
    ) -> Result<Vec<u8>, LinkError> {
        let counted = usize::from(*kind == Kind::Query);
        self.traffic.round_trips += counted;
        caller.queue(patience);
        loop {
            caller.hold_while(&self.receiver);
            match caller.due(self.transport.now_ms()) {
                Due::GiveUp => return Err(LinkError::Silence(patience.give_up_ms.div_ceil(1000))),
                Due::Send(header) => {
                    let frame = Outgoing::new(header, payload);
                    let sent = send(&mut *self.transport, frame, Some(caller))?;
                    self.traffic.bytes_to_publisher += counted * sent;
                }
                Due::Wait(wait_ms) => {
                    if let Event::Reply(reply, bytes) =
                        self.receive(wait_ms, Some(caller), responder)?
                    {
                        self.traffic.bytes_to_querier += counted * bytes;
                        return reply.map_err(LinkError::Aborted);
                    }
                }
            }
        }
    }

    /// Waits for one call of a querier's and deals with it. Noise does not extend the wait.
    pub fn serve(&mut self, responder: &mut dyn Responder, limit_ms: u64) -> Result<(), LinkError> {
        let deadline_ms = self.transport.now_ms().saturating_add(limit_ms);
        while let wait_ms @ 1.. = deadline_ms.saturating_sub(self.transport.now_ms()) {
            if let Event::Served = self.receive(wait_ms, None, responder)? {
                return Ok(());
            }
        }
        Err(LinkError::Silence(limit_ms.div_ceil(1000)))
    }

    /// Waits for bytes if there are none, and deals with those up to the end of a frame.
    fn receive(
        &mut self,
        wait_ms: u64,
        mut caller: Option<&mut Caller>,
        responder: &mut dyn Responder,
    ) -> Result<Event, LinkError> {
        let Self { transport, traffic, receiver, frame, unread, replier, reply, .. } = self;
        if unread.is_empty() {
            let mut buffer = [0; 4096];
            let wait_ms = wait_ms.min(receiver.patience_ms(transport.now_ms()).unwrap_or(wait_ms));
            let length = transport.receive(&mut buffer, wait_ms).map_err(LinkError::Io)?;
            unread.extend(&buffer[..length]);
            if let (Some(caller), Some(baud)) = (&mut caller, transport.baud()) {
                caller.carried(length, baud, None);
            }
        }
        let now_ms = transport.now_ms();
        let mut arrival =
            (unread.is_empty() && receiver.expire(now_ms)).then_some(Err(Damaged::Corrupt));
        // Only a zero ends a frame, so no byte before it borrows the buffer.
        while let (None, Some(&byte @ 1..)) = (&arrival, unread.front()) {
            unread.pop_front();
            arrival = receiver.push(frame, byte, now_ms).map(|_| Err(Damaged::Oversized));
        }
        let arrival: Option<Result<Frame<'_>, _>> =
            arrival.or_else(|| receiver.push(frame, unread.pop_front()?, now_ms));

        let event = match (arrival, &mut caller) {
            (Some(Err(version @ Damaged::Version(_))), _) => {
                return Err(LinkError::Version(version));
            }
            (Some(Ok(frame)), _) if frame.header.kind == Kind::Query => {
                let header = frame.header;
                traffic.bytes_to_publisher += frame.link_bytes;
                let due = replier.receive(frame, |first, message| {
                    traffic.round_trips += 1;
                    *reply = responder.respond(first, message)?;
                    Ok(reply.len())
                });
                let Some(due) = due else { return Ok(Event::Nothing) };
                let frame = Outgoing::reply(header, due.map(|_| &reply[..]));
                traffic.bytes_to_querier += send(&mut **transport, frame, caller.as_deref_mut())?;
                Event::Served
            }
            (Some(arrival), Some(caller)) => {
                let bytes = arrival.as_ref().map_or(0, |frame| frame.link_bytes);
                let reply = caller.reply_in(arrival).map(|reply| reply.map(|bytes| bytes.to_vec()));
                reply.map_or(Event::Nothing, |reply| Event::Reply(reply, bytes))
            }
            _ => Event::Nothing,
        };
        if let Some(again) = receiver.complaint(now_ms) {
            send(&mut **transport, again, caller)?;
        }
        Ok(event)
    }
}

/// Sends `frame` in one piece and returns its length. `caller` allows for the time that it takes.
fn send(
    transport: &mut dyn Transport,
    mut frame: Outgoing<'_>,
    caller: Option<&mut Caller>,
) -> Result<usize, LinkError> {
    let mut bytes = Vec::new();
    while let Some(piece) = frame.next_piece() {
        bytes.extend_from_slice(piece);
    }
    if let (Some(caller), Some(baud)) = (caller, transport.baud()) {
        caller.carried(bytes.len(), baud, Some(transport.now_ms()));
    }
    transport.send(&bytes).map_err(LinkError::Io)?;
    Ok(bytes.len())
}
