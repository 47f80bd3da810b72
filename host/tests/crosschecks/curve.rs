//! The curve agrees with `bls12_381` and its fields with num-bigint, wherever `run` computes them.

mod fields;
mod groups;
mod tower;

use chacha20::ChaCha20Rng;
use num_bigint::BigUint;
use plqp_firmware::lab::curve::CurveOp as Op;
use rand_core::{Rng, SeedableRng};

type Run<'a> = dyn FnMut(Op, &[u8]) -> Vec<u8> + 'a;

/// Checks every operation, on seeded random values and on edge values. `run` returns no bytes for
/// an input that is refused.
pub(crate) fn check(run: &mut dyn FnMut(Op, &[u8]) -> Vec<u8>) {
    let mut checker = Checker { run, rng: ChaCha20Rng::seed_from_u64(381) };
    checker.fp();
    checker.formulas();
    checker.fp2();
    checker.fp12();
    checker.g1();
    checker.g2();
    checker.hashes();
    checker.pairings();
    checker.gt();
}

struct Checker<'a> {
    run: &'a mut Run<'a>,
    rng: ChaCha20Rng,
}

impl Checker<'_> {
    #[track_caller]
    fn expect(&mut self, op: Op, inputs: &[&[u8]], expected: &[u8]) {
        let input = inputs.concat();
        assert_eq!(hex(&(self.run)(op, &input)), hex(expected), "{op:?} of {}", hex(&input));
    }

    #[track_caller]
    fn refuse(&mut self, op: Op, inputs: &[&[u8]]) {
        self.expect(op, inputs, &[]);
    }

    fn below(&mut self, limit: &BigUint) -> BigUint {
        BigUint::new((0..16).map(|_| self.rng.next_u32()).collect()) % limit
    }

    fn pick<T: Clone>(&mut self, values: &[T]) -> T {
        values[self.rng.next_u32() as usize % values.len()].clone()
    }
}

fn hex(bytes: &[u8]) -> String {
    bytes.iter().map(|byte| format!("{byte:02x}")).collect()
}

fn from_hex(hex: &str) -> BigUint {
    BigUint::parse_bytes(hex.as_bytes(), 16).unwrap()
}

/// Each number in 48 bytes, big-endian.
fn encode<'a>(values: impl IntoIterator<Item = &'a BigUint>) -> Vec<u8> {
    let padded = |digits: Vec<u8>| [vec![0; 48 - digits.len()], digits].concat();
    values.into_iter().flat_map(|value| padded(value.to_bytes_be())).collect()
}
