//! Work done ahead for queriers that said they would return. None of it is ever stored, so nothing
//! can be used twice across a restart.

use crate::crypto::channel::Identity;
use crate::crypto::compare::transfer::{BatchId, Points, Sender, SenderKeys, batch_id};
use crate::crypto::paillier::{Noise, PublicKey};
use crate::error::{Error, opaque_debug};
use crate::measure::Phase;
use crate::protocol::publisher::turn::Access;
use crate::wipe::Slot;

/// How long a querier keeps its place once it has been told that its deposit is held.
const RESERVATION_S: u64 = 300;
/// How many of the queriers that found no room are remembered.
const TURNED_AWAY: usize = 8;

/// A batch of oblivious transfers for the next query.
#[expect(clippy::large_enum_variant, reason = "there is no allocator")]
enum Deposit {
    Received(Points),
    Ready(SenderKeys),
}

/// Room for what a publisher prepares for one querier. See [`Publisher::with_room`](crate::Publisher::with_room).
pub struct ReturningQuerier {
    /// All zeros, which no querier's is, while the room is free.
    modulus: [u8; 256],
    /// Counted in visits, from 1.
    last_visit: u64,
    reserved_until_s: u64,
    noise: Slot<Noise>,
    deposit: Option<(BatchId, Deposit)>,
}
opaque_debug!(ReturningQuerier);

impl Default for ReturningQuerier {
    fn default() -> Self {
        let (modulus, noise) = ([0; 256], Slot::EMPTY);
        Self { modulus, last_visit: 0, reserved_until_s: 0, noise, deposit: None }
    }
}

impl ReturningQuerier {
    pub(super) fn find<'a>(all: &'a mut [Self], modulus: &[u8; 256]) -> Option<&'a mut Self> {
        all.iter_mut().find(|known| known.last_visit > 0 && known.modulus == *modulus)
    }

    pub(super) fn take_noise(&mut self) -> Option<Noise> {
        self.noise.take()
    }

    /// The name of the deposit, which is then kept for the query that is under way.
    pub(super) fn reserve(&mut self, now_s: u64) -> Option<BatchId> {
        let (id, _) = self.deposit.as_ref()?;
        self.reserved_until_s = now_s.saturating_add(RESERVATION_S);
        Some(*id)
    }

    pub(super) fn set_deposit(&mut self, points: Option<&Points>) {
        self.reserved_until_s = 0;
        self.deposit = points.map(|points| (batch_id(points), Deposit::Received(*points)));
    }

    /// The keys of the deposit, if it is the one called `id`.
    pub(super) fn keys(&mut self, id: BatchId, sender: &Sender) -> Option<&SenderKeys> {
        self.open_deposit(sender);
        match &self.deposit {
            Some((held, Deposit::Ready(keys))) if *held == id => Some(keys),
            _ => None,
        }
    }

    #[inline(never)]
    fn open_deposit(&mut self, sender: &Sender) {
        if let Some((id, Deposit::Received(points))) = &self.deposit {
            self.deposit = sender.keys(points).map(|keys| (*id, Deposit::Ready(keys)));
        }
    }

    fn has_work(&self) -> bool {
        self.last_visit > 0
            && (self.noise.get().is_none()
                || matches!(self.deposit, Some((_, Deposit::Received(_)))))
    }
}

/// What the publisher keeps for all returning queriers together.
pub(crate) struct Preparations {
    /// Its key for oblivious transfers, which lasts so that a querier can prepare batches for it.
    pub(super) sender: Sender,
    visits: u64,
    /// The first bytes of their moduli, and their last visits.
    turned_away: [([u8; 8], u64); TURNED_AWAY],
}

impl Preparations {
    pub(crate) fn new(identity: &Identity) -> Self {
        let sender = Sender::new(&identity.derive("transfer key"));
        Self { sender, visits: 0, turned_away: Default::default() }
    }

    /// Notes a visit. When all room is taken, a querier gets the place of the one that has stayed
    /// away longest only by coming twice in that one's absence. So a crowd that takes turns does not
    /// push everyone out just before they return.
    #[inline(never)]
    pub(super) fn visit(&mut self, all: &mut [ReturningQuerier], modulus: &[u8; 256], now_s: u64) {
        self.visits += 1;
        if let Some(known) = ReturningQuerier::find(all, modulus) {
            known.last_visit = self.visits;
            return;
        }
        let name: [u8; 8] = core::array::from_fn(|i| modulus[i]);
        let note =
            self.turned_away.iter_mut().min_by_key(|(other, visit)| (*other != name, *visit));
        let Some(note) = note else { return };
        let previous_visit = if note.0 == name { note.1 } else { 0 };
        let unreserved = all.iter_mut().filter(|other| other.reserved_until_s <= now_s);
        match unreserved.min_by_key(|other| other.last_visit) {
            Some(place) if place.last_visit <= previous_visit => {
                (place.modulus, place.last_visit) = (*modulus, self.visits);
                place.noise.clear();
                place.set_deposit(None);
            }
            _ => *note = (name, self.visits),
        }
    }
}

/// Does one piece of work for a returning querier. Returns whether there was any.
#[inline(never)]
pub(crate) fn idle(access: &mut Access<'_>) -> Result<bool, Error> {
    let (mut rng, mut needs_noise) = (None, None);
    let found = access.with(|publisher, watch| {
        rng = Some(publisher.state.ratchet.rng());
        let known = publisher.returning.iter_mut().find(|known| known.has_work())?;
        if known.noise.get().is_none() {
            needs_noise = Some(known.modulus);
        } else {
            watch.enter(Phase::Comparison);
            known.open_deposit(&publisher.state.preparations.sender);
        }
        Some(())
    })?;
    if let (Some(rng), Some(modulus)) = (&mut rng, &needs_noise) {
        access.watch.enter(Phase::Paillier);
        let noise = PublicKey::from_bytes(modulus).map_err(|_| Error::Malformed)?.noise(rng);
        access.with(|publisher, _| {
            if let Some(known) = ReturningQuerier::find(publisher.returning, modulus) {
                known.noise.put(noise);
            }
        })?;
    }
    Ok(found.is_some())
}
