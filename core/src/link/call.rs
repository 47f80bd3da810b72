//! Retries and repeats. Neither side does I/O or reads a clock.

use super::frame::{Abort, Damaged, Frame, Header, Kind, MAX_FRAME_BYTES};
use super::receiver::Receiver;

/// Damage makes the caller send again at once this many times in a call, and then only by the clock,
/// so that two sides cannot keep each other talking.
const PROMPT_RETRIES: u8 = 8;

/// How many bytes may lengthen one call, so that noise cannot do so for ever.
const MAX_CARRIED_BYTES: usize = 16 * MAX_FRAME_BYTES;

fn next_sequence(sequence: u8) -> u8 {
    sequence.checked_add(1).unwrap_or(1)
}

/// How long a caller waits. It cannot tell a lost frame from a slow callee.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Patience {
    /// The silence after which it first sends again. Each later wait is twice as long.
    pub retry_ms: u64,
    /// The time after which a call has failed.
    pub give_up_ms: u64,
}

impl Patience {
    /// Enough for the largest policy on a 64 MHz device.
    pub const DEFAULT: Self = Self { retry_ms: 10_000, give_up_ms: 60_000 };
}

/// What a caller must do now.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Due {
    /// Send the call, with this header and the same payload each time.
    Send(Header),
    /// Wait for bytes, at most this many milliseconds.
    Wait(u64),
    /// The callee has not answered.
    GiveUp,
}

/// The side that begins a conversation.
#[derive(Debug)]
pub struct Caller {
    header: Header,
    begun: bool,
    send_at_ms: u64,
    wait_ms: u64,
    give_up_at_ms: u64,
    prompt_retries: u8,
    /// The time for a call whose clock starts when it is first sent.
    queued_for_ms: Option<u64>,
    /// Nothing is sent before this, since bytes are still crossing the link.
    busy_until_ms: u64,
    carried_bytes: usize,
}

impl Caller {
    /// A conversation of [`Kind::Query`] or [`Kind::Owner`] frames. `conversation` is random.
    pub fn new(kind: Kind, conversation: [u8; 4]) -> Self {
        let header = Header { kind, conversation, sequence: 0 };
        Self {
            header,
            begun: false,
            send_at_ms: 0,
            wait_ms: 0,
            give_up_at_ms: 0,
            prompt_retries: 0,
            queued_for_ms: None,
            busy_until_ms: 0,
            carried_bytes: 0,
        }
    }

    /// Begins the next call.
    pub fn call(&mut self, patience: Patience, now_ms: u64) {
        if core::mem::replace(&mut self.begun, true) {
            self.header.sequence = next_sequence(self.header.sequence);
        }
        (self.send_at_ms, self.wait_ms) = (now_ms, patience.retry_ms.max(1));
        self.give_up_at_ms = now_ms.saturating_add(patience.give_up_ms);
        (self.prompt_retries, self.queued_for_ms) = (PROMPT_RETRIES, None);
        (self.busy_until_ms, self.carried_bytes) = (0, 0);
    }

    /// Begins the next call, whose clock starts at the next [`Self::due`].
    pub fn queue(&mut self, patience: Patience) {
        self.call(patience, 0);
        self.queued_for_ms = Some(patience.give_up_ms);
    }

    /// Notes that `bytes` were handed to a link of `baud` bits a second, or came over it. The time
    /// that they take is no silence, and nothing is sent again while they are still going out.
    pub fn carried(&mut self, bytes: usize, baud: u32, outgoing_at_ms: Option<u64>) {
        let bytes = bytes.min(MAX_CARRIED_BYTES - self.carried_bytes);
        self.carried_bytes += bytes;
        // A byte takes ten bits on a UART.
        let taken_ms = (bytes as u64 * 10_000).div_ceil(baud.max(1).into());
        self.give_up_at_ms = self.give_up_at_ms.saturating_add(taken_ms);
        if self.send_at_ms > 0 {
            self.send_at_ms = self.send_at_ms.saturating_add(taken_ms);
        }
        if let Some(now_ms) = outgoing_at_ms {
            self.busy_until_ms = self.busy_until_ms.max(now_ms).saturating_add(taken_ms);
        }
    }

    /// Holds a retry back while a frame is flowing into `receiver`, since it may be the reply.
    pub fn hold_while(&mut self, receiver: &Receiver) {
        // Noise comes in short runs, and a call that has not gone out yet has no reply.
        if receiver.buffered() > 32 && self.queued_for_ms.is_none() {
            self.busy_until_ms = self.busy_until_ms.max(receiver.heard_ms.saturating_add(100));
        }
    }

    /// Takes what a [`Receiver`] found. Returns this call's reply or abort, if that is what it is.
    pub fn reply_in<'b>(
        &mut self,
        arrival: Result<Frame<'b>, Damaged>,
    ) -> Option<Result<&'b mut [u8], Abort>> {
        match arrival {
            Ok(Frame { header, payload, .. }) if self.is_answered_by(header) => match header.kind {
                Kind::Abort => Some(Err(Abort::from_payload(payload))),
                _ => Some(Ok(payload)),
            },
            Ok(frame) if frame.header.kind != Kind::Again => None,
            _ => {
                self.damaged();
                None
            }
        }
    }

    /// What to do now.
    pub fn due(&mut self, now_ms: u64) -> Due {
        if let Some(give_up_ms) = self.queued_for_ms.take() {
            self.give_up_at_ms = now_ms.saturating_add(give_up_ms);
        }
        if now_ms >= self.give_up_at_ms {
            return Due::GiveUp;
        }
        let send_at_ms = self.send_at_ms.max(self.busy_until_ms);
        if now_ms < send_at_ms {
            return Due::Wait(send_at_ms.min(self.give_up_at_ms) - now_ms);
        }
        self.send_at_ms = now_ms.saturating_add(self.wait_ms);
        self.wait_ms = self.wait_ms.saturating_mul(2);
        Due::Send(self.header)
    }

    /// Notes a damaged frame, or the callee's [`Kind::Again`].
    pub fn damaged(&mut self) {
        if let Some(left) = self.prompt_retries.checked_sub(1) {
            // The wait has not run out, so it does not grow.
            (self.prompt_retries, self.send_at_ms, self.wait_ms) =
                (left, 0, self.wait_ms.div_ceil(2));
        }
    }

    /// Whether `header` is that of this call's [`Kind::Reply`] or [`Kind::Abort`].
    pub fn is_answered_by(&self, header: Header) -> bool {
        matches!(header.kind, Kind::Reply | Kind::Abort)
            && header.with_kind(self.header.kind) == self.header
    }
}

/// What a frame is to the callee.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Call {
    /// It begins a conversation, in place of any other.
    First,
    /// It is the conversation's next call.
    Next,
    /// It is the last call again: send the same reply.
    Repeat,
    /// It is a late copy of an earlier call: ignore it.
    Stale,
    /// It belongs to another conversation: abort that.
    Unknown,
}

/// The side that replies.
#[derive(Debug, Default)]
pub struct Callee(Option<(Header, u32)>);

impl Callee {
    /// A callee in no conversation.
    pub const fn new() -> Self {
        Self(None)
    }

    /// Places a call, and moves on if it is new.
    pub fn receive(&mut self, frame: &Frame<'_>) -> Call {
        let Header { conversation, sequence, .. } = frame.header;
        let call = match self.0.filter(|(last, _)| last.conversation == conversation) {
            Some(last) if last == (frame.header, frame.crc) => return Call::Repeat,
            Some((last, _)) if sequence == next_sequence(last.sequence) => Call::Next,
            Some(_) => return Call::Stale,
            None if sequence == 0 => Call::First,
            None => return Call::Unknown,
        };
        self.0 = Some((frame.header, frame.crc));
        call
    }
}

/// A [`Callee`] that remembers its latest reply, whose bytes the caller keeps in a buffer.
#[derive(Debug)]
pub struct Replier {
    callee: Callee,
    reply: Result<usize, Abort>,
}

impl Default for Replier {
    fn default() -> Self {
        Self::new()
    }
}

impl Replier {
    /// A replier in no conversation.
    pub const fn new() -> Self {
        Self { callee: Callee::new(), reply: Err(Abort::Unknown) }
    }

    /// Takes a call, and returns the length of the reply to send, or the abort, if either is due.
    /// For a new call only, `respond` is told whether it begins a conversation, and writes the reply.
    pub fn receive(
        &mut self,
        frame: Frame<'_>,
        respond: impl FnOnce(bool, &mut [u8]) -> Result<usize, Abort>,
    ) -> Option<Result<usize, Abort>> {
        match self.callee.receive(&frame) {
            Call::Stale => return None,
            Call::Unknown => return Some(Err(Abort::Unknown)),
            Call::Repeat => (),
            call => self.reply = respond(call == Call::First, frame.payload),
        }
        Some(self.reply)
    }

    /// The length of the reply that a repeated call would get.
    pub fn kept(&self) -> Option<usize> {
        self.reply.ok()
    }

    /// Says that the reply's buffer has another use now, so that a repeated call gets `abort`.
    pub fn forget(&mut self, abort: Abort) {
        self.reply = Err(abort);
    }
}
