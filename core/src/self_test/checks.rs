//! What each check computes. One that meets a refusal notes nothing more, and so fails.

use super::Trial;
use crate::crypto::channel::Channel;
use crate::crypto::curve::{
    G1Affine, G2Affine, G2Projective, Gt, Scalar, hash_to_g1, mul_by_b, multi_miller_loop,
    recodings,
};
use crate::crypto::curve25519::{self, Comb, Decoded, DoubleEncoder, x25519, x25519_base};
use crate::geo::{Point, Position};

/// A fault in the recoding may show for only a few scalars, and each is cheap.
pub(super) const RECODINGS: usize = 32;

pub(super) fn hash(trial: &mut Trial) {
    trial.note(&[0xa5; 100]);
}

pub(super) fn cipher(trial: &mut Trial) {
    let (mut channel, mut text) = (Channel::looped(trial.draw()), trial.draw::<128>());
    let length = channel.seal(&mut text, 100);
    trial.note(&text[..length]);
    text[0] ^= 1;
    trial.note(&[channel.open(&mut text[..length]).is_ok().into()]);
    text[0] ^= 1;
    if let Ok(length) = channel.open(&mut text[..length]) {
        trial.note(&text[..length]);
    }
}

pub(super) fn geometry(trial: &mut Trial) {
    // It is drawn, or the compiler would do the sums itself. Each angle is within 54 degrees.
    let angles = trial.draw::<8>().map(|byte| byte & 0x1f);
    if let Some(position) = Position::from_bytes(angles) {
        Point::from(position).0.iter().for_each(|metres| trial.note(&metres.to_le_bytes()));
    }
}

pub(super) fn key_exchange(trial: &mut Trial) {
    let public = x25519_base(&trial.draw());
    let shared = x25519(&trial.draw(), &public);
    trial.note(&shared);
}

pub(super) fn ristretto(trial: &mut Trial) {
    let k = curve25519::Scalar::from_random(&trial.draw());
    let Some(point) = Decoded::new(&Comb::generator().times(&k.times(&k)).encode()) else { return };
    let multiple = point.times(&k);
    DoubleEncoder::run(&mut |encoder| encoder.push(&multiple), &mut |_, double| trial.note(double));
}

pub(super) fn ristretto_comb(trial: &mut Trial) {
    let k = curve25519::Scalar::from_random(&trial.draw());
    let point = Comb::generator().times(&k).times_small(11, 4);
    trial.note(&Comb::with(&point, |comb| comb.times(&k)).encode());
}

fn scalar(trial: &mut Trial) -> Scalar {
    Scalar::from_bytes_wide(&trial.draw())
}

pub(super) fn scalars(trial: &mut Trial) {
    let k = scalar(trial);
    let mut next = k;
    for _ in 0..RECODINGS {
        next = next * k + k;
        trial.note(&recodings(&next));
    }
}

pub(super) fn groups(trial: &mut Trial) {
    let k = scalar(trial);
    trial.note(
        &G1Affine::from(mul_by_b(&k) + hash_to_g1(b"plqp", b"self-test") * k).to_compressed(),
    );
    trial.note(&G2Affine::from(G2Projective::mul_by_generator(&k)).to_compressed());
    trial.note(&(Gt::generator() * k).to_bytes());
}

/// The points pass through their encodings, for the square roots.
pub(super) fn pairing(trial: &mut Trial) {
    let p = G1Affine::from_compressed_unchecked(&G1Affine::generator().to_compressed());
    let q = G2Affine::from_compressed_unchecked(&G2Affine::generator().to_compressed());
    if let (Some(p), Some(q)) = (p.into_option(), q.into_option()) {
        trial.note(&multi_miller_loop(&[(p, q)]).final_exponentiation().to_bytes());
    }
}
