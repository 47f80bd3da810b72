//! Trial division, and the search for a key's primes.
//!
//! Each candidate is drawn afresh, so the time spent rejecting one says nothing about the prime
//! that is kept, and every prime takes the same path through the tests.

use core::hint::black_box;
use core::slice;

use rand_core::CryptoRng;

use super::digit::{self, ONE, bits, equal, limbs_for};
use super::power::{SECRET_WIDTH, pow, square_at};
use super::ring::Ring;
use super::wiped::Wiped;
use crate::kernel::wide::{Digit, LIMBS, Word, mac, negative_inverse};
use crate::progress::tick;

/// The odd primes below a bound of at most 2¹⁶, sieved on the stack rather than kept in flash.
pub(crate) struct SmallPrimes<'a> {
    /// Bit `i` says whether `2i + 1` is prime.
    bitmap: &'a [u32],
}

impl<'a> SmallPrimes<'a> {
    /// The bound is 64 times the length of `bitmap`.
    #[inline(never)]
    pub(crate) fn sieve(bitmap: &'a mut [u32]) -> Self {
        tick();
        bitmap.fill(u32::MAX);
        bitmap[0] &= !1;
        for i in 1..(32 * bitmap.len()).min(128) {
            if bitmap[i / 32] >> (i % 32) & 1 == 1 {
                // `step_by` would divide, and the constant-time check reports every division.
                let mut multiple = 2 * i * (i + 1);
                while let Some(word) = bitmap.get_mut(multiple / 32) {
                    *word &= !(1 << (multiple % 32));
                    multiple += 2 * i + 1;
                }
            }
        }
        Self { bitmap }
    }

    /// Whether one of the primes divides `number`. Stops soon after the first that does.
    #[inline(never)]
    pub(crate) fn divide_vartime(&self, number: &[Word]) -> bool {
        // The product of two primes fits in a limb, so they share one pass over the number.
        let mut waiting = None;
        for (base, mut bits) in (0..).step_by(64).zip(self.bitmap.iter().copied()) {
            if base % 8192 == 0 {
                tick();
            }
            while bits != 0 {
                let prime = Word::from(base + 2 * bits.trailing_zeros() + 1);
                bits &= bits - 1;
                let Some(other) = waiting.take() else {
                    waiting = Some(prime);
                    continue;
                };
                let rest = [remainder(prime * other, number)];
                if divides(other, &rest) || divides(prime, &rest) {
                    return true;
                }
            }
        }
        waiting.is_some_and(|prime| divides(prime, number))
    }
}

/// `number` over a power of two, modulo `odd`, and at most `odd + 1`. This is Montgomery's
/// reduction, since a divide instruction's time depends on its operands.
#[inline]
fn remainder(odd: Word, number: &[Word]) -> Word {
    let inverse = negative_inverse(odd);
    number.iter().fold(0, |remainder: Word, &limb| {
        let quotient = limb.wrapping_add(remainder).wrapping_mul(inverse);
        mac(quotient, odd, limb, remainder).1
    })
}

/// For an `odd` below 2¹⁶. One comparison covers both multiples that the remainder can be.
#[inline]
fn divides(odd: Word, number: &[Word]) -> bool {
    let remainder = remainder(odd, number);
    remainder.wrapping_mul(remainder ^ odd) == 0
}

/// The bitmap of a candidate's trial divisors. Past 2¹⁴, more division costs more than the
/// exponentiations it saves.
pub(crate) const TRIAL_WORDS: usize = (1 << 14) / 64;

/// Fills `prime` with a random big-endian prime that is 3 modulo 4 and starts with `top_ones` ones.
#[inline(never)]
pub(crate) fn random_prime(prime: &mut [u8], top_ones: usize, rng: &mut dyn CryptoRng) {
    let mut bitmap = [0; TRIAL_WORDS];
    let small_primes = SmallPrimes::sieve(&mut bitmap);
    let mut drawn = Wiped::<Digit>::ZERO;
    loop {
        digit::randomize(&mut *drawn, prime.len(), rng);
        drawn[0] |= 3;
        digit::write(prime, &*drawn);
        prime[0] |= !(0xff >> top_ones);
        if is_kept(prime, &small_primes, rng) {
            return;
        }
    }
}

/// Every test of a candidate. It is not inlined, so the constant-time check runs the search's code.
#[inline(never)]
pub(crate) fn is_kept(
    candidate: &[u8],
    small_primes: &SmallPrimes<'_>,
    rng: &mut dyn CryptoRng,
) -> bool {
    let limbs = digit::from_bytes::<LIMBS>(candidate);
    !small_primes.divide_vartime(&limbs[..limbs_for(candidate.len())])
        && passes_miller_rabin(candidate, rng)
}

/// Rounds of Miller-Rabin that leave an error below 2⁻¹²⁸ on random candidates.
const fn rounds(bits: usize) -> usize {
    match bits {
        1024.. => 7,
        680.. => 10,
        _ => 13,
    }
}

/// For a candidate that is 3 modulo 4, a round has no loop of its own: the base to the power
/// `(candidate - 1) / 2` must be 1 or -1.
#[inline(never)]
fn passes_miller_rabin(candidate: &[u8], rng: &mut dyn CryptoRng) -> bool {
    let ring = &mut Ring::new(candidate);
    let mut exponent = Wiped::<Digit>::ZERO;
    let mut power = Wiped::<Digit>::ZERO;
    let mut above: Word = 0;
    for (half, &limb) in exponent.iter_mut().zip(ring.modulus.n()).rev() {
        (*half, above) = (above << (Word::BITS - 1) | limb >> 1, limb);
    }
    // Nearly every composite fails the first round. Its base is 1/2, whose powers are shifts.
    ring.set_one(slice::from_mut(&mut power));
    for position in (0..ring.bits()).rev() {
        square_at(position, slice::from_mut(&mut power), ring);
        if position.is_multiple_of(SECRET_WIDTH) {
            ring.shift_right(&mut power, bits(&*exponent, position, SECRET_WIDTH));
        }
    }
    is_plus_or_minus_one(&mut power, ring)
        && (0..rounds(ring.bits())).all(|_| {
            ring.set_random(&mut power, 0, rng);
            pow(slice::from_mut(&mut power), &exponent, ring.bits(), ring);
            is_plus_or_minus_one(&mut power, ring)
        })
}

#[inline(never)]
fn is_plus_or_minus_one(x: &mut Digit, ring: &mut Ring) -> bool {
    ring.retrieve(x);
    let plus = equal(x, &ONE);
    ring.negate(x);
    black_box(plus | equal(x, &ONE)) == 1
}

#[cfg(test)]
mod tests {
    use chacha20::ChaCha20Rng;
    use crypto_bigint::U512;
    use crypto_primes::hazmat::minimum_mr_iterations;
    use crypto_primes::{Flavor, is_prime};
    use num_bigint::BigUint;
    use rand_core::SeedableRng;

    use super::*;

    #[test]
    fn miller_rabin_agrees_with_crypto_primes() {
        let rng = &mut ChaCha20Rng::seed_from_u64(1);
        let mut primes = 0;
        for i in 0..1500u32 {
            let candidate = U512::MAX.wrapping_sub(&U512::from(4 * i));
            let prime = is_prime(Flavor::Any, &candidate);
            assert_eq!(passes_miller_rabin(&candidate.to_be_bytes(), rng), prime, "{candidate}");
            primes += u32::from(prime);
        }
        assert!(primes > 0);
    }

    #[test]
    fn the_sieve_finds_all_6541_odd_primes_below_65536() {
        let mut bitmap = [0; 1024];
        SmallPrimes::sieve(&mut bitmap);
        assert_eq!(bitmap.iter().map(|bits| bits.count_ones()).sum::<u32>(), 6541);
    }

    #[test]
    fn trial_division_agrees_with_the_remainder_operator() {
        // An odd count, so that the last prime has no partner.
        let mut bitmap = [0];
        let primes = SmallPrimes::sieve(&mut bitmap);
        assert_eq!(primes.bitmap[0].count_ones(), 17);
        for low in (0..3000).chain(Word::MAX - 3000..=Word::MAX) {
            for high in [0, 1, Word::MAX] {
                let number = (BigUint::from(high) << Word::BITS) + low;
                let expected = (3..64u8).step_by(2).any(|d| &number % d == BigUint::ZERO);
                assert_eq!(primes.divide_vartime(&[low, high]), expected, "{number}");
            }
        }
    }

    #[test]
    fn rounds_meet_fips_186_5_appendix_c1() {
        // The candidates are at least an eighth of those the formula assumes, hence three more bits.
        for bits in [512, 680, 688, 1024] {
            assert!(rounds(bits as usize) >= minimum_mr_iterations(bits, 131).unwrap(), "{bits}");
        }
    }
}
