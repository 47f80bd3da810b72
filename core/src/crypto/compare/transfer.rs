//! One-out-of-N oblivious transfer of random keys (Chou and Orlandi, 2015) on ristretto255.
//!
//! The sender has A = aG. The receiver sends R = rG + cA for a random choice c and keeps the hash of
//! rA. The sender's j-th key is the hash of aR − j·aA. R is uniform whatever A is, so c is hidden
//! from any sender; two keys of one transfer would give a²G, so a receiver gets one.
//!
//! Nothing here depends on a position, so both sides can do it ahead of the query. The receiver then
//! sends its true digits XOR its random choices, which is why a batch serves once only.
//!
//! Both sides work with half of their scalar, since doubled points are the cheap ones to encode.

use rand_core::CryptoRng;
use zeroize::{ZeroizeOnDrop, Zeroizing};

use super::{Block, DIGITS, lookup, value_of, values, width};
use crate::crypto::curve25519::{Comb, DoubleEncoder, Element, Scalar};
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

fn key(sender: &[u8; 32], digit: usize, points: &Points, shared: &[u8; 32]) -> Block {
    hash("transfer", &[sender, &[digit as u8], &points[32 * digit..][..32], shared])
}

/// The publisher's side. Its key lasts, so that a querier can prepare batches for it.
pub(crate) struct Sender {
    secret: Scalar,
    /// A.
    pub(crate) public: [u8; 32],
}

/// Every key of every digit.
#[derive(ZeroizeOnDrop)]
pub(crate) struct SenderKeys([Block; KEYS]);

impl Sender {
    pub(crate) fn new(seed: &[u8; 32]) -> Self {
        let secret = Scalar::from_wide(&expand(seed, 0));
        Self { public: Comb::generator().times(&secret).encode(), secret }
    }

    /// `None` if a point is not in the group.
    #[inline(never)]
    pub(crate) fn keys(&self, points: &Points) -> Option<SenderKeys> {
        let half = self.secret.half();
        let step = Zeroizing::new(Comb::generator().times(&half.times(&self.secret)).addend());
        let mut keys = const { SenderKeys([[0; 16]; KEYS]) };
        let (mut digit, mut is_valid) = (0, true);
        DoubleEncoder::run(
            &mut |encoder| {
                for (digit, request) in points.as_chunks().0.iter().enumerate() {
                    let Some(request) = encoder.decode(request) else {
                        is_valid = false;
                        return;
                    };
                    let mut shared = Zeroizing::new(request.times(&half));
                    for _ in 0..values(digit) {
                        encoder.push(&shared);
                        shared.subtract(&step);
                    }
                }
            },
            &mut |index, shared| {
                digit += usize::from(index == first_key(digit) + values(digit));
                keys.0[index] = key(&self.public, digit, points, shared);
            },
        );
        if is_valid { Some(keys) } else { None }
    }
}

/// Where a digit's keys begin among all.
const fn first_key(digit: usize) -> usize {
    if digit == 0 { 0 } else { values(0) + (digit - 1) * values(1) }
}

impl SenderKeys {
    /// The key for `value` at `digit`, given the receiver's corrections. Both may be secret.
    pub(super) fn get(&self, digit: usize, value: u8, corrections: Share) -> Zeroizing<Block> {
        let keys = &self.0[first_key(digit)..][..values(digit)];
        let keys = keys.iter().map(|key| u128::from_le_bytes(*key));
        Zeroizing::new(lookup(keys, value ^ value_of(corrections.bits(), digit)).to_le_bytes())
    }
}

/// A sender's A, checked to be in the group.
#[derive(Clone, Copy)]
pub(crate) struct SenderKey {
    pub(crate) bytes: [u8; 32],
}

impl SenderKey {
    pub(crate) fn from_bytes(bytes: &[u8; 32]) -> Option<Self> {
        Element::decode(bytes).map(|_| Self { bytes: *bytes })
    }

    /// Decoding again costs little beside a batch, and a querier keeps several of these.
    fn element(&self) -> Element {
        Element::decode(&self.bytes).unwrap_or(Element::IDENTITY)
    }
}

/// The querier's side of one batch.
pub(crate) struct Batch {
    seed: Secret,
    pub(crate) points: Points,
    /// Zero until it is finished. The unused bytes of a `None` would be copied from the stack.
    keys: ReceiverKeys,
    pub(crate) is_finished: bool,
}

/// The chosen key of each digit.
pub(crate) type ReceiverKeys = Zeroizing<[Block; DIGITS]>;

impl Batch {
    #[inline(never)]
    pub(crate) fn new(sender: &SenderKey, rng: &mut impl CryptoRng) -> Self {
        let (seed, keys) = (random_secret(rng), ReceiverKeys::default());
        let mut batch = Self { seed, points: [0; 32 * DIGITS], keys, is_finished: false };
        let (choices, sender) = (choices(&batch.seed), sender.element());
        for (digit, request) in batch.points.as_chunks_mut().0.iter_mut().enumerate() {
            let offset = sender.times_small(value_of(choices.bits(), digit), width(digit));
            let mut point = Comb::generator().times(&blind(&batch.seed, digit));
            point.add(&Zeroizing::new(offset).addend());
            *request = point.encode();
        }
        batch
    }

    /// Derives the keys, unless that is done.
    #[inline(never)]
    pub(crate) fn finish(&mut self, sender: &SenderKey) -> &ReceiverKeys {
        let Self { seed, points, keys, is_finished } = self;
        if !core::mem::replace(is_finished, true) {
            Comb::with(&sender.element(), |comb| {
                let shared = |digit| Zeroizing::new(comb.times(&blind(seed, digit).half()));
                DoubleEncoder::run(
                    &mut |encoder| (0..DIGITS).for_each(|digit| encoder.push(&shared(digit))),
                    &mut |digit, shared| keys[digit] = key(&sender.bytes, digit, points, shared),
                );
            });
        }
        keys
    }

    /// Spends the batch on `share`: the corrections to send, and the keys of the share's digits.
    pub(crate) fn choose(mut self, sender: &SenderKey, share: Share) -> (Share, ReceiverKeys) {
        (Share::new(share.bits() ^ choices(&self.seed).bits()), self.finish(sender).clone())
    }
}

fn blind(seed: &[u8; 32], digit: usize) -> Scalar {
    Scalar::from_wide(&expand(seed, digit as u8))
}

fn choices(seed: &[u8; 32]) -> Share {
    Share::new(u64::from_le_bytes(*expand(seed, DIGITS as u8)))
}
