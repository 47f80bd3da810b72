//! Set-up and keys of Bethencourt, Sahai and Waters' CP-ABE (IEEE S&P 2007).
//!
//! The scheme was written for a symmetric pairing. Here h and all that is built on a hash lie in G1,
//! and what they are paired with in G2.

use rand_core::CryptoRng;
use subtle::{Choice, ConditionallySelectable, ConstantTimeEq};
use zeroize::Zeroizing;

use crate::crypto::abe::AuthorityId;
use crate::crypto::curve::{
    G1Affine, G1Projective, G2Affine, G2Projective, Gt, Scalar, hash_to_g1,
};
use crate::crypto::hash::hash;
use crate::error::{FormatError, opaque_debug};
use crate::policy::{Attribute, AttributeId};
use crate::stored;

pub(super) const G1_BYTES: usize = 48;
pub(super) const G2_BYTES: usize = 96;
/// A point of G1, then one of G2.
pub(super) const PAIR_BYTES: usize = G1_BYTES + G2_BYTES;
/// Version, authority, D.
const HEAD_BYTES: usize = 1 + 8 + G2_BYTES;
/// An attribute j, Dⱼ and D′ⱼ.
const ENTRY_BYTES: usize = 32 + PAIR_BYTES;

/// The scheme's H.
pub(super) fn hash_attribute(attribute: &AttributeId) -> G1Projective {
    hash_to_g1(&attribute.0, b"PLQP-V01-BSW-with-BLS12381G1_XMD:SHA-256_SSWU_RO_")
}

/// Writes `point`, then g2^`exponent`.
pub(super) fn write_pair(point: G1Projective, exponent: &Scalar, output: &mut [u8]) {
    let (first, second) = output.split_at_mut(G1_BYTES);
    first.copy_from_slice(&G1Affine::from(point).to_compressed());
    second
        .copy_from_slice(&G2Affine::from(G2Projective::mul_by_generator(exponent)).to_compressed());
}

/// The public key: h = g1^β and e(g1, g2)^α. The paper's f serves delegation, which it never uses.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct AuthorityKey {
    pub(super) h: G1Affine,
    pub(super) element: Gt,
    id: AuthorityId,
}

impl AuthorityKey {
    /// The size of the stored form.
    pub const BYTES: usize = 1 + G1_BYTES + 576;

    fn new(h: G1Affine, element: Gt) -> Self {
        let id = AuthorityId(hash("paper authority", &[&h.to_compressed(), &element.to_bytes()]));
        Self { h, element, id }
    }

    /// Reads the stored form.
    pub fn from_bytes(bytes: &[u8]) -> Result<Self, FormatError> {
        let read = |body: &[u8]| {
            let (h, element) = body.split_first_chunk()?;
            let element = Gt::from_bytes(element.try_into().ok()?).into_option();
            let element = element.filter(|element| !bool::from(element.is_identity()))?;
            Some(Self::new(G1Affine::from_compressed(h).into_option()?, element))
        };
        read(stored::PAPER_KEY.body(bytes)?).ok_or(FormatError::Damaged)
    }

    /// The stored form.
    pub fn to_bytes(&self) -> [u8; Self::BYTES] {
        stored::PAPER_KEY.join(&[&self.h.to_compressed(), &self.element.to_bytes()])
    }

    /// The authority's short name.
    pub fn id(&self) -> AuthorityId {
        self.id
    }
}

/// Why a key was not issued.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[error(
    "a key of the paper profile holds 1 to 40 entries, and one value for each number; a name takes \
     one entry, a number 10 to 34 and a date 18"
)]
pub struct IssueError;

/// The paper's service provider. It has no stored form, since it serves measurements alone.
pub struct Authority {
    alpha: Zeroizing<Scalar>,
    beta_inverse: Zeroizing<Scalar>,
    public: AuthorityKey,
}
opaque_debug!(Authority);

impl Authority {
    /// A new authority.
    pub fn generate(rng: &mut dyn CryptoRng) -> Self {
        let [alpha, beta] = [(); 2].map(|()| Zeroizing::new(Scalar::random(rng)));
        let h = G1Projective::generator() * *beta;
        let public = AuthorityKey::new(h.into(), Gt::generator() * *alpha);
        Self { alpha, beta_inverse: Zeroizing::new(beta.invert().unwrap_or(Scalar::ZERO)), public }
    }

    /// The public key, for publishers.
    pub fn key(&self) -> &AuthorityKey {
        &self.public
    }

    /// Writes a key into `buffer`: D = g2^((α+r)/β), and for each attribute j, Dⱼ = g1^r·H(j)^(rⱼ)
    /// and D′ⱼ = g2^(rⱼ).
    pub fn issue<'k>(
        &self,
        attributes: &[Attribute<'_>],
        rng: &mut dyn CryptoRng,
        buffer: &'k mut [u8; AttributeKey::MAX_BYTES],
    ) -> Result<AttributeKey<'k>, IssueError> {
        let mut ids = heapless::Vec::<AttributeId, { AttributeKey::MAX_ENTRIES }>::new();
        for (index, attribute) in attributes.iter().enumerate() {
            for id in attribute.ids() {
                if ids.contains(&id) {
                    continue;
                }
                if attributes[..index].iter().any(|other| other.same_number(attribute)) {
                    return Err(IssueError);
                }
                ids.push(id).map_err(|_| IssueError)?;
            }
        }

        let r = Zeroizing::new(Scalar::random(rng));
        let d = G2Projective::mul_by_generator(&((*self.alpha + *r) * *self.beta_inverse));
        let (head, entries) = buffer.split_at_mut(HEAD_BYTES);
        let parts: [&[u8]; 2] = [&self.public.id.0, &G2Affine::from(d).to_compressed()];
        head.copy_from_slice(&*Zeroizing::new(stored::PAPER_KEY.join::<HEAD_BYTES>(&parts)));
        let blind = G1Projective::generator() * *r;
        for (id, entry) in ids.iter().zip(entries.chunks_exact_mut(ENTRY_BYTES)) {
            let own = Zeroizing::new(Scalar::random(rng));
            entry[..32].copy_from_slice(&id.0);
            write_pair(blind + hash_attribute(id) * *own, &own, &mut entry[32..]);
        }
        AttributeKey::from_bytes(&buffer[..HEAD_BYTES + ids.len() * ENTRY_BYTES])
            .map_err(|_| IssueError)
    }
}

/// A key for a set of attributes: a view of its stored form.
#[derive(Clone, Copy)]
pub struct AttributeKey<'a> {
    bytes: &'a [u8],
    pub(super) authority: AuthorityId,
    pub(super) d: &'a [u8; G2_BYTES],
    entries: &'a [[u8; ENTRY_BYTES]],
}
opaque_debug!(AttributeKey<'_>);

impl<'a> AttributeKey<'a> {
    /// The most entries in a key, which then fits where a hardened key does.
    pub const MAX_ENTRIES: usize = 40;
    /// The size of the largest stored form.
    pub const MAX_BYTES: usize = HEAD_BYTES + Self::MAX_ENTRIES * ENTRY_BYTES;

    /// Reads the stored form. This checks its shape alone.
    pub fn from_bytes(bytes: &'a [u8]) -> Result<Self, FormatError> {
        let split = |body: &'a [u8]| {
            let (authority, rest) = body.split_first_chunk()?;
            let (d, rest) = rest.split_first_chunk()?;
            let (entries, []) = rest.as_chunks() else { return None };
            let key = Self { bytes, authority: AuthorityId(*authority), d, entries };
            (1..=Self::MAX_ENTRIES).contains(&entries.len()).then_some(key)
        };
        split(stored::PAPER_KEY.body(bytes)?).ok_or(FormatError::Damaged)
    }

    /// The stored form.
    pub fn as_bytes(&self) -> &'a [u8] {
        self.bytes
    }

    /// Who issued the key.
    pub fn authority(&self) -> AuthorityId {
        self.authority
    }

    pub(super) fn holds(&self, attribute: &AttributeId) -> Choice {
        let found = self.entries.iter().map(|entry| entry[..32].ct_eq(&attribute.0));
        found.fold(Choice::from(0), |held, found| held | found)
    }

    /// Dⱼ and D′ⱼ; without that attribute, those of another.
    pub(super) fn pair(&self, attribute: &AttributeId) -> Zeroizing<[u8; PAIR_BYTES]> {
        let mut pair = Zeroizing::new([0; PAIR_BYTES]);
        for (index, entry) in self.entries.iter().enumerate() {
            let take = entry[..32].ct_eq(&attribute.0) | index.ct_eq(&0);
            pair.iter_mut()
                .zip(&entry[32..])
                .for_each(|(to, from)| to.conditional_assign(from, take));
        }
        pair
    }
}
