//! Leaving no copy of a secret behind.

use core::mem::{self, MaybeUninit};
use core::slice;

use zeroize::Zeroize;

/// Overwrites `BYTES` of the stack below the caller's frame, and the registers of a Cortex-M's FPU in
/// which the arithmetic has kept words.
///
/// The roles wipe the secrets that they own, but not the copies that the compiler leaves on the
/// stack. Call this after each step, from the function that took the step, with at least the stack
/// that a step takes.
#[inline(never)]
pub fn stack<const BYTES: usize>() {
    core::hint::black_box(&mut [0_u8; BYTES]);
    #[cfg(spare_fpu)]
    crate::kernel::clear_slots();
}

/// An `Option` that wipes its own bytes when it is emptied. `Option::take` only moves them.
pub struct Slot<T>(Contents<T>);

/// Both variants lie in the same bytes, so safe code can wipe them. `Option::zeroize` will not do: it
/// ends by writing a whole `None`, whose unused bytes the compiler copies from the stack.
#[repr(u8)]
enum Contents<T> {
    Empty(MaybeUninit<T>),
    Full(T),
}

impl<T> Default for Slot<T> {
    fn default() -> Self {
        Self::EMPTY
    }
}

impl<T> Slot<T> {
    /// A slot with nothing in it.
    pub const EMPTY: Self = Self(Contents::Empty(MaybeUninit::zeroed()));

    /// The value, if there is one.
    pub fn get(&self) -> Option<&T> {
        if let Contents::Full(value) = &self.0 { Some(value) } else { None }
    }

    /// The value, if there is one.
    pub fn get_mut(&mut self) -> Option<&mut T> {
        if let Contents::Full(value) = &mut self.0 { Some(value) } else { None }
    }

    /// Replaces the value.
    pub fn put(&mut self, value: T) {
        self.0 = Contents::Full(value);
    }

    /// Moves the value out.
    pub fn take(&mut self) -> Option<T> {
        let contents = mem::replace(&mut self.0, Contents::Empty(MaybeUninit::uninit()));
        self.clear();
        if let Contents::Full(value) = contents { Some(value) } else { None }
    }

    /// Drops the value.
    #[inline(never)]
    pub fn clear(&mut self) {
        self.0 = Contents::Empty(MaybeUninit::uninit());
        if let Contents::Empty(room) = &mut self.0 {
            slice::from_mut(room).zeroize();
        }
    }
}
