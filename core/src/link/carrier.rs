//! What an endpoint asks of the layer below it.

use core::ops::Range;

use super::conversations::Conversations;
use super::frame::{Damaged, Header};
use super::outgoing::Outgoing;

/// How messages cross a link: [`Stream`](super::Stream) or [`Packets`](super::Packets).
pub trait Carrier: Carry {}

impl<C: Carry> Carrier for C {}

/// The methods of a [`Carrier`], which only an endpoint calls.
pub trait Carry {
    /// Whether a retry costs a whole message, so that each should wait longer than the last.
    const BACKS_OFF: bool;

    /// Takes bytes off the front of `input` until they amount to something. An empty `input` says
    /// that none are waiting.
    fn take(
        &mut self,
        input: &mut &[u8],
        buffer: &mut [u8],
        known: &Conversations,
        now_ms: u64,
    ) -> Option<Arrival>;

    /// The pieces for `part` of a message.
    fn cut<'m>(&'m mut self, header: Header, message: &'m [u8], part: Part) -> Outgoing<'m>;

    /// Notes that the caller is done with the conversation whose last call had `header`.
    fn part_from(&mut self, _header: Header) {}

    /// Whether [`Self::own_word`] has something.
    fn has_word(&self) -> bool;

    /// What the carrier itself has to tell the other end's carrier.
    fn own_word(&mut self) -> Outgoing<'_>;

    /// When silence next needs a call of [`Self::take`].
    fn alarm_ms(&self) -> Option<u64>;

    /// Until when a message may still be flowing in.
    fn flowing_until_ms(&self) -> u64 {
        0
    }

    /// How long `bytes` take to cross, if the link goes on sending after a write has returned.
    fn crossing_ms(&self, _bytes: usize) -> u64 {
        0
    }
}

/// How much of a message is due. A later variant covers the earlier ones.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Part {
    /// Enough for the other end to get the message, if it lacks it.
    Again,
    /// What the other end has asked for.
    Missing,
    Whole,
}

/// What came over the link.
pub enum Arrival {
    /// A whole message, at `payload` in the buffer.
    Message {
        header: Header,
        payload: Range<usize>,
        crc: u32,
        link_bytes: usize,
    },
    /// More of a message.
    Progress(Header),
    /// The other end lacks this part of the message with this header.
    Wanted(Header, Part),
    /// The caller is done with the conversation.
    Parted(Header),
    /// Our own bytes, as a terminal shows them.
    Echo,
    Damage(Damaged),
}
