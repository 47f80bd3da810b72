//! The hardened profile's messages behind the gate.

use serde::{Deserialize, Serialize};

use crate::crypto::channel::Channel;
use crate::crypto::compare::DIGITS;
use crate::crypto::hash::hash;
use crate::protocol::answer::Distance;
use crate::protocol::messages::{Bytes, numbers};

// From the querier, then from the publisher.
numbers!(Encrypted<'_> = 2, Choices<'_> = 3);
numbers!(Terms = 2, Product<'_> = 3, Garbled = 4);

/// Shows that the querier has the token that its modulus earned.
pub fn token_proof(token: &[u8; 16], channel: &Channel) -> [u8; 16] {
    hash("holds token", &[token, channel.transcript()])
}

/// The querier's Paillier key, which ends its `Prove` at levels 1 to 3.
#[derive(Serialize, Deserialize)]
pub struct Modulus<'a> {
    /// n. Its length is the publisher's to judge.
    pub n: &'a [u8],
    /// See [`token_proof`].
    pub token_proof: Option<[u8; 16]>,
    /// Whether the querier means to come back with this key, so that preparing for it pays.
    pub returning: bool,
}

/// What follows the gate at levels 1 to 3.
#[derive(Serialize, Deserialize)]
pub struct Terms {
    /// See [`crate::Answer::precision_m`].
    #[serde(with = "postcard::fixint::le")]
    pub precision_m: u32,
    /// At level 1.
    pub radius: Option<Distance>,
    /// For the challenge, unless the querier showed a token.
    pub nonce: Option<[u8; 16]>,
    /// The sender's key for oblivious transfer, at levels 1 and 2.
    pub sender_key: Option<[u8; 32]>,
    /// The batch that the publisher holds for this querier.
    pub deposit: Option<[u8; 8]>,
}

/// The querier's position, encrypted.
#[derive(Serialize, Deserialize)]
pub(super) struct Encrypted<'a> {
    /// The n-th root of the challenge, if there was one.
    #[serde(borrow)]
    pub(super) root: Option<Bytes<'a, 256>>,
    pub(super) ciphertext: Bytes<'a, 512>,
}

/// The masked product.
#[derive(Serialize, Deserialize)]
pub(super) struct Product<'a> {
    #[serde(borrow)]
    pub(super) ciphertext: Bytes<'a, 512>,
    /// For a modulus that has just passed its challenge.
    pub(super) token: Option<[u8; 16]>,
    /// The publisher's share, at level 3.
    pub(super) share: Option<[u8; 7]>,
}

/// The querier's side of the oblivious transfers.
#[derive(Serialize, Deserialize)]
pub(super) struct Choices<'a> {
    /// Its share XOR the random choices of the batch.
    pub(super) corrections: [u8; 7],
    /// The batch, unless it is the one that was deposited.
    #[serde(borrow)]
    pub(super) batch: Option<Bytes<'a, { 32 * DIGITS }>>,
    /// A batch for next time, which the publisher can work on while idle.
    pub(super) deposit: Option<Bytes<'a, { 32 * DIGITS }>>,
}

/// The garbled comparison follows as the body.
#[derive(Serialize, Deserialize)]
pub(super) struct Garbled;
