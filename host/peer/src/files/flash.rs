//! The file in which an emulated board keeps its flash.

use std::fs::{File, Permissions};
use std::os::unix::fs::{FileExt, OpenOptionsExt, PermissionsExt};
use std::path::Path;

use plqp_firmware::store;
use plqp_input::BadInput;

use super::disk::{PRIVATE, failed};
use super::envelope::load;
use super::home::is_state;

/// The size of an emulated board's storage area.
const FLASH_BYTES: usize = 64 << 10;
/// A disk that fills up cuts a file at a multiple of this.
const BLOCK_BYTES: usize = 512;

/// Readies the flash file for an emulator, and makes it if it is missing or empty. It holds the
/// device's secrets, so it becomes private. It is locked until the result is dropped, since two
/// devices that shared it would each spend the budget.
pub fn lock_flash_file(path: &Path) -> Result<File, BadInput> {
    let refuse = |cause: &str| Err(BadInput::new(cause).in_file(path));
    if is_state(path) || path.metadata().is_ok_and(|found| !found.is_file()) {
        return refuse("this is no flash file; choose another name");
    }
    let file = File::options().write(true).create(true).truncate(false).mode(PRIVATE).open(path);
    let file = file.map_err(|error| failed("open", path, error))?;
    if file.try_lock().is_err() {
        return refuse("another emulator is using the flash file");
    }
    let (bytes, _) = load(path).map_err(|error| failed("read", path, error))?;
    let is_unmade = bytes.len() < FLASH_BYTES
        && bytes.len().is_multiple_of(BLOCK_BYTES)
        && bytes.iter().all(|&byte| byte == 0xff);
    if !is_unmade && bytes.len() != FLASH_BYTES {
        let size = file.metadata().map_err(|error| failed("read", path, error))?.len();
        return refuse(&format!(
            "this is no flash file: it has {size} bytes, where one has {FLASH_BYTES} or is empty"
        ));
    }
    if !is_unmade && !store::is_area(&bytes) {
        return refuse("this is no flash file: it is not blank, and no device wrote it");
    }
    file.set_permissions(Permissions::from_mode(PRIVATE))
        .map_err(|error| failed("keep others from reading", path, error))?;
    if is_unmade {
        file.write_all_at(&[0xff; FLASH_BYTES], 0).and_then(|()| file.sync_all()).map_err(
            |error| {
                let _ = file.set_len(0);
                failed("write", path, error)
            },
        )?;
    }
    Ok(file)
}
