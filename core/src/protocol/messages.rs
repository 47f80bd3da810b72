//! The messages that every profile has: those of the gate, and the answers at level 4.
//!
//! A message is its number, its fields, and for some a body that is written and read in place.
//! `docs/internals/protocol.md` gives each byte. Numbers behind the gate have a fixed width, so
//! that a message's length does not show them.

use serde::{Deserialize, Deserializer, Serialize, Serializer, de};

use crate::crypto::channel::Channel;
use crate::crypto::hash::hash;
use crate::error::{Error, Refusal};
use crate::measure::{Phase, Stopwatch};
use crate::protocol::answer::ZoneName;

/// A buffer of this size holds any message. The largest is the encapsulation for 64 leaves of one
/// attribute; a query with ten distinct attributes needs under 2,600 bytes.
pub const MAX_MESSAGE_BYTES: usize = 9_420;

/// A buffer of this size holds any message from a querier, whatever the policy.
pub const MAX_CALL_BYTES: usize = 1_504;

/// A message after the handshake.
pub(crate) trait Message: Serialize {
    /// Its first byte. A released number never changes.
    const NUMBER: u8;
}

/// Gives messages their numbers.
macro_rules! numbers {
    ($($message:ty = $number:literal),+) => {$(
        impl $crate::protocol::messages::Message for $message {
            const NUMBER: u8 = $number;
        }
    )+};
}
pub(crate) use numbers;

// From the querier, then from the publisher. The numbers between belong to the profiles.
numbers!(Choose = 0, Prove = 1);
numbers!(Refusal = 0, Encapsulation = 1, Place = 5, Zone = 6);

/// An opened message that has not been decoded yet.
#[derive(Clone, Copy)]
pub(crate) struct Received<'m>(pub(crate) &'m [u8]);

impl<'m> Received<'m> {
    pub(crate) fn is<M: Message>(self) -> bool {
        self.0.first() == Some(&M::NUMBER)
    }

    /// The message, which must be an `M`, and the body that follows it.
    pub(crate) fn with_body<M: Message + Deserialize<'m>>(self) -> Result<(M, &'m [u8]), Error> {
        let fields = self.0.strip_prefix(&[M::NUMBER]).ok_or(Error::Malformed)?;
        postcard::take_from_bytes(fields).map_err(|_| Error::Malformed)
    }

    /// The message, which must be an `M` and nothing more.
    pub(crate) fn whole<M: Message + Deserialize<'m>>(self) -> Result<M, Error> {
        let (message, []) = self.with_body()? else { return Err(Error::Malformed) };
        Ok(message)
    }
}

/// Shows that the querier has the encapsulated secret, on this connection and for this rule.
pub fn gate_proof(secret: &[u8; 32], channel: &Channel, rule: u8) -> [u8; 16] {
    hash("gate", &[secret, channel.transcript(), &[rule]])
}

/// A byte string that must have `N` bytes, read in place.
#[derive(Clone, Copy)]
pub struct Bytes<'a, const N: usize>(pub &'a [u8; N]);

impl<const N: usize> Serialize for Bytes<'_, N> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.serialize_bytes(self.0)
    }
}

impl<'de: 'a, 'a, const N: usize> Deserialize<'de> for Bytes<'a, N> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let bytes = <&[u8]>::deserialize(deserializer)?;
        bytes.try_into().map(Self).map_err(|_| de::Error::custom("wrong length"))
    }
}

/// Asks for a rule's encapsulation.
#[derive(Serialize, Deserialize)]
pub(crate) struct Choose {
    /// An index into the offer.
    pub(crate) rule: u8,
}

/// Asks to pass the gate, after the encapsulation or straight away with a cached secret. The body
/// is the profile's.
#[derive(Serialize, Deserialize)]
pub(crate) struct Prove {
    /// An index into the offer.
    pub(crate) rule: u8,
    /// See [`gate_proof`].
    pub(crate) proof: [u8; 16],
}

/// The encapsulation follows as the body.
#[derive(Serialize, Deserialize)]
pub(crate) struct Encapsulation;

/// The answer at level 4, as a position.
#[derive(Serialize, Deserialize)]
pub(crate) struct Place {
    #[serde(with = "postcard::fixint::le")]
    pub(crate) precision_m: u32,
    /// Latitude and longitude.
    pub(crate) position: [u8; 8],
}

/// The answer at level 4, as a zone.
#[derive(Serialize, Deserialize)]
pub(crate) struct Zone {
    #[serde(with = "postcard::fixint::le")]
    pub(crate) precision_m: u32,
    pub(crate) name: ZoneName,
}

/// Where a step's message goes.
pub(crate) struct Outbox<'a> {
    pub(crate) channel: &'a mut Channel,
    pub(crate) output: &'a mut [u8],
}

impl Outbox<'_> {
    /// Seals `message` and returns its length.
    pub(crate) fn send(
        &mut self,
        watch: &mut Stopwatch,
        message: &impl Message,
    ) -> Result<usize, Error> {
        self.send_with_body(watch, message, 0, &mut |_| ())
    }

    /// Seals `message` and a body that `fill` makes in place, in the current phase.
    pub(crate) fn send_with_body<M: Message>(
        &mut self,
        watch: &mut Stopwatch,
        message: &M,
        body_bytes: usize,
        fill: &mut dyn FnMut(&mut [u8]),
    ) -> Result<usize, Error> {
        let fill = |body: &mut [u8]| {
            fill(body);
            watch.enter(Phase::Channel);
        };
        self.channel.send_with_body(&(M::NUMBER, message), body_bytes, fill, self.output)
    }
}
