//! Trial division, and the search for a key's primes.
//!
//! Each candidate is drawn afresh, so the time spent rejecting one says nothing about the prime
//! that is kept, and every prime takes the same path through the tests.

use core::hint::black_box;

use crypto_bigint::{Uint, WideWord};
use rand_core::CryptoRng;

use super::digit::{self, equal, small};
use super::power::{pow, windows};
use super::ring::{Residue, Ring};
use super::wiped::Wiped;
use crate::kernel::wide::{Digit, Word};

/// The odd primes below `64 WORDS`, sieved on the stack rather than kept in flash.
pub(crate) struct SmallPrimes<const WORDS: usize> {
    /// Bit `i` says whether `2i + 1` is prime.
    bitmap: [u32; WORDS],
}

impl<const WORDS: usize> SmallPrimes<WORDS> {
    pub(crate) fn sieve() -> Self {
        let mut bitmap = [u32::MAX; WORDS];
        bitmap[0] &= !1;
        for i in 1..=const { (64 * WORDS).isqrt() / 2 } {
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
    pub(crate) fn divide_vartime(&self, number: &[Word]) -> bool {
        const { assert!(64 * WORDS <= 1 << 16) };
        // The product of two primes fits in a limb, so they share one pass over the number.
        let mut waiting = None;
        for (base, mut bits) in (0..).step_by(64).zip(self.bitmap.iter().copied()) {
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
    let inverse = digit::invert_limb(odd).wrapping_neg();
    number.iter().fold(0, |remainder: Word, &limb| {
        let quotient = limb.wrapping_add(remainder).wrapping_mul(inverse);
        let product = WideWord::from(quotient).wrapping_mul(odd.into());
        (product.wrapping_add(limb.into()).wrapping_add(remainder.into()) >> Word::BITS) as Word
    })
}

/// For an `odd` below 2¹⁶. One comparison covers both multiples that the remainder can be.
#[inline]
fn divides(odd: Word, number: &[Word]) -> bool {
    let remainder = remainder(odd, number);
    remainder.wrapping_mul(remainder ^ odd) == 0
}

/// Past 2¹⁴, more division costs more than the exponentiations it saves.
pub(crate) type TrialDivisors = SmallPrimes<256>;

/// A random prime that is 3 modulo 4, with its top two bits set so that a product of two has the
/// full size.
pub(crate) fn random_prime<const L: usize>(rng: &mut dyn CryptoRng) -> Wiped<Digit<L>> {
    let small_primes = TrialDivisors::sieve();
    let mut candidate = Wiped([0; L]);
    loop {
        digit::randomize(&mut *candidate, rng);
        candidate[0] |= 3;
        candidate[L - 1] |= 3 << (Word::BITS - 2);
        if is_kept(&candidate, &small_primes, rng) {
            return candidate;
        }
    }
}

/// Every test of a candidate. It is not inlined, so the constant-time check runs the search's code.
#[inline(never)]
pub(crate) fn is_kept<const L: usize>(
    candidate: &Digit<L>,
    small_primes: &TrialDivisors,
    rng: &mut dyn CryptoRng,
) -> bool {
    !small_primes.divide_vartime(candidate) && passes_miller_rabin(candidate, rng)
}

/// Rounds of Miller-Rabin that leave an error below 2⁻¹²⁸ on random candidates of 512 or 1024 bits.
const fn rounds(bits: usize) -> usize {
    6144 / bits + 1
}

/// For a candidate that is 3 modulo 4, a round has no loop of its own: the base to the power
/// `(candidate - 1) / 2` must be 1 or -1.
fn passes_miller_rabin<const L: usize>(candidate: &Digit<L>, rng: &mut dyn CryptoRng) -> bool {
    let ring = &mut Ring::new(candidate);
    let exponent = Wiped(Uint::from_words(*candidate).shr_vartime(1).to_words());
    // Nearly every composite fails the first round. Its base is 1/2, whose powers are shifts.
    let mut power = Wiped(Digit::constant(1, ring));
    for window in windows(&*exponent) {
        for _ in 0..window.shift {
            power.square(ring);
        }
        ring.shift_right(&mut power, window.digit);
    }
    is_plus_or_minus_one(&mut power, ring)
        && (0..rounds(Ring::<L>::BITS)).all(|_| {
            let mut power = ring.random(rng);
            pow(&mut *power, &*exponent, ring);
            is_plus_or_minus_one(&mut power, ring)
        })
}

fn is_plus_or_minus_one<const L: usize>(x: &mut Digit<L>, ring: &mut Ring<L>) -> bool {
    ring.retrieve(x);
    let plus = equal(x, &small::<L>(1));
    ring.negate(x);
    black_box(plus | equal(x, &small::<L>(1))) == 1
}

#[cfg(test)]
mod tests {
    use chacha20::ChaCha20Rng;
    use crypto_bigint::U512;
    use crypto_primes::hazmat::minimum_mr_iterations;
    use crypto_primes::{Flavor, is_prime};
    use rand_core::SeedableRng;

    use super::*;

    #[test]
    fn miller_rabin_agrees_with_crypto_primes() {
        let rng = &mut ChaCha20Rng::seed_from_u64(1);
        let mut primes = 0;
        for i in 0..1500u32 {
            let candidate = U512::MAX.wrapping_sub(&U512::from(4 * i));
            let prime = is_prime(Flavor::Any, &candidate);
            assert_eq!(passes_miller_rabin(candidate.as_words(), rng), prime, "{candidate}");
            primes += u32::from(prime);
        }
        assert!(primes > 0);
    }

    #[test]
    fn the_sieve_finds_all_6541_odd_primes_below_65536() {
        let bitmap = SmallPrimes::<1024>::sieve().bitmap;
        assert_eq!(bitmap.iter().map(|bits| bits.count_ones()).sum::<u32>(), 6541);
    }

    #[test]
    fn trial_division_agrees_with_the_remainder_operator() {
        // An odd count, so that the last prime has no partner.
        let primes = SmallPrimes::<1>::sieve();
        assert_eq!(primes.bitmap[0].count_ones(), 17);
        for low in (0..3000).chain(Word::MAX - 3000..=Word::MAX) {
            for high in [0, 1, Word::MAX] {
                let number = WideWord::from(high) << Word::BITS | WideWord::from(low);
                let expected = (3..64).step_by(2).any(|divisor| number % divisor == 0);
                assert_eq!(primes.divide_vartime(&[low, high]), expected, "{number}");
            }
        }
    }

    #[test]
    fn rounds_meet_fips_186_5_appendix_c1() {
        // The candidates are a quarter of those the formula assumes, hence two more bits.
        for bits in [512, 1024] {
            assert!(rounds(bits as usize) >= minimum_mr_iterations(bits, 130).unwrap());
        }
    }
}
