//! The operating system's randomness.

use getrandom::SysRng;
use rand_core::{CryptoRng, UnwrapErr};

/// A generator that stops the program if the system has no randomness to give.
pub fn rng() -> impl CryptoRng {
    UnwrapErr(SysRng)
}
