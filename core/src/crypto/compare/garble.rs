//! The garbled carry chain.
//!
//! A carry has two labels that differ in their lowest bit, the colour, which says nothing about the
//! carry. A digit's table has an entry for each value of the querier's digit and each colour coming
//! in: the label going out, under a pad that takes that value's key and that colour's label. The
//! first entry is left out by making its pad the label. The last table gives the sign instead.

use core::cmp::Ordering;

use rand_core::CryptoRng;
use subtle::{Choice, ConditionallySelectable, ConstantTimeEq};
use zeroize::Zeroizing;

use super::transfer::{ReceiverKeys, SenderKeys};
use super::{Block, DIGITS, lookup, value_of, width};
use crate::crypto::hash::hash;
use crate::crypto::shares::Share;

const LAST: usize = DIGITS - 1;
/// Eight entries (eight values, or four values and two colours), less the first.
const TABLE_BYTES: usize = 7 * 16;
const SIGNS_AT: usize = LAST * TABLE_BYTES;
const EQUALITY_AT: usize = SIGNS_AT + 4;
/// The tables, the 32 masked signs, and the hash that shows equality.
pub(crate) const GARBLED_BYTES: usize = EQUALITY_AT + 16;

/// What makes the pads of this connection differ from any other's, even under the same keys.
fn salt(transcript: &[u8; 32]) -> Block {
    hash("salt", &[transcript])
}

fn pad(salt: &Block, digit: usize, key: &Block, label: u128) -> u128 {
    u128::from_le_bytes(hash("pad", &[salt, &[digit as u8], key, &label.to_le_bytes()]))
}

fn equality_tag(salt: &Block, keys: &[Block; DIGITS]) -> u128 {
    u128::from_le_bytes(hash("equal", &[salt, keys.as_flattened()]))
}

/// Writes the garbled comparison of `share` plus the querier's share with zero.
#[inline(never)]
pub(crate) fn garble(
    share: Share,
    keys: &SenderKeys,
    corrections: Share,
    transcript: &[u8; 32],
    rng: &mut impl CryptoRng,
    output: &mut [u8; GARBLED_BYTES],
) {
    let salt = salt(transcript);
    // By colour, and the carry that colour 0 stands for. Nothing is carried into the first digit.
    let (mut labels, mut carry_of_zero) = (Zeroizing::new([0_u128; 2]), 0_u8);
    for digit in 0..DIGITS {
        let colour_bits = usize::from(digit > 0);
        let entry = |index: usize| {
            let (value, colour) = ((index >> colour_bits) as u8, index & colour_bits);
            let sum = value_of(share.bits(), digit)
                .wrapping_add(value)
                .wrapping_add(carry_of_zero ^ colour as u8);
            (sum, pad(&salt, digit, &keys.get(digit, value, corrections), labels[colour]))
        };
        if digit == LAST {
            let signs = (0..32).fold(0_u32, |signs, index| {
                let (sum, pad) = entry(index);
                signs | u32::from((sum >> (width(LAST) - 1) ^ pad as u8) & 1) << index
            });
            output[SIGNS_AT..EQUALITY_AT].copy_from_slice(&signs.to_le_bytes());
            break;
        }

        let (first_sum, first) = entry(0);
        let first_carry = first_sum >> width(digit);
        let random = u128::from(rng.next_u64()) << 64 | u128::from(rng.next_u64());
        let other = random & !1 | !first & 1;
        let table = output[digit * TABLE_BYTES..][..TABLE_BYTES].as_chunks_mut().0;
        for (index, slot) in (1..).zip(table) {
            let (sum, pad) = entry(index);
            let differs = Choice::from((sum >> width(digit) ^ first_carry) & 1);
            *slot = (pad ^ u128::conditional_select(&first, &other, differs)).to_le_bytes();
        }

        let first_colour = first as u8 & 1;
        *labels = [first, other];
        let [zero, one] = &mut *labels;
        u128::conditional_swap(zero, one, Choice::from(first_colour));
        carry_of_zero = first_carry ^ first_colour;
    }

    // The sum is zero for one share of the querier's only, so name the keys of that share.
    let negated = Share::new(share.bits().wrapping_neg());
    let zero_keys = Zeroizing::new(core::array::from_fn(|digit| {
        *keys.get(digit, value_of(negated.bits(), digit), corrections)
    }));
    output[EQUALITY_AT..].copy_from_slice(&equality_tag(&salt, &zero_keys).to_le_bytes());
}

/// How the sum of the shares compares with zero. Any bytes give some result by the same path, so a
/// publisher that garbles dishonestly sees no reaction.
#[inline(never)]
pub(crate) fn evaluate(
    share: Share,
    keys: &ReceiverKeys,
    transcript: &[u8; 32],
    garbled: &[u8; GARBLED_BYTES],
) -> Ordering {
    let salt = salt(transcript);
    let index = |digit: usize, label: u128| {
        value_of(share.bits(), digit) << u8::from(digit > 0) | label as u8 & 1
    };
    let mut label = Zeroizing::new(0_u128);
    for (digit, table) in garbled.as_chunks::<TABLE_BYTES>().0.iter().enumerate() {
        let entries = table.as_chunks().0.iter().map(|entry| u128::from_le_bytes(*entry));
        let entry = lookup(core::iter::once(0).chain(entries), index(digit, *label));
        *label = entry ^ pad(&salt, digit, &keys[digit], *label);
    }
    let signs = u32::from_le_bytes(core::array::from_fn(|i| garbled[SIGNS_AT + i]));
    let masked_sign = signs.wrapping_shr(index(LAST, *label).into()) as u8;
    let negative = Choice::from((masked_sign ^ pad(&salt, LAST, &keys[LAST], *label) as u8) & 1);
    let tag = u128::from_le_bytes(core::array::from_fn(|i| garbled[EQUALITY_AT + i]));

    let unequal = Ordering::conditional_select(&Ordering::Greater, &Ordering::Less, negative);
    Ordering::conditional_select(&unequal, &Ordering::Equal, tag.ct_eq(&equality_tag(&salt, keys)))
}
