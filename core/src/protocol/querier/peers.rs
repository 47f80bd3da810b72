//! What a querier remembers of the publishers it has met.

use heapless::Vec;
use rand_core::CryptoRng;
use serde::{Deserialize, Serialize};
use zeroize::{ZeroizeOnDrop, Zeroizing};

use crate::crypto::abe::Binding;
use crate::crypto::channel::PublicKey;
use crate::crypto::compare::transfer::{Batch, SenderKey};
use crate::crypto::hash::Secret;
use crate::error::{FormatError, opaque_debug};
use crate::stored;
use crate::wipe::Slot;

const PEERS: usize = 3;
const SECRETS: usize = 4;
const TOKENS: usize = 4;

/// What makes the next query to one publisher quick and is safe to store: its tokens and the secrets
/// of its gates. It is secret. A stale one does no harm, since the publisher then asks afresh.
#[derive(Clone, Serialize, Deserialize, ZeroizeOnDrop)]
pub struct Recollection {
    #[zeroize(skip)]
    pub(super) publisher: PublicKey,
    /// Names the Paillier key that it goes with. Used with another, it would link the two.
    pub(super) era: [u8; 8],
    /// Indexes of rules and their tokens, the newest first.
    tokens: [Option<(u8, [u8; 16])>; TOKENS],
    /// Bindings and their secrets, the newest first.
    secrets: [Option<[[u8; 32]; 2]>; SECRETS],
}
opaque_debug!(Recollection);

impl Recollection {
    /// The size of the largest stored form.
    pub const MAX_BYTES: usize = 41 + TOKENS * 18 + SECRETS * 65;

    /// Reads the stored form.
    pub fn from_bytes(bytes: &[u8]) -> Result<Self, FormatError> {
        stored::RECOLLECTION.decode(bytes)
    }

    /// Writes the stored form into `buffer`.
    pub fn to_bytes<'b>(&self, buffer: &'b mut [u8; Self::MAX_BYTES]) -> &'b [u8] {
        stored::RECOLLECTION.encode(self, buffer).unwrap_or_default()
    }

    pub(super) fn token(&self, rule: u8) -> Option<&[u8; 16]> {
        self.tokens.iter().flatten().find(|(kept, _)| *kept == rule).map(|(_, token)| token)
    }

    pub(super) fn keep_token(&mut self, rule: u8, token: [u8; 16]) {
        let old = self.tokens.iter().position(|slot| slot.is_some_and(|(kept, _)| kept == rule));
        self.tokens[..=old.unwrap_or(TOKENS - 1)].rotate_right(1);
        self.tokens[0] = Some((rule, token));
    }

    pub(super) fn secret(&self, binding: &Binding) -> Option<Secret> {
        let mut known = self.secrets.iter().flatten();
        known.find(|[kept, _]| *kept == binding.0).map(|[_, secret]| Zeroizing::new(*secret))
    }

    pub(super) fn keep(&mut self, binding: &Binding, secret: &[u8; 32]) {
        let old =
            self.secrets.iter().position(|slot| slot.is_some_and(|[kept, _]| kept == binding.0));
        self.secrets[..=old.unwrap_or(SECRETS - 1)].rotate_right(1);
        self.secrets[0] = Some([binding.0, *secret]);
    }
}

/// Oblivious transfers with one publisher. They are never stored: a batch that came back from a
/// backup and served twice would show the publisher how two shares differ.
pub(super) struct Transfers {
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

pub(super) struct Peer {
    last_visit: u64,
    pub(super) recollection: Recollection,
    pub(super) transfers: Option<Transfers>,
}

pub(super) struct Peers {
    list: Vec<Peer, PEERS>,
    visits: u64,
    /// See [`Recollection::era`].
    pub(super) era: [u8; 8],
}

impl Peers {
    pub(super) fn new() -> Self {
        Self { list: Vec::new(), visits: 0, era: [0; 8] }
    }

    pub(super) fn clear(&mut self) {
        self.list.clear();
    }

    pub(super) fn find(&self, publisher: &PublicKey) -> Option<&Peer> {
        self.list.iter().find(|peer| peer.recollection.publisher == *publisher)
    }

    /// The publisher's entry, made in place of the one that has gone unused longest.
    #[inline(never)]
    pub(super) fn visit(&mut self, publisher: &PublicKey) -> &mut Peer {
        self.visits += 1;
        let known = self.list.iter().position(|peer| peer.recollection.publisher == *publisher);
        let index = known.unwrap_or_else(|| {
            let recollection = Recollection {
                publisher: *publisher,
                era: self.era,
                tokens: [None; TOKENS],
                secrets: [None; SECRETS],
            };
            let Err(new) = self.list.push(Peer { last_visit: 0, recollection, transfers: None })
            else {
                return self.list.len() - 1;
            };
            let oldest = (0..PEERS).min_by_key(|&index| self.list[index].last_visit).unwrap_or(0);
            self.list[oldest] = new;
            oldest
        });
        self.list[index].last_visit = self.visits;
        &mut self.list[index]
    }

    /// Does one piece of work. Returns whether there was any.
    pub(super) fn idle(&mut self, rng: &mut impl CryptoRng) -> bool {
        self.list
            .iter_mut()
            .filter_map(|peer| peer.transfers.as_mut())
            .any(|transfers| transfers.idle(rng))
    }
}
