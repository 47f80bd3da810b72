//! Flashing without a probe: an image as a UF2 file, and the drive that takes it.

use std::collections::BTreeMap;
use std::fs::{self, File};
use std::io::{self, Read, Write};
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::thread;
use std::time::{Duration, Instant};

use anyhow::{Context, Result, ensure};
use plqp_catalog::Drive;

use super::Image;
use crate::files::{Form, Output, holds};

const SECTOR_BYTES: usize = 4096;
const PAGE_BYTES: usize = 256;
const BLOCK_BYTES: usize = 512;
const MAGIC: [u32; 3] = [0x0a32_4655, 0x9e5d_5157, 0x0ab1_6f30];
const HAS_FAMILY: u32 = 0x2000;
/// The boot ROM restarts half a second after the last block. The rest is for the system to notice.
const RESTART_LIMIT: Duration = Duration::from_secs(10);
const RESTART_POLL: Duration = Duration::from_millis(50);

/// The file that writes `image` and leaves `erased` blank.
///
/// A boot ROM erases each sector that the file touches, and no other. Sectors are given whole, since
/// some ROMs tell them apart by counting blocks.
pub fn encode(image: &Image, erased: Option<Range<u64>>, drive: &Drive) -> Vec<u8> {
    let blank = [0xff; SECTOR_BYTES];
    let erased = erased.unwrap_or_default().step_by(SECTOR_BYTES);
    let mut sectors: BTreeMap<_, _> = erased.map(|start| (start, blank)).collect();
    for (address, byte) in image.segments().flat_map(|(start, bytes)| (start..).zip(bytes)) {
        let offset = address % SECTOR_BYTES as u64;
        sectors.entry(address - offset).or_insert(blank)[offset as usize] = *byte;
    }

    let count = (sectors.len() * SECTOR_BYTES / PAGE_BYTES) as u32;
    let pages = sectors.iter().flat_map(|(&start, sector)| {
        (start as u32..).step_by(PAGE_BYTES).zip(sector.chunks(PAGE_BYTES))
    });
    let mut file = Vec::new();
    for (number, (address, page)) in (0..).zip(pages) {
        let length = PAGE_BYTES as u32;
        let header = [MAGIC[0], MAGIC[1], HAS_FAMILY, address, length, number, count, drive.family];
        file.extend(header.map(u32::to_le_bytes).as_flattened());
        file.extend(page);
        file.resize(file.len().next_multiple_of(BLOCK_BYTES) - 4, 0);
        file.extend(MAGIC[2].to_le_bytes());
    }
    file
}

/// A UF2 file at `path`, which may take the place of an earlier image of plqp.
pub fn output(path: &Path, force: bool) -> Output<'_> {
    let is_own = |old: &[u8]| old.starts_with(&MAGIC[0].to_le_bytes()) && holds(old, "plqp");
    Output { path, form: Form::Report(is_own), force }
}

/// Has the boot ROM behind the drive at `folder` write `uf2`.
///
/// The drive takes even blocks that the ROM ignores. The only sign of success is that the board
/// restarts, so that the drive goes away.
pub fn copy_to_drive(uf2: &[u8], folder: &Path, drive: &Drive) -> Result<()> {
    let (path, shown) = (folder.join("plqp.uf2"), folder.display());
    // Writing as other outputs do would end by renaming a file on a drive that has gone.
    output(&path, true).check()?;
    write_blocks(uf2, &path).with_context(|| format!("cannot write to the drive at {shown}"))?;
    let start = Instant::now();
    while is_drive(folder, drive) {
        ensure!(
            start.elapsed() < RESTART_LIMIT,
            "the board did not take the image, for its drive is still at {shown}. Unplug it, hold \
             BOOTSEL while you plug it in, and try again; or flash it through a probe"
        );
        thread::sleep(RESTART_POLL);
    }
    Ok(())
}

/// The drive may be gone before the system has written the file's name, so syncing the last block
/// may fail. All the other blocks are seen to arrive first.
fn write_blocks(uf2: &[u8], path: &Path) -> io::Result<()> {
    let mut file = File::create(path)?;
    let (most, last) = uf2.split_at(uf2.len().saturating_sub(BLOCK_BYTES));
    file.write_all(most)?;
    file.sync_all()?;
    file.write_all(last)?;
    let _ = file.sync_all();
    Ok(())
}

/// Whether `folder` is the top of such a drive.
pub fn is_drive(folder: &Path, drive: &Drive) -> bool {
    let (path, mut text) = (folder.join("INFO_UF2.TXT"), String::new());
    path.is_file()
        && File::open(path).and_then(|file| file.take(4096).read_to_string(&mut text)).is_ok()
        && text
            .lines()
            .any(|line| line.strip_prefix("Board-ID:").map(str::trim) == Some(drive.board_id))
}

/// The drives of this kind that are mounted.
pub fn mounted(drive: &Drive) -> Vec<PathBuf> {
    let linux = fat_mounts(&fs::read_to_string("/proc/self/mounts").unwrap_or_default());
    let macos = fs::read_dir("/Volumes").into_iter().flatten().flatten().map(|entry| entry.path());
    linux.into_iter().chain(macos).filter(|folder| is_drive(folder, drive)).collect()
}

/// Looking into any other kind of mount could hang, as on a network drive.
fn fat_mounts(table: &str) -> Vec<PathBuf> {
    let escapes = [("\\040", " "), ("\\011", "\t"), ("\\012", "\n"), ("\\134", "\\")];
    let folder = |line: &str| match line.split(' ').collect::<Vec<_>>()[..] {
        [_, folder, "vfat" | "msdos", ..] => Some(
            escapes
                .iter()
                .fold(folder.to_owned(), |text, (from, to)| text.replace(from, to))
                .into(),
        ),
        _ => None,
    };
    table.lines().filter_map(folder).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_fat_drives_are_looked_into() {
        let table = "/dev/vda / ext4 rw 0 0\nserver:/ /mnt/far nfs rw 0 0\n\
                     /dev/sda1 /media/ann\\040lee/RP2350 vfat rw,flush 0 0\n";
        assert_eq!(fat_mounts(table), [Path::new("/media/ann lee/RP2350")]);
    }
}
