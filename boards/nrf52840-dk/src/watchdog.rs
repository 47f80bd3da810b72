//! The watchdog, which resets a device that has hung.

use nrf52840_hal::pac::WDT;

/// Nothing stops this watchdog, not even the reset that a probe asks for. So the period is long
/// enough for a probe to write the whole flash, which takes the chip 33 s at most.
const PERIOD_SECONDS: u32 = 60;
const TICKS_PER_SECOND: u32 = 32_768;

/// By default the count goes on during sleep, and pauses while a probe halts the core.
pub(crate) fn start(watchdog: WDT) {
    // The laboratory image times stock crates, which compute for long and feed nothing.
    if cfg!(not(feature = "lab")) && watchdog.runstatus.read().runstatus().bit_is_clear() {
        // SAFETY: any count from 15 up is valid.
        watchdog.crv.write(|w| unsafe { w.bits(PERIOD_SECONDS * TICKS_PER_SECOND) });
        watchdog.rren.write(|w| w.rr0().enabled());
        watchdog.tasks_start.write(|w| w.tasks_start().set_bit());
    }
    feed();
}

pub(crate) fn feed() {
    // SAFETY: this register only reloads the counter.
    unsafe { &*WDT::ptr() }.rr[0].write(|w| w.rr().reload());
}
