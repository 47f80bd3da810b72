//! The curve's Montgomery form, v² = u³ + Au² + u, where a ladder multiplies a point by its u alone.
//! It serves X25519 (RFC 7748), and each element of ristretto255 that is multiplied only once.

use zeroize::Zeroizing;

use super::comb::Comb;
use super::edwards::Element;
use super::scalar::{Scalar, Signs};
use super::words;
use crate::kernel::field25519::{Fe, formulas, select};
use crate::progress::tick;

const A: u32 = 486_662;

/// For the point P with this `u`, and a `k` of at most `bits` bits: the u of kP and that of (k + 1)P,
/// each as a numerator and a denominator.
#[inline(never)]
fn ladder(u: &Fe, k: &[u32; 8], bits: u32) -> Zeroizing<[Fe; 4]> {
    tick();
    let (mut changes, mut below) = (*k, 0);
    for word in &mut changes {
        (*word, below) = (*word ^ (*word << 1 | below >> 31), *word);
    }
    let mut points = Zeroizing::new([Fe::ONE, Fe::ONE, u + &Fe::ONE, u - &Fe::ONE]);
    formulas::ladder(&mut points, &Zeroizing::new([*u, Fe::from_words(changes)]), bits);
    let ([a, b, c, d], is_odd) = (&*points, k[0] & 1);
    let (a, b, c, d) = (
        &select(a, c, is_odd),
        &select(b, d, is_odd),
        &select(c, a, is_odd),
        &select(d, b, is_odd),
    );
    Zeroizing::new([a + b, a - b, c + d, c - d])
}

/// The multiple of the Edwards point (`x`, `y`), whose u is (1 + y)/(1 − y). Of the points of small
/// order, it may only be one with u = 0.
///
/// The multiple's v comes from its neighbour's u, by the formula of Okeya and Sakurai (CHES 2001).
/// Its x is cu/v, for a root c of −A − 2, which appears only as a square.
#[inline(never)]
pub(super) fn multiply(x: &Fe, y: &Fe, u: &Fe, scalar: &Scalar) -> Element {
    let [x1, z1, x2, z2] = &*ladder(u, scalar.words(), 253);
    let (u_z1, two_a_z1) = (&(u * z1), &Fe::ZERO.add_scaled(z1, 2 * A));
    let product = &(&(&(u * x1) + z1) * &(&(u_z1 + x1) + two_a_z1));
    let v = &(&(&(product - &(two_a_z1 * z1)) * z2) - &(&(u_z1 - x1).square() * x2));
    // The multiple is (e/f, g/h).
    let e = -&Fe::ZERO.add_scaled(&(&(u_z1 * x1) * z2), 2 * (A + 2));
    let mut terms = Zeroizing::new([e, x * v, x1 - z1, x1 + z1]);

    // The formula fails where a point of it is at infinity or has the order 2.
    let (is_negative, is_identity) = (z2.is_zero(), u_z1.is_zero());
    let negative = [&-x, &Fe::ONE, y, &Fe::ONE];
    let identity = [&Fe::ZERO, &Fe::ONE, &Fe::ONE, &Fe::ONE];
    for (index, term) in terms.iter_mut().enumerate() {
        *term = term.or_if(is_negative, negative[index]).or_if(is_identity, identity[index]);
    }
    let [e, f, g, h] = &*terms;
    Element([e * h, g * f, f * h, *e, *g])
}

fn clamp(secret: &[u8; 32]) -> Zeroizing<[u32; 8]> {
    let mut scalar = Zeroizing::new(words(secret));
    scalar[0] &= !7;
    scalar[7] = scalar[7] & !(1 << 31) | 1 << 30;
    scalar
}

/// The secret that `secret` shares with the owner of `public`. It is zero for a point of small order.
#[inline(never)]
pub fn x25519(secret: &[u8; 32], public: &[u8; 32]) -> [u8; 32] {
    let mut u = words(public);
    u[7] &= !(1 << 31);
    let [x, z, ..] = &*ladder(&Fe::from_words(u), &clamp(secret), 255);
    (x * &z.invert()).to_bytes()
}

/// The public key of `secret`: its multiple of the base point, by the Edwards curve's comb.
#[inline(never)]
pub fn x25519_base(secret: &[u8; 32]) -> [u8; 32] {
    let point = Zeroizing::new(Comb::generator().times_signs(&Signs::new(*clamp(secret))));
    let [_, y, z, ..] = &point.0;
    (&(z + y) * &(z - y).invert()).to_bytes()
}
