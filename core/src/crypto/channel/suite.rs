//! X25519, ChaCha20-Poly1305 and SHA-256, in the shape that `noise-protocol` asks for.

use chacha20poly1305::{AeadInOut, ChaCha20Poly1305, KeyInit, Nonce};
use noise_protocol::{Cipher, DH, Hash, U8Array};
use sha2::Digest;
use subtle::ConstantTimeEq;
use zeroize::Zeroizing;

use crate::crypto::curve25519::x25519;

pub(crate) const TAG_BYTES: usize = 16;

/// Key material that is wiped on drop.
pub(super) struct Wiped<const N: usize>(pub(super) Zeroizing<[u8; N]>);

impl<const N: usize> U8Array for Wiped<N> {
    fn new() -> Self {
        Self::new_with(0)
    }
    fn new_with(byte: u8) -> Self {
        Self(Zeroizing::new([byte; N]))
    }
    fn from_slice(bytes: &[u8]) -> Self {
        let mut array = Self::new();
        array.0.copy_from_slice(bytes);
        array
    }
    fn len() -> usize {
        N
    }
    fn as_slice(&self) -> &[u8] {
        &*self.0
    }
    fn as_mut(&mut self) -> &mut [u8] {
        &mut *self.0
    }
}

pub(super) struct X25519;

impl DH for X25519 {
    /// The secret, then its public key, which saves a multiplication in each handshake.
    type Key = Wiped<64>;
    type Pubkey = [u8; 32];
    type Output = Wiped<32>;

    fn name() -> &'static str {
        "25519"
    }

    fn genkey() -> Self::Key {
        // Never called, since every handshake is handed its ephemeral key. Were it called, the
        // all-zero public key would make the peer's `dh` fail.
        Wiped::new()
    }

    fn pubkey(key: &Self::Key) -> [u8; 32] {
        core::array::from_fn(|i| key.0[32 + i])
    }

    fn dh(key: &Self::Key, public: &[u8; 32]) -> Result<Wiped<32>, ()> {
        let shared = Zeroizing::new(x25519(&key.0.as_chunks().0[0], public));
        // A point of small order gives zero whatever our key is.
        if shared.ct_eq(&[0; 32]).into() { Err(()) } else { Ok(Wiped(shared)) }
    }
}

pub(super) struct ChaChaPoly;

fn nonce(counter: u64) -> Nonce {
    let mut nonce = Nonce::default();
    nonce[4..].copy_from_slice(&counter.to_le_bytes());
    nonce
}

impl Cipher for ChaChaPoly {
    type Key = Wiped<32>;

    fn name() -> &'static str {
        "ChaChaPoly"
    }

    fn encrypt(key: &Wiped<32>, counter: u64, ad: &[u8], plaintext: &[u8], out: &mut [u8]) {
        out[..plaintext.len()].copy_from_slice(plaintext);
        Self::encrypt_in_place(key, counter, ad, out, plaintext.len());
    }

    fn encrypt_in_place(
        key: &Wiped<32>,
        counter: u64,
        ad: &[u8],
        buffer: &mut [u8],
        length: usize,
    ) -> usize {
        let (text, rest) = buffer.split_at_mut(length);
        let cipher = ChaCha20Poly1305::new((&*key.0).into());
        match cipher.encrypt_inout_detached(&nonce(counter), ad, (&mut *text).into()) {
            Ok(tag) => rest[..TAG_BYTES].copy_from_slice(&tag),
            // Only past 256 GiB. Send nothing in the clear even then.
            Err(_) => text.fill(0),
        }
        length + TAG_BYTES
    }

    fn decrypt(
        key: &Wiped<32>,
        counter: u64,
        ad: &[u8],
        sealed: &[u8],
        out: &mut [u8],
    ) -> Result<(), ()> {
        let (text, tag) = sealed.split_last_chunk().ok_or(())?;
        let out = out.get_mut(..text.len()).ok_or(())?;
        out.copy_from_slice(text);
        open(key, counter, ad, out, tag)
    }

    fn decrypt_in_place(
        key: &Wiped<32>,
        counter: u64,
        ad: &[u8],
        buffer: &mut [u8],
        length: usize,
    ) -> Result<usize, ()> {
        let (text, tag) =
            buffer.get_mut(..length).and_then(|b| b.split_last_chunk_mut()).ok_or(())?;
        open(key, counter, ad, text, tag).map(|()| text.len())
    }
}

/// Leaves `text` as it was if the tag is wrong.
fn open(
    key: &Wiped<32>,
    counter: u64,
    ad: &[u8],
    text: &mut [u8],
    tag: &[u8; TAG_BYTES],
) -> Result<(), ()> {
    ChaCha20Poly1305::new((&*key.0).into())
        .decrypt_inout_detached(&nonce(counter), ad, text.into(), tag.into())
        .map_err(|_| ())
}

#[derive(Default)]
pub(super) struct Sha256(crate::crypto::sha256::Sha256);

impl Hash for Sha256 {
    type Block = Wiped<64>;
    type Output = Wiped<32>;

    fn name() -> &'static str {
        "SHA256"
    }

    fn input(&mut self, data: &[u8]) {
        self.0.update(data);
    }

    fn result(&mut self) -> Wiped<32> {
        Wiped(Zeroizing::new(core::mem::take(&mut self.0).finalize().into()))
    }
}
