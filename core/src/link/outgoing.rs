//! Turning a frame into bytes, a piece at a time. The `cobs` crate encodes into a whole buffer only,
//! which would cost a device another frame's worth of RAM.

use super::Abort;
use super::frame::{CRC, HEAD_BYTES, Header, Kind};

/// The most bytes that one COBS code covers.
const MAX_RUN: usize = 254;

/// A frame on its way out. Write each piece that [`Outgoing::next_piece`] gives.
#[must_use]
pub struct Outgoing<'a> {
    /// The head, and an abort's one byte of payload.
    head: heapless::Vec<u8, { HEAD_BYTES + 1 }>,
    payload: &'a [u8],
    crc: [u8; 4],
    /// How much of the three has been encoded, until all has.
    encoded: Option<usize>,
    piece: [u8; MAX_RUN + 3],
}
crate::error::opaque_debug!(Outgoing<'_>);

impl<'a> Outgoing<'a> {
    /// The frame with this header and payload.
    pub fn new(header: Header, payload: &'a [u8]) -> Self {
        Self::of_parts(header, &[], payload)
    }

    /// The reply to the call with `header`, or the abort that takes its place.
    pub fn reply(header: Header, reply: Result<&'a [u8], Abort>) -> Self {
        match reply {
            Ok(payload) => Self::new(header.with_kind(Kind::Reply), payload),
            Err(abort) => Self::of_parts(header.with_kind(Kind::Abort), &abort.to_payload(), &[]),
        }
    }

    fn of_parts(header: Header, first: &[u8], payload: &'a [u8]) -> Self {
        let mut head = heapless::Vec::from_array(header.to_bytes());
        let _ = head.extend_from_slice(first);
        let mut digest = CRC.digest();
        digest.update(&head);
        digest.update(payload);
        let crc = digest.finalize().to_le_bytes();
        Self { head, payload, crc, encoded: Some(0), piece: [0; _] }
    }

    /// The frame's next bytes, at most 256 of them, until there are no more.
    pub fn next_piece(&mut self) -> Option<&[u8]> {
        let start = self.encoded?;
        let mut rest = self.head.iter().chain(self.payload).chain(&self.crc).skip(start);
        // A leading zero ends whatever noise came before.
        let (code_at, mut run) = (usize::from(start == 0), 0);
        let (mut end, mut taken) = (code_at + 1, 0);
        self.piece[0] = 0;
        self.encoded = loop {
            match rest.next() {
                None => break None,
                Some(0) => taken = 1,
                Some(&byte) => (self.piece[end], end, run) = (byte, end + 1, run + 1),
            }
            if taken == 1 || run == MAX_RUN {
                break Some(start + run + taken);
            }
        };
        (self.piece[code_at], self.piece[end]) = (run as u8 + 1, 0);
        Some(&self.piece[..end + usize::from(self.encoded.is_none())])
    }

    /// Hands `write` each piece, and returns their total length.
    pub fn write_to<E>(
        mut self,
        mut write: impl FnMut(&[u8]) -> Result<(), E>,
    ) -> Result<usize, E> {
        let mut total = 0;
        while let Some(piece) = self.next_piece() {
            write(piece)?;
            total += piece.len();
        }
        Ok(total)
    }
}

/// Hands `write` the frame in pieces of at most 256 bytes, and returns their total length.
pub fn encode<E>(
    header: Header,
    payload: &[u8],
    write: impl FnMut(&[u8]) -> Result<(), E>,
) -> Result<usize, E> {
    Outgoing::new(header, payload).write_to(write)
}
