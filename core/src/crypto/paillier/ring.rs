//! Montgomery arithmetic modulo `n` and modulo `n²`, for an odd `n` of a whole number of bytes.
//!
//! A residue is a slice of digits: one modulo `n`, and a [`Pair`] modulo `n²`. The Montgomery form of
//! `x` is `x R`. Digits are kept below a small multiple of `n`, not below `n`. Nothing here branches
//! on a value, not even on `n`.

use core::hint::black_box;
use core::slice;

use rand_core::CryptoRng;

use super::digit::{self, ONE, Wide, ZERO, add_multiple, sub_multiple};
use super::wiped::Wiped;
use crate::kernel::wide::{Digit, LIMBS, Modulus, Sum, WORD_BITS, Word, mac};
use crate::progress::tick;

/// `[x₀, x₁]` stands for `x₀ - x₁ n` modulo `n²`.
///
/// Reducing `x₀ y₀` finds `t` and `q` with `x₀ y₀ = t R - q n`. So `x y / R` is the pair
/// `[t, (x₀ y₁ + x₁ y₀ + q) / R mod n]`: the minus sign lets `q` be added as the kernel found it.
pub(crate) type Pair = [Digit; 2];

/// A modulus, with room to work in.
pub(crate) struct Ring {
    pub(crate) modulus: Modulus,
    bytes: usize,
    spare: Wiped<Digit>,
    /// `R²`, a product with which takes a residue into Montgomery form. It is found on first use.
    r_squared: Wiped<Pair>,
    known_digits: usize,
}

impl Ring {
    /// For an `n` of 64 to 256 big-endian bytes, with its top bit set.
    #[inline(never)]
    pub(crate) fn new(n: &[u8]) -> Self {
        Self {
            modulus: Modulus::new(&digit::from_bytes(n), 8 * n.len()),
            bytes: n.len(),
            spare: Wiped::ZERO,
            r_squared: Wiped::ZERO,
            known_digits: 0,
        }
    }

    pub(crate) fn bits(&self) -> usize {
        8 * self.bytes
    }

    /// Sets `x` to `x y / R`. A pair can be multiplied by one digit, which is quicker.
    #[inline(never)]
    pub(crate) fn mul(&mut self, x: &mut [Digit], y: &[Digit]) {
        let Self { modulus, spare, .. } = self;
        match (x, y) {
            ([x0, x1], [y0, y1]) => {
                modulus.copy(spare, x0);
                modulus.multiply(spare, y1, Sum::Product);
                modulus.multiply(x0, y0, Sum::Product);
                modulus.multiply(x1, y0, Sum::ProductAndQuotient);
                add_multiple(&mut x1[..modulus.limbs()], &**spare, 1);
            }
            ([x0, rest @ ..], [y0, ..]) => {
                modulus.multiply(x0, y0, Sum::Product);
                if let [x1] = rest {
                    modulus.multiply(x1, y0, Sum::ProductAndQuotient);
                }
            }
            _ => (),
        }
    }

    /// [`Self::mul`] modulo `n`.
    pub(crate) fn mul_digit(&mut self, x: &mut Digit, y: &Digit) {
        self.modulus.multiply(x, y, Sum::Product);
    }

    /// Sets `x` to `x² / R`.
    #[inline(never)]
    pub(crate) fn square(&mut self, x: &mut [Digit]) {
        let Self { modulus, spare, .. } = self;
        match x {
            [x0, x1] => {
                modulus.copy(spare, x0);
                modulus.square(x0);
                modulus.multiply(x1, spare, Sum::TwiceProductAndQuotient);
            }
            [x0] => modulus.square(x0),
            _ => (),
        }
    }

    /// Adds `y` to `x`, without reducing the sum.
    pub(crate) fn add(&self, x: &mut Digit, y: &Digit) {
        add_multiple(&mut x[..self.modulus.limbs()], y, 1);
    }

    fn radix_bits(&self) -> usize {
        self.modulus.radix_limbs() * WORD_BITS
    }

    /// Sets `x` to `2^exponent`, for an exponent a little above the size of `n`, by non-restoring
    /// division: each step doubles the remainder and moves it towards zero by `n`.
    #[inline(never)]
    fn set_power_of_two(&mut self, x: &mut [Digit], exponent: usize) {
        let [x0, rest @ ..] = x else { return };
        let top = self.bits() - 1;
        let (n, quotient) = (self.modulus.n(), &mut *self.spare);
        (*x0, *quotient) = (ZERO, ZERO);
        digit::set_bit(x0, top, 1);
        let mut positive: Word = 1;
        for position in (0..exponent - top).rev() {
            let (mask, mut carry) = (black_box(positive.wrapping_neg()), positive);
            for (limb, n) in x0.iter_mut().zip(n) {
                (*limb, carry) = mac(*limb, 2, n ^ mask, carry);
            }
            positive = !x0[n.len() - 1] >> (Word::BITS - 1);
            digit::set_bit(quotient, position, positive);
        }
        add_multiple(&mut x0[..n.len()], n, positive ^ 1);
        if let [x1] = rest {
            *x1 = *quotient;
            self.negate(x1);
        }
    }

    /// Sets `x` to the Montgomery form of 1.
    #[inline(never)]
    pub(crate) fn set_one(&mut self, x: &mut [Digit]) {
        if self.known_digits < x.len() {
            return self.set_power_of_two(x, self.radix_bits());
        }
        self.set_r_squared(x);
        self.mul(x, slice::from_ref(&ONE));
    }

    /// Sets `x` to `R²`.
    #[inline(never)]
    pub(crate) fn set_r_squared(&mut self, x: &mut [Digit]) {
        if self.known_digits < x.len() {
            tick();
            let squarings = self.radix_bits().trailing_zeros();
            self.set_power_of_two(x, self.radix_bits() + (self.radix_bits() >> squarings));
            (0..squarings).for_each(|_| self.square(x));
            self.r_squared[..x.len()].copy_from_slice(x);
            self.known_digits = x.len();
        }
        x.copy_from_slice(&self.r_squared[..x.len()]);
    }

    /// Sets `x` to the Montgomery form of an integer of any length.
    #[inline(never)]
    pub(crate) fn import(&mut self, x: &mut [Digit], integer: &[Word]) {
        let mut term = Wiped::<Pair>::ZERO;
        let term = &mut term[..x.len()];
        // Horner's rule in base R. `chunks` would divide, which the constant-time check reports.
        let (radix, mut start) = (self.modulus.radix_limbs(), 0);
        while start + radix < integer.len() {
            start += black_box(radix);
        }
        let mut chunk = Wiped::<[Digit; 1]>::ZERO;
        x.fill(ZERO);
        loop {
            chunk[0]
                .iter_mut()
                .zip(&integer[start..])
                .take(radix)
                .for_each(|(to, from)| *to = *from);
            self.set_r_squared(term);
            self.mul(term, &*chunk);
            x.iter_mut().zip(&*term).for_each(|(x, term)| self.add(x, term));
            let Some(lower) = start.checked_sub(radix) else { return };
            self.set_r_squared(term);
            self.mul(x, term);
            start = lower;
        }
    }

    /// [`Self::import`], from at most 512 big-endian bytes.
    #[inline(never)]
    pub(crate) fn import_bytes(&mut self, x: &mut [Digit], bytes: &[u8]) {
        let integer: Wiped<Wide> = digit::from_bytes(bytes);
        self.import(x, &integer[..digit::limbs_for(bytes.len())]);
    }

    /// Sets `x` to the Montgomery form of a residue that is within `1/n` of uniform.
    ///
    /// The residue is a number of twice the length of `n`, divided by `2^(bits halves)`. The division
    /// keeps the values that version 1 draws from a seed, on which its test vectors rest.
    #[inline(never)]
    pub(crate) fn set_random(&mut self, x: &mut Digit, halves: usize, rng: &mut dyn CryptoRng) {
        let mut wide = Wiped::<Wide>::ZERO;
        digit::randomize(&mut *wide, 2 * self.bytes, rng);
        self.import(slice::from_mut(x), &wide[..digit::limbs_for(2 * self.bytes)]);
        let position = self.radix_bits() - self.bits();
        *self.spare = ZERO;
        digit::set_bit(&mut *self.spare, position, 1);
        (0..halves).for_each(|_| self.modulus.multiply(x, &self.spare, Sum::Product));
    }

    /// Brings an `x` below `2n` below `n`, and returns how many times it subtracted `n`.
    #[inline(never)]
    pub(crate) fn normalize(&self, x: &mut Digit) -> Word {
        let n = self.modulus.n();
        let borrow = sub_multiple(&mut x[..n.len()], n, 1);
        add_multiple(&mut x[..n.len()], n, borrow);
        borrow ^ 1
    }

    /// Sets an `x` below `2n` to the number from 1 to `n` that is `-x` modulo `n`.
    #[inline(never)]
    pub(crate) fn negate(&self, x: &mut Digit) {
        self.normalize(x);
        let mut carry = 1;
        for (limb, &n) in x.iter_mut().zip(self.modulus.n()) {
            (*limb, carry) = mac(n, 1, !*limb, carry);
        }
    }

    /// Divides an `x` below `2n` by `2^shift` modulo `n`, for a secret `shift` below 16.
    pub(crate) fn shift_right(&self, x: &mut Digit, shift: Word) {
        // Add the multiple of n that clears the low bits.
        let k = x[0].wrapping_mul(self.modulus.inverse()) & ((1 << shift) - 1);
        let x = &mut x[..self.modulus.limbs()];
        add_multiple(x, self.modulus.n(), k);
        let mut above: Word = 0;
        for limb in x.iter_mut().rev() {
            (*limb, above) =
                (above << 1 << (Word::from(Word::BITS - 1) - shift) | *limb >> shift, *limb);
        }
    }

    /// Takes `x` out of Montgomery form, and below `n`.
    #[inline(never)]
    pub(crate) fn retrieve(&mut self, x: &mut Digit) {
        self.mul_digit(x, &ONE);
        self.normalize(x);
    }

    /// Rewrites the pair that a product left as its ordinary digits in base `n`, low digit first.
    #[inline(never)]
    pub(crate) fn expand(&self, [low, high]: &mut Pair) {
        let excess = self.normalize(low);
        self.normalize(high);
        self.negate(high);
        add_multiple(high, &[excess], 1);
        self.normalize(high);
    }

    /// Sets `out` to the integer below `n²` that a product's pair stands for.
    #[inline(never)]
    pub(crate) fn integer(&self, out: &mut Wide, pair: &mut Pair) {
        self.expand(pair);
        let n = self.modulus.n();
        out.fill(0);
        out[..LIMBS].copy_from_slice(&pair[0]);
        digit::add_product(&mut out[..2 * n.len()], &pair[1][..n.len()], n);
    }

    /// Adds `plaintext` to a ciphertext in Montgomery form, and writes the result. Both are
    /// big-endian, and the plaintext is no longer than `n`.
    #[inline(never)]
    pub(crate) fn export(&mut self, out: &mut [u8], c: &mut Pair, plaintext: &[u8]) {
        // (n + 1)^m = 1 + m n. It is not in Montgomery form, so neither is the product.
        let mut factor = Wiped([ONE, ZERO]);
        digit::read(&mut factor[1], plaintext);
        self.negate(&mut factor[1]);
        self.mul(c, &*factor);
        let mut integer = [0; 2 * LIMBS];
        self.integer(&mut integer, c);
        digit::write(out, &integer);
    }
}
