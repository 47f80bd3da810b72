//! A row of the schoolbook product on x86-64, with `MULX` and `ADX` where the processor has them.
#![allow(unsafe_code)]

use super::{Word, mac};
use crate::kernel::adx::Adx;

/// Adds `rdx` times the limb of `a` at `offset` to that of `sum`. The last product's high half comes in
/// through the carry flag and the old limb through the overflow flag, so neither waits.
macro_rules! column {
    ($offset:literal, $last:literal, $high:literal) => {
        concat!(
            concat!("mulx {", $high, "}, {low}, [{a} + ", $offset, "]\n"),
            concat!("adcx {low}, {", $last, "}\n"),
            concat!("adox {low}, [{sum} + ", $offset, "]\n"),
            concat!("mov [{sum} + ", $offset, "], {low}"),
        )
    };
}

/// Adds `a b` and `carry` to `sum`, and returns the limb above.
#[inline(always)]
fn add_block(_: Adx, sum: &mut [Word; 8], a: &[Word; 8], b: Word, mut carry: Word) -> Word {
    // SAFETY: an `Adx` shows that the instructions exist, and they touch only `sum` and `a`.
    unsafe {
        core::arch::asm!(
            "xor {low:e}, {low:e}",
            column!(0, "carry", "other"),
            column!(8, "other", "carry"),
            column!(16, "carry", "other"),
            column!(24, "other", "carry"),
            column!(32, "carry", "other"),
            column!(40, "other", "carry"),
            column!(48, "carry", "other"),
            column!(56, "other", "carry"),
            "mov {low:e}, 0",
            "adcx {carry}, {low}",
            "adox {carry}, {low}",
            sum = in(reg) sum, a = in(reg) a, in("rdx") b,
            carry = inout(reg) carry, low = out(reg) _, other = out(reg) _,
            options(nostack),
        );
    }
    carry
}

/// [`super::add_row`], eight limbs at a time.
#[inline(always)]
pub(super) fn add_row(sum: &mut [Word], a: &[Word], b: Word) -> Word {
    let Some(adx) = Adx::detect() else { return super::add_row(sum, a, b) };
    let (limbs, mut carry) = (sum.len().min(a.len()), 0);
    let ((sum_blocks, sum), (a_blocks, a)) = (sum[..limbs].as_chunks_mut(), a[..limbs].as_chunks());
    for (sum, a) in sum_blocks.iter_mut().zip(a_blocks) {
        carry = add_block(adx, sum, a, b, carry);
    }
    for (sum, &a) in sum.iter_mut().zip(a) {
        (*sum, carry) = mac(a, b, *sum, carry);
    }
    carry
}

#[cfg(test)]
mod tests {
    use std::vec::Vec;

    use chacha20::ChaCha20Rng;
    use num_bigint::BigUint;
    use rand_core::{Rng, SeedableRng};

    use super::*;

    fn agrees_with_integers(add_row: fn(&mut [Word], &[Word], Word) -> Word) {
        let rng = &mut ChaCha20Rng::seed_from_u64(64);
        let number = |limbs: &[Word]| {
            limbs.iter().rev().fold(BigUint::ZERO, |number, &limb| (number << 64) + limb)
        };
        for case in 0..3500 {
            // From limbs that are all ones, and carry the furthest, to none.
            let (limbs, ones) = (case % 35, rng.next_u32() % 5);
            let mut limb = || if rng.next_u32() % 4 < ones { Word::MAX } else { rng.next_u64() };
            let [mut sum, a]: [Vec<_>; 2] =
                [1, 0].map(|more| (0..limbs + more).map(|_| limb()).collect());
            let (b, beyond) = (limb(), sum[limbs]);
            let expected = number(&sum[..limbs]) + number(&a) * b;
            let top = add_row(&mut sum, &a, b);
            assert_eq!(core::mem::replace(&mut sum[limbs], top), beyond);
            assert_eq!(number(&sum), expected);
        }
    }

    #[test]
    fn a_row_with_mulx_agrees_with_integers() {
        if Adx::is_testable() {
            agrees_with_integers(add_row);
        }
    }

    #[test]
    fn a_row_without_mulx_agrees_with_integers() {
        agrees_with_integers(super::super::add_row);
    }
}
