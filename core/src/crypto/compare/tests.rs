//! The comparison against plain subtraction.

use core::cmp::Ordering;

use chacha20::ChaCha20Rng;
use rand_core::{Rng, SeedableRng};

use super::garble::{GARBLED_BYTES, evaluate, garble};
use super::transfer::{Batch, ReceiverKeys, Sender, SenderKey, SenderKeys};
use super::{DIGITS, value_of, values, width};
use crate::crypto::shares::Share;

const TRANSCRIPT: [u8; 32] = [7; 32];

/// Real transfers, then the receiver's keys for any share, read from the sender's side.
struct Transfers {
    keys: SenderKeys,
    corrections: Share,
}

impl Transfers {
    fn new(share: Share, rng: &mut ChaCha20Rng) -> (Self, ReceiverKeys) {
        let sender = Sender::new(&[1; 32]);
        let public = SenderKey::from_bytes(&sender.public).unwrap();
        let batch = Batch::new(&public, rng);
        let keys = sender.keys(&batch.points).unwrap();
        let (corrections, received) = batch.choose(&public, share);
        (Self { keys, corrections }, received)
    }

    fn keys_for(&self, share: Share) -> ReceiverKeys {
        let key = |digit| *self.keys.get(digit, value_of(share.bits(), digit), self.corrections);
        ReceiverKeys::new(core::array::from_fn(key))
    }

    fn garbled(&self, share: Share, rng: &mut ChaCha20Rng) -> [u8; GARBLED_BYTES] {
        let mut garbled = [0; GARBLED_BYTES];
        garble(share, &self.keys, self.corrections, &TRANSCRIPT, rng, &mut garbled);
        garbled
    }
}

#[test]
fn the_digits_cover_49_bits() {
    assert_eq!((0..DIGITS).map(width).sum::<usize>(), 49);
    let number = 0x1_9c3a_71e5_b2d6;
    let rebuilt =
        (0..DIGITS).rev().fold(0, |sum, d| sum << width(d) | u64::from(value_of(number, d)));
    assert_eq!(rebuilt, number);
}

#[test]
fn the_receiver_gets_the_key_of_its_value_and_no_other() {
    let rng = &mut ChaCha20Rng::seed_from_u64(1);
    for bits in [0, u64::MAX, rng.next_u64()] {
        let share = Share::new(bits);
        let (transfers, received) = Transfers::new(share, rng);
        for digit in 0..DIGITS {
            for value in 0..values(digit) as u8 {
                let matches =
                    *transfers.keys.get(digit, value, transfers.corrections) == received[digit];
                assert_eq!(matches, value == value_of(share.bits(), digit));
            }
        }
    }
}

#[test]
fn the_outcome_is_the_sign_of_the_sum() {
    let rng = &mut ChaCha20Rng::seed_from_u64(2);
    let (transfers, _) = Transfers::new(Share::new(0), rng);
    let powers = (0..48).flat_map(|bit| [1_i64 << bit, -1 << bit, (2 << bit) - 1, 1 - (2 << bit)]);
    for (case, difference) in powers.chain([0; 20]).enumerate() {
        for ours in [0, u64::MAX, rng.next_u64(), rng.next_u64()] {
            let (ours, theirs) =
                (Share::new(ours), Share::new((difference as u64).wrapping_sub(ours)));
            let outcome = evaluate(
                theirs,
                &transfers.keys_for(theirs),
                &TRANSCRIPT,
                &transfers.garbled(ours, rng),
            );
            assert_eq!(outcome, difference.cmp(&0), "case {case}");
        }
    }
}

/// With the keys of one share, evaluating as if it were another must give a coin toss.
#[test]
fn keys_answer_for_one_share_only() {
    let rng = &mut ChaCha20Rng::seed_from_u64(3);
    let (transfers, keys) = Transfers::new(Share::new(5), rng);
    let mut less = 0;
    for _ in 0..400 {
        let outcome = evaluate(
            Share::new(5 + (1 << 20)),
            &keys,
            &TRANSCRIPT,
            &transfers.garbled(Share::new(1000), rng),
        );
        less += u32::from(outcome == Ordering::Less);
    }
    assert!((150..250).contains(&less), "{less} of 400");
}

#[test]
fn a_request_outside_the_group_is_refused() {
    let sender = Sender::new(&[1; 32]);
    let public = SenderKey::from_bytes(&sender.public).unwrap();
    let mut points = Batch::new(&public, &mut ChaCha20Rng::seed_from_u64(4)).points;
    assert!(sender.keys(&points).is_some());
    points[32 * (DIGITS - 1)..].fill(0xff);
    assert!(sender.keys(&points).is_none());
    assert!(SenderKey::from_bytes(&[0xff; 32]).is_none());
}
