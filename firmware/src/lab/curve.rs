//! The curve and its fields on request, so that the host can check and time the Arm kernels.

use core::hint::black_box;

use bls12_381 as stock;
use bls12_381::hash_to_curve::{ExpandMsgXmd, HashToCurve};
use plqp_core::hazmat::curve::primitives::{self, Fp12Op, Raw};
use plqp_core::hazmat::curve::{
    G1Affine, G1Projective, G2Affine, G2Projective, Gt, Scalar, hash_to_g1, mul_by_b,
    multi_miller_loop, pairing,
};
use rand_core::CryptoRng;
use serde::{Deserialize, Serialize};

use super::paillier::{Input, time};

/// An operation, described by its inputs, which are concatenated.
///
/// A `raw` element is a [`Raw`], and an `f` is an element of Fp12 in the 576 bytes of [`Gt`]. A
/// scalar `k` has 32 bytes, little-endian. Points `p` of G1 and `q` of G2 are compressed, and are
/// refused unless they are in the subgroup. No input exceeds 1280 bytes, and no output 576.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub enum CurveOp {
    /// Two `raw`: [`primitives::fp_arithmetic`].
    FpArithmetic,
    /// `raw`: [`primitives::fp_inverse_and_root`].
    FpInverseAndRoot,
    /// Twelve `raw`: [`primitives::fp_dot`].
    FpDot,
    /// Four `raw`: [`primitives::fp2_arithmetic`].
    Fp2Arithmetic,
    /// `f`, `f`: the product.
    Fp12Mul,
    /// `f`: the square.
    Fp12Square,
    /// `f`: the inverse.
    Fp12Invert,
    /// `f`: the power `p`.
    Fp12Frobenius,
    /// `f`, `f`: [`Fp12Op::MulByLine`].
    Fp12MulByLine,
    /// `f`: its final exponentiation.
    FinalExponentiation,
    /// `p`, of the curve alone: the point uncompressed, then 1 if it is in the subgroup or else 0.
    G1Decode,
    /// `p`, `p`: the sum, and twice the first.
    G1Add,
    /// `p`, `k`: the multiple.
    G1Mul,
    /// `k`: the multiple of B.
    MulByB,
    /// `q`, of the curve alone: as for G1.
    G2Decode,
    /// `q`, `q`: the sum, and twice the first.
    G2Add,
    /// `q`, `k`: the multiple.
    G2Mul,
    /// `k`: the multiple of the generator.
    G2MulByGenerator,
    /// `f`, refused unless it is in Gt, and `k`: the power.
    GtExp,
    /// The tag's length in two bytes, big-endian; the tag; the message: the point.
    HashToG1,
    /// One to four times `p`, `q`, of the curves alone: the product of the pairings.
    Pairing,
    /// Five `raw`: [`primitives::fp_formulas`].
    FpFormulas,
}

impl Input<'_> {
    fn raw<const N: usize>(&mut self) -> Option<[Raw; N]> {
        let mut elements = [[0; _]; N];
        elements.iter_mut().try_for_each(|element| self.bytes().map(|bytes| *element = *bytes))?;
        Some(elements)
    }

    fn scalar(&mut self) -> Option<Scalar> {
        Scalar::from_bytes(self.bytes()?).into()
    }

    fn g1(&mut self) -> Option<G1Projective> {
        G1Affine::from_compressed(self.bytes()?).into_option().map(Into::into)
    }

    fn g2(&mut self) -> Option<G2Projective> {
        G2Affine::from_compressed(self.bytes()?).into_option().map(Into::into)
    }

    fn on_g1_curve(&mut self) -> Option<G1Affine> {
        G1Affine::from_compressed_unchecked(self.bytes()?).into()
    }

    fn on_g2_curve(&mut self) -> Option<G2Affine> {
        G2Affine::from_compressed_unchecked(self.bytes()?).into()
    }

    fn fp12(&mut self, op: Fp12Op) -> Option<[u8; 576]> {
        let a = self.bytes()?;
        let binary = matches!(op, Fp12Op::Mul | Fp12Op::MulByLine);
        primitives::fp12(op, a, if binary { self.bytes()? } else { a })
    }

    #[inline(never)]
    fn pairings(&mut self) -> Option<Gt> {
        let mut terms = heapless::Vec::<_, 4>::new();
        while terms.is_empty() || !self.0.is_empty() {
            terms.push((self.on_g1_curve()?, self.on_g2_curve()?)).ok()?;
        }
        Some(multi_miller_loop(&terms).final_exponentiation())
    }
}

fn g1(point: G1Projective) -> [u8; 48] {
    G1Affine::from(point).to_compressed()
}

fn g2(point: G2Projective) -> [u8; 96] {
    G2Affine::from(point).to_compressed()
}

/// Runs `op` and returns the length of its output, or `None` for an input of the wrong length, an
/// operand that is refused, or too little room.
pub fn run(op: CurveOp, input: &[u8], output: &mut [u8]) -> Option<usize> {
    let (input, mut length) = (&mut Input(input), 0);
    let mut put = |bytes: &[u8]| {
        output.get_mut(length..length + bytes.len())?.copy_from_slice(bytes);
        length += bytes.len();
        Some(())
    };
    match op {
        CurveOp::FpArithmetic => put(primitives::fp_arithmetic(&input.raw()?).as_flattened()),
        CurveOp::FpInverseAndRoot => {
            put(primitives::fp_inverse_and_root(input.bytes()?).as_flattened())
        }
        CurveOp::FpDot => put(primitives::fp_dot(&input.raw()?).as_flattened()),
        CurveOp::FpFormulas => put(primitives::fp_formulas(&input.raw()?).as_flattened()),
        CurveOp::Fp2Arithmetic => {
            put(primitives::fp2_arithmetic(&input.raw()?).as_flattened().as_flattened())
        }
        CurveOp::Fp12Mul => put(&input.fp12(Fp12Op::Mul)?),
        CurveOp::Fp12Square => put(&input.fp12(Fp12Op::Square)?),
        CurveOp::Fp12Invert => put(&input.fp12(Fp12Op::Invert)?),
        CurveOp::Fp12Frobenius => put(&input.fp12(Fp12Op::Frobenius)?),
        CurveOp::Fp12MulByLine => put(&input.fp12(Fp12Op::MulByLine)?),
        CurveOp::FinalExponentiation => put(&input.fp12(Fp12Op::FinalExponentiation)?),
        CurveOp::G1Decode => {
            let p = input.on_g1_curve()?;
            put(&p.to_uncompressed()).and(put(&[p.is_torsion_free().unwrap_u8()]))
        }
        CurveOp::G1Add => {
            let p = input.g1()?;
            put([p + input.g1()?, p.double()].map(g1).as_flattened())
        }
        CurveOp::G1Mul => put(&g1(input.g1()? * input.scalar()?)),
        CurveOp::MulByB => put(&g1(mul_by_b(&input.scalar()?))),
        CurveOp::G2Decode => {
            let q = input.on_g2_curve()?;
            put(&q.to_uncompressed()).and(put(&[q.is_torsion_free().unwrap_u8()]))
        }
        CurveOp::G2Add => {
            let q = input.g2()?;
            put([q + input.g2()?, q.double()].map(g2).as_flattened())
        }
        CurveOp::G2Mul => put(&g2(input.g2()? * input.scalar()?)),
        CurveOp::G2MulByGenerator => put(&g2(G2Projective::mul_by_generator(&input.scalar()?))),
        CurveOp::GtExp => {
            put(&(Gt::from_bytes(input.bytes()?).into_option()? * input.scalar()?).to_bytes())
        }
        CurveOp::HashToG1 => {
            let tag_bytes = u16::from_be_bytes(*input.bytes()?).into();
            let (tag, message) = core::mem::take(&mut input.0).split_at_checked(tag_bytes)?;
            put(&g1(hash_to_g1(message, tag)))
        }
        CurveOp::Pairing => put(&input.pairings()?.to_bytes()),
    }?;
    input.0.is_empty().then_some(length)
}

/// An operation that is timed beside that of `bls12_381`. Bases vary, and scalars are secret and
/// of full size.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub enum CurvePrimitive {
    /// One pairing, with its final exponentiation.
    Pairing,
    /// A multiplication in G1.
    G1Mul,
    /// A multiplication in G2.
    G2Mul,
    /// An exponentiation in Gt.
    GtExp,
    /// A hash of 32 bytes to G1.
    HashToG1,
}

const TAG: &[u8] = b"PLQP-V01-H-with-BLS12381G1_XMD:SHA-256_SSWU_RO_";

/// How far `counter` advances during one `primitive` on random operands, by `bls12_381` if `stock`.
pub fn measure(
    primitive: CurvePrimitive,
    stock: bool,
    counter: fn() -> u64,
    rng: &mut impl CryptoRng,
) -> u64 {
    let [a, b, k] = [(); 3].map(|()| {
        let mut bytes = [0; 64];
        rng.fill_bytes(&mut bytes);
        Scalar::from_bytes_wide(&bytes)
    });
    let (p, q) = (mul_by_b(&a).into(), G2Projective::mul_by_generator(&b).into());
    if stock {
        // The core's points always decode; if one did not, a count of zero would show it.
        measure_stock(primitive, &p, &q, &k, counter).unwrap_or(0)
    } else {
        measure_core(primitive, &p, &q, &k, counter)
    }
}

#[inline(never)]
fn measure_core(
    primitive: CurvePrimitive,
    p: &G1Affine,
    q: &G2Affine,
    k: &Scalar,
    counter: fn() -> u64,
) -> u64 {
    let message = k.to_bytes();
    match primitive {
        CurvePrimitive::Pairing => time(counter, || pairing(p, q)),
        CurvePrimitive::G1Mul => time(counter, || p * k),
        CurvePrimitive::G2Mul => time(counter, || q * k),
        CurvePrimitive::GtExp => {
            let base = &black_box(pairing(p, q));
            time(counter, || base * k)
        }
        CurvePrimitive::HashToG1 => time(counter, || hash_to_g1(&message, TAG)),
    }
}

#[inline(never)]
fn measure_stock(
    primitive: CurvePrimitive,
    p: &G1Affine,
    q: &G2Affine,
    k: &Scalar,
    counter: fn() -> u64,
) -> Option<u64> {
    let k = &stock::Scalar::from_bytes(&k.to_bytes()).into_option()?;
    let p = &stock::G1Affine::from_uncompressed_unchecked(&p.to_uncompressed()).into_option()?;
    let q = &stock::G2Affine::from_uncompressed_unchecked(&q.to_uncompressed()).into_option()?;
    let message = k.to_bytes();
    Some(match primitive {
        CurvePrimitive::Pairing => time(counter, || stock::pairing(p, q)),
        CurvePrimitive::G1Mul => time(counter, || p * k),
        CurvePrimitive::G2Mul => time(counter, || q * k),
        CurvePrimitive::GtExp => {
            let base = &black_box(stock::pairing(p, q));
            time(counter, || base * k)
        }
        CurvePrimitive::HashToG1 => time(counter, || -> stock::G1Projective {
            HashToCurve::<ExpandMsgXmd<sha2_stock::Sha256>>::hash_to_curve([&message], TAG)
        }),
    })
}
