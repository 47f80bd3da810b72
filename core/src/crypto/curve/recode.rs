//! Secret scalars as short signed digits.
//!
//! All of the arithmetic is on 32-bit words, and none of it compares. On a 32-bit core without a
//! carry flag, such as RISC-V, a compiler finds the carries of a wider sum by branching.

use core::array;

use subtle::Choice;
use zeroize::{Zeroize, Zeroizing};

use super::Scalar;
use super::constants::Z;

/// A table index, and whether to negate the entry.
pub(super) type Digit = (u32, Choice);

/// The lowest words of a constant.
const fn words_of<const N: usize>(mut number: u128) -> [u32; N] {
    let (mut words, mut i) = ([0; N], 0);
    while i < N {
        (words[i], number, i) = (number as u32, number >> 32, i + 1);
    }
    words
}

/// `2³¹⁹/z`, rounded up.
static RECIPROCAL: [u32; 8] = {
    let (mut words, mut remainder, mut i) = ([0; 8], 1_u128 << 63, 8);
    while i > 0 {
        i -= 1;
        words[i] = ((remainder << 32) / Z as u128) as u32;
        remainder = (remainder << 32) % Z as u128;
    }
    words[0] += 1;
    words
};

fn bit(words: &[u32], position: usize) -> u32 {
    words.get(position / 32).map_or(0, |word| word >> (position % 32) & 1)
}

fn choice(bit: u32) -> Choice {
    Choice::from(bit as u8)
}

/// Adds `k a` to `sum`, modulo the size of `sum`.
#[inline(never)]
fn add_row(sum: &mut [u32], k: u32, a: &[u32]) {
    let mut carry = 0;
    for (i, word) in sum.iter_mut().enumerate() {
        let product = u64::from(k).wrapping_mul(a.get(i).copied().unwrap_or(0).into());
        let column = product.wrapping_add((*word).into()).wrapping_add(carry);
        (*word, carry) = (column as u32, column >> 32);
    }
}

/// Adds `factor a` to `sum`, modulo the size of `sum`.
fn add_product(sum: &mut [u32], factor: &[u32], a: &[u32]) {
    for (i, &k) in a.iter().enumerate() {
        add_row(&mut sum[i..], k, factor);
    }
}

/// Divides a number below 2²⁵⁵ by `z`, and returns the remainder.
///
/// Rounding the reciprocal up adds less than `2²⁵⁵/2³¹⁹ < 1/z` to the quotient, which cannot reach
/// the next integer. So the quotient needs no correction.
#[inline(never)]
fn divide(number: &mut [u32; 8]) -> [u32; 2] {
    let mut product = Zeroizing::new([0; 18]);
    for (i, &word) in number.iter().enumerate() {
        add_row(&mut product[i..i + 9], word, &RECIPROCAL);
    }
    let mut remainder = [number[0], number[1]];
    *number = array::from_fn(|i| product[9 + i] >> 31 | product[10 + i] << 1);
    add_product(&mut remainder, &const { words_of::<2>(Z.wrapping_neg() as u128) }, &number[..2]);
    remainder
}

/// The digits of `k` in base `z`, lowest first. There are four, as `r = z⁴ - z² + 1`.
fn base_z(k: &Scalar) -> Zeroizing<[[u32; 2]; 4]> {
    let bytes = Zeroizing::new(k.to_bytes());
    let number =
        &mut Zeroizing::new(array::from_fn(|i| u32::from_le_bytes(bytes.as_chunks().0[i])));
    Zeroizing::new([divide(number), divide(number), divide(number), [number[0], number[1]]])
}

/// Reads `width` bits that stand for plus when set and minus when clear. A table holds the sums
/// whose highest term is positive.
#[inline(always)]
fn signs(width: usize, bit: impl Fn(usize) -> u32) -> Digit {
    let negative = bit(width - 1) ^ 1;
    ((0..width - 1).fold(0, |index, i| index | (bit(i) ^ negative) << i), choice(negative))
}

/// `k = k₀ + k₁ z²` modulo `r`, with both halves odd and below 2¹²⁹, each a sum of `±2ⁱ` over 130
/// bits. So every digit is odd, from -31 to 31.
#[derive(Zeroize)]
pub(super) struct Halves([[u32; 5]; 2]);

impl Halves {
    pub(super) const WIDTH: usize = 5;
    pub(super) const DIGITS: usize = 26;
    pub(super) const COMBS: usize = 2;
    pub(super) const SPACING: usize = Self::DIGITS / Self::COMBS;

    /// `(1, z² - 1)` and `(z², -1)` both stand for zero, and adding them sets the parities. The
    /// signs of an odd `h` are the bits of `2¹³⁰ + h` above the lowest.
    #[inline(never)]
    pub(super) fn new(k: &Scalar) -> Zeroizing<Self> {
        const ZZ: u128 = Z as u128 * Z as u128;
        static ZEROS: [[[u32; 5]; 2]; 2] =
            [[words_of(1), words_of(ZZ - 1)], [words_of(ZZ), [u32::MAX; 5]]];
        let digits = base_z(k);
        // As z is even, a half has the parity of its lower digit. A `Choice` hides from the optimiser
        // that the factor is one bit, on which it could branch.
        let factors = [!digits[0][0], digits[0][0] ^ digits[2][0]].map(|word| choice(word & 1));
        let mut halves = Zeroizing::new(Self([[0; 5]; 2]));
        for (i, (half, [low, high])) in halves.0.iter_mut().zip(digits.as_chunks().0).enumerate() {
            *half = [low[0], low[1], 0, 0, 1 << 2];
            add_product(half, &const { words_of::<2>(Z as u128) }, high);
            for (zero, factor) in ZEROS.iter().zip(factors) {
                add_row(half, factor.unwrap_u8().into(), &zero[i]);
            }
        }
        halves
    }

    /// Index `i` stands for `2i + 1`.
    #[inline(never)]
    pub(super) fn digit(&self, half: usize, position: usize) -> Digit {
        signs(Self::WIDTH, |i| bit(&self.0[half], 1 + position * Self::WIDTH + i))
    }

    /// The same signs, read by a comb whose teeth are [`Self::SPACING`] bits apart (Hamburg, "Fast
    /// and compact elliptic-curve cryptography"). The build script lays out the tables to match.
    pub(super) fn comb(&self, half: usize, comb: usize, offset: usize) -> Digit {
        teeth(&self.0[half], comb * Self::WIDTH * Self::SPACING + offset)
    }
}

/// The signs under a comb, from the `lowest` on.
#[inline(never)]
fn teeth(words: &[u32], lowest: usize) -> Digit {
    signs(Halves::WIDTH, |i| bit(words, 1 + lowest + i * Halves::SPACING))
}

/// The four digits in base `z`, each made odd and written as a sum of `±2ⁱ` over 65 bits.
#[derive(Zeroize)]
pub(super) struct OddQuarters([[u32; 3]; 4]);

impl OddQuarters {
    /// `(1, 0, -1, z)` stands for zero, and so does `z` in one digit with -1 in the next. As `z` is
    /// even, adding them sets the parities in turn, and each digit gains `z` at most once. The signs
    /// of an odd `d` are the bits of `2⁶⁵ + d` above the lowest, so the first digit's 1 is left out.
    #[inline(never)]
    pub(super) fn new(k: &Scalar) -> Zeroizing<Self> {
        let mut digits = Zeroizing::new(Self(base_z(k).map(|[low, high]| [low, high, 1 << 1])));
        for [own, lowered, raised] in [[0, 2, 3], [1, 1, 0], [2, 2, 1], [3, 3, 2]] {
            let is_even = choice(!digits.0[own][0] & 1).unwrap_u8().into();
            add_row(&mut digits.0[lowered], is_even, &[u32::MAX; 3]);
            add_row(&mut digits.0[raised], is_even, &const { words_of::<2>(Z as u128) });
        }
        digits
    }

    /// As [`Halves::comb`], for the first comb alone.
    pub(super) fn comb(&self, quarter: usize, offset: usize) -> Digit {
        teeth(&self.0[quarter], offset)
    }
}

/// The four digits in base `z`, with their bits aligned in sign (Faz-Hernández, Longa and Sánchez,
/// "Efficient and secure algorithms for GLV-based scalar multiplication"). The first is made odd
/// and written with ±1; the others then use 0 or that same ±1 in each column.
#[derive(Zeroize)]
pub(super) struct Quarters {
    negative: [u32; 2],
    used: [[u32; 3]; 3],
    was_even: u8,
}

impl Quarters {
    /// The highest column, which is positive.
    pub(super) const TOP: usize = 64;

    #[inline(never)]
    pub(super) fn new(k: &Scalar) -> Zeroizing<Self> {
        let digits = base_z(k);
        let [low, high] = digits[0];
        let negative = [!(low >> 1 | high << 31), !(high >> 1)];
        // Subtracting the bits under a mask is flipping them and subtracting the mask.
        let used = [1, 2, 3].map(|i| {
            let mut sum = [digits[i][0], digits[i][1], 0];
            add_row(&mut sum, 1, &negative);
            [sum[0] ^ negative[0], sum[1] ^ negative[1], sum[2]]
        });
        Zeroizing::new(Self { negative, used, was_even: !low as u8 & 1 })
    }

    /// Bit `i` of the index stands for `z^(i + 1)`, and every entry includes 1.
    #[inline(never)]
    pub(super) fn digit(&self, column: usize) -> Digit {
        let index = self.used.iter().rev().fold(0, |index, used| index << 1 | bit(used, column));
        (index, choice(bit(&self.negative, column)))
    }

    /// Whether the digits stand for `k + 1`.
    pub(super) fn is_one_over(&self) -> Choice {
        self.was_even.into()
    }
}

/// The words of both recodings of `k`, little-endian, for the self-test.
pub(crate) fn recodings(k: &Scalar) -> [u8; 84] {
    let (halves, quarters) = (Halves::new(k), Quarters::new(k));
    let parts = [halves.0.as_flattened(), &quarters.negative, quarters.used.as_flattened()];
    let mut bytes = [0; 84];
    for (bytes, word) in bytes.as_chunks_mut().0.iter_mut().zip(parts.into_iter().flatten()) {
        *bytes = word.to_le_bytes();
    }
    bytes
}

#[cfg(test)]
pub(super) mod tests {
    use std::vec::Vec;

    use num_bigint::BigUint;

    use super::{OddQuarters, Scalar, Z, recodings};

    /// [`recodings`], with plain integers.
    pub(crate) fn plain_recodings(k: &BigUint) -> Vec<u8> {
        let (z, zz) = (BigUint::from(Z), BigUint::from(Z).pow(2));
        let (low, high, top) = (k % &zz, k / &zz, BigUint::from(1_u8) << 130);
        let (first, second) = (u8::from(!low.bit(0)), u8::from(low.bit(0) != high.bit(0)));
        let halves =
            [&top + low + first + &zz * second, top + high + (&zz - 1_u8) * first - second];
        let [d0, rest @ ..] = [0, 1, 2, 3].map(|i| u64::try_from(k / z.pow(i) % &z).unwrap());
        let mask = BigUint::from(!(d0 >> 1));
        let used = rest.map(|digit| (((digit + &mask) ^ &mask), 12));
        let numbers = halves.map(|half| (half, 20)).into_iter().chain([(mask, 8)]).chain(used);
        let bytes = |(number, length): (BigUint, usize)| {
            number.to_bytes_le().into_iter().chain(core::iter::repeat(0)).take(length)
        };
        numbers.flat_map(bytes).collect()
    }

    /// The number that the signs of `k`'s odd quarters stand for, plus multiples of the group's `order`.
    fn sum_of_odd_quarters(k: &Scalar, order: &BigUint) -> BigUint {
        let signed = |words: &[u32; 3]| BigUint::from_slice(words) | BigUint::from(1_u8);
        let quarters = OddQuarters::new(k);
        quarters.0.iter().rev().fold(BigUint::ZERO, |sum, words| {
            assert!(words[2] < 4);
            sum * Z + order + signed(words) - (1_u128 << 65)
        })
    }

    /// A quotient is nearest to being wrong where a digit is at either end of its range.
    #[test]
    fn every_mix_of_extreme_digits_is_recoded_as_plain_integers_are() {
        let z = BigUint::from(Z);
        let order = z.pow(4) - z.pow(2) + 1_u8;
        let ends = [0, 1, 2, u32::MAX.into(), 1 << 32, 1 << 63, Z - 2, Z - 1];
        for mix in 0..ends.len().pow(4) {
            let k = (0..4).map(|i| z.pow(i) * ends[mix >> (3 * i) & 7]).sum::<BigUint>() % &order;
            let mut bytes = k.to_bytes_le();
            bytes.resize(32, 0);
            assert_eq!(recodings(&Scalar::reduce(&bytes))[..], plain_recodings(&k), "{k:x}");
            assert_eq!(sum_of_odd_quarters(&Scalar::reduce(&bytes), &order) % &order, k);
        }
    }
}
