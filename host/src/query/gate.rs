//! Telling from outside the channel whether a querier has passed the gate.
//!
//! Anyone can open a connection, so only one that has shown a key is worth waiting for. A relay
//! cannot read the messages, but the order and the lengths of the replies show it.

use plqp_core::link::Abort;

/// The longest sealed refusal: a tag, two numbers and a varint. Every other reply is longer.
const REFUSAL_BYTES: usize = 16 + 2 + 5;
/// Less than the encapsulation for one leaf, which has a seed and three points.
const ENCAPSULATION_BYTES: usize = 32 + 96 + 96 + 48;

/// How far a query has got.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) enum Progress {
    /// It has been refused or aborted, or has not begun.
    #[default]
    Over,
    Welcomed,
    /// The second reply may have been the encapsulation, which anyone gets, once.
    AtGate,
    /// The querier has passed the gate, and the budget has paid for its answer.
    Charged,
}

impl Progress {
    /// Takes the publisher's reply to a call, which began a query if `first`.
    pub(super) fn note(&mut self, first: bool, reply: &Result<Vec<u8>, Abort>) {
        *self = match (*self, reply.as_ref().map_or(0, Vec::len)) {
            (_, ..=REFUSAL_BYTES) => Self::Over,
            _ if first => Self::Welcomed,
            (Self::Over, _) => Self::Over,
            (Self::Welcomed, ENCAPSULATION_BYTES..) => Self::AtGate,
            _ => Self::Charged,
        };
    }

    pub(super) fn is_charged(self) -> bool {
        self == Self::Charged
    }
}
