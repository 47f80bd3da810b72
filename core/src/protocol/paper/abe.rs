//! Encryption and decryption of Bethencourt, Sahai and Waters' CP-ABE.
//!
//! A ciphertext is: C = h^s; for each leaf y, C′ᵧ = H(attribute)^(qᵧ) and Cᵧ = g2^(qᵧ); the masked
//! message; and a tag. The scheme's messages lie in Gt, so e(g1, g2)^(αs) keys a cipher instead.

use rand_core::CryptoRng;
use subtle::ConditionallySelectable;
use zeroize::Zeroizing;

use super::keys::{AttributeKey, AuthorityKey, G1_BYTES, PAIR_BYTES, hash_attribute, write_pair};
use crate::crypto::abe::sharing::{Weights, share};
use crate::crypto::curve::{G1Affine, G1Projective, G2Affine, Gt, Scalar, multi_miller_loop};
use crate::crypto::hash::{Secret, expand, hash, tags_match};
use crate::policy::Tree;

const TAG_BYTES: usize = 16;

/// The size of a ciphertext for a message of `message_bytes`.
pub(super) const fn ciphertext_bytes(leaves: usize, message_bytes: usize) -> usize {
    G1_BYTES + leaves * PAIR_BYTES + message_bytes + TAG_BYTES
}

struct Cipher(Secret);

impl Cipher {
    fn new(element: &Gt) -> Self {
        Self(Zeroizing::new(hash("paper key", &[&*Zeroizing::new(element.to_bytes())])))
    }

    fn mask<const N: usize>(&self, bytes: &[u8; N]) -> Zeroizing<[u8; N]> {
        let mut masked = expand::<N>(&self.0, 0);
        masked.iter_mut().zip(bytes).for_each(|(mask, byte)| *mask ^= byte);
        masked
    }

    fn tag(&self, masked: &[u8]) -> [u8; TAG_BYTES] {
        hash("paper tag", &[&*self.0, masked])
    }
}

/// Encrypts `message` into `output`, of [`ciphertext_bytes`].
pub(super) fn encrypt<const N: usize>(
    authority: &AuthorityKey,
    tree: &Tree,
    message: &[u8; N],
    rng: &mut dyn CryptoRng,
    output: &mut [u8],
) {
    let (points, rest) = output.split_at_mut(output.len() - N - TAG_BYTES);
    let cipher = encapsulate(authority, tree, rng, points);
    let (masked, tag) = rest.split_at_mut(N);
    masked.copy_from_slice(&*cipher.mask(message));
    tag.copy_from_slice(&cipher.tag(masked));
}

#[inline(never)]
fn encapsulate(
    authority: &AuthorityKey,
    tree: &Tree,
    rng: &mut dyn CryptoRng,
    output: &mut [u8],
) -> Cipher {
    let s = Zeroizing::new(Scalar::random(rng));
    let (c, leaves) = output.split_at_mut(G1_BYTES);
    c.copy_from_slice(&G1Affine::from(G1Projective::from(authority.h) * *s).to_compressed());
    let shares = share(tree, &s, || Scalar::random(rng));
    for (leaf, (attribute, q)) in
        leaves.chunks_exact_mut(PAIR_BYTES).zip(tree.leaves.iter().zip(shares.iter()))
    {
        write_pair(hash_attribute(attribute) * *q, q, leaf);
    }
    Cipher::new(&Zeroizing::new(authority.element * *s))
}

/// The message, if `weights` are those of a key that satisfies `tree`.
pub(super) fn decrypt<const N: usize>(
    key: &AttributeKey<'_>,
    tree: &Tree,
    weights: &Weights,
    ciphertext: &[u8],
) -> Option<Zeroizing<[u8; N]>> {
    if ciphertext.len() != ciphertext_bytes(tree.leaves.len(), N) {
        return None;
    }
    let (rest, tag) = ciphertext.split_last_chunk()?;
    let (points, masked) = rest.split_last_chunk()?;
    let cipher = decapsulate(key, tree, weights, points)?;
    tags_match(tag, &cipher.tag(masked)).then(|| cipher.mask(masked))
}

/// e(C, D) · Π (e(C′ᵧ, D′ⱼ) / e(Dⱼ, Cᵧ))^(wᵧ), under one final exponentiation.
#[inline(never)]
fn decapsulate(
    key: &AttributeKey<'_>,
    tree: &Tree,
    weights: &Weights,
    points: &[u8],
) -> Option<Cipher> {
    let g1 = |bytes: &[u8]| G1Affine::from_compressed_unchecked(bytes.first_chunk()?).into_option();
    let g2 = |bytes: &[u8]| G2Affine::from_compressed_unchecked(bytes.last_chunk()?).into_option();
    let (c, leaves) = points.split_at_checked(G1_BYTES)?;
    let mut product = multi_miller_loop(&[(g1(c)?, g2(key.d)?)]);
    for (index, (leaf, attribute)) in leaves.chunks_exact(PAIR_BYTES).zip(&tree.leaves).enumerate()
    {
        let weight = &weights.values[index];
        let weighted = |point: G1Affine| match weights.scaled >> index & 1 {
            1 => (G1Projective::from(point) * *weight).into(),
            _ => G1Affine::conditional_select(&point, &G1Affine::identity(), weight.is_zero()),
        };
        let own = key.pair(attribute);
        product += multi_miller_loop(&*Zeroizing::new([
            (weighted(g1(leaf)?), g2(&*own)?),
            (weighted(-g1(&*own)?), g2(leaf)?),
        ]));
    }
    Some(Cipher::new(&Zeroizing::new(product.final_exponentiation())))
}
