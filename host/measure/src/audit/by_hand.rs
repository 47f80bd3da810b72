//! A querier of the hardened profile that encrypts whatever it is given.

use anyhow::{Result, bail};
use plqp_core::hazmat::paillier::SecretKey;
use plqp_core::hazmat::wire::{self, Bytes, Modulus, Profile, ToPublisher, ToQuerier};
use plqp_core::{AttributeKey, Error, MAX_MESSAGE_BYTES, Policy};
use plqp_peer::random;

/// Passes the first rule's gate honestly and sends the encryption of `plaintext`. Returns what the
/// reply decrypts to, and the publisher's share if it sends one. It stops before any comparison.
pub(super) fn multiply(
    mut call: impl FnMut(&[u8]) -> Result<Vec<u8>>,
    key: &AttributeKey<'_>,
    paillier: &SecretKey,
    plaintext: &[u8; 256],
) -> Result<([u8; 256], Option<[u8; 7]>)> {
    let (rng, output) = (&mut random::rng(), &mut vec![0; MAX_MESSAGE_BYTES]);
    let (handshake, length) = wire::hello(Profile::Hardened, rng, output)?;
    let mut welcome = call(&output[..length])?;
    let (mut channel, publisher, offer) = wire::read_welcome(handshake, &mut welcome)?;
    let policy = Policy::parse(offer.rules.first().ok_or(Error::NotAdmitted)?.1)?;

    let length = channel.send(&ToPublisher::Choose { rule: 0 }, output)?;
    let mut reply = call(&output[..length])?;
    let length = channel.open(&mut reply)?;
    let (ToQuerier::Encapsulation, body) =
        postcard::take_from_bytes(&reply[..length]).map_err(|_| Error::Malformed)?
    else {
        bail!(Error::Malformed);
    };
    let secret = wire::decapsulate(key, &policy, offer.today, &publisher, body)?;

    let (n, proof) = (paillier.modulus(), wire::gate_proof(&secret, &channel, 0));
    let modulus = Some(Modulus { n: &n, token_proof: None, returning: false });
    let length = channel.send(&ToPublisher::Prove { rule: 0, proof, modulus }, output)?;
    channel = channel.gated(&secret);
    let nonce = match channel.receive(&mut call(&output[..length])?)? {
        ToQuerier::Terms(terms) => terms.nonce,
        ToQuerier::Refused(refusal) => bail!(Error::Refused(refusal)),
        _ => bail!(Error::Malformed),
    };

    let root = nonce.map(|nonce| paillier.nth_root(&wire::challenge(&n, &channel, &nonce)));
    let ciphertext = Bytes(&paillier.encrypt(plaintext, paillier.noise(rng)));
    let message = ToPublisher::Encrypted { root: root.as_ref().map(Bytes), ciphertext };
    let length = channel.send(&message, output)?;
    match channel.receive(&mut call(&output[..length])?)? {
        ToQuerier::Product { ciphertext, share, .. } => {
            Ok((*paillier.decrypt(ciphertext.0), share))
        }
        ToQuerier::Refused(refusal) => bail!(Error::Refused(refusal)),
        _ => bail!(Error::Malformed),
    }
}
