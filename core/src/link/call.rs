//! The clock of a call that is out: when to send it again, and when to give up.

use super::carrier::Part;
use super::frame::{Header, MAX_FRAME_BYTES};

/// Damage makes the caller send again at once this many times in a call, and then only by the clock,
/// so that two sides cannot keep each other talking.
const PROMPT_RETRIES: u8 = 8;

/// How many bytes may lengthen one call, so that noise cannot do so for ever.
const MAX_CARRIED_BYTES: usize = 16 * MAX_FRAME_BYTES;

/// How long a caller waits. It cannot tell a lost message from a slow callee. Both times count from
/// when the call's last byte has left.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Patience {
    /// The silence after which it sends again. On a stream, each later wait is twice as long.
    pub retry_ms: u64,
    /// The time after which a call has failed.
    pub give_up_ms: u64,
}

impl Patience {
    /// Enough for the largest policy on a 64 MHz device.
    pub const DEFAULT: Self = Self { retry_ms: 10_000, give_up_ms: 60_000 };
}

/// What a call needs now.
pub(super) enum Need {
    Send(Part),
    WaitMs(u64),
    GiveUp,
}

#[derive(Debug)]
pub(super) struct Call {
    pub(super) header: Header,
    pub(super) length: usize,
    patience: Patience,
    /// What to send without waiting for the clock.
    owed: Option<Part>,
    /// How long the bytes that were last handed out take to cross. The caller's clock reading is from
    /// before its arithmetic and its writing, so the wait starts only at the next reading.
    leaving_ms: Option<u64>,
    /// Nothing is sent before this, since bytes are still crossing the link.
    busy_until_ms: u64,
    wait_ms: u64,
    retry_at_ms: u64,
    /// `None` until the call has left.
    give_up_at_ms: Option<u64>,
    prompt_retries: u8,
    carried_bytes: usize,
}

impl Call {
    pub(super) fn new(header: Header, length: usize, patience: Patience) -> Self {
        Self {
            header,
            length,
            patience,
            owed: Some(Part::Whole),
            leaving_ms: None,
            busy_until_ms: 0,
            wait_ms: patience.retry_ms.max(1),
            retry_at_ms: 0,
            give_up_at_ms: None,
            prompt_retries: PROMPT_RETRIES,
            carried_bytes: 0,
        }
    }

    /// Notes that other `bytes` have crossed the link. The time that they took is no silence.
    pub(super) fn allow_for(&mut self, bytes: usize, crossing_ms: impl FnOnce(usize) -> u64) {
        let bytes = bytes.min(MAX_CARRIED_BYTES - self.carried_bytes);
        self.carried_bytes += bytes;
        let taken_ms = crossing_ms(bytes);
        self.retry_at_ms = self.retry_at_ms.saturating_add(taken_ms);
        self.give_up_at_ms = self.give_up_at_ms.map(|at_ms| at_ms.saturating_add(taken_ms));
    }

    /// Notes a damaged frame, or the callee's word that it got one.
    pub(super) fn damaged(&mut self) {
        if let (None, Some(left)) = (self.owed, self.prompt_retries.checked_sub(1)) {
            (self.prompt_retries, self.owed) = (left, Some(Part::Again));
        }
    }

    pub(super) fn owe(&mut self, part: Part) {
        self.owed = self.owed.max(Some(part));
    }

    /// Notes that the call or its reply has got further, which starts the waits afresh.
    pub(super) fn advanced(&mut self) {
        (self.leaving_ms, self.give_up_at_ms) = (self.leaving_ms.or(Some(0)), None);
    }

    /// Notes that what [`Need::Send`] asked for was handed out.
    pub(super) fn sent(&mut self, crossing_ms: u64) {
        self.leaving_ms = Some(crossing_ms);
    }

    /// A retry waits until `reply_until_ms`, since its reply may be flowing in.
    pub(super) fn need(&mut self, now_ms: u64, reply_until_ms: u64, backs_off: bool) -> Need {
        if let Some(crossing_ms) = self.leaving_ms.take() {
            self.busy_until_ms = now_ms.saturating_add(crossing_ms);
            self.retry_at_ms = self.busy_until_ms.saturating_add(self.wait_ms);
            let at_ms =
                self.give_up_at_ms.unwrap_or(now_ms.saturating_add(self.patience.give_up_ms));
            self.give_up_at_ms = Some(at_ms.saturating_add(crossing_ms));
        }
        if let Some(give_up_at_ms) = self.give_up_at_ms {
            let by_clock_ms = if self.owed.is_some() { 0 } else { self.retry_at_ms };
            let send_at_ms = by_clock_ms.max(self.busy_until_ms).max(reply_until_ms);
            if now_ms >= give_up_at_ms {
                return Need::GiveUp;
            } else if now_ms < send_at_ms {
                return Need::WaitMs(send_at_ms.min(give_up_at_ms) - now_ms);
            }
        }
        if self.owed.is_none() && backs_off {
            self.wait_ms = self.wait_ms.saturating_mul(2);
        }
        Need::Send(self.owed.take().unwrap_or(Part::Again))
    }
}
