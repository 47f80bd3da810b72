//! The subgroup of Fp12 of order `p⁴ - p² + 1`, which holds Gt and where squaring is cheap.

use subtle::Choice;

use super::constants::Z;
use super::field::{Coordinate, Linear, set};
use super::fp2::Fp2;
use super::fp12::Fp12;
use crate::kernel::field::{Pair, Products, Triple, combine, loose_add, loose_dots, loose_neg};
use crate::progress::tick;

/// Sets `squares` to the loose `a² + ξ b²`, and returns the loose `ab`, or `ξ ab` if `shifted`. The
/// first and twice the second make the square of `a + b s` in Fp4, where `s = w³`. No sum exceeds
/// `24p²`.
#[inline(never)]
fn square_fp4(squares: &mut Fp2, Pair(a0, a1): &Fp2, Pair(b0, b1): &Fp2, shifted: bool) -> Fp2 {
    let (a_sum, a_difference, twice_a0) = (&loose_add(a0, a1), &a0.sub(a1), &loose_add(a0, a0));
    let (b_sum, twice_b0, minus_b1) = (&loose_add(b0, b1), &loose_add(b0, b0), &loose_neg(b1));
    let terms = &Products {
        shared: [[b_sum, &b0.sub(b1)]],
        first: [[a_sum, a_difference], [twice_b0, minus_b1]],
        second: [[twice_a0, a1], [twice_b0, b1]],
    };
    set(squares, || loose_dots(terms));
    let (twice_a1, minus_b0);
    let terms = if shifted {
        twice_a1 = loose_add(a1, a1);
        Products {
            shared: [[a_difference, b_sum]],
            first: [[twice_a0, minus_b1]],
            second: [[&twice_a1, b0]],
        }
    } else {
        minus_b0 = loose_neg(b0);
        Products {
            shared: [[a0, b_sum]],
            first: [[a_sum, minus_b1]],
            second: [[a_difference, &minus_b0]],
        }
    };
    loose_dots(&terms)
}

/// Sets `even` to `3 squares - 2 even`, and `odd` to `6 product + 2 odd`.
#[inline(never)]
fn update(even: &mut Fp2, squares: &Fp2, odd: &mut Fp2, product: &Fp2) {
    for (old, new) in [(&mut even.0, &squares.0), (&mut even.1, &squares.1)] {
        *old = combine(new, 3, &loose_neg(old), 2);
    }
    odd.0 = combine(&product.0, 6, &odd.0, 2);
    odd.1 = combine(&product.1, 6, &odd.1, 2);
}

impl Fp12 {
    /// Granger and Scott, "Faster squaring in the cyclotomic subgroup of sixth degree extensions".
    #[inline(never)]
    pub(super) fn cyclotomic_square_assign(&mut self) {
        self.compressed_square_times(1);
        let (Self(Triple(f0, ..), Triple(_, f3, _)), squares) = (self, &mut { Fp2::ZERO });
        let product = &square_fp4(squares, f0, f3, false);
        update(f0, squares, f3, product);
    }

    /// As `a + b w + c w²` over Fp4, a square's `b` and `c` do not depend on `a`. This finds just
    /// those (Karabina, "Squaring in cyclotomic subgroups").
    #[inline(never)]
    fn compressed_square_times(&mut self, count: u32) {
        let Self(Triple(_, f2, f4), Triple(f1, _, f5)) = self;
        let [b_squares, c_squares] = &mut [Fp2::ZERO; 2];
        for _ in 0..count {
            let b_product = &square_fp4(b_squares, f1, f4, false);
            let c_product = &square_fp4(c_squares, f2, f5, true);
            update(f2, b_squares, f5, b_product);
            update(f4, c_squares, f1, c_product);
        }
    }

    /// In the subgroup, `ab = c² s + b̄`. Sets `a` to that times `b̄`, and returns `b b̄`, by which it
    /// is still to be divided. Only 1 has `b = 0`.
    #[inline(never)]
    fn start_decompression(&mut self) -> Fp2 {
        let Self(Triple(f0, f2, f4), Triple(f1, f3, f5)) = self;
        let squares = &mut { Fp2::ZERO };
        let product = &square_fp4(squares, f2, f5, true);
        let (low, high) = (product.scale(2).add(f1), squares.scale(1).sub(f4));
        let minus_f4 = f4.neg();
        *f0 = Fp2::mul_sum(&low, f1, &high.mul_by_xi(), &minus_f4);
        *f3 = Fp2::mul_sum(&high, f1, &low, &minus_f4);
        f1.square().sub(&f4.square().mul_by_xi())
    }

    #[inline(never)]
    fn finish_decompression(&mut self, inverse: &Fp2) {
        let Self(Triple(f0, ..), Triple(_, f3, _)) = self;
        (*f0, *f3) = (f0.mul(inverse), f3.mul(inverse));
        f0.assign_if(&Fp2::ONE, inverse.is_zero());
    }

    /// The power `x = -z`, the curve's parameter. The three long runs of squarings are compressed,
    /// and share one inversion. The group's order is odd, so either all of them give 1 or none.
    #[inline(never)]
    fn pow_x_assign(&mut self) {
        const { assert!(Z == (1 << 16) + (1 << 48) + (7 * 15) * (1 << 57)) };
        tick();
        self.compressed_square_times(16);
        let mut middle = *self;
        middle.compressed_square_times(48 - 16);
        let mut top = middle;
        top.compressed_square_times(57 - 48);
        Self::decompress([self, &mut middle, &mut top]);
        self.mul_assign(&middle);
        for squarings in [3, 4] {
            middle = top;
            middle.conjugate_assign();
            (0..squarings).for_each(|_| top.cyclotomic_square_assign());
            top.mul_assign(&middle);
        }
        self.mul_assign(&top);
        self.conjugate_assign();
    }

    #[inline(never)]
    fn decompress([f, g, h]: [&mut Self; 3]) {
        let (a, b, c) = (f.start_decompression(), g.start_decompression(), h.start_decompression());
        let ab = a.mul(&b);
        let inverse = ab.mul(&c).invert();
        h.finish_decompression(&inverse.mul(&ab));
        let inverse = inverse.mul(&c);
        g.finish_decompression(&inverse.mul(&a));
        f.finish_decompression(&inverse.mul(&b));
    }

    /// The power `3(p¹² - 1)/r`, as other libraries have it. After `(p⁶ - 1)(p² + 1)`, that leaves
    /// `(x - 1)²(x + p)(x² + p² - 1) + 3` (Hayashida, Hayasaka and Teruya, 2020).
    #[inline(never)]
    pub(super) fn final_exponentiation(&self) -> Self {
        let mut f = self.invert();
        let mut other = *self;
        other.conjugate_assign();
        f.mul_assign(&other);
        other = f;
        other.frobenius_assign();
        other.frobenius_assign();
        f.mul_assign(&other);

        let mut power = f;
        for _ in 0..2 {
            other = power;
            other.conjugate_assign();
            power.pow_x_assign();
            power.mul_assign(&other);
        }
        other = power;
        other.frobenius_assign();
        power.pow_x_assign();
        power.mul_assign(&other);

        other = f;
        f.cyclotomic_square_assign();
        f.mul_assign(&other);
        other = power;
        other.conjugate_assign();
        f.mul_assign(&other);
        other = power;
        other.frobenius_assign();
        other.frobenius_assign();
        f.mul_assign(&other);
        power.pow_x_assign();
        power.pow_x_assign();
        f.mul_assign(&power);
        f
    }

    /// Scott, "A note on group membership tests for G1, G2 and GT on BLS pairing-friendly curves":
    /// a unit is in Gt if `f^(p⁴ + 1) = f^(p²)` and `f^p = f^x`.
    #[inline(never)]
    pub(super) fn is_in_gt(&self) -> Choice {
        let mut power = *self;
        power.pow_x_assign();
        self.passes_frobenius_tests(&mut power)
    }

    /// Given `f^x`, whose place it then uses.
    #[inline(never)]
    fn passes_frobenius_tests(&self, right: &mut Self) -> Choice {
        let mut left = *self;
        left.frobenius_assign();
        let has_order_r = left.equals(right);
        left.frobenius_assign();
        *right = left;
        right.frobenius_assign();
        right.frobenius_assign();
        right.mul_assign(self);
        has_order_r & left.equals(right) & !self.is_zero()
    }
}
