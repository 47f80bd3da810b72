//! Chunks and the directory as items of a `sequential-storage` map.

use core::ops::Range;

use embassy_futures::block_on;
use embedded_storage::nor_flash::NorFlash;
use embedded_storage_async::nor_flash::ReadNorFlash;
use plqp_core::Sha256;
use sequential_storage::Error;
use sequential_storage::cache::{Cache, Uncached};
use sequential_storage::map::{MapConfig, MapStorage};
use sha2::Digest;
use zeroize::Zeroize;

use super::directory::{Directory, Entry, SLOTS, digest};
use super::pages::Pages;
use super::{MAX_RECORD_BYTES, Record, StoreError};

/// Four chunks, with their keys and headers, fill a 4 KiB page.
pub(super) const CHUNK_BYTES: usize = 1010;
const MAX_CHUNKS: usize = MAX_RECORD_BYTES.div_ceil(CHUNK_BYTES);
const DIRECTORY_KEY: u16 = 0;

/// A chunk's key: the record counted from 1 in the high byte, then four bits each for the slot and
/// the chunk's index.
fn chunk_key(record: Record, slot: u8, index: usize) -> u16 {
    const { assert!(MAX_CHUNKS <= 16) };
    (record as u16 + 1) << 8 | u16::from(slot) << 4 | index as u16
}

impl<E> From<Error<E>> for StoreError {
    fn from(error: Error<E>) -> Self {
        match error {
            Error::Storage { .. } => Self::Flash,
            Error::FullStorage | Error::ItemTooBig => Self::Full,
            _ => Self::Corrupt,
        }
    }
}

/// Room for any one item. Secrets pass through it.
#[repr(align(4))]
struct ItemBuffer([u8; 1024]);

impl Drop for ItemBuffer {
    fn drop(&mut self) {
        self.0.zeroize();
    }
}

pub(super) struct Log<'a, F: NorFlash> {
    map: MapStorage<u16, Pages<'a, F>, Cache<Uncached, Uncached, Uncached, u16>>,
    buffer: ItemBuffer,
}

impl<'a, F: NorFlash> Log<'a, F> {
    pub(super) fn open(flash: &'a mut F) -> Result<Self, StoreError> {
        let pages = Pages::mount(flash).map_err(|_| StoreError::Flash)?;
        let config =
            MapConfig::try_new(0..pages.capacity() as u32).map_err(|_| StoreError::Full)?;
        let map = MapStorage::new(pages, config, Cache::new_uncached());
        Ok(Self { map, buffer: ItemBuffer([0; _]) })
    }

    #[inline(never)]
    fn fetch(&mut self, key: u16) -> Result<Option<&[u8]>, StoreError> {
        Ok(block_on(self.map.fetch_item(&mut self.buffer.0, &key))?)
    }

    #[inline(never)]
    pub(super) fn store(&mut self, key: u16, value: &[u8]) -> Result<(), StoreError> {
        Ok(block_on(self.map.store_item(&mut self.buffer.0, &key, &value))?)
    }

    pub(super) fn directory(&mut self) -> Result<Directory, StoreError> {
        self.fetch(DIRECTORY_KEY)?.map_or(Ok(Directory::default()), Directory::decode)
    }

    pub(super) fn commit(&mut self, directory: &Directory) -> Result<(), StoreError> {
        self.store(DIRECTORY_KEY, &directory.encode())
    }

    /// Checks that a later reader will find `directory` and the `changed` records. Damage next to a
    /// sound write can hide it or uncover older items, and a budget would be refilled in silence.
    pub(super) fn confirm(
        &mut self,
        directory: &Directory,
        changed: impl IntoIterator<Item = Record>,
    ) -> Result<(), StoreError> {
        if self.fetch(DIRECTORY_KEY)? != Some(&directory.encode()) {
            return Err(StoreError::Corrupt);
        }
        for record in changed {
            if let Some(entry) = directory.entry(record) {
                self.read(record, entry, |_, _| ())?;
            }
        }
        Ok(())
    }

    /// Hands each chunk to `take` with its place in the record, then checks the whole.
    pub(super) fn read(
        &mut self,
        record: Record,
        entry: Entry,
        mut take: impl FnMut(Range<usize>, &[u8]),
    ) -> Result<(), StoreError> {
        let length = usize::from(entry.length);
        let mut hasher = Sha256::new();
        for (index, start) in (0..length).step_by(CHUNK_BYTES).enumerate() {
            let place = start..length.min(start + CHUNK_BYTES);
            let chunk = self.fetch(chunk_key(record, entry.slot, index))?;
            let chunk = chunk.filter(|c| c.len() == place.len()).ok_or(StoreError::Corrupt)?;
            hasher.update(chunk);
            take(place, chunk);
        }
        if digest(hasher) == entry.digest { Ok(()) } else { Err(StoreError::Corrupt) }
    }

    pub(super) fn write(
        &mut self,
        record: Record,
        slot: u8,
        bytes: &[u8],
    ) -> Result<Entry, StoreError> {
        if bytes.len() > MAX_RECORD_BYTES {
            return Err(StoreError::TooLarge);
        }
        for (index, chunk) in bytes.chunks(CHUNK_BYTES).enumerate() {
            self.store(chunk_key(record, slot, index), chunk)?;
        }
        let digest = digest(Sha256::new_with_prefix(bytes));
        Ok(Entry { slot, length: bytes.len() as u16, digest })
    }

    /// Frees what the slots chosen by `unused` hold of `record`, by storing empty chunks over it.
    /// This reads the whole log.
    pub(super) fn release(
        &mut self,
        record: Record,
        unused: impl Fn(u8) -> bool,
    ) -> Result<(), StoreError> {
        let occupied = self.occupied(record)?;
        for slot in (0..SLOTS).filter(|&slot| unused(slot)) {
            for index in (0..MAX_CHUNKS).filter(|&index| occupied[usize::from(slot)][index]) {
                self.store(chunk_key(record, slot, index), &[])?;
            }
        }
        Ok(())
    }

    /// Which chunks of each slot hold something.
    fn occupied(&mut self, record: Record) -> Result<[[bool; 16]; 16], StoreError> {
        let mut occupied = [[false; 16]; 16];
        let buffer = &mut self.buffer.0;
        let mut items = block_on(self.map.fetch_all_items(buffer))?;
        // Oldest first, so the last word on a chunk stands.
        while let Some((key, chunk)) = block_on(items.next::<&[u8]>(buffer))? {
            if key & 0xff00 == chunk_key(record, 0, 0) {
                occupied[usize::from(key >> 4 & 15)][usize::from(key & 15)] = !chunk.is_empty();
            }
        }
        Ok(occupied)
    }
}
