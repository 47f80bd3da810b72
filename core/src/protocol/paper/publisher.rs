//! The paper's publisher. It has no gate: it computes, and charges a budget, for anyone.

use heapless::Vec;
use rand_core::CryptoRng;
use zeroize::{Zeroize, Zeroizing};

use super::abe::{ciphertext_bytes, encrypt};
use super::arithmetic::{CIPHERTEXT_BYTES, Ciphertext, Evaluator};
use super::{AuthorityKey, MAX_LEAVES, Reply, Request, request_ciphertexts};
use crate::crypto::channel::{Channel, Identity};
use crate::crypto::hash::Ratchet;
use crate::date::Date;
use crate::error::{Error, Refusal, opaque_debug};
use crate::geo::Position;
use crate::measure::{Phase, Stopwatch, Timed};
use crate::policy::Tree;
use crate::protocol::answer::Level;
use crate::protocol::greeting::{self, Offer};
use crate::protocol::messages::MAX_MESSAGE_BYTES;
use crate::protocol::profile::Profile;
use crate::protocol::publisher::reports::Reports;
use crate::protocol::publisher::{Spending, Surroundings};
use crate::protocol::rule::{Disclosure, Rules};

// The reply's head and the channel's tag take under 32 bytes.
const _: () = assert!(2 * ciphertext_bytes(MAX_LEAVES, CIPHERTEXT_BYTES) + 32 <= MAX_MESSAGE_BYTES);

/// The side that has a position and rules about it. What it spends of a budget is not stored.
pub struct Publisher {
    identity: Identity,
    authority: AuthorityKey,
    ratchet: Ratchet,
    reports: Reports,
    spending: Spending,
    watch: Stopwatch,
}

/// A query whose offer is out.
pub struct Serving {
    channel: Channel,
    rules: [u8; 16],
    today: Option<Date>,
}
opaque_debug!(Publisher, Serving);

impl Timed for Publisher {
    fn watch(&mut self) -> &mut Stopwatch {
        &mut self.watch
    }
}

impl Publisher {
    /// A publisher with no fix yet.
    pub fn new(identity: &Identity, authority: &AuthorityKey, rng: &mut dyn CryptoRng) -> Self {
        Self {
            identity: identity.clone(),
            authority: authority.clone(),
            ratchet: Ratchet::new(rng),
            reports: Reports::new(),
            spending: Spending::default(),
            watch: Stopwatch::new(),
        }
    }

    /// As [`crate::Publisher::observe`].
    pub fn observe(&mut self, rules: &Rules<'_>, fix: Position, now_s: u64) {
        self.reports.observe(rules, fix, now_s);
    }

    /// The publisher's stopwatch.
    pub fn stopwatch(&mut self) -> &mut Stopwatch {
        &mut self.watch
    }

    /// As [`crate::Answering::respond`]. `serving` is the link's query, if one is under way.
    pub fn respond(
        &mut self,
        serving: &mut Option<Serving>,
        rules: &Rules<'_>,
        surroundings: &dyn Surroundings,
        first: bool,
        input: &mut [u8],
        output: &mut [u8],
    ) -> Result<usize, Error> {
        match serving.take() {
            _ if first => {
                let length;
                (*serving, length) = self.accept(rules, surroundings, input, output)?;
                Ok(length)
            }
            Some(serving) => serving.answer(self, rules, surroundings, input, output),
            None => Err(Error::Superseded),
        }
    }

    /// Takes a querier's first message, writes the reply into `output`, and returns its length.
    /// There is no [`Serving`] if the reply is a refusal.
    pub(super) fn accept(
        &mut self,
        rules: &Rules<'_>,
        surroundings: &dyn Surroundings,
        input: &mut [u8],
        output: &mut [u8],
    ) -> Result<(Option<Serving>, usize), Error> {
        let list = rules.as_slice();
        let today =
            surroundings.today().filter(|_| list.iter().any(|rule| rule.policy.needs_date()));
        self.timed(|this| {
            let offer = Offer {
                authority: this.authority.id(),
                today,
                rules: list.iter().map(|rule| (rule.level(), rule.policy.text())).collect(),
                extra: &[],
            };
            let rng = &mut this.ratchet.rng();
            let (channel, length) =
                greeting::welcome(Profile::Paper, &this.identity, &offer, rng, input, output)?;
            let serving = |channel| Serving { channel, rules: rules.digest(), today };
            Ok((channel.ok().map(serving), length))
        })
    }
}

impl Serving {
    /// Takes the request, writes the answer or a refusal into `output`, and returns its length.
    /// `input` is wiped.
    pub(super) fn answer(
        mut self,
        publisher: &mut Publisher,
        rules: &Rules<'_>,
        surroundings: &dyn Surroundings,
        input: &mut [u8],
        output: &mut [u8],
    ) -> Result<usize, Error> {
        let now_s = surroundings.now_s();
        let result = publisher.timed(|publisher| {
            let length = self.channel.open(input)?;
            match self.compute(publisher, rules, now_s, &input[..length], output) {
                Err(Error::Refused(refusal)) => self.channel.send(&Reply::Refused(refusal), output),
                other => other,
            }
        });
        input.zeroize();
        result
    }

    #[inline(never)]
    fn compute(
        &mut self,
        publisher: &mut Publisher,
        rules: &Rules<'_>,
        now_s: u64,
        request: &[u8],
        output: &mut [u8],
    ) -> Result<usize, Error> {
        if rules.digest() != self.rules {
            return Err(Error::Refused(Refusal::RulesChanged));
        }
        let (Request { rule: index, modulus }, body) =
            postcard::take_from_bytes(request).map_err(|_| Error::Malformed)?;
        let rule = rules.as_slice().get(usize::from(index)).ok_or(Error::Malformed)?;
        let level = rule.level();
        if body.len() != request_ciphertexts(level) * CIPHERTEXT_BYTES
            || modulus.is_some() == (level == Level::Four)
        {
            return Err(Error::Malformed);
        }

        let Publisher { authority, ratchet, reports, spending, watch, .. } = publisher;
        watch.enter(Phase::Abe);
        let tree = &rule.policy.expand(self.today).ok_or(Error::Refused(Refusal::NoDate))?;
        watch.enter(Phase::Paillier);
        let evaluator = modulus.map(|n| Evaluator::new(n.0)).transpose()?;
        let report = reports.get(rules, index.into(), now_s).ok_or(Refusal::NoFix);
        spending.charge(rule, rules, now_s, report.map(|_| ()), &mut |_| Ok(()))?;
        let report = report?;

        let (rng, precision_m) = (&mut ratchet.rng(), rule.precision_m());
        let mut nest = Nest { channel: &mut self.channel, authority, tree, watch, output };
        let Some((mut evaluator, (five, asked))) =
            evaluator.zip(body.as_chunks().0.split_first_chunk())
        else {
            return match rule.disclosure {
                Disclosure::Zone(_) => {
                    let mut name = Zeroizing::new([0; 64]);
                    postcard::to_slice(&report.zone, &mut *name).map_err(|_| Error::Malformed)?;
                    nest.send(&Reply::Zone { precision_m }, &[*name], rng)
                }
                _ => {
                    nest.send(&Reply::Position { precision_m }, &[report.position.to_bytes()], rng)
                }
            };
        };
        let radius =
            if let Disclosure::Within(radius) = rule.disclosure { Some(radius) } else { None };
        let inner: Vec<Ciphertext, 2> = if level == Level::Three {
            [evaluator.distance(five, report.point)].into()
        } else {
            let tau_squared = radius.map_or(0, |radius| radius.chord_squared());
            evaluator.comparison(five, report.point, asked.first(), tau_squared, rng).into()
        };
        nest.send(&Reply::Nested { precision_m, radius }, &inner, rng)
    }
}

/// Sends messages, each under a CP-ABE encryption of its own.
struct Nest<'a> {
    channel: &'a mut Channel,
    authority: &'a AuthorityKey,
    tree: &'a Tree,
    watch: &'a mut Stopwatch,
    output: &'a mut [u8],
}

impl Nest<'_> {
    fn send<const N: usize>(
        &mut self,
        reply: &Reply,
        messages: &[[u8; N]],
        rng: &mut dyn CryptoRng,
    ) -> Result<usize, Error> {
        self.watch.enter(Phase::Abe);
        let each = ciphertext_bytes(self.tree.leaves.len(), N);
        let fill = |body: &mut [u8]| {
            for (message, output) in messages.iter().zip(body.chunks_exact_mut(each)) {
                encrypt(self.authority, self.tree, message, rng, output);
            }
            self.watch.enter(Phase::Channel);
        };
        self.channel.send_with_body(reply, messages.len() * each, fill, self.output)
    }
}
