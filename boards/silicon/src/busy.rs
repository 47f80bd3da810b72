//! Showing that the device computes.

use embedded_hal::digital::{OutputPin, PinState};

/// The two pins that follow the device's computations.
pub struct BusyPins<P> {
    /// High while the device computes, for a logic analyser or a power profiler.
    pub signal: P,
    /// Lit while the device computes.
    pub led: P,
    /// The level that lights `led`.
    pub lit: PinState,
}

impl<P: OutputPin> BusyPins<P> {
    /// A pin that fails is no reason to stop answering.
    pub(crate) fn set(&mut self, busy: bool) {
        let _ = self.signal.set_state(busy.into());
        let _ = self.led.set_state(if busy { self.lit } else { !self.lit });
    }
}
