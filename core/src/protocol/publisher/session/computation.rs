//! Levels 1 to 3 behind the gate: the shares, and their comparison.

use zeroize::Zeroizing;

use super::{Admitted, Comparing, Outcome, Stage, Stop, Turn};
use crate::crypto::compare::garble::{GARBLED_BYTES, garble};
use crate::crypto::compare::transfer::Points;
use crate::crypto::paillier::PublicKey;
use crate::crypto::shares::{Share, challenge};
use crate::error::Refusal;
use crate::geo::Point;
use crate::measure::Phase;
use crate::protocol::answer::Level;
use crate::protocol::publisher::Publisher;
use crate::protocol::wire::{Bytes, ToQuerier};

impl Admitted {
    #[inline(never)]
    pub(super) fn multiply(
        self,
        turn: &mut Turn<'_>,
        root: Option<&[u8; 256]>,
        ciphertext: &[u8; 512],
    ) -> Result<Outcome, Stop> {
        let Self { level, querier, .. } = self;
        let (publisher, n) = (&mut *turn.publisher, &querier.modulus);
        publisher.watch.enter(Phase::Paillier);
        let key = PublicKey::from_bytes(n).map_err(|_| Refusal::Modulus)?;
        if let Some(nonce) = &self.nonce {
            let challenge = challenge(n, turn.channel.transcript(), nonce);
            if !root.is_some_and(|root| key.is_nth_root(&challenge, root)) {
                return Err(Refusal::Root.into());
            }
        }
        if !key.is_unit_vartime(ciphertext) {
            return Err(Refusal::Ciphertext.into());
        }
        if querier.returning {
            publisher.regulars.visit(n, querier.admitted_s);
        }

        let rng = &mut publisher.ratchet.rng();
        let prepared = publisher.regulars.find(n).and_then(|regular| regular.take_noise());
        let mask = key.random_plaintext(rng);
        let product = key.reply(ciphertext, *self.point, &mask, prepared, rng);
        let share =
            Zeroizing::new(Share::of_publisher(&Point(*self.point), &mask, self.radius_squared));

        let token = self.nonce.map(|_| *querier.token);
        let opened = (level == Level::Three).then(|| share.to_bytes());
        let length =
            turn.send(&ToQuerier::Product { ciphertext: Bytes(&product), token, share: opened })?;
        Ok(match level {
            Level::Three => Outcome::Answered(level, length),
            _ => Outcome::Next(Stage::Comparing(Comparing { level, share, querier }), length),
        })
    }
}

impl Comparing {
    #[inline(never)]
    pub(super) fn garble(
        self,
        turn: &mut Turn<'_>,
        corrections: [u8; 7],
        batch: Option<&Points>,
        deposit: Option<&Points>,
    ) -> Result<Outcome, Stop> {
        let Publisher { watch, sender, regulars, ratchet, .. } = &mut *turn.publisher;
        watch.enter(Phase::Comparison);
        let mut regular = regulars.find(&self.querier.modulus);
        let fresh = batch.map(|points| sender.keys(points));
        let keys = match &fresh {
            Some(keys) => keys.as_ref(),
            None => regular
                .as_mut()
                .zip(self.querier.deposit)
                .and_then(|(regular, id)| regular.keys(id, sender)),
        };
        let keys = keys.ok_or(Refusal::Transfer)?;

        let transcript = *turn.channel.transcript();
        let fill = |body: &mut [u8]| {
            if let Ok(body) = body.try_into() {
                garble(
                    *self.share,
                    keys,
                    Share::from_bytes(corrections),
                    &transcript,
                    &mut ratchet.rng(),
                    body,
                );
            }
            watch.enter(Phase::Channel);
        };
        let length =
            turn.channel.send_with_body(&ToQuerier::Garbled, GARBLED_BYTES, fill, turn.output)?;
        match (regular, deposit) {
            (Some(regular), Some(points)) => regular.deposit(points),
            (Some(regular), None) => regular.drop_deposit(),
            (None, _) => (),
        }
        Ok(Outcome::Answered(self.level, length))
    }
}
