//! What a querier remembers of the publishers it has met.

use serde::{Deserialize, Serialize};
use zeroize::{Zeroize, ZeroizeOnDrop, Zeroizing};

use super::QuerierRef;
use crate::crypto::abe::Binding;
use crate::crypto::channel::PublicKey;
use crate::crypto::hash::Secret;
use crate::error::{FormatError, opaque_debug};
use crate::protocol::sides::querier::Transfers;
use crate::stored;

const SECRETS: usize = 4;
const TOKENS: usize = 4;

/// What makes the next query to one publisher quick and is safe to store: its tokens and the secrets
/// of its gates. It is secret. A stale one does no harm, since the publisher then asks afresh.
#[derive(Clone, Serialize, Deserialize)]
pub struct Recollection {
    pub(super) publisher: PublicKey,
    /// Names the Paillier key that it goes with. Used with another, it would link the two.
    #[serde(rename = "era")]
    pub(super) paillier_id: [u8; 8],
    /// Indexes of rules and their tokens, the newest first.
    tokens: [Option<(u8, [u8; 16])>; TOKENS],
    /// Bindings and their secrets, the newest first.
    secrets: [Option<[[u8; 32]; 2]>; SECRETS],
}
opaque_debug!(Recollection, KnownPublisher);

// Derived, this would write each `None` whole, with whatever the stack held in its unused bytes.
impl Drop for Recollection {
    fn drop(&mut self) {
        self.tokens.iter_mut().flatten().for_each(Zeroize::zeroize);
        self.secrets.iter_mut().flatten().for_each(Zeroize::zeroize);
    }
}

impl ZeroizeOnDrop for Recollection {}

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

    pub(crate) fn token(&self, rule: u8) -> Option<&[u8; 16]> {
        self.tokens.iter().flatten().find(|(kept, _)| *kept == rule).map(|(_, token)| token)
    }

    pub(crate) fn keep_token(&mut self, rule: u8, token: [u8; 16]) {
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

/// Room for what a querier remembers of one publisher. See [`Querier::with_room`](crate::Querier::with_room).
#[derive(Default)]
pub struct KnownPublisher {
    /// Greater for an entry that was used later.
    last_used: u64,
    recollection: Option<Recollection>,
    pub(crate) transfers: Option<Transfers>,
}

impl KnownPublisher {
    pub(super) fn about(&self, publisher: &PublicKey) -> Option<&Recollection> {
        self.recollection.as_ref().filter(|kept| kept.publisher == *publisher)
    }

    fn clear(&mut self) {
        (self.last_used, self.recollection, self.transfers) = (0, None, None);
    }
}

impl QuerierRef<'_> {
    pub(crate) fn forget_publishers(&mut self) {
        self.known.iter_mut().for_each(KnownPublisher::clear);
    }

    /// The index of the publisher's entry, made in place of the one that has gone unused longest.
    /// `None` if the querier has no room at all.
    #[inline(never)]
    pub(crate) fn place_of(&mut self, publisher: &PublicKey) -> Option<usize> {
        let latest = self.known.iter().map(|known| known.last_used).max()?;
        let rank = |known: &KnownPublisher| (known.about(publisher).is_none(), known.last_used);
        let (place, known) =
            self.known.iter_mut().enumerate().min_by_key(|(_, known)| rank(known))?;
        if known.about(publisher).is_none() {
            known.clear();
            known.recollection = Some(Recollection {
                publisher: *publisher,
                paillier_id: self.state.paillier_id,
                tokens: [None; TOKENS],
                secrets: [None; SECRETS],
            });
        }
        known.last_used = latest + 1;
        Some(place)
    }

    /// What is remembered of the publisher, in the entry that [`Self::place_of`] gives.
    pub(crate) fn visit(&mut self, publisher: &PublicKey) -> Option<&mut Recollection> {
        let place = self.place_of(publisher)?;
        self.known[place].recollection.as_mut()
    }
}
