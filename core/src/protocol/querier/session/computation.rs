//! Levels 1 to 3 after the publisher's product: the querier's share, and its side of the transfers.

use zeroize::Zeroizing;

use super::{Comparing, Comparison, Encrypted, Outcome, Query, Stage};
use crate::crypto::compare::transfer::{Batch, batch_id};
use crate::crypto::shares::Share;
use crate::error::Error;
use crate::measure::Phase;
use crate::protocol::answer::{Distance, Finding};
use crate::protocol::querier::peers::Transfers;
use crate::protocol::querier::{Querier, Reuse};
use crate::protocol::wire::{Bytes, ToPublisher};
use crate::wipe::Slot;

impl Encrypted {
    #[inline(never)]
    pub(super) fn decrypt(
        self,
        query: &mut Query,
        querier: &mut Querier,
        product: &[u8; 512],
        theirs: Option<[u8; 7]>,
        output: &mut [u8],
    ) -> Result<Outcome, Error> {
        querier.watch.enter(Phase::Paillier);
        let decrypted = querier.paillier.as_ref().ok_or(Error::NoPaillierKey)?.0.decrypt(product);
        let radius_squared = query.question.subtrahend(query.level);
        let share = Zeroizing::new(Share::of_querier(&query.point()?, &decrypted, radius_squared));
        match (self.0, theirs) {
            (Some(comparison), None) => comparison.choose(query, querier, share, output),
            (None, Some(theirs)) => {
                let sum = share.bits().wrapping_add(Share::from_bytes(theirs).bits());
                Ok(Outcome::Found(Finding::Distance(Distance::from_opened(sum))))
            }
            _ => Err(Error::Malformed),
        }
    }
}

impl Comparison {
    #[inline(never)]
    fn choose(
        self,
        query: &mut Query,
        querier: &mut Querier,
        share: Zeroizing<Share>,
        output: &mut [u8],
    ) -> Result<Outcome, Error> {
        let Self { radius, sender, deposit } = self;
        querier.watch.enter(Phase::Comparison);
        let rng = &mut querier.ratchet.rng();
        let slot = &mut querier.peers.visit(&query.publisher).transfers;
        if slot.as_ref().is_some_and(|transfers| transfers.sender.bytes != sender.bytes) {
            *slot = None;
        }
        let transfers =
            slot.get_or_insert(Transfers { sender, deposited: Slot::EMPTY, next: Slot::EMPTY });

        let held =
            transfers.deposited.take().filter(|batch| deposit == Some(batch_id(&batch.points)));
        let is_held = held.is_some();
        let mut unsent = || transfers.next.take().unwrap_or_else(|| Batch::new(&sender, rng));
        let batch = held.unwrap_or_else(&mut unsent);
        if querier.reuse == Reuse::Everything {
            transfers.deposited.put(unsent());
        }

        let points = batch.points;
        let (corrections, keys) = batch.choose(&sender, *share);
        let message = ToPublisher::Choices {
            corrections: corrections.to_bytes(),
            batch: (!is_held).then_some(Bytes(&points)),
            deposit: transfers.deposited.get().map(|batch| Bytes(&batch.points)),
        };
        querier.watch.enter(Phase::Channel);
        let length = query.channel.send(&message, output)?;
        Ok(Outcome::Next(Stage::Comparing(Comparing { radius, share, keys }), length))
    }
}
