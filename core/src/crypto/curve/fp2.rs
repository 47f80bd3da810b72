//! `Fp2 = Fp[u]/(u² + 1)`.
//!
//! On a core that multiplies in one cycle, Karatsuba's additions cost as much as the product they
//! save. So products are summed and reduced once (Longa, "Efficient algorithms for large prime
//! characteristic fields and their application to bilinear pairings", 2023). Where operands are used
//! again and their sums with them, Gauss's three products do pay:
//! `(a + bu)(c + du) = (a - b)d + a(c - d) + ((a - b)d + b(c + d))u`.

use subtle::Choice;

use super::constants::{G2_GENERATOR, HALF};
use super::field::{Coordinate, Linear, set};
use super::fp::{FP_BYTES, Fp};
use crate::kernel::field::{Pair, Products, dot, dots, loose_add, loose_neg};

pub(super) type Fp2 = Pair<Fp>;

/// `a + bu`, with `a - b`.
pub(super) struct Left<'a> {
    value: &'a Fp2,
    difference: Fp,
}

impl<'a> Left<'a> {
    #[inline(always)]
    pub(super) fn new(value: &'a Fp2) -> Self {
        Self { difference: value.0.sub(&value.1), value }
    }
}

/// `c + du` as `d`, `c - d` and `c + d`, each at most `4p`.
pub(super) type Right<'a> = [&'a Fp; 3];

/// Calls `then` with `value` as a right factor.
#[inline(always)]
pub(super) fn with_right(Pair(c, d): &Fp2, then: impl FnOnce(&Right<'_>)) {
    then(&[d, &c.sub(d), &loose_add(c, d)]);
}

/// Calls `then` with `value` and `ξ value` as right factors.
#[inline(always)]
pub(super) fn with_right_and_xi(Pair(c, d): &Fp2, then: impl FnOnce(&Right<'_>, &Right<'_>)) {
    let (minus_d, sum) = (&loose_neg(d), &loose_add(c, d));
    then(&[d, &loose_add(c, minus_d), sum], &[sum, &loose_add(minus_d, minus_d), &loose_add(c, c)]);
}

impl Fp2 {
    /// Sets this to a sum of three products. Before reduction, each part is at most `48p²`.
    #[inline(never)]
    pub(super) fn set_dot(&mut self, [a, b, c]: &[&Left<'_>; 3], [x, y, z]: &[&Right<'_>; 3]) {
        let terms = &Products {
            shared: [[&a.difference, x[0]], [&b.difference, y[0]], [&c.difference, z[0]]],
            first: [[&a.value.0, x[1]], [&b.value.0, y[1]], [&c.value.0, z[1]]],
            second: [[&a.value.1, x[2]], [&b.value.1, y[2]], [&c.value.1, z[2]]],
        };
        set(self, || dots(terms));
    }

    /// The product with `ξ = 1 + u`, on which the rest of the tower is built.
    #[inline(never)]
    pub(super) fn mul_by_xi(&self) -> Self {
        Self(self.0.sub(&self.1), self.0.add(&self.1))
    }

    #[inline(never)]
    pub(super) fn mul_by_fp(&self, k: &Fp) -> Self {
        Self(self.0.mul(k), self.1.mul(k))
    }

    fn norm(&self) -> Fp {
        Fp::mul_sum(&self.0, &self.0, &self.1, &self.1)
    }
}

impl<T: Linear> Pair<T> {
    pub(super) fn conjugate(&self) -> Self {
        Self(self.0, self.1.neg())
    }
}

impl Coordinate for Fp2 {
    const ONE: Self = Self(Fp::ONE, Fp::ZERO);
    const B: Self = Self(Fp::B, Fp::B);
    const GENERATOR: Pair<Self> = G2_GENERATOR;

    #[inline(never)]
    fn mul(&self, other: &Self) -> Self {
        Self(
            Fp::mul_sum(&self.0, &other.0, &self.1, &loose_neg(&other.1)),
            Fp::mul_sum(&self.0, &other.1, &self.1, &other.0),
        )
    }

    #[inline(never)]
    fn square(&self) -> Self {
        let Self(a, b) = self;
        Self(loose_add(a, b).mul(&a.sub(b)), loose_add(a, a).mul(b))
    }

    #[inline(never)]
    fn mul_sum(a: &Self, b: &Self, c: &Self, d: &Self) -> Self {
        Self(
            dot(&[[&a.0, &b.0], [&a.1, &loose_neg(&b.1)], [&c.0, &d.0], [&c.1, &loose_neg(&d.1)]]),
            dot(&[[&a.0, &b.1], [&a.1, &b.0], [&c.0, &d.1], [&c.1, &d.0]]),
        )
    }

    #[inline(never)]
    fn mul_by_3b(&self) -> Self {
        Self(self.0.sub(&self.1), loose_add(&self.0, &self.1)).scale(12)
    }

    fn invert(&self) -> Self {
        self.conjugate().mul_by_fp(&self.norm().invert())
    }

    /// A root `x + y u` of `a + b u` has `x²` or `-y²` equal to `d = (a + √norm)/2`, and `2xy = b`.
    /// One power gives both `√±d` and its inverse.
    fn sqrt(&self) -> (Self, Choice) {
        let norm = self.norm();
        let mut d = self.0.add(&norm.inverse_sqrt().mul(&norm)).mul(&HALF);
        // Then b is zero, and the other root of the norm gives a.
        d.assign_if(&self.0, d.is_zero());
        let inverse = d.inverse_sqrt();
        let (first, second) = (inverse.mul(&d), inverse.mul(&self.1).mul(&HALF));
        let mut root = Self(second.neg(), first);
        root.assign_if(&Self(first, second), first.square().equals(&d));
        (root, root.square().equals(self))
    }

    fn is_larger_root(&self) -> Choice {
        self.1.is_larger_root() | (self.1.is_zero() & self.0.is_larger_root())
    }

    fn read(bytes: &[u8]) -> (Self, Choice) {
        let (high, low) = bytes.split_at(FP_BYTES);
        let (high, low) = (Fp::read(high), Fp::read(low));
        (Self(low.0, high.0), low.1 & high.1)
    }

    fn write(&self, bytes: &mut [u8]) {
        let (high, low) = bytes.split_at_mut(FP_BYTES);
        self.1.write(high);
        self.0.write(low);
    }
}
