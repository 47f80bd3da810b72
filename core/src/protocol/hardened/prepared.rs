//! The querier's Paillier key, and the work that it does ahead.

use rand_core::CryptoRng;

use super::paillier_key::PaillierKey;
use crate::crypto::compare::transfer::{Batch, BatchId, SenderKey, batch_id};
use crate::crypto::hash::hash;
use crate::crypto::paillier::Noise;
use crate::measure::Phase;
use crate::protocol::querier::{Querier, QuerierRef, Reuse, Room};
use crate::wipe::Slot;

/// What the querier keeps for all publishers together.
#[derive(Default)]
pub(crate) struct Keys {
    pub(super) paillier: Option<PaillierKey>,
    pub(super) noise: Slot<Noise>,
}

/// Oblivious transfers with one publisher. They are never stored: a batch that came back from a
/// backup and served twice would show the publisher how two shares differ.
pub(crate) struct Transfers {
    pub(super) sender: SenderKey,
    /// The batch that the publisher was given last time.
    pub(super) deposited: Slot<Batch>,
    /// The batch to give it next.
    pub(super) next: Slot<Batch>,
}

/// Puts a batch that was never sent into `slot`: the one that is `ready`, or else a new one.
#[inline(never)]
pub(super) fn fill(
    slot: &mut Slot<Batch>,
    ready: Option<&mut Slot<Batch>>,
    sender: &SenderKey,
    rng: &mut impl CryptoRng,
) {
    slot.put(ready.and_then(Slot::take).unwrap_or_else(|| Batch::new(sender, rng)));
}

impl Transfers {
    /// Those in `kept`, which start afresh if they were for another key.
    #[inline(never)]
    pub(super) fn with(sender: SenderKey, kept: &mut Option<Self>) -> &mut Self {
        if kept.as_ref().is_some_and(|kept| kept.sender.bytes != sender.bytes) {
            *kept = None;
        }
        kept.get_or_insert(Self { sender, deposited: Slot::EMPTY, next: Slot::EMPTY })
    }

    /// Takes the deposit out, and moves it into `slot` if the publisher `holds` the same one.
    #[inline(never)]
    pub(super) fn withdraw(&mut self, holds: Option<BatchId>, slot: &mut Slot<Batch>) -> bool {
        let batch = self.deposited.take().filter(|batch| holds == Some(batch_id(&batch.points)));
        batch.map(|batch| slot.put(batch)).is_some()
    }

    /// Does one piece of work. Returns whether there was any.
    fn idle(&mut self, rng: &mut impl CryptoRng) -> bool {
        if let Some(batch) = self.deposited.get_mut().filter(|batch| !batch.is_finished) {
            batch.finish(&self.sender);
        } else if self.next.get().is_none() {
            fill(&mut self.next, None, &self.sender, rng);
        } else {
            return false;
        }
        true
    }
}

impl<R: Room> Querier<R> {
    /// Sets the key that the hardened profile needs at levels 1 to 3, and forgets every publisher,
    /// since anything kept would link the new key to the old.
    pub fn set_paillier_key(&mut self, key: PaillierKey) {
        let mut querier = self.as_ref_mut();
        querier.forget_publishers();
        let state = querier.state;
        state.paillier_id = hash("era", &[&key.0.modulus()]);
        state.keys.paillier = Some(key);
        state.keys.noise.clear();
        state.generation += 1;
    }

    /// The Paillier key, to store it.
    pub fn paillier_key(&self) -> Option<&PaillierKey> {
        self.state.keys.paillier.as_ref()
    }
}

/// Does one piece of work. Returns whether there was any.
pub(crate) fn idle(QuerierRef { state, known }: &mut QuerierRef<'_>) -> bool {
    let (rng, Keys { paillier, noise }) = (&mut state.ratchet.rng(), &mut state.keys);
    if let (Some(key), None) = (paillier, noise.get()) {
        state.watch.enter(Phase::Paillier);
        noise.put(key.0.noise(rng));
        return true;
    }
    state.watch.enter(Phase::Comparison);
    let mut transfers = known.iter_mut().filter_map(|publisher| publisher.transfers.as_mut());
    state.reuse == Reuse::Everything && transfers.any(|transfers| transfers.idle(rng))
}
