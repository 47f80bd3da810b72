//! The querier's side of a hardened query: its encrypted position, its share, and the transfers.

use zeroize::Zeroizing;

use super::messages::{Choices, Encrypted, Garbled, Modulus, Product, Terms, token_proof};
use super::prepared::{Transfers, fill};
use crate::crypto::compare::garble::evaluate;
use crate::crypto::compare::transfer::{BatchId, ReceiverKeys, SenderKey};
use crate::crypto::shares::{Share, challenge, pack};
use crate::error::Error;
use crate::measure::Phase;
use crate::protocol::answer::{Distance, Finding, Level};
use crate::protocol::messages::{Bytes, Message, Prove, Received};
use crate::protocol::querier::turn::{Outcome, Side, Turn};
use crate::protocol::querier::{QuerierRef, Reuse};
use crate::wipe::Slot;

/// The publisher's next message.
#[derive(Default)]
#[expect(clippy::large_enum_variant, reason = "there is no allocator")]
pub(crate) enum Stage {
    #[default]
    Terms,
    /// At levels 1 and 2 it holds what the comparison needs.
    Product(Option<Comparison>),
    Garbled {
        radius: Zeroizing<Distance>,
        share: Zeroizing<Share>,
        keys: ReceiverKeys,
    },
}

pub(crate) struct Comparison {
    radius: Zeroizing<Distance>,
    sender: [u8; 32],
    deposit: Option<BatchId>,
}

impl Side for Stage {
    fn check(&self, querier: &QuerierRef<'_>) -> Result<(), Error> {
        querier.state.keys.paillier.as_ref().map(|_| ()).ok_or(Error::NoPaillierKey)
    }

    fn prove(&mut self, turn: &mut Turn<'_, '_>, prove: &Prove) -> Result<usize, Error> {
        let Turn { querier, query, outbox } = turn;
        let key = querier.state.keys.paillier.as_ref().filter(|_| query.level != Level::Four);
        let (n, returning) =
            (key.map(|key| key.0.modulus()), querier.state.reuse != Reuse::Nothing);
        let token = querier.visit(&query.publisher).and_then(|known| known.token(query.rule));
        let token_proof = token.map(|token| token_proof(token, outbox.channel));
        let modulus = n.as_ref().map(|n| Modulus { n, token_proof, returning });
        querier.state.watch.enter(Phase::Channel);
        outbox.channel.send(&(Prove::NUMBER, prove, modulus), outbox.output)
    }

    fn step(&mut self, turn: &mut Turn<'_, '_>, message: Received<'_>) -> Result<Outcome, Error> {
        match self {
            Self::Terms => self.encrypt(turn, &message.whole()?),
            Self::Product(comparison) => {
                let product: Product<'_> = message.whole()?;
                let share = decrypt(turn, &product)?;
                match (comparison.take(), product.share) {
                    (Some(comparison), None) => self.choose(turn, comparison, share),
                    (None, Some(theirs)) => Ok(Outcome::distance(*share, theirs)),
                    _ => Err(Error::Malformed),
                }
            }
            Self::Garbled { radius, share, keys } => {
                turn.querier.state.watch.enter(Phase::Comparison);
                let (Garbled, body) = message.with_body()?;
                let garbled = body.try_into().map_err(|_| Error::Malformed)?;
                let ordering = evaluate(**share, keys, turn.outbox.channel.transcript(), garbled);
                Ok(Outcome::Found(Finding::Comparison { ordering, radius: **radius }))
            }
        }
    }
}

impl Stage {
    #[inline(never)]
    fn encrypt(&mut self, turn: &mut Turn<'_, '_>, terms: &Terms) -> Result<Outcome, Error> {
        let Turn { querier: QuerierRef { state, .. }, query, outbox } = turn;
        query.precision_m = terms.precision_m;
        *self = Self::Product(match (query.radius(terms.radius)?, terms.sender_key) {
            (Some(radius), Some(sender)) if SenderKey::from_bytes(&sender).is_some() => {
                Some(Comparison { radius: Zeroizing::new(radius), sender, deposit: terms.deposit })
            }
            (None, None) => None,
            _ => return Err(Error::Malformed),
        });
        state.watch.enter(Phase::Paillier);
        let key = &state.keys.paillier.as_ref().ok_or(Error::NoPaillierKey)?.0;
        let transcript = outbox.channel.transcript();
        let root =
            terms.nonce.map(|nonce| key.nth_root(&challenge(&key.modulus(), transcript, &nonce)));
        let noise = state.keys.noise.take().unwrap_or_else(|| key.noise(&mut state.ratchet.rng()));
        let ciphertext = key.encrypt(&pack(&query.point()?), noise);
        let message = Encrypted { root: root.as_ref().map(Bytes), ciphertext: Bytes(&ciphertext) };
        outbox.send(&mut state.watch, &message).map(Outcome::Sent)
    }

    #[inline(never)]
    fn choose(
        &mut self,
        Turn { querier, query, outbox }: &mut Turn<'_, '_>,
        Comparison { radius, sender, deposit }: Comparison,
        share: Zeroizing<Share>,
    ) -> Result<Outcome, Error> {
        querier.state.watch.enter(Phase::Comparison);
        let sender = SenderKey::from_bytes(&sender).ok_or(Error::Malformed)?;
        let (rng, reuse) = (&mut querier.state.ratchet.rng(), querier.state.reuse);
        let place = querier.place_of(&query.publisher);
        let mut transfers =
            place.map(|place| Transfers::with(sender, &mut querier.known[place].transfers));

        let mut batch = Slot::EMPTY;
        let is_held = transfers.as_mut().is_some_and(|kept| kept.withdraw(deposit, &mut batch));
        if !is_held {
            fill(&mut batch, transfers.as_mut().map(|kept| &mut kept.next), &sender, rng);
        }
        let deposit = transfers.filter(|_| reuse == Reuse::Everything).and_then(|kept| {
            fill(&mut kept.deposited, Some(&mut kept.next), &sender, rng);
            kept.deposited.get()
        });

        let batch = batch.take().ok_or(Error::Malformed)?;
        let points = batch.points;
        let (corrections, keys) = batch.choose(&sender, *share);
        *self = Self::Garbled { radius, share, keys };
        let message = Choices {
            corrections: corrections.to_bytes(),
            batch: (!is_held).then_some(Bytes(&points)),
            deposit: deposit.map(|batch| Bytes(&batch.points)),
        };
        outbox.send(&mut querier.state.watch, &message).map(Outcome::Sent)
    }
}

/// The querier's share.
#[inline(never)]
fn decrypt(
    Turn { querier, query, .. }: &mut Turn<'_, '_>,
    product: &Product<'_>,
) -> Result<Zeroizing<Share>, Error> {
    if let Some((token, known)) = product.token.zip(querier.visit(&query.publisher)) {
        known.keep_token(query.rule, token);
    }
    querier.state.watch.enter(Phase::Paillier);
    let key = &querier.state.keys.paillier.as_ref().ok_or(Error::NoPaillierKey)?.0;
    let decrypted = key.decrypt(product.ciphertext.0);
    Ok(Zeroizing::new(Share::of_querier(&query.point()?, &decrypted, query.own_radius_squared())))
}
