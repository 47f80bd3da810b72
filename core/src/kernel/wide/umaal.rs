//! The wide kernels for Arm cores with `UMAAL`, in Thumb or Arm state, at any address.
//!
//! A product is a series of strips. A strip keeps six words of `y` in registers and walks along `x`.
//! Then it finds six words of the quotient, keeps those, and walks along `n`, moving the sum down by
//! six words. So six multiplications cost two loads and a store.
//!
//! | Register | Holds |
//! |---|---|
//! | `r0`-`r5` | the cached words |
//! | `r6`-`r11` | the window: what is still to be added to the next six columns |
//! | `r12` | a word of the operand being walked |
//! | `lr` | the column being finished |
//!
//! That leaves no register for a pointer, so `x`, `n` and the sum are on the stack, each ending at a
//! fixed offset. A walk is a loop of 22 columns. It starts with `sp` lowered by 88 bytes for each
//! round after the first, jumps over the columns that it does not need, and ends when `sp` is a
//! multiple of 32 again. No data is ever below `sp`, where an interrupt would overwrite it.
//!
//! | Offset from `sp` | Holds |
//! |---|---|
//! | 0 | six words of the quotient |
//! | 24, 48 | the [`Entry`] of the walk along `n`, and of the walk along `x` |
//! | 32 | the address of the next words of the quotient |
//! | 36, 44 | the address of the next words of `y`, and of their end |
//! | 40 | the window's start: 0 for the last quotient, 1 for zero; in a square, the diagonal's address |
//! | 56 | `-1/n` modulo a word |
//! | 60, 64 | the addresses of the sum and of `n` |
//! | 68, 72 | the caller's `sp`, and the address of the result |
//! | 352, 640, 928 | the ends of the sum, `x` and `n`, each followed by six spare words |
//!
//! A block saves `r4`-`r11` itself, since Rust does not let it name them all as clobbered.
#![allow(unsafe_code)]

use core::arch::asm;
use core::mem::offset_of;

use super::{Digit, Modulus, Sum, Word};

const STRIP_WORDS: usize = 6;
const ROUND_COLUMNS: usize = 22;
/// Nine instructions, which have four bytes in either state.
const COLUMN_BYTES: usize = 36;

/// The bits of a [`Sum`], and one more.
const FROM_ZERO: u32 = Sum::Product as u32;
const DOUBLED: u32 = Sum::TwiceProductAndQuotient as u32;
const SQUARE: u32 = 4;

/// Where a walk starts.
#[repr(C)]
struct Entry {
    skipped_code_bytes: usize,
    lowered_stack_bytes: usize,
}

impl Entry {
    fn new(columns: usize) -> Self {
        let mut covered = ROUND_COLUMNS;
        while covered < columns {
            covered += ROUND_COLUMNS;
        }
        Self {
            skipped_code_bytes: (covered - columns) * COLUMN_BYTES,
            lowered_stack_bytes: (covered - ROUND_COLUMNS) * size_of::<Word>(),
        }
    }
}

/// The walk along what is left of `n` once the quotient is found, and the walk along `x`.
#[repr(C)]
pub(super) struct Plan([Entry; 2]);

impl Plan {
    /// The plan, and the limbs in the radix.
    pub(super) fn new(limbs: usize) -> (Self, usize) {
        // The constant-time check reports every division, so this rounds up by hand.
        let mut radix_limbs = STRIP_WORDS;
        while radix_limbs < core::hint::black_box(limbs) {
            radix_limbs += STRIP_WORDS;
        }
        (Self([Entry::new(limbs - STRIP_WORDS), Entry::new(limbs)]), radix_limbs)
    }

    /// The plan depends on the size alone.
    pub(super) fn wipe(&mut self) {}
}

/// Adds `r12` times the cached words, and `lr`, to the window, which moves up one column. The
/// finished column is in `lr` after the first instruction; `$store` comes next, so that its write
/// drains behind the other five.
macro_rules! column {
    ($store:expr) => {
        lines!(
            "umaal lr, r6, r12, r0",
            $store,
            "umaal r6, r7, r12, r1",
            "umaal r7, r8, r12, r2",
            "umaal r8, r9, r12, r3",
            "umaal r9, r10, r12, r4",
            "umaal r10, r11, r12, r5",
        )
    };
}

/// Walks along the operand that ends at `$operand`, from the [`Entry`] in `r12` and `lr`. The
/// finished columns end at `$finished`. Afterwards `r12` is the address of the sum's end.
macro_rules! walk {
    ($operand:literal, $finished:literal) => {
        lines!(
            "sub sp, sp, lr",
            // In either state, the program counter reads as the address after the NOP.
            "add pc, r12",
            "nop",
            "6:",
            ".irp i, 88,84,80,76,72,68,64,60,56,52,48,44,40,36,32,28,24,20,16,12,8,4",
            concat!("ldr r12, [sp, #", $operand, " - \\i]"),
            "ldr lr, [sp, #352 - \\i]",
            column!(concat!("str lr, [sp, #", $finished, " - \\i]")),
            ".endr",
            "add r12, sp, #352",
            "tst r12, #24",
            "beq 7f",
            "add sp, sp, #88",
            "b 6b",
            "7:",
        )
    };
}

/// Copies `x` from `r6` to `r8` by way of `$change`, and `n` from `r7` to `r10`, and clears the sum
/// at `r9`, until `r6` reaches `r11`.
macro_rules! copy_in {
    ($($change:expr),*) => {
        lines!(
            "6:",
            "ldm r6!, {{r0-r5}}",
            $($change,)*
            "stm r8!, {{r0-r5}}",
            "ldm r7!, {{r0-r5}}",
            "stm r10!, {{r0-r5}}",
            ".rept 3\n stm r9!, {{r12, lr}}\n .endr",
            "teq r6, r11",
            "bne 6b",
        )
    };
}

macro_rules! clear_window {
    () => {
        lines!("mov r6, #0", "mov r7, #0", "umull r8, r9, r6, r6", "umull r10, r11, r6, r6")
    };
}

pub(super) fn multiply(modulus: &mut Modulus, x: &mut Digit, y: &Digit, sum: Sum) {
    // SAFETY: both are digits.
    unsafe { montgomery(x, y, modulus, sum as u32) }
}

pub(super) fn square(modulus: &mut Modulus, x: &mut Digit) {
    let x = &raw mut *x;
    // SAFETY: `x` is a digit.
    unsafe { montgomery(x, x, modulus, SQUARE | DOUBLED | FROM_ZERO) }
}

/// In a square, the operand that is walked is `2x`. Strip `i` writes its own six words over block `i`
/// of that, drops the bit that they carried into the next block, and starts its walk there. So each
/// cross product is computed once.
///
/// # Safety
///
/// `x` must be writable and `y` readable. They may be the same, as `x` is written last.
#[inline(never)]
unsafe fn montgomery(x: *mut Digit, y: *const Digit, modulus: &mut Modulus, mode: u32) {
    const { assert!(offset_of!(Modulus, radix_limbs) == 24 && offset_of!(Modulus, n) == 28) };
    // SAFETY: a `Modulus` has 17 to 65 limbs and a plan to match, so each jump lands on a column,
    // and each access is within a digit or the frame. Every register is restored or declared.
    unsafe {
        asm!(
            "push {{r4-r11}}",
            "mov r11, sp",
            "sub lr, r11, #952",
            "bic lr, lr, #31",
            "mov sp, lr",
            // The plan, the inverse, and the limbs of a number and of the radix.
            "ldm r2, {{r4-r10}}",
            "strd r4, r5, [sp, #24]",
            "add r5, r1, r10, lsl #2",
            "add r4, r0, r10, lsl #2",
            "add lr, sp, #352",
            "sub r9, lr, r9, lsl #2",
            "add r10, r9, #928 - 352",
            "mov r12, r0",
            "add lr, sp, #44",
            "stm lr, {{r5-r12}}",
            "mov r11, r4",
            "mov r6, r0",
            "add r7, r2, #28",
            "add r8, r9, #640 - 352",
            "add r0, r2, #{quotient}",
            "and r2, r3, #{from_zero}",
            "tst r3, #{square}",
            "it ne",
            "movne r2, r8",
            "stmdb lr, {{r0-r2}}",
            "mov r12, #0",
            "mov lr, #0",
            "tst r3, #{doubled}",
            "beq 3f",
            // Clears the carry.
            "adds r6, r6, #0",
            copy_in!(".irp r, r0, r1, r2, r3, r4, r5\n adcs \\r, \\r, \\r\n .endr"),
            "b 4f",
            "3:",
            copy_in!(),
            "4:",
            "add r0, sp, #32",
            "ldm r0, {{r8-r12, lr}}",

            // A strip.
            "2:",
            "ldm r9!, {{r0-r5}}",
            "strd r8, r9, [sp, #32]",
            "cmp r10, #1",
            "blo 4f",
            "beq 3f",
            "stm r10!, {{r0-r5}}",
            "ldr r6, [r10]",
            "bic r6, r6, #1",
            "str r6, [r10]",
            "str r10, [sp, #40]",
            // The next strip's walk is six columns shorter.
            "add r6, r12, #6 * {column}",
            "cmp r6, #22 * {column}",
            "blo 5f",
            "sub r6, r6, #22 * {column}",
            "sub r7, lr, #88",
            "str r7, [sp, #52]",
            "5:",
            "str r6, [sp, #48]",
            "3:",
            clear_window!(),
            "b 5f",
            "4:",
            "ldm r8, {{r6-r11}}",
            "5:",
            walk!(640, 352),
            "stm r12, {{r6-r11}}",

            // With the low words of n cached, each word of the quotient clears one in the window.
            "ldr r12, [sp, #60]",
            "ldr lr, [sp, #64]",
            "ldm r12, {{r6-r11}}",
            "ldm lr, {{r0-r5}}",
            "mov lr, #0",
            ".irp i, 0, 4, 8, 12, 16, 20",
            "ldr r12, [sp, #56]",
            "mul r12, r12, r6",
            column!("str r12, [sp, #\\i]"),
            ".endr",
            "ldm sp, {{r0-r5, r12, lr}}",
            walk!(928, 328),
            "ldm r12, {{r0-r5}}",
            "adds r6, r6, r0",
            "adcs r7, r7, r1",
            "adcs r8, r8, r2",
            "adcs r9, r9, r3",
            "adcs r10, r10, r4",
            "adc r11, r11, r5",
            "stmdb r12, {{r6-r11}}",
            "ldm sp, {{r0-r12, lr}}",
            "stm r8!, {{r0-r5}}",
            "cmp r9, r11",
            "bne 2b",

            // The result has the radix's length, with zeros above the sum.
            clear_window!(),
            "add r12, sp, #352",
            "stm r12, {{r6-r11}}",
            "ldr r6, [sp, #60]",
            "ldr r8, [sp, #68]",
            "ldr r7, [sp, #72]",
            "6:",
            "ldm r6!, {{r0-r5}}",
            "stm r7!, {{r0-r5}}",
            "cmp r6, r12",
            "blo 6b",
            "mov sp, r8",
            "pop {{r4-r11}}",
            column = const COLUMN_BYTES,
            quotient = const offset_of!(Modulus, quotient),
            from_zero = const FROM_ZERO,
            doubled = const DOUBLED,
            square = const SQUARE,
            inout("r0") x => _,
            inout("r1") y => _,
            inout("r2") &raw mut *modulus => _,
            inout("r3") mode => _,
            out("r12") _,
            out("lr") _,
        );
    }
}

#[inline(never)]
pub(super) fn copy(modulus: &Modulus, out: &mut Digit, x: &Digit) {
    // SAFETY: the radix is a multiple of six words that fits a digit. Every register is restored or
    // declared.
    unsafe {
        asm!(
            "push {{r4-r7}}",
            "2:",
            "ldm r1!, {{r3-r7, r12}}",
            "stm r0!, {{r3-r7, r12}}",
            "subs r2, r2, #6",
            "bne 2b",
            "pop {{r4-r7}}",
            inout("r0") out.as_mut_ptr() => _,
            inout("r1") x.as_ptr() => _,
            inout("r2") modulus.radix_limbs => _,
            out("r3") _,
            out("r12") _,
        );
    }
}

/// Gathers six words at a time in `r0`-`r5`, from every entry in turn. `r12` walks the table, `lr`
/// has one bit for each entry, and `SEL` takes the words of the entry whose bit is set.
#[inline(never)]
pub(super) fn select<const D: usize>(
    modulus: &Modulus,
    out: &mut [Digit; D],
    table: &[[Digit; D]],
    index: Word,
) {
    if !(1..32).contains(&table.len()) {
        return;
    }
    // A bit above the last entry's ends the loop.
    let end = 1u32 << table.len();
    let choices = end | (1u32.wrapping_shl(index) & (end - 1));
    for (digit, out) in out.iter_mut().enumerate() {
        // SAFETY: reads this digit of as many entries as there are bits below the top one of
        // `choices`, and writes it to `out`, up to the radix. Every register is restored or declared.
        unsafe {
            asm!(
                "push {{r4-r11}}",
                "push {{r0-r3}}",
                "2:",
                "ldr r12, [sp, #4]",
                "ldr lr, [sp, #8]",
                "lsrs lr, lr, #1",
                "3:",
                "sbc r6, r6, r6",
                "uadd8 r6, r6, r6",
                "ldm r12, {{r6-r11}}",
                "add r12, r12, #{entry}",
                "sel r0, r0, r6\n sel r1, r1, r7\n sel r2, r2, r8",
                "sel r3, r3, r9\n sel r4, r4, r10\n sel r5, r5, r11",
                "lsrs lr, lr, #1",
                "bne 3b",
                "ldm sp, {{r6-r9}}",
                "stm r6!, {{r0-r5}}",
                "add r7, r7, #24",
                "subs r9, r9, #6",
                "stm sp, {{r6-r9}}",
                "bne 2b",
                "add sp, sp, #16",
                "pop {{r4-r11}}",
                entry = const size_of::<[Digit; D]>(),
                inout("r0") out.as_mut_ptr() => _,
                inout("r1") table.as_ptr().cast::<Digit>().add(digit) => _,
                inout("r2") choices => _,
                inout("r3") modulus.radix_limbs => _,
                out("r12") _,
                out("lr") _,
            );
        }
    }
}
