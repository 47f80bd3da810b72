//! The querier's side of a lean query.

use zeroize::Zeroizing;

use super::messages::{Corrections, Garbled, Products};
use crate::crypto::lean::{Evaluator, Receiver};
use crate::crypto::shares::Share;
use crate::error::Error;
use crate::measure::Phase;
use crate::protocol::answer::{Distance, Finding, Level};
use crate::protocol::messages::{Prove, Received};
use crate::protocol::querier::QuerierRef;
use crate::protocol::querier::turn::{Outcome, Side, Turn};

/// One query, from the offer on.
#[expect(clippy::large_enum_variant, reason = "there is no allocator")]
pub(crate) enum Stage {
    /// The publisher's key for the transfers.
    Offered([u8; 32]),
    /// The points are made once, so that a second `Prove` repeats them.
    Requested(Receiver),
    /// The corrections are out, for this radius and share.
    Corrected(Zeroizing<(Distance, Share)>, Evaluator),
}

impl Stage {
    /// `extra` is what follows the offer.
    pub(crate) fn new(extra: &[u8]) -> Option<Self> {
        extra.try_into().ok().map(Self::Offered)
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
        if let Self::Offered(sender) = self
            && query.level != Level::Four
        {
            let (compares, rng) = (query.level != Level::Three, &mut state.ratchet.rng());
            let receiver = Receiver::new(sender, &query.point()?, compares, rng);
            *self = Self::Requested(receiver.ok_or(Error::Malformed)?);
        }
        let points = match self {
            Self::Offered(_) => &[],
            Self::Requested(receiver) => receiver.points(),
            Self::Corrected(..) => return Err(Error::Malformed),
        };
        let fill = &mut |body: &mut [u8]| body.copy_from_slice(points);
        outbox.send_with_body(&mut state.watch, prove, points.len(), fill)
    }

    #[inline(never)]
    fn step(&mut self, turn: &mut Turn<'_, '_>, message: Received<'_>) -> Result<Outcome, Error> {
        let Turn { querier: QuerierRef { state, .. }, query, outbox } = turn;
        let transcript = outbox.channel.transcript();
        state.watch.enter(Phase::Comparison);
        let receiver = match self {
            Self::Offered(_) => return Err(Error::Malformed),
            Self::Requested(receiver) => receiver,
            Self::Corrected(compared, evaluator) => {
                let ((Garbled, body), (radius, share)) = (message.with_body()?, **compared);
                let garbled = body.try_into().map_err(|_| Error::Malformed)?;
                let ordering = evaluator.evaluate(transcript, share, garbled);
                return Ok(Outcome::Found(Finding::Comparison { ordering, radius }));
            }
        };

        let (Products { precision_m, radius }, body) = message.with_body()?;
        let (tables, opened) = body.split_first_chunk().ok_or(Error::Malformed)?;
        query.precision_m = precision_m;
        let mut evaluator = Evaluator::default();
        let whole = receiver.share(transcript, tables, &mut evaluator).bits();
        let share = Share::new(whole.wrapping_sub(query.own_radius_squared()));
        match (query.radius(radius)?, opened.try_into()) {
            (None, Ok(theirs)) => Ok(Outcome::distance(share, theirs)),
            (Some(radius), _) if opened.is_empty() => {
                let corrections = Corrections(receiver.corrections(share).to_bytes());
                *self = Self::Corrected(Zeroizing::new((radius, share)), evaluator);
                outbox.send(&mut state.watch, &corrections).map(Outcome::Sent)
            }
            _ => Err(Error::Malformed),
        }
    }
}
