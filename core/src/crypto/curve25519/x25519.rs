//! Diffie-Hellman on the curve's Montgomery form (RFC 7748).

use zeroize::Zeroizing;

use super::multiply::Comb;
use super::scalar::Signs;
use super::words;
use crate::kernel::field25519::{Fe, mul_into, select, square_into};
use crate::progress::tick;

/// (A + 2)/4, for the curve's A = 486662.
const A24: u32 = 121_666;

fn clamp(secret: &[u8; 32]) -> Zeroizing<[u32; 8]> {
    let mut scalar = Zeroizing::new(words(secret));
    scalar[0] &= !7;
    scalar[7] = scalar[7] & !(1 << 31) | 1 << 30;
    scalar
}

/// The secret that `secret` shares with the owner of `public`. It is zero for a point of small order.
#[inline(never)]
pub fn x25519(secret: &[u8; 32], public: &[u8; 32]) -> [u8; 32] {
    tick();
    let (scalar, mut u) = (clamp(secret), words(public));
    u[7] &= !(1 << 31);
    let u = &Fe::from_words(u);
    // Montgomery's ladder. (x2 : z2) is the last double and (x3 : z3) the last sum. The sum does not
    // depend on their order, so in place of a swap it is enough to choose which to double.
    let mut ladder = Zeroizing::new([Fe::ONE, Fe::ZERO, *u, Fe::ONE]);
    let [x2, z2, x3, z3] = &mut *ladder;
    let mut previous = 0;
    for at in (0..255).rev() {
        let bit = scalar[at / 32] >> (at % 32) & 1;
        let (a, b, c, d) = (&(&*x2 + z2), &(&*x2 - z2), &(&*x3 + z3), &(&*x3 - z3));
        let (da, cb) = (&(d * a), &(c * b));
        square_into(x3, &(da + cb));
        mul_into(z3, u, &(da - cb).square());
        let aa = &select(a, c, bit ^ previous).square();
        let bb = &select(b, d, bit ^ previous).square();
        let e = &(aa - bb);
        mul_into(x2, aa, bb);
        mul_into(z2, e, &bb.add_scaled(e, A24));
        previous = bit;
    }
    // The lowest bit is clear, so the result is the double.
    (&*x2 * &z2.invert()).to_bytes()
}

/// The public key of `secret`: its multiple of the base point, by the Edwards curve's comb.
#[inline(never)]
pub fn x25519_base(secret: &[u8; 32]) -> [u8; 32] {
    let point = Zeroizing::new(Comb::generator().times_signs(&Signs::new(*clamp(secret))));
    (&(&point.z + &point.y) * &(&point.z - &point.y).invert()).to_bytes()
}
