//! What anyone can do with a modulus of `L` limbs.
//!
//! A ciphertext is worked on as a [`Pair`] in Montgomery form: their product adds the plaintexts,
//! and a power multiplies one.

use crypto_bigint::{Odd, Uint};
use rand_core::CryptoRng;

use super::ModulusError;
use super::digit::{self, small};
use super::power::pow_vartime;
use super::prime::SmallPrimes;
use super::ring::{Pair, Residue, Ring};
use super::wiped::Wiped;
use crate::kernel::wide::{self, Digit, Wide, Word};

/// An odd modulus with its top bit set.
#[derive(Clone, PartialEq, Eq)]
pub(crate) struct Public<const L: usize> {
    n: Digit<L>,
}

impl<const L: usize> Public<L> {
    pub(crate) fn new(n: Digit<L>) -> Result<Self, ModulusError> {
        if n[L - 1] >> (Word::BITS - 1) == 0 {
            Err(ModulusError::WrongSize)
        } else if n[0] & 1 == 0 {
            Err(ModulusError::Even)
        } else {
            Ok(Self { n })
        }
    }

    pub(crate) fn ring(&self) -> Ring<L> {
        Ring::new(&self.n)
    }

    pub(crate) fn check_small_factors(&self) -> Result<(), ModulusError> {
        if SmallPrimes::<{ (1 << 16) / 64 }>::sieve().divide_vartime(&self.n) {
            return Err(ModulusError::SmallFactor);
        }
        Ok(())
    }

    pub(crate) fn is_nth_root(&self, challenge: &Wide<L>, root: &Digit<L>) -> bool {
        let ring = &mut self.ring();
        let mut power = *root;
        let too_large = ring.normalize(&mut power);
        ring.scale(&mut power, 0);
        pow_vartime(&mut power, &self.n, ring);
        ring.retrieve(&mut power);
        let mut expected = ring.reduce(challenge);
        ring.scale(&mut *expected, 0);
        ring.normalize(&mut expected);
        digit::equal(&power, &*expected) & !too_large == 1
    }

    /// `rⁿ` in Montgomery form. A uniform digit is already the Montgomery form of a uniform `r`,
    /// and `rⁿ` modulo `n²` depends only on `r` modulo `n`.
    pub(crate) fn noise(&self, rng: &mut dyn CryptoRng) -> Wiped<Pair<L>> {
        let ring = &mut self.ring();
        let mut noise = Wiped([*ring.random(rng), [0; L]]);
        pow_vartime(&mut *noise, &self.n, ring);
        noise
    }

    pub(crate) fn is_unit_vartime(&self, c: &Wide<L>) -> bool {
        let mut limit = [[0; L]; 2];
        wide::square(&mut limit, &self.n);
        let in_range = c.as_flattened().iter().rev().lt(limit.as_flattened().iter().rev());
        // Dividing by R changes no odd common factor.
        let residue = Uint::from_words(*self.ring().reduce(c));
        let n = Odd::new(Uint::from_words(self.n)).into_option();
        in_range && n.is_some_and(|n| *n.gcd_unsigned_vartime(&residue) == Uint::ONE)
    }
}

/// A ciphertext in Montgomery form.
pub(crate) fn import<const L: usize>(c: &Wide<L>, ring: &mut Ring<L>) -> Wiped<Pair<L>> {
    let mut pair = ring.reduce_to_pair(c);
    ring.scale(&mut *pair, 1);
    pair
}

/// Adds `plaintext` to a ciphertext in Montgomery form, and returns the result as an integer.
pub(crate) fn export<'r, const L: usize>(
    c: &mut Pair<L>,
    plaintext: &Digit<L>,
    ring: &'r mut Ring<L>,
) -> &'r Wide<L> {
    // (n + 1)^m = 1 + m n. It is not in Montgomery form, so neither is the product.
    let mut factor = Wiped([small(1), *plaintext]);
    ring.negate(&mut factor[1]);
    c.mul(&factor, ring);
    ring.integer(c)
}
