//! The chip's lasting settings, which erasing the whole chip wipes: the reset pin and the lock on
//! the debug port.
//!
//! Chips from build code F on lock their debug port at every reset, and a probe can then get in only
//! by erasing everything. That would rule out logs, and updates that keep the device's keys. So the
//! port is opened, unless the image or an earlier one has asked for the lock.
//!
//! On those chips the UICR alone does not lock the port: once a probe has erased the chip, the port
//! stays open through soft resets. So a locked image also forces it shut at every start, as Nordic's
//! start-up code does.

use cortex_m::peripheral::SCB;
use nrf52840_hal::pac::{NVMC, UICR};

// Newer than the register descriptions in the HAL.
const FICR_INFO_VARIANT: *const u32 = 0x1000_0104 as _;
const APPROTECT_FORCEPROTECT: *mut u32 = 0x4000_0550 as _;
const APPROTECT_DISABLE: *mut u32 = 0x4000_0558 as _;
/// Both UICR.APPROTECT and APPROTECT.DISABLE must hold this for a newer chip's port to be open.
const OPEN: u32 = 0x5a;
/// In UICR.APPROTECT, this locks the port of every chip. In APPROTECT.FORCEPROTECT, it shuts a newer
/// chip's port until the next reset.
const LOCKED: u32 = 0;
const ERASED: u32 = u32::MAX;
/// P0.18, the DK's reset button. Both PSELRESET registers must name it.
const RESET_PIN: u32 = 18;

/// Writes the settings that are missing, and resets if there were any, since they act from a reset.
pub(crate) fn configure(uicr: &UICR, nvmc: &NVMC) {
    // SAFETY: a read-only word of four letters, such as "AAF0".
    let [_, _, build_code, _] = unsafe { FICR_INFO_VARIANT.read_volatile() }.to_be_bytes();
    let locks_itself = build_code >= b'F';
    let protection = uicr.approtect.read().bits();
    let is_to_be_locked = plqp_silicon::debug_port_is_to_be_locked();
    if locks_itself {
        let was_locked = protection != ERASED && protection & 0xff != OPEN;
        let (register, value) = match is_to_be_locked || was_locked {
            true => (APPROTECT_FORCEPROTECT, LOCKED),
            false => (APPROTECT_DISABLE, OPEN),
        };
        // SAFETY: both registers govern only the debug port.
        unsafe { register.write_volatile(value) };
    }

    let mut changed = false;
    let mut program = |register: *mut u32, value: u32| {
        nvmc.config.write(|w| w.wen().wen());
        while nvmc.ready.read().ready().is_busy() {}
        // SAFETY: a word of the UICR, and a value that the chip defines for it.
        unsafe { register.write_volatile(value) };
        while nvmc.ready.read().ready().is_busy() {}
        nvmc.config.write(|w| w.wen().ren());
        changed = true;
    };
    for register in uicr.pselreset.iter().filter(|register| register.read().bits() == ERASED) {
        program(register.as_ptr(), RESET_PIN);
    }
    if is_to_be_locked {
        if protection != LOCKED {
            program(uicr.approtect.as_ptr(), LOCKED);
        }
    } else if locks_itself && protection == ERASED {
        program(uicr.approtect.as_ptr(), OPEN);
    }
    if changed {
        SCB::sys_reset();
    }
}
