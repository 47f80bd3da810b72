//! Telling a storage area from any other bytes, for boards that keep it in a file.

use embedded_storage::nor_flash::NorFlash;

use crate::RamFlash;

const PAGE_BYTES: usize = RamFlash::<[u8; 0]>::ERASE_SIZE;
const SET: [u8; 4] = [0xff; 4];
const CLEAR: [u8; 4] = [0; 4];

/// Whether `bytes` are a [`RamFlash`] that is blank, or that the store has used. The store erases
/// whatever pages it does not know, so give it no other file. One page in use is enough, so that a
/// damaged area still counts, and its owner can erase it.
pub fn is_area(bytes: &[u8]) -> bool {
    let (pages @ [_, _, ..], []) = bytes.as_chunks::<PAGE_BYTES>() else { return false };
    let mut pages = pages.iter().map(|page| page.as_chunks().0);
    pages.clone().any(is_in_use) || pages.all(is_blank)
}

/// A page begins with two flags. The log's mark follows, and then an item's checksum and length.
fn is_in_use(words: &[[u8; 4]]) -> bool {
    let &[SET, SET | CLEAR, CLEAR, _, [low, high, ..], ..] = words else { return false };
    matches!(u16::from_le_bytes([low, high]), 1..=1024 | 0xffff)
}

fn is_blank(words: &[[u8; 4]]) -> bool {
    matches!(words, [SET | CLEAR, SET | CLEAR, rest @ ..] if rest.iter().all(|word| *word == SET))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Tear;
    use crate::store::{Record, save, wipe};

    #[test]
    fn an_area_is_known_wherever_its_life_is_cut_short() {
        for operations in 0.. {
            let mut flash = RamFlash::blank([0; 4 * PAGE_BYTES]);
            flash.cut_power_after(operations, Tear::Nothing);
            let lived = (0..20)
                .try_for_each(|round| save(&mut flash, Record::Rules, &[round; 900]))
                .and_then(|()| wipe(&mut flash));
            assert!(is_area(flash.bytes()), "after {operations} operations");
            if lived.is_ok() {
                break;
            }
        }
    }

    #[test]
    fn other_bytes_are_no_area() {
        let mut padded = [0xff; 4 * PAGE_BYTES];
        padded[..20].copy_from_slice(b"a program for a ROM\n");
        for bytes in [&padded[..], &[0; 4 * PAGE_BYTES], &[b'x'; 4 * PAGE_BYTES], &[0xff; 9], &[]] {
            assert!(!is_area(bytes));
        }
    }
}
