//! The field kernels for Arm cores with `UMAAL`, in Thumb or Arm state.
//!
//! They are naked functions, so that each has all fourteen registers and writes its result straight
//! to where the caller wants it: an element is returned through the address in `r0`.
#![allow(unsafe_code)]

/// Ends a function with the words of `p`, `2p` or `R - p`, at label 9. The function reads them
/// relative to `pc`, so it holds no absolute address and runs wherever it is loaded.
macro_rules! constant {
    (p) => {
        constant!(@words "0xffffaaab, 0xb9feffff, 0xb153ffff, 0x1eabfffe, 0xf6b0f624, 0x6730d2a0",
            "0xf38512bf, 0x64774b84, 0x434bacd7, 0x4b1ba7b6, 0x397fe69a, 0x1a0111ea")
    };
    (twice_p) => {
        constant!(@words "0xffff5556, 0x73fdffff, 0x62a7ffff, 0x3d57fffd, 0xed61ec48, 0xce61a541",
            "0xe70a257e, 0xc8ee9709, 0x869759ae, 0x96374f6c, 0x72ffcd34, 0x340223d4")
    };
    (minus_p) => {
        constant!(@words "0x00005555, 0x46010000, 0x4eac0000, 0xe1540001, 0x094f09db, 0x98cf2d5f",
            "0x0c7aed40, 0x9b88b47b, 0xbcb45328, 0xb4e45849, 0xc6801965, 0xe5feee15")
    };
    (@words $low:literal, $high:literal) => {
        lines!(".ltorg", ".p2align 2", "9:", concat!(".word ", $low, ", ", $high))
    };
}

pub(super) mod linear;
#[macro_use]
pub(super) mod products;
#[macro_use]
mod steps;

pub(crate) use self::linear::{
    add, combine, loose_add, loose_neg, neg, negate_if, scale, select, sub,
};
pub(crate) use self::steps::{dot, dots, loose_dots, mul, square, square_times};
use super::{Flat, Fp};

/// The compiler never lets a call write its result through a reference, so this hands `place` to
/// one as the address of its result. A single element is quicker to copy.
#[inline(always)]
pub(crate) fn set<T: Flat, F: Fn() -> T>(place: &mut T, value: F) {
    extern "C" fn call<T, F: Fn() -> T>(value: &F) -> T {
        value()
    }

    // SAFETY: `call` takes the same registers, and fills `place`, which `value` cannot be borrowing.
    #[unsafe(naked)]
    extern "C" fn call_into<T: Flat, F: Fn() -> T>(place: &mut T, value: &F) {
        core::arch::naked_asm!("b {}", sym call::<T, F>)
    }

    if size_of::<T>() > size_of::<Fp>() { call_into(place, &value) } else { *place = value() }
}

#[inline(always)]
pub(crate) fn opaque(mut word: i32) -> i32 {
    // SAFETY: there is no instruction.
    unsafe {
        core::arch::asm!("/* {} */", inout(reg) word, options(pure, nomem, nostack, preserves_flags));
    }
    word
}
