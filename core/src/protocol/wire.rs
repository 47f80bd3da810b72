//! The messages of a query. docs/protocol.md gives each byte. Numbers behind the gate have a fixed
//! width, so that a message's length does not show them.

use heapless::Vec;
use serde::{Deserialize, Deserializer, Serialize, Serializer, de};

use crate::crypto::abe::AuthorityId;
use crate::crypto::channel::{Channel, Handshake, Identity, Pattern};
use crate::crypto::compare::DIGITS;
use crate::crypto::hash::hash;
use crate::date::Date;
use crate::error::{Error, Refusal};
use crate::protocol::answer::{Distance, Level, ZoneName};

/// The version of the protocol, in the first byte of a query.
pub const PROTOCOL_VERSION: u8 = 1;

/// A buffer of this size holds any message. The largest is the encapsulation for 64 leaves of one
/// attribute; a query with ten distinct attributes needs under 2,600 bytes.
pub const MAX_MESSAGE_BYTES: usize = 9_400;

/// The set of algorithms, in the second byte of a query. Each side has one and takes no other.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Profile {
    /// The product.
    Hardened = 0,
    /// The algorithms as Li and Jung published them, which leak.
    Paper = 1,
}

/// The first byte of the publisher's first message, when a handshake follows and not a refusal.
const WELCOME: u8 = 0;

fn prologue(profile: Profile) -> [u8; 6] {
    [b'p', b'l', b'q', b'p', PROTOCOL_VERSION, profile as u8]
}

/// Writes the querier's first message.
pub fn hello(
    profile: Profile,
    rng: &mut impl rand_core::CryptoRng,
    output: &mut [u8],
) -> Result<(Handshake, usize), Error> {
    let (head, rest) = output.split_first_chunk_mut().ok_or(Error::BufferTooSmall)?;
    *head = [PROTOCOL_VERSION, profile as u8];
    let mut handshake = Handshake::initiator(None, &prologue(profile), rng);
    let length = 2 + handshake.write(rest)?;
    Ok((handshake, length))
}

/// Answers a hello with the handshake and the sealed `offer`, or with a refusal in the clear.
/// Returns the length written too.
pub fn welcome(
    profile: Profile,
    identity: &Identity,
    offer: &Offer<'_>,
    rng: &mut impl rand_core::CryptoRng,
    hello: &mut [u8],
    output: &mut [u8],
) -> Result<(Result<Channel, Refusal>, usize), Error> {
    let refusal = match hello {
        [PROTOCOL_VERSION, theirs, rest @ ..] if *theirs == profile as u8 => {
            let mut handshake =
                Handshake::responder(Pattern::Nx, identity, &prologue(profile), rng);
            if !handshake.read(rest)?.is_empty() {
                return Err(Error::Malformed);
            }
            let (first, rest) = output.split_first_mut().ok_or(Error::BufferTooSmall)?;
            *first = WELCOME;
            let length = handshake.write(rest)?;
            let mut channel = handshake.finish()?;
            let sealed = channel.send(offer, &mut rest[length..])?;
            return Ok((Ok(channel), 1 + length + sealed));
        }
        [PROTOCOL_VERSION, _, ..] => Refusal::Profile,
        [_, _, ..] => Refusal::Version(PROTOCOL_VERSION),
        _ => return Err(Error::Malformed),
    };
    let written =
        postcard::to_slice(&(WELCOME + 1, refusal), output).map_err(|_| Error::BufferTooSmall)?;
    Ok((Err(refusal), written.len()))
}

/// Reads the publisher's first message.
pub fn read_welcome(
    mut handshake: Handshake,
    input: &mut [u8],
) -> Result<(Channel, crate::crypto::channel::PublicKey, Offer<'_>), Error> {
    let (&mut first, rest) = input.split_first_mut().ok_or(Error::Malformed)?;
    if first != WELCOME {
        // Anyone could have written this, so it may say no more than that the two do not match.
        return Err(match postcard::from_bytes(rest) {
            Ok(refusal @ (Refusal::Version(_) | Refusal::Profile)) => Error::Refused(refusal),
            _ => Error::Malformed,
        });
    }
    let sealed = handshake.read(rest)?;
    let publisher = handshake.peer().ok_or(Error::Malformed)?;
    let mut channel = handshake.finish()?;
    let offer = channel.receive(sealed)?;
    Ok((channel, publisher, offer))
}

/// Shows that the querier has the encapsulated secret, on this connection and for this rule.
pub fn gate_proof(secret: &[u8; 32], channel: &Channel, rule: u8) -> [u8; 16] {
    hash("gate", &[secret, channel.transcript(), &[rule]])
}

/// Shows that the querier has the token that its modulus earned.
pub fn token_proof(token: &[u8; 16], channel: &Channel) -> [u8; 16] {
    hash("holds token", &[token, channel.transcript()])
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

/// What anyone may read of a publisher.
#[derive(Serialize, Deserialize)]
pub struct Offer<'a> {
    /// Whose keys it accepts.
    pub authority: AuthorityId,
    /// Its date, if it has one and a policy needs it.
    pub today: Option<Date>,
    /// The level and the policy of each rule.
    #[serde(borrow)]
    pub rules: Vec<(Level, &'a str), 16>,
}

/// The querier's messages after the handshake.
#[derive(Serialize, Deserialize)]
pub enum ToPublisher<'a> {
    /// Asks for a rule's encapsulation.
    Choose {
        /// An index into the offer.
        rule: u8,
    },
    /// Asks to pass the gate, after the encapsulation or straight away with a cached secret.
    Prove {
        /// An index into the offer.
        rule: u8,
        /// See [`gate_proof`].
        proof: [u8; 16],
        /// At levels 1 to 3.
        #[serde(borrow)]
        modulus: Option<Modulus<'a>>,
    },
    /// The querier's position, encrypted.
    Encrypted {
        /// The n-th root of the challenge, if there was one.
        root: Option<Bytes<'a, 256>>,
        /// c.
        ciphertext: Bytes<'a, 512>,
    },
    /// The querier's side of the oblivious transfers.
    Choices {
        /// Its share XOR the random choices of the batch.
        corrections: [u8; 7],
        /// The batch, unless it is the one that was deposited.
        batch: Option<Bytes<'a, { 32 * DIGITS }>>,
        /// A batch for next time, which the publisher can work on while idle.
        deposit: Option<Bytes<'a, { 32 * DIGITS }>>,
    },
}

/// The querier's Paillier key.
#[derive(Serialize, Deserialize)]
pub struct Modulus<'a> {
    /// n. Its length is the publisher's to judge.
    pub n: &'a [u8],
    /// See [`token_proof`].
    pub token_proof: Option<[u8; 16]>,
    /// Whether the querier means to come back with this key, so that preparing for it pays.
    pub returning: bool,
}

/// The publisher's messages after the handshake.
#[derive(Serialize, Deserialize)]
pub enum ToQuerier<'a> {
    /// The query is over.
    Refused(Refusal),
    /// The encapsulation follows as the body.
    Encapsulation,
    /// The gate is passed and the budget charged, at levels 1 to 3.
    Terms(Terms),
    /// The masked product.
    Product {
        /// The Paillier reply.
        #[serde(borrow)]
        ciphertext: Bytes<'a, 512>,
        /// For a modulus that has just passed its challenge.
        token: Option<[u8; 16]>,
        /// The publisher's share, at level 3.
        share: Option<[u8; 7]>,
    },
    /// The garbled comparison follows as the body.
    Garbled,
    /// The answer at level 4.
    Position {
        /// See [`crate::Answer::precision_m`].
        #[serde(with = "postcard::fixint::le")]
        precision_m: u32,
        /// Latitude and longitude.
        position: [u8; 8],
    },
    /// The answer at level 4.
    Zone {
        /// See [`crate::Answer::precision_m`].
        #[serde(with = "postcard::fixint::le")]
        precision_m: u32,
        /// The zone.
        name: ZoneName,
    },
}

/// What follows the gate at levels 1 to 3.
#[derive(Serialize, Deserialize)]
pub struct Terms {
    /// See [`crate::Answer::precision_m`].
    #[serde(with = "postcard::fixint::le")]
    pub precision_m: u32,
    /// At level 1.
    pub radius: Option<Distance>,
    /// For the challenge, unless the querier showed a token.
    pub nonce: Option<[u8; 16]>,
    /// The sender's key for oblivious transfer, at levels 1 and 2.
    pub sender_key: Option<[u8; 32]>,
    /// The batch that the publisher holds for this querier.
    pub deposit: Option<[u8; 8]>,
}
