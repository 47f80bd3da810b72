//! Products, and Montgomery's reduction.
//!
//! Numbers are split in halves of six words. A block multiplies a half held in registers by a half
//! on the stack, so six multiplications cost two loads and a store. That leaves no register for a
//! pointer, which is why one operand is first copied to the stack.
//!
//! | Register | Holds |
//! |---|---|
//! | `r0`-`r5` | the cached half |
//! | `r6`-`r11` | the window: what is still to be added to the next six columns |
//! | `r12` | a word of the other half, or an address between blocks |
//! | `lr` | the column being finished |
//!
//! | Offset from `sp` | Holds |
//! |---|---|
//! | 0 | the sum, of 24 words |
//! | 96, 100 | the next term, and the end of the terms |
//! | 104 | the size of the terms that each of two results adds to this sum, or zero |
//! | 112 | the copied operand, or the quotient |
//! | 160, 164 | the addresses of the result and of the cached operand |
//! | 168 | the caller's registers |

use super::super::{Pair, Products};
use super::{Fp, scale};

/// Adds `r12` times the cached half, and `lr`, to the window, which moves up one column. The
/// finished column is in `lr` after the first instruction.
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

/// Starts the column at `$at` from nothing, or from what the sum holds there.
macro_rules! start {
    (set $at:expr) => {
        "mov lr, #0"
    };
    (add $at:expr) => {
        concat!("ldr lr, [sp, #", $at, "]")
    };
}

/// Six columns from offset `$at`, by the half at offset `$half`.
macro_rules! block {
    ($mode:tt $at:literal, $half:literal) => {
        lines!(
            ".irp i, 0, 4, 8, 12, 16, 20",
            concat!("ldr r12, [sp, #", $half, " + \\i]"),
            start!($mode concat!($at, " + \\i")),
            column!(concat!("str lr, [sp, #", $at, " + \\i]")),
            ".endr",
        )
    };
}

macro_rules! clear_window {
    () => {
        lines!("mov r6, #0", "mov r7, #0", "umull r8, r9, r6, r6", "umull r10, r11, r6, r6")
    };
}

/// Adds the six words at `r12` to the window. `$first` is `adds`, or `adcs` to take a carry in.
macro_rules! add_to_window {
    ($first:literal) => {
        lines!(
            "ldm r12, {{r0-r5}}",
            concat!($first, " r6, r6, r0"),
            "adcs r7, r7, r1",
            "adcs r8, r8, r2",
            "adcs r9, r9, r3",
            "adcs r10, r10, r4",
            "adcs r11, r11, r5",
        )
    };
}

/// Ends a run of blocks: the window replaces the six words at `$at`, or is added to them.
macro_rules! flush {
    (set $at:literal $(, $first:literal)?) => {
        lines!(concat!("add r12, sp, #", $at), "stm r12, {{r6-r11}}")
    };
    (add $at:literal, $first:literal) => {
        lines!(concat!("add r12, sp, #", $at), add_to_window!($first), "stm r12, {{r6-r11}}")
    };
}

/// Sets the sum to a product, or adds one to it. `r12` has the cached operand's address. One cross
/// block comes first; the other three then form one run, with the window kept between them.
macro_rules! product {
    ($mode:tt) => {
        lines!(
            "ldm r12!, {{r0-r5}}",
            "str r12, [sp, #164]",
            clear_window!(),
            block!($mode 24, 136),
            product!(@cross $mode),
            flush!(set 48),
            clear_window!(),
            block!($mode 0, 112),
            "ldr r12, [sp, #164]",
            "ldm r12, {{r0-r5}}",
            block!(add 24, 112),
            block!(add 48, 136),
            flush!($mode 72, "adcs"),
        )
    };
    (@cross set) => {
        ""
    };
    // Two words at a time, to keep the cached half.
    (@cross add) => {
        lines!(
            "ldr r12, [sp, #48]\n ldr lr, [sp, #52]\n adds r6, r6, r12\n adcs r7, r7, lr",
            "ldr r12, [sp, #56]\n ldr lr, [sp, #60]\n adcs r8, r8, r12\n adcs r9, r9, lr",
            "ldr r12, [sp, #64]\n ldr lr, [sp, #68]\n adcs r10, r10, r12\n adcs r11, r11, lr",
        )
    };
}

// SAFETY: reads the two elements, and goes on to `reduce` with the frame that it expects.
#[unsafe(naked)]
pub(crate) extern "C" fn mul(a: &Fp, b: &Fp) -> Fp {
    kernel_asm!(
        "push {{r0, r1, r4-r11, lr}}",
        "mov r12, r1",
        "ldm r2, {{r0-r11}}",
        "push {{r0-r11}}",
        "sub sp, sp, #112",
        product!(set),
        "b {reduce}",
        reduce = sym reduce,
    )
}

#[inline(always)]
pub(crate) fn dot<const N: usize>(terms: &[[&Fp; 2]; N]) -> Fp {
    const { assert!(N >= 1 && N <= 12) };
    let terms = terms.as_ptr_range();
    // SAFETY: the range holds at least one term, and no others are asked for.
    let sum = || unsafe { sum_of_products(terms.start, terms.end, 0) };
    if N > 2 { scale(&sum(), 1) } else { sum() }
}

#[inline(always)]
pub(crate) fn loose_dots<const S: usize, const N: usize>(terms: &Products<'_, S, N>) -> Pair<Fp> {
    const { assert!(S >= 1 && N >= 1) };
    let start = core::ptr::from_ref(terms).cast::<[&Fp; 2]>();
    // SAFETY: `Products` is `S` terms and then twice `N`, and neither count is zero.
    unsafe { two_sums(start, start.add(S), size_of::<[[&Fp; 2]; N]>()) }
}

/// # Safety
///
/// As for `sum_of_products`, with an `own` that is not zero.
#[unsafe(naked)]
unsafe extern "C" fn two_sums(
    terms: *const [&Fp; 2],
    end: *const [&Fp; 2],
    own: usize,
) -> Pair<Fp> {
    kernel_asm!("b {}", sym sum_of_products)
}

/// # Safety
///
/// There must be at least one term before `end`. If `own` is not zero, two runs of terms of that
/// many bytes must follow, and there must be room for two results.
#[unsafe(naked)]
unsafe extern "C" fn sum_of_products(
    terms: *const [&Fp; 2],
    end: *const [&Fp; 2],
    own: usize,
) -> Fp {
    kernel_asm!(
        "push {{r0, r1, r4-r11, lr}}",
        "ldm r1!, {{r12, lr}}",
        "sub sp, sp, #160",
        "str r1, [sp, #96]",
        "strd r2, r3, [sp, #100]",
        "ldm lr, {{r0-r11}}",
        "add lr, sp, #112",
        "stm lr, {{r0-r11}}",
        product!(set),
        "ldrd r0, r1, [sp, #96]",
        "cmp r0, r1",
        "beq 3f",
        // Adds the term at r0.
        "2:",
        "ldm r0!, {{r12, lr}}",
        "str r0, [sp, #96]",
        "ldm lr, {{r0-r11}}",
        "add lr, sp, #112",
        "stm lr, {{r0-r11}}",
        product!(add),
        "ldrd r0, r1, [sp, #96]",
        "cmp r0, r1",
        "bne 2b",
        "3:",
        "ldr r2, [sp, #104]",
        "cmp r2, #0",
        "beq {reduce}",
        // The shared terms are done. This frame will go on to the second result.
        "add r1, r0, r2",
        "add r4, r1, r2",
        "mov r5, #0",
        "ldr r3, [sp, #160]",
        "str r1, [sp, #96]",
        "strd r4, r5, [sp, #100]",
        "add r4, r3, #48",
        "str r4, [sp, #160]",
        "bl 4f",
        "ldr r0, [sp, #96]",
        "b 2b",
        // A new frame, with a copy of the sum, makes the first. It has no registers worth saving.
        "4:",
        "mov r12, sp",
        "push {{lr}}",
        "sub sp, sp, #168 + 32",
        "str r1, [sp, #100]",
        "str r5, [sp, #104]",
        "str r3, [sp, #160]",
        "mov lr, sp",
        ".rept 3",
        "ldm r12!, {{r1-r8}}",
        "stm lr!, {{r1-r8}}",
        ".endr",
        "b 2b",
        reduce = sym reduce,
    )
}

/// One column of a half's square: `$word` times itself and twice the words below it. Those are
/// doubled in place, and the bit that this loses from `$below` starts the new top of the window.
macro_rules! square_column {
    ($mode:tt $at:expr, $double:literal $below:literal $word:literal $last:literal $top:literal
        $(, $low:literal $high:literal $cached:literal)*) => {
        lines!(
            concat!("and ", $top, ", ", $word, ", ", $below, ", asr #31"),
            concat!($double, " ", $below, ", ", $below, ", ", $below),
            start!($mode $at),
            concat!("umaal lr, r6, r0, ", $word),
            concat!("str lr, [sp, #", $at, "]"),
            $(concat!("umaal ", $low, ", ", $high, ", ", $cached, ", ", $word),)*
            concat!("umaal ", $last, ", ", $top, ", ", $word, ", ", $word),
        )
    };
}

/// The cached half's square, in 21 multiplications, with the window starting from nothing.
macro_rules! triangle {
    ($mode:tt $at:literal) => {
        lines!(
            start!($mode $at),
            "mov r6, #0",
            "umaal lr, r6, r0, r0",
            concat!("str lr, [sp, #", $at, "]"),
            square_column!($mode concat!($at, " + 4"), "adds" "r0" "r1" "r6" "r7"),
            square_column!($mode concat!($at, " + 8"), "adcs" "r1" "r2" "r7" "r8", "r6" "r7" "r1"),
            square_column!($mode concat!($at, " + 12"), "adcs" "r2" "r3" "r8" "r9",
                "r6" "r7" "r1", "r7" "r8" "r2"),
            square_column!($mode concat!($at, " + 16"), "adcs" "r3" "r4" "r9" "r10",
                "r6" "r7" "r1", "r7" "r8" "r2", "r8" "r9" "r3"),
            square_column!($mode concat!($at, " + 20"), "adcs" "r4" "r5" "r10" "r11",
                "r6" "r7" "r1", "r7" "r8" "r2", "r8" "r9" "r3", "r9" "r10" "r4"),
        )
    };
}

// SAFETY: reads the element, and goes on to `reduce` with the frame that it expects.
#[unsafe(naked)]
pub(crate) extern "C" fn square(a: &Fp) -> Fp {
    kernel_asm!(
        "push {{r0, r1, r4-r11, lr}}",
        "mov r12, r1",
        "ldm r12!, {{r0-r5}}",
        "push {{r0-r5}}",
        "sub sp, sp, #136",
        "str r12, [sp, #164]",
        triangle!(set 0),
        // The high half has two spare bits, so twice it is still six words.
        "ldm r12, {{r0-r5}}",
        "adds r0, r0, r0",
        ".irp r, r1, r2, r3, r4, r5",
        "adcs \\r, \\r, \\r",
        ".endr",
        block!(set 24, 136),
        flush!(set 48),
        "ldr r12, [sp, #164]",
        "ldm r12, {{r0-r5}}",
        triangle!(add 48),
        flush!(set 72),
        "b {reduce}",
        reduce = sym reduce,
    )
}

// SAFETY: `square` has read its operand before it writes its result.
#[unsafe(naked)]
pub(crate) extern "C" fn square_assign(a: &mut Fp) {
    kernel_asm!("mov r1, r0", "b {}", sym square)
}

/// Finds six words of the quotient, which clear the six in the window, and caches the high half of
/// `p`. `-1/p` is `-3 (2¹⁶ + 1)` modulo a word, and `lr` stays zero.
macro_rules! quotient {
    () => {
        lines!(
            "adr r12, 9f",
            "ldm r12, {{r0-r5}}",
            "mov lr, #0",
            ".irp i, 0, 4, 8, 12, 16, 20",
            "sub r12, r6, r6, lsl #2",
            "add r12, r12, r12, lsl #16",
            column!("str r12, [sp, #112 + \\i]"),
            ".endr",
            "adr r12, 9f + 24",
            "ldm r12, {{r0-r5}}",
        )
    };
}

/// Reduces the sum, stores the result and returns from the function that branched here.
///
/// # Safety
///
/// It must be reached by a branch, with the frame described above.
#[unsafe(naked)]
unsafe extern "C" fn reduce() {
    kernel_asm!(
        "ldm sp, {{r6-r11}}",
        quotient!(),
        block!(add 24, 112),
        flush!(add 48, "adds"),
        "add r12, sp, #24",
        "ldm r12, {{r6-r11}}",
        quotient!(),
        block!(add 48, 112),
        "add r12, sp, #72",
        add_to_window!("adcs"),
        "ldmdb r12, {{r0-r5}}",
        "ldr r12, [sp, #160]",
        "stm r12, {{r0-r11}}",
        "add sp, sp, #168",
        "pop {{r4-r11, pc}}",
        constant!(p),
    )
}
