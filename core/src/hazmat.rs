//! The inner parts, for this project's tests, benchmarks and audit. They are easy to misuse, and
//! outside the promise of compatibility.

pub use crate::geo::{Point, chord_squared, surface_m};

/// A cheating querier's question: from any `point`, on the Earth or off it, and with `shift` taken
/// off its share of the squared distance.
pub fn cheating_question(point: Point, shift: u64) -> crate::Question {
    let mut question = crate::Question::new();
    (question.point, question.shift) = (Some(point.0), shift);
    question
}

/// The south-west and north-east corners of the cell of `grid` that holds `position`.
pub fn cell_corners(grid: crate::Grid, position: crate::Position) -> [crate::Position; 2] {
    grid.corners(position)
}

pub mod curve {
    //! BLS12-381 in constant time: the groups, their encodings, hashing to G1 and the pairing.

    pub use crate::crypto::curve::*;
}

pub mod curve25519 {
    //! X25519 and ristretto255 in constant time.

    pub use crate::crypto::curve25519::*;
}

pub mod paillier {
    //! Paillier encryption with a 2048-bit modulus.

    pub use crate::crypto::paillier::*;
}

pub mod wire {
    //! The messages of a query, for whoever writes them by hand to see what the other side does
    //! with a dishonest one.

    use zeroize::Zeroizing;

    use crate::crypto::abe::{self, Binding};
    use crate::crypto::channel::Channel;
    pub use crate::protocol::wire::*;
    use crate::{AttributeKey, Date, Error, Policy, PublicKey, Refusal};

    /// The secret in a publisher's encapsulation under `policy`.
    pub fn decapsulate(
        key: &AttributeKey<'_>,
        policy: &Policy<'_>,
        today: Option<Date>,
        publisher: &PublicKey,
        encapsulation: &[u8],
    ) -> Result<Zeroizing<[u8; 32]>, Error> {
        let tree = &policy.expand(today).ok_or(Error::Refused(Refusal::NoDate))?;
        abe::decapsulate(key, tree, &Binding::new(tree, publisher, key.authority()), encapsulation)
    }

    /// The number whose n-th root the publisher wants.
    pub fn challenge(modulus: &[u8; 256], channel: &Channel, nonce: &[u8; 16]) -> [u8; 288] {
        crate::crypto::shares::challenge(modulus, channel.transcript(), nonce)
    }
}
