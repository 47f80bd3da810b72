//! Paillier and its arithmetic on request, so that the host can check and time the Arm kernels.

use core::hint::black_box;

use chacha20::ChaCha20Rng;
use crypto_bigint::modular::{FixedMontyForm, FixedMontyParams};
use crypto_bigint::{Odd, U1024, U2048, U4096, Uint};
use plqp_core::hazmat::paillier::{ModulusError, Primes, PublicKey, SecretKey, primitives};
use rand_core::{CryptoRng, SeedableRng};
use serde::{Deserialize, Serialize};

/// An operation on big-endian numbers. Each is described by its inputs, which are concatenated.
///
/// An `n` has 256 bytes, as has any number of its size; a number modulo `n²` has 512, a `challenge`
/// 288, and a `seed` for ChaCha20 has 32. A `key` is the count of its `primes` in one byte, and then
/// their 256 bytes. No input exceeds 1284 bytes, and no output 512.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub enum PaillierOp {
    /// `n` and four digits (257 bytes each): [`primitives::square_mul_digits`].
    SquareMulDigits,
    /// `n`, `base`, `exponent` (128 bytes): the power modulo `n`.
    Modexp,
    /// `n`, `a`, `b`: `a² b` modulo `n²`.
    SquareMul,
    /// `primes`, `seed`: the primes of a new key.
    Generate,
    /// `key`: its modulus.
    Modulus,
    /// `key`, `plaintext`, `seed`: a ciphertext.
    Encrypt,
    /// `key`, `ciphertext`: the plaintext.
    Decrypt,
    /// `key`, `challenge`: its `n`-th root.
    NthRoot,
    /// `n`: one byte, 0 if it is accepted, 1 for the wrong size, 2 if even, 3 for a small factor.
    CheckModulus,
    /// `n`, `challenge`, `root`: one byte, 1 if it is the root.
    IsNthRoot,
    /// `n`, `ciphertext`: one byte, 1 for a unit.
    IsUnit,
    /// `n`, `seed`: a number below `n`.
    RandomPlaintext,
    /// `n`, `ciphertext`, three coordinates (4 bytes each), `mask`, `seed`: the publisher's reply.
    Reply,
    /// `candidate` (128 bytes), `seed`: one byte, 1 if [`primitives::keeps_prime`].
    KeepsPrime,
}

/// The inputs that have not been read yet.
pub(super) struct Input<'a>(pub(super) &'a [u8]);

impl<'a> Input<'a> {
    pub(super) fn bytes<const N: usize>(&mut self) -> Option<&'a [u8; N]> {
        let (first, rest) = self.0.split_first_chunk()?;
        self.0 = rest;
        Some(first)
    }

    fn public(&mut self) -> Option<PublicKey> {
        PublicKey::from_bytes(self.bytes()?).ok()
    }

    fn primes(&mut self) -> Option<Primes> {
        match self.bytes()? {
            [2] => Some(Primes::Two),
            [3] => Some(Primes::Three),
            _ => None,
        }
    }

    fn secret(&mut self) -> Option<SecretKey> {
        SecretKey::from_bytes(self.primes()?, self.bytes()?)
    }

    fn coordinate(&mut self) -> Option<u32> {
        self.bytes().copied().map(u32::from_be_bytes)
    }

    fn rng(&mut self) -> Option<ChaCha20Rng> {
        self.bytes().copied().map(ChaCha20Rng::from_seed)
    }
}

/// Runs `op` and returns the length of its output, or `None` for an input of the wrong length, a
/// key that is refused, or too little room.
pub fn run(op: PaillierOp, input: &[u8], output: &mut [u8]) -> Option<usize> {
    let input = &mut Input(input);
    let mut put = |bytes: &[u8]| {
        output.get_mut(..bytes.len())?.copy_from_slice(bytes);
        Some(bytes.len())
    };
    let length = match op {
        PaillierOp::SquareMulDigits => {
            let n = input.bytes()?;
            let digits = [input.bytes()?, input.bytes()?, input.bytes()?, input.bytes()?];
            put(&primitives::square_mul_digits(n, digits)?)
        }
        PaillierOp::Modexp => {
            put(&primitives::modexp(&input.public()?, input.bytes()?, input.bytes()?))
        }
        PaillierOp::SquareMul => {
            put(&primitives::square_mul(&input.public()?, input.bytes()?, input.bytes()?))
        }
        PaillierOp::Generate => {
            put(&*SecretKey::generate_with(input.primes()?, &mut input.rng()?).to_bytes())
        }
        PaillierOp::Modulus => put(&input.secret()?.modulus()),
        PaillierOp::Encrypt => {
            let key = input.secret()?;
            put(&key.encrypt(input.bytes()?, key.noise(&mut input.rng()?)))
        }
        PaillierOp::Decrypt => put(&*input.secret()?.decrypt(input.bytes()?)),
        PaillierOp::NthRoot => put(&input.secret()?.nth_root(input.bytes()?)),
        PaillierOp::CheckModulus => {
            let key = PublicKey::from_bytes(input.bytes()?);
            put(&[match key.and_then(|key| key.check_small_factors()) {
                Ok(()) => 0,
                Err(ModulusError::WrongSize) => 1,
                Err(ModulusError::Even) => 2,
                Err(ModulusError::SmallFactor) => 3,
                Err(_) => return None,
            }])
        }
        PaillierOp::IsNthRoot => {
            put(&[input.public()?.is_nth_root(input.bytes()?, input.bytes()?).into()])
        }
        PaillierOp::IsUnit => put(&[input.public()?.is_unit_vartime(input.bytes()?).into()]),
        PaillierOp::RandomPlaintext => put(&*input.public()?.random_plaintext(&mut input.rng()?)),
        PaillierOp::Reply => {
            let (key, c) = (input.public()?, input.bytes()?);
            let x = [input.coordinate()?, input.coordinate()?, input.coordinate()?];
            put(&key.reply(c, x, input.bytes()?, None, &mut input.rng()?))
        }
        PaillierOp::KeepsPrime => {
            put(&[primitives::keeps_prime(input.bytes()?, &mut input.rng()?)?.into()])
        }
    };
    length.filter(|_| input.0.is_empty())
}

/// An operation that is timed beside crypto-bigint's.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub enum PaillierPrimitive {
    /// A secret 1024-bit exponent, a variable base and a 2048-bit modulus.
    Modexp2048,
    /// `rⁿ` modulo `n²`, for a secret `r` and a public `n` of 2048 bits.
    PaillierRn,
}

/// How far `counter` advances during one `primitive` on random operands, by crypto-bigint if
/// `stock`. The core's figure includes its Montgomery set-up; crypto-bigint's does not.
pub fn measure(
    primitive: PaillierPrimitive,
    stock: bool,
    counter: fn() -> u64,
    rng: &mut impl CryptoRng,
) -> u64 {
    let (mut n, mut base, mut exponent) = ([0; 256], [0; 256], [0; 128]);
    rng.fill_bytes(&mut base);
    rng.fill_bytes(&mut exponent);
    let key = loop {
        rng.fill_bytes(&mut n);
        if let Ok(key) = PublicKey::from_bytes(&n) {
            break key;
        }
    };
    match (primitive, stock) {
        (PaillierPrimitive::Modexp2048, false) => {
            time(counter, || primitives::modexp(&key, &base, &exponent))
        }
        (PaillierPrimitive::PaillierRn, false) => time(counter, || key.noise(rng)),
        (PaillierPrimitive::Modexp2048, true) => stock_modexp(&n, &base, &exponent, counter),
        (PaillierPrimitive::PaillierRn, true) => stock_rn(&n, &base, counter),
    }
}

#[inline(never)]
fn stock_modexp(
    n: &[u8; 256],
    base: &[u8; 256],
    exponent: &[u8; 128],
    counter: fn() -> u64,
) -> u64 {
    let base = stock_residue(&U2048::from_be_slice(base), U2048::from_be_slice(n));
    let exponent = U1024::from_be_slice(exponent);
    time(counter, || base.pow(&exponent))
}

/// The exponent is public, so crypto-bigint too may take its variable-time path.
#[inline(never)]
fn stock_rn(n: &[u8; 256], r: &[u8; 256], counter: fn() -> u64) -> u64 {
    let n = U2048::from_be_slice(n);
    let n_squared: U4096 = n.concatenating_square();
    let r = stock_residue(&U2048::from_be_slice(r).resize(), n_squared);
    time(counter, || r.pow_vartime(&n))
}

fn stock_residue<const L: usize>(value: &Uint<L>, odd_modulus: Uint<L>) -> FixedMontyForm<L> {
    let modulus = Odd::new(odd_modulus).unwrap_or_default();
    FixedMontyForm::new(value, &FixedMontyParams::new_vartime(modulus))
}

/// The barriers keep the optimiser from moving work across the counter's readings.
#[inline(never)]
pub(super) fn time<T>(counter: fn() -> u64, operation: impl FnOnce() -> T) -> u64 {
    let start = counter();
    let result = black_box(operation)();
    black_box(&result);
    counter().wrapping_sub(start)
}
