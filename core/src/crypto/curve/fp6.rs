//! `Fp6 = Fp2[v]/(v³ - ξ)`.

use super::field::{Coordinate, Linear, set};
use super::fp2::{Fp2, Left, with_right, with_right_and_xi};
use crate::kernel::field::Triple;

pub(super) type Fp6 = Triple<Fp2>;

impl Fp6 {
    /// Sets this to a product. Like the others here, it fills a place that the caller has spare.
    #[inline(never)]
    pub(super) fn set_mul(&mut self, a: &Self, b: &Self) {
        let a = &[&Left::new(&a.0), &Left::new(&a.1), &Left::new(&a.2)];
        with_right(&b.0, |b0| {
            with_right_and_xi(&b.1, |b1, xi_b1| {
                with_right_and_xi(&b.2, |b2, xi_b2| {
                    self.0.set_dot(a, &[b0, xi_b2, xi_b1]);
                    self.1.set_dot(a, &[b1, b0, xi_b2]);
                    self.2.set_dot(a, &[b2, b1, b0]);
                });
            });
        });
    }

    pub(super) fn mul(&self, other: &Self) -> Self {
        let mut product = Self::ZERO;
        product.set_mul(self, other);
        product
    }

    /// Sets this to `a + v b`.
    #[inline(never)]
    pub(super) fn set_shifted_sum(&mut self, a: &Self, b: &Self) {
        let wrapped = b.2.mul_by_xi();
        set(&mut self.0, || a.0.add(&wrapped));
        set(&mut self.1, || a.1.add(&b.0));
        set(&mut self.2, || a.2.add(&b.1));
    }

    /// The adjugate over the norm; zero for zero.
    #[inline(never)]
    pub(super) fn invert(&self) -> Self {
        let Self(a, b, c) = self;
        let xi_c = c.mul_by_xi();
        let x = a.square().sub(&b.mul(&xi_c));
        let y = c.mul(&xi_c).sub(&a.mul(b));
        let z = b.square().sub(&a.mul(c));
        let scale = a.mul(&x).add(&Fp2::mul_sum(c, &y, b, &z).mul_by_xi()).invert();
        Self(x.mul(&scale), y.mul(&scale), z.mul(&scale))
    }
}
