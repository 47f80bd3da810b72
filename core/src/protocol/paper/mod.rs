//! The algorithms as Li and Jung published them. **They leak the publisher's position**: use them
//! to measure and to compare, never to protect anyone. `docs/internals/paper-profile.md` lists the
//! flaws.
//!
//! A query is the handshake, one request and one reply. The profile has its own authority and keys,
//! and a peer of the other profile is refused in the handshake. Like `hazmat`, this module is
//! outside the compatibility promise.

mod abe;
mod arithmetic;
mod keys;
mod publisher;
mod querier;
#[cfg(test)]
mod tests;

use serde::{Deserialize, Serialize};

pub use self::arithmetic::{CIPHERTEXT_BYTES, PaillierKey, Plaintext};
pub use self::keys::{AttributeKey, Authority, AuthorityKey, IssueError};
pub use self::publisher::{Publisher, Serving};
pub use self::querier::{Asking, Connecting, Offer, Opened, Querier};
use crate::date::Date;
use crate::error::Refusal;
use crate::policy::Policy;
use crate::protocol::answer::{Distance, Level};
use crate::protocol::messages::Bytes;

/// The most leaves in a policy. Two nested ciphertexts of this size fill a message.
pub const MAX_LEAVES: usize = 30;

/// Whether `policy` has at most [`MAX_LEAVES`] leaves today.
pub fn fits(policy: &Policy<'_>, today: Option<Date>) -> bool {
    policy.expand(today).is_none_or(|tree| tree.leaves.len() <= MAX_LEAVES)
}

/// How many Paillier ciphertexts a request holds: E(1), E(|y|²), E(−2yᵢ) for each i, and at level 2
/// E(τ²).
pub fn request_ciphertexts(level: Level) -> usize {
    match level {
        Level::One | Level::Three => 5,
        Level::Two => 6,
        Level::Four => 0,
    }
}

/// The querier's message. Its ciphertexts follow as the body.
#[derive(Serialize, Deserialize)]
struct Request<'a> {
    rule: u8,
    #[serde(borrow)]
    modulus: Option<Bytes<'a, 128>>,
}

/// The publisher's message. Unless it refuses, CP-ABE ciphertexts follow as the body.
#[derive(Serialize, Deserialize)]
enum Reply {
    Refused(Refusal),
    /// Around Paillier ciphertexts: two at levels 1 and 2, and one at level 3.
    Nested {
        precision_m: u32,
        radius: Option<Distance>,
    },
    /// Around the position.
    Position {
        precision_m: u32,
    },
    /// Around the padded name of the zone.
    Zone {
        precision_m: u32,
    },
}
