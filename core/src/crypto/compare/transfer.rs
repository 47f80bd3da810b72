//! One-out-of-N oblivious transfer of random keys (Chou and Orlandi, 2015) on ristretto255.
//!
//! The sender has A = aG. The receiver sends R = rG + cA for a random choice c and keeps the hash of
//! rA. The sender's j-th key is the hash of aR − j·aA. R is uniform whatever A is, so c is hidden
//! from any sender; two keys of one transfer would give a²G, so a receiver gets one.
//!
//! Nothing here depends on a position, so both sides can do it ahead of the query. The receiver then
//! sends its true digits XOR its random choices, which is why a batch serves once only.

use curve25519_dalek::ristretto::CompressedRistretto;
use curve25519_dalek::traits::Identity;
use curve25519_dalek::{RistrettoPoint, Scalar};
use rand_core::CryptoRng;
use subtle::{Choice, ConditionallySelectable};
use zeroize::Zeroizing;

use super::{Block, DIGITS, lookup, value_of, values, width};
use crate::crypto::hash::{Secret, expand, hash, random_secret};
use crate::crypto::shares::Share;

/// The receiver's R for each digit.
pub(crate) type Points = [u8; 32 * DIGITS];
/// A name for a batch, by which both sides see that they hold the same one.
pub(crate) type BatchId = [u8; 8];

const KEYS: usize = values(0) + (DIGITS - 2) * values(1) + values(DIGITS - 1);

pub(crate) fn batch_id(points: &Points) -> BatchId {
    hash("batch", &[points])
}

fn key(sender: &[u8; 32], digit: usize, request: &[u8], shared: &RistrettoPoint) -> Block {
    hash(
        "transfer",
        &[sender, &[digit as u8], request, Zeroizing::new(shared.compress()).as_bytes()],
    )
}

/// The publisher's side. Its key lasts, so that a querier can prepare batches for it.
pub(crate) struct Sender {
    secret: Zeroizing<Scalar>,
    /// A.
    pub(crate) public: [u8; 32],
}

/// Every key of every digit.
pub(crate) struct SenderKeys(Zeroizing<[Block; KEYS]>);

impl Sender {
    pub(crate) fn new(seed: &[u8; 32]) -> Self {
        let secret = Zeroizing::new(Scalar::from_bytes_mod_order_wide(&expand(seed, 0)));
        Self { public: RistrettoPoint::mul_base(&secret).compress().0, secret }
    }

    /// `None` if a point is not in the group.
    #[inline(never)]
    pub(crate) fn keys(&self, points: &Points) -> Option<SenderKeys> {
        let step =
            Zeroizing::new(RistrettoPoint::mul_base(&Zeroizing::new(*self.secret * *self.secret)));
        let mut keys = SenderKeys(Zeroizing::new([Block::default(); KEYS]));
        let mut slots = keys.0.iter_mut();
        for (digit, request) in points.as_chunks().0.iter().enumerate() {
            let mut shared =
                Zeroizing::new(CompressedRistretto(*request).decompress()? * *self.secret);
            for slot in slots.by_ref().take(values(digit)) {
                *slot = key(&self.public, digit, request, &shared);
                *shared -= *step;
            }
        }
        Some(keys)
    }
}

impl SenderKeys {
    /// The key for `value` at `digit`, given the receiver's corrections. Both may be secret.
    pub(super) fn get(&self, digit: usize, value: u8, corrections: Share) -> Zeroizing<Block> {
        let start = if digit == 0 { 0 } else { values(0) + (digit - 1) * values(1) };
        let keys = self.0[start..][..values(digit)].iter().map(|key| u128::from_le_bytes(*key));
        Zeroizing::new(lookup(keys, value ^ value_of(corrections.bits(), digit)).to_le_bytes())
    }
}

/// A sender's A, checked to be in the group.
#[derive(Clone, Copy)]
pub(crate) struct SenderKey {
    pub(crate) bytes: [u8; 32],
    point: RistrettoPoint,
}

impl SenderKey {
    pub(crate) fn from_bytes(bytes: &[u8; 32]) -> Option<Self> {
        Some(Self { bytes: *bytes, point: CompressedRistretto(*bytes).decompress()? })
    }
}

/// The querier's side of one batch.
pub(crate) struct Batch {
    seed: Secret,
    pub(crate) points: Points,
    keys: Option<ReceiverKeys>,
}

/// The chosen key of each digit.
pub(crate) type ReceiverKeys = Zeroizing<[Block; DIGITS]>;

impl Batch {
    #[inline(never)]
    pub(crate) fn new(sender: &SenderKey, rng: &mut impl CryptoRng) -> Self {
        let mut batch = Self { seed: random_secret(rng), points: [0; 32 * DIGITS], keys: None };
        let choices = choices(&batch.seed);
        for (digit, request) in batch.points.as_chunks_mut().0.iter_mut().enumerate() {
            let mut offset = Zeroizing::new(RistrettoPoint::identity());
            for bit in (0..width(digit)).rev() {
                let set = Choice::from(value_of(choices.bits(), digit) >> bit & 1);
                let addend = RistrettoPoint::conditional_select(
                    &RistrettoPoint::identity(),
                    &sender.point,
                    set,
                );
                *offset = *offset + *offset + addend;
            }
            *request =
                (RistrettoPoint::mul_base(&blind(&batch.seed, digit)) + *offset).compress().0;
        }
        batch
    }

    pub(crate) fn is_finished(&self) -> bool {
        self.keys.is_some()
    }

    /// Derives the keys, unless that is done.
    #[inline(never)]
    pub(crate) fn finish(&mut self, sender: &SenderKey) -> &ReceiverKeys {
        self.keys.get_or_insert_with(|| {
            Zeroizing::new(core::array::from_fn(|digit| {
                let shared = Zeroizing::new(sender.point * *blind(&self.seed, digit));
                key(&sender.bytes, digit, &self.points[32 * digit..][..32], &shared)
            }))
        })
    }

    /// Spends the batch on `share`: the corrections to send, and the keys of the share's digits.
    pub(crate) fn choose(mut self, sender: &SenderKey, share: Share) -> (Share, ReceiverKeys) {
        (Share::new(share.bits() ^ choices(&self.seed).bits()), self.finish(sender).clone())
    }
}

fn blind(seed: &[u8; 32], digit: usize) -> Zeroizing<Scalar> {
    Zeroizing::new(Scalar::from_bytes_mod_order_wide(&expand(seed, digit as u8)))
}

fn choices(seed: &[u8; 32]) -> Share {
    Share::new(u64::from_le_bytes(*expand(seed, DIGITS as u8)))
}
