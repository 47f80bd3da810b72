//! Exponentiation of residues in Montgomery form.

use core::array;
use core::hint::black_box;

use super::digit::{self, bits, small};
use super::ring::{Pair, Residue, Ring};
use super::wiped::{Wiped, wipe};
use crate::kernel::wide::{Digit, Word};

/// A secret digit of an exponent, after a public number of squarings.
pub(crate) struct Window {
    pub(crate) shift: usize,
    pub(crate) digit: Word,
}

/// Raises `x` to the exponent made of `windows`, most significant first, each digit below `N`.
#[inline(never)]
pub(crate) fn pow_windows<const N: usize, const L: usize, X: Residue<L>>(
    x: &mut X,
    windows: &mut dyn Iterator<Item = Window>,
    ring: &mut Ring<L>,
) {
    let mut table = [*x; N];
    table[0] = X::constant(1, ring);
    for i in 2..N {
        if i % 2 == 0 {
            table[i] = table[i / 2];
            table[i].square(ring);
        } else {
            table[i] = table[i - 1];
            table[i].mul(x, ring);
        }
    }
    let mut entry = *x;
    x.select(&table, windows.next().map_or(0, |window| window.digit));
    for Window { shift, digit } in windows {
        for _ in 0..shift {
            x.square(ring);
        }
        entry.select(&table, digit);
        x.mul(&entry, ring);
    }
    wipe(&mut entry);
    table.iter_mut().for_each(wipe);
}

/// Bits in a window of a long secret exponent. Five would save fewer products than reading the
/// larger table costs.
const SECRET_WIDTH: usize = 4;

/// A secret exponent's windows, most significant first.
pub(crate) fn windows(exponent: &[Word]) -> impl Iterator<Item = Window> {
    let starts = (0..exponent.len() * Word::BITS as usize).step_by(SECRET_WIDTH).rev();
    starts.map(|start| Window { shift: SECRET_WIDTH, digit: bits(exponent, start, SECRET_WIDTH) })
}

/// Raises `x` to a secret exponent.
pub(crate) fn pow<const L: usize, X: Residue<L>>(x: &mut X, exponent: &[Word], ring: &mut Ring<L>) {
    pow_windows::<{ 1 << SECRET_WIDTH }, L, X>(x, &mut windows(exponent), ring);
}

/// Raises a pair to a secret exponent of at least 15, with a table of first digits only.
///
/// Write `xᵏ = tₖ - hₖ n = tₖ (1 - n hₖ / tₖ)`. Leaving out the second factors gives some `u` in
/// place of `xᵉ`. They multiply by adding, so `xᵉ = u (1 - n Σ eₖ hₖ / xᵏ)`, where `eₖ` has a one
/// in each window of `e` that is `k`. With `e` 15 short of the exponent, the last product clears
/// the denominators: `xᵉ x¹⁵ = u (x¹⁵ - n Σ eₖ hₖ x¹⁵⁻ᵏ)`.
#[inline(never)]
pub(crate) fn pow_pair<const L: usize>(x: &mut Pair<L>, exponent: &Digit<L>, ring: &mut Ring<L>) {
    const LAST: usize = (1 << SECRET_WIDTH) - 1;
    let exponent = Wiped(digit::sub(exponent, &small(LAST as Word)));
    let mut table = Wiped([[0; L]; LAST + 1]);
    let mut power = Wiped(Pair::constant(1, ring));
    let mut sum = Wiped([0; L]);
    for (k, entry) in (0..).zip(&mut *table) {
        if k > 0 {
            power.mul(x, ring);
        }
        *entry = power[0];
        let places = Wiped(array::from_fn(|i| windows_equal_to(k, exponent[i])));
        ring.mul_add(&mut sum, &x[0], &places, &power[1]);
    }
    ring.scale(&mut *sum, 0);
    ring.normalize(&mut sum);
    ring.add(&mut power[1], &sum);

    let mut entry = Wiped([0; L]);
    let mut windows = windows(&*exponent);
    x[0].select(&*table, windows.next().map_or(0, |window| window.digit));
    x[1] = [0; L];
    for Window { shift, digit } in windows {
        for _ in 0..shift {
            x.square(ring);
        }
        entry.select(&*table, digit);
        ring.mul_by_digit(x, &entry);
    }
    x.mul(&power, ring);
}

/// A one in each four-bit window of `limb` that is `k`, and zero in the others.
fn windows_equal_to(k: Word, limb: Word) -> Word {
    const { assert!(SECRET_WIDTH == 4) };
    const ONES: Word = Word::MAX / 15;
    let same = !black_box(limb ^ (k * ONES));
    let halves = same & same >> 2;
    halves & halves >> 1 & ONES
}

/// Raises a secret `x` to a public exponent, by sliding windows.
#[inline(never)]
pub(crate) fn pow_vartime<const L: usize, X: Residue<L>>(
    x: &mut X,
    exponent: &[Word],
    ring: &mut Ring<L>,
) {
    const WIDTH: usize = 5;
    let mut odd_powers = [*x; 1 << (WIDTH - 1)];
    x.square(ring);
    for i in 1..odd_powers.len() {
        odd_powers[i] = odd_powers[i - 1];
        odd_powers[i].mul(x, ring);
    }
    *x = X::constant(1, ring);
    let bit = |i| bits(exponent, i, 1) as usize;
    let mut end = exponent.len() * Word::BITS as usize;
    while end > 0 {
        // One zero bit, or the longest window that starts and ends with a one.
        let lowest = if bit(end - 1) == 0 { end } else { end.saturating_sub(WIDTH) };
        let start = (lowest..end).find(|&i| bit(i) == 1).unwrap_or(end - 1);
        let mut window = 0;
        for i in (start..end).rev() {
            window = window << 1 | bit(i);
            x.square(ring);
        }
        if window != 0 {
            x.mul(&odd_powers[window / 2], ring);
        }
        end = start;
    }
    odd_powers.iter_mut().for_each(wipe);
}
