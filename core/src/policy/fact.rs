//! What a key can attest about a name, and the identifiers that keys and trees hold in its place.

use sha2::Digest;

use super::lower_case::lower_case;
use crate::crypto::sha256::Sha256;

/// What a leaf asks for and a key entry grants: the hash of one fact about one name.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct AttributeId(pub [u8; 32]);

/// Something that a key can attest about a name.
#[derive(Clone, Copy)]
pub(super) enum Fact {
    Held,
    Equals(u32),
    Class {
        width: u8,
    },
    Bit {
        width: u8,
        index: u8,
        set: bool,
    },
    /// In no key.
    Never,
}

impl AttributeId {
    /// The fact has a fixed length and the name comes last, so no two inputs share an encoding.
    pub(super) fn new(name: &str, fact: Fact) -> Self {
        let (kind, detail) = match fact {
            Fact::Held => (0, [0; 4]),
            Fact::Equals(value) => (1, value.to_be_bytes()),
            Fact::Class { width } => (2, [width, 0, 0, 0]),
            Fact::Bit { width, index, set } => (3, [width, index, set.into(), 0]),
            Fact::Never => (4, [0; 4]),
        };
        let mut hash = Sha256::new_with_prefix(b"plqp-v1-attribute");
        hash.update([kind]);
        hash.update(detail);
        for c in lower_case(name) {
            hash.update(c.encode_utf8(&mut [0; 4]));
        }
        Self(hash.finalize().into())
    }
}

/// The values from `first` to `last`, which keys spell in `width` bits.
#[derive(Clone, Copy)]
pub(super) struct Class {
    pub width: u8,
    pub first: u32,
    pub last: u32,
}

pub(super) const CLASSES: [Class; 3] = [
    Class { width: 8, first: 0, last: 0xff },
    Class { width: 16, first: 0x100, last: 0xffff },
    Class { width: 32, first: 0x1_0000, last: u32::MAX },
];

impl Class {
    pub(super) fn of(value: u32) -> Self {
        let [.., widest] = CLASSES;
        CLASSES.into_iter().find(|class| value <= class.last).unwrap_or(widest)
    }
}
