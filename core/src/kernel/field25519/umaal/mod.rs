//! The kernels for Arm cores with `UMAAL`, in Thumb or Arm state. They load no address, so they
//! are position independent.
//!
//! They are naked functions, so that each has all fourteen registers. An element is returned
//! through the address in `r0`.
#![allow(unsafe_code)]

#[macro_use]
mod steps;
#[macro_use]
pub(super) mod products;

use super::Fe;

/// One step on `a`, with the address of `b` in `r8` and the fourth argument in `r11`.
macro_rules! single {
    ($($step:expr),*) => {
        lines!(
            "push {{r0, r4-r11, lr}}",
            "mov r8, r2",
            "mov r11, r3",
            "ldm r1, {{r0-r7}}",
            $($step,)*
            "pop {{r8}}",
            "stm r8, {{r0-r7}}",
            "pop {{r4-r11, pc}}",
        )
    };
}

/// The same for a step that calls one of the `products`.
macro_rules! single_product {
    () => {
        lines!(
            "push {{r0, r4-r11, lr}}",
            concat!("sub sp, sp, #", products_frame!()),
            "add r8, r2, #16",
            "ldm r1, {{r0-r7}}",
            "bl {}",
            concat!("ldr r8, [sp, #", products_frame!(), "]"),
            "stm r8, {{r0-r7}}",
            concat!("add sp, sp, #", products_frame!(), " + 4"),
            "pop {{r4-r11, pc}}",
        )
    };
}

// SAFETY: reads the operands, writes the result and its own frame, and restores `r4`-`r11`.
#[unsafe(naked)]
pub(crate) extern "C" fn mul(a: &Fe, b: &Fe) -> Fe {
    kernel_asm!(single_product!(), sym products::mul)
}

// SAFETY: as for `mul`.
#[unsafe(naked)]
pub(crate) extern "C" fn square(a: &Fe) -> Fe {
    kernel_asm!(single_product!(), sym products::square)
}

// SAFETY: as for `mul`.
#[unsafe(naked)]
pub(crate) extern "C" fn add_scaled(a: &Fe, b: &Fe, k: u32) -> Fe {
    kernel_asm!(single!(add_scaled!()))
}

// SAFETY: as for `mul`.
#[unsafe(naked)]
pub(crate) extern "C" fn sub(a: &Fe, b: &Fe) -> Fe {
    kernel_asm!(single!(subtract!()))
}

// SAFETY: as for `mul`.
#[unsafe(naked)]
pub(crate) extern "C" fn select(a: &Fe, b: &Fe, bit: u32) -> Fe {
    kernel_asm!(single!("rsb r11, r11, #0", "uadd8 r11, r11, r11", blend!()))
}

/// With 19 more, bit 255 says whether the number has reached p.
// SAFETY: as for `mul`.
#[unsafe(naked)]
pub(crate) extern "C" fn reduce(a: &Fe) -> Fe {
    kernel_asm!(single!(
        "mov r10, #19",
        "and r9, r10, r7, asr #31",
        "add r9, r9, r10",
        "bic r7, r7, #0x80000000",
        ripple!("adds", "adcs"),
        "bic r9, r10, r7, asr #31",
        ripple!("subs", "sbcs"),
        "bic r7, r7, #0x80000000"
    ))
}

/// Each byte of `lr` has one bit set, which `UADD8` moves up and, at the wanted row, into the GE
/// flags. The stack has the next result's address, that pattern, and the end of the results.
// SAFETY: as for `mul`.
#[unsafe(naked)]
pub(crate) extern "C" fn lookup(row: &mut [Fe; 3], columns: &[[Fe; 8]; 3], index: u32) {
    kernel_asm!(
        "mov r3, #1",
        "orr r3, r3, r3, lsl #8",
        "orr r3, r3, r3, lsl #16",
        "rsb r2, r2, #8",
        "lsl r2, r3, r2",
        "add r3, r0, #96",
        "push {{r0, r2-r11, lr}}",
        "mov r8, r1",
        "mov lr, r2",
        "2:",
        "ldm r8!, {{r0-r7}}",
        ".rept 7",
        "uadd8 lr, lr, lr",
        blend!(),
        ".endr",
        "ldr r9, [sp]",
        "ldr lr, [sp, #4]",
        "ldr r10, [sp, #8]",
        "stm r9!, {{r0-r7}}",
        "str r9, [sp]",
        "cmp r9, r10",
        "bne 2b",
        "add sp, sp, #12",
        "pop {{r4-r11, pc}}",
    )
}
