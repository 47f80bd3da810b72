//! Points of `y² = x³ + b`, over Fp for G1 and over Fp2 for G2.
//!
//! The formulas are those of Renes, Costello and Batina ("Complete addition formulas for prime order
//! elliptic curves", 2016). Both curves have odd order, so they hold for every pair of points, in the
//! subgroup or not.

use subtle::{Choice, ConditionallySelectable, ConstantTimeEq};
use zeroize::Zeroize;

use super::constants::Z;
use super::field::{Coordinate, Linear, set};
use crate::kernel::field::{Pair, Triple};
use crate::progress::tick;

/// A point as `(x, y)`. The identity is `(0, 0)`, which is not on the curve.
#[derive(Clone, Copy)]
pub struct Affine<F>(pub(super) Pair<F>);

/// A point as `(X : Y : Z)`, with `x = X/Z` and `y = Y/Z`.
#[derive(Clone, Copy)]
pub struct Projective<F>(pub(super) Triple<F>);

impl<F: Coordinate> Affine<F> {
    /// The point at infinity.
    pub const fn identity() -> Self {
        Self(Pair::ZERO)
    }

    /// The standard generator.
    pub const fn generator() -> Self {
        Self(F::GENERATOR)
    }

    /// Whether this is the point at infinity.
    pub fn is_identity(&self) -> Choice {
        self.0.1.is_zero()
    }
}

impl<F: Coordinate> Projective<F> {
    /// The point at infinity.
    pub const fn identity() -> Self {
        Self(Triple(F::ZERO, F::ONE, F::ZERO))
    }

    /// The standard generator.
    pub const fn generator() -> Self {
        Self(Triple(F::GENERATOR.0, F::GENERATOR.1, F::ONE))
    }

    /// Whether this is the point at infinity.
    pub fn is_identity(&self) -> Choice {
        self.0.2.is_zero()
    }

    /// Twice the point.
    #[must_use]
    pub fn double(&self) -> Self {
        let mut twice = *self;
        twice.double_assign();
        twice
    }

    #[inline(never)]
    pub(super) fn double_assign(&mut self) {
        let Triple(_, y, z) = &self.0;
        self.double_from(&y.square(), &z.square().mul_by_3b(), &y.mul(z));
    }

    /// Doubles, given `Y²`, `3bZ²` and `YZ`, which the tangent needs too.
    #[inline(never)]
    pub(super) fn double_from(&mut self, yy: &F, bzz: &F, yz: &F) {
        let Triple(x, y, z) = &mut self.0;
        let (difference, sum, yy8) = (&yy.sub(&bzz.scale(3)), &yy.add(bzz), &yy.scale(8));
        let xy2 = &x.mul(y).scale(2);
        set(x, || xy2.mul(difference));
        set(y, || F::mul_sum(difference, sum, yy8, bzz));
        set(z, || yy8.mul(yz));
    }

    pub(super) fn plus(&self, other: &Triple<F>) -> Self {
        let mut sum = *self;
        sum.accumulate(other);
        sum
    }

    #[inline(never)]
    pub(super) fn accumulate(&mut self, Triple(x2, y2, z2): &Triple<F>) {
        let Triple(x1, y1, z1) = &self.0;
        let (xx, yy, bzz) = (&x1.mul(x2), &y1.mul(y2), &z1.mul(z2).mul_by_3b());
        let xy = &F::mul_sum(x1, y2, x2, y1);
        let yz = &F::mul_sum(y1, z2, y2, z1);
        let xz = &F::mul_sum(x1, z2, x2, z1);
        self.finish_sum([xx, yy, bzz], [xy, yz, xz]);
    }

    /// Adds a point that is not the identity.
    #[inline(never)]
    pub(super) fn accumulate_finite(&mut self, Pair(x2, y2): &Pair<F>) {
        let Triple(x1, y1, z1) = &self.0;
        let (xx, yy, xy) = (&x1.mul(x2), &y1.mul(y2), &F::mul_sum(x1, y2, x2, y1));
        let (yz, xz) = (&y2.mul(z1).add(y1), &x2.mul(z1).add(x1));
        self.finish_sum([xx, yy, &z1.mul_by_3b()], [xy, yz, xz]);
    }

    /// Sets this to the sum, from `X₁X₂`, `Y₁Y₂`, `3bZ₁Z₂`, and `X₁Y₂ + X₂Y₁` and its like.
    #[inline(never)]
    fn finish_sum(&mut self, [xx, yy, bzz]: [&F; 3], [xy, yz, xz]: [&F; 3]) {
        let (xx3, bxz, minus_yz) = (&xx.scale(3), &xz.mul_by_3b(), &yz.neg());
        let (sum, difference) = (&yy.add(bzz), &yy.sub(bzz));
        set(&mut self.0.0, || F::mul_sum(xy, difference, minus_yz, bxz));
        set(&mut self.0.1, || F::mul_sum(sum, difference, xx3, bxz));
        set(&mut self.0.2, || F::mul_sum(yz, sum, xx3, xy));
    }

    /// The multiple by the public `z`, of any point of the curve, given a way to double many times.
    #[inline(never)]
    pub(super) fn mul_by_z_with(&self, double: fn(&mut Self, u32)) -> Self {
        tick();
        let (mut multiple, mut done) = (*self, Z.ilog2());
        for bit in (0..done).rev().filter(|bit| Z >> bit & 1 == 1) {
            double(&mut multiple, done - bit);
            multiple.accumulate(&self.0);
            done = bit;
        }
        double(&mut multiple, done);
        multiple
    }

    pub(super) fn double_times(&mut self, count: u32) {
        (0..count).for_each(|_| self.double_assign());
    }

    /// Converts as many points as both slices hold, with one inversion.
    pub fn batch_normalize(points: &[Self], affine: &mut [Affine<F>]) {
        let denominator = |point: &Self| {
            let mut z = point.0.2;
            z.assign_if(&F::ONE, point.is_identity());
            z
        };
        let mut product = F::ONE;
        for (point, affine) in points.iter().zip(affine.iter_mut()) {
            affine.0.0 = product;
            product = product.mul(&denominator(point));
        }
        let mut inverse = product.invert();
        for (point, affine) in points.iter().zip(affine).rev() {
            let mut scale = inverse.mul(&affine.0.0);
            scale.assign_if(&F::ZERO, point.is_identity());
            *affine = point.scaled(&scale);
            inverse = inverse.mul(&denominator(point));
        }
    }

    fn scaled(&self, inverse_z: &F) -> Affine<F> {
        Affine(Pair(self.0.0.mul(inverse_z), self.0.1.mul(inverse_z)))
    }
}

impl<F: Coordinate> From<&Projective<F>> for Affine<F> {
    fn from(point: &Projective<F>) -> Self {
        point.scaled(&point.0.2.invert())
    }
}

impl<F: Coordinate> From<Projective<F>> for Affine<F> {
    fn from(point: Projective<F>) -> Self {
        Self::from(&point)
    }
}

impl<F: Coordinate> From<&Affine<F>> for Projective<F> {
    fn from(point: &Affine<F>) -> Self {
        let mut coordinates = Triple(point.0.0, point.0.1, F::ONE);
        coordinates.assign_if(&Self::identity().0, point.is_identity());
        Self(coordinates)
    }
}

impl<F: Coordinate> From<Affine<F>> for Projective<F> {
    fn from(point: Affine<F>) -> Self {
        Self::from(&point)
    }
}

impl<F: Coordinate> ConstantTimeEq for Affine<F> {
    fn ct_eq(&self, other: &Self) -> Choice {
        self.0.equals(&other.0)
    }
}

impl<F: Coordinate> ConstantTimeEq for Projective<F> {
    fn ct_eq(&self, other: &Self) -> Choice {
        let (Triple(x1, y1, z1), Triple(x2, y2, z2)) = (&self.0, &other.0);
        x1.mul(z2).equals(&x2.mul(z1)) & y1.mul(z2).equals(&y2.mul(z1))
    }
}

macro_rules! either_form {
    ($name:ident) => {
        impl<F: Coordinate> Default for $name<F> {
            fn default() -> Self {
                Self::identity()
            }
        }

        impl<F: Coordinate> Zeroize for $name<F> {
            fn zeroize(&mut self) {
                self.0.zeroize();
                *self = Self::identity();
            }
        }

        impl<F: Coordinate> ConditionallySelectable for $name<F> {
            fn conditional_select(a: &Self, b: &Self, choice: Choice) -> Self {
                let mut point = *a;
                point.0.assign_if(&b.0, choice);
                point
            }
        }

        impl<F: Coordinate> PartialEq for $name<F> {
            fn eq(&self, other: &Self) -> bool {
                self.ct_eq(other).into()
            }
        }

        impl<F: Coordinate> Eq for $name<F> {}

        impl<F: Coordinate> core::ops::Neg for $name<F> {
            type Output = Self;

            fn neg(mut self) -> Self {
                self.0.1 = Linear::neg(&self.0.1);
                self
            }
        }

        impl<F: Coordinate> core::ops::Neg for &$name<F> {
            type Output = $name<F>;

            fn neg(self) -> $name<F> {
                -*self
            }
        }

        /// A point may be part of a key, so its coordinates are not shown.
        impl<F> core::fmt::Debug for $name<F> {
            fn fmt(&self, f: &mut core::fmt::Formatter<'_>) -> core::fmt::Result {
                f.debug_struct(stringify!($name)).finish_non_exhaustive()
            }
        }
    };
}

either_form!(Affine);
either_form!(Projective);
