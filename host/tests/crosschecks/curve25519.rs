//! Curve25519 agrees with the RFCs' vectors and `curve25519-dalek`, and its field with num-bigint,
//! wherever `run` computes them.

mod vectors;

use chacha20::ChaCha20Rng;
use curve25519_dalek::constants::{EIGHT_TORSION, RISTRETTO_BASEPOINT_POINT as G};
use curve25519_dalek::ristretto::CompressedRistretto;
use curve25519_dalek::{MontgomeryPoint, RistrettoPoint, Scalar};
use num_bigint::BigUint;
use plqp_firmware::lab::curve25519::Curve25519Op as Op;
use rand_core::{Rng, SeedableRng};

type Run<'a> = dyn FnMut(Op, &[u8]) -> Vec<u8> + 'a;

/// Checks every operation, on seeded random values and on edge values. `run` returns no bytes for
/// an input that is refused.
pub(crate) fn check(run: &mut Run<'_>) {
    let mut checker = Checker { run, rng: ChaCha20Rng::seed_from_u64(25519) };
    checker.field();
    checker.published_vectors();
    checker.x25519();
    checker.multiples();
    checker.ends_of_the_ladder();
    checker.decoding();
    checker.doubles();
}

struct Checker<'a, 'r> {
    run: &'a mut Run<'r>,
    rng: ChaCha20Rng,
}

fn power_of_two(exponent: u32) -> BigUint {
    BigUint::from(1_u8) << exponent
}

fn modulus() -> BigUint {
    power_of_two(255) - 19_u8
}

fn bytes<const N: usize>(number: &BigUint) -> [u8; N] {
    let mut bytes = number.to_bytes_le();
    bytes.resize(N, 0);
    bytes.try_into().unwrap()
}

fn unhex(text: &str) -> Vec<u8> {
    (0..text.len())
        .step_by(2)
        .map(|at| u8::from_str_radix(&text[at..at + 2], 16).unwrap())
        .collect()
}

fn small(k: usize) -> [u8; 64] {
    bytes(&k.into())
}

fn encode(element: RistrettoPoint) -> [u8; 32] {
    element.compress().0
}

/// The numbers around each place where a kernel folds or reduces.
fn field_edges() -> Vec<BigUint> {
    let (p, top) = (modulus(), power_of_two(256));
    let around = [p.clone(), power_of_two(224), power_of_two(255), &p * 2_u8];
    let around = around.into_iter().flat_map(|edge| [&edge - 1_u8, &edge + 1_u8, edge]);
    [0_u8, 1, 19, 38].map(BigUint::from).into_iter().chain(around).chain([top - 1_u8]).collect()
}

impl Checker<'_, '_> {
    #[track_caller]
    fn expect(&mut self, op: Op, inputs: &[&[u8]], expected: &[u8]) {
        let input = inputs.concat();
        assert_eq!((self.run)(op, &input), expected, "{op:?} of {input:02x?}");
    }

    fn random<const N: usize>(&mut self) -> [u8; N] {
        let mut bytes = [0; N];
        self.rng.fill_bytes(&mut bytes);
        bytes
    }

    fn element(&mut self) -> RistrettoPoint {
        G * Scalar::from_bytes_mod_order_wide(&self.random())
    }

    /// A number whose words are mostly those that start or stop a run of carries.
    fn carrying(&mut self) -> BigUint {
        let word = |_| {
            let words = [0, 1, u32::MAX, u32::MAX, u32::MAX - 1, 1 << 31, self.rng.next_u32()];
            words[self.rng.next_u32() as usize % words.len()]
        };
        BigUint::new((0..8).map(word).collect())
    }

    fn field(&mut self) {
        let (p, edges) = (&modulus(), field_edges());
        let mut pairs: Vec<_> =
            edges.iter().flat_map(|a| edges.iter().map(move |b| [a.clone(), b.clone()])).collect();
        pairs.extend((0..200).map(|_| [self.carrying(), self.carrying()]));
        pairs.extend(
            (0..20).map(|_| [(); 2].map(|()| BigUint::from_bytes_le(&self.random::<32>()))),
        );
        for [a, b] in &pairs {
            let results = [a.clone(), a + b, a + p * 3_u8 - b, a * b, a * a, a + b * 0xff_ffff_u32];
            let results = results.map(|result| bytes::<32>(&(result % p)));
            let inputs = [a, b].map(bytes::<32>);
            self.expect(Op::FieldArithmetic, &[inputs.as_flattened()], results.as_flattened());
        }
        for a in &edges {
            let inverse = bytes::<32>(&a.modpow(&(p - 2_u8), p));
            self.expect(Op::FieldInverse, &[&bytes::<32>(a)], &inverse);
        }
    }

    fn published_vectors(&mut self) {
        for [secret, public, shared] in vectors::SHARED_SECRETS.map(|row| row.map(unhex)) {
            self.expect(Op::X25519, &[&secret, &public], &shared);
        }
        for [secret, public] in vectors::PUBLIC_KEYS.map(|row| row.map(unhex)) {
            self.expect(Op::X25519Base, &[&secret], &public);
        }
        let generator = unhex(vectors::MULTIPLES[1]);
        for (k, multiple) in vectors::MULTIPLES.map(unhex).iter().enumerate() {
            self.expect(Op::MulByGenerator, &[&small(k)], multiple);
            self.expect(Op::Mul, &[&generator, &small(k)], multiple);
            self.expect(Op::MulSmall, &[&generator, &[k as u8]], multiple);
            self.expect(Op::MulSmall, &[multiple, &[1]], multiple);
        }
        for encoding in vectors::BAD_ENCODINGS.map(unhex) {
            self.expect(Op::MulSmall, &[&encoding, &[1]], &[]);
        }
    }

    fn x25519(&mut self) {
        // Those of small order, those that are not reduced, and random ones on the curve or its twist.
        let mut publics = EIGHT_TORSION.map(|point| point.to_montgomery().0).to_vec();
        publics.extend(field_edges().iter().map(bytes::<32>));
        publics.extend((0..12).map(|_| self.random::<32>()));
        for (case, public) in publics.iter().enumerate() {
            let secret = [self.random(), [0; 32], self.random(), [0xff; 32]][case % 4];
            let shared = MontgomeryPoint(*public).mul_clamped(secret);
            self.expect(Op::X25519, &[&secret, public], &shared.0);
            self.expect(Op::X25519Base, &[&secret], &MontgomeryPoint::mul_base_clamped(secret).0);
        }
    }

    fn multiples(&mut self) {
        let order = BigUint::from_bytes_le((-Scalar::ONE).as_bytes()) + 1_u8;
        let edges = [2_u8.into(), order, power_of_two(252), power_of_two(256)];
        let edges = edges.iter().flat_map(|edge| [edge - 2_u8, edge - 1_u8, edge.clone()]);
        let mut scalars: Vec<[u8; 64]> = edges.map(|k| bytes(&k)).chain([[0xff; 64]]).collect();
        scalars.extend((0..8).map(|_| self.random::<64>()));
        for (case, wide) in scalars.iter().enumerate() {
            let k = Scalar::from_bytes_mod_order_wide(wide);
            let base = if case % 7 == 6 { RistrettoPoint::default() } else { self.element() };
            self.expect(Op::MulByGenerator, &[wide], &encode(G * k));
            self.expect(Op::Mul, &[&encode(base), wide], &encode(base * k));
            self.expect(Op::MulByComb, &[&encode(base), wide], &encode(base * k));
            let multiple = encode(base * Scalar::from(wide[0]));
            self.expect(Op::MulSmall, &[&encode(base), &wide[..1]], &multiple);
            for other in [wide, &self.random()] {
                let product = k * Scalar::from_bytes_mod_order_wide(other);
                let half = product * Scalar::from(2_u8).invert();
                self.expect(Op::HalfProduct, &[wide, other], &encode(G * half));
            }
        }
    }

    /// The ladder's special cases depend on which of its four points an element decodes to.
    fn ends_of_the_ladder(&mut self) {
        let bases: Vec<_> = (0..12).map(|_| self.element()).collect();
        for base in bases.into_iter().chain([RistrettoPoint::default()]) {
            for k in [Scalar::ZERO, Scalar::ONE, -Scalar::ONE, -Scalar::from(2_u8)] {
                self.expect(Op::Mul, &[&encode(base), k.as_bytes(), &[0; 32]], &encode(base * k));
            }
        }
    }

    fn decoding(&mut self) {
        let mut encodings: Vec<[u8; 32]> = field_edges().iter().map(bytes).collect();
        // A quarter of the even numbers below p decode. None does with bit 255 set.
        encodings.extend((0..40).map(|_| bytes(&(self.carrying() >> 2 << 1))));
        encodings.push(encode(G));
        encodings.last_mut().unwrap()[31] |= 0x80;
        for encoding in encodings {
            let is_valid = CompressedRistretto(encoding).decompress().is_some();
            self.expect(Op::MulSmall, &[&encoding, &[1]], if is_valid { &encoding } else { &[] });
        }
    }

    /// The identity takes each place in a batch and beyond it, as any of its four points.
    fn doubles(&mut self) {
        for identity_at in 0..24_u8 {
            let step = if identity_at == 23 { RistrettoPoint::default() } else { self.element() };
            let first = step * Scalar::from(identity_at);
            let doubles = (0..18_u8).map(|j| first - step * Scalar::from(j));
            let doubles: Vec<_> = doubles.flat_map(|half| encode(half + half)).collect();
            self.expect(Op::EncodeDoubles, &[&encode(first), &encode(step)], &doubles);
        }
    }
}

#[test]
fn a_thousand_rounds_of_x25519_give_the_value_of_rfc_7748() {
    let nine: [u8; 32] = bytes(&9_u8.into());
    let round = |(k, u), _| (plqp_core::hazmat::curve25519::x25519(&k, &u), k);
    assert_eq!((0..1000).fold((nine, nine), round).0[..], unhex(vectors::AFTER_1000_ROUNDS));
}
