//! The fields on bytes, so that tests can reach every kernel with operands of their choice.

use super::field::{Coordinate, Linear};
use super::fp::{FP_BYTES, Fp};
use super::fp2::Fp2;
use super::fp12::{FP12_BYTES, Fp12};
use crate::kernel::field::{Pair, Triple, combine, dot, formulas, square_times};

/// A representative as the kernels see it: in Montgomery form, below `2p`, and here big-endian.
pub type Raw = [u8; FP_BYTES];

fn element(bytes: &Raw) -> Fp {
    let words = bytes.as_chunks().0;
    Fp::from_words(&core::array::from_fn(|i| u32::from_be_bytes(words[words.len() - 1 - i])))
}

fn raw(element: &Fp) -> Raw {
    let mut bytes = [0; FP_BYTES];
    for (bytes, word) in bytes.as_chunks_mut().0.iter_mut().rev().zip(element.words()) {
        *bytes = word.to_be_bytes();
    }
    bytes
}

/// `a + b`, `a - b`, `-a`, `a b`, `a²`, `12 a`, `3 a + 127 b`, and 1 if `a` equals `b` or else 0.
pub fn fp_arithmetic(operands: &[Raw; 2]) -> [Raw; 8] {
    let [a, b] = &operands.each_ref().map(element);
    let mut equal = Fp::ZERO;
    equal.assign_if(&Fp::ONE, a.equals(b));
    let (sum, difference, combination) = (a.add(b), a.sub(b), combine(a, 3, b, 127));
    [sum, difference, a.neg(), a.mul(b), a.square(), a.scale(12), combination, equal]
        .each_ref()
        .map(raw)
}

/// `1/a` and a square root of `a`, each zero if there is none.
pub fn fp_inverse_and_root(a: &Raw) -> [Raw; 2] {
    inverse_and_root(&element(a)).each_ref().map(raw)
}

fn inverse_and_root<F: Coordinate>(a: &F) -> [F; 2] {
    let (mut root, exists) = a.sqrt();
    root.assign_if(&F::ZERO, !exists);
    [a.invert(), root]
}

/// The sums of the first two, four and six products of neighbours.
pub fn fp_dot(operands: &[Raw; 12]) -> [Raw; 3] {
    let operands = operands.each_ref().map(element);
    let [a, b, c, d, e, f] = core::array::from_fn(|i| [&operands[2 * i], &operands[2 * i + 1]]);
    [dot(&[a, b]), dot(&[a, b, c, d]), dot(&[a, b, c, d, e, f])].each_ref().map(raw)
}

/// For Jacobian `x`, `y`, `z` and affine `u`, `v`, on a curve or not: the coordinates of the negated
/// double and of the sum; then `x⁸`; then `u` and `v` negated if the lowest bit of `x` is set.
pub fn fp_formulas(operands: &[Raw; 5]) -> [Raw; 9] {
    let [x, y, z, u, v] = operands.each_ref().map(element);
    let (mut twice, mut sum, mut other) = (Triple(x, y, z), Triple(x, y, z), Pair(u, v));
    formulas::double_and_negate(&mut twice, 1);
    formulas::add_distinct(&mut sum, &other);
    other.negate_if((x.words()[0] as u8 & 1).into());
    [twice.0, twice.1, twice.2, sum.0, sum.1, sum.2, square_times(&x, 3), other.0, other.1]
        .each_ref()
        .map(raw)
}

/// `a b`, `a²`, `12 ξ a`, `1/a` and a square root of `a`, each with its real part first. The last
/// two are zero if there is none.
pub fn fp2_arithmetic(operands: &[Raw; 4]) -> [[Raw; 2]; 5] {
    let [a, b]: [Fp2; 2] = [0, 2].map(|i| Pair(element(&operands[i]), element(&operands[i + 1])));
    let [inverse, root] = inverse_and_root(&a);
    [a.mul(&b), a.square(), a.mul_by_3b(), inverse, root].map(|c| [raw(&c.0), raw(&c.1)])
}

/// What [`fp12`] computes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Fp12Op {
    /// `a b`.
    Mul,
    /// `a²`.
    Square,
    /// `1/a`, or zero.
    Invert,
    /// `a^p`.
    Frobenius,
    /// `a` times the terms of `b` in 1, `w²` and `w³`.
    MulByLine,
    /// `a^(3(p¹² - 1)/r)`.
    FinalExponentiation,
}

/// An operation in Fp12, encoded as `Gt` is; `None` if a coefficient is not below `p`.
pub fn fp12(op: Fp12Op, a: &[u8; FP12_BYTES], b: &[u8; FP12_BYTES]) -> Option<[u8; FP12_BYTES]> {
    let ((mut a, a_canonical), (b, b_canonical)) = (Fp12::from_bytes(a), Fp12::from_bytes(b));
    match op {
        Fp12Op::Mul => a.mul_assign(&b),
        Fp12Op::Square => a.set_square(&{ a }),
        Fp12Op::Invert => a = a.invert(),
        Fp12Op::Frobenius => a.frobenius_assign(),
        Fp12Op::MulByLine => a.set_mul_by_line(&{ a }, [&b.0.0, &b.0.1, &b.1.1]),
        Fp12Op::FinalExponentiation => a = a.final_exponentiation(),
    }
    bool::from(a_canonical & b_canonical).then(|| a.to_bytes())
}
