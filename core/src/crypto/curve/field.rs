//! What the fields of the tower have in common.

use subtle::Choice;
use zeroize::Zeroize;

pub(super) use crate::kernel::field::set;
use crate::kernel::field::{self as kernel, Flat, Pair, Triple};

/// A vector space over the base field. The methods borrow, since an operator would copy.
pub trait Linear: Flat + Zeroize + Send + Sync + 'static {
    /// Zero.
    const ZERO: Self;

    /// Whether this is zero.
    fn is_zero(&self) -> Choice;

    /// The sum.
    #[inline(always)]
    fn add(&self, other: &Self) -> Self {
        kernel::add(self, other)
    }

    /// The difference.
    #[inline(always)]
    fn sub(&self, other: &Self) -> Self {
        kernel::sub(self, other)
    }

    /// The negative.
    #[inline(always)]
    fn neg(&self) -> Self {
        kernel::neg(self)
    }

    /// `k self`, for `k` from 1 to 127.
    #[inline(always)]
    fn scale(&self, k: u32) -> Self {
        kernel::scale(self, k)
    }

    /// Whether the two are the same element, whatever their representatives.
    fn equals(&self, other: &Self) -> Choice {
        self.sub(other).is_zero()
    }

    /// Takes the value of `other` if `choice` is set.
    fn assign_if(&mut self, other: &Self, choice: Choice) {
        self.blend(other, i32::from(choice.unwrap_u8()).wrapping_neg());
    }

    /// Changes sign if `choice` is set.
    #[inline(always)]
    fn negate_if(&mut self, choice: Choice) {
        kernel::negate_if(self, choice.unwrap_u8().into());
    }
}

/// The field of a curve's coordinates: Fp for G1 and Fp2 for G2.
pub trait Coordinate: Linear {
    /// One.
    const ONE: Self;
    /// The `b` of `y² = x³ + b`.
    const B: Self;
    /// The standard generator.
    const GENERATOR: Pair<Self>;

    /// The product.
    fn mul(&self, other: &Self) -> Self;
    /// The square.
    fn square(&self) -> Self;
    /// `a b + c d`.
    fn mul_sum(a: &Self, b: &Self, c: &Self, d: &Self) -> Self;
    /// The product with `3b`.
    fn mul_by_3b(&self) -> Self;
    /// The inverse, or zero for zero.
    fn invert(&self) -> Self;
    /// A square root, and whether there is one.
    fn sqrt(&self) -> (Self, Choice);
    /// Whether this sorts after its negative.
    fn is_larger_root(&self) -> Choice;
    /// Reads 48 big-endian bytes for each coefficient, highest first. Each must be below `p`.
    fn read(bytes: &[u8]) -> (Self, Choice);
    /// Writes what [`Self::read`] reads.
    fn write(&self, bytes: &mut [u8]);
}

macro_rules! componentwise {
    ($name:ident: $($i:tt)*) => {
        impl<T: Linear> Linear for $name<T> {
            const ZERO: Self = Self { $($i: T::ZERO),* };

            fn is_zero(&self) -> Choice {
                $(self.$i.is_zero())&*
            }
        }

        impl<T: Zeroize> Zeroize for $name<T> {
            fn zeroize(&mut self) {
                $(self.$i.zeroize();)*
            }
        }
    };
}

componentwise!(Pair: 0 1);
componentwise!(Triple: 0 1 2);
