//! Paillier and the wide kernels agree with num-bigint, wherever `run` computes them.

use chacha20::ChaCha20Rng;
use num_bigint::BigUint;
use plqp_firmware::lab::paillier::PaillierOp as Op;
use rand_core::{Rng, SeedableRng};

type Run<'a> = dyn FnMut(Op, &[u8]) -> Vec<u8> + 'a;

/// Checks every operation, on seeded random values and on those that stress the carries.
pub(crate) fn check(run: &mut dyn FnMut(Op, &[u8]) -> Vec<u8>) {
    let mut checker = Checker { run, rng: ChaCha20Rng::seed_from_u64(2048) };
    checker.kernels();
    // The largest and smallest moduli bound how far a digit can overflow.
    let random = checker.random(256) | power_of_two(2047) | int(1);
    let patterned = checker.patterned(256) | power_of_two(2047) | int(1);
    for n in [all_ones(256), power_of_two(2047) + 1u8, random, patterned] {
        checker.residues(&n);
        checker.publisher(&n);
    }
    for sizes in [&[128, 128][..], &[86, 85, 85]] {
        let seed = checker.random(32);
        let generated = checker.call(Op::Generate, &[(&sizes.len().into(), 1), (&seed, 32)]);
        let generated = padded(&generated, 256);
        let mut rest = &generated[..];
        let primes = sizes.iter().map(|&size| rest.split_off(..size).unwrap());
        checker.key_owner(&primes.map(BigUint::from_bytes_be).collect::<Vec<_>>());
    }
    // The largest and smallest primes that a key may hold, which are also extreme exponents.
    checker.key_owner(&[power_of_two(1024) - 105u8, (int(3) << 1022) + 1037u32]);
    checker.key_owner(&[
        power_of_two(688) - 759u32,
        (int(7) << 677) + 555u32,
        power_of_two(680) - 939u32,
    ]);
}

struct Checker<'a> {
    run: &'a mut Run<'a>,
    rng: ChaCha20Rng,
}

fn int(value: u32) -> BigUint {
    value.into()
}

fn power_of_two(bits: usize) -> BigUint {
    int(1) << bits
}

fn all_ones(bytes: usize) -> BigUint {
    power_of_two(8 * bytes) - 1u8
}

fn padded(value: &BigUint, length: usize) -> Vec<u8> {
    let digits = value.to_bytes_be();
    [vec![0; length - digits.len()], digits].concat()
}

impl Checker<'_> {
    /// Each input is a number and its length in bytes.
    fn call(&mut self, op: Op, inputs: &[(&BigUint, usize)]) -> BigUint {
        let bytes: Vec<_> =
            inputs.iter().flat_map(|(value, length)| padded(value, *length)).collect();
        let output = (self.run)(op, &bytes);
        assert!(!output.is_empty(), "{op:?} refused {inputs:x?}");
        BigUint::from_bytes_be(&output)
    }

    fn expect(&mut self, op: Op, inputs: &[(&BigUint, usize)], expected: BigUint) {
        assert_eq!(self.call(op, inputs), expected, "{op:?} of {inputs:x?}");
    }

    fn random(&mut self, bytes: usize) -> BigUint {
        BigUint::new((0..bytes / 4).map(|_| self.rng.next_u32()).collect())
    }

    /// Words at the edges of their range, which make long carry chains.
    fn patterned(&mut self, bytes: usize) -> BigUint {
        let words = [0, 0, 1, 1 << 31, u32::MAX >> 1, u32::MAX - 1, u32::MAX, u32::MAX];
        BigUint::new((0..bytes / 4).map(|_| words[self.rng.next_u32() as usize % 8]).collect())
    }

    fn samples(&mut self, bytes: usize, extra_pairs: usize) -> Vec<BigUint> {
        let mut samples = vec![int(0), int(1), power_of_two(8 * bytes - 1), all_ones(bytes)];
        for _ in 0..extra_pairs {
            samples.extend([self.random(bytes), self.patterned(bytes)]);
        }
        samples
    }

    /// Every size of modulus that a key has, and others that start the kernel's loops elsewhere.
    fn kernels(&mut self) {
        for bytes in [64, 68, 72, 85, 86, 88, 92, 108, 128, 172, 176, 200, 256] {
            let bits = 8 * bytes;
            let patterned = self.patterned(256) >> (2048 - bits) | power_of_two(bits - 1) | int(1);
            for n in [all_ones(bytes), power_of_two(bits - 1) + 1u8, patterned] {
                let (n2, largest) = (&n * &n, &n * 128u8 - 1u8);
                for round in 0..5 {
                    let [a, b, c, d] = [(); 4].map(|()| match round {
                        0 => largest.clone(),
                        1 => all_ones(bytes),
                        2 => self.random(260) % &largest,
                        _ => self.patterned(260) % power_of_two(bits + 6),
                    });
                    let pair = |low: &BigUint, high: &BigUint| low + (&n * 128u8 - high) * &n;
                    let inputs = [(&n, 256), (&a, 257), (&b, 257), (&c, 257), (&d, 257)];
                    let expected = pair(&a, &b).pow(2) * pair(&c, &d) % &n2;
                    self.expect(Op::SquareMulDigits, &inputs, expected);
                }
            }
        }
    }

    fn residues(&mut self, n: &BigUint) {
        let n2 = n * n;
        let mut values = self.samples(512, 2);
        values.extend([n - 1u8, n.clone(), &n2 - 1u8, n2.clone()]);
        for a in &values {
            for b in [&n2 - 1u8, self.patterned(512)] {
                self.expect(Op::SquareMul, &[(n, 256), (a, 512), (&b, 512)], a * a * &b % &n2);
            }
            let unit = *a < n2 && a.modinv(n).is_some();
            self.expect(Op::IsUnit, &[(n, 256), (a, 512)], unit.into());
        }
        let powers = [
            (int(0), int(0)),
            (n - 1u8, all_ones(128)),
            (all_ones(256), self.patterned(128)),
            (self.random(256), self.random(128)),
        ];
        for (base, exponent) in powers {
            let inputs = [(n, 256), (&base, 256), (&exponent, 128)];
            self.expect(Op::Modexp, &inputs, base.modpow(&exponent, n));
        }
    }

    fn publisher(&mut self, n: &BigUint) {
        let small_factor = (3..1u32 << 16).any(|d| n % d == int(0));
        self.expect(Op::CheckModulus, &[(n, 256)], int(if small_factor { 3 } else { 0 }));

        let (n2, seed) = (n * n, self.random(32));
        let drawn = self.call(Op::RandomPlaintext, &[(n, 256), (&seed, 32)]);
        assert!(drawn < *n && drawn.bits() > 2000);
        // The noise takes that same draw as the Montgomery form of r.
        let r = drawn * power_of_two(2048).modinv(n).unwrap() % n;
        let (c, mask) = (self.random(512), self.patterned(256));
        let x = [(); 3].map(|()| int(self.rng.next_u32() >> 8));
        // The blinding comes after the 512 bytes of that draw.
        let mut stream = [0; 522];
        ChaCha20Rng::from_seed(padded(&seed, 32).try_into().unwrap()).fill_bytes(&mut stream);
        let blinding = BigUint::from_bytes_be(&stream[512..]);
        let exponent = (blinding << 304) + (&x[0] << 256) + (&x[1] << 128) + &x[2];
        let expected = c.modpow(&exponent, &n2) * (&mask * n + 1u8) * r.modpow(n, &n2) % &n2;
        let [x0, x1, x2] = x.each_ref().map(|x| (x, 4));
        let inputs = [(n, 256), (&c, 512), x0, x1, x2, (&mask, 256), (&seed, 32)];
        self.expect(Op::Reply, &inputs, expected);
    }

    fn key_owner(&mut self, primes: &[BigUint]) {
        let (mut key, mut n, mut phi) = (BigUint::from(primes.len()), int(1), int(1));
        for prime in primes {
            assert_eq!(self.random(80).modpow(&(prime - 1u8), prime), int(1));
            (key, n, phi) = (key << prime.bits() | prime, n * prime, phi * (prime - 1u8));
        }
        let n2 = &n * &n;
        self.expect(Op::Modulus, &[(&key, 257)], n.clone());
        for (modulus, verdict) in [(n.clone(), 0), (&n >> 1, 1), (&n - 1u8, 2)] {
            self.expect(Op::CheckModulus, &[(&modulus, 256)], int(verdict));
        }
        self.expect(Op::IsUnit, &[(&n, 256), (&(&primes[0] * 5u8), 512)], int(0));

        let decrypt = |c: &BigUint| (c.modpow(&phi, &n2) - 1u8) / &n * phi.modinv(&n).unwrap() % &n;
        for m in [int(0), &n - 1u8, self.random(256)] {
            let seed = self.random(32);
            let c = self.call(Op::Encrypt, &[(&key, 257), (&m, 256), (&seed, 32)]);
            assert!(c < n2 && &c % &n != int(1));
            assert_eq!(decrypt(&c), m % &n);
        }
        for c in [int(1), &n2 - 1u8, all_ones(512), self.patterned(512), self.random(512)] {
            self.expect(Op::Decrypt, &[(&key, 257), (&c, 512)], decrypt(&c));
        }
        for challenge in [all_ones(288), self.random(288)] {
            let root = challenge.modpow(&n.modinv(&phi).unwrap(), &n);
            self.expect(Op::NthRoot, &[(&key, 257), (&challenge, 288)], root.clone());
            for (root, verdict) in [(&root + 1u8, 0), (root, 1)] {
                let inputs = [(&n, 256), (&challenge, 288), (&root, 256)];
                self.expect(Op::IsNthRoot, &inputs, int(verdict));
            }
        }
    }
}
