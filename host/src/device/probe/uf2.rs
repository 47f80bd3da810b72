//! Flashing without a probe: an image as a UF2 file, and the drive that takes it.

use std::collections::BTreeMap;
use std::fs::{self, File};
use std::io::Read;
use std::ops::Range;
use std::path::{Path, PathBuf};

use super::Image;
use crate::device::catalog::Drive;

const SECTOR_BYTES: usize = 4096;
const PAGE_BYTES: usize = 256;
pub(crate) const BLOCK_BYTES: usize = 512;
const MAGIC: [u32; 3] = [0x0a32_4655, 0x9e5d_5157, 0x0ab1_6f30];
const HAS_FAMILY: u32 = 0x2000;

/// The file that writes `image` and leaves `erased` blank.
///
/// A boot ROM erases each sector that the file touches, and no other. Sectors are given whole, since
/// some ROMs tell them apart by counting blocks.
pub(crate) fn encode(image: &Image, erased: Option<Range<u64>>, drive: &Drive) -> Vec<u8> {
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

/// Whether `folder` is the top of such a drive.
pub(crate) fn is_drive(folder: &Path, drive: &Drive) -> bool {
    let (path, mut text) = (folder.join("INFO_UF2.TXT"), String::new());
    path.is_file()
        && File::open(path).and_then(|file| file.take(4096).read_to_string(&mut text)).is_ok()
        && text
            .lines()
            .any(|line| line.strip_prefix("Board-ID:").map(str::trim) == Some(drive.board_id))
}

/// The drives of this kind that are mounted.
pub(crate) fn mounted(drive: &Drive) -> Vec<PathBuf> {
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
