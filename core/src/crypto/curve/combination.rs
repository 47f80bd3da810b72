//! Random combinations of points, by which many equations in G1 are tested as one.
//!
//! The points are public, and a coefficient need be secret only until they are fixed. So the time
//! may depend on both, and the coefficients can be sparse.

use super::constants::{BETA, Z};
use super::field::{Coordinate, Linear};
use super::{G1Projective, Scalar};
use crate::progress::tick;

/// The terms of a coefficient, and the places to choose them from before they are moved apart.
const TERMS: u32 = 12;
const PLACES: u32 = 42;

/// A sum of twelve terms `u 2ⁱ`, with `i` below 53 and no two `i` adjacent. Each `u` is one of the six
/// units `±1`, `±φ` and `±(1 + φ)`, where `φ` is the endomorphism `(βx, y)`.
///
/// There are C(42, 12)·6¹² such sums, which is over 2⁶⁴, and they all differ: a sum's lowest term
/// can be read from it modulo `2ⁱ⁺²`. As `a + bφ` they are far too short to meet modulo `r`.
#[derive(Clone, Copy, Default)]
pub(crate) struct Coefficient {
    /// Bit `i` of each says whether the term at `2ⁱ` has a 1, a `φ` and a minus sign.
    plain: u64,
    rotated: u64,
    negative: u64,
}

impl Coefficient {
    pub(crate) const ONE: Self = Self { plain: 1, rotated: 0, negative: 0 };

    /// From uniform bytes, no coefficient is likelier than 2⁻⁶⁴.
    #[inline(never)]
    pub(crate) fn from_random_vartime(bytes: &[u8; 16]) -> Self {
        // The digits of a fraction of 120 bits, in mixed radix. They use up 94 of those.
        let mut fraction = u128::from_le_bytes(*bytes);
        let mut below = |bound: u32| {
            fraction = (fraction & (u128::MAX >> 8)) * u128::from(bound);
            (fraction >> 120) as u32
        };
        // Floyd's way to draw a subset.
        let mut places = 0_u64;
        for last in PLACES - TERMS..PLACES {
            let drawn = 1 << below(last + 1);
            places |= if places & drawn == 0 { drawn } else { 1 << last };
        }
        let mut coefficient = Self::default();
        for earlier in 0..TERMS {
            let (at, unit) = (places.trailing_zeros() + earlier, u64::from(2 + below(6)));
            places &= places - 1;
            coefficient.negative |= (unit & 1) << at;
            coefficient.plain |= (unit >> 1 & 1) << at;
            coefficient.rotated |= (unit >> 2) << at;
        }
        coefficient
    }

    /// What the coefficient multiplies a point of G1 by. There `φ` is `-z²`.
    #[inline(never)]
    pub(crate) fn scalar(&self) -> Scalar {
        let signed =
            |bits| Scalar::from(bits & !self.negative) - Scalar::from(bits & self.negative);
        let zz = Scalar::reduce(&(u128::from(Z) * u128::from(Z)).to_le_bytes());
        signed(self.plain) - signed(self.rotated) * zz
    }
}

/// The sum of the points, each times its coefficient, along one chain of doublings. The formulas
/// are complete, so the points may be any of the curve.
#[inline(never)]
pub(crate) fn combine_vartime(terms: &[(Coefficient, G1Projective)]) -> G1Projective {
    let (mut sum, mut has_begun) = (G1Projective::identity(), false);
    for at in (0..PLACES + TERMS - 1).rev() {
        tick();
        if has_begun {
            sum.double_assign();
        }
        let bit = 1 << at;
        for (Coefficient { plain, rotated, negative }, point) in terms {
            if (plain | rotated) & bit == 0 {
                continue;
            }
            let mut term = point.0;
            if rotated & bit != 0 {
                term.0 = term.0.mul(&BETA);
            }
            // 1 + φ is -φ², and β² is -1 - β.
            if plain & rotated & bit != 0 {
                term.0 = term.0.add(&point.0.0).neg();
            }
            if (negative ^ (plain & rotated)) & bit != 0 {
                term.1 = term.1.neg();
            }
            sum.accumulate(&term);
            has_begun = true;
        }
    }
    sum
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;
    use std::vec::Vec;

    use super::*;
    use crate::crypto::hash::hash;

    fn drawn(index: u32) -> Coefficient {
        Coefficient::from_random_vartime(&hash("test", &[&index.to_le_bytes()]))
    }

    #[test]
    fn there_are_over_2_to_the_64_coefficients() {
        let subsets = (0..TERMS).fold(1, |n, k| n * u128::from(PLACES - k) / u128::from(k + 1));
        assert!(subsets * 6_u128.pow(TERMS) > (1 << 64) + (1 << 62));
    }

    #[test]
    fn coefficients_have_twelve_terms_apart_and_put_every_unit_in_every_place() {
        let edges = [[0; 16], [0xff; 16]].map(|bytes| Coefficient::from_random_vartime(&bytes));
        let (mut seen, mut scalars) = (BTreeSet::new(), BTreeSet::new());
        for coefficient in (0..2000).map(drawn).chain(edges) {
            let Coefficient { plain, rotated, negative } = coefficient;
            let terms = plain | rotated;
            assert_eq!((terms.count_ones(), terms & terms >> 1, negative & !terms), (TERMS, 0, 0));
            for at in (0..64).filter(|at| terms >> at & 1 == 1) {
                seen.insert((at, [plain, rotated, negative].map(|bits| bits >> at & 1)));
            }
            assert!(scalars.insert(coefficient.scalar().to_bytes()));
        }
        assert_eq!(seen.len(), 53 * 6);
    }

    #[test]
    fn a_combination_is_the_sum_of_the_multiples() {
        let g = G1Projective::generator();
        let points = [g, g, -g, G1Projective::identity(), g.double(), g * drawn(9).scalar()];
        let coefficients = [Coefficient::ONE].into_iter().chain([1, 1, 2, 3, 4].map(drawn));
        let terms: Vec<_> = coefficients.zip(points).collect();
        for count in 0..=terms.len() {
            let multiples = terms[..count].iter().map(|(k, point)| point * k.scalar());
            assert_eq!(combine_vartime(&terms[..count]), multiples.sum());
        }
    }
}
