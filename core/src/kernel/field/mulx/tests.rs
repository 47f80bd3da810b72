//! Both of the paths that an x86-64 may take, against plain integers.

use std::vec::Vec;

use chacha20::ChaCha20Rng;
use num_bigint::BigUint;
use rand_core::{Rng, SeedableRng};

use super::*;
use crate::kernel::field::WORDS;

fn number(a: &Fp) -> BigUint {
    BigUint::from_slice(&a.words())
}

fn element(number: &BigUint) -> Fp {
    let mut words = number.to_u32_digits();
    words.resize(WORDS, 0);
    Fp::from_words(&words.try_into().unwrap())
}

/// A number below `bound` times `p`. Most are at an edge, or have limbs that carry all the way.
fn draw(rng: &mut ChaCha20Rng, bound: u32) -> Fp {
    let (p, kind) = (number(&P), rng.next_u32() % 5);
    let limbs = [(); LIMBS].map(|()| match rng.next_u32() % 3 {
        0 if kind == 0 => 0,
        _ if kind == 0 => u64::MAX,
        _ => rng.next_u64(),
    });
    element(&match kind {
        0 => number(&Fp(limbs)) % (BigUint::from(1_u8) << ((p * bound).bits() - 1)),
        1 => p * (rng.next_u32() % bound) + rng.next_u32() % 2,
        2 => p * bound - 1_u8,
        _ => number(&Fp(limbs)) % (p * bound),
    })
}

/// `found` is below `bound` times `p`, and is `expected` modulo `p`.
#[track_caller]
fn check(found: Fp, bound: u32, expected: BigUint) {
    let (found, p) = (number(&found), number(&P));
    assert!(found < &p * bound);
    assert_eq!(found % &p, expected % &p);
}

macro_rules! agrees_with_integers {
    ($backend:path) => {{
        use $backend as kernel;
        let (rng, p) = (&mut ChaCha20Rng::seed_from_u64(64), &number(&P));
        let inverse_r = &(BigUint::from(1_u8) << 384_u32).modinv(p).unwrap();
        let sum = |terms: &[[&Fp; 2]]| {
            terms.iter().map(|[a, b]| number(a) * number(b)).sum::<BigUint>() * inverse_r
        };
        for _ in 0..2000 {
            let [a, b, c, d, loose, other] = &[2, 2, 2, 2, 7, 7].map(|bound| draw(rng, bound));
            let [k, l] =
                [(); 2].map(|()| [1, 127, 1 + rng.next_u32() % 127][rng.next_u32() as usize % 3]);
            check(kernel::add(a, b), 2, number(a) + number(b));
            check(kernel::sub(a, b), 2, number(a) + p * 2_u8 - number(b));
            check(kernel::neg(a), 2, p * 2_u8 - number(a));
            assert_eq!(number(&kernel::loose_add(a, loose)), number(a) + number(loose));
            assert_eq!(number(&kernel::loose_neg(a)), p * 2_u8 - number(a));
            check(kernel::scale(loose, k), 2, number(loose) * k);
            check(kernel::combine(loose, k, other, l), 2, number(loose) * k + number(other) * l);
            check(kernel::square(a), 2, sum(&[[a, a]]));
            check(kernel::dot(&[[a, b], [c, d]]), 2, sum(&[[a, b], [c, d]]));

            // Six of these products reach the limit of 48p², with the loose factor on either side.
            let factors: Vec<_> = (0..9).map(|_| [draw(rng, 2), draw(rng, 4)]).collect();
            let side = rng.next_u32() as usize % 2;
            let term = |i: usize| [&factors[i][side], &factors[i][1 - side]];
            check(kernel::mul(term(0)[0], term(0)[1]), 2, sum(&[term(0)]));
            let six = [0, 1, 2, 3, 4, 5].map(term);
            check(kernel::dot(&six), 2, sum(&six));
            let [shared, first, second] = [[0, 1, 2], [3, 4, 5], [6, 7, 8]].map(|i| i.map(term));
            let Pair(x, y) = kernel::loose_dots(&Products { shared, first, second });
            check(x, 7, sum(&shared) + sum(&first));
            check(y, 7, sum(&shared) + sum(&second));
        }
    }};
}

#[test]
fn the_kernels_with_mulx_agree_with_integers() {
    if Adx::is_testable() {
        agrees_with_integers!(crate::kernel::field::mulx);
    }
}

#[test]
fn the_kernels_without_mulx_agree_with_integers() {
    agrees_with_integers!(portable);
}
