//! A firmware image, checked against the chip that it is meant for.

use std::ops::Range;

use anyhow::{Context, Result, anyhow, ensure};
use object::elf::PT_LOAD;
use object::read::elf::{ElfFile32, ProgramHeader};
use object::{Architecture, LittleEndian as LE, Object, ObjectSymbol};
use probe_rs::Target;
use probe_rs::config::MemoryRegion;
use probe_rs::flashing::FlashLoader;

use super::RealBoard;

/// What to write where.
pub struct Image {
    segments: Vec<(u64, Vec<u8>)>,
    log_address: u64,
    /// The word that tells the firmware to leave the debug port open.
    open_address: Option<u64>,
    locks_debug_port: bool,
}

impl Image {
    /// Reads an ELF file. Every segment must lie in the flash or RAM that probe-rs says the chip
    /// has, and clear of the board's storage area.
    pub fn new(elf: &[u8], board: &RealBoard) -> Result<Self> {
        let file =
            ElfFile32::<LE>::parse(elf).ok().filter(|f| f.architecture() == Architecture::Arm);
        let file = file.context("it is no ELF file for 32-bit Arm")?;
        let symbol = |name| {
            let symbol = file.symbol_by_name(name).map(|symbol| symbol.address());
            symbol.with_context(|| format!("it lacks the symbol {name}"))
        };
        let storage = symbol("__storage_start")?..symbol("__storage_end")?;
        ensure!(storage == board.chip.storage, "it was built for another board");

        let target = board.target()?;
        let lies_in = |kind: fn(&MemoryRegion) -> bool, range: &Range<u64>| {
            let mut regions =
                target.memory_map.iter().filter(|r| kind(r)).map(|r| r.address_range());
            regions.any(|region| region.start <= range.start && range.end <= region.end)
        };
        let stack = symbol("_stack_end")?..symbol("_stack_start")?;
        ensure!(lies_in(MemoryRegion::is_ram, &stack), "its stack lies outside the chip's RAM");

        let mut segments = Vec::new();
        for header in file.elf_program_headers().iter().filter(|h| h.p_type(LE) == PT_LOAD) {
            let span = |start: u32, length: u32| start.into()..u64::from(start) + u64::from(length);
            let stored = span(header.p_paddr(LE), header.p_filesz(LE));
            let running = span(header.p_vaddr(LE), header.p_memsz(LE));
            for range in [&stored, &running] {
                let clear = range.end <= storage.start || storage.end <= range.start;
                ensure!(clear, "its segment at {range:x?} overlaps the storage area");
            }
            ensure!(
                lies_in(|region| region.is_ram() || region.is_nvm(), &running),
                "its segment at {running:x?} lies outside the chip's memory"
            );
            if !stored.is_empty() {
                ensure!(
                    lies_in(MemoryRegion::is_nvm, &stored),
                    "its segment at {stored:x?} lies outside the chip's flash"
                );
                let bytes = header.data(LE, elf).map_err(|()| anyhow!("it is cut short"))?;
                segments.push((stored.start, bytes.to_vec()));
            }
        }
        ensure!(!segments.is_empty(), "it holds no code");
        let open_address = symbol("PLQP_DEBUG_PORT_OPEN").ok();
        let log_address = symbol("_SEGGER_RTT")?;
        Ok(Self { segments, log_address, open_address, locks_debug_port: false })
    }

    /// Has the firmware lock the debug port when it starts.
    pub fn lock_debug_port(&mut self) -> Result<()> {
        let word = self.segments.iter_mut().find_map(|(start, bytes)| {
            let offset = usize::try_from(self.open_address?.checked_sub(*start)?).ok()?;
            bytes.get_mut(offset..)?.get_mut(..4)
        });
        word.context("this image cannot lock the debug port; build a newer one")?.fill(0);
        self.locks_debug_port = true;
        Ok(())
    }

    /// Whether [`Image::lock_debug_port`] has marked it.
    pub(super) fn locks_debug_port(&self) -> bool {
        self.locks_debug_port
    }

    /// Each run of bytes, with its address in flash.
    pub fn segments(&self) -> impl Iterator<Item = (u64, &[u8])> {
        self.segments.iter().map(|(address, bytes)| (*address, &bytes[..]))
    }

    /// What probe-rs is to write.
    pub fn loader(&self, target: &Target) -> Result<FlashLoader> {
        let mut loader = target.flash_loader();
        for (address, bytes) in self.segments() {
            loader.add_data(address, bytes)?;
        }
        Ok(loader)
    }

    /// Where the firmware keeps its RTT control block.
    pub(super) fn log_address(&self) -> u64 {
        self.log_address
    }
}
