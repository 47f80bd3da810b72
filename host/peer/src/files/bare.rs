//! The files that a device reads as they are, and that therefore have no line to give their kind.

use std::path::Path;

use plqp_core::{AttributeKey, AuthorityKey, Rules};
use plqp_firmware::store;

use super::envelope::load;

/// What such a file holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Bare {
    /// The flash of an emulated board, or of `plqp-linux`.
    Flash,
    /// The `key.bin` of `plqp embed`.
    AttributeKey,
    /// Its `authority.bin`.
    AuthorityKey,
    /// Its `rules.bin`.
    Rules,
}

impl Bare {
    /// What the file is, going by its contents. A pipe is not read.
    pub fn of(path: &Path) -> Option<Self> {
        Self::of_bytes(&path.is_file().then(|| load(path).ok())??.0)
    }

    pub(super) fn of_bytes(bytes: &[u8]) -> Option<Self> {
        if AttributeKey::from_bytes(bytes).is_ok() {
            Some(Self::AttributeKey)
        } else if store::is_area(bytes) {
            Some(Self::Flash)
        } else if AuthorityKey::from_bytes(bytes).is_ok() {
            Some(Self::AuthorityKey)
        } else {
            Rules::from_bytes(bytes).is_ok().then_some(Self::Rules)
        }
    }

    /// Its name in `plqp inspect`.
    pub fn tag(self) -> &'static str {
        match self {
            Self::Flash => "device-flash",
            Self::AttributeKey => "embedded-attribute-key",
            Self::AuthorityKey => "embedded-authority-public",
            Self::Rules => "embedded-rules",
        }
    }

    pub(super) fn noun(self) -> &'static str {
        match self {
            Self::Flash => "a device's flash",
            Self::AttributeKey => "an embedded attribute key",
            Self::AuthorityKey => "an authority's embedded public key",
            Self::Rules => "a file of embedded rules",
        }
    }
}
