//! The hash that turns a transfer's points into keys.
//!
//! Its input has three blocks of SHA-256. The first is the same throughout a conversation, and the
//! second throughout a transfer, so each of a publisher's 496 keys costs one block. Going through a
//! hasher's buffer would add half as much again.

use zeroize::ZeroizeOnDrop;

use crate::crypto::sha256::{START, compress256};

pub(super) type Key = [u8; 32];

/// The label, after its length.
const LABEL: &[u8; 14] = b"\x0dlean transfer";

/// Gives H("lean transfer", h, A, i, R, 17 zero bytes, a point).
#[derive(ZeroizeOnDrop)]
pub(super) struct KeyHash {
    blocks: [[u8; 64]; 3],
    /// The state after each block.
    states: [[u32; 8]; 3],
    key: Key,
}

impl KeyHash {
    #[inline(never)]
    pub(super) fn new(transcript: &[u8; 32], sender: &[u8; 32]) -> Self {
        let mut hash = Self { blocks: [[0; 64]; 3], states: [START; 3], key: [0; 32] };
        let input = hash.blocks.as_flattened_mut();
        input[..14].copy_from_slice(LABEL);
        input[14..46].copy_from_slice(transcript);
        input[46..78].copy_from_slice(sender);
        // The padding of 160 bytes.
        input[160] = 0x80;
        input[190..].copy_from_slice(&(8 * 160_u16).to_be_bytes());
        compress256(&mut hash.states[0], &hash.blocks[..1]);
        hash
    }

    /// Turns to the transfer `index`, whose R is `request`.
    #[inline(never)]
    pub(super) fn begin(&mut self, index: usize, request: &[u8; 32]) {
        self.blocks[1][14] = index as u8;
        self.blocks[1][15..47].copy_from_slice(request);
        self.states[1] = self.states[0];
        compress256(&mut self.states[1], &self.blocks[1..2]);
    }

    /// That transfer's key for `point`.
    #[inline(never)]
    pub(super) fn key(&mut self, point: &[u8; 32]) -> &Key {
        self.blocks[2][..32].copy_from_slice(point);
        self.states[2] = self.states[1];
        compress256(&mut self.states[2], &self.blocks[2..]);
        for (bytes, word) in self.key.as_chunks_mut().0.iter_mut().zip(&self.states[2]) {
            *bytes = word.to_be_bytes();
        }
        &self.key
    }
}
