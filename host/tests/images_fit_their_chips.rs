//! The real boards' images, against probe-rs's own description of each chip.
#![cfg(feature = "probe")]

use plqp::device::emulator::find_image;
use plqp::device::log::LogDecoder;
use plqp::device::probe::{BOARDS, Image, RealBoard};

fn elf(board: &RealBoard) -> Vec<u8> {
    std::fs::read(find_image(board.name, false).unwrap()).unwrap()
}

fn refusal(elf: &[u8], board: &RealBoard) -> String {
    Image::new(elf, board).err().expect("the image was accepted").to_string()
}

fn word(bytes: &[u8], offset: usize) -> u32 {
    u32::from_le_bytes(bytes[offset..][..4].try_into().unwrap())
}

/// The flash from its first byte, as probe-rs would leave it.
fn flashed(board: &RealBoard) -> (u64, Vec<u8>) {
    let target = board.target().unwrap();
    let mut flash = target.memory_map.iter().filter_map(|region| region.as_nvm_region());
    let start = flash.find(|region| region.is_boot_memory()).unwrap().range.start;
    let mut bytes = Vec::new();
    let loader = Image::new(&elf(board), board).unwrap().loader(&target).unwrap();
    for (address, data) in loader.data() {
        bytes.resize((address - start) as usize, 0xff);
        bytes.extend(data);
    }
    (start, bytes)
}

#[test]
fn each_image_fits_and_begins_with_a_vector_table() {
    for board in &BOARDS {
        let (start, bytes) = flashed(board);
        let code = start..start + bytes.len() as u64;
        assert!(code.end <= board.storage.start);
        let (stack_top, reset) = (u64::from(word(&bytes, 0)), u64::from(word(&bytes, 4)));
        assert!(board.target().unwrap().memory_region_by_address(stack_top - 4).unwrap().is_ram());
        assert!(code.contains(&reset) && reset % 2 == 1);
        LogDecoder::new(&elf(board)).unwrap();
    }
}

#[test]
fn each_storage_area_is_whole_sectors_of_flash() {
    for board in &BOARDS {
        let target = board.target().unwrap();
        let region = target.memory_region_by_address(board.storage.start).unwrap();
        assert!(region.is_nvm() && region.contains(board.storage.end - 1));
        let sectors = &target.flash_algorithms[0].flash_properties.sectors;
        assert!(sectors.iter().map(|sector| sector.size).eq([4096]));
        assert_eq!((board.storage.start % 4096, board.storage.end % 4096), (0, 0));
    }
}

/// The shortest valid block of the RP2350 datasheet, section 5.9.5.
#[test]
fn the_pico_2_image_has_the_block_that_its_boot_rom_looks_for() {
    let (_, bytes) = flashed(RealBoard::named("pico2").unwrap());
    let words: Vec<_> = (0..4096).step_by(4).map(|offset| word(&bytes, offset)).collect();
    let secure_arm_executable = [0xffff_ded3, 0x1021_0142, 0x0000_01ff, 0, 0xab12_3579];
    assert!(words.windows(5).any(|block| block == secure_arm_executable));
}

#[test]
fn a_misplaced_segment_is_refused() {
    const RUNS_AT: usize = 8;
    const STORED_AT: usize = 12;
    for board in &BOARDS {
        for (field, address, reason) in [
            (STORED_AT, board.storage.start as u32 - 4, "overlaps the storage area"),
            (STORED_AT, 0x2000_0000, "outside the chip's flash"),
            (RUNS_AT, 0x2008_2000, "outside the chip's memory"),
            (RUNS_AT, u32::MAX, "outside the chip's memory"),
        ] {
            let mut elf = elf(board);
            let first_header = word(&elf, 28) as usize;
            elf[first_header + field..][..4].copy_from_slice(&address.to_le_bytes());
            assert!(refusal(&elf, board).contains(reason), "{}", refusal(&elf, board));
        }
    }
}

#[test]
fn the_wrong_file_is_refused() {
    let [first, second] = &BOARDS;
    assert!(refusal(&elf(first), second).contains("another board"));
    assert!(refusal(&elf(second), first).contains("another board"));
    for broken in [&b""[..], b"UF2\n", &elf(first)[..1000]] {
        assert!(refusal(broken, first).contains("no ELF file"));
    }
}
