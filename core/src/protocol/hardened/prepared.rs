//! The querier's Paillier key, and the work that it does ahead.

use rand_core::CryptoRng;

use super::paillier_key::PaillierKey;
use crate::crypto::compare::transfer::{Batch, SenderKey};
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

impl Transfers {
    /// Does one piece of work. Returns whether there was any.
    fn idle(&mut self, rng: &mut impl CryptoRng) -> bool {
        if let Some(batch) = self.deposited.get_mut().filter(|batch| !batch.is_finished()) {
            batch.finish(&self.sender);
        } else if self.next.get().is_none() {
            self.next.put(Batch::new(&self.sender, rng));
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
