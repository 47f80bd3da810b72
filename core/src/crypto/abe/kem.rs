//! Encapsulation and decapsulation.
//!
//! An encapsulation is: the masked seed; g2^s; g2^(tⱼ) for each j; and for each leaf
//! B^(λᵢ)·H(attributeᵢ)^(tⱼ), where j counts the earlier leaves of the same attribute. Were two such
//! leaves to share a t, their quotient would be B^(λᵢ−λₖ) and unqualified keys could decrypt.

use subtle::{Choice, ConditionallySelectable, ConstantTimeEq};
use zeroize::Zeroizing;

use super::batch::Batch;
use super::sharing::{MAX_LEAVES, PerLeaf, Weights, share, weights};
use super::{AttributeKey, AuthorityId, AuthorityKey, G1_BYTES, G2_BYTES, hash_attribute};
use crate::crypto::channel::PublicKey;
use crate::crypto::curve::{
    G1Affine, G1Projective, G2Affine, G2Projective, Gt, MillerLoopResult, Scalar, mul_by_b,
    multi_miller_loop,
};
use crate::crypto::hash::{Fresh, Secret, expand, hash};
use crate::error::Error;
use crate::policy::Tree;
use crate::progress::tick;

const SEED_BYTES: usize = 32;
/// Points that share one inversion.
const BATCH: usize = 5;
/// Pairings that share one Miller loop: all of them, unless an attribute repeats.
const TERMS: usize = 3;

/// What an encapsulation is bound to: the expanded policy, the publisher and the authority.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) struct Binding(pub(crate) [u8; 32]);

impl Binding {
    pub(crate) fn new(tree: &Tree, publisher: &PublicKey, authority: AuthorityId) -> Self {
        Self(hash("binding", &[&tree.digest(), &publisher.0, &authority.0]))
    }

    /// The secret that an encapsulation of `seed` carries.
    pub(crate) fn secret(&self, seed: &[u8; 32]) -> Secret {
        Zeroizing::new(hash("secret", &[seed, &self.0]))
    }
}

/// All of an encapsulation's randomness, derived so that the querier can derive it again.
pub(super) struct Coins(Secret);

impl Coins {
    pub(super) fn new(binding: &Binding, seed: &[u8; 32]) -> Self {
        Self(Zeroizing::new(hash("coins", &[seed, &binding.0])))
    }

    /// Scalar 0 is s, 1 + j is tⱼ, and the sharing draws from 65 on.
    #[inline(never)]
    pub(super) fn scalar(&self, index: usize) -> Zeroizing<Scalar> {
        tick();
        Zeroizing::new(Scalar::from_bytes_wide(&expand(&self.0, index as u8)))
    }

    /// Each leaf's λ.
    pub(super) fn shares(&self, tree: &Tree) -> PerLeaf {
        let mut next = MAX_LEAVES;
        share(tree, &self.scalar(0), || {
            next += 1;
            *self.scalar(next)
        })
    }

    /// g2 to the power of a scalar, compressed.
    #[inline(never)]
    fn g2_point(&self, index: usize) -> [u8; G2_BYTES] {
        G2Affine::from(G2Projective::mul_by_generator(&self.scalar(index))).to_compressed()
    }
}

/// The j of each leaf, and how many different j there are.
pub(super) fn occurrences(tree: &Tree) -> ([u8; MAX_LEAVES], usize) {
    let (mut js, mut most) = ([0; MAX_LEAVES], 0);
    for (leaf, (j, attribute)) in js.iter_mut().zip(&tree.leaves).enumerate() {
        let earlier = tree.leaves[..leaf].iter().filter(|other| other.0 == attribute.0).count();
        (*j, most) = (earlier as u8, most.max(earlier + 1));
    }
    (js, most)
}

/// The size of an encapsulation under `tree`.
pub(crate) fn encapsulation_bytes(tree: &Tree) -> usize {
    SEED_BYTES + (1 + occurrences(tree).1) * G2_BYTES + tree.leaves.len() * G1_BYTES
}

/// Hands `emit` the compressed points, in order.
#[inline(never)]
fn points(tree: &Tree, coins: &Coins, emit: &mut dyn FnMut(&[u8])) {
    let (js, count) = occurrences(tree);
    (0..=count).for_each(|index| emit(&coins.g2_point(index)));
    let shares = coins.shares(tree);
    let mut share = Zeroizing::new(G1Projective::identity());
    for (batch, attributes) in tree.leaves.chunks(BATCH).enumerate() {
        let mut points = [G1Projective::identity(); BATCH];
        for (leaf, (point, attribute)) in (batch * BATCH..).zip(points.iter_mut().zip(attributes)) {
            let t = coins.scalar(1 + usize::from(js[leaf]));
            // Two shares are equal only where the policy makes them so, as under an `or`.
            if leaf == 0 || shares[leaf] != shares[leaf - 1] {
                *share = mul_by_b(&shares[leaf]);
            }
            *point = *share + hash_attribute(attribute) * *t;
        }
        let mut affine = [G1Affine::identity(); BATCH];
        G1Projective::batch_normalize(&points, &mut affine);
        affine[..attributes.len()].iter().for_each(|point| emit(&point.to_compressed()));
    }
}

/// `bytes`, masked or unmasked by e(g1, g2)^(αs).
fn mask(bytes: &[u8; SEED_BYTES], element: &Gt) -> Secret {
    let mut masked: Secret = Zeroizing::new(hash("mask", &[&*Zeroizing::new(element.to_bytes())]));
    masked.iter_mut().zip(bytes).for_each(|(mask, byte)| *mask ^= byte);
    masked
}

/// Writes the encapsulation of `seed` into `output`, of [`encapsulation_bytes`].
#[inline(never)]
pub(crate) fn encapsulate(
    authority: &AuthorityKey,
    tree: &Tree,
    binding: &Binding,
    seed: &[u8; SEED_BYTES],
    output: &mut [u8],
) {
    let coins = Coins::new(binding, seed);
    let mut output = output.iter_mut();
    let mut emit = |bytes: &[u8]| bytes.iter().zip(&mut output).for_each(|(from, to)| *to = *from);
    emit(&*mask(seed, &Zeroizing::new(authority.element * *coins.scalar(0))));
    points(tree, &coins, &mut emit);
}

/// The secret, if `encapsulation` is what an honest publisher makes for `binding`. `fresh` is a
/// secret of this connection, from which the check draws its coefficients.
///
/// The check is what stops a publisher from dealing inconsistent shares to see which branch a key
/// uses. It passes over a leaf's part outside G1, as the pairing does, so anyone can turn an
/// encapsulation into other bytes for the same secret. Never take its bytes for a name.
#[inline(never)]
pub(crate) fn decapsulate(
    key: &AttributeKey<'_>,
    tree: &Tree,
    binding: &Binding,
    encapsulation: &[u8],
    fresh: &Fresh,
) -> Result<Secret, Error> {
    let (seed, [g2_points, leaves]) =
        examine(key, tree, binding, encapsulation, fresh).ok_or(Error::BadEncapsulation)?;
    // Which of the two fails depends on the key, so only both together may steer anything.
    if (g2_points & leaves).into() {
        Ok(binding.secret(&seed))
    } else {
        Err(Error::BadEncapsulation)
    }
}

/// The seed that `key` finds, and whether the points of G2 and the leaves are that seed's. The
/// former are compared byte by byte, which also refuses any that lie outside the subgroup.
#[inline(never)]
pub(super) fn examine(
    key: &AttributeKey<'_>,
    tree: &Tree,
    binding: &Binding,
    encapsulation: &[u8],
    fresh: &Fresh,
) -> Option<(Secret, [Choice; 2])> {
    let mut batch = Batch::new(fresh, encapsulation);
    let seed = open(key, tree, encapsulation, &mut batch)?;
    let (coins, mut difference) = (Coins::new(binding, &seed), 0);
    let g2_points = encapsulation[SEED_BYTES..].as_chunks::<G2_BYTES>().0;
    for (index, received) in g2_points.iter().take(1 + occurrences(tree).1).enumerate() {
        let expected = coins.g2_point(index);
        difference = expected.iter().zip(received).fold(difference, |sum, (a, b)| sum | (a ^ b));
    }
    Some((seed, [difference.ct_eq(&0), batch.matches(tree, &coins)]))
}

/// The seed. The weights are off the stack again when this returns.
#[inline(never)]
fn open(
    key: &AttributeKey<'_>,
    tree: &Tree,
    encapsulation: &[u8],
    batch: &mut Batch,
) -> Option<Secret> {
    recover_seed(key, tree, &weights(tree, |attribute| key.holds(attribute)), encapsulation, batch)
}

/// Unmasks the seed with
/// e(g1^α·B^r, g2^s) · Πⱼ e(Π H(uᵢ)^(r·wᵢ), g2^(tⱼ)) / e(Π leafᵢ^(wᵢ), g2^r).
///
/// Every leaf is read, used or not, and goes into `batch`. So `None` depends on the
/// encapsulation alone.
#[inline(never)]
pub(super) fn recover_seed(
    key: &AttributeKey<'_>,
    tree: &Tree,
    weights: &Weights,
    encapsulation: &[u8],
    batch: &mut Batch,
) -> Option<Secret> {
    if encapsulation.len() != encapsulation_bytes(tree) {
        return None;
    }
    let (js, count) = occurrences(tree);
    let (masked, rest) = encapsulation.split_first_chunk()?;
    let (g2_s, rest) = rest.split_first_chunk()?;
    let (g2_ts, leaves) = rest.split_at_checked(count * G2_BYTES)?;

    let g1 = |bytes: &[u8; G1_BYTES]| G1Affine::from_compressed_unchecked(bytes).into_option();
    let g2 = |bytes: &[u8; G2_BYTES]| G2Affine::from_compressed_unchecked(bytes).into_option();
    let weighted = |leaf: usize, point: G1Affine| {
        let weight = &weights.values[leaf];
        if weights.scaled >> leaf & 1 == 1 {
            G1Projective::from(point) * *weight
        } else {
            G1Affine::conditional_select(&point, &G1Affine::identity(), weight.is_zero()).into()
        }
    };

    let (mut sum, mut on_curve) = (Zeroizing::new(G1Projective::identity()), true);
    batch.read(tree.leaves.len(), &mut |leaf| {
        let point = g1(&leaves.as_chunks().0[leaf]);
        on_curve &= point.is_some();
        let point = point.unwrap_or_default();
        *sum += weighted(leaf, point);
        point.into()
    });
    if !on_curve {
        return None;
    }
    let mut terms = Zeroizing::new([(G1Affine::identity(), G2Affine::identity()); TERMS]);
    terms[0] = (g1(key.master)?, g2(g2_s)?);
    terms[1] = ((-*sum).into(), g2(key.blind)?);
    let (mut pending, mut product) = (2, MillerLoopResult::default());
    for (j, g2_t) in g2_ts.as_chunks().0.iter().enumerate() {
        *sum = G1Projective::identity();
        for (leaf, attribute) in tree.leaves.iter().enumerate() {
            if usize::from(js[leaf]) == j {
                // A damaged entry must not fail here, where the time would show that the key has it.
                let point = G1Affine::from_compressed_unchecked(&key.point(attribute));
                *sum += weighted(leaf, point.unwrap_or(G1Affine::identity()));
            }
        }
        terms[pending] = ((*sum).into(), g2(g2_t)?);
        pending += 1;
        if pending == TERMS || j + 1 == count {
            product += multi_miller_loop(&terms[..pending]);
            pending = 0;
        }
    }
    Some(mask(masked, &Zeroizing::new(product.final_exponentiation())))
}
