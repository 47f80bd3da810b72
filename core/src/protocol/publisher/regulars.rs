//! Work done ahead for queriers that said they would return. None of it is ever stored, so nothing
//! can be used twice across a restart.

use heapless::Vec;
use rand_core::CryptoRng;

use crate::crypto::compare::transfer::{BatchId, Points, Sender, SenderKeys, batch_id};
use crate::crypto::paillier::{Noise, PublicKey};
use crate::measure::{Phase, Stopwatch};
use crate::wipe::Slot;

const REGULARS: usize = 3;
/// How long a querier keeps its place once it has been told that its deposit is held.
const RESERVATION_S: u64 = 300;

/// A batch of oblivious transfers for the next query.
#[expect(clippy::large_enum_variant, reason = "there is no allocator")]
enum Deposit {
    Received(Points),
    Ready(SenderKeys),
}

/// A querier whose modulus has passed.
pub(super) struct Regular {
    modulus: [u8; 256],
    last_visit: u64,
    reserved_until_s: u64,
    noise: Slot<Noise>,
    deposit: Option<(BatchId, Deposit)>,
}

impl Regular {
    pub(super) fn take_noise(&mut self) -> Option<Noise> {
        self.noise.take()
    }

    /// The name of the deposit, which is then kept for the query that is under way.
    pub(super) fn reserve_deposit(&mut self, now_s: u64) -> Option<BatchId> {
        let (id, _) = self.deposit.as_ref()?;
        self.reserved_until_s = now_s.saturating_add(RESERVATION_S);
        Some(*id)
    }

    pub(super) fn deposit(&mut self, points: &Points) {
        self.reserved_until_s = 0;
        self.deposit = Some((batch_id(points), Deposit::Received(*points)));
    }

    /// The keys of the deposit, if it is the one called `id`.
    pub(super) fn keys(&mut self, id: BatchId, sender: &Sender) -> Option<&SenderKeys> {
        self.open_deposit(sender);
        match &self.deposit {
            Some((held, Deposit::Ready(keys))) if *held == id => Some(keys),
            _ => None,
        }
    }

    pub(super) fn drop_deposit(&mut self) {
        self.reserved_until_s = 0;
        self.deposit = None;
    }

    /// Returns whether there was anything to do.
    #[inline(never)]
    fn open_deposit(&mut self, sender: &Sender) -> bool {
        let Some((id, Deposit::Received(points))) = &self.deposit else { return false };
        self.deposit = sender.keys(points).map(|keys| (*id, Deposit::Ready(keys)));
        true
    }
}

pub(super) struct Regulars {
    list: Vec<Regular, REGULARS>,
    visits: u64,
}

impl Regulars {
    pub(super) fn new() -> Self {
        Self { list: Vec::new(), visits: 0 }
    }

    pub(super) fn find(&mut self, modulus: &[u8; 256]) -> Option<&mut Regular> {
        self.list.iter_mut().find(|regular| regular.modulus == *modulus)
    }

    /// Notes a visit, in place of the querier that has stayed away longest.
    #[inline(never)]
    pub(super) fn visit(&mut self, modulus: &[u8; 256], now_s: u64) {
        self.visits += 1;
        let last_visit = self.visits;
        if let Some(regular) = self.find(modulus) {
            regular.last_visit = last_visit;
            return;
        }
        let new = Regular {
            modulus: *modulus,
            last_visit,
            reserved_until_s: 0,
            noise: Slot::EMPTY,
            deposit: None,
        };
        if let Err(new) = self.list.push(new)
            && let Some(oldest) = self
                .list
                .iter_mut()
                .filter(|regular| regular.reserved_until_s <= now_s)
                .min_by_key(|regular| regular.last_visit)
        {
            *oldest = new;
        }
    }

    /// Does one piece of work. Returns whether there was any.
    pub(super) fn idle(
        &mut self,
        sender: &Sender,
        watch: &mut Stopwatch,
        rng: &mut impl CryptoRng,
    ) -> bool {
        self.list.iter_mut().any(|regular| {
            watch.enter(Phase::Paillier);
            if regular.noise.get().is_none()
                && let Ok(key) = PublicKey::from_bytes(&regular.modulus)
            {
                regular.noise.put(key.noise(rng));
                return true;
            }
            watch.enter(Phase::Comparison);
            regular.open_deposit(sender)
        })
    }
}
