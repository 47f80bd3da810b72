//! Known answers for each primitive, since a compiler can get the arithmetic wrong without a sign.
//!
//! A check draws its operands from a seeded generator and hashes its results, so it costs a few
//! calls and one number in flash. It calls only what the build's roles call anyway.

mod checks;
#[cfg(feature = "hardened")]
mod paillier;
#[cfg(all(test, feature = "publisher", feature = "querier"))]
mod tests;

use chacha20::ChaCha20Rng;
use rand_core::{Rng, SeedableRng};

use crate::crypto::hash::hash;
use crate::progress::tick;

/// The part of the arithmetic that gave a wrong answer in [`self_test`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[error("this build computes wrong results ({self:?}); build it with another compiler")]
#[non_exhaustive]
pub enum SelfTestError {
    /// SHA-256.
    Hash,
    /// ChaCha20, as the generator or with Poly1305.
    Cipher,
    /// The floating point that turns a position into coordinates.
    Geometry,
    /// X25519.
    X25519,
    /// ristretto255.
    Ristretto,
    /// The scalars of BLS12-381, or their recoding into digits.
    Scalars,
    /// The groups of BLS12-381, their fields, or hashing to G1.
    Groups,
    /// The pairing.
    Pairing,
    /// Paillier's arithmetic.
    Paillier,
}

type Check = fn(&mut Trial);

/// Each check rests only on those above it. `tests.rs` derives the digests from other code.
const CHECKS: &[(SelfTestError, Check, u64)] = &[
    (SelfTestError::Hash, checks::hash, 0xac56_7ea8_42f0_2ffe),
    (SelfTestError::Cipher, checks::cipher, 0x029e_e72c_18a6_674b),
    (SelfTestError::Geometry, checks::geometry, 0x667a_8a4f_a176_de9e),
    (SelfTestError::X25519, checks::key_exchange, 0x1866_423e_e80d_cee1),
    (SelfTestError::Ristretto, checks::ristretto, 0xeaa1_607e_0a18_8e65),
    #[cfg(feature = "querier-role")]
    (SelfTestError::Ristretto, checks::ristretto_comb, 0x84ff_c321_fb2b_3734),
    (SelfTestError::Scalars, checks::scalars, 0xeeba_bffb_d054_05fd),
    (SelfTestError::Groups, checks::groups, 0xfa52_9f3b_c311_7168),
    #[cfg(any(feature = "querier-role", not(feature = "publisher-role")))]
    (SelfTestError::Pairing, checks::pairing, 0xd085_f5ef_ac70_d011),
    #[cfg(all(feature = "hardened", feature = "publisher-role"))]
    (SelfTestError::Paillier, paillier::public, 0x87df_7cce_2077_ef46),
    #[cfg(all(feature = "hardened", feature = "querier-role"))]
    (SelfTestError::Paillier, paillier::secret, 0xb02b_96e7_2098_05c0),
];

/// Checks each primitive that this build's roles use against known answers. Call it once after each
/// reset, before you make or use a key, and stop if it fails: a miscompiled build can make keys that
/// look valid and are wrong.
///
/// It takes less time and less stack than a first query, and calls the [hook](crate::progress).
#[inline(never)]
pub fn self_test() -> Result<(), SelfTestError> {
    CHECKS
        .iter()
        .try_for_each(|&(part, check, known)| (run(check) == known).then_some(()).ok_or(part))
}

fn run(check: Check) -> u64 {
    let mut trial = Trial { rng: ChaCha20Rng::from_seed([0; 32]), digest: [0; 32] };
    check(&mut trial);
    u64::from_be_bytes(trial.digest.as_chunks().0[0])
}

/// One check's source of operands, and the digest of its results so far.
struct Trial {
    rng: ChaCha20Rng,
    digest: [u8; 32],
}

impl Trial {
    fn draw<const N: usize>(&mut self) -> [u8; N] {
        let mut bytes = [0; N];
        self.fill(&mut bytes);
        bytes
    }

    /// One copy serves every length, to spare flash.
    #[inline(never)]
    fn fill(&mut self, bytes: &mut [u8]) {
        self.rng.fill_bytes(bytes);
    }

    #[inline(never)]
    fn note(&mut self, result: &[u8]) {
        tick();
        self.digest = hash("self-test", &[&self.digest, result]);
    }
}
