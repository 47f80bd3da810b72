//! A 32-bit counter read as 63 bits.

use core::sync::atomic::{AtomicU32, Ordering::SeqCst};

/// Holds a recent count divided by 2³¹. The count lies less than 2³² above that base, so its low
/// 32 bits say where, with no branch and no lock.
#[derive(Default)]
pub struct Extended(AtomicU32);

impl Extended {
    /// A counter at zero.
    pub const fn new() -> Self {
        Self(AtomicU32::new(0))
    }

    /// The whole count. `low` is read after the base, so an `advance` in between does no harm.
    pub fn read(&self, low: impl FnOnce() -> u32) -> u64 {
        let base = u64::from(self.0.load(SeqCst)) << 31;
        base.wrapping_add(low().wrapping_sub(base as u32).into())
    }

    /// Must be called at least once in 2³¹ counts.
    pub fn advance(&self, low: impl FnOnce() -> u32) {
        self.0.store((self.read(low) >> 31) as u32, SeqCst);
    }
}
