//! One query, as the querier sees it from the choice of a rule on. Each stage is a type that its
//! step consumes.

mod computation;

use zeroize::{Zeroize, Zeroizing};

use super::{Querier, Reuse};
use crate::crypto::abe::{AttributeKey, AuthorityId, Binding, decapsulate};
use crate::crypto::channel::{Channel, PublicKey};
use crate::crypto::compare::garble::evaluate;
use crate::crypto::compare::transfer::{BatchId, ReceiverKeys, SenderKey};
use crate::crypto::hash::Secret;
use crate::crypto::shares::{Share, challenge, pack};
use crate::error::{Error, opaque_debug};
use crate::geo::{Point, Position};
use crate::measure::{Phase, Timed};
use crate::protocol::answer::{Answer, Distance, Finding, Level, Question};

use crate::protocol::wire::{self, Bytes, Modulus, Terms, ToPublisher, ToQuerier};

/// A query in progress at the querier.
pub struct Asking {
    query: Query,
    stage: Stage,
}
opaque_debug!(Asking);

/// Where a query stands after a step.
#[derive(Debug)]
#[expect(clippy::large_enum_variant, reason = "there is no allocator")]
pub enum Asked {
    /// Send this many bytes of the output, and give the reply to [`Asking::step`].
    Continue(Asking, usize),
    /// The query is over. Send nothing more, so that the publisher sees no reaction to the answer.
    Answered(Answer),
}

/// What lasts through all stages.
struct Query {
    channel: Channel,
    generation: u64,
    publisher: PublicKey,
    rule: u8,
    level: Level,
    question: Question,
    precision_m: u32,
}

enum Stage {
    AtGate(AtGate),
    Encrypted(Encrypted),
    Comparing(Comparing),
}

/// A choice of rule or a proof is out.
struct AtGate {
    binding: Binding,
    /// The secret that was proved, if any.
    secret: Option<Secret>,
    /// A publisher gets one decapsulation out of a connection.
    decapsulated: bool,
}

/// The encrypted position is out. At levels 1 and 2 it holds what the comparison needs.
struct Encrypted(Option<Comparison>);

struct Comparison {
    radius: Zeroizing<Distance>,
    sender: SenderKey,
    deposit: Option<BatchId>,
}

/// The choices for the oblivious transfers are out.
struct Comparing {
    radius: Zeroizing<Distance>,
    share: Zeroizing<Share>,
    keys: ReceiverKeys,
}

#[expect(clippy::large_enum_variant, reason = "there is no allocator")]
enum Outcome {
    Next(Stage, usize),
    Found(Finding),
}

impl Asking {
    /// Writes the choice of a rule, with a proof if its secret is known.
    pub(super) fn begin(
        querier: &mut Querier,
        channel: Channel,
        publisher: PublicKey,
        authority: AuthorityId,
        (rule, level): (u8, Level),
        question: &Question,
        output: &mut [u8],
    ) -> Result<(Self, usize), Error> {
        let binding =
            Binding::new(querier.tree.as_ref().ok_or(Error::Superseded)?, &publisher, authority);
        let secret = querier.peers.visit(&publisher).recollection.secret(&binding);
        let (generation, question) = (querier.generation, question.clone());
        let mut query =
            Query { channel, generation, publisher, rule, level, question, precision_m: 0 };
        let length = match &secret {
            Some(secret) => query.prove(querier, secret, output)?,
            None => query.send(querier, &ToPublisher::Choose { rule }, output)?,
        };
        let stage = Stage::AtGate(AtGate { binding, secret, decapsulated: false });
        Ok((Self { query, stage }, length))
    }

    /// Takes the publisher's next message. `input` is wiped.
    pub fn step(
        self,
        querier: &mut Querier,
        key: &AttributeKey<'_>,
        input: &mut [u8],
        output: &mut [u8],
    ) -> Result<Asked, Error> {
        let Self { mut query, stage } = self;
        let result = querier.timed(|querier| {
            if querier.generation != query.generation {
                return Err(Error::Superseded);
            }
            let (length, admitted) = query.open(&stage, input)?;
            let (message, body) =
                postcard::take_from_bytes(&input[..length]).map_err(|_| Error::Malformed)?;
            let outcome = match (stage, message, admitted, body) {
                (_, ToQuerier::Refused(refusal), _, []) => return Err(Error::Refused(refusal)),
                (Stage::AtGate(stage), ToQuerier::Encapsulation, false, body) => {
                    stage.decapsulate(&mut query, querier, key, body, output)?
                }
                (Stage::AtGate(_), message, true, []) => {
                    query.pass_gate(querier, message, output)?
                }
                (
                    Stage::Encrypted(stage),
                    ToQuerier::Product { ciphertext, token, share },
                    _,
                    [],
                ) => {
                    if let Some(token) = token {
                        querier
                            .peers
                            .visit(&query.publisher)
                            .recollection
                            .keep_token(query.rule, token);
                    }
                    stage.decrypt(&mut query, querier, ciphertext.0, share, output)?
                }
                (Stage::Comparing(stage), ToQuerier::Garbled, _, body) => {
                    querier.watch.enter(Phase::Comparison);
                    let garbled = body.try_into().map_err(|_| Error::Malformed)?;
                    let ordering =
                        evaluate(*stage.share, &stage.keys, query.channel.transcript(), garbled);
                    Outcome::Found(Finding::Comparison { ordering, radius: *stage.radius })
                }
                _ => return Err(Error::Malformed),
            };
            Ok(match outcome {
                Outcome::Next(stage, length) => Asked::Continue(Self { query, stage }, length),
                Outcome::Found(finding) => Asked::Answered(Answer {
                    level: query.level,
                    finding,
                    precision_m: query.precision_m,
                }),
            })
        });
        input.zeroize();
        result
    }
}

impl Query {
    fn send(
        &mut self,
        querier: &mut Querier,
        message: &ToPublisher<'_>,
        output: &mut [u8],
    ) -> Result<usize, Error> {
        querier.watch.enter(Phase::Channel);
        self.channel.send(message, output)
    }

    /// Opens `input` and returns its length, and whether it has just come through the gate. The
    /// reply to a proof is sealed under the gated keys if the proof held, and as before if not.
    fn open(&mut self, stage: &Stage, input: &mut [u8]) -> Result<(usize, bool), Error> {
        if let Stage::AtGate(AtGate { secret: Some(secret), .. }) = stage {
            let mut gated = self.channel.gated(secret);
            if let Ok(length) = gated.open(input) {
                self.channel = gated;
                return Ok((length, true));
            }
        }
        Ok((self.channel.open(input)?, false))
    }

    fn prove(
        &mut self,
        querier: &mut Querier,
        secret: &[u8; 32],
        output: &mut [u8],
    ) -> Result<usize, Error> {
        let n = querier
            .paillier
            .as_ref()
            .filter(|_| self.level != Level::Four)
            .map(|key| key.0.modulus());
        let token = querier.peers.visit(&self.publisher).recollection.token(self.rule);
        let modulus = n.as_ref().map(|n| Modulus {
            n,
            token_proof: token.map(|token| wire::token_proof(token, &self.channel)),
            returning: querier.reuse != Reuse::Nothing,
        });
        let proof = wire::gate_proof(secret, &self.channel, self.rule);
        self.send(querier, &ToPublisher::Prove { rule: self.rule, proof, modulus }, output)
    }

    fn pass_gate(
        &mut self,
        querier: &mut Querier,
        message: ToQuerier<'_>,
        output: &mut [u8],
    ) -> Result<Outcome, Error> {
        let (precision_m, outcome) = match (self.level, message) {
            (Level::Four, ToQuerier::Position { precision_m, position }) => {
                let position = Position::from_bytes(position).ok_or(Error::Malformed)?;
                (precision_m, Outcome::Found(Finding::Position(position)))
            }
            (Level::Four, ToQuerier::Zone { precision_m, name }) => {
                (precision_m, Outcome::Found(Finding::Zone(name)))
            }
            (_, ToQuerier::Terms(terms)) => {
                (terms.precision_m, self.encrypt(querier, &terms, output)?)
            }
            _ => return Err(Error::Malformed),
        };
        self.precision_m = precision_m;
        Ok(outcome)
    }

    #[inline(never)]
    fn encrypt(
        &mut self,
        querier: &mut Querier,
        terms: &Terms,
        output: &mut [u8],
    ) -> Result<Outcome, Error> {
        let comparison = match (self.level, terms.radius, self.question.radius, &terms.sender_key) {
            (Level::One, Some(radius), _, Some(sender))
            | (Level::Two, None, Some(radius), Some(sender)) => {
                let sender = SenderKey::from_bytes(sender).ok_or(Error::Malformed)?;
                Some(Comparison { radius: Zeroizing::new(radius), sender, deposit: terms.deposit })
            }
            (Level::Three, None, _, None) => None,
            _ => return Err(Error::Malformed),
        };
        querier.watch.enter(Phase::Paillier);
        let key = &querier.paillier.as_ref().ok_or(Error::NoPaillierKey)?.0;
        let root = terms.nonce.map(|nonce| {
            key.nth_root(&challenge(&key.modulus(), self.channel.transcript(), &nonce))
        });
        let noise = querier.noise.take().unwrap_or_else(|| key.noise(&mut querier.ratchet.rng()));
        let ciphertext = key.encrypt(&pack(&self.point()?), noise);
        let message = ToPublisher::Encrypted {
            root: root.as_ref().map(Bytes),
            ciphertext: Bytes(&ciphertext),
        };
        Ok(Outcome::Next(
            Stage::Encrypted(Encrypted(comparison)),
            self.send(querier, &message, output)?,
        ))
    }

    fn point(&self) -> Result<Point, Error> {
        self.question.point.map(Point).ok_or(Error::NoPosition)
    }
}

impl AtGate {
    #[inline(never)]
    fn decapsulate(
        self,
        query: &mut Query,
        querier: &mut Querier,
        key: &AttributeKey<'_>,
        encapsulation: &[u8],
        output: &mut [u8],
    ) -> Result<Outcome, Error> {
        if self.decapsulated {
            return Err(Error::Malformed);
        }
        querier.watch.enter(Phase::Abe);
        let tree = querier.tree.as_ref().ok_or(Error::Superseded)?;
        let secret = decapsulate(key, tree, &self.binding, encapsulation)?;
        querier.peers.visit(&query.publisher).recollection.keep(&self.binding, &secret);
        let length = query.prove(querier, &secret, output)?;
        let stage = Self { binding: self.binding, secret: Some(secret), decapsulated: true };
        Ok(Outcome::Next(Stage::AtGate(stage), length))
    }
}
