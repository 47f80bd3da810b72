//! The bytes of a packet. The manual's page on the link gives them too.
//!
//! The check is the packet's CRC-32 XOR its conversation's number. So four bytes do two jobs: a
//! damaged packet reads as one of a conversation that nobody has.

use crate::link::frame::{CRC, Header, Kind};
use crate::link::outgoing::PIECE_BYTES;

const VERSION: u16 = 1;
/// The head, the sequence number and the check.
const OVERHEAD_BYTES: usize = 7;
/// An index has ten bits.
pub(super) const MAX_FRAGMENTS: usize = 1 << 10;

/// What a packet is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Purpose {
    /// A fragment of a message of this kind.
    Fragment(Kind),
    /// The callee names the fragments of the call that it lacks.
    CallMissing,
    /// The caller names the fragments of the reply that it lacks.
    ReplyMissing,
    /// The caller is done with the conversation.
    Parting,
}

/// In the order of their numbers.
const PURPOSES: [Purpose; 7] = [
    Purpose::Fragment(Kind::Query),
    Purpose::Fragment(Kind::Owner),
    Purpose::Fragment(Kind::Reply),
    Purpose::Fragment(Kind::Abort),
    Purpose::CallMissing,
    Purpose::ReplyMissing,
    Purpose::Parting,
];

#[derive(Clone, Copy)]
pub(super) struct Packet<'a> {
    pub(super) purpose: Purpose,
    pub(super) conversation: [u8; 4],
    pub(super) sequence: u8,
    /// Of the fragment, or of the one that a bitmap begins with.
    pub(super) index: usize,
    pub(super) is_last: bool,
    pub(super) data: &'a [u8],
}

impl<'a> Packet<'a> {
    /// The only packet, or the first fragment, with `data` at `header`'s place.
    pub(super) fn new(purpose: Purpose, header: Header, data: &'a [u8]) -> Self {
        let Header { conversation, sequence, .. } = header;
        Self { purpose, conversation, sequence, index: 0, is_last: true, data }
    }

    pub(super) fn header(&self, kind: Kind) -> Header {
        Header { kind, conversation: self.conversation, sequence: self.sequence }
    }

    /// A first call spells its conversation out, since the callee cannot know it yet.
    fn names_conversation(&self) -> bool {
        self.sequence == 0 && matches!(self.purpose, Purpose::Fragment(Kind::Query | Kind::Owner))
    }

    /// How much data fits, in a packet of `size` bytes.
    pub(super) fn room(&self, size: usize) -> usize {
        size - OVERHEAD_BYTES - 4 * usize::from(self.names_conversation())
    }

    pub(super) fn read(bytes: &'a [u8]) -> Option<Self> {
        let (body, check) = bytes.split_last_chunk()?;
        let (&[high, low, sequence], data) = body.split_first_chunk()?;
        let head = Some(u16::from_be_bytes([high, low])).filter(|head| head >> 14 == VERSION)?;
        let mut packet = Self {
            purpose: *PURPOSES.get(usize::from(head >> 11 & 7))?,
            conversation: (u32::from_le_bytes(*check) ^ CRC.checksum(body)).to_le_bytes(),
            sequence,
            index: usize::from(head) % MAX_FRAGMENTS,
            is_last: head >> 10 & 1 == 1,
            data,
        };
        if packet.names_conversation() {
            packet.data = data.strip_prefix(&packet.conversation)?;
        }
        Some(packet)
    }

    fn write(&self, piece: &mut [u8]) -> Option<usize> {
        let purpose = PURPOSES.iter().position(|purpose| *purpose == self.purpose)? as u16;
        let index = (self.index < MAX_FRAGMENTS).then_some(self.index as u16)?;
        let head = VERSION << 14 | purpose << 11 | u16::from(self.is_last) << 10 | index;
        let named: &[u8] = if self.names_conversation() { &self.conversation } else { &[] };
        let mut length = 0;
        for part in [&head.to_be_bytes()[..], &[self.sequence], named, self.data] {
            piece.get_mut(length..length + part.len())?.copy_from_slice(part);
            length += part.len();
        }
        let check = CRC.checksum(&piece[..length]) ^ u32::from_le_bytes(self.conversation);
        piece.get_mut(length..length + 4)?.copy_from_slice(&check.to_le_bytes());
        Some(length + 4)
    }
}

/// Whether `bitmap` has the bit at `index`. The lowest bit of a byte comes first.
pub(super) fn has_bit(bitmap: &[u8], index: usize) -> bool {
    bitmap.get(index / 8).is_some_and(|byte| byte >> (index % 8) & 1 == 1)
}

/// Cuts data into packets.
pub(in crate::link) struct Cutter<'a> {
    /// With all of the data.
    whole: Packet<'a>,
    room: usize,
    count: usize,
    next: usize,
    /// Unless all are wanted: the index that a bitmap of the wanted ones begins with, and the bitmap.
    wanted: Option<(usize, &'a [u8])>,
}

impl<'a> Cutter<'a> {
    pub(super) fn all(whole: Packet<'a>, size: usize) -> Self {
        let room = whole.room(size.min(PIECE_BYTES));
        Self { whole, room, count: whole.data.len().div_ceil(room).max(1), next: 0, wanted: None }
    }

    pub(super) fn only_last(self) -> Self {
        Self { next: self.count - 1, ..self }
    }

    pub(super) fn only(self, first: usize, bitmap: &'a [u8]) -> Self {
        Self { next: first, wanted: Some((first, bitmap)), ..self }
    }

    /// Writes the next packet into `piece`, and returns its length.
    pub(in crate::link) fn next(&mut self, piece: &mut [u8]) -> Option<usize> {
        let is_wanted =
            |index: &usize| self.wanted.is_none_or(|(first, bits)| has_bit(bits, index - first));
        let index = (self.next..self.count).find(is_wanted)?;
        self.next = index + 1;
        let data = self.whole.data.chunks(self.room).nth(index).unwrap_or_default();
        let (index, is_last) = (self.whole.index + index, self.next == self.count);
        Packet { index, is_last, data, ..self.whole }.write(piece)
    }
}
