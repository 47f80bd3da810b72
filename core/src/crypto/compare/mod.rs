//! Opening two shares to one of less, equal and greater.
//!
//! The shares add up to d² − τ² modulo 2⁴⁹. They are cut into digits. For each digit the querier
//! gets the one key that stands for its value, by oblivious transfer; the publisher garbles the
//! carry from digit to digit, and the sign at the end.

pub(crate) mod garble;
pub(crate) mod transfer;

use subtle::{ConditionallySelectable, ConstantTimeEq};

/// A transfer costs a curve multiplication whatever its width, while a table doubles with each bit.
/// The first digit has no carry in, and the last one's entries are single bits, so both are wider.
pub(crate) const DIGITS: usize = 23;

const fn width(digit: usize) -> usize {
    match digit {
        0 => 3,
        22 => 4,
        _ => 2,
    }
}

/// How many values a digit has.
const fn values(digit: usize) -> usize {
    1 << width(digit)
}

/// The value of one digit of `number`.
fn value_of(number: u64, digit: usize) -> u8 {
    let shift = if digit == 0 { 0 } else { 1 + 2 * digit };
    (number >> shift) as u8 & (values(digit) as u8 - 1)
}

/// A transferred key, or a carry's label.
pub(crate) type Block = [u8; 16];

/// `blocks[index]`, for a secret index.
fn lookup(blocks: impl Iterator<Item = u128>, index: u8) -> u128 {
    blocks
        .zip(0_u8..)
        .fold(0, |found, (block, at)| u128::conditional_select(&found, &block, at.ct_eq(&index)))
}

#[cfg(test)]
mod tests;
