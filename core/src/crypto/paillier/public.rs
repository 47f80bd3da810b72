//! What the publisher does with a querier's modulus.
//!
//! A ciphertext is worked on as a [`Pair`] in Montgomery form: their product adds the plaintexts,
//! and a power multiplies one.

use core::fmt;
use core::ops::Range;

use rand_core::CryptoRng;
use zeroize::{Zeroize, Zeroizing};

use super::Noise;
use super::digit::{self, ONE, Wide, ZERO, from_bytes, limbs_for, to_bytes};
use super::gcd::are_coprime_vartime;
use super::power::{SparsePower, pow_n_vartime};
use super::prime::SmallPrimes;
use super::ring::{Pair, Ring};
use super::wiped::Wiped;
use crate::kernel::wide::{Digit, LIMBS, Word};

/// Where a reply's exponent holds the three coordinates, last first, and then the blinding.
static RUNS: [Range<usize>; 4] = [0..24, 128..152, 256..280, 304..384];
const EXPONENT_BYTES: usize = 48;
const BLINDING_BYTES: usize = 10;

/// Why a modulus was refused.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum ModulusError {
    /// The top bit is clear.
    #[error("the Paillier modulus is too short; the querier must make a new key")]
    WrongSize,
    /// The modulus is even.
    #[error("the Paillier modulus is even; the querier must make a new key")]
    Even,
    /// An odd prime below 2¹⁶ divides the modulus.
    #[error("the Paillier modulus has a factor below 65536; the querier must make a new key")]
    SmallFactor,
}

/// Checks that a big-endian modulus is one that a [`Ring`] takes.
pub(crate) fn check_shape(n: &[u8]) -> Result<(), ModulusError> {
    match n {
        [0x80..=0xff, .., last] if last & 1 == 1 => Ok(()),
        [0x80..=0xff, ..] => Err(ModulusError::Even),
        _ => Err(ModulusError::WrongSize),
    }
}

/// A querier's modulus, as the publisher holds it. Only `n` steers branches.
#[derive(Clone, PartialEq, Eq)]
pub struct PublicKey(pub(super) [u8; 256]);

impl PublicKey {
    /// Accepts an odd modulus of exactly 2048 bits.
    pub fn from_bytes(modulus: &[u8; 256]) -> Result<Self, ModulusError> {
        check_shape(modulus).map(|()| Self(*modulus))
    }

    /// Checks that no prime below 2¹⁶ divides `n`.
    #[inline(never)]
    pub fn check_small_factors(&self) -> Result<(), ModulusError> {
        let n = from_bytes::<{ limbs_for(256) }>(&self.0);
        if SmallPrimes::sieve(&mut [0; (1 << 16) / 64]).divide_vartime(&*n) {
            return Err(ModulusError::SmallFactor);
        }
        Ok(())
    }

    /// Whether `root` is below `n` and its `n`-th power is `challenge` modulo `n`.
    #[inline(never)]
    pub fn is_nth_root(&self, challenge: &[u8; 288], root: &[u8; 256]) -> bool {
        let ring = &mut Ring::new(&self.0);
        let mut power = [ZERO];
        let mut expected = [ZERO];
        ring.import_bytes(&mut power, root);
        pow_n_vartime(&mut power, None, ring);
        ring.retrieve(&mut power[0]);
        ring.import_bytes(&mut expected, challenge);
        ring.retrieve(&mut expected[0]);
        let below_n = digit::sub_multiple(&mut *from_bytes::<LIMBS>(root), ring.modulus.n(), 1);
        digit::equal(&power[0], &expected[0]) & below_n == 1
    }

    /// Does the slow part of one reply: `rⁿ` modulo `n²`, for a secret `r` of full size.
    pub fn noise(&self, rng: &mut impl CryptoRng) -> Noise {
        self.noise_dyn(rng)
    }

    // The `dyn` twins keep one copy of the arithmetic, compiled with this crate's settings.
    #[inline(never)]
    fn noise_dyn(&self, rng: &mut dyn CryptoRng) -> Noise {
        let ring = &mut Ring::new(&self.0);
        let mut noise = Noise(Wiped::<Pair>::ZERO);
        // `rⁿ` modulo `n²` depends only on `r` modulo `n`.
        ring.set_random(&mut noise.0[0], 2, rng);
        pow_n_vartime(&mut *noise.0, None, ring);
        noise
    }

    /// Whether `ciphertext` is below `n²` and prime to `n`.
    #[inline(never)]
    pub fn is_unit_vartime(&self, ciphertext: &[u8; 512]) -> bool {
        let ring = &mut Ring::new(&self.0);
        let n = from_bytes::<LIMBS>(&self.0);
        let (c, mut limit): (Wiped<Wide>, Wide) = (from_bytes(ciphertext), [0; _]);
        digit::add_product(&mut limit, &*n, &*n);
        // Dividing by R changes no odd common factor.
        let (low, high) = c.split_at(ring.modulus.radix_limbs());
        let (mut residue, mut chunk): (Digit, Digit) = (ONE, ZERO);
        digit::add_multiple(&mut chunk, low, 1);
        ring.mul_digit(&mut residue, &chunk);
        digit::add_multiple(&mut residue, high, 1);
        c.iter().rev().lt(limit.iter().rev()) && are_coprime_vartime(&n, &residue)
    }

    /// A uniform number below `n`.
    pub fn random_plaintext(&self, rng: &mut impl CryptoRng) -> Zeroizing<[u8; 256]> {
        self.random_plaintext_dyn(rng)
    }

    #[inline(never)]
    fn random_plaintext_dyn(&self, rng: &mut dyn CryptoRng) -> Zeroizing<[u8; 256]> {
        let ring = &mut Ring::new(&self.0);
        let mut plaintext = Wiped::<Digit>::ZERO;
        ring.set_random(&mut plaintext, 1, rng);
        ring.retrieve(&mut plaintext);
        Zeroizing::new(to_bytes(&*plaintext))
    }

    /// `c^(x[2] + x[1] W + x[0] W² + 2³⁰⁴ ρ) E(mask)` with `W = 2¹²⁸`, from the low 24 bits of each
    /// `x`. The blinding `ρ` is 80 fresh bits, which hide `x` from the owner of a bad modulus.
    ///
    /// Without a prepared `noise`, this first draws what [`Self::noise`] would. That gives the same
    /// reply with less work, since the two powers then share their squarings.
    pub fn reply(
        &self,
        c: &[u8; 512],
        x: [u32; 3],
        mask: &[u8; 256],
        noise: Option<Noise>,
        rng: &mut impl CryptoRng,
    ) -> [u8; 512] {
        self.reply_dyn(c, &Zeroizing::new(x), mask, noise.as_ref(), rng)
    }

    #[inline(never)]
    fn reply_dyn(
        &self,
        c: &[u8; 512],
        x: &[u32; 3],
        mask: &[u8; 256],
        noise: Option<&Noise>,
        rng: &mut dyn CryptoRng,
    ) -> [u8; 512] {
        let ring = &mut Ring::new(&self.0);
        let mut reply = Wiped::<Pair>::ZERO;
        if noise.is_none() {
            ring.set_random(&mut reply[0], 2, rng);
        }
        let exponent = blinded_exponent(x, rng);
        match noise {
            Some(noise) => with_power::<8>(c, &*exponent, ring, &mut |power, ring| {
                power.compute(&mut reply, ring);
                ring.mul(&mut *reply, &*noise.0);
            }),
            // The noise has a table too, so this one is smaller.
            None => with_power::<4>(c, &*exponent, ring, &mut |power, ring| {
                pow_n_vartime(&mut *reply, Some(power), ring);
            }),
        }
        let mut bytes = [0; 512];
        ring.export(&mut bytes, &mut reply, mask);
        bytes
    }
}

fn blinded_exponent(
    x: &[u32; 3],
    rng: &mut dyn CryptoRng,
) -> Wiped<[Word; limbs_for(EXPONENT_BYTES)]> {
    let mut bytes = [0; EXPONENT_BYTES];
    rng.fill_bytes(&mut bytes[..BLINDING_BYTES]);
    for (slot, x) in bytes.as_chunks_mut::<16>().0.iter_mut().zip(x) {
        slot[13..].copy_from_slice(&x.to_be_bytes()[1..]);
    }
    let exponent = from_bytes(&bytes);
    bytes.zeroize();
    exponent
}

/// Calls `then` with the power of `c`, on a table of `N` entries. They are public, as `c` is.
#[inline(never)]
fn with_power<const N: usize>(
    c: &[u8; 512],
    exponent: &[Word],
    ring: &mut Ring,
    then: &mut dyn FnMut(&SparsePower<'_>, &mut Ring),
) {
    let mut table: [Pair; N] = const { [[ZERO; 2]; N] };
    ring.import_bytes(&mut table[1], c);
    then(&SparsePower::new(&mut table, exponent, &RUNS, ring), ring);
}

impl fmt::Debug for PublicKey {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("PublicKey").finish_non_exhaustive()
    }
}
