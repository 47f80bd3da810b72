//! The querier: what it keeps between queries. `offer` and `session` are the query itself.

mod offer;
mod paillier_key;
mod peers;
mod session;

use rand_core::CryptoRng;

pub use self::offer::{Connecting, Offer, OfferedRule};
pub use self::paillier_key::PaillierKey;
use self::peers::Peers;
pub use self::peers::Recollection;
pub use self::session::{Asked, Asking};
use crate::crypto::channel::PublicKey;
use crate::crypto::hash::{Ratchet, hash};
use crate::crypto::paillier::Noise;
use crate::error::opaque_debug;
use crate::measure::{Phase, Stopwatch, Timed};
use crate::policy::Tree;
use crate::wipe::Slot;

/// How much of one query may serve the next.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Reuse {
    /// Nothing. With a new Paillier key, a publisher cannot link the query to any other.
    Nothing,
    /// What a [`Recollection`] holds. For a program that ends after one query.
    Stored,
    /// Oblivious transfers prepared for the next query too.
    #[default]
    Everything,
}

/// The side that asks. It runs one query at a time.
pub struct Querier {
    ratchet: Ratchet,
    reuse: Reuse,
    paillier: Option<PaillierKey>,
    noise: Slot<Noise>,
    peers: Peers,
    /// Counts queries and changes of key, so that the steps of an overtaken query fail.
    generation: u64,
    /// The current query's policy. It is here so that moving an [`Asking`] takes little stack.
    tree: Option<Tree>,
    watch: Stopwatch,
}
opaque_debug!(Querier);

impl Timed for Querier {
    fn watch(&mut self) -> &mut Stopwatch {
        &mut self.watch
    }
}

impl Querier {
    /// A querier with no Paillier key yet. `rng` must be a real random source: all of the querier's
    /// randomness descends from it.
    pub fn new(reuse: Reuse, rng: &mut (impl CryptoRng + ?Sized)) -> Self {
        Self {
            ratchet: Ratchet::new(rng),
            reuse,
            paillier: None,
            noise: Slot::EMPTY,
            peers: Peers::new(),
            generation: 0,
            tree: None,
            watch: Stopwatch::new(),
        }
    }

    /// Sets the key that levels 1 to 3 need, and forgets every publisher, since anything kept would
    /// link the new key to the old.
    pub fn set_paillier_key(&mut self, key: PaillierKey) {
        self.peers.era = hash("era", &[&key.0.modulus()]);
        self.paillier = Some(key);
        self.noise.clear();
        self.peers.clear();
        self.generation += 1;
    }

    /// The Paillier key, to store it.
    pub fn paillier_key(&self) -> Option<&PaillierKey> {
        self.paillier.as_ref()
    }

    /// What is worth storing about `publisher`, beside the Paillier key.
    pub fn recollection(&self, publisher: &PublicKey) -> Option<&Recollection> {
        self.peers.find(publisher).map(|peer| &peer.recollection)
    }

    /// Takes back a stored recollection. Set the Paillier key first: one that was made under
    /// another key is dropped.
    pub fn recall(&mut self, recollection: Recollection) {
        if recollection.era == self.peers.era {
            let peer = self.peers.visit(&recollection.publisher);
            peer.recollection = recollection;
        }
    }

    /// Does one piece of the work that makes later queries quick, and returns whether there was
    /// any. A piece takes up to about 60 million instructions.
    pub fn idle(&mut self) -> bool {
        self.timed(|this| {
            let rng = &mut this.ratchet.rng();
            if let (Some(key), None) = (&this.paillier, this.noise.get()) {
                this.watch.enter(Phase::Paillier);
                this.noise.put(key.0.noise(rng));
                return true;
            }
            this.watch.enter(Phase::Comparison);
            this.reuse == Reuse::Everything && this.peers.idle(rng)
        })
    }

    /// The querier's stopwatch.
    pub fn stopwatch(&mut self) -> &mut Stopwatch {
        &mut self.watch
    }
}
