//! The lean profile's cryptography: shares of the squared distance, and their comparison with zero,
//! from oblivious transfers alone. `docs/protocol.md` is the specification.
//!
//! The publisher is the sender of the transfers, and the querier their receiver. Neither keeps
//! anything from one conversation to the next.

mod bits;
mod comparison;
mod products;
mod transfer;

use core::cmp::Ordering;

use rand_core::CryptoRng;
use zeroize::{Zeroize, ZeroizeOnDrop, Zeroizing};

pub(crate) use self::comparison::GARBLED_BYTES;
pub(crate) use self::products::PRODUCT_BYTES;
use self::transfer::{Key, SenderKeys};
use crate::crypto::curve25519::{Comb, Element, Scalar};
use crate::crypto::hash::{expand, random_secret};
use crate::crypto::shares::Share;
use crate::geo::Point;

/// The querier's points for the products. At level 3 it sends no others.
pub(crate) const PRODUCT_POINT_BYTES: usize = 32 * products::DIGITS;
/// Its points for the comparison, which follow those at levels 1 and 2.
pub(crate) const COMPARISON_POINT_BYTES: usize = 32 * comparison::DIGITS;

const TRANSFERS: usize = products::DIGITS + comparison::DIGITS;

/// The length of the querier's points.
pub(crate) const fn point_bytes(compares: bool) -> usize {
    if compares { 32 * TRANSFERS } else { PRODUCT_POINT_BYTES }
}

/// The publisher's side of one conversation. It must answer one set of points and no other, since
/// two answers under one key give away its position. It is wiped on drop.
pub(crate) struct Sender {
    secret: Scalar,
    /// A.
    pub(crate) public: [u8; 32],
}

impl Sender {
    #[inline(never)]
    pub(crate) fn new(rng: &mut (impl CryptoRng + ?Sized)) -> Self {
        let secret = Scalar::from_random(&random_secret(rng));
        Self { public: Comb::generator().times(&secret).encode(), secret }
    }

    /// Whether `points` are 18 or 30 elements of the group.
    pub(crate) fn check(points: &[u8]) -> bool {
        [false, true].map(point_bytes).contains(&points.len())
            && points.as_chunks().0.iter().all(|point| Element::decode(point).is_some())
    }

    /// Writes the product tables for the position `x`, and returns the publisher's share of the
    /// squared distance. It reads the first 18 of `points`, which have passed [`Self::check`].
    #[inline(never)]
    pub(crate) fn products(
        &self,
        transcript: &[u8; 32],
        points: &[u8],
        x: &Point,
        output: &mut [u8; PRODUCT_BYTES],
    ) -> Share {
        let keys = SenderKeys::new(&self.secret, &self.public, transcript);
        let point = |digit| points.as_chunks().0.get(digit).unwrap_or(&[0; 32]);
        products::write(x, &|digit, each| keys.derive(digit, point(digit), 16, each), output)
    }

    /// Writes the garbled comparison of `share` plus the querier's share with zero.
    #[inline(never)]
    pub(crate) fn garble(
        self,
        transcript: &[u8; 32],
        comparison_points: &[u8; COMPARISON_POINT_BYTES],
        share: Share,
        corrections: Share,
        rng: &mut impl CryptoRng,
        output: &mut [u8; GARBLED_BYTES],
    ) {
        let keys = SenderKeys::new(&self.secret, &self.public, transcript);
        let derive = |digit, each: &mut dyn FnMut(u8, &Key)| {
            let point = &comparison_points.as_chunks().0[digit];
            keys.derive(products::DIGITS + digit, point, 1 << comparison::width(digit), each);
        };
        comparison::garble(share, corrections, &derive, transcript, rng, output);
    }
}

/// The querier's side of one conversation.
#[derive(Zeroize, ZeroizeOnDrop)]
pub(crate) struct Receiver {
    /// Gives each transfer's r, and the comparison's random digits.
    seed: [u8; 32],
    y: Point,
    sender: [u8; 32],
    points: [[u8; 32]; TRANSFERS],
    compares: bool,
}

impl Receiver {
    /// Makes the points for the position `y`. `None` if `sender` is not in the group.
    #[inline(never)]
    pub(crate) fn new(
        sender: &[u8; 32],
        y: &Point,
        compares: bool,
        rng: &mut (impl CryptoRng + ?Sized),
    ) -> Option<Self> {
        let element = Element::decode(sender)?;
        let (seed, points) = (*random_secret(rng), [[0; 32]; TRANSFERS]);
        let mut receiver = Self { seed, y: *y, sender: *sender, points, compares };
        let random_digits = receiver.random_digits();
        for index in 0..point_bytes(compares) / 32 {
            let (choice, bits) = match index.checked_sub(products::DIGITS) {
                None => (products::value_of(y, index), 4),
                Some(digit) => {
                    (comparison::value_of(*random_digits, digit), comparison::width(digit))
                }
            };
            receiver.points[index] =
                transfer::request(&element, &receiver.blind(index), choice, bits);
        }
        Some(receiver)
    }

    /// The points to send: [`point_bytes`] of them, and the same each time.
    pub(crate) fn points(&self) -> &[u8] {
        &self.points.as_flattened()[..point_bytes(self.compares)]
    }

    /// The querier's share of the squared distance. Any bytes give some share by the same path.
    #[inline(never)]
    pub(crate) fn share(&self, transcript: &[u8; 32], tables: &[u8; PRODUCT_BYTES]) -> Share {
        let mut keys = Zeroizing::new([Key::default(); products::DIGITS]);
        self.derive(transcript, 0, &mut *keys);
        products::read(&self.y, &keys, tables)
    }

    /// What turns the random digits into those of `share`. They must be sent for one share only.
    pub(crate) fn corrections(&self, share: Share) -> Share {
        Share::new(share.bits() ^ self.random_digits().bits())
    }

    /// How the sum of the shares compares with zero. Any bytes give some result by the same path,
    /// so a publisher that garbles dishonestly sees no reaction.
    #[inline(never)]
    pub(crate) fn evaluate(
        &self,
        transcript: &[u8; 32],
        share: Share,
        garbled: &[u8; GARBLED_BYTES],
    ) -> Ordering {
        let mut keys = Zeroizing::new([Key::default(); comparison::DIGITS]);
        self.derive(transcript, products::DIGITS, &mut *keys);
        comparison::evaluate(share, &keys, transcript, garbled)
    }

    fn blind(&self, index: usize) -> Scalar {
        Scalar::from_random(&expand(&self.seed, index as u8))
    }

    fn random_digits(&self) -> Zeroizing<Share> {
        Zeroizing::new(Share::new(u64::from_le_bytes(*expand(&self.seed, TRANSFERS as u8))))
    }

    /// The chosen keys of the transfers from `first` on.
    fn derive(&self, transcript: &[u8; 32], first: usize, keys: &mut [Key]) {
        let blind = |index| self.blind(index);
        transfer::chosen_keys(transcript, &self.sender, &self.points, &blind, first, keys);
    }
}

#[cfg(test)]
mod tests;
