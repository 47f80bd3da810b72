//! `docs/internals/protocol.md` written out a second time, on `curve25519-dalek`, with no care for
//! speed or secrecy.

use core::cmp::Ordering;
use std::vec::Vec;

use curve25519_dalek::constants::RISTRETTO_BASEPOINT_POINT as G;
use curve25519_dalek::ristretto::CompressedRistretto;
use curve25519_dalek::{RistrettoPoint, Scalar};
use sha2_stock::{Digest, Sha256};

pub(super) type Key = [u8; 32];

fn hash(label: &str, parts: &[&[u8]]) -> Key {
    Sha256::digest([&[label.len() as u8], label.as_bytes(), &parts.concat()].concat()).into()
}

pub(super) fn element(bytes: &[u8]) -> RistrettoPoint {
    CompressedRistretto::from_slice(bytes).unwrap().decompress().unwrap()
}

/// `width` bits from bit `at` on.
pub(super) fn bits(bytes: &[u8], at: usize, width: usize) -> u64 {
    (0..width).map(|i| u64::from(bytes[(at + i) / 8] >> ((at + i) % 8) & 1) << i).sum()
}

fn key(
    h: &[u8; 32],
    a: RistrettoPoint,
    i: usize,
    r: RistrettoPoint,
    shared: RistrettoPoint,
) -> Key {
    let [a, r, shared] = [a, r, shared + shared].map(|point| point.compress().0);
    hash("lean transfer", &[h, &a, &[i as u8], &r, &[0; 17], &shared])
}

/// The publisher's kᵢ(j).
pub(super) fn sender_key(h: &[u8; 32], a: Scalar, i: usize, r: RistrettoPoint, j: u8) -> Key {
    key(h, a * G, i, r, a * r - Scalar::from(j) * a * a * G)
}

/// The publisher's tables and share.
pub(super) fn products(h: &[u8; 32], a: Scalar, points: &[u8], x: [u32; 3]) -> (Vec<u8>, u64) {
    let (mut packed, mut share) = (Vec::new(), x.iter().map(|&x| u64::from(x).pow(2)).sum::<u64>());
    for (i, point) in points.chunks(32).take(18).enumerate() {
        let s = 4 * (i % 6);
        let k = |j| bits(&sender_key(h, a, i, element(point), j), 0, 48 - s);
        let first = k(0);
        share += first << (s + 1);
        for v in 1..16 {
            let entry = (first + u64::from(v) * u64::from(x[i / 6])).wrapping_sub(k(v));
            packed.extend((0..48 - s).map(|bit| (entry >> bit & 1) as u8));
        }
    }
    let byte = |bits: &[u8]| bits.iter().rev().fold(0, |byte, bit| byte << 1 | bit);
    (packed.chunks(8).map(byte).collect(), share % (1 << 49))
}

fn digit_of(number: u64, digit: usize) -> u64 {
    if digit == 0 { number % 32 } else { (number >> (4 * digit + 1)) % 16 }
}

pub(super) struct Querier {
    y: [u32; 3],
    pub(super) random_digits: u64,
    pub(super) points: Vec<u8>,
    keys: Vec<Key>,
}

impl Querier {
    pub(super) fn new(h: &[u8; 32], a: &[u8; 32], y: [u32; 3], seed: u8) -> Self {
        let (a, random_digits) = (element(a), bits(&hash("digits", &[&[seed]]), 0, 49));
        let mut querier = Self { y, random_digits, points: Vec::new(), keys: Vec::new() };
        for i in 0..30 {
            let c = match i {
                0..18 => u64::from(y[i / 6] >> (4 * (i % 6))) % 16,
                _ => digit_of(random_digits, i - 18),
            };
            let r = Scalar::from_bytes_mod_order(hash("r", &[&[seed, i as u8]]));
            let point = r * G + Scalar::from(c) * a;
            querier.points.extend(point.compress().0);
            querier.keys.push(key(h, a, i, point, r * a));
        }
        querier
    }

    pub(super) fn share(&self, tables: &[u8]) -> u64 {
        let (mut share, mut at) = (self.y.iter().map(|&y| u64::from(y).pow(2)).sum::<u64>(), 0);
        for i in 0..18 {
            let (s, width) = (4 * (i % 6), 48 - 4 * (i % 6));
            let c = (self.y[i / 6] >> s) as usize % 16;
            let entry = if c == 0 { 0 } else { bits(tables, at + (c - 1) * width, width) };
            share = share.wrapping_sub((bits(&self.keys[i], 0, width) + entry) << (s + 1));
            at += 15 * width;
        }
        share % (1 << 49)
    }

    pub(super) fn evaluate(&self, h: &[u8; 32], share: u64, garbled: &[u8]) -> Ordering {
        let keys = &self.keys[18..];
        let halves: Vec<_> = keys.iter().map(|key| &key[16..]).collect();
        if garbled[312..] == hash("lean equal", &[h, &halves.concat()])[..16] {
            return Ordering::Equal;
        }
        if view(share, keys, garbled)[11].0 == 1 { Ordering::Less } else { Ordering::Greater }
    }
}

/// For each digit, the entry that the querier opens, and its row's other entry without the cover.
pub(super) fn view(share: u64, keys: &[Key], garbled: &[u8]) -> Vec<(u64, u64)> {
    let first = bits(garbled, 12 * digit_of(share, 0) as usize, 12) ^ bits(&keys[0], 0, 12);
    let (mut view, mut at) = (std::vec![(first, 0)], 32 * 12);
    for digit in 1..12 {
        let (label, width, v) = (view[digit - 1].0, 12 - digit, digit_of(share, digit) as usize);
        let entry = |colour: usize| {
            bits(garbled, at + (2 * v + colour) * width, width)
                ^ bits(&keys[digit], colour * width, width)
        };
        let colour = label as usize % 2;
        view.push((entry(colour) ^ label >> 1, entry(1 - colour)));
        at += 32 * width;
    }
    view
}
