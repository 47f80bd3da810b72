//! The publisher's side of a hardened query: the checks of the modulus, the product, and the garbling.

use rand_core::Rng;
use zeroize::Zeroizing;

use super::messages::{Choices, Encrypted, Garbled, Modulus, Product, Terms, token_proof};
use super::returning::ReturningQuerier;
use crate::crypto::channel::Identity;
use crate::crypto::compare::garble::{GARBLED_BYTES, garble};
use crate::crypto::compare::transfer::BatchId;
use crate::crypto::hash::{hash, tags_match};
use crate::crypto::paillier::PublicKey;
use crate::crypto::shares::{Share, challenge};
use crate::error::{Error, Refusal};
use crate::geo::Point;
use crate::measure::Phase;
use crate::protocol::answer::{Distance, Level};
use crate::protocol::messages::{Bytes, Received};
use crate::protocol::publisher::turn::{Grant, Sent, Side, Turn, Visit};
use crate::protocol::rule::Rule;

/// One query, from the gate on.
#[derive(Default)]
pub(crate) struct Stage {
    querier: Option<Visitor>,
    awaited: Awaited,
}

/// The querier's next message.
#[derive(Default)]
enum Awaited {
    #[default]
    Nothing,
    Encrypted {
        grant: Grant,
        nonce: Option<[u8; 16]>,
    },
    Choices {
        level: Level,
        share: Zeroizing<Share>,
    },
}

/// A querier whose modulus has passed the checks that take no challenge.
struct Visitor {
    modulus: [u8; 256],
    token: Zeroizing<[u8; 16]>,
    has_token: bool,
    returning: bool,
    admitted_s: u64,
    /// The deposit that the publisher holds for it.
    deposit: Option<BatchId>,
}

/// What a querier shows so that its modulus is not challenged again. It holds for one rule and
/// budget only: a bad modulus could otherwise try its luck under a rule that costs nothing.
fn token(identity: &Identity, rule: &Rule<'_>, modulus: &[u8; 256]) -> Zeroizing<[u8; 16]> {
    let budget = rule.budget.map_or([0; 2], |budget| [budget.answers, budget.period_s.get()]);
    let (key, budget) = (identity.derive("token key"), budget.map(u32::to_le_bytes));
    Zeroizing::new(hash("token", &[&*key, &rule.id(), budget.as_flattened(), modulus]))
}

impl Side for Stage {
    fn extra(&self) -> &[u8] {
        &[]
    }

    fn screen(&mut self, visit: Visit<'_, '_>, body: &[u8]) -> Result<(), Error> {
        let Visit { publisher, watch, channel, rule, now_s } = visit;
        let modulus = match (rule.level(), postcard::take_from_bytes::<Option<Modulus>>(body)) {
            (Level::Four, Ok((None, []))) => return Ok(()),
            (Level::One | Level::Two | Level::Three, Ok((Some(modulus), []))) => modulus,
            _ => return Err(Error::Malformed),
        };
        watch.enter(Phase::Paillier);
        let n: &[u8; 256] = modulus.n.try_into().map_err(|_| Refusal::Modulus)?;
        let token = token(&publisher.state.identity, rule, n);
        let expected = token_proof(&token, channel);
        let has_token = modulus.token_proof.is_some_and(|proof| tags_match(&proof, &expected));
        let deposit = if has_token {
            ReturningQuerier::find(publisher.returning, n).and_then(|known| known.reserve(now_s))
        } else {
            let key = PublicKey::from_bytes(n);
            key.and_then(|key| key.check_small_factors()).map_err(|_| Refusal::Modulus)?;
            None
        };
        let (returning, admitted_s) = (modulus.returning, now_s);
        self.querier =
            Some(Visitor { modulus: *n, token, has_token, returning, admitted_s, deposit });
        Ok(())
    }

    /// The nonce comes after the charge, since a bad modulus passes a challenge with probability up
    /// to 2⁻¹⁵.
    fn begin(&mut self, turn: &mut Turn<'_, '_>, grant: Grant, _: &[u8]) -> Result<Sent, Error> {
        let querier = self.querier.as_ref().ok_or(Error::Malformed)?;
        let (nonce, sender_key) = turn.access.with(|publisher, _| {
            let nonce = (!querier.has_token).then(|| {
                let mut nonce = [0; 16];
                publisher.state.ratchet.rng().fill_bytes(&mut nonce);
                nonce
            });
            let sender_key = publisher.state.preparations.sender.public;
            (nonce, (grant.level != Level::Three).then_some(sender_key))
        })?;
        let Grant { precision_m, radius, .. } = grant;
        let deposit = querier.deposit.filter(|_| sender_key.is_some());
        self.awaited = Awaited::Encrypted { grant, nonce };
        let terms = Terms { precision_m, radius, nonce, sender_key, deposit };
        turn.outbox.send(&mut turn.access.watch, &terms).map(Sent::More)
    }

    fn step(&mut self, turn: &mut Turn<'_, '_>, message: Received<'_>) -> Result<Sent, Error> {
        let querier = self.querier.as_ref().ok_or(Error::Malformed)?;
        match core::mem::take(&mut self.awaited) {
            Awaited::Nothing => Err(Error::Malformed),
            Awaited::Encrypted { grant, nonce } => {
                let (share, length) = querier.multiply(turn, &grant, nonce, &message.whole()?)?;
                if grant.level == Level::Three {
                    return Ok(Sent::Answer(grant.level, length));
                }
                self.awaited = Awaited::Choices { level: grant.level, share };
                Ok(Sent::More(length))
            }
            Awaited::Choices { level, share } => {
                Ok(Sent::Answer(level, querier.garble(turn, *share, &message.whole()?)?))
            }
        }
    }
}

impl Visitor {
    /// Sends the masked product. Returns the publisher's share and the message's length.
    #[inline(never)]
    fn multiply(
        &self,
        turn: &mut Turn<'_, '_>,
        grant: &Grant,
        nonce: Option<[u8; 16]>,
        Encrypted { root, ciphertext }: &Encrypted<'_>,
    ) -> Result<(Zeroizing<Share>, usize), Error> {
        let n = &self.modulus;
        turn.access.watch.enter(Phase::Paillier);
        let key = PublicKey::from_bytes(n).map_err(|_| Refusal::Modulus)?;
        if let Some(nonce) = &nonce {
            let challenge = challenge(n, turn.outbox.channel.transcript(), nonce);
            if !root.is_some_and(|root| key.is_nth_root(&challenge, root.0)) {
                return Err(Refusal::Root.into());
            }
        }
        if !key.is_unit_vartime(ciphertext.0) {
            return Err(Refusal::Ciphertext.into());
        }

        let (mut rng, prepared) = turn.access.with(|publisher, _| {
            if self.returning {
                publisher.state.preparations.visit(publisher.returning, n, self.admitted_s);
            }
            let known = ReturningQuerier::find(publisher.returning, n);
            (publisher.state.ratchet.rng(), known.and_then(ReturningQuerier::take_noise))
        })?;
        let rng = &mut rng;
        let mask = key.random_plaintext(rng);
        let product = key.reply(ciphertext.0, *grant.point, &mask, prepared, rng);
        let radius_squared = grant.radius.map_or(0, Distance::chord_squared);
        let share =
            Zeroizing::new(Share::of_publisher(&Point(*grant.point), &mask, radius_squared));

        let message = Product {
            ciphertext: Bytes(&product),
            token: nonce.map(|_| *self.token),
            share: (grant.level == Level::Three).then(|| share.to_bytes()),
        };
        Ok((share, turn.outbox.send(&mut turn.access.watch, &message)?))
    }

    #[inline(never)]
    fn garble(
        &self,
        Turn { access, outbox }: &mut Turn<'_, '_>,
        share: Share,
        Choices { corrections, batch, deposit }: &Choices<'_>,
    ) -> Result<usize, Error> {
        access.with(|publisher, watch| {
            watch.enter(Phase::Comparison);
            let (sender, ratchet) =
                (&publisher.state.preparations.sender, &mut publisher.state.ratchet);
            let mut known = ReturningQuerier::find(publisher.returning, &self.modulus);
            let fresh = batch.map(|points| sender.keys(points.0));
            let keys = match &fresh {
                Some(keys) => keys.as_ref(),
                None => {
                    known.as_mut().zip(self.deposit).and_then(|(held, id)| held.keys(id, sender))
                }
            };
            let keys = keys.ok_or(Refusal::Transfer)?;

            let (transcript, corrections) =
                (*outbox.channel.transcript(), Share::from_bytes(*corrections));
            let length = outbox.send_with_body(watch, &Garbled, GARBLED_BYTES, &mut |body| {
                if let Ok(body) = body.try_into() {
                    garble(share, keys, corrections, &transcript, &mut ratchet.rng(), body);
                }
            })?;
            if let Some(known) = known {
                known.set_deposit(deposit.map(|points| points.0));
            }
            Ok(length)
        })?
    }
}
