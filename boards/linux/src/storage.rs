//! The storage area, in a file. Each change is on the disk before the next begins, as the store
//! expects of flash.

use std::fs::{File, Permissions, TryLockError};
use std::io::{self, Read};
use std::os::unix::fs::{FileExt, OpenOptionsExt, PermissionsExt};
use std::path::Path;

use embedded_storage::nor_flash::{
    ErrorType, MultiwriteNorFlash, NorFlash, NorFlashErrorKind, ReadNorFlash,
};
use plqp_firmware::{RamFlash, store};

const STORAGE_BYTES: usize = 128 * 1024;

type Cells = RamFlash<Vec<u8>>;

pub(crate) struct FileFlash {
    cells: Cells,
    /// Locked, since two devices that shared it would each spend the budget.
    file: File,
}

impl FileFlash {
    pub(crate) fn open(path: &str) -> io::Result<Self> {
        let mut options = File::options();
        let file = options.read(true).write(true).create(true).mode(0o600).open(path)?;
        if !file.metadata()?.is_file() {
            return Err(io::Error::other("the state must be in a plain file"));
        }
        file.try_lock().map_err(|error| match error {
            TryLockError::WouldBlock => io::Error::other("another device is using this file"),
            TryLockError::Error(error) => error,
        })?;
        let mut bytes = Vec::new();
        (&file).take(STORAGE_BYTES as u64 + 1).read_to_end(&mut bytes)?;
        // An earlier start may have been cut short while it made the file.
        if bytes.len() < STORAGE_BYTES && bytes.iter().all(|&byte| byte == 0xff) {
            bytes.resize(STORAGE_BYTES, 0xff);
            file.write_all_at(&bytes, 0)?;
            file.sync_all()?;
            let path = Path::new(path).canonicalize()?;
            File::open(path.parent().unwrap_or(&path))?.sync_all()?;
        } else if bytes.len() != STORAGE_BYTES {
            let cause = format!("this is no device's state, which has {STORAGE_BYTES} bytes");
            return Err(io::Error::other(cause));
        }
        if !store::is_area(&bytes) {
            return Err(io::Error::other("this is no device's state, and it is not blank"));
        }
        // It may have been made by hand, and is about to hold the device's secrets.
        file.set_permissions(Permissions::from_mode(0o600))?;
        Ok(Self { cells: Cells::new(bytes), file })
    }

    /// If the disk fails, the copy in memory is ahead of it, and no later change could be trusted. So
    /// the device ends, as at a power cut.
    fn write_through(&self, offset: u32, length: usize) {
        let bytes = &self.cells.bytes()[offset as usize..][..length];
        let written = self.file.write_all_at(bytes, offset.into());
        if let Err(error) = written.and_then(|()| self.file.sync_data()) {
            eprintln!("error: cannot store the device's state: {error}");
            std::process::exit(1);
        }
    }
}

impl ErrorType for FileFlash {
    type Error = NorFlashErrorKind;
}

impl ReadNorFlash for FileFlash {
    const READ_SIZE: usize = Cells::READ_SIZE;

    fn read(&mut self, offset: u32, bytes: &mut [u8]) -> Result<(), Self::Error> {
        self.cells.read(offset, bytes)
    }

    fn capacity(&self) -> usize {
        self.cells.capacity()
    }
}

impl NorFlash for FileFlash {
    const WRITE_SIZE: usize = Cells::WRITE_SIZE;
    const ERASE_SIZE: usize = Cells::ERASE_SIZE;

    fn erase(&mut self, from: u32, to: u32) -> Result<(), Self::Error> {
        self.cells.erase(from, to).map(|()| self.write_through(from, (to - from) as usize))
    }

    fn write(&mut self, offset: u32, bytes: &[u8]) -> Result<(), Self::Error> {
        self.cells.write(offset, bytes).map(|()| self.write_through(offset, bytes.len()))
    }
}

impl MultiwriteNorFlash for FileFlash {}
