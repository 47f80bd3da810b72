//! `Fp12 = Fp6[w]/(w² - v)`. Over Fp2, the first half holds the even powers of `w` and the second
//! the odd ones, and `w⁶ = ξ`.

use subtle::Choice;

use super::constants::FROBENIUS;
use super::field::{Coordinate, Linear, set};
use super::fp::{FP_BYTES, Fp};
use super::fp2::{Fp2, Left, with_right, with_right_and_xi};
use super::fp6::Fp6;
use crate::kernel::field::{Pair, Triple};

pub(super) type Fp12 = Pair<Fp6>;

pub(super) const FP12_BYTES: usize = 12 * FP_BYTES;

impl Fp12 {
    pub(super) const ONE: Self = Self(Triple(Fp2::ONE, Fp2::ZERO, Fp2::ZERO), Fp6::ZERO);

    /// Karatsuba's method. It works in place, to spare the stack.
    #[inline(never)]
    pub(super) fn mul_assign(&mut self, other: &Self) {
        let (mut low, mut high) = (self.0.add(&self.1), other.0.add(&other.1));
        let Self(even, odd) = self;
        let mut mixed = Fp6::ZERO;
        mixed.set_mul(&low, &high);
        low.set_mul(even, &other.0);
        high.set_mul(odd, &other.1);
        set(even, || mixed.sub(&low));
        set(odd, || even.sub(&high));
        even.set_shifted_sum(&low, &high);
    }

    /// `(a + b w)² = (a + b)(a + v b) - ab - v ab + 2ab w`.
    #[inline(never)]
    pub(super) fn set_square(&mut self, Pair(a, b): &Self) {
        let Self(even, odd) = self;
        let mut mixed = a.add(b);
        even.set_shifted_sum(a, b);
        odd.set_mul(&mixed, even);
        mixed.set_mul(a, b);
        let mut excess = Fp6::ZERO;
        excess.set_shifted_sum(&mixed, &mixed);
        set(even, || odd.sub(&excess));
        set(odd, || mixed.scale(2));
    }

    /// Sets this to `f (l0 + l2 w² + l3 w³)`, the shape of a line in Miller's loop.
    #[inline(never)]
    pub(super) fn set_mul_by_line(&mut self, f: &Self, [l0, l2, l3]: [&Fp2; 3]) {
        let (f0, f2, f4) = (&Left::new(&f.0.0), &Left::new(&f.0.1), &Left::new(&f.0.2));
        let (f1, f3, f5) = (&Left::new(&f.1.0), &Left::new(&f.1.1), &Left::new(&f.1.2));
        let Self(even, odd) = self;
        with_right(l0, |l0| {
            with_right_and_xi(l2, |l2, xi_l2| {
                with_right_and_xi(l3, |l3, xi_l3| {
                    even.0.set_dot(&[f0, f4, f3], &[l0, xi_l2, xi_l3]);
                    odd.0.set_dot(&[f1, f5, f4], &[l0, xi_l2, xi_l3]);
                    even.1.set_dot(&[f2, f0, f5], &[l0, l2, xi_l3]);
                    odd.1.set_dot(&[f3, f1, f0], &[l0, l2, l3]);
                    even.2.set_dot(&[f4, f2, f1], &[l0, l2, l3]);
                    odd.2.set_dot(&[f5, f3, f2], &[l0, l2, l3]);
                });
            });
        });
    }

    /// The inverse, or zero for zero.
    #[inline(never)]
    pub(super) fn invert(&self) -> Self {
        let mut norm = Fp6::ZERO;
        norm.set_shifted_sum(&self.0.mul(&self.0), &self.1.mul(&self.1).neg());
        let scale = norm.invert();
        Self(self.0.mul(&scale), self.1.mul(&scale).neg())
    }

    /// The power `p⁶`, which inverts an element of the cyclotomic subgroup.
    #[inline(never)]
    pub(super) fn conjugate_assign(&mut self) {
        self.1.negate_if(1.into());
    }

    /// The power `p`.
    #[inline(never)]
    pub(super) fn frobenius_assign(&mut self) {
        let Self(Triple(f0, f2, f4), Triple(f1, f3, f5)) = self;
        *f0 = f0.conjugate();
        for (coefficient, factor) in [f1, f2, f3, f4, f5].into_iter().zip(&FROBENIUS) {
            *coefficient = coefficient.conjugate().mul(factor);
        }
    }

    /// The twelve coefficients, lowest first at each level of the tower, each big-endian.
    pub(super) fn to_bytes(self) -> [u8; FP12_BYTES] {
        let (mut copy, mut bytes) = (self, [0; FP12_BYTES]);
        for (coefficient, bytes) in copy.coefficients().zip(bytes.chunks_exact_mut(FP_BYTES)) {
            coefficient.write(bytes);
            zeroize::Zeroize::zeroize(coefficient);
        }
        bytes
    }

    /// The element, and whether every coefficient was below `p`.
    pub(super) fn from_bytes(bytes: &[u8; FP12_BYTES]) -> (Self, Choice) {
        let (mut element, mut canonical) = (Self::ZERO, Choice::from(1));
        for (coefficient, bytes) in element.coefficients().zip(bytes.chunks_exact(FP_BYTES)) {
            let (value, in_range) = Fp::read(bytes);
            *coefficient = value;
            canonical &= in_range;
        }
        (element, canonical)
    }

    fn coefficients(&mut self) -> impl Iterator<Item = &mut Fp> {
        let Self(Triple(a, b, c), Triple(d, e, f)) = self;
        [a, b, c, d, e, f].into_iter().flat_map(|Pair(real, imaginary)| [real, imaginary])
    }
}
