//! Plain integers as slices of limbs, least significant first: bytes, bits and sums.

use core::hint::black_box;

use rand_core::CryptoRng;
use zeroize::Zeroize;

use super::wiped::Wiped;
use crate::kernel::wide::{Digit, LIMBS, WORD_BITS, Word, add_row, mac};

const WORD_BYTES: usize = size_of::<Word>();

/// A number of up to twice a digit's length.
pub(crate) type Wide = [Word; 2 * LIMBS];

pub(crate) const ZERO: Digit = [0; LIMBS];
pub(crate) static ONE: Digit = {
    let mut one = ZERO;
    one[0] = 1;
    one
};

/// The limbs that hold this many bytes.
pub(crate) const fn limbs_for(bytes: usize) -> usize {
    bytes.div_ceil(WORD_BYTES)
}

/// Reads big-endian bytes, filling with zeros above them.
#[inline(never)]
pub(crate) fn read(limbs: &mut [Word], bytes: &[u8]) {
    limbs.fill(0);
    for (limb, chunk) in limbs.iter_mut().zip(bytes.rchunks(WORD_BYTES)) {
        *limb = chunk.iter().fold(0, |limb, &byte| limb << 8 | Word::from(byte));
    }
}

/// Writes the low limbs as big-endian bytes.
#[inline(never)]
pub(crate) fn write(bytes: &mut [u8], limbs: &[Word]) {
    for (i, byte) in bytes.iter_mut().rev().enumerate() {
        *byte = limbs.get(i / WORD_BYTES).map_or(0, |limb| limb >> (i % WORD_BYTES * 8)) as u8;
    }
}

#[inline(never)]
pub(crate) fn from_bytes<const L: usize>(bytes: &[u8]) -> Wiped<[Word; L]> {
    let mut limbs = Wiped::<[Word; L]>::ZERO;
    read(&mut *limbs, bytes);
    limbs
}

#[inline(always)]
pub(crate) fn to_bytes<const BYTES: usize>(limbs: &[Word]) -> [u8; BYTES] {
    let mut bytes = [0; BYTES];
    write(&mut bytes, limbs);
    bytes
}

/// Sets `limbs` to a random number of `bytes` bytes. It is drawn eight bytes at a time, lowest first,
/// so one seed gives one number whatever the size of a limb.
#[inline(never)]
pub(crate) fn randomize(limbs: &mut [Word], bytes: usize, rng: &mut dyn CryptoRng) {
    limbs.fill(0);
    let mut drawn = [0; 8];
    for i in 0..bytes {
        if i % 8 == 0 {
            rng.fill_bytes(&mut drawn);
        }
        limbs[i / WORD_BYTES] |= Word::from(drawn[i % 8]) << (i % WORD_BYTES * 8);
    }
    drawn.zeroize();
}

/// The `count` bits from bit `start` up, for a `count` below 32.
#[inline(never)]
pub(crate) fn bits(limbs: &[Word], start: usize, count: usize) -> Word {
    let limb = |i: usize| limbs.get(start / WORD_BITS + i).copied().unwrap_or(0);
    let offset = start % WORD_BITS;
    (limb(0) >> offset | limb(1) << 1 << (WORD_BITS - 1 - offset)) & ((1 << count) - 1)
}

/// Sets bit `position` if `bit` is 1.
pub(crate) fn set_bit(limbs: &mut [Word], position: usize, bit: Word) {
    limbs[position / WORD_BITS] |= bit << (position % WORD_BITS);
}

/// 1 if `a = b`, otherwise 0.
#[inline(never)]
pub(crate) fn equal(a: &[Word], b: &[Word]) -> Word {
    let difference = a.iter().zip(b).fold(0, |bits, (a, b)| black_box(bits | (a ^ b)));
    black_box(!difference & difference.wrapping_sub(1)) >> (Word::BITS - 1)
}

/// Adds `k y` to `x`, modulo the size of `x`.
#[inline(never)]
pub(crate) fn add_multiple(x: &mut [Word], y: &[Word], k: Word) {
    // Were `k` known to be a bit, the optimiser could branch on it.
    let mut carry = add_row(x, y, black_box(k));
    for limb in x.iter_mut().skip(y.len()) {
        (*limb, carry) = mac(*limb, 1, carry, 0);
    }
}

/// Subtracts `k y` from `x`, modulo the size of `x`, and returns the borrow.
#[inline(never)]
pub(crate) fn sub_multiple(x: &mut [Word], y: &[Word], k: Word) -> Word {
    let (k, mut borrow) = (black_box(k), 0);
    for (i, limb) in x.iter_mut().enumerate() {
        // x - z = !(!x + z), and the carries of that sum are the borrows.
        let sum;
        (sum, borrow) = mac(y.get(i).copied().unwrap_or(0), k, !*limb, borrow);
        *limb = !sum;
    }
    borrow
}

/// Adds `a b` to `sum`, modulo the size of `sum`.
#[inline(never)]
pub(crate) fn add_product(sum: &mut [Word], a: &[Word], b: &[Word]) {
    for (i, &limb) in b.iter().enumerate().take(sum.len()) {
        add_multiple(&mut sum[i..], a, limb);
    }
}
