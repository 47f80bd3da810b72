//! Tables of numbers whose widths are not whole bytes, packed from the lowest bit up. Widths are
//! public and at most 56.

use subtle::{ConditionallySelectable, ConstantTimeEq};

/// The lowest `width` bits of `number`.
pub(super) fn low_bits(number: u64, width: usize) -> u64 {
    number & !(u64::MAX << width)
}

/// The entry at a secret `index`, or zero if there is none. It reads them all.
pub(super) fn scan(entries: impl Iterator<Item = u64>, index: u8) -> u64 {
    entries
        .zip(0_u8..)
        .fold(0, |found, (entry, at)| u64::conditional_select(&found, &entry, at.ct_eq(&index)))
}

pub(super) struct Writer<'a> {
    bytes: &'a mut [u8],
    written_bits: usize,
}

impl<'a> Writer<'a> {
    /// Clears `bytes`, so that spare bits are zero.
    pub(super) fn new(bytes: &'a mut [u8]) -> Self {
        bytes.fill(0);
        Self { bytes, written_bits: 0 }
    }

    /// Appends the lowest `width` bits of `number`. The others may be secret, and are dropped.
    #[inline(never)]
    pub(super) fn write(&mut self, number: u64, width: usize) {
        let mut shifted = low_bits(number, width) << (self.written_bits % 8);
        for byte in self.bytes.iter_mut().skip(self.written_bits / 8).take(8) {
            *byte |= shifted as u8;
            shifted >>= 8;
        }
        self.written_bits += width;
    }
}

pub(super) struct Reader<'a> {
    bytes: &'a [u8],
    read_bits: usize,
}

impl<'a> Reader<'a> {
    pub(super) fn new(bytes: &'a [u8]) -> Self {
        Self { bytes, read_bits: 0 }
    }

    #[inline(never)]
    fn read(&mut self, width: usize) -> u64 {
        let bytes = self.bytes.iter().skip(self.read_bits / 8).take(8);
        let number = bytes.rev().fold(0, |number, &byte| number << 8 | u64::from(byte));
        let number = low_bits(number >> (self.read_bits % 8), width);
        self.read_bits += width;
        number
    }

    /// Reads a table of `count` entries, and [`scan`]s it.
    pub(super) fn table(&mut self, count: usize, width: usize, index: u8) -> u64 {
        scan((0..count).map(|_| self.read(width)), index)
    }
}
