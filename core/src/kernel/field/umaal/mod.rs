//! The field kernels for Arm cores with `UMAAL`, in Thumb or Arm state.
//!
//! They are naked functions, so that each has all fourteen registers and writes its result straight
//! to where the caller wants it: an element is returned through the address in `r0`.
#![allow(unsafe_code)]

mod linear;
mod products;

pub(crate) use self::linear::{add, combine, loose_add, loose_neg, neg, scale, select, sub};
pub(crate) use self::products::{dot, loose_dots, mul, square, square_assign};
use super::{Flat, Fp, limbs};

static P: Fp = limbs::P;
static TWICE_P: Fp = limbs::TWICE_P;
static MINUS_P: Fp = limbs::MINUS_P;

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
