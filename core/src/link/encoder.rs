//! Turning a frame into bytes, a piece at a time. The `cobs` crate encodes into a whole buffer only,
//! which would cost a device another frame's worth of RAM.

use super::frame::{CRC, HEAD_BYTES, Header};
use super::outgoing::PIECE_BYTES;

/// The most bytes that one COBS code covers.
const MAX_RUN: usize = 254;

pub(super) struct Encoder<'a> {
    head: [u8; HEAD_BYTES],
    payload: &'a [u8],
    crc: [u8; 4],
    /// How much of the three has been encoded, until all has.
    encoded: Option<usize>,
}

impl<'a> Encoder<'a> {
    pub(super) fn new(header: Header, payload: &'a [u8]) -> Self {
        let (head, mut digest) = (header.to_bytes(), CRC.digest());
        digest.update(&head);
        digest.update(payload);
        Self { head, payload, crc: digest.finalize().to_le_bytes(), encoded: Some(0) }
    }

    /// Writes the next COBS block into `piece`, and returns its length.
    pub(super) fn next(&mut self, piece: &mut [u8; PIECE_BYTES + 1]) -> Option<usize> {
        let start = self.encoded?;
        let mut rest = self.head.iter().chain(self.payload).chain(&self.crc).skip(start);
        // A leading zero ends whatever noise came before.
        let (code_at, mut run) = (usize::from(start == 0), 0);
        let (mut end, mut taken) = (code_at + 1, 0);
        piece[0] = 0;
        self.encoded = loop {
            match rest.next() {
                None => break None,
                Some(0) => taken = 1,
                Some(&byte) => (piece[end], end, run) = (byte, end + 1, run + 1),
            }
            if taken == 1 || run == MAX_RUN {
                break Some(start + run + taken);
            }
        };
        (piece[code_at], piece[end]) = (run as u8 + 1, 0);
        Some(end + usize::from(self.encoded.is_none()))
    }
}
