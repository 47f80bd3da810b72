//! The standard encodings of points, as Zcash defined them: big-endian coordinates, with three
//! flags in the top bits. Decoding takes the same time for every input.

use subtle::{Choice, ConstantTimeEq, CtOption};
use zeroize::Zeroizing;

use super::field::Coordinate;
use super::point::{Affine, Projective};
use super::{G1Affine, G2Affine};
use crate::kernel::field::Pair;

const COMPRESSED: u8 = 7;
const INFINITY: u8 = 6;
const LARGER: u8 = 5;

/// Clears the flags and returns them, highest first.
fn take_flags(bytes: &mut [u8]) -> [Choice; 3] {
    let first = bytes[0];
    bytes[0] &= (1 << LARGER) - 1;
    [COMPRESSED, INFINITY, LARGER].map(|flag| Choice::from(first >> flag & 1))
}

impl<F: Coordinate> Affine<F> {
    fn y_squared(x: &F) -> F {
        x.square().mul(x).add(&F::B)
    }

    fn compress(&self, bytes: &mut [u8]) {
        self.0.0.write(bytes);
        bytes[0] |= 1 << COMPRESSED
            | self.is_identity().unwrap_u8() << INFINITY
            | self.0.1.is_larger_root().unwrap_u8() << LARGER;
    }

    #[inline(never)]
    fn decompress(bytes: &mut [u8]) -> (Self, Choice) {
        let [compressed, infinity, larger] = take_flags(bytes);
        let (x, canonical) = F::read(bytes);
        let (mut y, on_curve) = Self::y_squared(&x).sqrt();
        y.negate_if(y.is_larger_root() ^ larger);
        y.assign_if(&F::ZERO, infinity);
        let valid = (infinity & x.is_zero() & !larger) | (!infinity & on_curve);
        (Self(Pair(x, y)), compressed & canonical & valid)
    }

    fn write(&self, bytes: &mut [u8]) {
        let (x, y) = bytes.split_at_mut(bytes.len() / 2);
        self.0.0.write(x);
        self.0.1.write(y);
        bytes[0] |= self.is_identity().unwrap_u8() << INFINITY;
    }

    fn read(bytes: &mut [u8]) -> (Self, Choice) {
        let [compressed, infinity, larger] = take_flags(bytes);
        let (x, y) = bytes.split_at(bytes.len() / 2);
        let ((x, x_canonical), (y, y_canonical)) = (F::read(x), F::read(y));
        let (point, on_curve) = (Self(Pair(x, y)), y.square().equals(&Self::y_squared(&x)));
        let valid = (infinity & point.ct_eq(&Self::identity())) | (!infinity & on_curve);
        (point, !compressed & !larger & x_canonical & y_canonical & valid)
    }
}

macro_rules! encodings {
    ($affine:ty, $bytes:literal) => {
        impl $affine {
            /// The `x` coordinate and the flags.
            pub fn to_compressed(self) -> [u8; $bytes] {
                let mut bytes = [0; $bytes];
                self.compress(&mut bytes);
                bytes
            }

            /// Reads a point of the subgroup.
            pub fn from_compressed(bytes: &[u8; $bytes]) -> CtOption<Self> {
                let (point, valid) = Self::decompress(&mut *Zeroizing::new(*bytes));
                CtOption::new(point, valid & point.is_torsion_free())
            }

            /// Reads a point of the curve. For one outside the subgroup, multiples and pairings
            /// mean nothing.
            pub fn from_compressed_unchecked(bytes: &[u8; $bytes]) -> CtOption<Self> {
                let (point, valid) = Self::decompress(&mut *Zeroizing::new(*bytes));
                CtOption::new(point, valid)
            }

            /// Both coordinates and the flags.
            pub fn to_uncompressed(self) -> [u8; 2 * $bytes] {
                let mut bytes = [0; 2 * $bytes];
                self.write(&mut bytes);
                bytes
            }

            /// Reads a point of the subgroup.
            pub fn from_uncompressed(bytes: &[u8; 2 * $bytes]) -> CtOption<Self> {
                let (point, valid) = Self::read(&mut *Zeroizing::new(*bytes));
                CtOption::new(point, valid & point.is_torsion_free())
            }

            /// Reads a point of the curve, which may be outside the subgroup.
            pub fn from_uncompressed_unchecked(bytes: &[u8; 2 * $bytes]) -> CtOption<Self> {
                let (point, valid) = Self::read(&mut *Zeroizing::new(*bytes));
                CtOption::new(point, valid)
            }

            /// Whether the point is in the subgroup of order `r`.
            pub fn is_torsion_free(&self) -> Choice {
                Projective::from(self).is_in_subgroup()
            }
        }
    };
}

encodings!(G1Affine, 48);
encodings!(G2Affine, 96);
