//! Paillier encryption with a 2048-bit modulus `n` and the generator `n + 1`.
//!
//! Numbers cross this interface as big-endian bytes. The modules below it take the size of the key
//! at run time.

pub(crate) mod digit;
mod gcd;
pub(crate) mod power;
mod prime;
#[cfg(feature = "hazmat")]
pub mod primitives;
pub(crate) mod public;
pub(crate) mod ring;
pub(crate) mod secret;
pub(crate) mod wiped;

use core::fmt;

use rand_core::CryptoRng;
use zeroize::{ZeroizeOnDrop, Zeroizing};

pub use self::public::{ModulusError, PublicKey};
use self::ring::Pair;
use self::secret::{Layout, Secret};
use self::wiped::Wiped;

/// The randomness of one encryption: a secret `n`-th residue modulo `n²`. It is slow to make,
/// good only for the key that made it, and used up by one ciphertext.
pub struct Noise(Wiped<Pair>);

impl ZeroizeOnDrop for Noise {}

/// The factors of a modulus. A publisher treats both kinds alike, though bit 1 of n shows the kind.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Primes {
    /// Two of 128 bytes, as in version 1 of the stored key.
    Two,
    /// One of 86 bytes and two of 85, which halves the owner's work.
    Three,
}

impl Primes {
    fn layout(self) -> Layout {
        match self {
            // Version 1 draws the randomness of the last prime first.
            Self::Two => &[128..256, 0..128],
            Self::Three => &[0..86, 86..171, 171..256],
        }
    }
}

/// The querier's key. No branch or address depends on it, outside [`SecretKey::generate`].
pub struct SecretKey(Secret);

impl ZeroizeOnDrop for SecretKey {}

impl SecretKey {
    /// Makes a key of three primes. The time taken depends on the rejected candidates only.
    pub fn generate(rng: &mut impl CryptoRng) -> Self {
        Self::generate_with(Primes::Three, rng)
    }

    /// Makes a key of either kind.
    pub fn generate_with(primes: Primes, rng: &mut dyn CryptoRng) -> Self {
        Self(Secret::generate(primes.layout(), rng))
    }

    /// The kind of key that this is.
    pub fn primes(&self) -> Primes {
        if self.0.layout().len() == 2 { Primes::Two } else { Primes::Three }
    }

    /// The primes, side by side.
    pub fn to_bytes(&self) -> Zeroizing<[u8; 256]> {
        let mut bytes = Zeroizing::new([0; 256]);
        bytes.iter_mut().zip(self.0.primes()).for_each(|(to, from)| *to = *from);
        bytes
    }

    /// Reads what [`SecretKey::to_bytes`] wrote, or returns `None` if it is damaged. This costs
    /// nearly half a decryption, so keep the result.
    pub fn from_bytes(primes: Primes, bytes: &[u8; 256]) -> Option<Self> {
        Secret::new(primes.layout(), bytes).map(Self)
    }

    /// The modulus `n`, of exactly 2048 bits.
    pub fn modulus(&self) -> [u8; 256] {
        let mut n = [0; 256];
        self.0.write_modulus(&mut n);
        n
    }

    /// Does the slow part of one encryption.
    pub fn noise(&self, rng: &mut impl CryptoRng) -> Noise {
        let mut noise = Noise(Wiped::<Pair>::ZERO);
        self.0.noise(&mut noise.0, rng);
        noise
    }

    /// Encrypts `plaintext` modulo `n`.
    #[inline(never)]
    pub fn encrypt(&self, plaintext: &[u8; 256], mut noise: Noise) -> [u8; 512] {
        let mut ciphertext = [0; 512];
        self.0.whole_ring().export(&mut ciphertext, &mut noise.0, plaintext);
        ciphertext
    }

    /// Decrypts. Bytes that are no ciphertext give some value below `n`, by the same path.
    pub fn decrypt(&self, ciphertext: &[u8; 512]) -> Zeroizing<[u8; 256]> {
        let mut plaintext = Zeroizing::new([0; 256]);
        self.0.decrypt(&mut *plaintext, ciphertext);
        plaintext
    }

    /// The `n`-th root of `challenge` modulo `n`.
    ///
    /// The challenge must be a hash: the root of a ciphertext would decrypt it.
    pub fn nth_root(&self, challenge: &[u8; 288]) -> [u8; 256] {
        let mut root = [0; 256];
        self.0.nth_root(&mut root, challenge);
        root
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
