//! Computes the curve's fixed-base tables with `bls12_381`, as Rust source.

use std::path::Path;
use std::{fs, io};

use bls12_381::hash_to_curve::{ExpandMsgXmd, HashToCurve};
use bls12_381::{G1Affine, G1Projective, G2Affine, G2Projective, Scalar};
use group::Group;
use num_bigint::BigUint;

// The shape that `Halves::comb` in src/crypto/curve/recode.rs reads.
const TEETH: usize = 5;
const SPACING: usize = 13;

const B_TAG: &[u8] = b"PLQP-V01-B-with-BLS12381G1_XMD:SHA-256_SSWU_RO_";

pub(crate) fn write(folder: &Path) -> io::Result<()> {
    let b = <G1Projective as HashToCurve<ExpandMsgXmd<sha2_stock::Sha256>>>::hash_to_curve(
        [b""],
        B_TAG,
    );
    let b_combs = combs(b, 2, |point| {
        let [x, y] = elements(&G1Affine::from(point).to_uncompressed());
        format!("Pair({x}, {y})")
    });
    let g2_combs = combs(G2Projective::generator(), 1, |point| {
        let [x1, x0, y1, y0] = elements(&G2Affine::from(point).to_uncompressed());
        format!("Pair(Pair({x0}, {x1}), Pair({y0}, {y1}))")
    });
    fs::write(folder.join("b_combs.rs"), b_combs)?;
    fs::write(folder.join("g2_combs.rs"), g2_combs)
}

/// Tooth `t` of comb `c` is `base` times `2^((c TEETH + t) SPACING)`. An entry adds the highest
/// tooth and those whose bits are set in its index, and subtracts the rest.
fn combs<G: Group<Scalar = Scalar>>(base: G, count: usize, source: impl Fn(G) -> String) -> String {
    let spaced = |tooth: &G| Some((0..SPACING).fold(*tooth, |point, _| point.double()));
    let teeth: Vec<G> = std::iter::successors(Some(base), spaced).take(count * TEETH).collect();
    let tables = teeth.chunks(TEETH).map(|teeth| {
        let entries = (1 << (TEETH - 1)..1 << TEETH).map(|signs: u32| {
            let signed = (0..)
                .zip(teeth)
                .map(|(t, &tooth)| if signs >> t & 1 == 1 { tooth } else { -tooth });
            source(signed.sum()) + ",\n"
        });
        format!("[\n{}],", entries.collect::<String>())
    });
    format!("[{}]", tables.collect::<String>())
}

/// Big-endian coordinates, in Montgomery form.
fn elements<const N: usize>(bytes: &[u8]) -> [String; N] {
    let z = BigUint::from(0xd201_0000_0001_0000_u64);
    let p = (&z + 1u8).pow(2) * (z.pow(4) - z.pow(2) + 1u8) / 3u8 - z;
    std::array::from_fn(|i| {
        let mut words =
            ((BigUint::from_bytes_be(&bytes[48 * i..][..48]) << 384_u32) % &p).to_u32_digits();
        words.resize(12, 0);
        format!("Fp::from_words(&{words:?})")
    })
}
