//! What the owner of two primes of `H` limbs can do, for a modulus of `F = 2H` limbs.
//!
//! Each operation is done modulo each prime or its square, and the halves are joined by the
//! Chinese remainder theorem. No branch or address depends on the key, not even on `n`.

use rand_core::CryptoRng;

use super::digit::{self, join, product, small, split};
use super::power::{pow, pow_pair};
use super::prime::random_prime;
use super::public::import;
use super::ring::{Pair, Residue, Ring};
use super::wiped::Wiped;
use crate::kernel::wide::{self, Digit, Wide, Word};

/// A key's two primes.
pub(crate) struct Secret<const H: usize, const F: usize> {
    primes: Wiped<[Digit<H>; 2]>,
    /// Modulo each prime, the inverse of the other, in Montgomery form.
    inverses: Wiped<[Digit<H>; 2]>,
    /// Modulo each prime less one, the inverse of the other, and so of `n`.
    root_exponents: Wiped<[Digit<H>; 2]>,
}

impl<const H: usize, const F: usize> Secret<H, F> {
    pub(crate) fn generate(rng: &mut dyn CryptoRng) -> Self {
        loop {
            let mut primes = Wiped([[0; H]; 2]);
            primes.iter_mut().for_each(|prime| *prime = *random_prime(rng));
            if let Some(key) = Self::new(&primes) {
                return key;
            }
        }
    }

    /// Refuses primes that are equal, even or without their top two bits. The inverses come from
    /// Fermat's little theorem, so checking them also catches a prime that was damaged in storage.
    pub(crate) fn new(primes: &[Digit<H>; 2]) -> Option<Self> {
        let zeros = || Wiped([[0; H]; 2]);
        let mut key = Self { primes: Wiped(*primes), inverses: zeros(), root_exponents: zeros() };
        let mut valid = 1;
        for (i, p) in primes.iter().enumerate() {
            let top = p[H - 1] >> (Word::BITS - 2);
            valid &= p[0] & top & top >> 1 & key.invert(i);
        }
        (valid == 1).then_some(key)
    }

    /// Finds both inverses that need arithmetic modulo prime `i`, from one exponentiation. Returns
    /// 1 if they are right.
    fn invert(&mut self, i: usize) -> Word {
        let (p, q) = (&self.primes[i], &self.primes[1 - i]);
        let ring = &mut Ring::new(p);
        let order = even_below(q);
        let mut factors = Wiped([*q, *order]);
        factors.iter_mut().for_each(|factor| ring.scale(factor, 0));
        // 1 / (q (q - 1)) modulo p.
        let mut inverse = Wiped(factors[0]);
        inverse.mul(&factors[1], ring);
        pow(&mut *inverse, &*Wiped(digit::sub(p, &small(2))), ring);
        self.inverses[i] = *inverse;
        self.inverses[i].mul(&factors[1], ring);

        // q - 1 is even, so invert the other way round: if w (q - 1) = 1 + j p, then 1/p = -j.
        inverse.mul(q, ring);
        ring.normalize(&mut inverse);
        let mut multiple = Wiped(product(&inverse, &order));
        multiple[0] = digit::sub(&multiple[0], &small(1));
        wide::add_multiple(&mut self.root_exponents[1 - i], &order, ring.quotient(&multiple[0]), 1);

        let mut one = Wiped(*q);
        one.mul(&self.inverses[i], ring);
        ring.normalize(&mut one);
        digit::equal(&*one, &small::<H>(1))
    }

    pub(crate) fn primes(&self) -> &[Digit<H>; 2] {
        &self.primes
    }

    pub(crate) fn modulus(&self) -> Digit<F> {
        join(&product(&self.primes[0], &self.primes[1]))
    }

    /// A uniform `n`-th residue modulo `n²`, in Montgomery form.
    pub(crate) fn noise(&self, rng: &mut dyn CryptoRng) -> Wiped<Pair<F>> {
        let mut sum = Wiped([[0; F]; 2]);
        let mut carry: Word = 0;
        for i in 0..2 {
            let part = self.noise_part(i, rng);
            carry |= wide::mul_add(&mut sum, &part, &self.square(1 - i));
        }
        // The sum is below 2n², so after a carry one subtraction makes it fit.
        let n = self.modulus();
        let n_squared = product(&n, &n);
        let mut noise = Wiped([[0; F]; 2]);
        let borrow = wide::sub_multiple(&mut noise[0], &sum[0], &n_squared[0], carry, 0);
        wide::sub_multiple(&mut noise[1], &sum[1], &n_squared[1], carry, borrow);
        import(&noise, &mut Ring::new(&n))
    }

    /// `r^p / q²` modulo `p²`. There the `n`-th residues are the `p`-th powers, as `q` is prime
    /// to the group's order, so the exponent has half the length.
    #[inline(never)]
    fn noise_part(&self, i: usize, rng: &mut dyn CryptoRng) -> Wiped<Digit<F>> {
        let (p, q) = (&self.primes[i], &self.primes[1 - i]);
        let ring = &mut Ring::new(p);
        let mut part = Wiped([*ring.random(rng), [0; H]]);
        pow_pair(&mut part, p, ring);
        // With u q = 1 + k p, the inverse of q modulo p² is u (1 - k p); and k = q - 1/p mod q.
        let mut inverse = Wiped([small(1), digit::sub(q, &self.inverse(1 - i))]);
        ring.mul_by_digit(&mut inverse, &self.inverse(i));
        inverse.square(ring);
        // Those two products lost R³, and the next loses the R of the Montgomery form.
        part.mul(&inverse, ring);
        ring.scale(&mut *part, 2);
        ring.mul_by_digit(&mut part, &small(1));
        Wiped(join(ring.integer(&mut part)))
    }

    pub(crate) fn decrypt(&self, c: &Wide<F>) -> Wiped<Digit<F>> {
        self.combine(&mut |i, ring| {
            // c / R², then c / R³, then c R, where R has H limbs.
            let halves = Wiped(split(&Ring::new(&self.square(i)).reduce(c)));
            let mut power = ring.reduce_to_pair(&halves);
            ring.scale(&mut *power, 2);
            pow_pair(&mut power, &even_below(&self.primes[i]), ring);
            ring.mul_by_digit(&mut power, &small(1));
            // c^(p - 1) = 1 - m q p modulo p².
            ring.expand(&mut power);
            let mut m = Wiped(power[1]);
            ring.negate(&mut m);
            self.divide_by_other(i, &mut m, ring);
            m
        })
    }

    pub(crate) fn nth_root(&self, challenge: &Wide<F>) -> Wiped<Digit<F>> {
        let whole = &mut Ring::new(&self.modulus());
        let mut value = whole.reduce(challenge);
        whole.scale(&mut *value, 0);
        self.combine(&mut |i, ring| {
            let mut root = ring.reduce(&split(&value));
            ring.scale(&mut *root, 1);
            pow(&mut *root, &self.root_exponents[i], ring);
            ring.retrieve(&mut root);
            root
        })
    }

    /// The inverse of the other prime, below prime `i`.
    fn inverse(&self, i: usize) -> Wiped<Digit<H>> {
        let mut inverse = Wiped(self.inverses[i]);
        Ring::new(&self.primes[i]).retrieve(&mut inverse);
        inverse
    }

    /// The number below `n` with the given residue modulo each prime.
    fn combine(&self, residue: &mut Half<'_, H>) -> Wiped<Digit<F>> {
        let mut sum = Wiped([[0; H]; 2]);
        let mut carry: Word = 0;
        for i in 0..2 {
            let ring = &mut Ring::new(&self.primes[i]);
            let mut part = residue(i, ring);
            self.divide_by_other(i, &mut part, ring);
            carry |= wide::mul_add(&mut sum, &part, &self.primes[1 - i]);
        }
        let n = self.modulus();
        let mut whole = Wiped([0; F]);
        wide::sub_multiple(&mut whole, &Wiped(join(&sum)), &n, carry, 0);
        Ring::new(&n).normalize(&mut whole);
        whole
    }

    /// Divides `x` by the other prime, modulo prime `i`.
    fn divide_by_other(&self, i: usize, x: &mut Digit<H>, ring: &mut Ring<H>) {
        x.mul(&self.inverses[i], ring);
        ring.normalize(x);
    }

    /// The square of a prime. Its top bit is set, because the prime's top two are.
    fn square(&self, i: usize) -> Wiped<Digit<F>> {
        Wiped(join(&Wiped(product(&self.primes[i], &self.primes[i]))))
    }
}

/// Computes a result modulo the prime with the given index.
type Half<'a, const H: usize> = dyn FnMut(usize, &mut Ring<H>) -> Wiped<Digit<H>> + 'a;

fn even_below<const H: usize>(odd: &Digit<H>) -> Wiped<Digit<H>> {
    let mut even = Wiped(*odd);
    even[0] &= !1;
    even
}

#[cfg(test)]
mod tests {
    use chacha20::ChaCha20Rng;
    use crypto_bigint::{U512, U1024};
    use rand_core::SeedableRng;

    use super::*;
    use crate::crypto::paillier::public::{Public, export};

    #[test]
    fn a_1024_bit_key_adds_and_multiplies_under_encryption() {
        let rng = &mut ChaCha20Rng::seed_from_u64(1);
        let secret = Secret::<{ U512::LIMBS }, { U1024::LIMBS }>::generate(rng);
        let public = Public::new(secret.modulus()).unwrap();
        let ring = &mut public.ring();
        let six = *export(&mut secret.noise(rng), &small(6), ring);
        let five = *export(&mut public.noise(rng), &small(5), ring);

        let mut result = import(&six, ring);
        pow(&mut *result, &[7], ring);
        result.mul(&import(&five, ring), ring);
        assert_eq!(*secret.decrypt(export(&mut result, &small(100), ring)), small(6 * 7 + 5 + 100));
    }
}
