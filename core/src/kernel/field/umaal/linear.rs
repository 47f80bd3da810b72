//! Sums, small multiples and table look-ups.
//!
//! A result's top words tell in advance how many `p` to add or take away, so one pass does all. It
//! goes a word at a time, since loads that follow each other overlap and few registers need saving.
//!
//! | Register | Holds |
//! |---|---|
//! | `r0`, `r1`, `r2` | the addresses of the result and the operands |
//! | `r3` | how many elements are left |
//! | `r4`, `r5`, `r6` | a word of each operand, and of `p` or `R - p` |
//! | `r12`, `lr` | how many `p`, and the carry of that product |

use super::super::Flat;
use super::super::limbs::RECIPROCAL;
use super::Fp;

/// Runs the lines for each word of an element, with its offset as `\at`.
macro_rules! for_each_word {
    ($($line:expr),* $(,)?) => {
        lines!(".irp at, 0, 4, 8, 12, 16, 20, 24, 28, 32, 36, 40, 44", $($line,)* ".endr")
    };
}

/// An addition or subtraction that starts a chain of carries in the first word, and goes on with it.
macro_rules! chained {
    ($first:literal, $rest:literal, $operands:literal) => {
        lines!(
            ".if \\at == 0",
            concat!($first, " ", $operands),
            ".else",
            concat!($rest, " ", $operands),
            ".endif",
        )
    };
}

/// Runs the lines for each element, moving these addresses on, and returns.
macro_rules! for_each_element {
    ($($address:ident)*: $($line:expr),* $(,)?) => {
        lines!(
            "push {{r4-r6, lr}}",
            "2:",
            $($line,)*
            "subs r3, r3, #1",
            "bne 3f",
            "pop {{r4-r6, pc}}",
            "3:",
            $(concat!("adds ", stringify!($address), ", #48"),)*
            "b 2b",
        )
    };
}

/// Defines a kernel for every `Flat` type, which gives the one body its number of elements.
macro_rules! on_flat {
    ($name:ident($($argument:ident: $type:ty),*) => $body:ident) => {
        // SAFETY: a `Flat` type is a whole number of elements, so it is returned through `r0` and has
        // no padding. The body reads the operands, writes the result and restores what it must.
        #[unsafe(naked)]
        pub(crate) extern "C" fn $name<T: Flat>($($argument: $type),*) -> T {
            kernel_asm!("movs r3, #{}", "b {}", const size_of::<T>() / size_of::<Fp>(), sym $body)
        }
    };
}

on_flat!(add(a: &T, b: &T) => add_each);
on_flat!(sub(a: &T, b: &T) => sub_each);
on_flat!(scale(a: &T, k: u32) => scale_each);
on_flat!(negated_if(a: &T, bit: u32) => negate_each);

/// The operands' sum or difference, with the carry flag running through, plus `r12` times the
/// constant.
macro_rules! pass {
    ($first:literal, $rest:literal) => {
        lines!(
            "mov lr, #0",
            for_each_word!(
                "ldr r4, [r1, #\\at]",
                "ldr r5, [r2, #\\at]",
                "ldr r6, 9f + \\at",
                chained!($first, $rest, "r4, r4, r5"),
                "umaal r4, lr, r6, r12",
                "str r4, [r0, #\\at]",
            ),
        )
    };
}

/// `R/p` is 9.84, so nine times the top words' sum, over 2³², is a little under the quotient.
///
/// # Safety
///
/// Only its `on_flat` kernel may branch to it.
#[unsafe(naked)]
unsafe extern "C" fn add_each() {
    kernel_asm!(
        for_each_element!(r0 r1 r2:
            "ldr r4, [r1, #44]",
            "ldr r5, [r2, #44]",
            "adds r4, r4, r5",
            "add r4, r4, r4, lsr #3",
            "lsr r12, r4, #29",
            pass!("adds", "adcs"),
        ),
        constant!(minus_p),
    )
}

/// Adds no `p`, one or two, as the top word of `a` is above, at or below that of `b`.
///
/// # Safety
///
/// As for `add_each`.
#[unsafe(naked)]
unsafe extern "C" fn sub_each() {
    kernel_asm!(
        for_each_element!(r0 r1 r2:
            "ldr r4, [r1, #44]",
            "ldr r5, [r2, #44]",
            "subs r4, r4, r5",
            "subs r5, r4, #1",
            "lsrs r4, r4, #31",
            "add r12, r4, r5, lsr #31",
            pass!("subs", "sbcs"),
        ),
        constant!(p),
    )
}

/// `r6` is `k - 1`, since `UMAAL` adds the word to its own multiple. A column is far below 2⁶⁴, so
/// both its products share one carry.
///
/// # Safety
///
/// As for `add_each`.
#[unsafe(naked)]
unsafe extern "C" fn scale_each() {
    kernel_asm!(
        for_each_element!(r0 r1:
            "ldrh r4, [r1, #46]",
            "ldr r5, ={reciprocal}",
            "subs r6, r2, #1",
            "muls r4, r2, r4",
            "umull r4, r12, r4, r5",
            "mov lr, #0",
            for_each_word!(
                "ldr r4, [r1, #\\at]",
                "ldr r5, 9f + \\at",
                "umaal r4, lr, r4, r6",
                "umlal r4, lr, r5, r12",
                "str r4, [r0, #\\at]",
            ),
        ),
        constant!(minus_p),
        reciprocal = const RECIPROCAL,
    )
}

#[inline(always)]
pub(crate) fn neg<T: Flat>(a: &T) -> T {
    negated_if(a, 1)
}

// SAFETY: `negated_if` reads each word before it writes it.
#[unsafe(naked)]
pub(crate) extern "C" fn negate_if<T: Flat>(a: &mut T, bit: u32) {
    kernel_asm!("mov r2, r1", "mov r1, r0", "b {}", sym negated_if::<T>)
}

/// If `r2` is 1, this complements each word with the mask in `r6`, and adds 1 and as many `p` as
/// `sub_each` would to zero less the element.
///
/// # Safety
///
/// As for `add_each`.
#[unsafe(naked)]
unsafe extern "C" fn negate_each() {
    kernel_asm!(
        for_each_element!(r0 r1:
            "ldr r4, [r1, #44]",
            "negs r6, r2",
            "negs r4, r4",
            "and r4, r2, r4, lsr #31",
            "add r12, r4, r2",
            "mov lr, r2",
            for_each_word!(
                "ldr r4, [r1, #\\at]",
                "ldr r5, 9f + \\at",
                "eors r4, r4, r6",
                "umaal r4, lr, r5, r12",
                "str r4, [r0, #\\at]",
            ),
        ),
        constant!(p),
    )
}

// SAFETY: reads the operands and writes the result.
#[unsafe(naked)]
pub(crate) extern "C" fn loose_add(a: &Fp, b: &Fp) -> Fp {
    kernel_asm!(
        for_each_word!(
            "ldr r3, [r1, #\\at]",
            "ldr r12, [r2, #\\at]",
            chained!("adds", "adcs", "r3, r3, r12"),
            "str r3, [r0, #\\at]",
        ),
        "bx lr",
    )
}

// SAFETY: as for `loose_add`.
#[unsafe(naked)]
pub(crate) extern "C" fn loose_neg(a: &Fp) -> Fp {
    kernel_asm!(
        for_each_word!(
            "ldr r2, [r1, #\\at]",
            "ldr r3, 9f + \\at",
            chained!("subs", "sbcs", "r3, r3, r2"),
            "str r3, [r0, #\\at]",
        ),
        "bx lr",
        constant!(twice_p),
    )
}

/// Halves `3a`, or `3a + p` if that is the even one. `r2` is how many `p`, `r3` is 2, and `r12` has
/// the bits of the last word that are still to be stored.
// SAFETY: as for `loose_add`, and it restores what it must.
#[unsafe(naked)]
pub(crate) extern "C" fn three_halves(a: &Fp) -> Fp {
    kernel_asm!(
        "push {{r4, r5, lr}}",
        "ldr r2, [r1]",
        "and r2, r2, #1",
        "movs r3, #2",
        "mov lr, #0",
        for_each_word!(
            "ldr r4, [r1, #\\at]",
            "ldr r5, 9f + \\at",
            "umaal r4, lr, r4, r3",
            "umlal r4, lr, r5, r2",
            ".if \\at",
            "orr r5, r12, r4, lsl #31",
            "str r5, [r0, #\\at - 4]",
            ".endif",
            "lsr r12, r4, #1",
        ),
        "str r12, [r0, #44]",
        "pop {{r4, r5, pc}}",
        constant!(p),
    )
}

#[inline(always)]
pub(crate) fn combine(a: &Fp, k: u32, b: &Fp, l: u32) -> Fp {
    combine_packed(a, b, k | l << 8)
}

/// As `scale`, with `k - 1` in `r7` and `l` in `r3`.
// SAFETY: as for `three_halves`.
#[unsafe(naked)]
pub(crate) extern "C" fn combine_packed(a: &Fp, b: &Fp, factors: u32) -> Fp {
    kernel_asm!(
        "push {{r4-r7, lr}}",
        "uxtb r7, r3",
        "lsrs r3, r3, #8",
        "ldrh r4, [r1, #46]",
        "ldrh r5, [r2, #46]",
        "ldr r6, ={reciprocal}",
        "muls r4, r7, r4",
        "mla r4, r5, r3, r4",
        "umull r4, r12, r4, r6",
        "subs r7, r7, #1",
        "mov lr, #0",
        for_each_word!(
            "ldr r4, [r1, #\\at]",
            "ldr r5, [r2, #\\at]",
            "ldr r6, 9f + \\at",
            "umaal r4, lr, r4, r7",
            "umlal r4, lr, r5, r3",
            "umlal r4, lr, r6, r12",
            "str r4, [r0, #\\at]",
        ),
        "pop {{r4-r7, pc}}",
        constant!(minus_p),
        reciprocal = const RECIPROCAL,
    )
}

/// Gathers eight words at a time in `r0`-`r7`, from `r8`. Each half of `lr` has one bit set, which
/// `UADD16` moves up and, at the wanted entry, into the GE flags. The stack has the address of the
/// next words of the result, that pattern, the address at which `r8` ends this round, and the
/// result's end. Small entries are worth the room of an unrolled loop.
// SAFETY: as for the `on_flat` kernels. The constants check the table's shape.
#[unsafe(naked)]
pub(crate) extern "C" fn select<T: Flat, const N: usize>(table: &[T; N], index: u32) -> T {
    kernel_asm!(
        "movw r3, #1",
        "movt r3, #1",
        "rsb r2, r2, #16",
        "lsl r2, r3, r2",
        "movw r3, #{last} + 32",
        "add r3, r3, r1",
        "add r12, r0, #{size}",
        "push {{r4-r11, lr}}",
        "push {{r0, r2, r3, r12}}",
        "mov r8, r1",
        "mov lr, r2",
        "2:",
        "ldm r8!, {{r0-r7}}",
        "3:",
        ".rept {unrolled}",
        "add r8, r8, #{size} - 32",
        "uadd16 lr, lr, lr",
        blend!(),
        ".endr",
        "ldr r10, [sp, #8]",
        "cmp r8, r10",
        "bne 3b",
        "ldr r9, [sp]",
        "ldr lr, [sp, #4]",
        "ldr r11, [sp, #12]",
        "stm r9!, {{r0-r7}}",
        "add r10, r10, #32",
        "str r9, [sp]",
        "str r10, [sp, #8]",
        "movw r10, #{last}",
        "sub r8, r8, r10",
        "cmp r9, r11",
        "bne 2b",
        "add sp, sp, #16",
        "pop {{r4-r11, pc}}",
        size = const { assert!(size_of::<T>().is_multiple_of(32)); size_of::<T>() },
        last = const { assert!(N >= 2 && N <= 16); (N - 1) * size_of::<T>() },
        unrolled = const if size_of::<T>() <= 96 && N % 5 == 1 { 5 } else { 1 },
    )
}
