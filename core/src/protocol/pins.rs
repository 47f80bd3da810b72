//! What a querier expects of a publisher, and which of its rules it may therefore use.
//!
//! A publisher learns which policy the key satisfies. So it could probe a key by offering new
//! policies, or recognise a querier by a policy that only that one has used. Nothing here looks at
//! the key: the decision rests on the offer, the pin and the user's word.
//!
//! Most programs give a [`Pin`] to `Querier::set_pin`, and store `Querier::pin` after the query.
//! One that keeps its pins in another form calls [`Pin::check`] and [`Pin::permit`] itself.

use heapless::Vec;
use serde::{Deserialize, Serialize};
use sha2::Digest as _;

use crate::crypto::channel::PublicKey;
use crate::crypto::sha256::Sha256;
use crate::error::{Error, FormatError};
use crate::policy::{Policy, have_several_bounds};
use crate::protocol::rule::Rules;
use crate::stored;

/// A short name for an offer or for a policy.
pub type Digest = [u8; 16];
/// As many digests as an offer can have policies.
pub type Digests = Vec<Digest, { Rules::MAX_RULES }>;

/// The most distinct policies in a first offer that is no probe.
const HARMLESS_POLICIES: usize = 4;

/// The name by which a policy's written text is pinned.
pub fn policy_digest(text: &str) -> Digest {
    let digest = Sha256::digest(text);
    core::array::from_fn(|i| digest[i])
}

/// What the pins need to know of an offer.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Outline {
    /// The digest of the whole offer.
    pub digest: Digest,
    /// The digest of each rule's policy, in order. It is empty for whoever has not seen the rules.
    pub policies: Digests,
    /// Whether the choice of a rule could tell much about a key: the offer has more than four
    /// distinct policies, or tests one value against several constants.
    pub is_probe: bool,
}

impl Outline {
    #[inline(never)]
    pub(crate) fn new<'a>(digest: Digest, offered: impl Iterator<Item = Policy<'a>>) -> Self {
        let (mut policies, mut is_probe) = (Digests::new(), false);
        let mut distinct = Vec::<_, HARMLESS_POLICIES>::new();
        for policy in offered {
            let digest = policy_digest(policy.text());
            is_probe |= !policies.contains(&digest) && distinct.push(policy).is_err();
            is_probe |= policies.push(digest).is_err();
        }
        Self { digest, policies, is_probe: is_probe || have_several_bounds(&distinct) }
    }

    /// Whether the rules are known, and `holds` for each one's policy.
    fn all(&self, holds: impl FnMut(&Digest) -> bool) -> bool {
        !self.policies.is_empty() && self.policies.iter().all(holds)
    }
}

/// What the user agrees to, beyond what is pinned.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Consent {
    /// To nothing.
    Nothing,
    /// To a first offer that is no probe, and has only one policy. For a user who can be asked.
    OnePolicy,
    /// To a first offer that is no probe.
    #[default]
    NoProbe,
    /// To the offer with this digest, and to no other.
    Offer(Digest),
    /// To whatever is offered.
    Any,
    /// To the rules that are wanted, and to no offer as a whole. For a user who names the policy.
    Wanted,
}

/// How an offer compares with a pin.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Standing {
    /// No offer and no policy is pinned.
    First,
    /// Policies are pinned, and no offer.
    Unpinned,
    /// It is the pinned offer.
    Pinned,
    /// Another offer is pinned.
    Changed,
}

/// What may be done with one offer.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Permit {
    /// How the offer compares with the pin.
    pub standing: Standing,
    /// Whether the whole offer is agreed to. Pin it at once then, whether or not a rule fits, so that
    /// the next connection cannot try another.
    pub whole: bool,
    usable: u16,
}

impl Permit {
    /// Whether the rule at `index` is wanted and may be used.
    pub fn allows(&self, index: usize) -> bool {
        index < Rules::MAX_RULES && self.usable >> index & 1 == 1
    }
}

/// What one attribute key has agreed to with one publisher. `P` holds the policies.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Pin<P = Digests> {
    /// The publisher's key. Without one, the first key that is shown is believed.
    pub publisher: Option<PublicKey>,
    /// The offer, any rule of which may be used.
    pub offer: Option<Digest>,
    /// The policies that have been used, the latest last.
    pub policies: P,
}

impl<P: AsRef<[Digest]>> Pin<P> {
    /// Checks the key that a publisher has shown.
    pub fn check(&self, shown: PublicKey) -> Result<(), Error> {
        if self.publisher.is_some_and(|key| key != shown) { Err(Error::Impostor) } else { Ok(()) }
    }

    /// Decides which rules may be used, of those whose index is `wanted`. An `unlinked` querier
    /// means not to be recognised, and should pin no policy that it uses.
    pub fn permit(
        &self,
        offer: &Outline,
        consent: Consent,
        unlinked: bool,
        wanted: &mut dyn FnMut(usize) -> bool,
    ) -> Permit {
        let pinned = self.policies.as_ref();
        let standing = match self.offer {
            Some(digest) if digest == offer.digest => Standing::Pinned,
            Some(_) => Standing::Changed,
            None if pinned.is_empty() => Standing::First,
            None => Standing::Unpinned,
        };
        let whole = match (consent, standing) {
            (Consent::Wanted, _) => false,
            (Consent::Offer(digest), _) => digest == offer.digest,
            (Consent::Any, _) | (_, Standing::Pinned) => true,
            (Consent::NoProbe, Standing::First) => !offer.is_probe,
            (Consent::OnePolicy, Standing::First) => {
                !offer.is_probe && offer.all(|policy| offer.policies.first() == Some(policy))
            }
            (Consent::Nothing, Standing::First) | (_, Standing::Changed) => false,
            (_, Standing::Unpinned) => offer.all(|policy| pinned.contains(policy)),
        };
        let mut usable = 0;
        for (index, policy) in offer.policies.iter().enumerate().filter(|(at, _)| wanted(*at)) {
            let is_pinned = pinned.contains(policy);
            let is_usable = match consent {
                _ if whole => true,
                Consent::Wanted => true,
                Consent::Offer(_) => false,
                _ if !unlinked => is_pinned,
                // Passing over a rule would show which policies are pinned. Up to the first that is
                // not, the choice is the one that a newcomer would make.
                _ if standing == Standing::Unpinned && is_pinned => true,
                _ => break,
            };
            usable |= u16::from(is_usable) << index;
        }
        Permit { standing, whole, usable }
    }
}

impl Pin {
    /// The size of the largest stored form.
    pub const MAX_BYTES: usize = 52 + Rules::MAX_RULES * 16;

    /// A pin for the publisher with this key, with which nothing has been agreed yet.
    pub fn of(publisher: PublicKey) -> Self {
        Self { publisher: Some(publisher), ..Self::default() }
    }

    /// Reads the stored form, or the bare 32 bytes of a publisher's key.
    pub fn from_bytes(bytes: &[u8]) -> Result<Self, FormatError> {
        // No stored form has that length: it has 4 bytes more than a multiple of 16.
        bytes.try_into().map(|key| Self::of(PublicKey(key))).or_else(|_| stored::PIN.decode(bytes))
    }

    /// Writes the stored form into `buffer`.
    pub fn to_bytes<'b>(&self, buffer: &'b mut [u8; Self::MAX_BYTES]) -> &'b [u8] {
        stored::PIN.encode(self, buffer).unwrap_or_default()
    }

    /// Pins `policy` as the latest, in place of the oldest if there is no room.
    pub(crate) fn remember(&mut self, policy: Digest) {
        let known = self.policies.iter().position(|known| *known == policy);
        if let Some(index) = known.or(self.policies.is_full().then_some(0)) {
            self.policies.remove(index);
        }
        let _ = self.policies.push(policy);
    }
}
