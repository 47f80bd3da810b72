//! Shares of the squared distance, by Gilboa's multiplication in base 16.
//!
//! For the digit c at bit s of the querier's coordinate, and the publisher's coordinate x on that
//! axis, the table has t(v) = k(0) + vx − k(v) for v from 1 to 15. The querier's one key gives it
//! k(c) + t(c) = k(0) + cx. The sum counts 2ˢ⁺¹ times that modulo 2⁴⁹, so 48 − s bits are enough.

use zeroize::Zeroizing;

use super::bits::{Reader, Writer};
use super::keys::Key;
use super::transfer::Derive;
use crate::crypto::shares::{Share, norm_squared};
use crate::geo::Point;

const PER_AXIS: usize = 6;
pub(super) const DIGITS: usize = 3 * PER_AXIS;
/// Fifteen entries for each digit, of 48, 44, …, 28 bits along each axis.
pub(crate) const PRODUCT_BYTES: usize = (15 * DIGITS * (48 + 28) / 2).div_ceil(8);

/// A digit's axis and its lowest bit.
fn place(digit: usize) -> (usize, usize) {
    // Not a quotient, since a core may then divide, and the check of constant time allows no division.
    let axis = usize::from(digit >= PER_AXIS) + usize::from(digit >= 2 * PER_AXIS);
    (axis, 4 * (digit - PER_AXIS * axis))
}

pub(super) fn value_of(y: &Point, digit: usize) -> u8 {
    let (axis, shift) = place(digit);
    (y.0[axis] >> shift) as u8 & 15
}

fn number(key: &Key) -> u64 {
    u64::from_le_bytes(key.as_chunks().0[0])
}

/// Writes the tables, and returns the publisher's share: |x|² + 2Σ2ˢk(0).
pub(super) fn write(x: &Point, derive: &Derive<'_>, output: &mut [u8; PRODUCT_BYTES]) -> Share {
    let (mut writer, mut share) = (Writer::new(output), norm_squared(x));
    // k(0) + vx.
    let mut wanted = Zeroizing::new(0);
    derive(&mut |digit, value, key| {
        let (axis, shift) = place(digit);
        if value == 0 {
            *wanted = number(key);
            share = share.wrapping_add(*wanted << (shift + 1));
        } else {
            *wanted = wanted.wrapping_add(x.0[axis].into());
            writer.write(wanted.wrapping_sub(number(key)), 48 - shift);
        }
    });
    Share::new(share)
}

/// The querier's share: |y|² − 2Σ2ˢ(k(c) + t(c)).
pub(super) fn read(y: &Point, keys: &[Key], tables: &[u8; PRODUCT_BYTES]) -> Share {
    let (mut reader, mut share) = (Reader::new(tables), norm_squared(y));
    for (digit, key) in keys.iter().enumerate() {
        let shift = place(digit).1;
        // The digit zero matches no entry, and its t is zero.
        let entry = reader.table(15, 48 - shift, value_of(y, digit).wrapping_sub(1));
        share = share.wrapping_sub(number(key).wrapping_add(entry) << (shift + 1));
    }
    Share::new(share)
}
