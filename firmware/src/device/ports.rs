//! Bytes from the board's two ports. Each port finds its own frames, so that noise on one
//! does not disturb the other.

use embedded_io::{Read, ReadReady};
use plqp_core::link::{Endpoint, Event, Failure, MAX_CALL_FRAME_BYTES, frame_bytes};

use super::buffers::LongBuffer;
use super::{HAS_PAILLIER, IS_LABORATORY};
use crate::{Board, Port};

/// How many runs of bytes one port may bring before the other has its turn.
const TURN_RUNS: usize = 4;
/// The longest frame that a querier sends in any of the image's profiles: paper, hardened or lean.
const SHORT_BYTES: usize = match (IS_LABORATORY, HAS_PAILLIER) {
    (true, _) => frame_bytes(1_750),
    (false, true) => MAX_CALL_FRAME_BYTES,
    (false, false) => frame_bytes(1_000),
};

/// One port's receiving end.
struct Inlet {
    /// The start of a frame, and the whole of any that a querier sends.
    short: [u8; SHORT_BYTES],
    /// Bytes that were read and are not decoded yet.
    read: [u8; 64],
    unread: core::ops::Range<usize>,
}

impl Inlet {
    /// Whether there are bytes to decode.
    fn fill(&mut self, link: Option<&mut (impl Read + ReadReady)>) -> bool {
        if let (true, Some(link)) = (self.unread.is_empty(), link)
            && link.read_ready().unwrap_or(false)
        {
            self.unread = 0..link.read(&mut self.read).unwrap_or(0);
        }
        !self.unread.is_empty()
    }

    /// Gives `endpoint` the bytes up to the next zero, as far as they go into one buffer.
    fn push(
        &mut self,
        (port, endpoint): (Port, &mut Endpoint),
        long: &mut LongBuffer,
        is_expected: bool,
        now_ms: u64,
    ) -> Arrival {
        let (unread, buffered) = (&self.read[self.unread.clone()], endpoint.carrier().buffered());
        let length = unread.iter().take_while(|&&byte| byte != 0).count();
        if length == 0 {
            self.unread.start += 1;
            return Arrival::End;
        }
        if buffered == SHORT_BYTES {
            long.begin_frame(port, &self.short, is_expected, now_ms);
        }
        let (length, buffer) = match buffered {
            ..SHORT_BYTES => (length.min(SHORT_BYTES - buffered), &mut self.short[..]),
            // Without the long buffer, the frame counts as oversized.
            _ => (length, long.frame(port, buffered + length, now_ms)),
        };
        self.unread.start += length;
        match endpoint.receive(&mut &unread[..length], buffer, now_ms) {
            Some(Event::Reply(Err(failure))) => Arrival::Failure(failure),
            _ => Arrival::Bytes,
        }
    }
}

/// What came in.
#[derive(Clone, Copy)]
pub(super) enum Arrival {
    /// Part of a frame.
    Bytes,
    /// The zero that ends a frame, for [`Ports::finish`].
    End,
    /// Something that ends the device's own call.
    Failure(Failure),
}

pub(super) struct Ports {
    inlets: [Inlet; 2],
    pub(super) long: LongBuffer,
    turn: Port,
    heard_ms: u64,
}

impl Ports {
    #[inline(never)]
    pub(super) const fn new() -> Self {
        const INLET: Inlet = Inlet { short: [0; _], read: [0; _], unread: 0..0 };
        Self { inlets: [INLET; 2], long: LongBuffer::new(), turn: Port::Main, heard_ms: 0 }
    }

    /// When the last byte came.
    pub(super) fn heard_ms(&self) -> u64 {
        self.heard_ms
    }

    /// Reads from the next port that has bytes, at most up to the end of a frame. A long frame is
    /// due on the `expected` port.
    pub(super) fn receive(
        &mut self,
        board: &mut impl Board,
        endpoints: &mut [Endpoint; 2],
        expected: Option<Port>,
        now_ms: u64,
    ) -> Option<(Port, Arrival)> {
        (0..2).find_map(|_| {
            let port = if self.turn == Port::Main { Port::Aux } else { Port::Main };
            self.turn = port;
            let (inlet, endpoint) =
                (&mut self.inlets[port as usize], &mut endpoints[port as usize]);
            let mut arrival = None;
            for _ in 0..TURN_RUNS {
                if !matches!(arrival, None | Some(Arrival::Bytes)) || !inlet.fill(board.link(port))
                {
                    break;
                }
                self.heard_ms = now_ms;
                let is_expected = expected == Some(port);
                arrival = Some(inlet.push((port, endpoint), &mut self.long, is_expected, now_ms));
            }
            if arrival.is_none() {
                endpoint.receive(&mut &[][..], &mut [], now_ms);
            }
            if endpoint.carrier().buffered() <= SHORT_BYTES {
                self.long.end_frame(port, 0);
            }
            Some((port, arrival?))
        })
    }

    /// What the zero on `port` has ended, if anything, and the long buffer unless that is in it.
    pub(super) fn finish(
        &mut self,
        port: Port,
        endpoint: &mut Endpoint,
        now_ms: u64,
    ) -> Option<(Event<'_>, Option<&mut LongBuffer>)> {
        let (buffer, long) = match endpoint.carrier().buffered() {
            ..=SHORT_BYTES => (&mut self.inlets[port as usize].short[..], Some(&mut self.long)),
            length => (self.long.end_frame(port, length), None),
        };
        Some((endpoint.receive(&mut &[0][..], buffer, now_ms)?, long))
    }
}
