//! The publisher's side of a lean query.

use rand_core::CryptoRng;
use zeroize::Zeroizing;

use super::messages::{Corrections, Garbled, Products};
use crate::crypto::lean::{
    COMPARISON_POINT_BYTES, GARBLED_BYTES, PRODUCT_BYTES, PRODUCT_POINT_BYTES, Sender, point_bytes,
};
use crate::crypto::shares::Share;
use crate::error::{Error, Refusal};
use crate::geo::Point;
use crate::measure::Phase;
use crate::protocol::answer::{Distance, Level};
use crate::protocol::messages::Received;
use crate::protocol::publisher::turn::{Grant, Sent, Side, Turn, Visit};
use crate::wipe::Slot;

/// One query, from the welcome on.
pub(crate) struct Stage {
    /// It serves one set of points, so the step that ends the answer takes it.
    sender: Slot<Sender>,
    comparison: Option<Comparison>,
}

/// What waits for the querier's corrections.
struct Comparison {
    level: Level,
    share: Zeroizing<Share>,
    points: [u8; COMPARISON_POINT_BYTES],
}

impl Stage {
    pub(crate) fn new(rng: &mut impl CryptoRng) -> Self {
        let mut sender = Slot::EMPTY;
        sender.put(Sender::new(rng));
        Self { sender, comparison: None }
    }
}

impl Side for Stage {
    fn extra(&self) -> &[u8] {
        self.sender.get().map_or(&[], |sender| &sender.public)
    }

    fn screen(&mut self, visit: Visit<'_, '_>, points: &[u8]) -> Result<(), Error> {
        visit.watch.enter(Phase::Comparison);
        match visit.rule.level() {
            Level::Four if points.is_empty() => Ok(()),
            level @ (Level::One | Level::Two | Level::Three)
                if points.len() == point_bytes(level != Level::Three) && Sender::check(points) =>
            {
                Ok(())
            }
            _ => Err(Refusal::Transfer.into()),
        }
    }

    #[inline(never)]
    fn begin(
        &mut self,
        turn: &mut Turn<'_, '_>,
        grant: Grant,
        points: &[u8],
    ) -> Result<Sent, Error> {
        let Grant { level, precision_m, radius, point } = grant;
        let sender = self.sender.get().ok_or(Error::Malformed)?;
        let first = points.first_chunk::<PRODUCT_POINT_BYTES>().ok_or(Error::Malformed)?;
        let (transcript, mut share) = (*turn.outbox.channel.transcript(), Zeroizing::default());
        let fill = &mut |body: &mut [u8]| {
            let Some((tables, opened)) = body.split_first_chunk_mut() else { return };
            let whole = sender.products(&transcript, first, &Point(*point), tables).bits();
            *share = Share::new(whole.wrapping_sub(radius.map_or(0, Distance::chord_squared)));
            opened.iter_mut().zip(share.to_bytes()).for_each(|(to, from)| *to = from);
        };
        let (watch, message) = (&mut turn.access.watch, &Products { precision_m, radius });
        watch.enter(Phase::Comparison);
        if level == Level::Three {
            let length = turn.outbox.send_with_body(watch, message, PRODUCT_BYTES + 7, fill)?;
            self.sender.clear();
            return Ok(Sent::Answer(level, length));
        }
        let length = turn.outbox.send_with_body(watch, message, PRODUCT_BYTES, fill)?;
        let points = *points.last_chunk().ok_or(Error::Malformed)?;
        self.comparison = Some(Comparison { level, share, points });
        Ok(Sent::More(length))
    }

    #[inline(never)]
    fn step(&mut self, turn: &mut Turn<'_, '_>, message: Received<'_>) -> Result<Sent, Error> {
        let Corrections(corrections) = message.whole()?;
        let Comparison { level, share, points } =
            self.comparison.as_ref().ok_or(Error::Malformed)?;
        let rng = &mut turn.access.with(|publisher, _| publisher.state.ratchet.rng())?;
        let (transcript, corrections) =
            (*turn.outbox.channel.transcript(), Share::from_bytes(corrections));
        self.sender.get().ok_or(Error::Malformed)?;
        let fill = &mut |body: &mut [u8]| {
            if let (Some(sender), Ok(body)) = (self.sender.take(), body.try_into()) {
                sender.garble(&transcript, points, **share, corrections, rng, body);
            }
        };
        turn.access.watch.enter(Phase::Comparison);
        let length =
            turn.outbox.send_with_body(&mut turn.access.watch, &Garbled, GARBLED_BYTES, fill)?;
        Ok(Sent::Answer(*level, length))
    }
}
