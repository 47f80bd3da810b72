//! Hashing to G1: the suite `BLS12381G1_XMD:SHA-256_SSWU_RO_` of RFC 9380.

use sha2::Digest;

use super::constants::Z;
use super::field::{Coordinate, Linear};
use super::fp::{FP_BYTES, Fp};
use super::isogeny::{A, B, SQRT_MINUS_11, to_g1_curve};
use super::{G1Projective, Scalar};
use crate::crypto::sha256::Sha256;
use crate::kernel::field::Triple;

/// The point of G1 for `message`, under the domain separation tag `tag`.
pub fn hash_to_g1(message: &[u8], tag: &[u8]) -> G1Projective {
    clear_cofactor(&hash_to_curve(message, tag))
}

/// The hash before its cofactor is cleared: a point of the curve, and almost never of G1.
#[inline(never)]
pub(crate) fn hash_to_curve(message: &[u8], tag: &[u8]) -> G1Projective {
    let [a, b, c, d] = expand(message, tag);
    // The isogeny is a homomorphism, so adding first saves evaluating it twice.
    to_g1_curve(&add(&map(&reduce(&a, &b)), &map(&reduce(&c, &d))))
}

/// The effective cofactor, `z + 1`. It takes every point of the curve into G1.
pub(crate) fn cofactor() -> Scalar {
    Scalar::from(Z + 1)
}

/// The multiple by [`cofactor`], of any point of the curve.
#[inline(never)]
pub(crate) fn clear_cofactor(point: &G1Projective) -> G1Projective {
    let mut multiple = point.mul_by_z();
    multiple.accumulate(&point.0);
    multiple
}

/// `expand_message_xmd` (section 5.3.1), for 128 bytes.
#[inline(never)]
fn expand(message: &[u8], tag: &[u8]) -> [[u8; 32]; 4] {
    let short_tag;
    let tag = if tag.len() > 255 {
        short_tag = Sha256::new_with_prefix(b"H2C-OVERSIZE-DST-").chain_update(tag).finalize();
        &short_tag[..]
    } else {
        tag
    };
    let hash = |parts: &[&[u8]]| -> [u8; 32] {
        let mut hasher = Sha256::new();
        parts.iter().for_each(|part| hasher.update(part));
        hasher.update(tag);
        hasher.update([tag.len() as u8]);
        hasher.finalize().into()
    };
    let seed = hash(&[&[0; 64], message, &[0, 128, 0]]);
    let mut block = [0; 32];
    [1, 2, 3, 4].map(|counter| {
        block.iter_mut().zip(seed).for_each(|(byte, seed)| *byte ^= seed);
        block = hash(&[&block, &[counter]]);
        block
    })
}

/// A big-endian number of 64 bytes, modulo `p`.
fn reduce(high: &[u8; 32], low: &[u8; 32]) -> Fp {
    const SHIFT: Fp =
        Fp::constant("10000000000000000000000000000000000000000000000000000000000000000");
    let read = |half: &[u8; 32]| {
        let mut bytes = [0; FP_BYTES];
        bytes[FP_BYTES - 32..].copy_from_slice(half);
        Fp::read(&bytes).0
    };
    read(high).mul(&SHIFT).add(&read(low))
}

/// The simplified SWU map to `y² = x³ + Ax + B` (appendix F.2), with its division left undone.
#[inline(never)]
fn map(u: &Fp) -> Triple<Fp> {
    let zuu = u.square().scale(11);
    let t = zuu.square().add(&zuu);
    let mut x = B.mul(&t.add(&Fp::ONE));
    let mut z = t.neg();
    z.assign_if(&Fp::ONE.scale(11), t.is_zero());
    let z = A.mul(&z);

    // The curve's right side at x/z is above/below.
    let zz = z.square();
    let below = zz.mul(&z);
    let above = Fp::mul_sum(&x.square().add(&A.mul(&zz)), &x, &B, &below);
    let product = above.mul(&below);
    let mut y = below.square().mul(&product).inverse_sqrt().mul(&product);

    let other = !y.square().mul(&below).equals(&above);
    x.assign_if(&x.mul(&zuu), other);
    y.assign_if(&y.mul(&SQRT_MINUS_11).mul(&zuu).mul(u), other);
    y.negate_if(y.is_odd() ^ u.is_odd());
    Triple(x, y.mul(&z), z)
}

/// Renes, Costello and Batina's complete addition for any `A`.
#[inline(never)]
fn add(Triple(x1, y1, z1): &Triple<Fp>, Triple(x2, y2, z2): &Triple<Fp>) -> Triple<Fp> {
    let (xx, yy, zz) = (x1.mul(x2), y1.mul(y2), z1.mul(z2));
    let xy = Fp::mul_sum(x1, y2, x2, y1);
    let yz = Fp::mul_sum(y1, z2, y2, z1);
    let xz = Fp::mul_sum(x1, z2, x2, z1);
    let (b3, azz) = (B.scale(3), A.mul(&zz));
    let offset = Fp::mul_sum(&A, &xz, &b3, &zz);
    let (sum, difference) = (yy.add(&offset), yy.sub(&offset));
    let (slope, cross) = (xx.scale(3).add(&azz), Fp::mul_sum(&A, &xx.sub(&azz), &b3, &xz));
    Triple(
        Fp::mul_sum(&xy, &difference, &yz.neg(), &cross),
        Fp::mul_sum(&sum, &difference, &slope, &cross),
        Fp::mul_sum(&yz, &sum, &slope, &xy),
    )
}
