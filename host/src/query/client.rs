//! Asking publishers under the protection of pins.

use std::sync::Mutex;
use std::thread;

use anyhow::{Context, Result, anyhow};
use plqp_core::{
    Answer, Error, Offer, OfferedRule, PaillierKey, PublicKey, Querier, Question, Recollection,
    Reuse,
};
use plqp_firmware::control::policy_digest;

use super::{Address, Inputs, Route, listed};
use crate::files::{Home, KeyFile, Pins, QuerierCache};
use crate::input::printable;
use crate::query::peer;
use crate::{clock, random};

/// The most publishers asked at one time.
const MAX_AT_ONCE: usize = 64;

/// A publisher to ask.
#[derive(Clone, Debug)]
pub struct Target {
    /// Where it is.
    pub address: Address,
    /// The rate of its serial port.
    pub baud: Option<u32>,
    /// The key that it must have, whatever is pinned.
    pub expected: Option<PublicKey>,
}

/// Which policies may be used with a publisher that has a pinned one.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Consent {
    /// The pinned ones.
    Pinned,
    /// Also the one with this digest.
    Also([u8; 16]),
    /// Any.
    Any,
}

/// Only a rule with this policy admits the key, and it is not pinned.
#[derive(Clone, Debug, thiserror::Error)]
#[error(
    "the policy `{}` is new, and using it tells the publisher that your key satisfies it; to \
     allow that, add --accept-policy",
    printable(.0)
)]
pub struct NewPolicy(pub String);

/// An answer, and where it came from.
pub struct Reply {
    /// What was learned.
    pub answer: Answer,
    /// The publisher's key.
    pub publisher: PublicKey,
    /// The rule's policy. It is the publisher's text.
    pub policy: String,
}

type Recalled = Option<(PublicKey, Recollection)>;

/// A querier on this computer.
pub struct Client {
    /// Where its pins are.
    pub home: Home,
    /// Its attribute key.
    pub key: KeyFile,
    /// With `None`, each query has a new Paillier key and no cache.
    pub cache: Option<QuerierCache>,
    /// What it asks.
    pub inputs: Inputs,
    /// How it connects.
    pub route: Route,
}

impl Client {
    /// Asks all `targets` at once, and gives their results in the same order.
    pub fn ask_all(&self, targets: &[Target], consent: Consent) -> Vec<Result<Reply>> {
        let mut outcomes: Vec<_> =
            targets.iter().map(|_| (Err(anyhow!("not asked")), None)).collect();
        let queue = Mutex::new(targets.iter().zip(&mut outcomes));
        let next = || queue.lock().ok()?.next();
        let work = || {
            while let Some((target, (result, recalled))) = next() {
                *result = self.exchange(target, consent, recalled);
            }
        };
        thread::scope(|scope| {
            // If the system grants fewer threads, the others do the work.
            for _ in 1..targets.len().min(MAX_AT_ONCE) {
                let _ = thread::Builder::new().spawn_scoped(scope, work);
            }
            work();
        });
        let (results, recalled): (Vec<_>, Vec<Recalled>) = outcomes.into_iter().unzip();
        let recalled: Vec<_> = recalled.into_iter().flatten().collect();
        // An answer has been paid for, so a cache that cannot be written must not lose it.
        if let Some(Err(error)) = self.cache.as_ref().map(|cache| cache.keep(&recalled)) {
            eprintln!("warning: {error}");
        }
        results
    }

    /// Asks one publisher.
    pub fn ask(&self, target: &Target, consent: Consent) -> Result<Reply> {
        self.ask_all(std::slice::from_ref(target), consent).remove(0)
    }

    fn querier(&self) -> Result<Box<Querier>> {
        if let Some(cache) = &self.cache {
            return Ok(Box::new(cache.querier()?));
        }
        let mut querier = Box::new(Querier::new(Reuse::Nothing, &mut random::rng()));
        if self.inputs.needs_paillier() {
            querier.set_paillier_key(PaillierKey::generate(&mut random::rng()));
        }
        Ok(querier)
    }

    fn exchange(
        &self,
        target: &Target,
        consent: Consent,
        recalled: &mut Recalled,
    ) -> Result<Reply> {
        let (mut querier, question) = (self.querier()?, self.inputs.question());
        let mut link = self.route.connect(&target.address, target.baud)?;
        let mut chosen = None;
        let answer =
            peer::ask(&mut link, &mut querier, &self.key.key(), &question, |offer, querier| {
                let index = self.choose(target, consent, offer, querier, &question)?;
                let publisher = offer.publisher();
                if let Some(kept) =
                    self.cache.as_ref().and_then(|kept| kept.recollection(&publisher))
                {
                    querier.recall(kept);
                }
                chosen = Some((publisher, offer.rules()[index].policy.text().to_owned()));
                Ok(index)
            });
        *recalled =
            chosen.as_ref().and_then(|(key, _)| Some((*key, querier.recollection(key)?.clone())));
        let answer = answer?;
        let (publisher, policy) = chosen.context("no rule was chosen")?;
        Ok(Reply { answer, publisher, policy })
    }

    /// Whether the key satisfies a policy that lacks consent never changes what is sent: otherwise a
    /// publisher could test for an attribute by offering a rule for it, and watching who hangs up.
    fn choose(
        &self,
        target: &Target,
        consent: Consent,
        offer: &Offer<'_>,
        querier: &mut Querier,
        question: &Question,
    ) -> Result<usize> {
        let (pins, address) = (Pins(&self.home), target.address.to_string());
        let pinned = pins.check(&address, offer.publisher(), target.expected)?.policies;
        let digest = |rule: &OfferedRule| policy_digest(rule.policy.text());
        let allowed = |rule: &OfferedRule| {
            pinned.is_empty()
                || pinned.contains(&digest(rule))
                || [Consent::Any, Consent::Also(digest(rule))].contains(&consent)
        };
        let possible = |rule: &OfferedRule| self.inputs.lacks(rule.level).is_none();
        let mut first = |filter: &dyn Fn(&OfferedRule) -> bool| {
            let wanted = |rule: &OfferedRule| self.inputs.wants(rule.level) && filter(rule);
            offer.choose(querier, &self.key.key(), question, wanted)
        };
        let rules = offer.rules();
        match first(&|rule| possible(rule) && allowed(rule)) {
            Ok(index) => {
                let rule = &rules[index];
                if !pinned.contains(&digest(rule)) {
                    pins.accept(&address, digest(rule))?;
                    eprintln!("Pinned a policy of {address}: {}", printable(rule.policy.text()));
                }
                Ok(index)
            }
            Err(error) => Err(match (first(&possible), first(&|_| true)) {
                (Ok(index), _) => anyhow!(NewPolicy(rules[index].policy.text().into())),
                (_, Ok(index)) => {
                    self.inputs.lacks(rules[index].level).map_or(error.into(), Into::into)
                }
                (_, Err(error)) => self.explain(error, offer),
            }),
        }
    }

    fn explain(&self, error: Error, offer: &Offer<'_>) -> anyhow::Error {
        let detail = match error {
            Error::OtherAuthority => {
                format!(
                    "the key's is {}, the publisher's {}",
                    self.key.key().authority(),
                    offer.authority()
                )
            }
            Error::NotAdmitted => {
                let level = self.inputs.level.map(|level| format!(" at level {}", level.number()));
                let expired = self.key.expires.filter(|last| *last < clock::today());
                let expired = expired.map(|last| format!(", and it expired after {last}"));
                let rules = offer
                    .rules()
                    .iter()
                    .map(|rule| format!("\n  {}", listed(rule.level, rule.policy.text())));
                format!(
                    "its attributes are `{}`{}; none fits a rule{} among:{}",
                    printable(&self.key.attributes),
                    expired.unwrap_or_default(),
                    level.unwrap_or_default(),
                    rules.collect::<String>()
                )
            }
            _ => return error.into(),
        };
        anyhow!(detail).context(error)
    }
}
