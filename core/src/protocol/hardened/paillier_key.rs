//! The querier's Paillier key, as its user sees it.

use rand_core::CryptoRng;
use zeroize::Zeroizing;

use crate::crypto::paillier::SecretKey;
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

    /// Reads the stored form.
    pub fn from_bytes(bytes: &[u8]) -> Result<Self, FormatError> {
        SecretKey::from_bytes(stored::PAILLIER_KEY.array(bytes)?)
            .map(Self)
            .ok_or(FormatError::Damaged)
    }

    /// The stored form.
    pub fn to_bytes(&self) -> Zeroizing<[u8; Self::BYTES]> {
        Zeroizing::new(stored::PAILLIER_KEY.join(&[&*self.0.to_bytes()]))
    }
}
