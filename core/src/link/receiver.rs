//! Finding frames in a stream of bytes.

use super::Header;
use super::frame::{self, Damaged, Frame, MAX_FRAME_BYTES};
use super::outgoing::Outgoing;

/// The silence after which half a frame counts as damage.
const STALL_MS: u64 = 1000;
/// Two devices at different baud rates would otherwise keep each other complaining.
const AGAIN_EVERY_MS: u64 = 100;

/// The receiving end of a byte stream. It drops half frames, and asks the sender of a damaged frame
/// to send again. The caller keeps the buffer, so that several streams can share their memory.
#[derive(Debug, Default)]
pub struct Receiver {
    length: usize,
    pub(super) heard_ms: u64,
    /// Whether a request to send again is owed, and when the next may go out.
    owes_again: bool,
    next_again_ms: u64,
}

impl Receiver {
    /// A receiver between frames.
    pub const fn new() -> Self {
        Self { length: 0, heard_ms: 0, owes_again: false, next_again_ms: 0 }
    }

    /// How many bytes of an unfinished frame are at the start of the buffer.
    pub fn buffered(&self) -> usize {
        self.length
    }

    /// Takes one byte, and returns what it completes. A frame that does not fit `buffer` is damaged;
    /// [`frame_bytes`](super::frame_bytes) gives the size for a message.
    pub fn push<'b>(
        &mut self,
        buffer: &'b mut [u8],
        byte: u8,
        now_ms: u64,
    ) -> Option<Result<Frame<'b>, Damaged>> {
        self.heard_ms = now_ms;
        let arrival = push(buffer, &mut self.length, byte);
        self.owes_again |= matches!(arrival, Some(Err(_)));
        arrival
    }

    /// How long to wait for bytes before calling [`Self::expire`], if half a frame is waiting.
    pub fn patience_ms(&self, now_ms: u64) -> Option<u64> {
        (self.length > 0).then(|| self.heard_ms.saturating_add(STALL_MS).saturating_sub(now_ms))
    }

    /// Call it when no bytes are waiting. It drops half a frame that silence has followed, and
    /// returns whether it did.
    pub fn expire(&mut self, now_ms: u64) -> bool {
        let stalled = self.patience_ms(now_ms) == Some(0);
        if stalled {
            self.drop_frame();
        }
        stalled
    }

    /// Drops the unfinished frame as damaged.
    pub fn drop_frame(&mut self) {
        (self.length, self.owes_again) = (0, true);
    }

    /// The request to send again, if damage has made one due.
    pub fn complaint(&mut self, now_ms: u64) -> Option<Outgoing<'static>> {
        if !core::mem::take(&mut self.owes_again) || now_ms < self.next_again_ms {
            return None;
        }
        self.next_again_ms = now_ms.saturating_add(AGAIN_EVERY_MS);
        Some(Outgoing::new(Header::AGAIN, &[]))
    }
}

fn push<'b>(
    buffer: &'b mut [u8],
    length: &mut usize,
    byte: u8,
) -> Option<Result<Frame<'b>, Damaged>> {
    let at = core::mem::take(length);
    if byte == 0 {
        return (at > 0).then(|| frame::decode(buffer.get_mut(..at).ok_or(Damaged::Oversized)?));
    }
    let Some(slot) = buffer.get_mut(at) else { return Some(Err(Damaged::Oversized)) };
    (*slot, *length) = (byte, at + 1);
    None
}

/// Finds frames in a stream of bytes, with a buffer for the longest. [`Receiver`] also keeps time,
/// and takes a buffer of any size.
pub struct Decoder {
    buffer: [u8; MAX_FRAME_BYTES],
    length: usize,
}

impl Default for Decoder {
    fn default() -> Self {
        Self::new()
    }
}

impl Decoder {
    /// A decoder between frames.
    #[inline(always)]
    pub const fn new() -> Self {
        Self { buffer: [0; MAX_FRAME_BYTES], length: 0 }
    }

    /// Whether it holds the start of a frame.
    pub fn is_mid_frame(&self) -> bool {
        self.length > 0
    }

    /// Drops the start of a frame.
    pub fn reset(&mut self) {
        self.length = 0;
    }

    /// Takes one byte, and returns what it completes.
    pub fn push(&mut self, byte: u8) -> Option<Result<Frame<'_>, Damaged>> {
        push(&mut self.buffer, &mut self.length, byte)
    }
}
