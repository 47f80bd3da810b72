//! BLS12-381 in constant time: the groups, their standard encodings, hashing to G1 and the pairing.
//! `docs/internals/arithmetic.md` gives the methods.

// The fields.
mod constants;
mod field;
mod fp;
mod fp12;
mod fp2;
mod fp6;
mod inverse;
mod scalar;

// The groups.
mod combination;
mod cyclotomic;
mod encoding;
mod gt;
mod jacobian;
mod multiply;
mod operators;
mod point;
mod recode;
#[cfg(feature = "hazmat")]
mod traits;

// Maps into them.
mod hash;
mod isogeny;
mod miller;

#[cfg(feature = "hazmat")]
pub mod primitives;

pub(crate) use self::combination::{Coefficient, combine_vartime};
pub use self::gt::Gt;
pub use self::hash::hash_to_g1;
pub(crate) use self::hash::{clear_cofactor, cofactor, hash_to_curve};
pub use self::miller::{MillerLoopResult, multi_miller_loop, pairing};
pub use self::multiply::mul_by_b;
pub use self::point::{Affine, Projective};
pub(crate) use self::recode::recodings;
#[cfg(test)]
pub(crate) use self::recode::tests::plain_recodings;
pub use self::scalar::Scalar;
#[cfg(feature = "hazmat")]
pub use self::traits::Bls12;

/// A point of G1, in the form that is encoded and paired.
pub type G1Affine = Affine<fp::Fp>;
/// A point of G1, in the form for arithmetic.
pub type G1Projective = Projective<fp::Fp>;
/// A point of G2, in the form that is encoded and paired.
pub type G2Affine = Affine<fp2::Fp2>;
/// A point of G2, in the form for arithmetic.
pub type G2Projective = Projective<fp2::Fp2>;
