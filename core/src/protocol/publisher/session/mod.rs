//! One query, as the publisher sees it. Each stage is a type that its step consumes.

mod admission;
mod computation;

use zeroize::{Zeroize, Zeroizing};

use super::{Publisher, Surroundings};
use crate::crypto::channel::Channel;
use crate::crypto::compare::transfer::BatchId;
use crate::crypto::shares::Share;
use crate::date::Date;
use crate::error::{Error, Refusal, opaque_debug};
use crate::measure::{Phase, Timed};
use crate::protocol::answer::Level;
use crate::protocol::rule::Rules;
use crate::protocol::wire::{self, Offer, Profile, ToPublisher, ToQuerier};

/// A query in progress at the publisher.
pub struct Serving {
    channel: Channel,
    stage: Stage,
}
opaque_debug!(Serving);

/// Where a query stands once the message just written has been sent.
#[derive(Debug)]
#[expect(clippy::large_enum_variant, reason = "there is no allocator")]
pub enum Served {
    /// The querier's next message goes to [`Serving::step`].
    Continue(Serving),
    /// The message is the answer.
    Answered(Level),
    /// The message tells the querier why it gets none.
    Refused(Refusal),
}

enum Stage {
    AtGate(AtGate),
    Admitted(Admitted),
    Comparing(Comparing),
}

/// The offer is out.
struct AtGate {
    rules: [u8; 16],
    today: Option<Date>,
    /// The rule whose encapsulation has been sent. A querier gets one.
    encapsulated: Option<u8>,
}

/// The gate is passed and the budget charged.
struct Admitted {
    level: Level,
    point: Zeroizing<[u32; 3]>,
    radius_squared: u64,
    nonce: Option<[u8; 16]>,
    querier: Visitor,
}

/// The shares are made, at level 1 or 2.
struct Comparing {
    level: Level,
    share: Zeroizing<Share>,
    querier: Visitor,
}

struct Visitor {
    modulus: [u8; 256],
    token: Zeroizing<[u8; 16]>,
    returning: bool,
    admitted_s: u64,
    /// The deposit that the terms named.
    deposit: Option<BatchId>,
}

/// How a stage ends, with the length of the message that it wrote.
#[expect(clippy::large_enum_variant, reason = "there is no allocator")]
enum Outcome {
    Next(Stage, usize),
    Answered(Level, usize),
}

/// Why a stage stops. The querier is told of a refusal.
enum Stop {
    Refuse(Refusal),
    Fail(Error),
}

impl From<Refusal> for Stop {
    fn from(refusal: Refusal) -> Self {
        Self::Refuse(refusal)
    }
}

impl From<Error> for Stop {
    fn from(error: Error) -> Self {
        Self::Fail(error)
    }
}

/// What every stage works with.
struct Turn<'a> {
    publisher: &'a mut Publisher,
    channel: &'a mut Channel,
    output: &'a mut [u8],
}

impl Turn<'_> {
    fn send(&mut self, message: &ToQuerier<'_>) -> Result<usize, Error> {
        self.publisher.watch.enter(Phase::Channel);
        self.channel.send(message, self.output)
    }

    /// Sends `message` and a body that `fill` makes in place, in the current phase.
    fn send_with_body(
        &mut self,
        message: &ToQuerier<'_>,
        body_bytes: usize,
        fill: impl FnOnce(&mut Publisher, &mut [u8]),
    ) -> Result<usize, Error> {
        let fill = |body: &mut [u8]| {
            fill(self.publisher, body);
            self.publisher.watch.enter(Phase::Channel);
        };
        self.channel.send_with_body(message, body_bytes, fill, self.output)
    }
}

impl Publisher {
    /// Takes a querier's first message, writes the reply into `output`, and returns its length.
    pub fn accept(
        &mut self,
        rules: &Rules<'_>,
        surroundings: &dyn Surroundings,
        input: &mut [u8],
        output: &mut [u8],
    ) -> Result<(Served, usize), Error> {
        let list = rules.as_slice();
        let today =
            surroundings.today().filter(|_| list.iter().any(|rule| rule.policy.needs_date()));
        self.timed(|this| {
            let offer = Offer {
                authority: this.gate.authority.id(),
                today,
                rules: list.iter().map(|rule| (rule.level(), rule.policy.text())).collect(),
            };
            let rng = &mut this.ratchet.rng();
            let (channel, length) =
                wire::welcome(Profile::Hardened, &this.identity, &offer, rng, input, output)?;
            let stage = Stage::AtGate(AtGate { rules: rules.digest(), today, encapsulated: None });
            Ok((
                channel.map_or_else(Served::Refused, |channel| {
                    Served::Continue(Serving { channel, stage })
                }),
                length,
            ))
        })
    }
}

impl Serving {
    /// Takes the querier's next message, writes the reply into `output`, and returns its length.
    /// `input` is wiped.
    pub fn step(
        self,
        publisher: &mut Publisher,
        rules: &Rules<'_>,
        surroundings: &mut dyn Surroundings,
        input: &mut [u8],
        output: &mut [u8],
    ) -> Result<(Served, usize), Error> {
        let Self { mut channel, stage } = self;
        let result = publisher.timed(|publisher| {
            let message = channel.receive(input)?;
            let mut turn = Turn { publisher, channel: &mut channel, output };
            let outcome = match (stage, message) {
                (Stage::AtGate(stage), ToPublisher::Choose { rule }) => {
                    stage.step(&mut turn, rules, surroundings, rule, None)
                }
                (Stage::AtGate(stage), ToPublisher::Prove { rule, proof, modulus }) => {
                    stage.step(&mut turn, rules, surroundings, rule, Some((proof, modulus)))
                }
                (Stage::Admitted(stage), ToPublisher::Encrypted { root, ciphertext }) => {
                    stage.multiply(&mut turn, root.map(|root| root.0), ciphertext.0)
                }
                (Stage::Comparing(stage), ToPublisher::Choices { corrections, batch, deposit }) => {
                    stage.garble(&mut turn, corrections, batch.map(|b| b.0), deposit.map(|d| d.0))
                }
                _ => return Err(Error::Malformed),
            };
            match outcome {
                Ok(Outcome::Next(stage, length)) => {
                    Ok((Served::Continue(Self { channel, stage }), length))
                }
                Ok(Outcome::Answered(level, length)) => Ok((Served::Answered(level), length)),
                Err(Stop::Refuse(refusal)) => {
                    Ok((Served::Refused(refusal), turn.send(&ToQuerier::Refused(refusal))?))
                }
                Err(Stop::Fail(error)) => Err(error),
            }
        });
        input.zeroize();
        result
    }
}
