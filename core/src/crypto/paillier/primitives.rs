//! The arithmetic under Paillier, on big-endian bytes, for cross-checks and benchmarks.

use rand_core::CryptoRng;

use super::PublicKey;
use super::digit::{ZERO, from_bytes, to_bytes};
use super::power::pow;
use super::prime::{SmallPrimes, TRIAL_WORDS, is_kept};
use super::public::check_shape;
use super::ring::Ring;

/// `n` without its leading zero bytes, if a ring can have that as its modulus.
fn trimmed(n: &[u8]) -> Option<&[u8]> {
    let n = &n[n.iter().position(|&byte| byte != 0)?..];
    (n.len() >= 64 && check_shape(n).is_ok()).then_some(n)
}

/// `(a - b n)² (c - d n)` modulo `n²`, for an `n` of any size from 64 bytes and four digits below
/// `128 n`. The kernels get the digits as they are, so a test can choose their words.
pub fn square_mul_digits(n: &[u8; 256], digits: [&[u8; 257]; 4]) -> Option<[u8; 512]> {
    let ring = &mut Ring::new(trimmed(n)?);
    let [a, b, c, d] = digits.map(|digit| *from_bytes(digit));
    let mut result = [a, b];
    let mut r_squared = [ZERO; 2];
    ring.square(&mut result);
    ring.mul(&mut result, &[c, d]);
    ring.set_r_squared(&mut r_squared);
    (0..3).for_each(|_| ring.mul(&mut result, &r_squared));
    let mut bytes = [0; 512];
    ring.export(&mut bytes, &mut result, &[]);
    Some(bytes)
}

/// `base^exponent` modulo `n`, in constant time.
pub fn modexp(n: &PublicKey, base: &[u8; 256], exponent: &[u8; 128]) -> [u8; 256] {
    let ring = &mut Ring::new(&n.0);
    let mut power = [ZERO];
    ring.import_bytes(&mut power, base);
    pow(&mut power, &from_bytes(exponent), 8 * exponent.len(), ring);
    ring.retrieve(&mut power[0]);
    to_bytes(&power[0])
}

/// Whether the search for a prime would keep `candidate`, which is 3 modulo 4. Its leading zero bytes
/// set its size.
pub fn keeps_prime(candidate: &[u8; 128], rng: &mut dyn CryptoRng) -> Option<bool> {
    Some(is_kept(trimmed(candidate)?, &SmallPrimes::sieve(&mut [0; TRIAL_WORDS]), rng))
}

/// `a² b` modulo `n²`: one squaring and one product of two-digit residues.
pub fn square_mul(n: &PublicKey, a: &[u8; 512], b: &[u8; 512]) -> [u8; 512] {
    let ring = &mut Ring::new(&n.0);
    let mut result = [ZERO; 2];
    let mut factor = [ZERO; 2];
    ring.import_bytes(&mut result, a);
    ring.import_bytes(&mut factor, b);
    ring.square(&mut result);
    ring.mul(&mut result, &factor);
    let mut bytes = [0; 512];
    ring.export(&mut bytes, &mut result, &[]);
    bytes
}
