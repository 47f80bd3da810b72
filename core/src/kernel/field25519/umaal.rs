//! The kernels for Arm cores with `UMAAL`, in Thumb or Arm state. They load no address, so they
//! are position independent.
//!
//! They are naked functions, so that each has all fourteen registers. An element is returned
//! through the address in `r0`, and is written only after the operands have been read.
#![allow(unsafe_code)]

use super::Fe;

/// Starts `low + k high`. `$top` has the top word of `low`, and `$carry` is zero. Afterwards `$top`
/// has twice the sum's bits 224 to 254, and `$carry` has 19 times those above. `$high` is lost.
macro_rules! fold_top {
    ($top:ident, $carry:ident, $high:ident, $k:ident) => {
        lines!(
            op!(umaal $top, $carry, $high, $k),
            op!(adds $top, $top, $top),
            op!(adc $carry, $carry, $carry),
            concat!("mov ", stringify!($high), ", #19"),
            op!(mul $carry, $carry, $high),
        )
    };
}

/// Goes on with it: adds `$k` times each `$high`, and the carry, to its `$low`.
macro_rules! fold {
    ($carry:ident, $k:ident: $($low:ident $high:ident),*) => {
        lines!($(op!(umaal $low, $carry, $high, $k)),*)
    };
}

/// One instruction on registers.
macro_rules! op {
    ($name:ident $first:ident $(, $rest:ident)*) => {
        concat!(stringify!($name), " ", stringify!($first) $(, ", ", stringify!($rest))*)
    };
}

/// Adds each product `$x $y` to the column `$sum`, with the carry that it takes and then replaces.
macro_rules! column {
    ($sum:ident: $($carry:ident $x:ident $y:ident),*) => {
        lines!($(op!(umaal $sum, $carry, $x, $y)),*)
    };
}

/// Multiplies `r0`-`r3` by `r4`-`r7`. `$store` saves the lowest three words from `r8`-`r10`. The
/// fourth is left in `r8`, and the upper four in the window, `r10`-`lr`. Each column that is longer
/// than the last begins with `UMULL`, so no register needs clearing.
macro_rules! first_block {
    ($store:literal) => {
        lines!(
            "umull r8, lr, r0, r4",
            "umull r9, r12, r0, r5",
            column!(r9: lr r1 r4),
            "umull r10, r11, r0, r6",
            column!(r10: r12 r1 r5, lr r2 r4),
            $store,
            "umull r8, r10, r0, r7",
            column!(r8: r11 r1 r6, r12 r2 r5, lr r3 r4),
            column!(r10: r11 r1 r7, r12 r2 r6, lr r3 r5),
            column!(r11: r12 r2 r7, lr r3 r6),
            column!(r12: lr r3 r7),
        )
    };
}

/// Adds `$y` times `r0`-`r3`, and `$word`, to the window, which moves up and leaves its lowest word
/// in `$word`.
macro_rules! row {
    ($word:ident, $y:ident) => {
        lines!(
            op!(umaal $word, r10, r0, $y),
            op!(umaal r10, r11, r1, $y),
            op!(umaal r11, r12, r2, $y),
            op!(umaal r12, lr, r3, $y),
        )
    };
}

/// Four blocks of four words by four. One cross block comes first, and the other three form a run
/// that adds it in.
///
/// | Register | Holds |
/// |---|---|
/// | `r0`-`r3`, `r4`-`r7` | a half of `a`, and a half of `b` |
/// | `r8`, `r9` | the words being finished |
/// | `r10`-`lr` | the window: what is still to be added to the next four words |
///
/// The frame has words 0 to 11 of the product, and then the addresses of the result and of the
/// operands' upper halves.
// SAFETY: reads the two elements, writes the result and its own frame, and restores `r4`-`r11`.
#[unsafe(naked)]
pub(crate) extern "C" fn mul(a: &Fe, b: &Fe) -> Fe {
    kernel_asm!(
        "add r1, r1, #16",
        "add r2, r2, #16",
        "push {{r0-r2, r4-r11, lr}}",
        "sub sp, sp, #48",
        // The upper half of a by the lower of b.
        "ldmdb r2, {{r4-r7}}",
        "ldm r1, {{r0-r3}}",
        first_block!("strd r8, r9, [sp, #16]\n str r10, [sp, #24]"),
        "add r9, sp, #28",
        "stm r9, {{r8, r10-r12, lr}}",
        // Lower by lower.
        "ldr r8, [sp, #52]",
        "ldmdb r8, {{r0-r3}}",
        first_block!("stm sp, {{r8-r10}}"),
        "str r8, [sp, #12]",
        // Lower by upper.
        "ldr r8, [sp, #56]",
        "ldm r8, {{r4-r7}}",
        "ldrd r8, r9, [sp, #16]",
        row!(r8, r4),
        row!(r9, r5),
        "strd r8, r9, [sp, #16]",
        "ldrd r8, r9, [sp, #24]",
        row!(r8, r6),
        row!(r9, r7),
        "strd r8, r9, [sp, #24]",
        // Upper by upper, which leaves words 8 to 15 in r8, r9, r4, r5 and the window.
        "ldr r8, [sp, #52]",
        "ldm r8, {{r0-r3}}",
        "ldrd r8, r9, [sp, #32]",
        row!(r8, r4),
        row!(r9, r5),
        "ldrd r4, r5, [sp, #40]",
        row!(r4, r6),
        row!(r5, r7),
        // 2²⁵⁶ is 38.
        "ldr r7, [sp, #28]",
        "movs r6, #0",
        "movs r0, #38",
        fold_top!(r7, r6, lr, r0),
        "mov lr, #38",
        "pop {{r0-r3}}",
        fold!(r6, lr: r0 r8, r1 r9, r2 r4, r3 r5),
        "pop {{r4, r5, r8}}",
        fold!(r6, lr: r4 r10, r5 r11, r8 r12),
        "add r9, r6, r7, lsr #1",
        "ldr r10, [sp, #20]",
        "stm r10, {{r0-r5, r8, r9}}",
        "add sp, sp, #32",
        "pop {{r4-r11, pc}}",
    )
}

/// Finishes an even column of a square: doubles it, and adds the square of `$x`.
macro_rules! even {
    ($sum:ident, $x:ident) => {
        lines!(op!(adcs $sum, $sum, $sum), op!(umaal $sum, lr, $x, $x))
    };
}

/// Finishes an odd column, which takes only the carry of a square. It clears `$zero` for that, and
/// a later column starts from it.
macro_rules! odd {
    ($sum:ident, $zero:ident) => {
        lines!(concat!("mov ", stringify!($zero), ", #0"), even!($sum, $zero))
    };
}

/// Column by column, with each product of two different words made once and doubled.
///
/// | Register | Holds |
/// |---|---|
/// | `r0`-`r7` | the words of `a`, and then finished columns as those fall out of use |
/// | `r8`-`r12` | the column, and the carries between products |
/// | `lr`, the carry flag | the carry between squares, and that of the doubling |
///
/// The frame has words 0 to 6 of the square, and then the address of the result.
// SAFETY: reads the element, writes the result and its own frame, and restores `r4`-`r11`.
#[unsafe(naked)]
pub(crate) extern "C" fn square(a: &Fe) -> Fe {
    kernel_asm!(
        "push {{r0, r4-r11, lr}}",
        "sub sp, sp, #28",
        "ldm r1, {{r0-r7}}",
        "umull r8, lr, r0, r0",
        "umull r9, r11, r0, r1",
        "mov r10, #0",
        "adds r9, r9, r9",
        "umaal r9, lr, r10, r10",
        column!(r10: r11 r0 r2),
        even!(r10, r1),
        "stm sp, {{r8-r10}}",
        // Words 3 and 4.
        "umull r8, r10, r0, r3",
        column!(r8: r11 r1 r2),
        odd!(r8, r9),
        column!(r9: r10 r0 r4, r11 r1 r3),
        even!(r9, r2),
        "strd r8, r9, [sp, #12]",
        // Words 5 and 6.
        "umull r8, r12, r0, r5",
        column!(r8: r10 r1 r4, r11 r2 r3),
        odd!(r8, r9),
        column!(r9: r10 r0 r6, r11 r1 r5, r12 r2 r4),
        even!(r9, r3),
        "strd r8, r9, [sp, #20]",
        // Words 7 to 15 stay in r8, r9, r0, r10, r1, r11, r2, r12 and lr.
        "umull r8, r9, r0, r7",
        column!(r8: r10 r1 r6, r11 r2 r5, r12 r3 r4),
        odd!(r8, r0),
        column!(r9: r10 r1 r7, r11 r2 r6, r12 r3 r5),
        even!(r9, r4),
        column!(r0: r10 r2 r7, r11 r3 r6, r12 r4 r5),
        odd!(r0, r1),
        column!(r10: r11 r3 r7, r12 r4 r6),
        even!(r10, r5),
        column!(r1: r11 r4 r7, r12 r5 r6),
        odd!(r1, r2),
        column!(r11: r12 r5 r7),
        even!(r11, r6),
        column!(r2: r12 r6 r7),
        odd!(r2, r3),
        even!(r12, r7),
        "adc lr, lr, #0",
        // 2²⁵⁶ is 38, and r3 is still zero.
        "movs r4, #38",
        fold_top!(r8, r3, lr, r4),
        "mov lr, #38",
        "pop {{r4-r7}}",
        fold!(r3, lr: r4 r9, r5 r0, r6 r10, r7 r1),
        "pop {{r0, r1, r9, r10}}",
        fold!(r3, lr: r0 r11, r1 r2, r9 r12),
        "add r11, r3, r8, lsr #1",
        "stm r10!, {{r4-r7}}",
        "stm r10, {{r0, r1, r9, r11}}",
        "pop {{r4-r11, pc}}",
    )
}

/// `r4`-`r11` hold `a`, `r12` the carry, and `r1` and `lr` words of `b`.
// SAFETY: reads the two elements, writes the result, and restores `r4`-`r11`.
#[unsafe(naked)]
pub(crate) extern "C" fn add_scaled(a: &Fe, b: &Fe, k: u32) -> Fe {
    kernel_asm!(
        "push {{r4-r11, lr}}",
        "ldm r1, {{r4-r11}}",
        "ldr r1, [r2, #28]",
        "mov r12, #0",
        fold_top!(r11, r12, r1, r3),
        "ldm r2!, {{r1, lr}}",
        fold!(r12, r3: r4 r1, r5 lr),
        "ldm r2!, {{r1, lr}}",
        fold!(r12, r3: r6 r1, r7 lr),
        "ldm r2, {{r1, r2, lr}}",
        fold!(r12, r3: r8 r1, r9 r2, r10 lr),
        "add r11, r12, r11, lsr #1",
        "stm r0, {{r4-r11}}",
        "pop {{r4-r11, pc}}",
    )
}

/// Adds `r1` to the number in `r4`-`r11`, or subtracts it.
macro_rules! ripple {
    ($first:literal, $rest:literal) => {
        lines!(
            concat!($first, " r4, r4, r1"),
            ".irp word, r5, r6, r7, r8, r9, r10, r11",
            concat!($rest, " \\word, \\word, #0"),
            ".endr",
        )
    };
}

// SAFETY: reads the two elements, writes the result, and restores `r4`-`r11`.
#[unsafe(naked)]
pub(crate) extern "C" fn sub(a: &Fe, b: &Fe) -> Fe {
    kernel_asm!(
        "push {{r4-r11, lr}}",
        "ldm r1, {{r4-r11}}",
        "ldm r2!, {{r1, r3, r12, lr}}",
        "subs r4, r4, r1\n sbcs r5, r5, r3\n sbcs r6, r6, r12\n sbcs r7, r7, lr",
        "ldm r2, {{r1, r3, r12, lr}}",
        "sbcs r8, r8, r1\n sbcs r9, r9, r3\n sbcs r10, r10, r12\n sbcs r11, r11, lr",
        // Setting bit 255 leaves room to take away what it and the borrow have added: 38 for a
        // borrow, and 19 if the bit was clear.
        "sbc r1, r1, r1",
        "and r1, r1, #38",
        "movs r3, #19",
        "bic r3, r3, r11, asr #31",
        "add r1, r1, r3",
        "orr r11, r11, #0x80000000",
        ripple!("subs", "sbcs"),
        "stm r0, {{r4-r11}}",
        "pop {{r4-r11, pc}}",
    )
}

// SAFETY: reads the element, writes the result, and restores `r4`-`r11`.
#[unsafe(naked)]
pub(crate) extern "C" fn reduce(a: &Fe) -> Fe {
    kernel_asm!(
        "push {{r4-r11, lr}}",
        "ldm r1, {{r4-r11}}",
        // With 19 more, bit 255 says whether the number has reached p.
        "movs r3, #19",
        "and r1, r3, r11, asr #31",
        "add r1, r1, r3",
        "bic r11, r11, #0x80000000",
        ripple!("adds", "adcs"),
        "bic r1, r3, r11, asr #31",
        ripple!("subs", "sbcs"),
        "bic r11, r11, #0x80000000",
        "stm r0, {{r4-r11}}",
        "pop {{r4-r11, pc}}",
    )
}

/// Reads the element at `r2`, and moves past it. It replaces `r4`-`r11` if the GE flags are set.
macro_rules! blend {
    () => {
        lines!(
            "ldm r2!, {{r1, r3, r12, lr}}",
            "sel r4, r1, r4\n sel r5, r3, r5\n sel r6, r12, r6\n sel r7, lr, r7",
            "ldm r2!, {{r1, r3, r12, lr}}",
            "sel r8, r1, r8\n sel r9, r3, r9\n sel r10, r12, r10\n sel r11, lr, r11",
        )
    };
}

// SAFETY: reads the two elements, writes the result, and restores `r4`-`r11`.
#[unsafe(naked)]
pub(crate) extern "C" fn select(a: &Fe, b: &Fe, bit: u32) -> Fe {
    kernel_asm!(
        "push {{r4-r11, lr}}",
        "ldm r1, {{r4-r11}}",
        "negs r3, r3",
        "uadd8 r3, r3, r3",
        blend!(),
        "stm r0, {{r4-r11}}",
        "pop {{r4-r11, pc}}",
    )
}

/// `r0` has one bit set, at the place of the wanted entry.
// SAFETY: reads the eight entries, writes the result, and restores `r4`-`r11`.
#[unsafe(naked)]
pub(crate) extern "C" fn lookup(table: &[Fe; 8], index: u32) -> Fe {
    kernel_asm!(
        "push {{r0, r4-r11, lr}}",
        "movs r0, #1",
        "lsls r0, r0, r2",
        "mov r2, r1",
        "ldm r2!, {{r4-r11}}",
        ".irp entry, 1, 2, 3, 4, 5, 6, 7",
        "sbfx r1, r0, #\\entry, #1",
        "uadd8 r1, r1, r1",
        blend!(),
        ".endr",
        "pop {{r0}}",
        "stm r0, {{r4-r11}}",
        "pop {{r4-r11, pc}}",
    )
}

// SAFETY: `mul` takes the same registers.
#[unsafe(naked)]
pub(crate) extern "C" fn mul_into(result: &mut Fe, a: &Fe, b: &Fe) {
    kernel_asm!("b {}", sym mul)
}

// SAFETY: `square` takes the same registers.
#[unsafe(naked)]
pub(crate) extern "C" fn square_into(result: &mut Fe, a: &Fe) {
    kernel_asm!("b {}", sym square)
}

// SAFETY: `sub` takes the same registers.
#[unsafe(naked)]
pub(crate) extern "C" fn sub_into(result: &mut Fe, a: &Fe, b: &Fe) {
    kernel_asm!("b {}", sym sub)
}

// SAFETY: `square` reads its whole operand before it writes.
#[unsafe(naked)]
pub(crate) extern "C" fn square_assign(a: &mut Fe) {
    kernel_asm!("mov r1, r0", "b {}", sym square)
}
