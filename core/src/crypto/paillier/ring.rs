//! Montgomery arithmetic modulo `n` and modulo `n²`, for an odd `n` above `R/2`.
//!
//! A residue modulo `n` is one digit. A residue modulo `n²` is a [`Pair`] of digits, which needs
//! about 60% of the limb products that one number of twice the width would. Digits are kept below
//! `R`, not below `n`, so that a carry alone says when to subtract. Nothing here branches on a
//! value, not even on `n`.

use core::array;

use rand_core::CryptoRng;
use zeroize::Zeroize;

use super::digit::{self, small};
use super::wiped::{Wiped, wipe};
use crate::kernel::wide::{self, Digit, Wide, Word};

/// A modulus, with room to work in that is wiped once at the end instead of after each product.
pub(crate) struct Ring<const L: usize> {
    n: Digit<L>,
    /// `R - n`. Adding it is quicker than subtracting `n`.
    complement: Digit<L>,
    /// `-1/n` modulo one limb.
    inverse: Word,
    acc: Wide<L>,
    spare: Digit<L>,
}

impl<const L: usize> Drop for Ring<L> {
    fn drop(&mut self) {
        wipe(&mut self.n);
        wipe(&mut self.complement);
        wipe(&mut self.inverse);
        wipe(&mut self.acc);
        wipe(&mut self.spare);
    }
}

/// `[x₀, x₁]` stands for `x₀ - x₁ n` modulo `n²`.
///
/// Reducing `x₀ y₀` finds `t` and `q` with `x₀ y₀ = t R - q n`. So `x y / R` is the pair
/// `[t, (x₀ y₁ + x₁ y₀ + q) / R mod n]`: the minus sign lets `q` be added where the kernel left it.
pub(crate) type Pair<const L: usize> = [Digit<L>; 2];

/// What exponentiation needs from a digit or a pair. The Montgomery form of `x` is `x R`.
pub(crate) trait Residue<const L: usize>: Copy + Zeroize {
    /// The Montgomery form of `k`, which is 1 or 2.
    fn constant(k: Word, ring: &Ring<L>) -> Self;
    /// Sets `self` to `self other / R`.
    fn mul(&mut self, other: &Self, ring: &mut Ring<L>);
    /// Sets `self` to `self² / R`.
    fn square(&mut self, ring: &mut Ring<L>);
    /// Sets `self` to `table[index]`, for a secret `index`.
    fn select(&mut self, table: &[Self], index: Word);
}

impl<const L: usize> Ring<L> {
    pub(crate) const BITS: usize = L * Word::BITS as usize;

    pub(crate) fn new(n: &Digit<L>) -> Self {
        let inverse = digit::invert_limb(n[0]).wrapping_neg();
        let complement = digit::sub(&[0; L], n);
        Self { n: *n, complement, inverse, acc: [[0; L]; 2], spare: [0; L] }
    }

    /// `R²`, a product with which takes a residue into Montgomery form. Each squaring of it gives
    /// `R³`, then `R⁵`.
    #[inline(never)]
    fn r_squared<X: Residue<L>>(&mut self) -> Wiped<X> {
        const { assert!(L.is_power_of_two()) };
        let mut power = Wiped(X::constant(2, self));
        for _ in 0..Self::BITS.ilog2() {
            power.square(self);
        }
        power
    }

    /// Multiplies `x` by `R` to the power `2^log`.
    pub(crate) fn scale<X: Residue<L>>(&mut self, x: &mut X, log: u32) {
        let mut factor = self.r_squared::<X>();
        for _ in 0..log {
            factor.square(self);
        }
        x.mul(&factor, self);
    }

    /// `value / R` modulo `n`.
    pub(crate) fn reduce(&mut self, value: &Wide<L>) -> Wiped<Digit<L>> {
        let mut digit = Wiped([0; L]);
        self.acc = *value;
        self.reduce_into(&mut digit);
        digit
    }

    /// `value / R` modulo `n²`.
    pub(crate) fn reduce_to_pair(&mut self, value: &Wide<L>) -> Wiped<Pair<L>> {
        let mut pair = Wiped([[0; L]; 2]);
        self.acc = *value;
        let excess = self.reduce_into(&mut pair[0]);
        wide::clear(&mut self.acc[1]);
        self.reduce_sum_into(&mut pair[1], 0, excess);
        pair
    }

    /// `-value / n` modulo `R`, which is all it takes to divide exactly by `n`.
    pub(crate) fn quotient(&mut self, value: &Digit<L>) -> &Digit<L> {
        self.acc = [*value, [0; L]];
        wide::reduce(&mut self.acc, &self.n, self.inverse);
        &self.acc[0]
    }

    /// A digit below `n` whose distance from uniform is below `1/R`.
    pub(crate) fn random(&mut self, rng: &mut dyn CryptoRng) -> Wiped<Digit<L>> {
        let mut digit = Wiped([0; L]);
        digit::randomize(self.acc.as_flattened_mut(), rng);
        self.reduce_into(&mut digit);
        self.normalize(&mut digit);
        digit
    }

    /// Brings `x` below `n`, and returns how many times it subtracted `n`.
    pub(crate) fn normalize(&mut self, x: &mut Digit<L>) -> Word {
        let excess = 1 ^ wide::sub_multiple(&mut self.spare, x, &self.n, 1, 0);
        self.spare = *x;
        wide::sub_multiple(x, &self.spare, &self.n, excess, 0);
        excess
    }

    /// Sets `x` to a digit from 1 to `n` that is `-x` modulo `n`.
    pub(crate) fn negate(&mut self, x: &mut Digit<L>) {
        self.normalize(x);
        self.spare = *x;
        wide::sub_multiple(x, &self.n, &self.spare, 1, 0);
    }

    /// Sets `x` to `x + y` modulo `n`, for a `y` below `n`.
    pub(crate) fn add(&mut self, x: &mut Digit<L>, y: &Digit<L>) {
        let carry = wide::add_multiple(&mut self.spare, x, y, 1);
        wide::add_multiple(x, &self.spare, &self.complement, carry);
    }

    /// Sets `x` to `(x y + a b) / R` modulo `n`.
    pub(crate) fn mul_add(&mut self, x: &mut Digit<L>, y: &Digit<L>, a: &Digit<L>, b: &Digit<L>) {
        self.set_product(x, y);
        let carry = wide::mul_add(&mut self.acc, a, b);
        self.reduce_sum_into(x, carry, 0);
    }

    /// Multiplies a pair by the pair `[y, 0]`, which takes one product fewer than by any other.
    pub(crate) fn mul_by_digit(&mut self, [x0, x1]: &mut Pair<L>, y: &Digit<L>) {
        self.set_product(x0, y);
        let excess = self.reduce_into(x0);
        wide::clear(&mut self.acc[1]);
        // With q in the low half, one product cannot carry.
        wide::mul_add(&mut self.acc, x1, y);
        self.reduce_sum_into(x1, 0, excess);
    }

    /// Divides `x` by `2^shift` modulo `n`, for a secret `shift` below 16.
    pub(crate) fn shift_right(&mut self, x: &mut Digit<L>, shift: Word) {
        // Add the multiple of n that clears the low bits.
        let k = x[0].wrapping_mul(self.inverse) & ((1 << shift) - 1);
        let mut above = wide::add_multiple(&mut self.spare, x, &self.n, k);
        for (out, &limb) in x.iter_mut().zip(&self.spare).rev() {
            *out = above << 1 << (Word::from(Word::BITS - 1) - shift) | limb >> shift;
            above = limb;
        }
    }

    /// Takes `x` out of Montgomery form, and below `n`.
    pub(crate) fn retrieve(&mut self, x: &mut Digit<L>) {
        x.mul(&small(1), self);
        self.normalize(x);
    }

    /// Rewrites a pair as its ordinary digits in base `n`, low digit first.
    pub(crate) fn expand(&mut self, [low, high]: &mut Pair<L>) {
        let excess = self.normalize(low);
        self.normalize(high);
        // The high digit is excess - x₁, less -n if that wrapped.
        let wrapped = wide::sub_multiple(&mut self.spare, &small(excess), high, 1, 0);
        wide::sub_multiple(&mut self.acc[0], &[0; L], &self.n, wrapped, 0);
        wide::sub_multiple(high, &self.spare, &self.acc[0], 1, 0);
    }

    /// The integer below `n²` that a pair stands for.
    pub(crate) fn integer(&mut self, pair: &mut Pair<L>) -> &Wide<L> {
        self.expand(pair);
        self.acc = [pair[0], [0; L]];
        wide::mul_add(&mut self.acc, &pair[1], &self.n);
        &self.acc
    }

    fn set_product(&mut self, a: &Digit<L>, b: &Digit<L>) {
        self.acc.iter_mut().for_each(wide::clear);
        wide::mul_add(&mut self.acc, a, b);
    }

    /// Reduces `acc`, leaves `q` in its low half, and returns how many times it subtracted `n`.
    fn reduce_into(&mut self, out: &mut Digit<L>) -> Word {
        let carry = wide::reduce(&mut self.acc, &self.n, self.inverse);
        wide::add_multiple(out, &self.acc[1], &self.complement, carry);
        carry
    }

    /// Reduces `acc + carry R²`, and subtracts the excess of a pair's first digit.
    ///
    /// The result starts below `2R + n`, so the first subtraction leaves less than `2R - n` and
    /// the second less than `R`. It cannot go negative: an excess implies a nonzero `q`.
    fn reduce_sum_into(&mut self, out: &mut Digit<L>, carry: Word, excess: Word) {
        let top = carry.wrapping_add(wide::reduce(&mut self.acc, &self.n, self.inverse));
        let [low, high] = &mut self.acc;
        let top = top.wrapping_sub(wide::sub_multiple(low, high, &self.n, top, excess));
        wide::add_multiple(out, low, &self.complement, top);
    }
}

impl<const L: usize> Residue<L> for Digit<L> {
    fn constant(k: Word, ring: &Ring<L>) -> Self {
        // k (R - n), which is below R.
        let mut digit = [0; L];
        wide::sub_multiple(&mut digit, &[0; L], &ring.n, k, 0);
        digit
    }

    fn mul(&mut self, other: &Self, ring: &mut Ring<L>) {
        ring.set_product(self, other);
        ring.reduce_into(self);
    }

    fn square(&mut self, ring: &mut Ring<L>) {
        wide::square(&mut ring.acc, self);
        ring.reduce_into(self);
    }

    fn select(&mut self, table: &[Self], index: Word) {
        wide::select(array::from_mut(self), table.as_chunks().0, index);
    }
}

impl<const L: usize> Residue<L> for Pair<L> {
    fn constant(k: Word, ring: &Ring<L>) -> Self {
        // k R = k (R - n) + k n.
        [Digit::constant(k, ring), digit::sub(&ring.n, &small(k))]
    }

    fn mul(&mut self, other: &Self, ring: &mut Ring<L>) {
        let [x0, x1] = self;
        ring.set_product(x0, &other[0]);
        ring.spare = *x0;
        let excess = ring.reduce_into(x0);
        wide::clear(&mut ring.acc[1]);
        // With q in the low half, the first product cannot carry.
        wide::mul_add(&mut ring.acc, &ring.spare, &other[1]);
        let carry = wide::mul_add(&mut ring.acc, x1, &other[0]);
        ring.reduce_sum_into(x1, carry, excess);
    }

    fn square(&mut self, ring: &mut Ring<L>) {
        let [x0, x1] = self;
        wide::square(&mut ring.acc, x0);
        let lost = wide::double(&mut ring.spare, x0);
        let excess = ring.reduce_into(x0);
        // The bit that fell off 2 x₀ is worth x₁ R, which goes above q.
        wide::mask(&mut ring.acc[1], x1, lost);
        let carry = wide::mul_add(&mut ring.acc, &ring.spare, x1);
        ring.reduce_sum_into(x1, carry, excess);
    }

    fn select(&mut self, table: &[Self], index: Word) {
        wide::select(self, table, index);
    }
}
