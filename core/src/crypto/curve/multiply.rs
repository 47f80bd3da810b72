//! Multiplication by secret scalars from fixed bases and in G2, and the subgroup check of G2.

use subtle::Choice;
use zeroize::Zeroizing;

use super::constants::{BETA, FROBENIUS};
use super::field::{Coordinate, Linear, set};
use super::fp::Fp;
use super::fp2::Fp2;
use super::point::Projective;
use super::recode::{Halves, Quarters};
use super::{G1Projective, G2Projective, Scalar};
use crate::kernel::field::{Pair, Triple, select};
use crate::progress::tick;

type Comb<F> = [Pair<F>; 1 << (Halves::WIDTH - 1)];

// A second comb halves the doublings. It is worth its room for B, which every leaf multiplies.
static B_COMBS: [Comb<Fp>; 2] = include!(concat!(env!("OUT_DIR"), "/b_combs.rs"));
static G2_COMBS: [Comb<Fp2>; 1] = include!(concat!(env!("OUT_DIR"), "/g2_combs.rs"));

/// `k B`, where `B` is the hash to G1 of the empty message under the tag
/// `PLQP-V01-B-with-BLS12381G1_XMD:SHA-256_SSWU_RO_`.
pub fn mul_by_b(k: &Scalar) -> G1Projective {
    mul_by_combs(&B_COMBS, k, |x| x.mul(&BETA))
}

/// The multiple of a point by `z²` is `(rotate(x), -y)`, so both halves of `k` use the same tables.
#[inline(never)]
fn mul_by_combs<F: Coordinate, const COMBS: usize>(
    tables: &[Comb<F>; COMBS],
    k: &Scalar,
    rotate: fn(&F) -> F,
) -> Projective<F> {
    let (digits, mut sum) = (Halves::new(k), Projective::identity());
    let spacing = const { Halves::DIGITS / COMBS };
    for offset in (0..spacing).rev() {
        tick();
        for (comb, table) in tables.iter().enumerate() {
            for half in 0..2 {
                let (index, negative) =
                    digits.comb(half, comb * Halves::WIDTH * spacing + offset, spacing);
                let mut entry = select(table, index);
                entry.1.negate_if(negative ^ Choice::from(half as u8));
                if half == 1 {
                    entry.0 = rotate(&entry.0);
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

impl G2Projective {
    /// `k` times the generator, from a table.
    pub fn mul_by_generator(k: &Scalar) -> Self {
        // On the twist it is the other cube root, β².
        mul_by_combs(&G2_COMBS, k, |x| x.mul_by_fp(&FROBENIUS[1].1))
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
