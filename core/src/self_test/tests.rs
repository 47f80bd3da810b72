//! Each known answer, from code that shares nothing with ours: the stock crates and plain integers.

use std::format;
use std::vec::Vec;

use bls12_381::hash_to_curve::{ExpandMsgXmd, HashToCurve};
use bls12_381::{G1Affine, G1Projective, G2Affine, Gt, Scalar};
use curve25519_dalek::constants::RISTRETTO_BASEPOINT_POINT;
use curve25519_dalek::{MontgomeryPoint, Scalar as Scalar25519};
use num_bigint::BigUint;
use sha2_stock::{Digest, Sha256};

use super::paillier::PRIME_ENDS;
use super::{CHECKS, SelfTestError, checks, run, self_test};
use crate::crypto::curve::plain_recodings;
use crate::geo::Position;

type Results = Vec<Vec<u8>>;

/// ChaCha20's stream under a nonce of zero (RFC 8439, section 2.3).
fn stream(key: &[u8]) -> Vec<u8> {
    let start = [b"expand 32-byte k", key, &[0; 16]].concat();
    let mut start: Vec<_> = start.as_chunks().0.iter().map(|w| u32::from_le_bytes(*w)).collect();
    let block = |counter| {
        start[12] = counter;
        let mut x = start.clone();
        for quarter in 0..80 {
            let [a, b, c, d] =
                [0, 1, 2, 3].map(|row| 4 * row + (quarter + quarter / 4 % 2 * row) % 4);
            for (a, b, d, turn) in [(a, b, d, 16), (c, d, b, 12), (a, b, d, 8), (c, d, b, 7)] {
                x[a] = x[a].wrapping_add(x[b]);
                x[d] = (x[d] ^ x[a]).rotate_left(turn);
            }
        }
        x.iter().zip(&start).flat_map(|(x, s)| x.wrapping_add(*s).to_le_bytes()).collect::<Vec<_>>()
    };
    (0..10).flat_map(block).collect()
}

/// The bytes that a trial draws, from `start` on.
fn drawn<const N: usize>(start: usize) -> [u8; N] {
    stream(&[0; 32])[start..][..N].try_into().unwrap()
}

fn digest(results: Results) -> u64 {
    let note = |digest: Vec<u8>, result: Vec<u8>| {
        Sha256::digest([b"\x09self-test", &digest[..], &result].concat()).to_vec()
    };
    u64::from_be_bytes(results.into_iter().fold([0; 32].into(), note)[..8].try_into().unwrap())
}

fn cipher() -> Results {
    let (stream, plain) = (stream(&drawn::<32>(0)), drawn::<100>(32));
    let mut sealed: Vec<_> = plain.iter().zip(&stream[64..]).map(|(a, b)| a ^ b).collect();
    let little = BigUint::from_bytes_le;
    let r = little(&stream[..16]) & BigUint::from(0x0ffffffc_0ffffffc_0ffffffc_0fffffff_u128);
    let p = (BigUint::from(1_u8) << 130) - 5_u8;
    let padded = [&sealed[..], &[0; 12 + 8], &100_u64.to_le_bytes()].concat();
    let sum = padded
        .chunks(16)
        .fold(BigUint::ZERO, |sum, block| (sum + little(&[block, &[1]].concat())) * &r % &p);
    sealed.extend(&(sum + little(&stream[16..32])).to_bytes_le()[..16]);
    [sealed, [0].into(), plain.into()].into()
}

/// By way of the reduced latitude, which the core does not use.
fn geometry() -> Results {
    let position = Position::from_bytes(drawn::<8>(0).map(|byte| byte & 0x1f)).unwrap();
    let (a, b) = (6_378_137.0, 6_356_752.314_245);
    let (lat, lon) = (position.lat_deg().to_radians(), position.lon_deg().to_radians());
    let (sin, cos) = (b / a * lat.tan()).atan().sin_cos();
    let coordinates = [a * cos * lon.cos(), a * cos * lon.sin(), b * sin];
    coordinates.map(|m| ((m.round() as i32 + (1 << 23)).to_le_bytes()).into()).into()
}

fn key_exchange() -> Results {
    [MontgomeryPoint::mul_base_clamped(drawn(0)).mul_clamped(drawn(32)).0.into()].into()
}

/// The generator times `factor k^power`.
fn ristretto(factor: u8, power: usize) -> Results {
    let mut k = drawn(0);
    k[31] &= 15;
    let k = Scalar25519::from_bytes_mod_order(k);
    let product = (0..power).fold(Scalar25519::from(factor), |product, _| product * k);
    [(RISTRETTO_BASEPOINT_POINT * product).compress().0.into()].into()
}

fn scalars() -> Results {
    let k = Scalar::from_bytes_wide(&drawn(0));
    let all = core::iter::successors(Some(k), |last| Some(last * k + k)).skip(1);
    let recode = |k: Scalar| plain_recodings(&BigUint::from_bytes_le(&k.to_bytes()));
    all.take(checks::RECODINGS).map(recode).collect()
}

/// `bls12_381` shows the coefficients of Gt only through `Debug`.
fn gt_bytes(element: Gt) -> Vec<u8> {
    let byte = |hex: &str, at: usize| u8::from_str_radix(&hex[2 * at..][..2], 16).unwrap();
    let text = format!("{element:?}");
    text.split("0x").skip(1).flat_map(|hex| (0..48).map(move |at| byte(hex, at))).collect()
}

fn pairing() -> Gt {
    bls12_381::pairing(&G1Affine::generator(), &G2Affine::generator())
}

fn groups() -> Results {
    let k = Scalar::from_bytes_wide(&drawn(0));
    let hash = |message: &[u8], tag: &[u8]| {
        <G1Projective as HashToCurve<ExpandMsgXmd<Sha256>>>::hash_to_curve([message], tag)
    };
    let b = hash(b"", b"PLQP-V01-B-with-BLS12381G1_XMD:SHA-256_SSWU_RO_");
    let in_g1 = G1Affine::from((b + hash(b"plqp", b"self-test")) * k).to_compressed();
    let in_g2 = G2Affine::from(G2Affine::generator() * k).to_compressed();
    [in_g1.into(), in_g2.into(), gt_bytes(pairing() * k)].into()
}

fn big_endian(number: BigUint, length: usize) -> Vec<u8> {
    let mut bytes = number.to_bytes_le();
    bytes.resize(length, 0);
    bytes.into_iter().rev().collect()
}

fn paillier_public() -> Results {
    let big = BigUint::from_bytes_be;
    let (mut n, c, m) = (drawn::<256>(0), big(&drawn::<256>(256)), drawn::<32>(512));
    (n[0], n[63], n[255]) = (0xff, 1, 1);
    let cases = [(big(&n[..64]), big(&n[..64]) + big(&m[..4])), (big(&n), 2_u8.into())];
    let reply = |(n, e): (BigUint, BigUint)| {
        big_endian(c.modpow(&e, &(&n * &n)) * (big(&m) * &n + 1_u8) % (&n * &n), 512)
    };
    cases.map(reply).into()
}

fn paillier_secret() -> Results {
    let [p, q] = [0, 1].map(|i| {
        BigUint::from_bytes_be(&[&[0xff][..], &drawn::<61>(64 * i + 1), &PRIME_ENDS[i]].concat())
    });
    let (n, m) = (&p * &q, BigUint::from_bytes_be(&drawn::<64>(128)));
    let root = m.modpow(&n.modinv(&((p - 1_u8) * (q - 1_u8))).unwrap(), &n);
    assert_eq!(root.modpow(&n, &n), m);
    [m, root].map(|number| big_endian(number, 128)).into()
}

#[test]
fn the_known_answers_are_those_of_other_code() {
    let results = [
        [[0xa5; 100].into()].into(),
        cipher(),
        geometry(),
        key_exchange(),
        ristretto(2, 3),
        ristretto(11, 2),
        scalars(),
        groups(),
        [gt_bytes(pairing())].into(),
        paillier_public(),
        paillier_secret(),
    ];
    let known: Vec<_> = CHECKS.iter().map(|&(.., known)| known).collect();
    let (theirs, ours): (_, Vec<_>) =
        (results.map(digest), CHECKS.iter().map(|&(_, check, _)| run(check)).collect());
    assert!(known == theirs && known == ours, "theirs: {theirs:#x?}, ours: {ours:#x?}");
    assert_eq!(self_test(), Ok::<_, SelfTestError>(()));
}
