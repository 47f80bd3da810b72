//! The one item that says where each record is. Writing it is what commits a change.
//!
//! It is the version byte, then for each record its slot (`0xff` if absent), its length as two
//! little-endian bytes, and the first eight bytes of its SHA-256. Version 1 has the first six records.

use plqp_core::Sha256;
use sha2::Digest;

use super::{MAX_RECORD_BYTES, Record, StoreError};

const VERSION: u8 = 2;
const ENTRY_BYTES: usize = 11;
const ABSENT: u8 = 0xff;

/// The places for a record's chunks. A plain save alternates between two and a transaction between
/// two others, so neither disturbs the current contents or the other's work.
pub(super) const SAVE_SLOTS: [u8; 2] = [0, 1];
pub(super) const STAGE_SLOTS: [u8; 2] = [2, 3];
pub(super) const SLOTS: u8 = 4;

/// One version of one record.
#[derive(Clone, Copy)]
pub(super) struct Entry {
    pub(super) slot: u8,
    pub(super) length: u16,
    /// Shows that the chunks belong together: a damaged chunk uncovers an older one in the log.
    pub(super) digest: [u8; 8],
}

pub(super) fn digest(hasher: Sha256) -> [u8; 8] {
    let hash = hasher.finalize();
    core::array::from_fn(|index| hash[index])
}

#[derive(Default)]
pub(super) struct Directory(pub(super) [Option<Entry>; Record::ALL.len()]);

impl Directory {
    const BYTES: usize = 1 + Record::ALL.len() * ENTRY_BYTES;

    pub(super) fn entry(&self, record: Record) -> Option<Entry> {
        self.0[record as usize]
    }

    /// The one of `slots` that does not hold `record` now.
    pub(super) fn free_slot(&self, record: Record, slots: [u8; 2]) -> u8 {
        slots[usize::from(self.entry(record).is_some_and(|entry| entry.slot == slots[0]))]
    }

    pub(super) fn encode(&self) -> [u8; Self::BYTES] {
        let mut bytes = [ABSENT; Self::BYTES];
        bytes[0] = VERSION;
        for (field, entry) in bytes[1..].chunks_exact_mut(ENTRY_BYTES).zip(self.0) {
            if let Some(entry) = entry {
                field[0] = entry.slot;
                field[1..3].copy_from_slice(&entry.length.to_le_bytes());
                field[3..].copy_from_slice(&entry.digest);
            }
        }
        bytes
    }

    pub(super) fn decode(bytes: &[u8]) -> Result<Self, StoreError> {
        let fields = match bytes {
            [VERSION, fields @ ..] if bytes.len() == Self::BYTES => fields,
            [1, fields @ ..] if fields.len() == 6 * ENTRY_BYTES => fields,
            [] | [1 | VERSION, ..] => return Err(StoreError::Corrupt),
            [version, ..] => return Err(StoreError::UnknownVersion(*version)),
        };
        let mut directory = Self::default();
        for (entry, field) in directory.0.iter_mut().zip(fields.as_chunks::<ENTRY_BYTES>().0) {
            let [slot, low, high, digest @ ..] = *field;
            let length = u16::from_le_bytes([low, high]);
            if slot < SLOTS && usize::from(length) <= MAX_RECORD_BYTES {
                *entry = Some(Entry { slot, length, digest });
            } else if slot != ABSENT {
                return Err(StoreError::Corrupt);
            }
        }
        Ok(directory)
    }
}
