//! The querier's side of a lean query.

use zeroize::Zeroizing;

use super::messages::{Corrections, Garbled, Products};
use crate::crypto::lean::Receiver;
use crate::crypto::shares::Share;
use crate::error::Error;
use crate::measure::Phase;
use crate::protocol::answer::{Distance, Finding, Level};
use crate::protocol::messages::{Prove, Received};
use crate::protocol::querier::QuerierRef;
use crate::protocol::querier::turn::{Outcome, Side, Turn};

/// One query, from the offer on.
pub(crate) struct Stage {
    /// The publisher's key for the transfers.
    sender: [u8; 32],
    /// Made once, so that a second `Prove` repeats the same points.
    receiver: Option<Receiver>,
    /// The radius and the share, once the corrections are out.
    comparison: Option<Zeroizing<(Distance, Share)>>,
}

impl Stage {
    /// `extra` is what follows the offer.
    pub(crate) fn new(extra: &[u8]) -> Option<Self> {
        Some(Self { sender: extra.try_into().ok()?, receiver: None, comparison: None })
    }
}

impl Side for Stage {
    fn check(&self, _: &QuerierRef<'_>) -> Result<(), Error> {
        Ok(())
    }

    #[inline(never)]
    fn prove(&mut self, turn: &mut Turn<'_, '_>, prove: &Prove) -> Result<usize, Error> {
        let Turn { querier: QuerierRef { state, .. }, query, outbox } = turn;
        state.watch.enter(Phase::Comparison);
        if self.receiver.is_none() && query.level != Level::Four {
            let (compares, rng) = (query.level != Level::Three, &mut state.ratchet.rng());
            self.receiver = Receiver::new(&self.sender, &query.point()?, compares, rng);
            self.receiver.as_ref().ok_or(Error::Malformed)?;
        }
        let points = self.receiver.as_ref().map_or(&[][..], Receiver::points);
        let fill = &mut |body: &mut [u8]| body.copy_from_slice(points);
        outbox.send_with_body(&mut state.watch, prove, points.len(), fill)
    }

    #[inline(never)]
    fn step(&mut self, turn: &mut Turn<'_, '_>, message: Received<'_>) -> Result<Outcome, Error> {
        let Turn { querier: QuerierRef { state, .. }, query, outbox } = turn;
        let receiver = self.receiver.as_ref().ok_or(Error::Malformed)?;
        let transcript = outbox.channel.transcript();
        state.watch.enter(Phase::Comparison);
        if let Some(&(radius, share)) = self.comparison.as_deref() {
            let (Garbled, body) = message.with_body()?;
            let garbled = body.try_into().map_err(|_| Error::Malformed)?;
            let ordering = receiver.evaluate(transcript, share, garbled);
            return Ok(Outcome::Found(Finding::Comparison { ordering, radius }));
        }

        let (Products { precision_m, radius }, body) = message.with_body()?;
        let (tables, opened) = body.split_first_chunk().ok_or(Error::Malformed)?;
        query.precision_m = precision_m;
        let whole = receiver.share(transcript, tables).bits();
        let share = Share::new(whole.wrapping_sub(query.own_radius_squared()));
        match (query.radius(radius)?, opened.try_into()) {
            (None, Ok(theirs)) => Ok(Outcome::distance(share, theirs)),
            (Some(radius), _) if opened.is_empty() => {
                self.comparison = Some(Zeroizing::new((radius, share)));
                let corrections = Corrections(receiver.corrections(share).to_bytes());
                outbox.send(&mut state.watch, &corrections).map(Outcome::Sent)
            }
            _ => Err(Error::Malformed),
        }
    }
}
