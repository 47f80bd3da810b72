//! The Noise channel: NX for a query, where the querier stays anonymous, and XX for a device's
//! owner.

mod identity;
mod suite;

use noise_protocol::patterns::{noise_nx, noise_xx};
use noise_protocol::{Cipher, HandshakeState, U8Array};
use rand_core::CryptoRng;
use serde::Serialize;
use zeroize::Zeroizing;

pub use identity::{Identity, PublicKey};
use suite::{ChaChaPoly, Sha256, TAG_BYTES, Wiped, X25519};

use crate::crypto::hash::hash;
use crate::error::Error;

/// Who shows a static key.
#[derive(Clone, Copy, Debug)]
pub enum Pattern {
    /// The responder alone.
    Nx,
    /// Both.
    Xx,
}

/// A handshake under way. Its messages carry no payload.
pub struct Handshake(HandshakeState<X25519, ChaChaPoly, Sha256>);

impl Handshake {
    /// The side that writes first. `identity` is given for [`Pattern::Xx`] and not for NX.
    pub fn initiator(
        identity: Option<&Identity>,
        prologue: &[u8],
        rng: &mut (impl CryptoRng + ?Sized),
    ) -> Self {
        let pattern = if identity.is_some() { Pattern::Xx } else { Pattern::Nx };
        Self::new(pattern, true, prologue, identity, &Identity::generate(rng))
    }

    /// The side that reads first.
    pub fn responder(
        pattern: Pattern,
        identity: &Identity,
        prologue: &[u8],
        rng: &mut (impl CryptoRng + ?Sized),
    ) -> Self {
        Self::new(pattern, false, prologue, Some(identity), &Identity::generate(rng))
    }

    fn new(
        pattern: Pattern,
        initiator: bool,
        prologue: &[u8],
        identity: Option<&Identity>,
        ephemeral: &Identity,
    ) -> Self {
        let pattern = match pattern {
            Pattern::Nx => noise_nx(),
            Pattern::Xx => noise_xx(),
        };
        let (s, e) = (identity.map(Identity::noise_key), Some(ephemeral.noise_key()));
        Self(HandshakeState::new(pattern, initiator, prologue, s, e, None, None))
    }

    /// The length of the next message. `noise-protocol` panics on any other, and out of turn.
    fn due(&self, writing: bool) -> Result<usize, Error> {
        if self.0.completed() || self.0.is_write_turn() != writing {
            return Err(Error::Malformed);
        }
        Ok(self.0.get_next_message_overhead())
    }

    /// Writes the next message and returns its length.
    pub fn write(&mut self, output: &mut [u8]) -> Result<usize, Error> {
        let message = output.get_mut(..self.due(true)?).ok_or(Error::BufferTooSmall)?;
        self.0.write_message(&[], message).map_err(|_| Error::Unauthentic)?;
        Ok(message.len())
    }

    /// Reads the next message from the start of `input` and returns what follows it.
    pub fn read<'m>(&mut self, input: &'m mut [u8]) -> Result<&'m mut [u8], Error> {
        let (message, rest) =
            input.split_at_mut_checked(self.due(false)?).ok_or(Error::Malformed)?;
        self.0.read_message(message, &mut []).map_err(|_| Error::Unauthentic)?;
        Ok(rest)
    }

    /// The peer's static key, once it has shown one.
    pub fn peer(&self) -> Option<PublicKey> {
        self.0.get_rs().map(PublicKey)
    }

    /// The channel that a completed handshake leaves.
    pub fn finish(self) -> Result<Channel, Error> {
        if !self.0.completed() {
            return Err(Error::Malformed);
        }
        let (first, second) = self.0.get_ciphers();
        let [first, second] =
            [first, second].map(|state| Direction { key: state.extract().0, count: 0 });
        let (sending, receiving) =
            if self.0.get_is_initiator() { (first, second) } else { (second, first) };
        Ok(Channel { sending, receiving, transcript: U8Array::from_slice(self.0.get_hash()) })
    }
}

struct Direction {
    key: Wiped<32>,
    count: u64,
}

impl Direction {
    fn mixed(&self, secret: &[u8; 32]) -> Self {
        let key = Zeroizing::new(hash("rekey", &[&*self.key.0, secret]));
        Self { key: Wiped(key), count: 0 }
    }
}

/// Both directions of a sealed channel. Messages are sealed and opened in place.
pub struct Channel {
    sending: Direction,
    receiving: Direction,
    transcript: [u8; 32],
}

impl Channel {
    /// A channel that opens what it seals, for the self-test.
    pub(crate) fn looped(key: [u8; 32]) -> Self {
        let direction = || Direction { key: Wiped(key.into()), count: 0 };
        Self { sending: direction(), receiving: direction(), transcript: [0; 32] }
    }

    /// The handshake hash, which is unique to this connection.
    pub fn transcript(&self) -> &[u8; 32] {
        &self.transcript
    }

    /// The channel behind the gate, whose keys depend on the encapsulated secret too.
    pub fn gated(&self, secret: &[u8; 32]) -> Self {
        Self {
            sending: self.sending.mixed(secret),
            receiving: self.receiving.mixed(secret),
            transcript: self.transcript,
        }
    }

    /// Encodes and seals `message`, and returns the length written.
    pub fn send(&mut self, message: &impl Serialize, output: &mut [u8]) -> Result<usize, Error> {
        self.send_with_body(message, 0, |_| (), output)
    }

    /// As [`Self::send`], followed by `body_bytes` that `fill` writes in place.
    pub fn send_with_body(
        &mut self,
        message: &impl Serialize,
        body_bytes: usize,
        fill: impl FnOnce(&mut [u8]),
        output: &mut [u8],
    ) -> Result<usize, Error> {
        let head = postcard::to_slice(message, output).map(|head| head.len());
        let Some(head) = head.ok().filter(|head| head + body_bytes + TAG_BYTES <= output.len())
        else {
            output.fill(0);
            return Err(Error::BufferTooSmall);
        };
        fill(&mut output[head..head + body_bytes]);
        Ok(self.seal(output, head + body_bytes))
    }

    pub(crate) fn seal(&mut self, buffer: &mut [u8], length: usize) -> usize {
        let Direction { key, count } = &mut self.sending;
        *count += 1;
        ChaChaPoly::encrypt_in_place(key, *count - 1, &[], buffer, length)
    }

    /// Opens `sealed` in place and returns the plaintext's length. A failure changes nothing.
    pub fn open(&mut self, sealed: &mut [u8]) -> Result<usize, Error> {
        let Direction { key, count } = &mut self.receiving;
        let length = ChaChaPoly::decrypt_in_place(key, *count, &[], sealed, sealed.len())
            .map_err(|()| Error::Unauthentic)?;
        *count += 1;
        Ok(length)
    }

    /// Opens and decodes a message that has no body.
    pub fn receive<'m, T: serde::Deserialize<'m>>(
        &mut self,
        sealed: &'m mut [u8],
    ) -> Result<T, Error> {
        let length = self.open(sealed)?;
        match postcard::take_from_bytes(&sealed[..length]) {
            Ok((message, [])) => Ok(message),
            _ => Err(Error::Malformed),
        }
    }
}

#[cfg(test)]
mod vectors;
