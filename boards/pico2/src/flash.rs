//! The storage area, in the QSPI flash that also holds the code, through the boot ROM's routines
//! (datasheet, section 5.4.8). While they run, nothing may be fetched from that flash.

use embedded_storage::nor_flash::{
    ErrorType, MultiwriteNorFlash, NorFlash, NorFlashErrorKind, ReadNorFlash, check_erase,
    check_read, check_write,
};
use plqp_silicon::Chip;
use rp235x_hal::{pac, rom_data};
use zeroize::Zeroizing;

use crate::Rp2350;

const XIP_BASE: usize = 0x1000_0000;
/// The boot ROM leaves a routine here that restores the fast read mode that it found.
const BOOT_RAM: *const u32 = 0x400e_0000 as _;
const PAGE_BYTES: usize = 256;
const SECTOR_BYTES: usize = 4096;
/// Larger than any erase asked for, so the ROM erases by sectors and never uses the command.
const BLOCK_BYTES: u32 = 1 << 16;
const BLOCK_ERASE_COMMAND: u8 = 0xd8;

unsafe extern "C" {
    static __storage_start: u8;
    static __storage_end: u8;
}

pub(crate) struct Flash {
    /// A copy of the boot ROM's routine, since boot RAM cannot be executed.
    restore_xip: [u32; 64],
}

/// Looked up beforehand, since the code that looks them up is in flash.
struct Routines {
    connect: unsafe extern "C" fn(),
    exit_xip: unsafe extern "C" fn(),
    erase: unsafe extern "C" fn(u32, usize, u32, u8),
    program: unsafe extern "C" fn(u32, *const u8, usize),
    flush_cache: unsafe extern "C" fn(),
    restore_xip: unsafe extern "C" fn(),
}

impl Flash {
    pub(crate) fn new(_: pac::QMI) -> Self {
        // SAFETY: secure code may read the first 256 bytes of boot RAM.
        Self { restore_xip: core::array::from_fn(|i| unsafe { BOOT_RAM.add(i).read_volatile() }) }
    }

    /// Programs the page at `offset` in the storage area, or without one erases the sector there.
    fn change(&mut self, offset: usize, page: Option<&[u8; PAGE_BYTES]>) {
        // Erasing the whole area can outlast the watchdog's period.
        Rp2350::feed_watchdog();
        let thumb_entry = self.restore_xip.as_ptr().cast::<u8>().wrapping_add(1);
        let routines = Routines {
            connect: rom_data::connect_internal_flash::ptr(),
            exit_xip: rom_data::flash_exit_xip::ptr(),
            erase: rom_data::flash_range_erase::ptr(),
            program: rom_data::flash_range_program::ptr(),
            flush_cache: rom_data::flash_flush_cache::ptr(),
            // SAFETY: position-independent Thumb code that takes and returns nothing.
            restore_xip: unsafe {
                core::mem::transmute::<*const u8, unsafe extern "C" fn()>(thumb_entry)
            },
        };
        let address = ((&raw const __storage_start).addr() - XIP_BASE + offset) as u32;
        critical_section::with(|_| {
            cortex_m::asm::dsb();
            cortex_m::asm::isb();
            // SAFETY: interrupts are off, the other core is never started, DMA touches only RAM and
            // the UARTs, and the callers have checked the range.
            unsafe { change_from_ram(core::hint::black_box(&routines), address, page) }
        });
    }
}

/// Start-up copies this to RAM with the statics. It calls nothing but `routines`.
///
/// # Safety
/// Nothing else may read the flash meanwhile, and `routines` and `page` must be in RAM.
#[unsafe(link_section = ".data.change_from_ram")]
#[inline(never)]
unsafe fn change_from_ram(routines: &Routines, address: u32, page: Option<&[u8; PAGE_BYTES]>) {
    // SAFETY: the sequence that the datasheet gives, under the caller's promise.
    unsafe {
        (routines.connect)();
        (routines.exit_xip)();
        match page {
            Some(page) => (routines.program)(address, page as *const u8, PAGE_BYTES),
            None => (routines.erase)(address, SECTOR_BYTES, BLOCK_BYTES, BLOCK_ERASE_COMMAND),
        }
        (routines.flush_cache)();
        (routines.restore_xip)();
    }
}

impl ErrorType for Flash {
    type Error = NorFlashErrorKind;
}

impl ReadNorFlash for Flash {
    const READ_SIZE: usize = 1;

    fn read(&mut self, offset: u32, bytes: &mut [u8]) -> Result<(), NorFlashErrorKind> {
        check_read(self, offset, bytes.len())?;
        let first = (&raw const __storage_start).wrapping_add(offset as usize);
        for (index, byte) in bytes.iter_mut().enumerate() {
            // SAFETY: within the storage area. Volatile, since the ROM changes it unseen.
            *byte = unsafe { first.wrapping_add(index).read_volatile() };
        }
        Ok(())
    }

    fn capacity(&self) -> usize {
        (&raw const __storage_end).addr() - (&raw const __storage_start).addr()
    }
}

impl NorFlash for Flash {
    const WRITE_SIZE: usize = 4;
    const ERASE_SIZE: usize = SECTOR_BYTES;

    /// Interrupts get a turn between sectors.
    fn erase(&mut self, from: u32, to: u32) -> Result<(), NorFlashErrorKind> {
        check_erase(self, from, to)?;
        (from..to).step_by(SECTOR_BYTES).for_each(|sector| self.change(sector as usize, None));
        Ok(())
    }

    /// The ROM programs whole pages. Programming only clears bits, so 0xff leaves a byte alone.
    fn write(&mut self, offset: u32, mut bytes: &[u8]) -> Result<(), NorFlashErrorKind> {
        check_write(self, offset, bytes.len())?;
        let mut offset = offset as usize;
        while !bytes.is_empty() {
            let skipped = offset % PAGE_BYTES;
            let (part, rest) = bytes.split_at(bytes.len().min(PAGE_BYTES - skipped));
            let mut page = Zeroizing::new([0xff; PAGE_BYTES]);
            page[skipped..][..part.len()].copy_from_slice(part);
            self.change(offset - skipped, Some(&page));
            (offset, bytes) = (offset + part.len(), rest);
        }
        Ok(())
    }
}

impl MultiwriteNorFlash for Flash {}
