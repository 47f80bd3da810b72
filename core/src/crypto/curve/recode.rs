//! Secret scalars as short signed digits.

use subtle::{Choice, ConditionallySelectable, ConstantTimeGreater};
use zeroize::{Zeroize, Zeroizing};

use super::Scalar;
use super::constants::Z;
use crate::kernel::field::opaque;

/// A table index, and whether to negate the entry.
pub(super) type Digit = (u32, Choice);

fn bit(bytes: &[u8], position: usize) -> u32 {
    bytes.get(position / 8).map_or(0, |byte| u32::from(byte >> (position % 8) & 1))
}

fn choice(bit: u32) -> Choice {
    Choice::from(bit as u8)
}

/// The quotient and remainder of two words by `z`, for `high` below `z` (Möller and Granlund,
/// "Improved division by invariant integers", algorithm 4).
#[inline(never)]
fn divide(high: u64, low: u64) -> (u64, u64) {
    const RECIPROCAL: u128 = u128::MAX / Z as u128 - (1 << 64);
    let dividend = u128::from(high) << 64 | u128::from(low);
    let estimate = RECIPROCAL.wrapping_mul(high.into()).wrapping_add(dividend);
    let mut quotient = ((estimate >> 64) as u64).wrapping_add(1);
    let remainder = |quotient: u64| low.wrapping_sub(quotient.wrapping_mul(Z));
    let over = remainder(quotient).ct_gt(&(estimate as u64));
    quotient.conditional_assign(&quotient.wrapping_sub(1), over);
    let under = remainder(quotient).ct_gt(&(Z - 1));
    quotient.conditional_assign(&quotient.wrapping_add(1), under);
    (quotient, remainder(quotient))
}

/// The digits of `k` in base `z`, lowest first. There are four, as `r = z⁴ - z² + 1`.
fn base_z(k: &Scalar) -> Zeroizing<[u64; 4]> {
    let bytes = Zeroizing::new(k.to_bytes());
    let mut words = Zeroizing::new([0; 4]);
    for (word, bytes) in words.iter_mut().zip(bytes.as_chunks().0) {
        *word = u64::from_le_bytes(*bytes);
    }
    // The top word is below z, so each quotient is a word shorter and the remainder takes its place.
    for done in 0..3 {
        let mut remainder = words[3];
        for i in (done..3).rev() {
            (words[i + 1], remainder) = divide(remainder, words[i]);
        }
        words[done] = remainder;
    }
    words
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
pub(super) struct Halves([[u8; 17]; 2]);

impl Halves {
    pub(super) const WIDTH: usize = 5;
    pub(super) const DIGITS: usize = 26;
    pub(super) const COMBS: usize = 2;
    pub(super) const SPACING: usize = Self::DIGITS / Self::COMBS;

    /// `(1, z² - 1)` and `(z², -1)` both stand for zero, and adding them sets the parities. The
    /// signs of an odd `h` are the bits of `2¹²⁹ + (h - 1)/2`.
    #[inline(never)]
    pub(super) fn new(k: &Scalar) -> Zeroizing<Self> {
        const HALF_ZZ: u128 = Z as u128 * Z as u128 / 2;
        let digits = base_z(k);
        let join =
            |low: u64, high: u64| u128::from(high).wrapping_mul(Z.into()).wrapping_add(low.into());
        let (k0, k1) = (join(digits[0], digits[1]), join(digits[2], digits[3]));
        let add_if = |sum: u128, term: u128, bit: u128| {
            sum.wrapping_add(term & i128::from(opaque((bit as i32 & 1).wrapping_neg())) as u128)
        };
        let (first, second) = (!k0, k0 ^ k1);
        let low = add_if(k0 >> 1, HALF_ZZ, second);
        let high = add_if(k1 >> 1, (HALF_ZZ - 1).wrapping_add(k1 & 1), first);
        let lowered = add_if(high, u128::MAX, second);
        let borrow = ((lowered & !high) >> 127) as u8;
        Zeroizing::new(Self([(low, 0), (lowered, borrow)].map(|(half, borrow)| {
            let mut bytes = [2_u8.wrapping_sub(borrow); 17];
            bytes[..16].copy_from_slice(&half.to_le_bytes());
            bytes
        })))
    }

    /// Index `i` stands for `2i + 1`.
    #[inline(never)]
    pub(super) fn digit(&self, half: usize, position: usize) -> Digit {
        signs(Self::WIDTH, |i| bit(&self.0[half], position * Self::WIDTH + i))
    }

    /// The same signs, read by a comb whose teeth are [`Self::SPACING`] bits apart (Hamburg, "Fast
    /// and compact elliptic-curve cryptography"). The build script lays out the tables to match.
    #[inline(never)]
    pub(super) fn comb(&self, half: usize, comb: usize, offset: usize) -> Digit {
        signs(Self::WIDTH, |i| {
            bit(&self.0[half], (comb * Self::WIDTH + i) * Self::SPACING + offset)
        })
    }
}

/// The four digits in base `z`, with their bits aligned in sign (Faz-Hernández, Longa and Sánchez,
/// "Efficient and secure algorithms for GLV-based scalar multiplication"). The first is made odd
/// and written with ±1; the others then use 0 or that same ±1 in each column.
#[derive(Zeroize)]
pub(super) struct Quarters {
    negative: [u8; 8],
    used: [[u8; 16]; 3],
    was_even: u8,
}

impl Quarters {
    /// The highest column, which is positive.
    pub(super) const TOP: usize = 64;

    #[inline(never)]
    pub(super) fn new(k: &Scalar) -> Zeroizing<Self> {
        let digits = base_z(k);
        let negative = !(digits[0] >> 1);
        // Subtracting the bits under a mask is flipping them and subtracting the mask.
        let mask = u128::from(negative);
        let used =
            [1, 2, 3].map(|i| (u128::from(digits[i]).wrapping_add(mask) ^ mask).to_le_bytes());
        Zeroizing::new(Self {
            negative: negative.to_le_bytes(),
            used,
            was_even: !digits[0] as u8 & 1,
        })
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
