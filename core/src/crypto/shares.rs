//! Additive shares of the squared distance, from one Paillier ciphertext each way.
//!
//! With W = 2¹²⁸, the querier encrypts y₁ + y₂W + y₃W² and the publisher multiplies it by
//! x₃ + x₂W + x₁W², which puts x·y in the slot at W², and adds a mask m. The slot below holds under
//! 2⁵⁰ of its 2¹²⁸, so a carry out of it has probability below 2⁻⁷⁸. The publisher also adds
//! 2³⁰⁴ρ to its factor, as blinding. That changes only bits above the 48 that the shares use.

use zeroize::{DefaultIsZeroes, Zeroizing};

use crate::crypto::hash::{expand, hash};
use crate::geo::Point;

/// A number modulo 2⁴⁹: wide enough for d² − τ² and its sign.
#[derive(Clone, Copy, Default)]
pub(crate) struct Share(u64);

impl DefaultIsZeroes for Share {}

impl Share {
    pub(crate) fn new(bits: u64) -> Self {
        Self(bits & ((1 << 49) - 1))
    }

    pub(crate) fn bits(self) -> u64 {
        self.0
    }

    pub(crate) fn from_bytes(bytes: [u8; 7]) -> Self {
        let mut wide = [0; 8];
        wide[..7].copy_from_slice(&bytes);
        Self::new(u64::from_le_bytes(wide))
    }

    pub(crate) fn to_bytes(self) -> [u8; 7] {
        core::array::from_fn(|i| self.0.to_le_bytes()[i])
    }

    /// The publisher's share: |x|² + 2(m ≫ 256) − τ².
    pub(crate) fn of_publisher(x: &Point, mask: &[u8; 256], radius_squared: u64) -> Self {
        Self::new(norm_squared(x).wrapping_add(slot(mask) << 1).wrapping_sub(radius_squared))
    }

    /// The querier's share: |y|² − 2(z ≫ 256) − τ².
    pub(crate) fn of_querier(y: &Point, decrypted: &[u8; 256], radius_squared: u64) -> Self {
        Self::new(norm_squared(y).wrapping_sub(slot(decrypted) << 1).wrapping_sub(radius_squared))
    }
}

/// The querier's plaintext, big-endian.
pub(crate) fn pack(y: &Point) -> Zeroizing<[u8; 256]> {
    let mut plaintext = Zeroizing::new([0; 256]);
    for (slot, coordinate) in plaintext.rchunks_exact_mut(16).zip(y.0) {
        slot[12..].copy_from_slice(&coordinate.to_be_bytes());
    }
    plaintext
}

/// The low 64 bits of the slot at W².
fn slot(number: &[u8; 256]) -> u64 {
    u64::from_be_bytes(core::array::from_fn(|i| number[256 - 32 - 8 + i]))
}

pub(crate) fn norm_squared(point: &Point) -> u64 {
    point.0.iter().fold(0, |sum, &c| sum.wrapping_add(u64::from(c).wrapping_mul(c.into())))
}

/// The number whose n-th root shows that gcd(n, φ(n)) = 1. It is a hash, since the root of a value
/// that the publisher chose would decrypt for it.
pub(crate) fn challenge(modulus: &[u8; 256], transcript: &[u8; 32], nonce: &[u8; 16]) -> [u8; 288] {
    *expand(&hash("challenge", &[modulus, transcript, nonce]), 0)
}
