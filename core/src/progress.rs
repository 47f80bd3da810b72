//! A hook that runs during long computations, to feed a watchdog or serve a radio.
//!
//! One step of a query can take over a second. On a Cortex-M4 the hook is called at least every two
//! million instructions of it, and of making a key, at points that depend on no secret.
//!
//! ```
//! use plqp_core::progress::Hook;
//!
//! static FEED_WATCHDOG: Hook = Hook::new(|| { /* write to the watchdog's register */ });
//! assert!(FEED_WATCHDOG.install());
//! ```

/// A function for the core to call while it computes. It must not call back into the core.
#[derive(Debug)]
pub struct Hook(fn());

#[cfg(any(target_has_atomic = "ptr", feature = "portable-atomic"))]
static INSTALLED: once_cell::race::OnceRef<'static, Hook> = once_cell::race::OnceRef::new();

impl Hook {
    /// A hook that calls `function`.
    pub const fn new(function: fn()) -> Self {
        Self(function)
    }

    /// Makes this the program's hook, and returns true unless it has one already. A core without
    /// compare-and-swap, such as the Cortex-M0, needs the feature `portable-atomic` for this.
    #[cfg(any(target_has_atomic = "ptr", feature = "portable-atomic"))]
    pub fn install(&'static self) -> bool {
        INSTALLED.set(self).is_ok()
    }
}

/// Calls the hook. Every loop that can run for a million instructions calls this, under conditions
/// that are public.
#[inline(never)]
pub(crate) fn tick() {
    #[cfg(any(target_has_atomic = "ptr", feature = "portable-atomic"))]
    if let Some(Hook(function)) = INSTALLED.get() {
        function();
    }
}
