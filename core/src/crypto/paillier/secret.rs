//! What the owner of the primes can do.
//!
//! Each operation is done modulo each prime `p` or its square, and the parts are joined by the
//! Chinese remainder theorem. `M` is the product of the other primes. No branch or address depends
//! on the key, not even on `n`.

use core::ops::Range;
use core::slice;

use rand_core::CryptoRng;

use super::digit::{self, ONE, Wide, ZERO, add_product, from_bytes, limbs_for};
use super::power::pow;
use super::prime::random_prime;
use super::ring::{Pair, Ring};
use super::wiped::Wiped;
use crate::kernel::wide::{Digit, LIMBS, Sum, Word};

/// Where each prime lies in a key's bytes, which are as many as those of `n`.
pub(crate) type Layout = &'static [Range<usize>];

/// A big-endian number for each prime, laid out as the primes are.
type PerPrime = Wiped<[u8; 256]>;

/// A key's primes. Each has as many of its top bits set as there are primes, so that `n` has its
/// full size.
pub(crate) struct Secret {
    layout: Layout,
    primes: PerPrime,
    /// `1/M` modulo `p`, in Montgomery form.
    inverses: PerPrime,
    /// `1/n` modulo `p - 1`.
    root_exponents: PerPrime,
}

impl Secret {
    #[inline(never)]
    pub(crate) fn generate(layout: Layout, rng: &mut dyn CryptoRng) -> Self {
        let mut key = Self::blank(layout);
        loop {
            for place in layout {
                random_prime(&mut key.primes[place.clone()], layout.len(), rng);
            }
            if key.prepare() {
                return key;
            }
        }
    }

    /// Reads what [`Self::primes`] returned, unless it is damaged.
    #[inline(never)]
    pub(crate) fn new(layout: Layout, primes: &[u8]) -> Option<Self> {
        let mut key = Self::blank(layout);
        key.primes.iter_mut().zip(primes).for_each(|(to, from)| *to = *from);
        key.prepare().then_some(key)
    }

    fn blank(layout: Layout) -> Self {
        let zeros = || Wiped([0; 256]);
        Self { layout, primes: zeros(), inverses: zeros(), root_exponents: zeros() }
    }

    /// Finds the inverses and the exponents, and returns whether the primes make a key.
    ///
    /// One power for each prime inverts both `M` and `φ(n)`, by Fermat's little theorem. So checking
    /// the inverse also catches equal primes, and a prime that was damaged in storage.
    #[inline(never)]
    fn prepare(&mut self) -> bool {
        let mut valid = 1;
        let mut sum = Wiped::<Digit>::ZERO;
        let mut others = Wiped::<[Digit; 1]>::ZERO;
        let mut totient = Wiped::<[Digit; 1]>::ZERO;
        let mut inverse = Wiped::<[Digit; 1]>::ZERO;
        for (i, place) in self.layout.iter().enumerate() {
            let prime = self.prime(i);
            let ring = &mut self.ring(i);
            let top = [Word::from(prime[0] | 0xff >> self.layout.len())];
            valid &= digit::equal(&top, &[0xff]) & Word::from(prime[prime.len() - 1]);
            ring.import(&mut *others, &*self.product(Some(i), 0));
            ring.import(&mut *totient, &*self.product(None, 1));
            *inverse = *others;
            ring.mul(&mut *inverse, &*totient);
            pow(&mut *inverse, &self.prime_less(i, 2), ring.bits(), ring);

            // 1/M, then 1/φ for the sum, then 1.
            ring.mul(&mut *totient, &*inverse);
            ring.normalize(&mut totient[0]);
            digit::write(&mut self.inverses[place.clone()], &totient[0]);
            ring.mul(&mut *inverse, &*others);
            ring.retrieve(&mut inverse[0]);
            self.add_part(&mut sum, i, &mut inverse[0], ring);
            ring.mul(&mut *others, &*totient);
            ring.retrieve(&mut others[0]);
            valid &= digit::equal(&others[0], &ONE);
        }

        // p - 1 is even, so invert the other way round: if w (p - 1) = 1 + j n, then 1/n = -j.
        let ring = &mut self.whole_ring();
        ring.import(&mut *inverse, &sum[..ring.modulus.limbs()]);
        for (i, place) in self.layout.iter().enumerate() {
            let (w, mut exponent) = (&mut others[0], self.prime_less(i, 1));
            *w = inverse[0];
            ring.mul_digit(w, &self.product(Some(i), 1));
            ring.normalize(w);
            // The quotient for w (p - 1) - 1 is -j, modulo R.
            ring.modulus.quotient = [Word::MAX; LIMBS];
            ring.modulus.multiply(w, &exponent, Sum::ProductAndQuotient);
            ring.add(&mut exponent, &ring.modulus.quotient);
            digit::write(&mut self.root_exponents[place.clone()], &*exponent);
        }
        valid == 1
    }

    /// The primes side by side, each big-endian.
    pub(crate) fn primes(&self) -> &[u8] {
        &self.primes[..self.layout.iter().map(Range::len).sum()]
    }

    pub(crate) fn layout(&self) -> Layout {
        self.layout
    }

    fn prime(&self, i: usize) -> &[u8] {
        &self.primes[self.layout[i].clone()]
    }

    #[inline(never)]
    fn prime_less(&self, i: usize, less: Word) -> Wiped<Digit> {
        let mut number = from_bytes(self.prime(i));
        digit::sub_multiple(&mut *number, &[less], 1);
        number
    }

    /// The product of `p - less` over the primes, but for the one that is left out.
    #[inline(never)]
    fn product(&self, left_out: Option<usize>, less: Word) -> Wiped<Digit> {
        let (mut product, mut limbs) = (Wiped(ONE), 1);
        for i in (0..self.layout.len()).filter(|&i| Some(i) != left_out) {
            let (so_far, length) = (Wiped(*product), limbs_for(self.layout[i].len()));
            *product = ZERO;
            add_product(&mut *product, &self.prime_less(i, less)[..length], &so_far[..limbs]);
            limbs = LIMBS.min(limbs + length);
        }
        product
    }

    /// Writes `n`, big-endian.
    pub(crate) fn write_modulus(&self, bytes: &mut [u8]) {
        digit::write(bytes, &*self.product(None, 0));
    }

    fn ring(&self, i: usize) -> Ring {
        Ring::new(self.prime(i))
    }

    #[inline(never)]
    pub(crate) fn whole_ring(&self) -> Ring {
        let n = &mut [0; 256][..self.primes().len()];
        self.write_modulus(n);
        Ring::new(n)
    }

    /// The limbs that hold `M`.
    fn others_limbs(&self, i: usize) -> usize {
        limbs_for(self.primes().len() - self.layout[i].len())
    }

    /// Divides `x` by `M`, modulo prime `i` or, for a pair, nearly so modulo its square.
    #[inline(never)]
    fn divide_by_others(&self, i: usize, x: &mut [Digit], ring: &mut Ring) {
        ring.mul(x, slice::from_ref(&from_bytes(&self.inverses[self.layout[i].clone()])));
    }

    /// Adds the multiple of `M` below `n` that is `residue` modulo prime `i`.
    #[inline(never)]
    fn add_part(&self, sum: &mut Digit, i: usize, residue: &mut Digit, ring: &mut Ring) {
        self.divide_by_others(i, slice::from_mut(residue), ring);
        ring.normalize(residue);
        add_product(sum, &*self.product(Some(i), 0), &residue[..ring.modulus.limbs()]);
    }

    /// Writes the number below `n` that has the given residue modulo each prime.
    #[inline(never)]
    fn combine(&self, out: &mut [u8], residue: &dyn Fn(usize, &mut Pair, &mut Ring)) {
        let mut sum = Wiped::<Digit>::ZERO;
        for i in 0..self.layout.len() {
            let ring = &mut self.ring(i);
            let mut part = Wiped::<Pair>::ZERO;
            residue(i, &mut part, ring);
            self.add_part(&mut sum, i, &mut part[0], ring);
        }
        let n = self.product(None, 0);
        for _ in 1..self.layout.len() {
            let borrow = digit::sub_multiple(&mut *sum, &*n, 1);
            digit::add_multiple(&mut *sum, &*n, borrow);
        }
        digit::write(out, &*sum);
    }

    /// Sets `noise` to a uniform `n`-th residue modulo `n²`, in Montgomery form.
    #[inline(never)]
    pub(crate) fn noise(&self, noise: &mut Pair, rng: &mut dyn CryptoRng) {
        let mut sum = Wiped::<Wide>::ZERO;
        for i in 0..self.layout.len() {
            // Modulo p², the n-th residues are the p-th powers, as M is prime to the group's order.
            let ring = &mut self.ring(i);
            // This much serves every later use of R².
            ring.set_r_squared(noise);
            *noise = [ZERO; 2];
            ring.set_random(&mut noise[0], 2, rng);
            pow(noise, &self.prime_less(i, 0), ring.bits(), ring);
            self.add_square_part(&mut sum, i, noise, ring);
        }
        let limbs = limbs_for(2 * self.primes().len() + 1);
        self.whole_ring().import(noise, &sum[..limbs]);
    }

    /// Adds the multiple of `M²` below `n²` that is `residue`, from Montgomery form, modulo `p²`.
    #[inline(never)]
    fn add_square_part(&self, sum: &mut Wide, i: usize, residue: &mut Pair, ring: &mut Ring) {
        let others = self.product(Some(i), 0);
        let others = &others[..self.others_limbs(i)];
        // The stored inverse v has M v = 1 + ε p, so 1/M² = v² (1 - 2ε p). That factor is a pair.
        let mut factor = Wiped::<Pair>::ZERO;
        ring.import(&mut *factor, others);
        self.divide_by_others(i, &mut *factor, ring);
        ring.mul(&mut *factor, slice::from_ref(&ONE));
        ring.expand(&mut factor);
        let error = Wiped(factor[1]);
        ring.add(&mut factor[1], &error);
        self.divide_by_others(i, residue, ring);
        self.divide_by_others(i, residue, ring);
        ring.mul(residue, &*factor);

        let mut part = Wiped::<Wide>::ZERO;
        let mut scaled = Wiped::<Wide>::ZERO;
        let limbs = 2 * ring.modulus.limbs();
        ring.integer(&mut part, residue);
        let scaled = &mut scaled[..limbs + others.len()];
        add_product(scaled, &part[..limbs], others);
        add_product(sum, scaled, others);
    }

    /// Writes the plaintext of `c`. Both are big-endian.
    pub(crate) fn decrypt(&self, out: &mut [u8], c: &[u8]) {
        self.combine(out, &|i, power, ring| {
            ring.import_bytes(power, c);
            pow(power, &self.prime_less(i, 1), ring.bits(), ring);
            ring.mul(power, slice::from_ref(&ONE));
            // c^(p - 1) = 1 - m M p modulo p².
            ring.expand(power);
            power[0] = power[1];
            ring.negate(&mut power[0]);
            self.divide_by_others(i, &mut power[..1], ring);
        });
    }

    /// Writes the `n`-th root of `challenge` modulo `n`. Both are big-endian.
    pub(crate) fn nth_root(&self, out: &mut [u8], challenge: &[u8]) {
        self.combine(out, &|i, root, ring| {
            let exponent = from_bytes(&self.root_exponents[self.layout[i].clone()]);
            ring.import_bytes(&mut root[..1], challenge);
            pow(&mut root[..1], &exponent, ring.bits(), ring);
            ring.retrieve(&mut root[0]);
        });
    }
}
