//! The audit's own publisher, and the queries that can be put to it.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use anyhow::{Context, Result, bail};
use num_bigint::BigUint;
use plqp_core::Profile;
use plqp_core::hazmat::paillier::SecretKey;
use plqp_core::hazmat::{Point, cheating_question};
use plqp_core::{
    Attribute, AttributeKey, Authority, Date, Distance, Error, Finding, Identity, Level, NotStored,
    PaillierKey, Policy, Position, Publisher, Querier, Question, Refusal, Reuse, Rule, Rules,
    Spending, Surroundings, paper,
};
use plqp_peer::link::Responder;
use plqp_peer::query::peer;
use plqp_peer::random;

use super::outcome::{Query, Stop};
use super::{by_hand, direct};
use crate::paper_peer;

/// Takes the place of a rule's policy, since the audit asks what an admitted querier learns.
const ATTRIBUTE: &str = "auditor";

/// A throwaway authority and the querier's keys.
pub struct Keys {
    pub(super) profile: Profile,
    key: Vec<u8>,
    of_profile: ProfileKeys,
}

enum ProfileKeys {
    /// The hardened profile has a Paillier key for honest queries, and one for crafted ones.
    Gated(Box<(Authority, Option<(PaillierKey, SecretKey)>)>),
    Paper(Box<(paper::Authority, paper::PaillierKey)>),
}

impl Keys {
    /// New keys for `profile`.
    pub fn generate(profile: Profile) -> Result<Self> {
        let (rng, attributes) = (&mut random::rng(), [Attribute::parse(ATTRIBUTE)?]);
        Ok(match profile {
            Profile::Paper => {
                paper_peer::warn();
                let (authority, buffer) = (paper::Authority::generate(rng), &mut [0; _]);
                let key = authority.issue(&attributes, rng, buffer)?.as_bytes().to_vec();
                let keys = (authority, paper::PaillierKey::generate(rng));
                Self { profile, key, of_profile: ProfileKeys::Paper(keys.into()) }
            }
            _ => {
                let (authority, buffer) = (Authority::generate(rng), &mut [0; _]);
                let key = authority.issue(&attributes, rng, buffer)?.as_bytes().to_vec();
                let paillier = (profile == Profile::Hardened)
                    .then(|| (PaillierKey::generate(rng), SecretKey::generate(rng)));
                Self { profile, key, of_profile: ProfileKeys::Gated((authority, paillier).into()) }
            }
        })
    }
}

/// A clock that moves only when the querier waits for a budget, and no storage.
#[derive(Clone, Default)]
struct Clock(Arc<AtomicU64>);

impl Surroundings for Clock {
    fn now_s(&self) -> u64 {
        self.0.load(Relaxed)
    }

    fn today(&self) -> Option<Date> {
        None
    }

    fn store(&mut self, _: &Spending) -> Result<(), NotStored> {
        Ok(())
    }
}

enum Sides<'k> {
    Gated(peer::LocalPublisher, Box<Querier>, Option<&'k SecretKey>),
    Paper(Box<paper_peer::LocalPublisher>, Box<paper::Querier>),
}

/// What a querier holds after its Paillier decryptions.
pub struct Decrypted {
    /// One number for each ciphertext of the reply.
    pub numbers: Vec<BigUint>,
    /// The publisher's share, at level 3 of the hardened profile.
    pub share: Option<u64>,
}

/// A publisher with one rule, and a querier whom it admits. A query that the budget refuses waits
/// for the next period.
pub struct StandIn<'k> {
    sides: Sides<'k>,
    pub(super) profile: Profile,
    key: &'k [u8],
    level: Level,
    at: Position,
    clock: Clock,
    queries: Vec<Query>,
    stop: Option<Stop>,
}

impl<'k> StandIn<'k> {
    /// A publisher `at` one place, with a full budget.
    pub fn new(keys: &'k Keys, mut rule: Rule<'_>, at: Position) -> Result<Self> {
        let (rng, clock, mut rules) = (&mut random::rng(), Clock::default(), Rules::new());
        rule.policy = Policy::parse(ATTRIBUTE)?;
        rules.add(rule)?;
        let zones_bytes = match rule.disclosure {
            plqp_core::Disclosure::Zone(zones) => zones.as_bytes().len(),
            _ => 0,
        };
        let mut stored = vec![0; zones_bytes + 128];
        let (stored, identity) = (rules.to_bytes(&mut stored)?, Identity::generate(rng));
        let sides = match &keys.of_profile {
            ProfileKeys::Gated(keys) => {
                let publisher = Publisher::new(&identity, keys.0.key(), Spending::default(), rng);
                let mut querier = Box::new(Querier::new(Reuse::Stored, rng));
                if let Some((paillier, _)) = &keys.1 {
                    querier.set_paillier_key(PaillierKey::from_bytes(&*paillier.to_bytes())?);
                }
                Sides::Gated(
                    peer::LocalPublisher::new(publisher, stored, clock.clone())?,
                    querier,
                    keys.1.as_ref().map(|paillier| &paillier.1),
                )
            }
            ProfileKeys::Paper(keys) => {
                let publisher = paper::Publisher::new(&identity, keys.0.key(), rng);
                let mut querier = Box::new(paper::Querier::new(rng));
                querier.set_paillier_key(paper::PaillierKey::from_bytes(&*keys.1.to_bytes())?);
                Sides::Paper(
                    paper_peer::LocalPublisher::new(publisher, stored, clock.clone())?.into(),
                    querier,
                )
            }
        };
        let (key, level) = (&*keys.key, rule.level());
        Ok(Self {
            sides,
            profile: keys.profile,
            key,
            level,
            at,
            clock,
            queries: Vec::new(),
            stop: None,
        })
    }

    /// Whether the budget allows no answer at all.
    pub(super) fn is_shut(&self) -> bool {
        self.stop.is_some_and(|stop| stop.waited_s.is_none())
    }

    pub(super) fn record(self) -> (Vec<Query>, Option<Stop>) {
        (self.queries, self.stop)
    }

    /// An honest query, but for the place that it claims.
    pub fn ask(&mut self, from: Position, radius: Option<Distance>) -> Result<Finding> {
        let question = radius.into_iter().fold(Question::new().at(from), Question::within);
        Ok(self.ask_and_look(Some(from), &question)?.0)
    }

    /// A query from any `point`, with `shift` taken off the querier's share. `from` is for the
    /// record alone.
    pub(super) fn cheat(
        &mut self,
        from: Option<Position>,
        point: Point,
        shift: u64,
    ) -> Result<Finding> {
        Ok(self.ask_and_look(from, &cheating_question(point, shift))?.0)
    }

    /// The answer, with what the paper profile decrypts on the way.
    fn ask_and_look(
        &mut self,
        from: Option<Position>,
        question: &Question,
    ) -> Result<(Finding, Vec<BigUint>)> {
        let (key, level, profile) = (self.key, self.level, self.profile);
        let (finding, numbers) = self.patiently(|sides| match sides {
            Sides::Gated(local, querier, _) => {
                let key = &AttributeKey::from_bytes(key)?;
                let answer =
                    direct::link_to(local).ask(querier, key, question, profile, |_, _| Ok(0))?;
                Ok((answer.finding, Vec::new()))
            }
            Sides::Paper(local, querier) => {
                let key = paper::AttributeKey::from_bytes(key)?;
                let opened = paper_peer::ask(
                    calls(&mut **local),
                    querier,
                    &key,
                    level,
                    |offer, querier, output| offer.ask(querier, question, output),
                )?;
                Ok((opened.answer.finding.clone(), numbers(&opened, level)))
            }
        })?;
        let from = from.filter(|_| level != Level::Four);
        self.queries.push(Query { from, finding: Some(finding.clone()) });
        Ok((finding, numbers))
    }

    /// An honest request, and what its reply decrypts to. With it comes the radius, if it was told.
    pub(super) fn look(&mut self, from: Position) -> Result<(Vec<BigUint>, Option<Distance>)> {
        if self.profile == Profile::Hardened {
            let coordinates = Point::from(from).0.map(u64::from);
            return Ok((self.craft(Some(from), &[pack(coordinates)])?.numbers, None));
        }
        let question = Question::new().at(from).within(Distance::from_chord_squared(0));
        match self.ask_and_look(Some(from), &question)? {
            (Finding::Comparison { radius, .. }, numbers) => Ok((numbers, Some(radius))),
            (_, numbers) => Ok((numbers, None)),
        }
    }

    /// A request that encrypts `plaintexts`: one in the hardened profile, and five in the paper's.
    /// `from` is for the record alone.
    pub fn craft(&mut self, from: Option<Position>, plaintexts: &[BigUint]) -> Result<Decrypted> {
        let (key, level) = (self.key, self.level);
        let decrypted = self.patiently(|sides| match sides {
            Sides::Gated(local, _, paillier) => {
                let [plaintext] = plaintexts else { bail!("a request has one ciphertext") };
                let (number, share) = by_hand::multiply(
                    calls(&mut local.visit()),
                    &AttributeKey::from_bytes(key)?,
                    paillier.context("the lean profile has no ciphertexts")?,
                    &padded(plaintext)?,
                )?;
                let share =
                    share.map(|bytes| bytes.iter().rfold(0, |sum, &b| sum << 8 | u64::from(b)));
                Ok(Decrypted { numbers: vec![BigUint::from_bytes_be(&number)], share })
            }
            Sides::Paper(local, querier) => {
                let plaintexts = plaintexts.iter().map(padded).collect::<Result<Vec<_>>>()?;
                let key = paper::AttributeKey::from_bytes(key)?;
                let opened = paper_peer::ask(
                    calls(&mut **local),
                    querier,
                    &key,
                    level,
                    |offer, querier, output| offer.ask_with(querier, &plaintexts, output),
                )?;
                Ok(Decrypted { numbers: numbers(&opened, level), share: None })
            }
        })?;
        self.queries.push(Query { from, finding: None });
        Ok(decrypted)
    }

    fn patiently<T>(&mut self, query: impl Fn(&mut Sides<'_>) -> Result<T>) -> Result<T> {
        let at = self.at;
        let mut attempt = || {
            match &mut self.sides {
                Sides::Gated(local, ..) => local.observe(at),
                Sides::Paper(local, _) => local.observe(at),
            }
            query(&mut self.sides)
        };
        let wait_s = |result: &Result<T>| match result.as_ref().err()?.downcast_ref()? {
            Error::Refused(Refusal::BudgetSpent { retry_after_s }) => Some(*retry_after_s),
            _ => None,
        };
        let first = attempt();
        let Some(seconds) = wait_s(&first) else { return first };
        self.clock.0.fetch_add(seconds.into(), Relaxed);
        let second = attempt();
        let after_queries = self.stop.map_or(self.queries.len(), |stop| stop.after_queries);
        let waited_s = wait_s(&second).is_none().then(|| self.clock.now_s());
        self.stop = Some(Stop { after_queries, waited_s });
        second
    }
}

/// y₁ + y₂W + y₃W², as the hardened profile encrypts a position.
pub(super) fn pack(y: [u64; 3]) -> BigUint {
    y.iter().rfold(BigUint::ZERO, |packed, &slot| (packed << 128) + slot)
}

fn padded<const N: usize>(number: &BigUint) -> Result<[u8; N]> {
    let (bytes, mut padded) = (number.to_bytes_be(), [0; N]);
    let start = N.checked_sub(bytes.len()).context("the plaintext is wider than the modulus")?;
    padded[start..].copy_from_slice(&bytes);
    Ok(padded)
}

fn numbers(opened: &paper::Opened, level: Level) -> Vec<BigUint> {
    let count = if level < Level::Three { 2 } else { 1 };
    opened.plaintexts[..count].iter().map(|bytes| BigUint::from_bytes_be(bytes)).collect()
}

/// The messages of one query, handed straight to `publisher`.
fn calls(publisher: &mut dyn Responder) -> impl FnMut(&[u8]) -> Result<Vec<u8>> {
    let mut first = true;
    move |message| Ok(publisher.respond(std::mem::take(&mut first), &mut message.to_vec())?)
}
