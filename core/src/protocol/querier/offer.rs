//! The start of a query: connecting, and choosing among the publisher's rules.

use heapless::Vec;

use super::session::Asking;
use super::{Querier, Reuse};
use crate::crypto::abe::{AttributeKey, AuthorityId};
use crate::crypto::channel::{Channel, Handshake, PublicKey};
use crate::date::Date;
use crate::error::{Error, Refusal, opaque_debug};
use crate::measure::{Phase, Timed};
use crate::policy::{Policy, Tree};
use crate::protocol::answer::{Level, Question};
use crate::protocol::rule::Rules;
use crate::protocol::wire::{self, Profile};

/// A querier that has said hello.
pub struct Connecting(Handshake);
opaque_debug!(Connecting, Offer<'_>);

/// A rule as anyone may read it.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct OfferedRule<'m> {
    /// How much it discloses.
    pub level: Level,
    /// Whom it admits. This is the publisher's text: escape it before showing it.
    pub policy: Policy<'m>,
}

/// A publisher's key and rules. Nothing about the querier has been sent yet.
///
/// Before [`Offer::ask`], check the key and the rule's policy against those used before: the
/// publisher learns that the querier satisfies the policy, and could probe by changing it.
pub struct Offer<'m> {
    channel: Channel,
    publisher: PublicKey,
    authority: AuthorityId,
    today: Option<Date>,
    rules: Vec<OfferedRule<'m>, { Rules::MAX_RULES }>,
}

impl Querier {
    /// Begins a query: writes the first message into `output` and returns its length.
    pub fn connect(&mut self, output: &mut [u8]) -> Result<(Connecting, usize), Error> {
        self.timed(|this| {
            let (handshake, length) =
                wire::hello(Profile::Hardened, &mut this.ratchet.rng(), output)?;
            Ok((Connecting(handshake), length))
        })
    }
}

impl Connecting {
    /// Takes the publisher's first message.
    pub fn receive<'m>(
        self,
        querier: &mut Querier,
        input: &'m mut [u8],
    ) -> Result<Offer<'m>, Error> {
        querier.timed(|_| {
            let (channel, publisher, offer) = wire::read_welcome(self.0, input)?;
            let today = offer.today;
            let rules = offer.rules.iter().map(|&(level, text)| {
                Ok(OfferedRule {
                    level,
                    policy: Policy::parse(text).map_err(|_| Error::Malformed)?,
                })
            });
            let rules = rules.collect::<Result<_, Error>>()?;
            Ok(Offer { channel, publisher, authority: offer.authority, today, rules })
        })
    }
}

impl<'m> Offer<'m> {
    /// The key that the publisher has proved it holds.
    pub fn publisher(&self) -> PublicKey {
        self.publisher
    }

    /// The authority whose keys the publisher accepts.
    pub fn authority(&self) -> AuthorityId {
        self.authority
    }

    /// The rules. An honest publisher lists the most telling first.
    pub fn rules(&self) -> &[OfferedRule<'m>] {
        &self.rules
    }

    /// The index of the first rule that `wanted` accepts and that `key` satisfies.
    pub fn choose(
        &self,
        querier: &mut Querier,
        key: &AttributeKey<'_>,
        question: &Question,
        mut wanted: impl FnMut(&OfferedRule<'m>) -> bool,
    ) -> Result<usize, Error> {
        querier.timed(|querier| {
            querier.watch.enter(Phase::Abe);
            let mut error = if key.authority() == self.authority {
                Error::NotAdmitted
            } else {
                Error::OtherAuthority
            };
            for (index, rule) in self.rules.iter().enumerate().filter(|(_, rule)| wanted(rule)) {
                match self.admit(rule, key, question, &mut None) {
                    Ok(()) => return Ok(index),
                    Err(Error::NotAdmitted) => (),
                    Err(other) => error = other,
                }
            }
            Err(error)
        })
    }

    /// Expands the rule's policy into `tree` and checks the key against it.
    #[inline(never)]
    fn admit(
        &self,
        rule: &OfferedRule<'_>,
        key: &AttributeKey<'_>,
        question: &Question,
        tree: &mut Option<Tree>,
    ) -> Result<(), Error> {
        if key.authority() != self.authority {
            return Err(Error::OtherAuthority);
        }
        if rule.policy.needs_date() {
            let ours = question.today.ok_or(Error::NoOwnDate)?;
            if self.today.is_some_and(|theirs| theirs.days().abs_diff(ours.days()) > 1) {
                return Err(Error::WrongDate);
            }
        }
        *tree = rule.policy.expand(self.today);
        let tree = tree.as_ref().ok_or(Error::Refused(Refusal::NoDate))?;
        if key.satisfies(tree) { Ok(()) } else { Err(Error::NotAdmitted) }
    }

    /// Asks under the rule at `index`: writes the next message into `output` and returns its length.
    pub fn ask(
        self,
        querier: &mut Querier,
        key: &AttributeKey<'_>,
        index: usize,
        question: &Question,
        output: &mut [u8],
    ) -> Result<(Asking, usize), Error> {
        querier.timed(|querier| {
            let rule = *self.rules.get(index).ok_or(Error::NotAdmitted)?;
            querier.generation += 1;
            if querier.reuse == Reuse::Nothing {
                querier.peers.clear();
            }
            querier.watch.enter(Phase::Abe);
            self.admit(&rule, key, question, &mut querier.tree)?;
            match rule.level {
                Level::Four => (),
                _ if question.point.is_none() => return Err(Error::NoPosition),
                Level::Two if question.radius.is_none() => return Err(Error::NoRadius),
                _ if querier.paillier.is_none() => return Err(Error::NoPaillierKey),
                _ => (),
            }
            let chosen = (index as u8, rule.level);
            Asking::begin(
                querier,
                self.channel,
                self.publisher,
                self.authority,
                chosen,
                question,
                output,
            )
        })
    }
}
