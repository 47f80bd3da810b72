//! The operators of the groups and the scalars, on values and on references.

use core::borrow::Borrow;
use core::iter::Sum;
use core::ops::{Add, AddAssign, Mul, MulAssign, Sub, SubAssign};

use super::{G1Affine, G1Projective, G2Affine, G2Projective, Gt, MillerLoopResult, Scalar};

/// An operator for all four ways to pass its operands, from a body that borrows both.
macro_rules! binary {
    ($trait:ident $method:ident, |$a:ident: $left:ty, $b:ident: $right:ty| -> $out:ty $body:block) => {
        impl $trait<&$right> for &$left {
            type Output = $out;

            fn $method(self, $b: &$right) -> $out {
                let $a = self;
                $body
            }
        }
        binary!(@forward $trait $method, $left, $right, $out, $left, $right);
        binary!(@forward $trait $method, $left, $right, $out, $left, &$right);
        binary!(@forward $trait $method, $left, $right, $out, &$left, $right);
    };
    (@forward $trait:ident $method:ident, $left:ty, $right:ty, $out:ty, $own:ty, $other:ty) => {
        impl $trait<$other> for $own {
            type Output = $out;

            #[inline]
            fn $method(self, other: $other) -> $out {
                <&$left as $trait<&$right>>::$method(self.borrow(), other.borrow())
            }
        }
    };
}

macro_rules! assign {
    ($trait:ident $method:ident $operator:tt, $left:ty, $right:ty) => {
        impl $trait<&$right> for $left {
            fn $method(&mut self, other: &$right) {
                *self = &*self $operator other;
            }
        }

        impl $trait<$right> for $left {
            fn $method(&mut self, other: $right) {
                self.$method(&other);
            }
        }
    };
}

macro_rules! group {
    ($group:ty) => {
        binary!(Add add, |a: $group, b: $group| -> $group { a.plus(&b.0) });
        binary!(Sub sub, |a: $group, b: $group| -> $group { a.plus(&(-b).0) });
        binary!(Mul mul, |a: $group, k: Scalar| -> $group { a.multiply(k) });
        assign!(AddAssign add_assign +, $group, $group);
        assign!(SubAssign sub_assign -, $group, $group);
        assign!(MulAssign mul_assign *, $group, Scalar);

        impl<T: Borrow<$group>> Sum<T> for $group {
            fn sum<I: Iterator<Item = T>>(terms: I) -> Self {
                terms.fold(Self::identity(), |sum, term| sum + term.borrow())
            }
        }
    };
}

macro_rules! mixed {
    ($group:ty, $affine:ty) => {
        binary!(Add add, |a: $group, b: $affine| -> $group { a.plus(&<$group>::from(b).0) });
        binary!(Sub sub, |a: $group, b: $affine| -> $group { a.plus(&<$group>::from(-b).0) });
        binary!(Mul mul, |a: $affine, k: Scalar| -> $group { <$group>::from(a).multiply(k) });
        assign!(AddAssign add_assign +, $group, $affine);
        assign!(SubAssign sub_assign -, $group, $affine);
    };
}

group!(G1Projective);
group!(G2Projective);
group!(Gt);
mixed!(G1Projective, G1Affine);
mixed!(G2Projective, G2Affine);

binary!(Add add, |a: MillerLoopResult, b: MillerLoopResult| -> MillerLoopResult { a.plus(b) });
assign!(AddAssign add_assign +, MillerLoopResult, MillerLoopResult);

binary!(Add add, |a: Scalar, b: Scalar| -> Scalar { a.plus(b) });
binary!(Sub sub, |a: Scalar, b: Scalar| -> Scalar { a.minus(b) });
binary!(Mul mul, |a: Scalar, b: Scalar| -> Scalar { a.times(b) });
assign!(AddAssign add_assign +, Scalar, Scalar);
assign!(SubAssign sub_assign -, Scalar, Scalar);
assign!(MulAssign mul_assign *, Scalar, Scalar);

/// The `group` traits want a scalar with all of `ff`'s, so they take that of `bls12_381`.
#[cfg(feature = "hazmat")]
mod stock_scalars {
    use super::*;

    impl From<&bls12_381::Scalar> for Scalar {
        fn from(k: &bls12_381::Scalar) -> Self {
            Self::reduce(&k.to_bytes())
        }
    }

    macro_rules! multiples {
        ($($point:ty => $group:ty),*) => {$(
            binary!(Mul mul, |a: $point, k: bls12_381::Scalar| -> $group { a * Scalar::from(k) });
        )*};
    }

    multiples!(G1Projective => G1Projective, G2Projective => G2Projective, Gt => Gt);
    multiples!(G1Affine => G1Projective, G2Affine => G2Projective);
    assign!(MulAssign mul_assign *, G1Projective, bls12_381::Scalar);
    assign!(MulAssign mul_assign *, G2Projective, bls12_381::Scalar);
    assign!(MulAssign mul_assign *, Gt, bls12_381::Scalar);
}
