//! Leaving no copy of a secret behind.

use zeroize::Zeroize;

/// Overwrites `BYTES` of the stack below the caller's frame.
///
/// The roles wipe the secrets that they own, but not the copies that the compiler leaves on the
/// stack. Call this after each step, from the function that took the step, with at least the stack
/// that a step takes.
#[inline(never)]
pub fn stack<const BYTES: usize>() {
    core::hint::black_box(&mut [0_u8; BYTES]);
}

/// An `Option` that wipes its own bytes when it is emptied. `Option::take` only moves them.
pub struct Slot<T>(Option<Contents<T>>);

struct Contents<T>(T);

/// The value wipes itself when it is dropped; this lets `Option` wipe the room that it took.
impl<T> Zeroize for Contents<T> {
    fn zeroize(&mut self) {}
}

impl<T> Default for Slot<T> {
    fn default() -> Self {
        Self::EMPTY
    }
}

impl<T> Slot<T> {
    /// A slot with nothing in it.
    pub const EMPTY: Self = Self(None);

    /// The value, if there is one.
    pub fn get(&self) -> Option<&T> {
        self.0.as_ref().map(|contents| &contents.0)
    }

    /// The value, if there is one.
    pub fn get_mut(&mut self) -> Option<&mut T> {
        self.0.as_mut().map(|contents| &mut contents.0)
    }

    /// Replaces the value.
    pub fn put(&mut self, value: T) -> &mut T {
        &mut self.0.insert(Contents(value)).0
    }

    /// Moves the value out.
    pub fn take(&mut self) -> Option<T> {
        let value = self.0.take()?;
        self.clear();
        Some(value.0)
    }

    /// Drops the value.
    #[inline(never)]
    pub fn clear(&mut self) {
        self.0.zeroize();
    }
}
