//! One-out-of-N oblivious transfer of random keys (Chou and Orlandi, 2015) on ristretto255.
//!
//! The sender has A = aG. The receiver sends R = rG + cA for its choice c, and keeps the hash of
//! 2rA. The sender's j-th key is the hash of 2(aR − j·aA). R is uniform whatever A is, so c is hidden
//! from any sender; two keys of one transfer would give a²G, so a receiver gets one.

use zeroize::Zeroizing;

use crate::crypto::curve25519::{Addend, Comb, Decoded, DoubleEncoder, Element, Scalar};
use crate::crypto::hash::Prefix;

pub(super) type Key = [u8; 32];

/// Gives all the keys of one digit, in order, each with its number.
pub(super) type Derive<'a> = dyn Fn(usize, &mut dyn FnMut(u8, &Key)) + 'a;

/// What the keys of one transfer have in common. The zeros fill SHA-256's second block, so that
/// each key costs one more block and not three.
fn prefix(transcript: &[u8; 32], sender: &[u8; 32], index: usize, request: &[u8; 32]) -> Prefix {
    Prefix::new("lean transfer", &[transcript, sender, &[index as u8], request, &[0; 17]])
}

pub(super) struct SenderKeys<'a> {
    secret: &'a Scalar,
    public: &'a [u8; 32],
    transcript: &'a [u8; 32],
    /// aA.
    step: Zeroizing<Addend>,
}

impl<'a> SenderKeys<'a> {
    #[inline(never)]
    pub(super) fn new(secret: &'a Scalar, public: &'a [u8; 32], transcript: &'a [u8; 32]) -> Self {
        let step = Zeroizing::new(Comb::generator().times(&secret.times(secret)).addend());
        Self { secret, public, transcript, step }
    }

    /// Gives `each` the first `count` keys of the transfer `index`. A `request` outside the group
    /// counts as the identity, which a receiver is free to send.
    #[inline(never)]
    pub(super) fn derive(
        &self,
        index: usize,
        request: &[u8; 32],
        count: usize,
        each: &mut dyn FnMut(u8, &Key),
    ) {
        let prefix = prefix(self.transcript, self.public, index, request);
        let request = Decoded::new(request).unwrap_or(Decoded::IDENTITY);
        let mut shared = Zeroizing::new(request.times(self.secret));
        DoubleEncoder::run(
            &mut |encoder| {
                for _ in 0..count {
                    encoder.push(&shared);
                    shared.subtract(&self.step);
                }
            },
            &mut |number, shared| each(number as u8, &prefix.hash(shared)),
        );
    }
}

/// R, for a secret `choice` of `bits` bits. A `blind` serves once only: two points with one r give
/// away the difference of their choices.
#[inline(never)]
pub(super) fn request(sender: &Element, blind: &Scalar, choice: u8, bits: usize) -> [u8; 32] {
    let mut request = Comb::generator().times(blind);
    request.add(&Zeroizing::new(sender.times_small(choice, bits)).addend());
    request.encode()
}

/// Fills `keys` with the receiver's key of each transfer from `first` on.
#[inline(never)]
pub(super) fn chosen_keys(
    transcript: &[u8; 32],
    sender: &[u8; 32],
    requests: &[[u8; 32]],
    blind: &dyn Fn(usize) -> Scalar,
    first: usize,
    keys: &mut [Key],
) {
    let indexes = first..first + keys.len();
    Comb::with(&Element::decode(sender).unwrap_or(Element::IDENTITY), |comb| {
        let shared = |index| Zeroizing::new(comb.times(&blind(index)));
        DoubleEncoder::run(
            &mut |encoder| indexes.clone().for_each(|index| encoder.push(&shared(index))),
            &mut |number, shared| {
                let index = first + number;
                keys[number] = *prefix(transcript, sender, index, &requests[index]).hash(shared);
            },
        );
    });
}
