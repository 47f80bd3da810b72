//! One-out-of-N oblivious transfer of random keys (Chou and Orlandi, 2015) on ristretto255.
//!
//! The sender has A = aG. The receiver sends R = rG + cA for its choice c, and keeps the hash of
//! 2rA. The sender's j-th key is the hash of 2(aR − j·aA). R is uniform whatever A is, so c is hidden
//! from any sender; two keys of one transfer would give a²G, so a receiver gets one.

use zeroize::Zeroizing;

use super::keys::{Key, KeyHash};
use crate::crypto::curve25519::{Addend, Comb, Decoded, DoubleEncoder, Element, Scalar};

/// Gives the keys of some digits in order, each with its digit and its number there.
pub(super) type Derive<'a> = dyn Fn(&mut dyn FnMut(usize, u8, &Key)) + 'a;

/// The most bits in a choice.
const CHOICE_BITS: usize = 5;

/// Gives `each` every key of the transfers from `first` on, which it counts from 0. The choice in
/// each has `bits` bits. A request outside the group counts as the identity, which a receiver is
/// free to send.
#[inline(never)]
pub(super) fn all_keys(
    hash: &mut KeyHash,
    secret: &Scalar,
    first: usize,
    requests: &[[u8; 32]],
    bits: fn(usize) -> usize,
    each: &mut dyn FnMut(usize, u8, &Key),
) {
    let step = minus_square(secret);
    let (mut digit, mut choice) = (0, 0);
    DoubleEncoder::run(
        &mut |encoder| {
            for (digit, request) in requests.iter().enumerate() {
                let request = encoder.decode(request).unwrap_or(Decoded::IDENTITY);
                let mut shared = Zeroizing::new(request.times(secret));
                encoder.push(&shared);
                for _ in 1..1 << bits(digit) {
                    shared.add(&step);
                    encoder.push(&shared);
                }
            }
        },
        &mut |_, shared| {
            if choice == 0 {
                hash.begin(first + digit, &requests[digit]);
            }
            each(digit, choice, hash.key(shared));
            choice += 1;
            if choice == 1 << bits(digit) {
                (digit, choice) = (digit + 1, 0);
            }
        },
    );
}

/// −aA, which leads from one key's point to the next.
#[inline(never)]
fn minus_square(secret: &Scalar) -> Zeroizing<Addend> {
    let square = Zeroizing::new(Comb::generator().times(&secret.times(secret)));
    Zeroizing::new(square.negative().addend())
}

/// Fills `requests` with each transfer's R. `choice` gives a secret choice and how many bits it has.
/// A `blind` serves once only: two points with one r give away the difference of their choices.
///
/// It makes half of each R, since doubled points are the cheap ones to encode.
#[inline(never)]
pub(super) fn request(
    sender: &Decoded,
    blind: &dyn Fn(usize) -> Scalar,
    choice: &dyn Fn(usize) -> (u8, usize),
    requests: &mut [[u8; 32]],
) {
    let one = Scalar::from_random(&core::array::from_fn(|i| u8::from(i == 0)));
    let mut power = sender.times(&one.half());
    let powers = [(); CHOICE_BITS].map(|()| {
        let addend = power.addend();
        power.double();
        addend
    });
    let count = requests.len();
    DoubleEncoder::run(
        &mut |encoder| {
            for index in 0..count {
                let mut half = Zeroizing::new(Comb::generator().times(&blind(index).half()));
                let (choice, bits) = choice(index);
                for (bit, power) in powers[..bits].iter().enumerate() {
                    half.add_if(power, u32::from(choice >> bit & 1));
                }
                encoder.push(&half);
            }
        },
        &mut |index, request| requests[index] = *request,
    );
}

/// Fills `keys` with the receiver's key for each of its `requests`.
#[inline(never)]
pub(super) fn chosen_keys(
    hash: &mut KeyHash,
    sender: &Element,
    requests: &[[u8; 32]],
    blind: &dyn Fn(usize) -> Scalar,
    keys: &mut [Key],
) {
    Comb::with(sender, |comb| {
        let shared = |index| Zeroizing::new(comb.times(&blind(index)));
        DoubleEncoder::run(
            &mut |encoder| (0..requests.len()).for_each(|index| encoder.push(&shared(index))),
            &mut |index, shared| {
                hash.begin(index, &requests[index]);
                keys[index] = *hash.key(shared);
            },
        );
    });
}
