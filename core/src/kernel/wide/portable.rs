//! The wide kernels in plain Rust, one row of the schoolbook product at a time.

use core::hint::black_box;

use zeroize::Zeroize;

#[cfg(not(mulx))]
use super::add_row;
#[cfg(mulx)]
use super::mulx::add_row;
use super::{Digit, LIMBS, Modulus, Sum, Word, mac};

/// Room for a product, which is wiped once at the end instead of after each use.
pub(super) struct Plan([Word; 2 * LIMBS]);

impl Plan {
    /// The plan, and the limbs in the radix.
    pub(super) fn new(limbs: usize) -> (Self, usize) {
        (Self([0; 2 * LIMBS]), limbs)
    }

    pub(super) fn wipe(&mut self) {
        self.0.zeroize();
    }
}

pub(super) fn multiply(modulus: &mut Modulus, x: &mut Digit, y: &Digit, sum: Sum) {
    let (limbs, wide) = (modulus.limbs, &mut modulus.plan.0);
    match sum {
        Sum::Product => wide[..limbs].fill(0),
        _ => wide[..limbs].copy_from_slice(&modulus.quotient[..limbs]),
    }
    if sum == Sum::TwiceProductAndQuotient {
        let mut bit = 0;
        for limb in &mut x[..limbs] {
            (*limb, bit) = (*limb << 1 | bit, *limb >> (Word::BITS - 1));
        }
    }
    for (i, &y) in y[..limbs].iter().enumerate() {
        wide[i + limbs] = add_row(&mut wide[i..i + limbs], &x[..limbs], y);
    }
    reduce(modulus, x);
}

pub(super) fn square(modulus: &mut Modulus, x: &mut Digit) {
    let (limbs, wide) = (modulus.limbs, &mut modulus.plan.0);
    wide[..limbs].fill(0);
    for (i, &limb) in x[..limbs].iter().enumerate() {
        wide[i + limbs] = add_row(&mut wide[2 * i + 1..], &x[i + 1..limbs], limb);
    }
    // Double the products above the diagonal, and add the diagonal.
    let mut carry = 0;
    for ([even, odd], &limb) in wide.as_chunks_mut().0.iter_mut().zip(&x[..limbs]) {
        let (low, high) = mac(limb, limb, carry, 0);
        (*even, carry) = mac(*even, 2, low, 0);
        (*odd, carry) = mac(*odd, 2, high, carry);
    }
    reduce(modulus, x);
}

fn reduce(modulus: &mut Modulus, out: &mut Digit) {
    let (limbs, wide) = (modulus.limbs, &mut modulus.plan.0);
    let mut carry = 0;
    for (i, quotient) in modulus.quotient[..limbs].iter_mut().enumerate() {
        *quotient = wide[i].wrapping_mul(modulus.inverse);
        let top = add_row(&mut wide[i..i + limbs], &modulus.n[..limbs], *quotient);
        (wide[i + limbs], carry) = mac(top, 1, wide[i + limbs], carry);
    }
    out[..limbs].copy_from_slice(&wide[limbs..2 * limbs]);
}

pub(super) fn copy(modulus: &Modulus, out: &mut Digit, x: &Digit) {
    out[..modulus.limbs].copy_from_slice(&x[..modulus.limbs]);
}

pub(super) fn select<const D: usize>(
    modulus: &Modulus,
    out: &mut [Digit; D],
    table: &[[Digit; D]],
    index: Word,
) {
    for (i, entry) in (0..).zip(table) {
        let hit = black_box(index ^ i).wrapping_sub(1) >> (Word::BITS - 1);
        let mask = black_box(hit.wrapping_neg());
        for (out, digit) in out.iter_mut().zip(entry) {
            for (out, &limb) in out.iter_mut().zip(&digit[..modulus.limbs]) {
                *out ^= (*out ^ limb) & mask;
            }
        }
    }
}
