//! The messages of a hardened query, for whoever writes them by hand to see what the other side does
//! with a dishonest one. The two enums follow `docs/internals/protocol.md`, apart from the roles'
//! own code.

use serde::{Deserialize, Serialize};
use zeroize::Zeroizing;

use crate::crypto::abe::{self, Binding};
use crate::crypto::channel::Channel;
use crate::crypto::compare::DIGITS;
use crate::crypto::hash::{Fresh, hash};
pub use crate::protocol::greeting::{Offer, hello, read_welcome, welcome};
pub use crate::protocol::hardened::messages::{Modulus, Terms, token_proof};
pub use crate::protocol::messages::{Bytes, gate_proof};
use crate::{AttributeKey, Date, Error, Policy, PublicKey, Refusal, ZoneName};
pub use crate::{PROTOCOL_VERSION, Profile};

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

/// The secret in a publisher's encapsulation under `policy`. The check's coefficients come from
/// `key`, where a querier's are fresh, so the time that this takes can tell one key from another.
pub fn decapsulate(
    key: &AttributeKey<'_>,
    policy: &Policy<'_>,
    today: Option<Date>,
    publisher: &PublicKey,
    encapsulation: &[u8],
) -> Result<Zeroizing<[u8; 32]>, Error> {
    let tree = &policy.expand(today).ok_or(Error::Refused(Refusal::NoDate))?;
    let binding = &Binding::new(tree, publisher, key.authority());
    let secret = &Fresh::assumed(hash("key", &[key.as_bytes()]));
    abe::decapsulate(key, tree, binding, encapsulation, secret)
}

/// The number whose n-th root the publisher wants.
pub fn challenge(modulus: &[u8; 256], channel: &Channel, nonce: &[u8; 16]) -> [u8; 288] {
    crate::crypto::shares::challenge(modulus, channel.transcript(), nonce)
}
