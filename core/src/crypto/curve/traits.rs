//! The traits of the `group` and `pairing` crates.

use bls12_381::Scalar;
use ff::Field;
use group::prime::{PrimeCurve, PrimeGroup};
use group::{Curve, CurveAffine, Group, GroupEncoding, UncompressedEncoding};
use pairing::{Engine, MultiMillerLoop, PairingCurveAffine};
use rand_core::TryRng;
use subtle::{Choice, CtOption};
use zeroize::Zeroizing;

use super::{
    G1Affine, G1Projective, G2Affine, G2Projective, Gt, MillerLoopResult, multi_miller_loop,
};

/// An encoded point. The traits want `Default`, which long arrays lack.
#[derive(Clone, Copy)]
pub struct Encoded<const N: usize>([u8; N]);

impl<const N: usize> Default for Encoded<N> {
    fn default() -> Self {
        Self([0; N])
    }
}

impl<const N: usize> AsRef<[u8]> for Encoded<N> {
    fn as_ref(&self) -> &[u8] {
        &self.0
    }
}

impl<const N: usize> AsMut<[u8]> for Encoded<N> {
    fn as_mut(&mut self) -> &mut [u8] {
        &mut self.0
    }
}

/// Trait methods that call the inherent ones of the same names.
macro_rules! basics {
    () => {
        fn identity() -> Self {
            Self::identity()
        }

        fn generator() -> Self {
            Self::generator()
        }

        fn is_identity(&self) -> Choice {
            self.is_identity()
        }
    };
}

macro_rules! group {
    ($group:ty, $mul_by_generator:expr) => {
        impl Group for $group {
            type Scalar = Scalar;

            basics!();

            fn try_random<R: TryRng + ?Sized>(rng: &mut R) -> Result<Self, R::Error> {
                Ok(Group::mul_by_generator(&*Zeroizing::new(Scalar::try_random(rng)?)))
            }

            fn double(&self) -> Self {
                self.double()
            }

            fn mul_by_generator(k: &Scalar) -> Self {
                $mul_by_generator(k)
            }
        }
    };
}

macro_rules! compressed {
    ($point:ty, $affine:ty, $bytes:literal) => {
        impl GroupEncoding for $point {
            type Repr = Encoded<$bytes>;

            fn from_bytes(bytes: &Self::Repr) -> CtOption<Self> {
                <$affine>::from_compressed(&bytes.0).map(Self::from)
            }

            fn from_bytes_unchecked(bytes: &Self::Repr) -> CtOption<Self> {
                <$affine>::from_compressed_unchecked(&bytes.0).map(Self::from)
            }

            fn to_bytes(&self) -> Self::Repr {
                Encoded(<$affine>::from(*self).to_compressed())
            }
        }
    };
}

macro_rules! curve {
    ($group:ty, $affine:ty, $bytes:literal) => {
        compressed!($group, $affine, $bytes);
        compressed!($affine, $affine, $bytes);

        impl PrimeGroup for $group {}
        impl PrimeCurve for $group {}

        impl Curve for $group {
            type Affine = $affine;

            fn batch_normalize(points: &[Self], affine: &mut [$affine]) {
                Self::batch_normalize(points, affine);
            }

            fn to_affine(&self) -> $affine {
                self.into()
            }
        }

        impl CurveAffine for $affine {
            type Curve = $group;
            type Scalar = Scalar;

            basics!();

            fn to_curve(&self) -> $group {
                self.into()
            }
        }

        impl UncompressedEncoding for $affine {
            type Uncompressed = Encoded<{ 2 * $bytes }>;

            fn from_uncompressed(bytes: &Self::Uncompressed) -> CtOption<Self> {
                Self::from_uncompressed(&bytes.0)
            }

            fn from_uncompressed_unchecked(bytes: &Self::Uncompressed) -> CtOption<Self> {
                Self::from_uncompressed_unchecked(&bytes.0)
            }

            fn to_uncompressed(&self) -> Self::Uncompressed {
                Encoded(Self::to_uncompressed(*self))
            }
        }
    };
}

group!(G1Projective, |k| Self::generator() * k);
group!(G2Projective, |k: &Scalar| Self::mul_by_generator(&k.into()));
group!(Gt, |k| Self::generator() * k);
curve!(G1Projective, G1Affine, 48);
curve!(G2Projective, G2Affine, 96);

impl PairingCurveAffine for G1Affine {
    type Pair = G2Affine;
    type PairingResult = Gt;

    fn pairing_with(&self, other: &G2Affine) -> Gt {
        super::pairing(self, other)
    }
}

impl PairingCurveAffine for G2Affine {
    type Pair = G1Affine;
    type PairingResult = Gt;

    fn pairing_with(&self, other: &G1Affine) -> Gt {
        super::pairing(other, self)
    }
}

/// The curve as a pairing engine.
#[derive(Clone, Copy, Debug)]
pub struct Bls12;

impl Engine for Bls12 {
    type Fr = Scalar;
    type G1 = G1Projective;
    type G1Affine = G1Affine;
    type G2 = G2Projective;
    type G2Affine = G2Affine;
    type Gt = Gt;

    fn pairing(p: &G1Affine, q: &G2Affine) -> Gt {
        super::pairing(p, q)
    }
}

impl MultiMillerLoop for Bls12 {
    /// Stored lines would take 19 KiB a point, so nothing is prepared.
    type G2Prepared = G2Affine;
    type Result = MillerLoopResult;

    fn multi_miller_loop(terms: &[(&G1Affine, &G2Affine)]) -> MillerLoopResult {
        let each = terms.iter().map(|&(p, q)| multi_miller_loop(&[(*p, *q)]));
        each.fold(MillerLoopResult::default(), |product, term| product + term)
    }
}

impl pairing::MillerLoopResult for MillerLoopResult {
    type Gt = Gt;

    fn final_exponentiation(&self) -> Gt {
        self.final_exponentiation()
    }
}
