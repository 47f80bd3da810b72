//! The wide kernels for Arm cores with `UMAAL`, in Thumb or Arm state.
//!
//! Memory is treated as little-endian 32-bit words, whatever the size of a limb. A block that needs
//! `r4`-`r11` saves them itself, since Rust does not let it name them all as clobbered.
#![allow(unsafe_code)]
#![allow(clippy::unnecessary_cast, reason = "a limb is not always a `u32`")]

mod passes;
mod strips;

pub(crate) use self::passes::{add_multiple, clear, double, mask, select, sub_multiple};
pub(crate) use self::strips::{mul_add, reduce, square};
use super::{Digit, Wide, Word};

/// Bytes in a digit, which the unrolled loops need to be 64, 128 or 256.
const fn bytes<const L: usize>() -> usize {
    let bytes = size_of::<Digit<L>>();
    assert!(matches!(bytes, 64 | 128 | 256));
    bytes
}
