//! A device stands alone, so after a fault it says why and starts again.

use core::panic::PanicInfo;
use core::sync::atomic::{AtomicBool, Ordering};

use crate::Chip;

/// About a second, in which a probe can fetch the log.
const PAUSE_CYCLES: u32 = 100_000_000;

/// Defines the handlers for panics and hard faults, which reset the given [`Chip`].
#[macro_export]
macro_rules! restart_after_faults {
    ($chip:ty) => {
        #[panic_handler]
        fn panic(info: &core::panic::PanicInfo<'_>) -> ! {
            $crate::fault::restart_after_panic::<$chip>(info)
        }

        #[cortex_m_rt::exception(trampoline = false)]
        unsafe fn HardFault() -> ! {
            $crate::fault::restart::<$chip>("hard fault")
        }
    };
}

/// Logs `reason`, and resets the chip.
pub fn restart<C: Chip>(reason: &str) -> ! {
    cortex_m::interrupt::disable();
    defmt::error!("restarting: {=str}", reason);
    cortex_m::asm::delay(PAUSE_CYCLES);
    C::reset()
}

/// Logs where the panic was, and resets the chip. The message is left out, since it might quote a
/// secret.
pub fn restart_after_panic<C: Chip>(info: &PanicInfo<'_>) -> ! {
    static PANICKED: AtomicBool = AtomicBool::new(false);
    // The logger itself panics if the fault interrupted a line.
    if PANICKED.swap(true, Ordering::Relaxed) {
        C::reset();
    }
    if let Some(place) = info.location() {
        defmt::error!("panic at {=str}:{=u32}", place.file(), place.line());
    }
    restart::<C>("panic")
}
