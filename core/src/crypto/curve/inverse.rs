//! Inversion modulo `p` by Bernstein and Yang's division steps ("Fast constant-time gcd computation
//! and modular inversion", 2019), in the variant that starts δ at 1/2.
//!
//! Throughout, `d a = f` and `e a = g` modulo `p`. When `g` reaches zero, `f` is ±1.

use core::num::Wrapping;

use zeroize::Zeroize;

use crate::kernel::field::{MODULUS, WORDS, opaque};

const BITS: usize = 30;
const MASK: i32 = (1 << BITS) - 1;
const DIGITS: usize = 13;
/// A modulus of `n` bits needs at most (45907 n + 26313)/19929 steps, which is 878.
const ROUNDS: usize = 30;

/// Digits of 30 bits, of which the last is signed.
type Number = [i32; DIGITS];
/// 2³⁰ times what 30 steps do to `(f, g)`, by rows.
type Matrix = [[i32; 2]; 2];

const P: Number = split(&MODULUS);
/// `1/p` modulo 2³⁰.
const P_INVERSE: i32 = 0x3_0003;

const fn split(words: &[u32; WORDS]) -> Number {
    let (mut digits, mut i) = ([0; DIGITS], 0);
    while i < DIGITS {
        let (word, shift) = (i * BITS / 32, i * BITS % 32);
        let above = if word + 1 < WORDS { words[word + 1] as u64 } else { 0 };
        digits[i] = ((above << 32 | words[word] as u64) >> shift) as i32 & MASK;
        i += 1;
    }
    digits
}

fn join(digits: &Number) -> [u32; WORDS] {
    core::array::from_fn(|i| {
        let (digit, shift) = (i * 32 / BITS, i * 32 % BITS);
        (digits[digit] as u32) >> shift | (digits[digit + 1] as u32) << (BITS - shift)
    })
}

/// Thirty steps on the lowest digits. `zeta` is `-δ - 1/2`.
#[inline(never)]
fn steps(zeta: &mut i32, f: i32, g: i32) -> Matrix {
    let [mut f, mut g, mut u, mut v, mut q, mut r, mut z] = [f, g, 1, 0, 0, 1, *zeta].map(Wrapping);
    for _ in 0..BITS {
        let odd = Wrapping(opaque((g << 31 >> 31).0));
        let swap = Wrapping(opaque((z >> 31).0)) & odd;
        // 0, 1 or -1. A product is one instruction where masks would take four.
        let sign = swap | -odd;
        let (old_g, old_q, old_r) = (g, q, r);
        g += sign * f;
        q += sign * u;
        r += sign * v;
        f ^= (f ^ old_g) & swap;
        u ^= (u ^ old_q) & swap;
        v ^= (v ^ old_r) & swap;
        z = (z ^ swap) - Wrapping(1);
        (g, u, v) = (g >> 1, u << 1, v << 1);
    }
    *zeta = z.0;
    [[u.0, v.0], [q.0, r.0]]
}

/// Sets `x` and `y` to the rows of `(matrix (x, y) + multiples p)/2³⁰`, which must be whole.
#[inline(always)]
fn transform(&[[u, v], [q, r]]: &Matrix, x: &mut Number, y: &mut Number, [k, l]: [i32; 2]) {
    let product = |a: i32, b: i32| Wrapping(i64::from(a)) * Wrapping(i64::from(b));
    let mut upper = product(u, x[0]) + product(v, y[0]) + product(k, P[0]);
    let mut lower = product(q, x[0]) + product(r, y[0]) + product(l, P[0]);
    for i in 1..DIGITS {
        upper = (upper >> BITS) + product(u, x[i]) + product(v, y[i]) + product(k, P[i]);
        lower = (lower >> BITS) + product(q, x[i]) + product(r, y[i]) + product(l, P[i]);
        (x[i - 1], y[i - 1]) = (upper.0 as i32 & MASK, lower.0 as i32 & MASK);
    }
    (x[DIGITS - 1], y[DIGITS - 1]) = ((upper >> BITS).0 as i32, (lower >> BITS).0 as i32);
}

#[inline(never)]
fn transform_exactly(matrix: &Matrix, f: &mut Number, g: &mut Number) {
    transform(matrix, f, g, [0; 2]);
}

/// The same modulo `p`. Operands and results lie between `-2p` and `p`.
#[inline(never)]
fn transform_modulo_p(matrix: &Matrix, d: &mut Number, e: &mut Number) {
    let multiple = |[u, v]: [i32; 2]| {
        // This much adds p to each negative operand.
        let k = (u & sign(d)).wrapping_add(v & sign(e));
        let low = u.wrapping_mul(d[0]).wrapping_add(v.wrapping_mul(e[0]));
        k.wrapping_sub(P_INVERSE.wrapping_mul(low).wrapping_add(k) & MASK)
    };
    let multiples = [multiple(matrix[0]), multiple(matrix[1])];
    transform(matrix, d, e, multiples);
}

fn sign(x: &Number) -> i32 {
    opaque(x[DIGITS - 1] >> 31)
}

/// A representative of `1/a` below `2p`, for `a` below `p`; zero for zero.
pub(super) fn invert(a: &[u32; WORDS]) -> [u32; WORDS] {
    let (mut f, mut g, mut d, mut e, mut zeta) = (P, split(a), [0; DIGITS], [0; DIGITS], -1);
    e[0] = 1;
    for _ in 0..ROUNDS {
        let matrix = &steps(&mut zeta, f[0], g[0]);
        transform_exactly(matrix, &mut f, &mut g);
        transform_modulo_p(matrix, &mut d, &mut e);
    }
    // ±(d + p if d is negative) lies strictly between -p and p, and one more p makes it positive.
    let unit = sign(&f) | 1;
    let multiple = (unit & sign(&d)).wrapping_add(1);
    let mut carry = 0_i64;
    for (digit, p) in d.iter_mut().zip(P) {
        let sum =
            i64::from(unit.wrapping_mul(*digit)).wrapping_add(multiple.wrapping_mul(p).into());
        carry = carry.wrapping_add(sum);
        *digit = carry as i32 & MASK;
        carry >>= BITS;
    }
    let inverse = join(&d);
    d.zeroize();
    inverse
}
