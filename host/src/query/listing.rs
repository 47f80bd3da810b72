//! What a publisher offers, as anyone may read it.

use std::fmt;

use anyhow::Result;
use plqp_core::link::Kind;
use plqp_core::{AuthorityId, Level, MAX_MESSAGE_BYTES, Offer, PublicKey, Querier, Reuse};
use plqp_firmware::control::policy_digest;

use crate::input::printable;
use crate::link::{Conversation, Link};
use crate::random;

/// A rule of a [`Listing`]. It displays as a line that is safe to print.
#[derive(Clone, Debug)]
pub(crate) struct ListedRule {
    pub(crate) level: Level,
    /// The publisher's text.
    pub(crate) policy: String,
}

impl ListedRule {
    pub(crate) fn digest(&self) -> [u8; 16] {
        policy_digest(&self.policy)
    }
}

impl fmt::Display for ListedRule {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let what = ["(within their radius?)", "(within your radius?)", "(distance)", "(place)"];
        let (number, what) = (self.level.number(), what[self.level as usize]);
        write!(f, "level {number} {what:22} {}", printable(&self.policy))
    }
}

/// A copy of an [`Offer`] that outlives its connection. It displays as an indented line for each
/// rule, each after a line end.
#[derive(Clone, Debug)]
pub(crate) struct Listing {
    pub(crate) publisher: PublicKey,
    pub(crate) authority: AuthorityId,
    /// What the offer is pinned by.
    pub(crate) digest: [u8; 16],
    pub(crate) rules: Vec<ListedRule>,
}

impl Listing {
    pub(super) fn of(offer: &Offer<'_>) -> Self {
        let rules = offer.rules().iter();
        let rules =
            rules.map(|rule| ListedRule { level: rule.level, policy: rule.policy.text().into() });
        let rules: Vec<_> = rules.collect();
        let digest = policy_digest(&format!("{} {rules:?}", offer.authority()));
        Self { publisher: offer.publisher(), authority: offer.authority(), digest, rules }
    }

    /// Reads the offer of the publisher on `link`, which is told nothing.
    pub(crate) fn fetch(link: &mut Link) -> Result<Self> {
        Self::fetch_in(link, &mut Conversation::new(Kind::Query))
    }

    /// The key of the device on `link`, which is left free to work ahead.
    pub(crate) fn key_of_device(link: &mut Link) -> Result<PublicKey> {
        let mut conversation = Conversation::new(Kind::Query);
        let listing = Self::fetch_in(link, &mut conversation)?;
        // No message is empty, so the device aborts the query instead of waiting for the rest.
        let _ = link.call(&mut conversation, &[]);
        Ok(listing.publisher)
    }

    fn fetch_in(link: &mut Link, conversation: &mut Conversation) -> Result<Self> {
        let mut querier = Querier::new(Reuse::Nothing, &mut random::rng());
        let mut hello = vec![0; MAX_MESSAGE_BYTES];
        let (connecting, length) = querier.connect(&mut hello)?;
        let mut welcome = link.call(conversation, &hello[..length])?;
        Ok(Self::of(&connecting.receive(&mut querier, &mut welcome)?))
    }

    /// Whether the choice of a rule tells more than that the key satisfies one policy.
    pub(super) fn has_several_policies(&self) -> bool {
        self.rules.windows(2).any(|pair| pair[0].policy != pair[1].policy)
    }
}

impl fmt::Display for Listing {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.rules.iter().try_for_each(|rule| write!(f, "\n  {rule}"))
    }
}
