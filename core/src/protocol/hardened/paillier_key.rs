//! The querier's Paillier key, as its user sees it.

use rand_core::CryptoRng;
use zeroize::Zeroizing;

use crate::crypto::paillier::{Primes, SecretKey};
use crate::error::{FormatError, opaque_debug};
use crate::stored;

/// A 2048-bit Paillier key. Making one is slow, so a querier keeps it; while it does, a publisher
/// can tell that its queries come from one querier.
pub struct PaillierKey(pub(crate) SecretKey);
opaque_debug!(PaillierKey);

impl PaillierKey {
    /// The size of the stored form.
    pub const BYTES: usize = 257;

    /// A new key. The time this takes varies widely, with the candidates that are rejected.
    pub fn generate(rng: &mut impl CryptoRng) -> Self {
        Self(SecretKey::generate(rng))
    }

    /// Reads the stored form, of any version.
    pub fn from_bytes(bytes: &[u8]) -> Result<Self, FormatError> {
        let is_version_1 = bytes.first() == Some(&stored::PAILLIER_KEY_OF_TWO_PRIMES.0);
        let primes = if is_version_1 { Primes::Two } else { Primes::Three };
        SecretKey::from_bytes(primes, form(primes).array(bytes)?)
            .map(Self)
            .ok_or(FormatError::Damaged)
    }

    /// The stored form. A key keeps the version that it was made with.
    pub fn to_bytes(&self) -> Zeroizing<[u8; Self::BYTES]> {
        Zeroizing::new(form(self.0.primes()).join(&[&*self.0.to_bytes()]))
    }
}

fn form(primes: Primes) -> stored::Form {
    match primes {
        Primes::Two => stored::PAILLIER_KEY_OF_TWO_PRIMES,
        Primes::Three => stored::PAILLIER_KEY,
    }
}
