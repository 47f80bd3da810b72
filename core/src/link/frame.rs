//! Frames: a version, a header, a payload and a CRC-32, COBS-encoded between two zero bytes.

use crc::{CRC_32_ISO_HDLC, Crc};
use serde::{Deserialize, Serialize};

use crate::error::Error;
use crate::protocol::messages::{MAX_CALL_BYTES, MAX_MESSAGE_BYTES};

const FRAME_VERSION: u8 = 1;
pub(super) const HEAD_BYTES: usize = 7;
pub(super) static CRC: Crc<u32> = Crc::<u32>::new(&CRC_32_ISO_HDLC);

/// The longest frame, without its two zero bytes.
pub const MAX_FRAME_BYTES: usize = frame_bytes(MAX_MESSAGE_BYTES);

/// The longest frame that a querier sends.
pub const MAX_CALL_FRAME_BYTES: usize = frame_bytes(MAX_CALL_BYTES);

/// The buffer that receives any frame with a message of up to `message_bytes`.
pub const fn frame_bytes(message_bytes: usize) -> usize {
    cobs::max_encoding_length(HEAD_BYTES + message_bytes + 4) + 1
}

crate::numbered!(
    /// What a frame carries.
    #[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
    #[cfg_attr(feature = "defmt", derive(defmt::Format))]
    #[non_exhaustive]
    pub enum Kind {
        /// A querier's message.
        Query = 0,
        /// An owner's message to its device.
        Owner = 1,
        /// The reply to the call with the same conversation and sequence number.
        Reply = 2,
        /// In place of a reply: the conversation is over. The payload is an [`Abort`].
        Abort = 3,
        /// Something arrived damaged; the caller need not wait before it sends again.
        Again = 4,
        /// A relay asks for the [`Standing`](super::Standing) of the query on this link.
        Standing = 5,
    }
);

crate::numbered_errors!(
    /// Why the callee ends a conversation. Anyone on the link could have sent this.
    #[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, thiserror::Error)]
    #[non_exhaustive]
    pub enum Abort {
        /// The conversation is not the callee's current one.
        #[error("the peer has restarted or moved on to another caller; try again")]
        Unknown = 0,
        /// The message was malformed or failed authentication.
        #[error("the peer could not read our message")]
        Rejected = 1,
        /// The callee does not play the role that the call needs.
        #[error("the peer is not set up as a publisher")]
        NotServing = 2,
        /// The callee is in the middle of something else.
        #[error("the peer is busy; try again")]
        Busy = 3,
        /// The callee has no working random source.
        #[error("the device refuses to run, since its random source failed")]
        NoEntropy = 4,
        /// The callee cannot read its storage.
        #[error(
            "the device's storage is damaged or from a newer release; flash that release, or erase the device"
        )]
        Storage = 5,
        /// The callee's arithmetic failed [`self_test`](crate::self_test()).
        #[error(
            "the device refuses to run, since its arithmetic failed the self-test; flash it again, or build its firmware with another compiler"
        )]
        SelfTest = 6,
    }
);

impl Abort {
    /// Reads the payload of a frame. A reason from a later release reads as [`Abort::Rejected`].
    pub(super) fn from_payload(payload: &[u8]) -> Self {
        postcard::from_bytes(payload).unwrap_or(Self::Rejected)
    }
}

/// What a publisher tells a querier whose message it could not take.
impl From<Error> for Abort {
    fn from(error: Error) -> Self {
        if error == Error::Superseded { Self::Unknown } else { Self::Rejected }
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
    pub(super) fn to_bytes(self) -> [u8; HEAD_BYTES] {
        let [a, b, c, d] = self.conversation;
        [FRAME_VERSION, self.kind as u8, a, b, c, d, self.sequence]
    }

    /// The header of an [`Kind::Again`] frame, which belongs to no conversation.
    pub const AGAIN: Self = Self { kind: Kind::Again, conversation: [0; 4], sequence: 0 };

    /// The header of another kind of frame at the same place, such as the reply.
    #[must_use]
    pub fn with_kind(self, kind: Kind) -> Self {
        Self { kind, ..self }
    }

    /// Whether `other` has the same place in the same conversation.
    pub(super) fn is_beside(self, other: Self) -> bool {
        other.with_kind(self.kind) == self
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
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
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

pub(super) fn decode(encoded: &mut [u8]) -> Result<Frame<'_>, Damaged> {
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
