//! The carrier for a stream of bytes: one frame for each message.

use super::carrier::{Arrival, Carry, Part};
use super::conversations::Conversations;
use super::frame::{self, Damaged, Frame, HEAD_BYTES, Header};
use super::outgoing::Outgoing;

/// Two devices at different baud rates would otherwise keep each other complaining.
const AGAIN_EVERY_MS: u64 = 100;

/// Carries messages over a stream of bytes. It drops half frames, and asks the sender of a damaged
/// frame to send again.
#[derive(Clone, Debug)]
pub struct Stream {
    baud: Option<u32>,
    stall_ms: u32,
    length: usize,
    heard_ms: u64,
    /// Whether a request to send again is owed, and when the next may be.
    owes_again: bool,
    next_again_ms: u64,
}

impl Default for Stream {
    fn default() -> Self {
        Self::new()
    }
}

impl Stream {
    /// A stream whose bytes take no time worth allowing for.
    pub const fn new() -> Self {
        Self {
            baud: None,
            stall_ms: 1000,
            length: 0,
            heard_ms: 0,
            owes_again: false,
            next_again_ms: 0,
        }
    }

    /// The same on a serial line of `baud` bits a second. The time that bytes take to cross it does
    /// not count as silence.
    #[must_use]
    pub const fn at_baud(self, baud: u32) -> Self {
        Self { baud: Some(baud), ..self }
    }

    /// The same with the silence after which half a frame counts as damage. It is a second by default.
    #[must_use]
    pub const fn stalling_after_ms(self, stall_ms: u32) -> Self {
        Self { stall_ms, ..self }
    }

    /// How long `bytes` take to cross.
    pub fn crossing_ms(&self, bytes: usize) -> u64 {
        // A byte takes ten bits on a UART.
        let bit_ms = (bytes as u64).saturating_mul(10_000);
        self.baud.map_or(0, |baud| bit_ms.div_ceil(baud.max(1).into()))
    }

    /// How many bytes of an unfinished frame are at the start of the buffer.
    pub fn buffered(&self) -> usize {
        self.length
    }

    /// Takes one byte and returns what it completes, for a program that only listens to a link. A
    /// frame that does not fit `buffer` is damaged.
    pub fn push<'b>(
        &mut self,
        buffer: &'b mut [u8],
        byte: u8,
    ) -> Option<Result<Frame<'b>, Damaged>> {
        let at = core::mem::take(&mut self.length);
        if byte == 0 {
            return (at > 0)
                .then(|| frame::decode(buffer.get_mut(..at).ok_or(Damaged::Oversized)?));
        }
        let Some(slot) = buffer.get_mut(at) else { return Some(Err(Damaged::Oversized)) };
        (*slot, self.length) = (byte, at + 1);
        None
    }

    fn damage(&mut self, damaged: Damaged, now_ms: u64) -> Arrival {
        if now_ms >= self.next_again_ms {
            (self.owes_again, self.next_again_ms) = (true, now_ms.saturating_add(AGAIN_EVERY_MS));
        }
        Arrival::Damage(damaged)
    }
}

/// Whether `bytes` begin as a terminal echoes a frame: the zero as `^@`, the first COBS code in one
/// or two characters, and the version as `^A`.
fn is_shown_by_a_terminal(bytes: &[u8]) -> bool {
    matches!(bytes, [b'^', b'@', _, b'^', b'A', ..] | [b'^', b'@', b'^', _, b'^', b'A', ..])
}

impl Carry for Stream {
    const BACKS_OFF: bool = true;

    fn take(
        &mut self,
        input: &mut &[u8],
        buffer: &mut [u8],
        _: &Conversations,
        now_ms: u64,
    ) -> Option<Arrival> {
        if input.is_empty() {
            self.alarm_ms().filter(|&alarm_ms| now_ms >= alarm_ms)?;
            self.length = 0;
            return Some(self.damage(Damaged::Corrupt, now_ms));
        }
        self.heard_ms = now_ms;
        while let Some(&byte) = input.split_off_first() {
            match self.push(buffer, byte) {
                Some(Ok(Frame { header, payload, crc, link_bytes })) => {
                    let payload = HEAD_BYTES..HEAD_BYTES + payload.len();
                    return Some(Arrival::Message { header, payload, crc, link_bytes });
                }
                Some(Err(damaged)) => return Some(self.damage(damaged, now_ms)),
                None => (),
            }
            if self.length == 6 && is_shown_by_a_terminal(buffer) {
                return Some(Arrival::Echo);
            }
        }
        None
    }

    fn cut<'m>(&'m mut self, header: Header, message: &'m [u8], _: Part) -> Outgoing<'m> {
        Outgoing::new(header, message)
    }

    fn has_word(&self) -> bool {
        self.owes_again
    }

    fn own_word(&mut self) -> Outgoing<'_> {
        self.owes_again = false;
        Outgoing::new(Header::AGAIN, &[])
    }

    fn alarm_ms(&self) -> Option<u64> {
        (self.length > 0).then(|| self.heard_ms.saturating_add(self.stall_ms.into()))
    }

    fn flowing_until_ms(&self) -> u64 {
        // Noise comes in short runs.
        if self.length > 32 { self.heard_ms.saturating_add(100) } else { 0 }
    }

    fn crossing_ms(&self, bytes: usize) -> u64 {
        Self::crossing_ms(self, bytes)
    }
}
