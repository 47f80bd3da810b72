//! Multiplication in G1. Its inner loops use Jacobian coordinates, `x = X/Z²` and `y = Y/Z³`, whose
//! formulas are cheaper than the complete ones and do not involve `b`.

use subtle::Choice;
use zeroize::Zeroize;

use super::constants::BETA;
use super::field::{Coordinate, Linear};
use super::fp::Fp;
use super::point::Projective;
use super::recode::Halves;
use super::{G1Projective, Scalar};
use crate::kernel::field::{Pair, Triple, formulas, select};
use crate::progress::tick;

const ENTRIES: usize = 1 << (Halves::WIDTH - 1);

/// Runs of fewer doublings do not repay the change of coordinates.
const SHORTEST_RUN: u32 = 3;

/// Neither conversion keeps the identity.
#[derive(Clone, Copy)]
struct Jacobian(Triple<Fp>);

impl Jacobian {
    #[inline(never)]
    fn new(Projective(Triple(x, y, z)): &G1Projective) -> Self {
        Self(Triple(x.mul(z), y.mul(&z.square()), *z))
    }

    #[inline(never)]
    fn projective(&self) -> G1Projective {
        let Triple(x, y, z) = &self.0;
        Projective(Triple(x.mul(z), *y, z.square().mul(z)))
    }

    /// Doubles so many times, and at least once.
    #[inline(never)]
    fn double_times(&mut self, count: u32) {
        formulas::double_and_negate(&mut self.0, count);
        self.0.1.negate_if((count as u8 % 2).into());
    }
}

/// `(λ² X, λ³ Y)`: the same point, for a `Z` that is `λ` times as large.
#[inline(never)]
fn rescale(Pair(x, y): &mut Pair<Fp>, lambda: &Fp) {
    let square = lambda.square();
    (*x, *y) = (x.mul(&square), y.mul(&square).mul(lambda));
}

/// Fills `table` with the odd multiples of `point`, all with the `Z` that it returns. Taken with
/// `Z = 1`, they are points of an isomorphic curve. The additions are Meloni's ("New point addition
/// formulae for ECC applications", 2007), which keep the double's `Z` equal to the last sum's.
#[inline(never)]
fn odd_multiples(point: &G1Projective, table: &mut [Pair<Fp>; ENTRIES]) -> Fp {
    let mut twice = Jacobian::new(point);
    table[0] = Pair(twice.0.0, twice.0.1);
    rescale(&mut table[0], &twice.0.1);
    twice.double_times(1);
    let Triple(x, y, z) = &mut twice.0;
    let mut ratios = [Fp::ZERO; ENTRIES - 1];
    for (i, run) in ratios.iter_mut().enumerate() {
        *run = table[i].0.sub(x);
        let (rise, run_squared) = (table[i].1.sub(y), run.square());
        let scaled_x = table[i].0.mul(&run_squared);
        *x = x.mul(&run_squared);
        *y = y.mul(&scaled_x.sub(x));
        table[i + 1].0 = rise.square().sub(&x.add(&scaled_x));
        table[i + 1].1 = rise.mul(&x.sub(&table[i + 1].0)).sub(y);
    }
    let mut lambda = Fp::ONE;
    for (entry, ratio) in table.iter_mut().zip(ratios.iter()).rev() {
        lambda = lambda.mul(ratio);
        rescale(entry, &lambda);
    }
    ratios.iter_mut().zeroize();
    z.mul(&lambda)
}

/// The digit's multiple. On G1, `(βx, -y)` is the multiple by `z²`, which serves the second half.
#[inline(never)]
fn entry(table: &[Pair<Fp>; ENTRIES], digits: &Halves, half: usize, position: usize) -> Pair<Fp> {
    let (index, negative) = digits.digit(half, position);
    let mut entry = select(table, index);
    entry.1.negate_if(negative ^ Choice::from(half as u8));
    if half == 1 {
        entry.0 = entry.0.mul(&BETA);
    }
    entry
}

impl G1Projective {
    /// Gallant, Lambert and Vanstone's method.
    ///
    /// Before the last digits, the sum is `a + b z²` times the point, with `a` and `b` below 2¹²⁵.
    /// No such pair but `(0, 0)` is zero modulo `r`, and an addition leaves one of the two as it was,
    /// which is not zero. So the sum never meets the identity, its addend or that one's negative. For
    /// the last digits it may, and they take the complete formulas.
    #[inline(never)]
    pub(super) fn multiply(&self, k: &Scalar) -> Self {
        let mut table = [Pair::ZERO; ENTRIES];
        let (z, digits) = (odd_multiples(self, &mut table), Halves::new(k));
        let Pair(x, y) = entry(&table, &digits, 0, Halves::DIGITS - 1);
        let mut sum = Jacobian(Triple(x, y, Fp::ONE));
        for position in (1..Halves::DIGITS).rev() {
            tick();
            if position < Halves::DIGITS - 1 {
                formulas::add_distinct(&mut sum.0, &entry(&table, &digits, 0, position));
            }
            formulas::add_distinct(&mut sum.0, &entry(&table, &digits, 1, position));
            sum.double_times(Halves::WIDTH as u32);
        }
        sum.0.2 = sum.0.2.mul(&z);
        let mut product = sum.projective();
        for half in 0..2 {
            let Pair(x, y) = entry(&table, &digits, half, 0);
            product.accumulate(&Jacobian(Triple(x, y, z)).projective().0);
        }
        product.0.assign_if(&Self::identity().0, self.is_identity());
        table.iter_mut().zeroize();
        product
    }

    /// The multiple by the public `z`, of any point of the curve.
    pub(super) fn mul_by_z(&self) -> Self {
        self.mul_by_z_with(|point, count| {
            if count < SHORTEST_RUN {
                return point.double_times(count);
            }
            let mut multiple = Jacobian::new(point);
            multiple.double_times(count);
            let finite = !point.is_identity();
            point.0.assign_if(&multiple.projective().0, finite);
        })
    }

    /// The endomorphism acts as `z²` on no other point (Scott, 2021).
    pub(super) fn is_in_subgroup(&self) -> Choice {
        let Triple(x, y, z) = &self.0;
        self.mul_by_z().mul_by_z().plus(&Triple(x.mul(&BETA), *y, *z)).is_identity()
    }
}
