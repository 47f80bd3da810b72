//! The curve's Rust interface agrees with `bls12_381`. The host's cross-checks go on to the fields
//! and the encodings, on the Arm images too.

use bls12_381 as stock;
use bls12_381::Scalar;
use bls12_381::hash_to_curve::{ExpandMsgXmd, HashToCurve};
use chacha20::ChaCha20Rng;
use ff::Field;
use group::{Curve, CurveAffine, Group, GroupEncoding};
use pairing::{MillerLoopResult as _, MultiMillerLoop};
use plqp_core::hazmat::curve::{
    self, Bls12, G1Affine, G1Projective, G2Affine, G2Projective, Gt, MillerLoopResult, hash_to_g1,
    mul_by_b, multi_miller_loop, pairing,
};
use rand_core::SeedableRng;

/// Random scalars, and those whose digits in base z are extreme.
fn scalars() -> Vec<Scalar> {
    let z = Scalar::from(0xd201_0000_0001_0000);
    let mut rng = ChaCha20Rng::seed_from_u64(381);
    let centres = [Scalar::ZERO, z, z * z, z * z * z, Scalar::from(u64::MAX)];
    let edges = centres.into_iter().flat_map(|k| [k - Scalar::ONE, k, k + Scalar::ONE, -k]);
    edges.chain((0..12).map(|_| Scalar::random(&mut rng))).collect()
}

fn same<A: GroupEncoding, B: GroupEncoding>(ours: A, theirs: B) {
    assert_eq!(ours.to_bytes().as_ref(), theirs.to_bytes().as_ref());
}

/// `bls12_381` shows the coefficients of Gt only through `Debug`.
fn same_gt(ours: Gt, theirs: stock::Gt) {
    let ours: String = ours.to_bytes().iter().map(|byte| format!("{byte:02x}")).collect();
    let theirs: String = format!("{theirs:?}").split("0x").skip(1).map(|hex| &hex[..96]).collect();
    assert_eq!(ours, theirs);
}

fn group_law<A, B>()
where
    A: Curve<Scalar = Scalar> + GroupEncoding,
    B: Curve<Scalar = Scalar> + GroupEncoding,
{
    let (mut a, mut b) = (A::generator(), B::generator());
    let mut points = vec![A::identity()];
    for k in scalars() {
        let (ka, kb) = (a * k, b * k);
        same(ka, kb);
        same(A::mul_by_generator(&k), B::generator() * k);
        same(ka.double(), kb.double());
        same(ka + a, kb + b);
        same(a - ka.to_affine(), b - kb);
        assert_eq!(A::from_bytes(&ka.to_bytes()).unwrap(), ka);
        assert_eq!(ka == a, kb == b);
        assert!(bool::from((A::identity() * k).is_identity()));
        points.push(ka);
        (a, b) = (a.double() + a, b.double() + b);
    }
    let mut affine = vec![A::Affine::generator(); points.len()];
    A::batch_normalize(&points, &mut affine);
    assert_eq!(affine, points.iter().map(A::to_affine).collect::<Vec<_>>());
}

#[test]
fn scalars_agree() {
    let same = |ours: curve::Scalar, theirs: Scalar| assert_eq!(ours.to_bytes(), theirs.to_bytes());
    for a in &scalars() {
        let x = curve::Scalar::from_bytes(&a.to_bytes()).unwrap();
        same(-x, -a);
        same(x.invert().unwrap_or(curve::Scalar::ONE), a.invert().unwrap_or(Scalar::ONE));
        for b in &scalars() {
            let y = curve::Scalar::from(b);
            same(x + y, a + b);
            same(x - y, a - b);
            same(x * y, a * b);
            assert_eq!(x == y, a == b);
        }
    }
    let mut order = (-Scalar::ONE).to_bytes();
    order[0] += 1;
    for bytes in [order, [0xff; 32]] {
        assert!(bool::from(curve::Scalar::from_bytes(&bytes).is_none()));
        let wide = &[bytes; 2].concat().try_into().unwrap();
        same(curve::Scalar::from_bytes_wide(wide), Scalar::from_bytes_wide(wide));
    }
    let rng = || ChaCha20Rng::seed_from_u64(1);
    same(curve::Scalar::random(&mut rng()), Scalar::random(&mut rng()));
    same(u64::MAX.into(), u64::MAX.into());
}

#[test]
fn g1_agrees() {
    group_law::<G1Projective, stock::G1Projective>();
}

#[test]
fn g2_agrees() {
    group_law::<G2Projective, stock::G2Projective>();
}

#[test]
fn hashes_and_multiples_of_b_agree() {
    let hash = |message: &[u8], tag: &[u8]| -> stock::G1Projective {
        HashToCurve::<ExpandMsgXmd<sha2_stock::Sha256>>::hash_to_curve([message], tag)
    };
    for length in [0, 1, 32, 55, 56, 64, 255, 256, 300] {
        let bytes = vec![length as u8; length];
        same(hash_to_g1(&bytes, b"tag"), hash(&bytes, b"tag"));
        same(hash_to_g1(b"message", &bytes), hash(b"message", &bytes));
    }
    let b = hash(b"", b"PLQP-V01-B-with-BLS12381G1_XMD:SHA-256_SSWU_RO_");
    scalars().iter().for_each(|k| same(mul_by_b(&k.into()), b * k));
}

#[test]
fn gt_agrees() {
    let (ours, theirs) = (Gt::generator(), stock::Gt::generator());
    for k in scalars() {
        let (power, expected) = (ours * k, theirs * k);
        same_gt(power, expected);
        same_gt(power.double() - ours, expected.double() - theirs);
        assert_eq!(Gt::from_bytes(&power.to_bytes()).unwrap(), power);
    }
}

#[test]
fn products_of_pairings_agree_with_identities_among_them() {
    let mut rng = ChaCha20Rng::seed_from_u64(12);
    let mut exponents = [(); 8].map(|()| [(); 2].map(|()| Scalar::random(&mut rng)));
    (exponents[1][0], exponents[3][1], exponents[5]) =
        (Scalar::ZERO, Scalar::ZERO, [Scalar::ZERO; 2]);
    let (mut terms, mut expected) = (Vec::new(), stock::Gt::identity());
    let mut running = MillerLoopResult::default();
    same_gt(multi_miller_loop(&[]).final_exponentiation(), expected);
    for [a, b] in exponents {
        let (p, q) = ((G1Affine::generator() * a).into(), (G2Affine::generator() * b).into());
        let single = stock::Gt::generator() * (a * b);
        same_gt(pairing(&p, &q), single);
        terms.push((p, q));
        expected += single;
        running += Bls12::multi_miller_loop(&[(&p, &q)]);
        same_gt(multi_miller_loop(&terms).final_exponentiation(), expected);
        same_gt(running.final_exponentiation_vartime(), expected);
    }
}
