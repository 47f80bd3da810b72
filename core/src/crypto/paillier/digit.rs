//! Plain integers as arrays of limbs: bytes, bits, comparison and small constants.

use core::hint::black_box;

use crypto_bigint::Limb;
use rand_core::CryptoRng;
use zeroize::Zeroize;

use crate::kernel::wide::{self, Digit, Wide, Word};

/// Reads big-endian bytes, filling with zeros above them.
#[inline(never)]
pub(crate) fn read(limbs: &mut [Word], bytes: &[u8]) {
    limbs.fill(0);
    for (limb, chunk) in limbs.iter_mut().zip(bytes.rchunks(Limb::BYTES)) {
        *limb = chunk.iter().fold(0, |limb, &byte| limb << 8 | Word::from(byte));
    }
}

/// Writes the low limbs as big-endian bytes.
#[inline(never)]
pub(crate) fn write(bytes: &mut [u8], limbs: &[Word]) {
    for (chunk, limb) in bytes.rchunks_exact_mut(Limb::BYTES).zip(limbs) {
        chunk.copy_from_slice(&limb.to_be_bytes());
    }
}

pub(crate) fn from_bytes<const L: usize>(bytes: &[u8]) -> Digit<L> {
    let mut digit = [0; L];
    read(&mut digit, bytes);
    digit
}

pub(crate) fn wide_from_bytes<const L: usize>(bytes: &[u8]) -> Wide<L> {
    let mut wide = [[0; L]; 2];
    read(wide.as_flattened_mut(), bytes);
    wide
}

pub(crate) fn to_bytes<const BYTES: usize>(limbs: &[Word]) -> [u8; BYTES] {
    let mut bytes = [0; BYTES];
    write(&mut bytes, limbs);
    bytes
}

/// Fills `limbs` at random. One seed gives one number, whatever the size of a limb.
#[inline(never)]
pub(crate) fn randomize(limbs: &mut [Word], rng: &mut dyn CryptoRng) {
    let mut bytes = [0; Limb::BYTES];
    for limb in limbs {
        rng.fill_bytes(&mut bytes);
        *limb = Word::from_le_bytes(bytes);
    }
    bytes.zeroize();
}

pub(crate) const fn small<const L: usize>(value: Word) -> Digit<L> {
    let mut digit = [0; L];
    digit[0] = value;
    digit
}

/// The `count` bits from bit `start` up, which must lie within one limb.
pub(crate) fn bits(limbs: &[Word], start: usize, count: usize) -> Word {
    let width = Word::BITS as usize;
    limbs[start / width] >> (start % width) & ((1 << count) - 1)
}

/// 1 if `a = b`, otherwise 0.
#[inline(never)]
pub(crate) fn equal(a: &[Word], b: &[Word]) -> Word {
    let difference = a.iter().zip(b).fold(0, |bits, (a, b)| black_box(bits | (a ^ b)));
    black_box(!difference & difference.wrapping_sub(1)) >> (Word::BITS - 1)
}

/// `a - b` modulo `R`.
pub(crate) fn sub<const L: usize>(a: &Digit<L>, b: &Digit<L>) -> Digit<L> {
    let mut difference = [0; L];
    wide::sub_multiple(&mut difference, a, b, 1, 0);
    difference
}

pub(crate) fn product<const L: usize>(a: &Digit<L>, b: &Digit<L>) -> Wide<L> {
    let mut product = [[0; L]; 2];
    wide::mul_add(&mut product, a, b);
    product
}

/// Two halves as one number of twice the limbs.
pub(crate) fn join<const H: usize, const F: usize>(halves: &Wide<H>) -> Digit<F> {
    const { assert!(F == 2 * H) };
    let mut whole = [0; F];
    whole.copy_from_slice(halves.as_flattened());
    whole
}

/// The inverse of [`join`].
pub(crate) fn split<const H: usize, const F: usize>(whole: &Digit<F>) -> Wide<H> {
    const { assert!(F == 2 * H) };
    let mut halves = [[0; H]; 2];
    halves.as_flattened_mut().copy_from_slice(whole);
    halves
}

/// The inverse of an odd limb, by Newton's iteration from five correct bits.
pub(crate) fn invert_limb(odd: Word) -> Word {
    let mut inverse = odd.wrapping_mul(3) ^ 2;
    for _ in 2..Word::BITS.ilog2() {
        inverse = inverse.wrapping_mul(Word::wrapping_sub(2, odd.wrapping_mul(inverse)));
    }
    inverse
}
