//! Wiping secrets without a copy of the loop at every place one goes out of scope.

use core::ops::{Deref, DerefMut};

use zeroize::Zeroize;

/// Inlined and unrolled, as `Zeroizing` has it, this adds kilobytes to an image.
#[inline(never)]
pub(crate) fn wipe<T: Zeroize>(secret: &mut T) {
    secret.zeroize();
}

/// A value that is wiped when it is dropped.
pub(crate) struct Wiped<T: Zeroize>(pub(crate) T);

impl<T: Zeroize> Drop for Wiped<T> {
    fn drop(&mut self) {
        wipe(&mut self.0);
    }
}

impl<T: Zeroize> Deref for Wiped<T> {
    type Target = T;

    fn deref(&self) -> &T {
        &self.0
    }
}

impl<T: Zeroize> DerefMut for Wiped<T> {
    fn deref_mut(&mut self) -> &mut T {
        &mut self.0
    }
}
