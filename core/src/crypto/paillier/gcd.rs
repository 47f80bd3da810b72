//! Whether two public numbers are coprime, by Bernstein and Yang's division steps ("Fast
//! constant-time gcd computation and modular inversion", 2019), here in variable time.

use super::digit::bits;
use crate::kernel::wide::Digit;

/// Bits in a limb, and steps in a batch.
const STEPS: usize = 30;
const MASK: i32 = (1 << STEPS) - 1;

/// Limbs for a digit and a sign. Only the top one in use may be negative.
type Signed = [i32; 71];

/// Whether `odd` and `other` have no common factor.
#[inline(never)]
pub(super) fn are_coprime_vartime(odd: &Digit, other: &Digit) -> bool {
    let split = |x: &Digit| core::array::from_fn(|i| bits(x, STEPS * i, STEPS) as i32);
    let (mut f, mut g): (Signed, Signed) = (split(odd), split(other));
    let (mut delta, mut length) = (1, f.len());
    loop {
        // Fold top limbs that hold only the sign into those below.
        while length > 1 && [f[length - 1], g[length - 1]].iter().all(|top| matches!(top, -1 | 0)) {
            length -= 1;
            f[length - 1] |= f[length] << STEPS;
            g[length - 1] |= g[length] << STEPS;
        }
        if g[..length].iter().all(|&limb| limb == 0) {
            return length == 1 && matches!(f[0], -1 | 1);
        }
        let [u, v, q, r] = batch(&mut delta, f[0], g[0]).map(i64::from);
        let (mut next_f, mut next_g) = (0, 0);
        for i in 0..length {
            next_f += u * i64::from(f[i]) + v * i64::from(g[i]);
            next_g += q * i64::from(f[i]) + r * i64::from(g[i]);
            if i > 0 {
                (f[i - 1], g[i - 1]) = (next_f as i32 & MASK, next_g as i32 & MASK);
            }
            (next_f, next_g) = (next_f >> STEPS, next_g >> STEPS);
        }
        (f[length - 1], g[length - 1]) = (next_f as i32, next_g as i32);
    }
}

/// The matrix that takes `(f, g)` to `2³⁰` times their values after 30 steps.
fn batch(delta: &mut i32, mut f: i32, mut g: i32) -> [i32; 4] {
    let [mut u, mut v, mut q, mut r] = [1, 0, 0, 1];
    for _ in 0..STEPS {
        if g & 1 == 1 {
            if *delta > 0 {
                (*delta, f, g, u, v, q, r) = (-*delta, g, f.wrapping_neg(), q, r, -u, -v);
            }
            (g, q, r) = (g.wrapping_add(f), q + u, r + v);
        }
        (*delta, g, u, v) = (*delta + 1, g >> 1, 2 * u, 2 * v);
    }
    [u, v, q, r]
}

#[cfg(test)]
mod tests {
    use chacha20::ChaCha20Rng;
    use num_bigint::BigUint;
    use rand_core::{Rng, SeedableRng};

    use super::*;
    use crate::crypto::paillier::digit::from_bytes;

    #[test]
    fn coprimality_agrees_with_num_bigint() {
        let rng = &mut ChaCha20Rng::seed_from_u64(1);
        let mut random = |most_bits: u32| {
            let mut bytes = [0; 256];
            rng.fill_bytes(&mut bytes);
            BigUint::from_bytes_be(&bytes) >> (2048 - rng.next_u32() % (most_bits + 1))
        };
        let (one, mut coprime) = (&BigUint::from(1u8), 0);
        for round in 0..400 {
            let shared = random([0, 31, 62, 900][round % 4]) | one;
            let most = [1100, 64][round / 4 % 2];
            let (odd, other) = ((random(most) | one) * &shared, random(most) * &shared);
            let [a, b] = [&odd, &other].map(|x| from_bytes(&x.to_bytes_be()));
            let expected = odd == *one || other.modinv(&odd).is_some();
            assert_eq!(are_coprime_vartime(&a, &b), expected, "{odd} {other}");
            coprime += usize::from(expected);
        }
        assert!((50..200).contains(&coprime), "{coprime}");
    }
}
