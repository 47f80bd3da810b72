//! Cycles and real time.

use cortex_m::peripheral::DWT;
use plqp_board_logic::Extended;

use crate::Chip;

static CYCLES: Extended = Extended::new();
static MICROSECONDS: Extended = Extended::new();

/// The counter runs only while DEMCR.TRCENA is set, which without a debugger is up to the firmware.
pub(crate) fn enable_cycle_counter() {
    // SAFETY: nothing else in the image uses these two, and both writes only ever set a bit.
    let mut core = unsafe { cortex_m::Peripherals::steal() };
    core.DCB.enable_trace();
    core.DWT.enable_cycle_counter();
}

pub(crate) fn advance<C: Chip>() {
    // A probe clears TRCENA as it leaves, which `plqp flash` does after the firmware has started.
    enable_cycle_counter();
    CYCLES.advance(DWT::cycle_count);
    MICROSECONDS.advance(C::microseconds);
}

pub(crate) fn cycles() -> u64 {
    CYCLES.read(DWT::cycle_count)
}

pub(crate) fn uptime_ms<C: Chip>() -> u64 {
    MICROSECONDS.read(C::microseconds) / 1000
}
