//! The arithmetic under Paillier, on big-endian bytes, for cross-checks and benchmarks.

use rand_core::CryptoRng;

use super::digit::{self, from_bytes, small, to_bytes, wide_from_bytes};
use super::power::pow;
use super::prime::{TrialDivisors, is_kept};
use super::public::import;
use super::ring::{Pair, Residue};
use super::{FULL, HALF, PublicKey};
use crate::kernel::wide;

/// `acc + a b`, after one byte for the carry.
pub fn mul_add(acc: &[u8; 512], a: &[u8; 256], b: &[u8; 256]) -> [u8; 513] {
    let mut acc = wide_from_bytes::<FULL>(acc);
    let mut sum = [wide::mul_add(&mut acc, &from_bytes(a), &from_bytes(b)) as u8; 513];
    digit::write(&mut sum[1..], acc.as_flattened());
    sum
}

/// `a²`.
pub fn square(a: &[u8; 256]) -> [u8; 512] {
    // The kernel must not rely on what its output held.
    let mut square = [[!0; FULL]; 2];
    wide::square(&mut square, &from_bytes(a));
    to_bytes(square.as_flattened())
}

/// `base^exponent` modulo `n`, in constant time.
pub fn modexp(n: &PublicKey, base: &[u8; 256], exponent: &[u8; 128]) -> [u8; 256] {
    let ring = &mut n.0.ring();
    let mut power = from_bytes::<FULL>(base);
    ring.scale(&mut power, 0);
    pow(&mut power, &from_bytes::<{ FULL / 2 }>(exponent), ring);
    ring.retrieve(&mut power);
    to_bytes(&power)
}

/// Whether the search for a prime would keep `candidate`, which is 3 modulo 4 and has its top two
/// bits set.
pub fn keeps_prime(candidate: &[u8; 128], rng: &mut dyn CryptoRng) -> bool {
    is_kept(&from_bytes::<HALF>(candidate), &TrialDivisors::sieve(), rng)
}

/// `a² b` modulo `n²`: one squaring and one product of two-digit residues.
pub fn square_mul(n: &PublicKey, a: &[u8; 512], b: &[u8; 512]) -> [u8; 512] {
    let ring = &mut n.0.ring();
    let mut result: Pair<FULL> = *import(&wide_from_bytes(a), ring);
    result.square(ring);
    result.mul(&import(&wide_from_bytes(b), ring), ring);
    ring.mul_by_digit(&mut result, &small(1));
    to_bytes(ring.integer(&mut result).as_flattened())
}
