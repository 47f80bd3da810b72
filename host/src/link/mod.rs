//! Calls and replies over a byte stream, with retries.

mod transport;

use std::collections::VecDeque;
use std::io;

use plqp_core::link::{
    self, Abort, Call, Callee, Caller, Damaged, Decoder, Due, Header, Kind, Patience,
};
use rand_core::Rng;
use serde::Serialize;

pub use self::transport::Transport;
use crate::random;

/// Enough for the largest policy on a 64 MHz device.
pub const PATIENCE: Patience = Patience { retry_ms: 10_000, give_up_ms: 60_000 };
/// The silence after which half a frame counts as damage.
const STALL_MS: u64 = 1000;
/// The least time between two requests to send again.
const AGAIN_EVERY_MS: u64 = 100;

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

enum Event {
    /// A reply or an abort, with its size on the link.
    Reply(Header, Vec<u8>, usize),
    /// A querier's call has been dealt with.
    Served,
    Damage,
    Nothing,
}

/// One end of a link.
pub struct Link {
    transport: Box<dyn Transport>,
    /// How long calls wait.
    pub patience: Patience,
    /// What has crossed since this was last cleared.
    pub traffic: Traffic,
    decoder: Box<Decoder>,
    unread: VecDeque<u8>,
    heard_ms: u64,
    complained_ms: Option<u64>,
    callee: Callee,
    reply: Result<Vec<u8>, Abort>,
}

impl Link {
    /// A link over `transport`.
    pub fn new(transport: impl Transport + 'static) -> Self {
        Self {
            transport: Box::new(transport),
            patience: PATIENCE,
            traffic: Traffic::default(),
            decoder: Box::default(),
            unread: VecDeque::new(),
            heard_ms: 0,
            complained_ms: None,
            callee: Callee::new(),
            reply: Err(Abort::Unknown),
        }
    }

    /// Makes the conversation's next call and returns the reply.
    pub fn call(
        &mut self,
        conversation: &mut Conversation,
        payload: &[u8],
    ) -> Result<Vec<u8>, LinkError> {
        self.call_serving(conversation, payload, self.patience, &mut NoPublisher)
    }

    /// As [`Self::call`], while `responder` takes any queries that come the other way.
    pub fn call_serving(
        &mut self,
        Conversation(caller, kind): &mut Conversation,
        payload: &[u8],
        patience: Patience,
        responder: &mut dyn Responder,
    ) -> Result<Vec<u8>, LinkError> {
        let counted = usize::from(*kind == Kind::Query);
        self.traffic.round_trips += counted;
        caller.call(patience, self.transport.now_ms());
        loop {
            match caller.due(self.transport.now_ms()) {
                Due::GiveUp => return Err(LinkError::Silence(patience.give_up_ms.div_ceil(1000))),
                Due::Send(header) => {
                    self.traffic.bytes_to_publisher += counted * self.send(header, payload)?
                }
                Due::Wait(wait_ms) => match self.receive(wait_ms, responder)? {
                    Event::Reply(header, reply, link_bytes) if caller.is_answered_by(header) => {
                        self.traffic.bytes_to_querier += counted * link_bytes;
                        return match header.kind {
                            Kind::Abort => Err(LinkError::Aborted(Abort::from_payload(&reply))),
                            _ => Ok(reply),
                        };
                    }
                    Event::Damage => caller.damaged(),
                    _ => (),
                },
            }
        }
    }

    /// Waits for one call of a querier's and deals with it. Noise does not extend the wait.
    pub fn serve(&mut self, responder: &mut dyn Responder, limit_ms: u64) -> Result<(), LinkError> {
        let deadline_ms = self.transport.now_ms().saturating_add(limit_ms);
        while let wait_ms @ 1.. = deadline_ms.saturating_sub(self.transport.now_ms()) {
            if let Event::Served = self.receive(wait_ms, responder)? {
                return Ok(());
            }
        }
        Err(LinkError::Silence(limit_ms.div_ceil(1000)))
    }

    fn send(&mut self, header: Header, payload: &[u8]) -> Result<usize, LinkError> {
        let mut frame = Vec::new();
        let Ok(length) = link::encode(header, payload, |bytes| {
            frame.extend_from_slice(bytes);
            Ok::<_, std::convert::Infallible>(())
        });
        self.transport.send(&frame).map_err(LinkError::Io)?;
        Ok(length)
    }

    fn receive(&mut self, wait_ms: u64, responder: &mut dyn Responder) -> Result<Event, LinkError> {
        if self.unread.is_empty() {
            let mut buffer = [0; 4096];
            let wait_ms = if self.decoder.is_mid_frame() { wait_ms.min(STALL_MS) } else { wait_ms };
            let length = self.transport.receive(&mut buffer, wait_ms).map_err(LinkError::Io)?;
            let now_ms = self.transport.now_ms();
            if length > 0 {
                self.heard_ms = now_ms;
            } else if self.decoder.is_mid_frame() && now_ms - self.heard_ms >= STALL_MS {
                self.decoder.reset();
                return self.complain();
            }
            self.unread.extend(&buffer[..length]);
        }
        while let Some(byte) = self.unread.pop_front() {
            let frame = match self.decoder.push(byte) {
                None => continue,
                Some(Err(version @ Damaged::Version(_))) => {
                    return Err(LinkError::Version(version));
                }
                Some(Err(_)) => return self.complain(),
                Some(Ok(frame)) => frame,
            };
            let header = frame.header;
            let reply = match header.kind {
                Kind::Reply | Kind::Abort => {
                    return Ok(Event::Reply(header, frame.payload.to_vec(), frame.link_bytes));
                }
                Kind::Again => return Ok(Event::Damage),
                Kind::Query => {
                    self.traffic.bytes_to_publisher += frame.link_bytes;
                    match self.callee.receive(&frame) {
                        Call::Stale => continue,
                        Call::Unknown => Err(Abort::Unknown),
                        Call::Repeat => self.reply.clone(),
                        call => {
                            self.traffic.round_trips += 1;
                            self.reply = responder.respond(call == Call::First, frame.payload);
                            self.reply.clone()
                        }
                    }
                }
                _ => continue,
            };
            self.traffic.bytes_to_querier += match reply {
                Ok(payload) => self.send(header.with_kind(Kind::Reply), &payload)?,
                Err(abort) => self.send(header.with_kind(Kind::Abort), &abort.to_payload())?,
            };
            return Ok(Event::Served);
        }
        Ok(Event::Nothing)
    }

    /// Asks the sender of a damaged frame to send again.
    fn complain(&mut self) -> Result<Event, LinkError> {
        let now_ms = self.transport.now_ms();
        if self.complained_ms.is_none_or(|last_ms| now_ms - last_ms >= AGAIN_EVERY_MS) {
            self.complained_ms = Some(now_ms);
            self.send(Header::AGAIN, &[])?;
        }
        Ok(Event::Damage)
    }
}
