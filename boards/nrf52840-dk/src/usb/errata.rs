//! The workarounds for the nRF52840's USB errata, which write to undocumented registers. The
//! addresses and values are those of Nordic's own driver.

const UNLOCK: *mut u32 = 0x4006_ec00 as _;
const UNLOCK_KEY: u32 = 0x9375;

/// Erratum 171: the controller may never get ready unless this is on while it is being enabled.
pub(super) fn force_power_up(on: bool) {
    write_unlocked(0x4006_ec14 as _, if on { 0xc0 } else { 0 });
}

/// Erratum 187: the controller cannot be enabled after a soft reset without this. Erratum 211: it
/// wakes too slowly from a suspend unless this stays on for as long as it is enabled.
pub(super) fn hold_awake(on: bool) {
    write_unlocked(0x4006_ed14 as _, if on { 3 } else { 0 });
}

/// Erratum 199: the controller must be told that a DMA `transfer` is under way.
pub(super) fn during_dma<R>(transfer: impl FnOnce() -> R) -> R {
    const DMA_PENDING: *mut u32 = 0x4002_7c1c as _;
    // SAFETY: the workaround as Nordic gives it.
    unsafe { DMA_PENDING.write_volatile(0x82) };
    let outcome = transfer();
    // SAFETY: as above.
    unsafe { DMA_PENDING.write_volatile(0) };
    outcome
}

/// Each write of the key turns the lock over.
fn write_unlocked(register: *mut u32, value: u32) {
    // SAFETY: the workaround as Nordic gives it.
    unsafe {
        let locked = UNLOCK.read_volatile() == 0;
        if locked {
            UNLOCK.write_volatile(UNLOCK_KEY);
        }
        register.write_volatile(value);
        if locked {
            UNLOCK.write_volatile(UNLOCK_KEY);
        }
    }
}
