//! One query, as the querier sees it from the choice of a rule on.

use zeroize::Zeroize;

use super::QuerierRef;
use super::inquiry::Next;
use super::turn::{Outcome, Query, Side, Turn};
use crate::crypto::abe::{AttributeKey, Binding, decapsulate};
use crate::crypto::channel::Channel;
use crate::crypto::hash::Secret;
use crate::error::{Error, Refusal};
use crate::geo::Position;
use crate::measure::{Phase, Timed};
use crate::protocol::answer::{Answer, Finding, Level};
use crate::protocol::messages::{
    Choose, Encapsulation, Outbox, Place, Prove, Received, Zone, gate_proof,
};
use crate::protocol::sides::querier::AnySide;

/// A query in progress at the querier.
pub(super) struct Asking {
    channel: Channel,
    query: Query,
    /// `None` once the querier has passed.
    gate: Option<AtGate>,
    side: AnySide,
}

/// A choice of rule or a proof is out.
struct AtGate {
    binding: Binding,
    /// The secret that was proved, if any.
    secret: Option<Secret>,
    /// A publisher gets one decapsulation out of a connection.
    decapsulated: bool,
}

impl Asking {
    pub(super) fn new(channel: Channel, query: Query, binding: Binding, side: AnySide) -> Self {
        let gate = Some(AtGate { binding, secret: None, decapsulated: false });
        Self { channel, query, gate, side }
    }

    /// Writes the choice of a rule, with a proof if its secret is known.
    pub(super) fn begin(
        &mut self,
        querier: &mut QuerierRef<'_>,
        output: &mut [u8],
    ) -> Result<usize, Error> {
        let Self { channel, query, gate: Some(gate), side } = self else {
            return Err(Error::Superseded);
        };
        gate.secret = querier.visit(&query.publisher).and_then(|known| known.secret(&gate.binding));
        gate.choose_or_prove(
            side.get(),
            &mut Turn { querier, query, outbox: Outbox { channel, output } },
        )
    }

    /// Takes the publisher's next message, and wipes it. After an answer or an error, the caller
    /// drops the query.
    #[inline(never)]
    pub(super) fn advance(
        &mut self,
        querier: &mut QuerierRef<'_>,
        key: &AttributeKey<'_>,
        input: &mut [u8],
        output: &mut [u8],
    ) -> Result<Next, Error> {
        let result = querier.timed(|querier| {
            if querier.state.generation != self.query.generation {
                return Err(Error::Superseded);
            }
            let length = self.open(input)?;
            let (Self { channel, query, gate, side }, message) = (self, Received(&input[..length]));
            let turn = &mut Turn { querier, query, outbox: Outbox { channel, output } };
            let outcome = match gate {
                _ if message.is::<Refusal>() => return Err(Error::Refused(message.whole()?)),
                Some(gate) => {
                    let (Encapsulation, body) = message.with_body()?;
                    gate.decapsulate(turn, key, body)?;
                    Outcome::Sent(gate.choose_or_prove(side.get(), turn)?)
                }
                None if turn.query.level == Level::Four => read_place(turn.query, message)?,
                None => side.get().step(turn, message)?,
            };
            let (level, precision_m) = (query.level, query.precision_m);
            Ok(match outcome {
                Outcome::Sent(length) => Next::Send(length),
                Outcome::Found(finding) => Next::Answered(Answer::new(level, finding, precision_m)),
            })
        });
        input.zeroize();
        result
    }

    /// Opens `input` and returns its length. The reply to a proof is sealed under the gated keys if
    /// the proof held, and as before if not, so the querier tries both.
    fn open(&mut self, input: &mut [u8]) -> Result<usize, Error> {
        if let Some(AtGate { secret: Some(secret), .. }) = &self.gate {
            let mut gated = self.channel.gated(secret);
            if let Ok(length) = gated.open(input) {
                (self.channel, self.gate) = (gated, None);
                return Ok(length);
            }
        }
        self.channel.open(input)
    }
}

/// The answer at level 4.
fn read_place(query: &mut Query, message: Received<'_>) -> Result<Outcome, Error> {
    let finding;
    (query.precision_m, finding) = if message.is::<Zone>() {
        let Zone { precision_m, name } = message.whole()?;
        (precision_m, Finding::Zone(name))
    } else {
        let Place { precision_m, position } = message.whole()?;
        (precision_m, Finding::Position(Position::from_bytes(position).ok_or(Error::Malformed)?))
    };
    Ok(Outcome::Found(finding))
}

impl AtGate {
    /// Writes a proof if the secret is known, and otherwise asks for the encapsulation.
    fn choose_or_prove(
        &self,
        side: &mut dyn Side,
        turn: &mut Turn<'_, '_>,
    ) -> Result<usize, Error> {
        let rule = turn.query.rule;
        let Some(secret) = &self.secret else {
            return turn.outbox.send(&mut turn.querier.state.watch, &Choose { rule });
        };
        let proof = gate_proof(secret, turn.outbox.channel, rule);
        side.prove(turn, &Prove { rule, proof })
    }

    #[inline(never)]
    fn decapsulate(
        &mut self,
        Turn { querier, query, .. }: &mut Turn<'_, '_>,
        key: &AttributeKey<'_>,
        encapsulation: &[u8],
    ) -> Result<(), Error> {
        if core::mem::replace(&mut self.decapsulated, true) {
            return Err(Error::Malformed);
        }
        querier.state.watch.enter(Phase::Abe);
        let tree = querier.state.tree.as_ref().ok_or(Error::Superseded)?;
        let fresh = &querier.state.ratchet.aside();
        let secret =
            self.secret.insert(decapsulate(key, tree, &self.binding, encapsulation, fresh)?);
        if let Some(known) = querier.visit(&query.publisher) {
            known.keep(&self.binding, secret);
        }
        Ok(())
    }
}
