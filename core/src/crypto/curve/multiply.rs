//! Multiplication by secret scalars from fixed bases and in G2, and the subgroup check of G2.

use subtle::Choice;
use zeroize::Zeroizing;

use super::constants::{BETA, FROBENIUS};
use super::field::{Coordinate, Linear, set};
use super::fp::Fp;
use super::fp2::Fp2;
use super::recode::{Halves, OddQuarters, Quarters};
use super::{G1Projective, G2Projective, Scalar};
use crate::kernel::field::{Pair, Triple, select};
use crate::progress::tick;

type Comb<F> = [Pair<F>; 1 << (Halves::WIDTH - 1)];

static B_COMBS: [Comb<Fp>; Halves::COMBS] = include!(concat!(env!("OUT_DIR"), "/b_combs.rs"));
static G2_COMB: [Comb<Fp2>; 1] = include!(concat!(env!("OUT_DIR"), "/g2_combs.rs"));

/// `k B`, where `B` is the hash to G1 of the empty message under the tag
/// `PLQP-V01-B-with-BLS12381G1_XMD:SHA-256_SSWU_RO_`.
#[inline(never)]
pub fn mul_by_b(k: &Scalar) -> G1Projective {
    let (digits, mut sum) = (Halves::new(k), G1Projective::identity());
    for offset in (0..Halves::SPACING).rev() {
        tick();
        for (comb, table) in B_COMBS.iter().enumerate() {
            for half in 0..2 {
                // The multiple by `z²` is `(βx, -y)`, so both halves use the same tables.
                let (index, negative) = digits.comb(half, comb, offset);
                let mut entry = select(table, index);
                entry.1.negate_if(negative ^ Choice::from(half as u8));
                if half == 1 {
                    entry.0 = entry.0.mul(&BETA);
                }
                sum.accumulate_finite(&entry);
            }
        }
        if offset > 0 {
            sum.double_assign();
        }
    }
    sum
}

/// [`G2Projective::endomorphism`] with its division by `Z` carried out.
#[inline(never)]
fn times_z(Pair(x, y): &mut Pair<Fp2>) {
    *x = Pair(x.1, x.0).mul_by_fp(&BETA).neg();
    *y = Pair(y.0.sub(&y.1), y.0.add(&y.1).neg()).mul_by_fp(&FROBENIUS[2].0);
}

impl G2Projective {
    /// `k` times the generator. All four digits of `k` in base `z` use one table.
    #[inline(never)]
    pub fn mul_by_generator(k: &Scalar) -> Self {
        let (digits, mut sum) = (OddQuarters::new(k), Self::identity());
        for offset in (0..Halves::SPACING).rev() {
            tick();
            for quarter in 0..4 {
                let (index, negative) = digits.comb(quarter, offset);
                let mut entry = select(&G2_COMB[0], index);
                // On the twist, the multiple by `z²` is `(β²x, -y)`.
                entry.1.negate_if(negative ^ Choice::from(quarter as u8 / 2));
                if quarter >= 2 {
                    entry.0 = entry.0.mul_by_fp(&FROBENIUS[1].1);
                }
                if quarter % 2 == 1 {
                    times_z(&mut entry);
                }
                sum.accumulate_finite(&entry);
            }
            if offset > 0 {
                sum.double_assign();
            }
        }
        sum
    }

    /// The negative of the Frobenius map carried to the twist. On G2 it is the multiple by `z`.
    #[inline(never)]
    fn endomorphism(&self) -> Self {
        let Triple(x, y, z) = &self.0;
        let (x, z) = (x.conjugate().mul(&FROBENIUS[0]), z.conjugate().mul(&FROBENIUS[2]));
        Self(Triple(x, y.conjugate().neg(), z))
    }

    /// Galbraith and Scott's method, in four dimensions.
    #[inline(never)]
    pub(super) fn multiply(&self, k: &Scalar) -> Self {
        let (mut table, mut image) = (Zeroizing::new([self.0; 8]), *self);
        for filled in [1, 2, 4] {
            image = image.endomorphism();
            for i in 0..filled {
                table[filled + i] = image.plus(&table[i]).0;
            }
        }
        let digits = Quarters::new(k);
        let mut sum = Self(select(&table, digits.digit(Quarters::TOP).0));
        for column in (0..Quarters::TOP).rev() {
            tick();
            let (index, negative) = digits.digit(column);
            set(&mut image.0, || select(&table, index));
            image.0.1.negate_if(negative);
            sum.double_assign();
            sum.accumulate(&image.0);
        }
        image = -self;
        image.0.assign_if(&Self::identity().0, !digits.is_one_over());
        sum.accumulate(&image.0);
        sum
    }

    /// The endomorphism acts as `z` on no other point (Scott, 2021).
    pub(super) fn is_in_subgroup(&self) -> Choice {
        subtle::ConstantTimeEq::ct_eq(&self.mul_by_z_with(Self::double_times), &self.endomorphism())
    }
}
