//! Frames in and out of the board's two ports. Each port finds its own frames, so that noise on one
//! does not disturb the other.

use embedded_io::{Read, ReadReady, Write};
use plqp_core::link::{Damaged, Frame, MAX_CALL_FRAME_BYTES, Outgoing, Receiver, frame_bytes};

use super::buffers::LongBuffer;
use super::{HAS_PAILLIER, laboratory};
use crate::{Board, Port};

/// How many bytes one port may bring before the other has its turn.
const TURN_BYTES: usize = 256;
/// The longest frame that a querier sends in any of the image's profiles: paper, hardened or lean.
const SHORT_BYTES: usize = match (laboratory::PRESENT, HAS_PAILLIER) {
    (true, _) => frame_bytes(1_750),
    (false, true) => MAX_CALL_FRAME_BYTES,
    (false, false) => frame_bytes(1_000),
};

/// One port's receiving end.
struct Inlet {
    receiver: Receiver,
    /// The start of a frame, and the whole of any that a querier sends.
    short: [u8; SHORT_BYTES],
    /// Bytes that were read and are not decoded yet.
    read: [u8; 64],
    unread: core::ops::Range<usize>,
}

impl Inlet {
    fn next_byte(&mut self, link: Option<&mut (impl Read + ReadReady)>) -> Option<u8> {
        if self.unread.is_empty() {
            let link = link?;
            link.read_ready().ok().filter(|ready| *ready)?;
            self.unread = 0..link.read(&mut self.read).ok()?;
        }
        self.read.get(self.unread.next()?).copied()
    }

    /// Takes a byte other than zero. Returns false if that ruined the frame.
    fn push(
        &mut self,
        port: Port,
        byte: u8,
        long: &mut LongBuffer,
        is_expected: bool,
        now_ms: u64,
    ) -> bool {
        if self.receiver.buffered() == SHORT_BYTES {
            long.begin_frame(port, &self.short, is_expected, now_ms);
        }
        let buffer = match self.receiver.buffered() {
            ..SHORT_BYTES => &mut self.short[..],
            // Without the long buffer, the frame counts as oversized.
            length => long.frame(port, length + 1, now_ms),
        };
        self.receiver.push(buffer, byte, now_ms).is_none()
    }
}

/// What came in.
pub(super) enum Arrival {
    /// Part of a frame.
    Bytes,
    /// The zero that ends a frame, for [`Ports::finish`].
    End,
    Damage,
}

/// A frame or damage, and the long buffer unless the frame is in it.
type Finished<'a> = (Result<Frame<'a>, Damaged>, Option<&'a mut LongBuffer>);

pub(super) struct Ports {
    inlets: [Inlet; 2],
    pub(super) long: LongBuffer,
    turn: Port,
    heard_ms: u64,
}

impl Ports {
    #[inline(never)]
    pub(super) const fn new() -> Self {
        const INLET: Inlet =
            Inlet { receiver: Receiver::new(), short: [0; _], read: [0; _], unread: 0..0 };
        Self { inlets: [INLET; 2], long: LongBuffer::new(), turn: Port::Main, heard_ms: 0 }
    }

    /// When the last byte came.
    pub(super) fn heard_ms(&self) -> u64 {
        self.heard_ms
    }

    pub(super) fn receiver(&self, port: Port) -> &Receiver {
        &self.inlets[port as usize].receiver
    }

    /// Reads from the next port that has bytes, at most up to the end of a frame. A long frame is
    /// due on the `expected` port.
    pub(super) fn receive(
        &mut self,
        board: &mut impl Board,
        expected: Option<Port>,
        now_ms: u64,
    ) -> Option<(Port, Arrival)> {
        let received = (0..2).find_map(|_| {
            let port = if self.turn == Port::Main { Port::Aux } else { Port::Main };
            self.turn = port;
            let (inlet, mut arrival) = (&mut self.inlets[port as usize], None);
            for _ in 0..TURN_BYTES {
                let Some(byte) = inlet.next_byte(board.link(port)) else { break };
                self.heard_ms = now_ms;
                if byte == 0 {
                    return Some((port, Arrival::End));
                }
                if !inlet.push(port, byte, &mut self.long, expected == Some(port), now_ms) {
                    return Some((port, Arrival::Damage));
                }
                arrival = Some(Arrival::Bytes);
            }
            Some((
                port,
                arrival.or_else(|| inlet.receiver.expire(now_ms).then_some(Arrival::Damage))?,
            ))
        });
        if let Some((port, Arrival::Damage)) = received {
            self.long.end_frame(port, 0);
        }
        received
    }

    /// What the zero on `port` has ended, if anything.
    pub(super) fn finish(&mut self, port: Port, now_ms: u64) -> Option<Finished<'_>> {
        let Inlet { receiver, short, .. } = &mut self.inlets[port as usize];
        let length = receiver.buffered();
        if length <= SHORT_BYTES {
            return Some((receiver.push(short, 0, now_ms)?, Some(&mut self.long)));
        }
        Some((receiver.push(self.long.end_frame(port, length), 0, now_ms)?, None))
    }

    /// Asks the sender of a damaged frame to send again.
    pub(super) fn complain(&mut self, board: &mut impl Board, port: Port, now_ms: u64) {
        if let Some(again) = self.inlets[port as usize].receiver.complaint(now_ms) {
            send(board, port, again);
        }
    }
}

/// Sends a frame. If the link fails, the caller's retry or time-out deals with it.
#[inline(never)]
pub(super) fn send(board: &mut impl Board, port: Port, frame: Outgoing<'_>) {
    board.set_busy(false);
    if let Some(link) = board.link(port) {
        let _ = frame.write_to(|bytes| link.write_all(bytes)).and_then(|_| link.flush());
    }
}
