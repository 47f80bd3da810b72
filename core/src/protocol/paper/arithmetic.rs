//! Paillier with a 1024-bit modulus, and what the paper computes under it.

use core::{array, slice};

use rand_core::CryptoRng;
use zeroize::Zeroizing;

use crate::crypto::paillier::digit::{self, ZERO, from_bytes, to_bytes};
use crate::crypto::paillier::power::{SparsePower, pow};
use crate::crypto::paillier::public::check_shape;
use crate::crypto::paillier::ring::{Pair, Ring};
use crate::crypto::paillier::secret::{Layout, Secret};
use crate::crypto::paillier::wiped::Wiped;
use crate::error::{FormatError, Refusal, opaque_debug};
use crate::kernel::wide::{Digit, LIMBS, Word};
use crate::stored;

const PRIMES: Layout = &[0..64, 64..128];

/// With these bounds δ·d² + δ′ < 2¹⁰²³ < n, so the two blinded numbers keep their order.
const DELTA_BITS: usize = 970;
const DELTA_PRIME_BITS: usize = 1022;

/// The size of a Paillier ciphertext.
pub const CIPHERTEXT_BYTES: usize = 256;

/// A number below the modulus, big-endian.
pub type Plaintext = [u8; 128];

pub(super) type Ciphertext = [u8; CIPHERTEXT_BYTES];
type Encrypted = Wiped<Pair>;

/// A 1024-bit Paillier key, which gives about 80 bits of security.
pub struct PaillierKey(Secret);
opaque_debug!(PaillierKey);

impl PaillierKey {
    /// The size of the stored form.
    pub const BYTES: usize = 129;

    /// A new key.
    pub fn generate(rng: &mut dyn CryptoRng) -> Self {
        Self(Secret::generate(PRIMES, rng))
    }

    /// Reads the stored form.
    pub fn from_bytes(bytes: &[u8]) -> Result<Self, FormatError> {
        let primes = stored::PAPER_KEY.array::<128>(bytes)?;
        Secret::new(PRIMES, primes).map(Self).ok_or(FormatError::Damaged)
    }

    /// The stored form.
    pub fn to_bytes(&self) -> Zeroizing<[u8; Self::BYTES]> {
        Zeroizing::new(stored::PAPER_KEY.join(&[self.0.primes()]))
    }

    pub(super) fn modulus(&self) -> [u8; 128] {
        let mut n = [0; 128];
        self.0.write_modulus(&mut n);
        n
    }

    /// What an honest querier at `y` encrypts: 1, |y|², −2yᵢ for each i, and τ².
    pub(super) fn plaintexts(&self, y: [u32; 3], tau_squared: u64) -> Zeroizing<[Plaintext; 6]> {
        let n = self.modulus();
        let number = |value: u64| to_bytes(&*from_bytes::<LIMBS>(&value.to_be_bytes()));
        let [a, b, c] = y.map(|y| {
            let mut negative = from_bytes::<LIMBS>(&n);
            digit::sub_multiple(&mut *negative, &[Word::from(y)], 2);
            to_bytes(&*negative)
        });
        Zeroizing::new([number(1), number(norm_squared(y)), a, b, c, number(tau_squared)])
    }

    #[inline(never)]
    pub(super) fn encrypt(&self, plaintext: &Plaintext, rng: &mut dyn CryptoRng) -> Ciphertext {
        let (mut noise, mut ciphertext) = (Wiped::<Pair>::ZERO, [0; _]);
        self.0.noise(&mut noise, rng);
        self.0.whole_ring().export(&mut ciphertext, &mut noise, plaintext);
        ciphertext
    }

    #[inline(never)]
    pub(super) fn decrypt(&self, ciphertext: &Ciphertext) -> Plaintext {
        let mut plaintext = [0; _];
        self.0.decrypt(&mut plaintext, ciphertext);
        plaintext
    }
}

fn norm_squared(point: [u32; 3]) -> u64 {
    point.iter().fold(0, |sum, &c| sum.wrapping_add(u64::from(c).wrapping_mul(c.into())))
}

/// The publisher's arithmetic on a request. As published, it computes on whatever was sent, and adds
/// no randomness of its own to a ciphertext.
pub(super) struct Evaluator(Ring);

impl Evaluator {
    pub(super) fn new(modulus: &[u8; 128]) -> Result<Self, Refusal> {
        check_shape(modulus).map(|()| Self(Ring::new(modulus))).map_err(|_| Refusal::Modulus)
    }

    /// Level 3: E(d²).
    pub(super) fn distance(&mut self, request: &[Ciphertext; 5], x: [u32; 3]) -> Ciphertext {
        let mut squared = self.squared_distance(request, x);
        self.finish(&mut squared)
    }

    /// Levels 1 and 2: E(δ·d² + δ′) and E(δ·τ² + δ′). `asked` is the querier's E(τ²), which takes
    /// the place of `tau_squared`.
    #[inline(never)]
    pub(super) fn comparison(
        &mut self,
        request: &[Ciphertext; 5],
        x: [u32; 3],
        asked: Option<&Ciphertext>,
        tau_squared: u64,
        rng: &mut dyn CryptoRng,
    ) -> [Ciphertext; 2] {
        let (delta, delta_prime) = blinding(rng);
        let mut offset = self.import(&request[0]);
        pow(&mut *offset, &delta_prime, DELTA_PRIME_BITS, &mut self.0);
        let radius = match asked {
            Some(asked) => self.import(asked),
            None => self.times(&request[0], tau_squared),
        };
        // The paper raises each factor to δ, which gives the same ciphertext as raising the product.
        let mut values = [self.squared_distance(request, x), radius];
        array::from_fn(|i| {
            pow(&mut *values[i], &delta, DELTA_BITS, &mut self.0);
            self.0.mul(&mut *values[i], &*offset);
            self.finish(&mut values[i])
        })
    }

    /// E(1)^|x|² · E(|y|²) · Π E(−2yᵢ)^xᵢ.
    #[inline(never)]
    fn squared_distance(&mut self, request: &[Ciphertext; 5], x: [u32; 3]) -> Encrypted {
        let [one, norm, doubled @ ..] = request;
        let (mut sum, norm) = (self.times(one, norm_squared(x)), self.import(norm));
        self.0.mul(&mut *sum, &*norm);
        for (ciphertext, coordinate) in doubled.iter().zip(x) {
            let term = self.times(ciphertext, coordinate.into());
            self.0.mul(&mut *sum, &*term);
        }
        sum
    }

    #[inline(never)]
    fn times(&mut self, ciphertext: &Ciphertext, factor: u64) -> Encrypted {
        let factor = from_bytes::<2>(&factor.to_be_bytes());
        let (mut table, mut power) = ([[ZERO; 2]; 8], Wiped::<Pair>::ZERO);
        self.0.import_bytes(&mut table[1], ciphertext);
        SparsePower::new(&mut table, &*factor, slice::from_ref(&(0..64)), &mut self.0)
            .compute(&mut power, &mut self.0);
        power
    }

    fn import(&mut self, ciphertext: &Ciphertext) -> Encrypted {
        let mut pair = Wiped::<Pair>::ZERO;
        self.0.import_bytes(&mut *pair, ciphertext);
        pair
    }

    fn finish(&mut self, value: &mut Pair) -> Ciphertext {
        let mut ciphertext = [0; _];
        self.0.export(&mut ciphertext, value, &[]);
        ciphertext
    }
}

/// δ and δ′. One that is drawn below 16 becomes 15, the least exponent that [`pow`] takes.
fn blinding(rng: &mut dyn CryptoRng) -> (Wiped<Digit>, Wiped<Digit>) {
    let mut below = |bits: usize| {
        let mut bytes = Zeroizing::new([0; 128]);
        let low = &mut bytes[128 - bits.div_ceil(8)..];
        rng.fill_bytes(low);
        low[0] >>= bits.next_multiple_of(8) - bits;
        let mut number: Wiped<Digit> = from_bytes(&*bytes);
        let small = digit::equal(&number[1..], &ZERO) & digit::equal(&[number[0] >> 4], &ZERO);
        number[0] |= small.wrapping_neg() & 15;
        number
    };
    (below(DELTA_BITS), below(DELTA_PRIME_BITS))
}
