//! Wiping secrets without a copy of the loop at every place one goes out of scope.

use core::ops::{Deref, DerefMut};

use zeroize::Zeroize;

use crate::kernel::wide::Word;

/// An array that one loop can wipe, whatever its length.
pub(crate) trait Wipe {
    const ZERO: Self;

    fn wipe(&mut self);
}

/// Inlined and unrolled, as `Zeroizing` has it, this adds kilobytes to an image.
#[inline(never)]
fn wipe_slice<T: Zeroize>(secret: &mut [T]) {
    secret.iter_mut().zeroize();
}

impl<const N: usize> Wipe for [u8; N] {
    const ZERO: Self = [0; N];

    fn wipe(&mut self) {
        wipe_slice(self);
    }
}

impl<const N: usize> Wipe for [Word; N] {
    const ZERO: Self = [0; N];

    fn wipe(&mut self) {
        wipe_slice(self);
    }
}

impl<const L: usize, const N: usize> Wipe for [[Word; L]; N] {
    const ZERO: Self = [[0; L]; N];

    fn wipe(&mut self) {
        wipe_slice(self.as_flattened_mut());
    }
}

/// A value that is wiped when it is dropped.
pub(crate) struct Wiped<T: Wipe>(pub(crate) T);

impl<T: Wipe> Wiped<T> {
    /// Wrapping a new array instead would keep two copies of it on the stack.
    pub(crate) const ZERO: Self = Self(T::ZERO);
}

impl<T: Wipe> Drop for Wiped<T> {
    fn drop(&mut self) {
        self.0.wipe();
    }
}

impl<T: Wipe> Deref for Wiped<T> {
    type Target = T;

    fn deref(&self) -> &T {
        &self.0
    }
}

impl<T: Wipe> DerefMut for Wiped<T> {
    fn deref_mut(&mut self) -> &mut T {
        &mut self.0
    }
}
