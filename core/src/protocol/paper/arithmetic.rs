//! Paillier with a 1024-bit modulus, and what the paper computes under it.

use crypto_bigint::{U512, U1024};
use rand_core::CryptoRng;
use zeroize::Zeroizing;

use crate::crypto::paillier::digit::{self, from_bytes, small, to_bytes, wide_from_bytes};
use crate::crypto::paillier::power::pow;
use crate::crypto::paillier::public::{Public, export, import};
use crate::crypto::paillier::ring::{Pair, Residue, Ring};
use crate::crypto::paillier::secret::Secret;
use crate::crypto::paillier::wiped::Wiped;
use crate::error::{FormatError, Refusal, opaque_debug};
use crate::kernel::wide::{Digit, Word};
use crate::stored;

const HALF: usize = U512::LIMBS;
const FULL: usize = U1024::LIMBS;

/// With these bounds δ·d² + δ′ < 2¹⁰²³ < n, so the two blinded numbers keep their order.
const DELTA_BITS: usize = 970;
const DELTA_PRIME_BITS: usize = 1022;

/// The size of a Paillier ciphertext.
pub const CIPHERTEXT_BYTES: usize = 256;

/// A number below the modulus, big-endian.
pub type Plaintext = [u8; 128];

pub(super) type Ciphertext = [u8; CIPHERTEXT_BYTES];
type Encrypted = Wiped<Pair<FULL>>;

/// A 1024-bit Paillier key, which gives about 80 bits of security.
pub struct PaillierKey(Secret<HALF, FULL>);
opaque_debug!(PaillierKey);

impl PaillierKey {
    /// The size of the stored form.
    pub const BYTES: usize = 129;

    /// A new key.
    pub fn generate(rng: &mut dyn CryptoRng) -> Self {
        Self(Secret::generate(rng))
    }

    /// Reads the stored form.
    pub fn from_bytes(bytes: &[u8]) -> Result<Self, FormatError> {
        let primes = Wiped(wide_from_bytes(stored::PAPER_KEY.array::<128>(bytes)?));
        Secret::new(&primes).map(Self).ok_or(FormatError::Damaged)
    }

    /// The stored form.
    pub fn to_bytes(&self) -> Zeroizing<[u8; Self::BYTES]> {
        let primes = Zeroizing::new(to_bytes::<128>(self.0.primes().as_flattened()));
        Zeroizing::new(stored::PAPER_KEY.join(&[&*primes]))
    }

    pub(super) fn modulus(&self) -> [u8; 128] {
        to_bytes(&self.0.modulus())
    }

    /// What an honest querier at `y` encrypts: 1, |y|², −2yᵢ for each i, and τ².
    pub(super) fn plaintexts(&self, y: [u32; 3], tau_squared: u64) -> Zeroizing<[Plaintext; 6]> {
        let number = |value: u64| from_bytes::<FULL>(&value.to_be_bytes());
        let [a, b, c] = y.map(|y| digit::sub(&self.0.modulus(), &number(u64::from(y) << 1)));
        let numbers = Wiped([small(1), number(norm_squared(y)), a, b, c, number(tau_squared)]);
        Zeroizing::new(numbers.each_ref().map(|number| to_bytes(number)))
    }

    #[inline(never)]
    pub(super) fn encrypt(&self, plaintext: &Plaintext, rng: &mut dyn CryptoRng) -> Ciphertext {
        let ring = &mut Ring::new(&self.0.modulus());
        let plaintext = Wiped(from_bytes(plaintext));
        to_bytes(export(&mut self.0.noise(rng), &plaintext, ring).as_flattened())
    }

    #[inline(never)]
    pub(super) fn decrypt(&self, ciphertext: &Ciphertext) -> Plaintext {
        to_bytes(&*self.0.decrypt(&wide_from_bytes(ciphertext)))
    }
}

fn norm_squared(point: [u32; 3]) -> u64 {
    point.iter().fold(0, |sum, &c| sum.wrapping_add(u64::from(c).wrapping_mul(c.into())))
}

/// The publisher's arithmetic on a request. As published, it computes on whatever was sent, and adds
/// no randomness of its own to a ciphertext.
pub(super) struct Evaluator(Ring<FULL>);

impl Evaluator {
    pub(super) fn new(modulus: &[u8; 128]) -> Result<Self, Refusal> {
        Public::new(from_bytes(modulus)).map(|key| Self(key.ring())).map_err(|_| Refusal::Modulus)
    }

    /// Level 3: E(d²).
    pub(super) fn distance(&mut self, request: &[Ciphertext; 5], x: [u32; 3]) -> Ciphertext {
        let squared = self.squared_distance(request, x);
        self.finish(squared)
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
        let offset = self.power(&request[0], &*delta_prime);
        let radius = match asked {
            Some(asked) => import(&wide_from_bytes(asked), &mut self.0),
            None => self.times(&request[0], tau_squared),
        };
        // The paper raises each factor to δ, which gives the same ciphertext as raising the product.
        [self.squared_distance(request, x), radius].map(|mut value| {
            pow(&mut *value, &*delta, &mut self.0);
            value.mul(&offset, &mut self.0);
            self.finish(value)
        })
    }

    /// E(1)^|x|² · E(|y|²) · Π E(−2yᵢ)^xᵢ.
    #[inline(never)]
    fn squared_distance(&mut self, request: &[Ciphertext; 5], x: [u32; 3]) -> Encrypted {
        let [one, norm, doubled @ ..] = request;
        let mut sum = self.times(one, norm_squared(x));
        sum.mul(&import(&wide_from_bytes(norm), &mut self.0), &mut self.0);
        for (ciphertext, coordinate) in doubled.iter().zip(x) {
            sum.mul(&self.times(ciphertext, coordinate.into()), &mut self.0);
        }
        sum
    }

    fn times(&mut self, ciphertext: &Ciphertext, factor: u64) -> Encrypted {
        let factor = Wiped(from_bytes::<{ 8 / size_of::<Word>() }>(&factor.to_be_bytes()));
        self.power(ciphertext, &*factor)
    }

    fn power(&mut self, ciphertext: &Ciphertext, exponent: &[Word]) -> Encrypted {
        let mut power = import(&wide_from_bytes(ciphertext), &mut self.0);
        pow(&mut *power, exponent, &mut self.0);
        power
    }

    fn finish(&mut self, mut value: Encrypted) -> Ciphertext {
        to_bytes(export(&mut value, &small(0), &mut self.0).as_flattened())
    }
}

/// δ, which is never zero, and δ′.
fn blinding(rng: &mut dyn CryptoRng) -> (Wiped<Digit<FULL>>, Wiped<Digit<FULL>>) {
    let mut below = |bits: usize| {
        let mut bytes = Zeroizing::new([0; 128]);
        let low = &mut bytes[128 - bits.div_ceil(8)..];
        rng.fill_bytes(low);
        low[0] >>= bits.next_multiple_of(8) - bits;
        Wiped(from_bytes::<FULL>(&*bytes))
    };
    let mut delta = below(DELTA_BITS);
    delta[0] |= digit::equal(&*delta, &small::<FULL>(0));
    (delta, below(DELTA_PRIME_BITS))
}
