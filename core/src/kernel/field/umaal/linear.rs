//! Sums, small multiples and table look-ups.
//!
//! A result's top words tell in advance how many `p` to add or take away, so one pass does all, four
//! words at a time.
//!
//! | Register | Holds |
//! |---|---|
//! | `r0`, `r1`, `r2` | the addresses of the result and the operands |
//! | `r3` | the address of `p` or `R - p` |
//! | `r4`-`r7` | the first operand's words, which become the result's |
//! | `r8`-`r11` | the words to add to them |
//! | `r12`, `lr` | how many `p`, and the carry of that product |

use super::super::Flat;
use super::super::limbs::RECIPROCAL;
use super::Fp;

/// Runs `$body` for each element of a type of `{size}` bytes, and returns.
macro_rules! for_each_element {
    ($($body:expr),* $(,)?) => {
        lines!(
            ".if {size} > 48",
            "add r3, r0, #{size}",
            "push {{r3-r11, lr}}",
            "2:",
            ".else",
            "push {{r4-r11, lr}}",
            ".endif",
            $($body,)*
            ".if {size} > 48",
            "ldr r3, [sp]",
            "cmp r0, r3",
            "bne 2b",
            "add sp, sp, #4",
            ".endif",
            "pop {{r4-r11, pc}}",
        )
    };
}

/// The operands' sum or difference, with the carry flag running through, plus `r12` times `[r3]`.
macro_rules! pass {
    ($first:literal, $rest:literal) => {
        lines!(
            "mov lr, #0",
            concat!(".irp op, ", $first, ", ", $rest, ", ", $rest),
            "ldm r1!, {{r4-r7}}",
            "ldm r2!, {{r8-r11}}",
            "\\op r4, r4, r8",
            concat!($rest, " r5, r5, r9"),
            concat!($rest, " r6, r6, r10"),
            concat!($rest, " r7, r7, r11"),
            "ldm r3!, {{r8-r11}}",
            "umaal r4, lr, r8, r12",
            "umaal r5, lr, r9, r12",
            "umaal r6, lr, r10, r12",
            "umaal r7, lr, r11, r12",
            "stm r0!, {{r4-r7}}",
            ".endr",
        )
    };
}

/// `R/p` is 9.84, so nine times the top words' sum, over 2³², is a little under the quotient.
// SAFETY: a `Flat` type is a whole number of elements, so it is returned through `r0` and has no
// padding. Reads the operands, writes the result and restores the registers that it must.
#[unsafe(naked)]
pub(crate) extern "C" fn add<T: Flat>(a: &T, b: &T) -> T {
    kernel_asm!(for_each_element!(
        "ldr r4, [r1, #44]",
        "ldr r5, [r2, #44]",
        "adr r3, 9f",
        "add r4, r4, r5",
        "add r4, r4, r4, lsr #3",
        "lsr r12, r4, #29",
        pass!("adds", "adcs")),
        constant!(minus_p),
        size = const size_of::<T>(),
    )
}

/// Adds no `p`, one or two, as the top word of `a` is above, at or below that of `b`.
// SAFETY: as for `add`.
#[unsafe(naked)]
pub(crate) extern "C" fn sub<T: Flat>(a: &T, b: &T) -> T {
    kernel_asm!(for_each_element!(
        "ldr r4, [r1, #44]",
        "ldr r5, [r2, #44]",
        "adr r3, 9f",
        "subs r4, r4, r5",
        "subs r5, r4, #1",
        "lsrs r4, r4, #31",
        "add r12, r4, r5, lsr #31",
        pass!("subs", "sbcs")),
        constant!(p),
        size = const size_of::<T>(),
    )
}

#[inline(never)]
pub(crate) fn neg<T: Flat>(a: &T) -> T {
    static ZEROS: [Fp; 6] = [Fp::from_words(&[0; _]); 6];
    const { assert!(size_of::<T>() <= size_of::<[Fp; 6]>()) };
    // SAFETY: a `Flat` type is elements side by side, and there are enough of them.
    sub(unsafe { &*ZEROS.as_ptr().cast() }, a)
}

/// A sum or difference without a multiple of `p`, on fewer registers.
macro_rules! loose_pass {
    ($first:literal, $rest:literal) => {
        lines!(
            "push {{r4-r8, lr}}",
            concat!(".irp op, ", $first, ", ", $rest, ", ", $rest),
            "ldm r2!, {{r3-r6}}",
            "ldm r1!, {{r7, r8, r12, lr}}",
            "\\op r3, r3, r7",
            concat!($rest, " r4, r4, r8"),
            concat!($rest, " r5, r5, r12"),
            concat!($rest, " r6, r6, lr"),
            "stm r0!, {{r3-r6}}",
            ".endr",
            "pop {{r4-r8, pc}}",
        )
    };
}

// SAFETY: as for `add`.
#[unsafe(naked)]
pub(crate) extern "C" fn loose_add(a: &Fp, b: &Fp) -> Fp {
    kernel_asm!(loose_pass!("adds", "adcs"))
}

// SAFETY: as for `add`.
#[unsafe(naked)]
pub(crate) extern "C" fn loose_neg(a: &Fp) -> Fp {
    kernel_asm!("adr r2, 9f", loose_pass!("subs", "sbcs"), constant!(twice_p))
}

/// `r2` is `k - 1`, since `UMAAL` adds the word to its own multiple. A column is far below 2⁶⁴, so
/// both its products share one carry.
// SAFETY: as for `add`.
#[unsafe(naked)]
pub(crate) extern "C" fn scale<T: Flat>(a: &T, k: u32) -> T {
    kernel_asm!("sub r2, r2, #1", for_each_element!(
        "ldrh r4, [r1, #46]",
        "ldr r5, ={reciprocal}",
        "adr r3, 9f",
        "mla r4, r4, r2, r4",
        "umull r4, r12, r4, r5",
        "mov lr, #0",
        ".rept 3",
        "ldm r1!, {{r4-r7}}",
        "ldm r3!, {{r8-r11}}",
        "umaal r4, lr, r4, r2\n umlal r4, lr, r8, r12",
        "umaal r5, lr, r5, r2\n umlal r5, lr, r9, r12",
        "umaal r6, lr, r6, r2\n umlal r6, lr, r10, r12",
        "umaal r7, lr, r7, r2\n umlal r7, lr, r11, r12",
        "stm r0!, {{r4-r7}}",
        ".endr"),
        constant!(minus_p),
        size = const size_of::<T>(),
        reciprocal = const RECIPROCAL,
    )
}

#[inline(always)]
pub(crate) fn combine(a: &Fp, k: u32, b: &Fp, l: u32) -> Fp {
    combine_packed(a, b, k | l << 8)
}

/// As `scale`, two words at a time, with `k - 1` in `r10` and `l` in `r11`.
// SAFETY: as for `add`.
#[unsafe(naked)]
extern "C" fn combine_packed(a: &Fp, b: &Fp, factors: u32) -> Fp {
    kernel_asm!(
        "push {{r4-r11, lr}}",
        "uxtb r10, r3",
        "lsr r11, r3, #8",
        "ldrh r4, [r1, #46]",
        "ldrh r5, [r2, #46]",
        "ldr r6, ={reciprocal}",
        "adr r3, 9f",
        "mul r4, r4, r10",
        "mla r4, r5, r11, r4",
        "umull r4, r12, r4, r6",
        "sub r10, r10, #1",
        "mov lr, #0",
        ".rept 6",
        "ldm r1!, {{r4, r5}}",
        "ldm r2!, {{r6, r7}}",
        "ldm r3!, {{r8, r9}}",
        "umaal r4, lr, r4, r10\n umlal r4, lr, r6, r11\n umlal r4, lr, r8, r12",
        "umaal r5, lr, r5, r10\n umlal r5, lr, r7, r11\n umlal r5, lr, r9, r12",
        "stm r0!, {{r4, r5}}",
        ".endr",
        "pop {{r4-r11, pc}}",
        constant!(minus_p),
        reciprocal = const RECIPROCAL,
    )
}

/// Gathers six words at a time in `r0`-`r5`. `lr` has the bit of the entry that is wanted, which
/// `UADD8` spreads over the flags that `SEL` reads. The stack has the addresses of the result, of
/// the words in the first entry, and of that entry's end.
// SAFETY: as for `add`.
#[unsafe(naked)]
pub(crate) extern "C" fn select<T: Flat, const N: usize>(table: &[T; N], index: u32) -> T {
    kernel_asm!(
        "add r3, r1, #{size}",
        "push {{r0, r1, r3-r11, lr}}",
        "mov lr, #1",
        "lsl lr, lr, r2",
        "mov r12, r1",
        "2:",
        "ldm r12, {{r0-r5}}",
        ".set .Lentry, 1",
        ".rept {entries} - 1",
        "sbfx r6, lr, #.Lentry, #1",
        "uadd8 r6, r6, r6",
        "add r12, r12, #{size}",
        "ldm r12, {{r6-r11}}",
        "sel r0, r6, r0\n sel r1, r7, r1\n sel r2, r8, r2",
        "sel r3, r9, r3\n sel r4, r10, r4\n sel r5, r11, r5",
        ".set .Lentry, .Lentry + 1",
        ".endr",
        "ldm sp, {{r6-r8}}",
        "stm r6!, {{r0-r5}}",
        "add r12, r7, #24",
        "stm sp, {{r6, r12}}",
        "cmp r12, r8",
        "bne 2b",
        "add sp, sp, #12",
        "pop {{r4-r11, pc}}",
        size = const size_of::<T>(),
        entries = const N,
    )
}
