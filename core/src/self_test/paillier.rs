//! The checks of Paillier's arithmetic. It takes a modulus of any size, so the long powers use short
//! ones.

use core::ops::Range;

use super::Trial;
use crate::crypto::paillier::digit::{self, ZERO};
use crate::crypto::paillier::power::{SparsePower, pow_n_vartime};
use crate::crypto::paillier::ring::Ring;
use crate::crypto::paillier::secret::Secret;
use crate::kernel::wide::LIMBS;

/// The last bytes that make primes of the first two numbers that are drawn.
pub(super) const PRIME_ENDS: [[u8; 2]; 2] = [[0x00, 0xb5], [0x02, 0x3b]];

/// `c^(n + e) (1 + m n)` modulo `n²`, for a short `n`. Then the same with the power 2, for a
/// full one.
pub(super) fn public(trial: &mut Trial) {
    static RUNS: [Range<usize>; 2] = [0..16, 16..32];
    let (mut n, c, m) = (trial.draw::<256>(), trial.draw::<256>(), trial.draw::<32>());
    (n[0], n[63], n[255]) = (0xff, 1, 1);
    let (mut table, mut x, mut bytes) = ([[ZERO; 2]; 4], [ZERO; 2], [0; 512]);
    for length in [64, 256] {
        let ring = &mut Ring::new(&n[..length]);
        ring.import_bytes(&mut x, &c);
        if length == 64 {
            table[1] = x;
            let e = digit::from_bytes::<LIMBS>(&m[..4]);
            let power = SparsePower::new(&mut table, &*e, &RUNS, ring);
            pow_n_vartime(&mut x, Some(&power), ring);
        } else {
            ring.square(&mut x);
        }
        ring.export(&mut bytes, &mut x, &m);
        trial.note(&bytes);
    }
}

/// An encryption and its decryption, and an `n`-th root, with two primes of 512 bits.
pub(super) fn secret(trial: &mut Trial) {
    let (mut primes, m) = (trial.draw::<128>(), trial.draw::<64>());
    for (prime, end) in primes.as_chunks_mut::<64>().0.iter_mut().zip(PRIME_ENDS) {
        (prime[0], [prime[62], prime[63]]) = (0xff, end);
    }
    let Some(key) = Secret::new(&[0..64, 64..128], &primes) else { return };
    let (mut noise, mut c, mut result) = ([ZERO; 2], [0; 256], [0; 128]);
    key.noise(&mut noise, &mut trial.rng);
    key.whole_ring().export(&mut c, &mut noise, &m);
    key.decrypt(&mut result, &c);
    trial.note(&result);
    key.nth_root(&mut result, &m);
    trial.note(&result);
}
