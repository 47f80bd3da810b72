//! Frames: a version, a header, a payload and a CRC-32, COBS-encoded between two zero bytes.

use crc::{CRC_32_ISO_HDLC, Crc};
use serde::{Deserialize, Serialize};

use crate::protocol::wire::MAX_MESSAGE_BYTES;

const FRAME_VERSION: u8 = 1;
const HEAD_BYTES: usize = 7;
static CRC: Crc<u32> = Crc::<u32>::new(&CRC_32_ISO_HDLC);

/// The longest frame, without its two zero bytes.
pub const MAX_FRAME_BYTES: usize =
    cobs::max_encoding_length(HEAD_BYTES + MAX_MESSAGE_BYTES + 4) + 1;

/// What a frame carries.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub enum Kind {
    /// A querier's message.
    Query,
    /// An owner's message to its device.
    Owner,
    /// The reply to the call with the same conversation and sequence number.
    Reply,
    /// In place of a reply: the conversation is over. The payload is an [`Abort`].
    Abort,
    /// Something arrived damaged; the caller need not wait before it sends again.
    Again,
}

/// Why the callee ends a conversation. Anyone on the link could have sent this.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, thiserror::Error)]
#[non_exhaustive]
pub enum Abort {
    /// The conversation is not the callee's current one.
    #[error("the peer has restarted or moved on to another caller; try again")]
    Unknown,
    /// The message was malformed or failed authentication.
    #[error("the peer could not read our message")]
    Rejected,
    /// The callee does not play the role that the call needs.
    #[error("the peer is not set up as a publisher")]
    NotServing,
    /// The callee is in the middle of something else.
    #[error("the peer is busy; try again")]
    Busy,
    /// The callee has no working random source.
    #[error("the device refuses to run, since its random source failed")]
    NoEntropy,
    /// The callee cannot read its storage.
    #[error(
        "the device's storage is damaged or from a newer release; flash that release, or erase the device"
    )]
    Storage,
}

impl Abort {
    /// The payload of its frame.
    pub fn to_payload(self) -> [u8; 1] {
        [self as u8]
    }

    /// Reads the payload of a frame. A reason from a later release reads as [`Abort::Rejected`].
    pub fn from_payload(payload: &[u8]) -> Self {
        postcard::from_bytes(payload).unwrap_or(Self::Rejected)
    }
}

/// Where a frame belongs.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Header {
    /// What it carries.
    pub kind: Kind,
    /// Random for each conversation, so that frames left over from another are ignored.
    pub conversation: [u8; 4],
    /// 0 for a conversation's first call; then 1 to 255, and round again to 1.
    pub sequence: u8,
}

impl Header {
    /// The header of an [`Kind::Again`] frame, which belongs to no conversation.
    pub const AGAIN: Self = Self { kind: Kind::Again, conversation: [0; 4], sequence: 0 };

    /// The header of another kind of frame at the same place, such as the reply.
    #[must_use]
    pub fn with_kind(self, kind: Kind) -> Self {
        Self { kind, ..self }
    }
}

/// A frame that arrived whole.
#[non_exhaustive]
pub struct Frame<'a> {
    /// Where it belongs.
    pub header: Header,
    /// The message.
    pub payload: &'a mut [u8],
    /// How many bytes it took on the link.
    pub link_bytes: usize,
    pub(super) crc: u32,
}

/// Why bytes were not a frame.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Damaged {
    /// Noise, or a frame with bytes lost or changed.
    #[error("a frame arrived damaged")]
    Corrupt,
    /// Longer than [`MAX_FRAME_BYTES`], or with a payload longer than any message.
    #[error("a frame was longer than any message")]
    Oversized,
    /// Whole, but of another version.
    #[error("the peer uses frame version {0}; update the older side")]
    Version(u8),
}

/// Hands `write` the frame in pieces of at most 256 bytes, and returns their total length.
pub fn encode<E>(
    header: Header,
    payload: &[u8],
    mut write: impl FnMut(&[u8]) -> Result<(), E>,
) -> Result<usize, E> {
    let [a, b, c, d] = header.conversation;
    let head: [u8; HEAD_BYTES] = [FRAME_VERSION, header.kind as u8, a, b, c, d, header.sequence];
    let mut digest = CRC.digest();
    digest.update(&head);
    digest.update(payload);
    let crc = digest.finalize().to_le_bytes();

    // The `cobs` crate encodes into a whole buffer only, which would cost a device another frame's
    // worth of RAM. The leading zero ends whatever noise came before.
    write(&[0])?;
    let (mut block, mut length, mut total) = ([0; 256], 1, 1);
    for &byte in head.iter().chain(payload).chain(&crc) {
        if byte != 0 {
            block[length] = byte;
            length += 1;
        }
        if byte == 0 || length == 255 {
            block[0] = length as u8;
            write(&block[..length])?;
            (total, length) = (total + length, 1);
        }
    }
    (block[0], block[length]) = (length as u8, 0);
    write(&block[..=length])?;
    Ok(total + length + 1)
}

/// Finds frames in a stream of bytes.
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
        if byte == 0 {
            let length = core::mem::take(&mut self.length);
            return (length > 0).then(|| decode(&mut self.buffer[..length]));
        }
        let Some(slot) = self.buffer.get_mut(self.length) else {
            self.length = 0;
            return Some(Err(Damaged::Oversized));
        };
        *slot = byte;
        self.length += 1;
        None
    }
}

fn decode(encoded: &mut [u8]) -> Result<Frame<'_>, Damaged> {
    let link_bytes = encoded.len() + 2;
    let length = cobs::decode_in_place(encoded).map_err(|_| Damaged::Corrupt)?;
    let (body, crc) = encoded[..length].split_last_chunk_mut().ok_or(Damaged::Corrupt)?;
    let crc = u32::from_le_bytes(*crc);
    if CRC.checksum(body) != crc {
        return Err(Damaged::Corrupt);
    }
    let (head, payload) = body.split_first_chunk_mut::<HEAD_BYTES>().ok_or(Damaged::Corrupt)?;
    if head[0] != FRAME_VERSION {
        return Err(Damaged::Version(head[0]));
    }
    // Zeros encode more tightly than the worst case that the buffer allows for.
    if payload.len() > MAX_MESSAGE_BYTES {
        return Err(Damaged::Oversized);
    }
    let header = postcard::from_bytes(&head[1..]).map_err(|_| Damaged::Corrupt)?;
    Ok(Frame { header, payload, link_bytes, crc })
}
