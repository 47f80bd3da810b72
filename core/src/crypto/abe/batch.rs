//! The querier's test of all the leaves at once.
//!
//! An honest leaf is Cᵢ = λᵢ·B + tⱼ·H(uᵢ). With coefficients ρᵢ that the publisher cannot foresee,
//!
//! ```text
//! Σ ρᵢ·Cᵢ = (Σ ρᵢλᵢ)·B + Σⱼ tⱼ·Σ ρᵢ·H(uᵢ)
//! ```
//!
//! holds for a wrong leaf with a probability of at most 2⁻⁶⁴, whatever the other leaves are. Only the
//! parts in G1 are compared, as only those reach the pairing. The key plays no part here.

use heapless::Vec;
use subtle::Choice;
use zeroize::Zeroizing;

use super::kem::{Coins, occurrences};
use super::map_attribute;
use crate::crypto::curve::{
    Coefficient, G1Projective, Scalar, clear_cofactor, cofactor, combine_vartime, mul_by_b,
};
use crate::crypto::hash::{Fresh, Secret, hash};
use crate::policy::Tree;

/// Points that share one chain of doublings. Each takes 168 bytes of the stack.
const SHARED: usize = 22;

/// The test of one encapsulation.
pub(super) struct Batch {
    /// Gives the coefficients.
    seed: Secret,
    /// Σ ρᵢ·Cᵢ.
    leaves: G1Projective,
}

impl Batch {
    /// `fresh` is a secret of this connection. Without one, a publisher could search for errors
    /// that cancel, at its leisure.
    pub(super) fn new(fresh: &Fresh, encapsulation: &[u8]) -> Self {
        let seed = Zeroizing::new(hash("batch check", &[fresh.bytes(), encapsulation]));
        Self { seed, leaves: G1Projective::identity() }
    }

    /// The first can be 1: an error in that leaf alone has nothing to cancel it.
    pub(super) fn coefficient(&self, leaf: usize) -> Coefficient {
        match leaf {
            0 => Coefficient::ONE,
            _ => Coefficient::from_random_vartime(&hash("rho", &[&*self.seed, &[leaf as u8]])),
        }
    }

    /// Takes in the points that `point` gives for the leaves from 0 to `count`.
    pub(super) fn read(&mut self, count: usize, point: &mut dyn FnMut(usize) -> G1Projective) {
        self.leaves = self.combine(count, &mut |leaf| Some(point(leaf)));
    }

    /// Whether the leaves that were read are those that `coins` give. Every attribute is hashed
    /// anew: a cache would show in the time, and tell a publisher whom else the querier has met.
    #[inline(never)]
    pub(super) fn matches(&self, tree: &Tree, coins: &Coins) -> Choice {
        let mut difference = Zeroizing::new(mul_by_b(&self.shares(tree, coins)) - self.leaves);
        let (js, count) = occurrences(tree);
        for j in 0..count {
            let hashes = self.combine(tree.leaves.len(), &mut |leaf| {
                (usize::from(js[leaf]) == j).then(|| map_attribute(&tree.leaves[leaf]))
            });
            // In G1 this clears the hashes' cofactor. What it makes of the rest is cleared below.
            *difference += hashes * *Zeroizing::new(*coins.scalar(1 + j) * cofactor());
        }
        clear_cofactor(&difference).is_identity()
    }

    /// Σ ρᵢλᵢ.
    #[inline(never)]
    fn shares(&self, tree: &Tree, coins: &Coins) -> Zeroizing<Scalar> {
        let mut sum = Zeroizing::new(Scalar::ZERO);
        for (leaf, share) in coins.shares(tree).iter().take(tree.leaves.len()).enumerate() {
            *sum += self.coefficient(leaf).scalar() * share;
        }
        sum
    }

    /// Σ ρᵢ·point(i), over the leaves that have one. The points are public.
    #[inline(never)]
    fn combine(
        &self,
        count: usize,
        point: &mut dyn FnMut(usize) -> Option<G1Projective>,
    ) -> G1Projective {
        let (mut sum, mut terms) = (G1Projective::identity(), Vec::<_, SHARED>::new());
        for leaf in 0..count {
            if let Some(point) = point(leaf) {
                // A full list is emptied below.
                let _ = terms.push((self.coefficient(leaf), point));
            }
            if terms.is_full() || leaf + 1 == count {
                sum += combine_vartime(&terms);
                terms.clear();
            }
        }
        sum
    }
}
