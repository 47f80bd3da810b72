//! The pairing's target group.

use core::fmt;

use subtle::{Choice, ConditionallySelectable, ConstantTimeEq, CtOption};
use zeroize::{Zeroize, Zeroizing};

use super::constants::GT_GENERATOR;
use super::field::{Linear, set};
use super::fp12::{FP12_BYTES, Fp12};
use super::recode::Quarters;
use super::scalar::Scalar;
use crate::kernel::field::select;
use crate::progress::tick;

/// An element of order `r` in Fp12. The group is written additively, so `*` is a power.
#[derive(Clone, Copy)]
pub struct Gt(pub(super) Fp12);

impl Gt {
    /// The neutral element.
    pub const fn identity() -> Self {
        Self(Fp12::ONE)
    }

    /// The pairing of the generators.
    pub fn generator() -> Self {
        Self(GT_GENERATOR)
    }

    /// Whether this is the neutral element.
    pub fn is_identity(&self) -> Choice {
        self.0.equals(&Fp12::ONE)
    }

    /// Twice the element.
    #[must_use]
    pub fn double(&self) -> Self {
        let mut twice = *self;
        twice.0.cyclotomic_square_assign();
        twice
    }

    /// The twelve coefficients, lowest first at each level of the tower, each big-endian.
    pub fn to_bytes(self) -> [u8; FP12_BYTES] {
        self.0.to_bytes()
    }

    /// Reads an element, and checks that it is in the group.
    pub fn from_bytes(bytes: &[u8; FP12_BYTES]) -> CtOption<Self> {
        let (element, canonical) = Fp12::from_bytes(bytes);
        CtOption::new(Self(element), canonical & element.is_in_gt())
    }

    /// Reads any element of Fp12. For one outside the group, the arithmetic means nothing.
    pub fn from_bytes_unchecked(bytes: &[u8; FP12_BYTES]) -> CtOption<Self> {
        let (element, canonical) = Fp12::from_bytes(bytes);
        CtOption::new(Self(element), canonical)
    }

    pub(super) fn plus(&self, other: &Fp12) -> Self {
        let mut sum = *self;
        sum.0.mul_assign(other);
        sum
    }

    /// Galbraith and Scott's method: the conjugate of the power `p` is the power `z`.
    #[inline(never)]
    pub(super) fn multiply(&self, k: &Scalar) -> Self {
        let mut table = [self.0; 8];
        let mut entry = Zeroizing::new(self.0);
        for filled in [1, 2, 4] {
            entry.frobenius_assign();
            entry.conjugate_assign();
            table.copy_within(..filled, filled);
            table[filled..2 * filled].iter_mut().for_each(|product| product.mul_assign(&entry));
        }
        let digits = Quarters::new(k);
        let mut power = select(&table, digits.digit(Quarters::TOP).0);
        for column in (0..Quarters::TOP).rev() {
            tick();
            let (index, negative) = digits.digit(column);
            set(&mut *entry, || select(&table, index));
            entry.1.negate_if(negative);
            power.cyclotomic_square_assign();
            power.mul_assign(&entry);
        }
        *entry = self.0;
        entry.conjugate_assign();
        entry.assign_if(&Fp12::ONE, !digits.is_one_over());
        power.mul_assign(&entry);
        table.zeroize();
        Self(power)
    }
}

impl Default for Gt {
    fn default() -> Self {
        Self::identity()
    }
}

impl Zeroize for Gt {
    fn zeroize(&mut self) {
        self.0.zeroize();
        *self = Self::identity();
    }
}

impl ConditionallySelectable for Gt {
    fn conditional_select(a: &Self, b: &Self, choice: Choice) -> Self {
        let mut element = *a;
        element.0.assign_if(&b.0, choice);
        element
    }
}

impl ConstantTimeEq for Gt {
    fn ct_eq(&self, other: &Self) -> Choice {
        self.0.equals(&other.0)
    }
}

impl PartialEq for Gt {
    fn eq(&self, other: &Self) -> bool {
        self.ct_eq(other).into()
    }
}

impl Eq for Gt {}

impl core::ops::Neg for Gt {
    type Output = Self;

    fn neg(self) -> Self {
        -&self
    }
}

impl core::ops::Neg for &Gt {
    type Output = Gt;

    fn neg(self) -> Gt {
        Gt(self.0.conjugate())
    }
}

/// An element may be a shared secret, so its value is not shown.
impl fmt::Debug for Gt {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Gt").finish_non_exhaustive()
    }
}
