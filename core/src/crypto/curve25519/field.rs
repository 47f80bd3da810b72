//! The field of p = 2²⁵⁵ − 19 elements, above its kernels.

use core::ops::{Add, Mul, Neg, Sub};

use subtle::{Choice, ConstantTimeEq};

use crate::kernel::field25519::{Fe, add_scaled, formulas, mul, reduce, select, square, sub};

impl Fe {
    pub(super) const ZERO: Self = Self::from_words([0; 8]);
    pub(super) const ONE: Self = Self::from_words([1, 0, 0, 0, 0, 0, 0, 0]);
    /// The Edwards curve's d, which is −121665/121666.
    pub(super) const D: Self = Self::from_words([
        0x1359_78a3,
        0x75eb_4dca,
        0x4141_d8ab,
        0x0070_0a4d,
        0x7779_e898,
        0x8cc7_4079,
        0x2b6f_fe73,
        0x5203_6cee,
    ]);
    /// A root of −1.
    pub(super) const I: Self = Self::from_words([
        0x4a0e_a0b0,
        0xc4ee_1b27,
        0xad2f_e478,
        0x2f43_1806,
        0x3dfb_d7a7,
        0x2b4d_0099,
        0x4fc1_df0b,
        0x2b83_2480,
    ]);
    /// A root of 1/(−1 − d).
    pub(super) const INVSQRT_A_MINUS_D: Self = Self::from_words([
        0x805d_40ea,
        0x99c8_fdaa,
        0x5a41_72be,
        0x9d2f_1617,
        0xfe01_d840,
        0x16c2_7b91,
        0xcfaf_fca2,
        0x786c_8905,
    ]);

    /// Reads all 256 bits, little-endian.
    pub fn from_bytes(bytes: &[u8; 32]) -> Self {
        const TWICE_P: Fe = Fe::from_words([!37, !0, !0, !0, !0, !0, !0, !0]);
        // This changes only a number that is too large for the kernels.
        sub(&Self::from_words(super::words(bytes)), &TWICE_P)
    }

    /// The representative below p, little-endian.
    pub fn to_bytes(self) -> [u8; 32] {
        let mut bytes = [0; 32];
        for (chunk, word) in bytes.as_chunks_mut().0.iter_mut().zip(reduce(&self).words()) {
            *chunk = word.to_le_bytes();
        }
        bytes
    }

    /// The square.
    #[inline(always)]
    pub fn square(&self) -> Self {
        square(self)
    }

    /// `self + k other`, for `k` below 2²⁴.
    #[inline(always)]
    pub fn add_scaled(&self, other: &Self, k: u32) -> Self {
        add_scaled(self, other, k)
    }

    /// `other` if `choice` is set, and otherwise `self`.
    #[inline(always)]
    pub(super) fn or_if(&self, choice: Choice, other: &Self) -> Self {
        select(self, other, choice.unwrap_u8().into())
    }

    pub(super) fn negated_if(&self, choice: Choice) -> Self {
        self.or_if(choice, &-self)
    }

    pub(super) fn is_zero(&self) -> Choice {
        let [a, b, c, d, e, f, g, h] = reduce(self).words();
        (a | b | c | d | e | f | g | h).ct_eq(&0)
    }

    /// Whether the representative below p is odd, which RFC 9496 calls negative.
    pub(super) fn is_negative(&self) -> Choice {
        Choice::from(reduce(self).words()[0] as u8 & 1)
    }

    pub(super) fn abs(&self) -> Self {
        self.negated_if(self.is_negative())
    }

    /// `self` to the power of 2 to the `squarings`, which are at least one, times `factor`.
    #[inline(never)]
    fn shift_in(&self, squarings: u32, factor: &Self) -> Self {
        let mut power = [*self];
        formulas::shift_in(&mut power, core::array::from_ref(factor), squarings);
        power[0]
    }

    /// The power (p − 5)/8, which is 2²⁵² − 3. The exponent of `ones_n` is n ones in binary.
    #[inline(never)]
    fn power_p58(&self) -> Self {
        let ones_2 = self.shift_in(1, self);
        let ones_5 = ones_2.shift_in(2, &ones_2).shift_in(1, self);
        let ones_10 = ones_5.shift_in(5, &ones_5);
        let ones_25 = ones_10.shift_in(10, &ones_10).shift_in(5, &ones_5);
        let ones_50 = ones_25.shift_in(25, &ones_25);
        let ones_125 = ones_50.shift_in(50, &ones_50).shift_in(25, &ones_25);
        ones_125.shift_in(125, &ones_125).shift_in(2, self)
    }

    /// The inverse, or zero for zero: the power p − 2.
    pub fn invert(&self) -> Self {
        self.power_p58().shift_in(3, &self.shift_in(1, self))
    }

    /// A root of the inverse, of either sign, and whether there is one. Zero gives zero.
    pub(super) fn inverse_root(&self) -> (Self, Choice) {
        let root = self.power_p58();
        // This is the power (p − 1)/4, which is ±1 exactly for the squares.
        let unit = root.shift_in(1, self);
        let is_flipped = (&unit + &Self::ONE).is_zero();
        (root.or_if(is_flipped, &(&root * &Self::I)), is_flipped | (&unit - &Self::ONE).is_zero())
    }
}

/// Inverts each of `elements` with one call of `invert` (Montgomery's trick). None may be zero, which
/// would turn all of them into zero. `scratch` is at least as long.
pub(super) fn invert_all(
    elements: &mut [Fe],
    scratch: &mut [Fe],
    invert: &mut dyn FnMut(&Fe) -> Fe,
) {
    let mut product = Fe::ONE;
    for (element, before) in elements.iter().zip(&mut *scratch) {
        *before = product;
        product = &*before * element;
    }
    let mut inverse = invert(&product);
    for (element, before) in elements.iter_mut().zip(&*scratch).rev() {
        (*element, inverse) = (&inverse * before, &inverse * element);
    }
}

impl Add for &Fe {
    type Output = Fe;

    #[inline(always)]
    fn add(self, other: Self) -> Fe {
        add_scaled(self, other, 1)
    }
}

impl Sub for &Fe {
    type Output = Fe;

    #[inline(always)]
    fn sub(self, other: Self) -> Fe {
        sub(self, other)
    }
}

impl Mul for &Fe {
    type Output = Fe;

    #[inline(always)]
    fn mul(self, other: Self) -> Fe {
        mul(self, other)
    }
}

impl Neg for &Fe {
    type Output = Fe;

    #[inline(always)]
    fn neg(self) -> Fe {
        sub(&Fe::ZERO, self)
    }
}
