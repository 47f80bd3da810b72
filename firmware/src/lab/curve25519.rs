//! Curve25519 on request, so that the host can check and time the Arm kernels.

use core::hint::black_box;

use curve25519_dalek as stock;
use plqp_core::hazmat::curve25519::{
    Comb, Decoded, DoubleEncoder, Element, Fe, Scalar, x25519, x25519_base,
};
use rand_core::CryptoRng;
use serde::{Deserialize, Serialize};

use super::paillier::{Input, time};

/// An operation, described by its inputs, which are concatenated.
///
/// Numbers are little-endian. A field element `a` or `b` is any 32 bytes, and comes back reduced.
/// A scalar `k` is any 64 bytes. An element `e` of ristretto255 is refused unless it decodes.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub enum Curve25519Op {
    /// `a`, `b`: a, a + b, a − b, ab, a², and a + (2²⁴ − 1)b.
    FieldArithmetic,
    /// `a`: the inverse.
    FieldInverse,
    /// A secret and a public key: the shared secret.
    X25519,
    /// A secret: its public key.
    X25519Base,
    /// `k`: the multiple of the generator.
    MulByGenerator,
    /// `k`, `k`: the multiple of the generator by half of their product.
    HalfProduct,
    /// `e`, `k`: the multiple.
    Mul,
    /// `e`, `k`: the same, through a comb.
    MulByComb,
    /// `e`, one byte: the multiple.
    MulSmall,
    /// `e`, `e`: twice the first minus j times the second, for j from 0 to 17.
    EncodeDoubles,
}

impl Input<'_> {
    fn element(&mut self) -> Option<Element> {
        Element::decode(self.bytes()?)
    }

    fn wide_scalar(&mut self) -> Option<Scalar> {
        self.bytes().map(Scalar::from_wide)
    }
}

/// Runs `op` and returns the length of its output, or `None` for an input of the wrong length, an
/// operand that is refused, or too little room.
#[inline(never)]
pub fn run(op: Curve25519Op, input: &[u8], output: &mut [u8]) -> Option<usize> {
    let (input, mut length) = (&mut Input(input), 0);
    let mut put = |bytes: [u8; 32]| {
        *output.get_mut(length..)?.first_chunk_mut()? = bytes;
        length += 32;
        Some(())
    };
    match op {
        Curve25519Op::FieldArithmetic => {
            let (a, b) = (&Fe::from_bytes(input.bytes()?), &Fe::from_bytes(input.bytes()?));
            let results = [*a, a + b, a - b, a * b, a.square(), a.add_scaled(b, (1 << 24) - 1)];
            results.iter().try_for_each(|result| put(result.to_bytes()))
        }
        Curve25519Op::FieldInverse => put(Fe::from_bytes(input.bytes()?).invert().to_bytes()),
        Curve25519Op::X25519 => put(x25519(input.bytes()?, input.bytes()?)),
        Curve25519Op::X25519Base => put(x25519_base(input.bytes()?)),
        Curve25519Op::MulByGenerator => {
            put(Comb::generator().times(&input.wide_scalar()?).encode())
        }
        Curve25519Op::HalfProduct => {
            let product = input.wide_scalar()?.times(&input.wide_scalar()?);
            put(Comb::generator().times(&product.half()).encode())
        }
        Curve25519Op::Mul => {
            put(Decoded::new(input.bytes()?)?.times(&input.wide_scalar()?).encode())
        }
        Curve25519Op::MulByComb => {
            let (base, k) = (input.element()?, input.wide_scalar()?);
            put(Comb::with(&base, |comb| comb.times(&k)).encode())
        }
        Curve25519Op::MulSmall => {
            put(input.element()?.times_small(input.bytes::<1>()?[0], 8).encode())
        }
        Curve25519Op::EncodeDoubles => {
            let (mut element, step) = (input.element()?, input.element()?.addend());
            let mut has_room = Some(());
            DoubleEncoder::run(
                &mut |encoder| {
                    for _ in 0..18 {
                        encoder.push(&element);
                        element.subtract(&step);
                    }
                },
                &mut |_, encoding| has_room = put(*encoding),
            );
            has_room
        }
    }?;
    input.0.is_empty().then_some(length)
}

/// An operation that is timed beside that of `curve25519-dalek`, with a variable base and a secret
/// scalar.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub enum Curve25519Primitive {
    /// One shared secret, from bytes to bytes.
    X25519,
    /// A multiplication in ristretto255, without decoding or encoding.
    RistrettoMul,
}

/// How far `counter` advances during one `primitive` on random operands, by `curve25519-dalek` if
/// `stock`.
#[inline(never)]
pub fn measure(
    primitive: Curve25519Primitive,
    stock: bool,
    counter: fn() -> u64,
    rng: &mut impl CryptoRng,
) -> u64 {
    let (mut secret, mut wide) = ([0; 32], [0; 64]);
    rng.fill_bytes(&mut secret);
    rng.fill_bytes(&mut wide);
    let (public, k) = (x25519_base(&secret), Scalar::from_wide(&wide));
    // It always decodes; if it did not, a count of zero would show it.
    let base = black_box(Comb::generator().times(&k).encode());
    match (primitive, stock) {
        (Curve25519Primitive::X25519, false) => time(counter, || x25519(&secret, &public)),
        (Curve25519Primitive::X25519, true) => {
            time(counter, || stock::MontgomeryPoint(public).mul_clamped(secret))
        }
        (Curve25519Primitive::RistrettoMul, false) => {
            Decoded::new(&base).map_or(0, |base| time(counter, || base.times(&k)))
        }
        (Curve25519Primitive::RistrettoMul, true) => {
            let k = stock::Scalar::from_bytes_mod_order_wide(&wide);
            let base = stock::ristretto::CompressedRistretto(base).decompress();
            base.map_or(0, |base| time(counter, || base * k))
        }
    }
}
