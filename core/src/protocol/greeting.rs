//! The first two messages of a query: the querier's hello, and the publisher's welcome with its offer.

use heapless::Vec;
use rand_core::CryptoRng;
use serde::ser::SerializeSeq;
use serde::{Deserialize, Serialize, Serializer};

use crate::crypto::abe::AuthorityId;
use crate::crypto::channel::{Channel, Handshake, Identity, Pattern, PublicKey};
use crate::date::Date;
use crate::error::{Error, Refusal};
use crate::policy::{Policy, Terms};
use crate::protocol::answer::Level;
use crate::protocol::profile::Profile;

/// The version of the protocol, in the first byte of a query.
pub const PROTOCOL_VERSION: u8 = 1;

/// The first byte of the publisher's first message, when a handshake follows.
const WELCOME: u8 = 0;
/// The same, when a refusal in the clear follows.
const REFUSED: u8 = 1;

/// What anyone may read of a publisher.
#[derive(Serialize, Deserialize)]
pub struct Offer<'a, P = &'a str> {
    /// Whose keys it accepts.
    pub authority: AuthorityId,
    /// Its date, if it has one and a policy needs it.
    pub today: Option<Date>,
    /// The level and the policy of each rule.
    pub rules: Vec<(Level, P), 16>,
    /// What the profile sends after the offer.
    #[serde(skip)]
    pub extra: &'a [u8],
}

/// A policy with its terms, which is written as one text.
pub(crate) struct Offered<'a>(pub(crate) Policy<'a>);

impl Serialize for Offered<'_> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        if self.0.terms() == Terms::NONE {
            return serializer.serialize_str(self.0.text());
        }
        // In postcard a text is a sequence of bytes, so the pieces need no buffer to be joined in.
        let (mut text, mut result) =
            (serializer.serialize_seq(Some(self.0.offered_bytes()))?, Ok(()));
        self.0.spell(&mut |piece| {
            if result.is_ok() {
                result = piece.bytes().try_for_each(|byte| text.serialize_element(&byte));
            }
        });
        result.and_then(|()| text.end())
    }
}

fn prologue(profile: Profile) -> [u8; 6] {
    [b'p', b'l', b'q', b'p', PROTOCOL_VERSION, profile as u8]
}

/// Writes the querier's first message.
pub fn hello(
    profile: Profile,
    rng: &mut impl CryptoRng,
    output: &mut [u8],
) -> Result<(Handshake, usize), Error> {
    let (head, rest) = output.split_first_chunk_mut().ok_or(Error::BufferTooSmall)?;
    *head = [PROTOCOL_VERSION, profile as u8];
    let mut handshake = Handshake::initiator(None, &prologue(profile), rng);
    let length = 2 + handshake.write(rest)?;
    Ok((handshake, length))
}

/// The profile that a hello asks for, if this release knows it.
pub(crate) fn profile_of(hello: &[u8]) -> Option<Profile> {
    let &[PROTOCOL_VERSION, number, ..] = hello else { return None };
    Profile::ALL.iter().copied().find(|profile| *profile as u8 == number)
}

/// Refuses a hello in the clear, for its version or else for its profile. Returns the length written.
pub(crate) fn refuse(hello: &[u8], output: &mut [u8]) -> Result<(Refusal, usize), Error> {
    let refusal = match hello {
        [PROTOCOL_VERSION, _, ..] => Refusal::Profile,
        [_, _, ..] => Refusal::Version(PROTOCOL_VERSION),
        _ => return Err(Error::Malformed),
    };
    let written = postcard::to_slice(&(REFUSED, refusal), output);
    Ok((refusal, written.map_err(|_| Error::BufferTooSmall)?.len()))
}

/// Answers a hello for `profile` with the handshake and the sealed `offer`, and any other with a
/// refusal. Returns the length written too.
pub fn welcome(
    profile: Profile,
    identity: &Identity,
    offer: &Offer<'_, impl Serialize>,
    rng: &mut impl CryptoRng,
    hello: &mut [u8],
    output: &mut [u8],
) -> Result<(Result<Channel, Refusal>, usize), Error> {
    if profile_of(hello) != Some(profile) {
        return refuse(hello, output).map(|(refusal, length)| (Err(refusal), length));
    }
    let mut handshake = Handshake::responder(Pattern::Nx, identity, &prologue(profile), rng);
    if !handshake.read(&mut hello[2..])?.is_empty() {
        return Err(Error::Malformed);
    }
    let (first, rest) = output.split_first_mut().ok_or(Error::BufferTooSmall)?;
    *first = WELCOME;
    let length = handshake.write(rest)?;
    let mut channel = handshake.finish()?;
    let fill = |body: &mut [u8]| body.copy_from_slice(offer.extra);
    let sealed = channel.send_with_body(offer, offer.extra.len(), fill, &mut rest[length..])?;
    Ok((Ok(channel), 1 + length + sealed))
}

/// Reads the publisher's first message.
pub fn read_welcome(
    mut handshake: Handshake,
    input: &mut [u8],
) -> Result<(Channel, PublicKey, Offer<'_>), Error> {
    let (&mut first, rest) = input.split_first_mut().ok_or(Error::Malformed)?;
    if first != WELCOME {
        // Anyone could have written this, so it may say no more than that the two do not match.
        return Err(match postcard::from_bytes(rest) {
            Ok(refusal @ (Refusal::Version(_) | Refusal::Profile)) => Error::Refused(refusal),
            _ => Error::Malformed,
        });
    }
    let sealed = handshake.read(rest)?;
    let publisher = handshake.peer().ok_or(Error::Malformed)?;
    let mut channel = handshake.finish()?;
    let length = channel.open(sealed)?;
    let (offer, extra) =
        postcard::take_from_bytes(&sealed[..length]).map_err(|_| Error::Malformed)?;
    Ok((channel, publisher, Offer { extra, ..offer }))
}
