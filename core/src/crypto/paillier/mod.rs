//! Paillier encryption with a 2048-bit modulus `n` and the generator `n + 1`.
//!
//! Numbers cross this interface as big-endian bytes. The modules below it are generic over the
//! size of the key.

pub(crate) mod digit;
pub(crate) mod power;
mod prime;
#[cfg(feature = "hazmat")]
pub mod primitives;
pub(crate) mod public;
pub(crate) mod ring;
pub(crate) mod secret;
pub(crate) mod wiped;

use core::fmt;

use crypto_bigint::{U1024, U2048};
use rand_core::CryptoRng;
use zeroize::{ZeroizeOnDrop, Zeroizing};

use self::digit::{from_bytes, to_bytes, wide_from_bytes};
use self::power::{Window, pow_windows};
use self::public::{Public, export, import};
use self::ring::{Pair, Residue, Ring};
use self::secret::Secret;
use self::wiped::Wiped;
use crate::kernel::wide::Word;

/// Limbs in a prime.
const HALF: usize = U1024::LIMBS;
/// Limbs in the modulus.
const FULL: usize = U2048::LIMBS;

/// Why a modulus was refused.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum ModulusError {
    /// The top bit is clear.
    #[error("the Paillier modulus is too short; the querier must make a new key")]
    WrongSize,
    /// The modulus is even.
    #[error("the Paillier modulus is even; the querier must make a new key")]
    Even,
    /// An odd prime below 2¹⁶ divides the modulus.
    #[error("the Paillier modulus has a factor below 65536; the querier must make a new key")]
    SmallFactor,
}

/// The randomness of one encryption: a secret `n`-th residue modulo `n²`. It is slow to make,
/// good only for the key that made it, and used up by one ciphertext.
pub struct Noise(Wiped<Pair<FULL>>);

impl ZeroizeOnDrop for Noise {}

/// The querier's key. No branch or address depends on it, outside [`SecretKey::generate`].
pub struct SecretKey(Secret<HALF, FULL>);

impl ZeroizeOnDrop for SecretKey {}

impl SecretKey {
    /// Makes a key. The time taken depends on the rejected candidates only.
    pub fn generate(rng: &mut impl CryptoRng) -> Self {
        Self::generate_dyn(rng)
    }

    // The `dyn` twins keep one copy of the arithmetic, compiled with this crate's settings.
    fn generate_dyn(rng: &mut dyn CryptoRng) -> Self {
        Self(Secret::generate(rng))
    }

    /// The two primes, 128 bytes each.
    pub fn to_bytes(&self) -> Zeroizing<[u8; 256]> {
        Zeroizing::new(to_bytes(self.0.primes().as_flattened()))
    }

    /// Reads what [`SecretKey::to_bytes`] wrote, or returns `None` if it is damaged. This costs
    /// nearly half a decryption, so keep the result.
    pub fn from_bytes(bytes: &[u8; 256]) -> Option<Self> {
        Secret::new(&Wiped(wide_from_bytes(bytes))).map(Self)
    }

    /// The modulus `n`, of exactly 2048 bits.
    pub fn modulus(&self) -> [u8; 256] {
        to_bytes(&self.0.modulus())
    }

    /// Does the slow part of one encryption.
    pub fn noise(&self, rng: &mut impl CryptoRng) -> Noise {
        self.noise_dyn(rng)
    }

    fn noise_dyn(&self, rng: &mut dyn CryptoRng) -> Noise {
        Noise(self.0.noise(rng))
    }

    /// Encrypts `plaintext` modulo `n`.
    pub fn encrypt(&self, plaintext: &[u8; 256], mut noise: Noise) -> [u8; 512] {
        let ring = &mut Ring::new(&self.0.modulus());
        let plaintext = Wiped(from_bytes(plaintext));
        to_bytes(export(&mut noise.0, &plaintext, ring).as_flattened())
    }

    /// Decrypts. Bytes that are no ciphertext give some value below `n`, by the same path.
    pub fn decrypt(&self, ciphertext: &[u8; 512]) -> Zeroizing<[u8; 256]> {
        Zeroizing::new(to_bytes(&*self.0.decrypt(&wide_from_bytes(ciphertext))))
    }

    /// The `n`-th root of `challenge` modulo `n`.
    ///
    /// The challenge must be a hash: the root of a ciphertext would decrypt it.
    pub fn nth_root(&self, challenge: &[u8; 288]) -> [u8; 256] {
        to_bytes(&*self.0.nth_root(&wide_from_bytes(challenge)))
    }
}

/// A querier's modulus, as the publisher holds it. Only `n` steers branches.
#[derive(Clone, PartialEq, Eq)]
pub struct PublicKey(Public<FULL>);

impl PublicKey {
    /// Accepts an odd modulus of exactly 2048 bits.
    pub fn from_bytes(modulus: &[u8; 256]) -> Result<Self, ModulusError> {
        Public::new(from_bytes(modulus)).map(Self)
    }

    /// Checks that no prime below 2¹⁶ divides `n`.
    pub fn check_small_factors(&self) -> Result<(), ModulusError> {
        self.0.check_small_factors()
    }

    /// Whether `root` is below `n` and its `n`-th power is `challenge` modulo `n`.
    pub fn is_nth_root(&self, challenge: &[u8; 288], root: &[u8; 256]) -> bool {
        self.0.is_nth_root(&wide_from_bytes(challenge), &from_bytes(root))
    }

    /// Does the slow part of one reply: `rⁿ` modulo `n²`, for a secret `r` of full size.
    pub fn noise(&self, rng: &mut impl CryptoRng) -> Noise {
        self.noise_dyn(rng)
    }

    fn noise_dyn(&self, rng: &mut dyn CryptoRng) -> Noise {
        Noise(self.0.noise(rng))
    }

    /// Whether `ciphertext` is below `n²` and prime to `n`.
    #[inline(never)]
    pub fn is_unit_vartime(&self, ciphertext: &[u8; 512]) -> bool {
        self.0.is_unit_vartime(&wide_from_bytes(ciphertext))
    }

    /// A uniform number below `n`.
    pub fn random_plaintext(&self, rng: &mut impl CryptoRng) -> Zeroizing<[u8; 256]> {
        self.random_plaintext_dyn(rng)
    }

    fn random_plaintext_dyn(&self, rng: &mut dyn CryptoRng) -> Zeroizing<[u8; 256]> {
        Zeroizing::new(to_bytes(&*self.0.ring().random(rng)))
    }

    /// `c^(x[2] + x[1] W + x[0] W² + 2³⁰⁴ ρ) E(mask)` with `W = 2¹²⁸`, from the low 24 bits of each
    /// `x`. The blinding `ρ` is 80 fresh bits, which hide `x` from the owner of a bad modulus.
    ///
    /// Without a prepared `noise`, this draws it from `rng` first.
    pub fn reply(
        &self,
        c: &[u8; 512],
        x: [u32; 3],
        mask: &[u8; 256],
        noise: impl Into<Option<Noise>>,
        rng: &mut impl CryptoRng,
    ) -> [u8; 512] {
        self.reply_dyn(c, x, mask, noise.into(), rng)
    }

    fn reply_dyn(
        &self,
        c: &[u8; 512],
        x: [u32; 3],
        mask: &[u8; 256],
        noise: Option<Noise>,
        rng: &mut dyn CryptoRng,
    ) -> [u8; 512] {
        const WIDTH: usize = 4;

        let noise = noise.unwrap_or_else(|| self.noise_dyn(rng));
        let mut exponent = Wiped([0; 48]);
        rng.fill_bytes(&mut exponent[..10]);
        for (slot, x) in exponent.chunks_exact_mut(16).zip(x) {
            slot[13..].copy_from_slice(&x.to_be_bytes()[1..]);
        }
        let mut windows = (0..96).filter(|i| *i < 20 || i % 32 >= 26).map(|i| Window {
            shift: WIDTH
                * if i == 26 {
                    7
                } else if i % 32 == 26 {
                    27
                } else {
                    1
                },
            digit: Word::from(exponent[i / 2] >> (WIDTH * (1 - i % 2)) & 15),
        });
        let ring = &mut self.0.ring();
        let mut reply = import(&wide_from_bytes(c), ring);
        pow_windows::<{ 1 << WIDTH }, FULL, Pair<FULL>>(&mut reply, &mut windows, ring);
        reply.mul(&noise.0, ring);
        to_bytes(export(&mut reply, &Wiped(from_bytes(mask)), ring).as_flattened())
    }
}

impl fmt::Debug for Noise {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Noise").finish_non_exhaustive()
    }
}

impl fmt::Debug for SecretKey {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("SecretKey").finish_non_exhaustive()
    }
}

impl fmt::Debug for PublicKey {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("PublicKey").finish_non_exhaustive()
    }
}
