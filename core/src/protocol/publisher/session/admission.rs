//! The gate, and the checks and the charge that follow it.

use rand_core::Rng;
use zeroize::Zeroizing;

use super::{Admitted, AtGate, Outcome, Stage, Stop, Turn, Visitor};
use crate::crypto::abe::encapsulation_bytes;
use crate::crypto::hash::{Secret, tags_match};
use crate::crypto::paillier::PublicKey;
use crate::error::{Error, Refusal};
use crate::measure::Phase;
use crate::protocol::answer::Level;
use crate::protocol::publisher::{Publisher, Surroundings};
use crate::protocol::rule::{Disclosure, Rule, Rules};
use crate::protocol::wire::{self, Modulus, Terms, ToQuerier};

impl AtGate {
    pub(super) fn step(
        self,
        turn: &mut Turn<'_>,
        rules: &Rules<'_>,
        surroundings: &mut dyn Surroundings,
        index: u8,
        claim: Option<([u8; 16], Option<Modulus<'_>>)>,
    ) -> Result<Outcome, Stop> {
        // A connection held open past midnight must not keep an expired key alive.
        if rules.digest() != self.rules
            || self.today.is_some_and(|day| surroundings.today() != Some(day))
        {
            return Err(Refusal::RulesChanged.into());
        }
        let rule = rules.as_slice().get(usize::from(index)).ok_or(Error::Malformed)?;
        turn.publisher.watch.enter(Phase::Abe);
        if let Some((proof, modulus)) = claim {
            let secret = self.secret(turn.publisher, rule)?;
            if tags_match(&proof, &wire::gate_proof(&secret, turn.channel, index)) {
                *turn.channel = turn.channel.gated(&secret);
                return admit(turn, rules, surroundings, index.into(), modulus);
            }
        }
        // A wrong proof at first may come from a cached secret that is out of date.
        if self.encapsulated.is_some() {
            return Err(Refusal::Gate.into());
        }
        let length = self.encapsulate(turn, rule)?;
        Ok(Outcome::Next(Stage::AtGate(Self { encapsulated: Some(index), ..self }), length))
    }

    #[inline(never)]
    fn secret(&self, publisher: &Publisher, rule: &Rule<'_>) -> Result<Secret, Refusal> {
        let Some(tree) = &rule.policy.expand(self.today) else { return Err(Refusal::NoDate) };
        Ok(publisher.gate.secret(&publisher.gate.binding(tree)))
    }

    #[inline(never)]
    fn encapsulate(&self, turn: &mut Turn<'_>, rule: &Rule<'_>) -> Result<usize, Stop> {
        let Some(tree) = &rule.policy.expand(self.today) else {
            return Err(Refusal::NoDate.into());
        };
        let fill = |publisher: &mut Publisher, body: &mut [u8]| publisher.gate.write(tree, body);
        Ok(turn.send_with_body(&ToQuerier::Encapsulation, encapsulation_bytes(tree), fill)?)
    }
}

/// What follows the gate: the checks that cost the querier nothing, the charge, and then the answer
/// or the terms.
#[inline(never)]
fn admit(
    turn: &mut Turn<'_>,
    rules: &Rules<'_>,
    surroundings: &mut dyn Surroundings,
    index: usize,
    modulus: Option<Modulus<'_>>,
) -> Result<Outcome, Stop> {
    let (rule, now_s) = (&rules.as_slice()[index], surroundings.now_s());
    let (level, precision_m) = (rule.level(), rule.precision_m());
    let querier = match (level, modulus) {
        (Level::Four, None) => None,
        (Level::Four, Some(_)) | (_, None) => return Err(Error::Malformed.into()),
        (_, Some(modulus)) => Some(screen(turn, rule, &modulus, now_s)?),
    };

    // The fix is looked at last, so that learning that there is one always costs an answer. The
    // charge comes before the nonce and has no refund, since a bad modulus passes a challenge with
    // probability up to 2⁻¹⁵.
    let publisher = &mut *turn.publisher;
    publisher.watch.enter(Phase::Channel);
    let account = publisher.spending.quote(rule, now_s)?;
    let report = publisher.reports.get(rules, index, now_s).ok_or(Refusal::NoFix)?;
    if let Some(account) = account {
        publisher.spending.charge(account, rules, now_s)?;
        surroundings.store(&publisher.spending).map_err(|_| Refusal::Storage)?;
    }
    let Some((querier, has_token)) = querier else {
        let place = match rule.disclosure {
            Disclosure::Zone(_) => ToQuerier::Zone { precision_m, name: report.zone.clone() },
            _ => ToQuerier::Position { precision_m, position: report.position.to_bytes() },
        };
        return Ok(Outcome::Answered(level, turn.send(&place)?));
    };

    let point = Zeroizing::new(report.point);
    let nonce = (!has_token).then(|| {
        let mut nonce = [0; 16];
        publisher.ratchet.rng().fill_bytes(&mut nonce);
        nonce
    });
    let radius = if let Disclosure::Within(radius) = rule.disclosure { Some(radius) } else { None };
    let sender_key = (level != Level::Three).then_some(publisher.sender.public);
    let deposit = querier.deposit.filter(|_| sender_key.is_some());
    let length =
        turn.send(&ToQuerier::Terms(Terms { precision_m, radius, nonce, sender_key, deposit }))?;
    let radius_squared = radius.map_or(0, |radius| radius.chord_squared());
    Ok(Outcome::Next(
        Stage::Admitted(Admitted { level, point, radius_squared, nonce, querier }),
        length,
    ))
}

/// Checks a modulus as far as that takes no challenge. Also returns whether it came with its token.
fn screen(
    turn: &mut Turn<'_>,
    rule: &Rule<'_>,
    modulus: &Modulus<'_>,
    now_s: u64,
) -> Result<(Visitor, bool), Refusal> {
    let publisher = &mut *turn.publisher;
    publisher.watch.enter(Phase::Paillier);
    let n: &[u8; 256] = modulus.n.try_into().map_err(|_| Refusal::Modulus)?;
    let token = Zeroizing::new(publisher.token(rule, n));
    let expected = wire::token_proof(&token, turn.channel);
    let has_token = modulus.token_proof.is_some_and(|proof| tags_match(&proof, &expected));
    let deposit = if has_token {
        publisher.regulars.find(n).and_then(|regular| regular.reserve_deposit(now_s))
    } else {
        PublicKey::from_bytes(n)
            .and_then(|key| key.check_small_factors())
            .map_err(|_| Refusal::Modulus)?;
        None
    };
    Ok((
        Visitor { modulus: *n, token, returning: modulus.returning, admitted_s: now_s, deposit },
        has_token,
    ))
}
