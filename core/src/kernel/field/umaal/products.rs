//! Products, and Montgomery's reduction, as subroutines that work on one sum of 24 words. They change
//! every register, so a kernel that calls several saves its caller's only once. None takes anything in
//! `r12`, which a linker's veneer may change.
//!
//! Numbers are split in halves of six words. A block multiplies a half held in registers by a half
//! in slots, so six multiplications cost three moves. That leaves no register for a pointer, which is
//! why one operand is first copied to slots.
//!
//! | Register | Holds |
//! |---|---|
//! | `r0`-`r5` | the cached half |
//! | `r6`-`r11` | the window: what is still to be added to the next six columns |
//! | `r12` | a word of the other half, or an address between blocks |
//! | `lr` | the column being finished |
//!
//! | Place | Holds |
//! |---|---|
//! | slots 0 to 11 | words 6 to 17 of the sum, which are read most often |
//! | slots 12 to 23 | the copied operand, or half of the quotient |
//! | the caller's frame | the rest of the sum, and two addresses |

use super::super::limbs::RECIPROCAL;

/// An offset in the caller's frame.
macro_rules! frame {
    (low) => {
        by_slots!("0", "96")
    };
    (high) => {
        concat!(frame!(low), " + 24")
    };
    (upper_half) => {
        concat!(frame!(low), " + 48")
    };
    (return_address) => {
        concat!(frame!(low), " + 52")
    };
    (end) => {
        concat!(frame!(low), " + 56")
    };
}

macro_rules! begin {
    () => {
        concat!("str lr, [sp, #", frame!(return_address), "]")
    };
}

macro_rules! end {
    () => {
        concat!("ldr pc, [sp, #", frame!(return_address), "]")
    };
}

/// Loads or stores six registers in the frame. One at a time, this needs no address.
macro_rules! transfer {
    ($op:literal $place:ident: $($register:ident)*) => {
        lines!(
            concat!(".set .Lword, ", frame!($place)),
            $(concat!($op, " ", stringify!($register), ", [sp, #.Lword]\n.set .Lword, .Lword + 4")),*
        )
    };
}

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

/// Starts a column from nothing, or from what its slot holds.
macro_rules! start {
    (add $at:literal) => {
        fetch!(lr $at)
    };
    ($mode:ident $at:literal) => {
        "mov lr, #0"
    };
}

/// Keeps a finished column among the sum's lowest words, or in its slot.
macro_rules! finish {
    (low $at:literal) => {
        concat!("str lr, [sp, #", frame!(low), " + 4 * ", $at, "]")
    };
    ($mode:ident $at:literal) => {
        put!(lr $at)
    };
}

/// Six columns from `$at`, by the half in the slots from `$half`.
macro_rules! block {
    ($mode:ident 0, $half:tt) => { block!($mode [0 1 2 3 4 5], $half) };
    ($mode:ident 6, $half:tt) => { block!($mode [6 7 8 9 10 11], $half) };
    ($mode:ident $at:tt, 12) => { block!($mode $at, [12 13 14 15 16 17]) };
    ($mode:ident $at:tt, 18) => { block!($mode $at, [18 19 20 21 22 23]) };
    ($mode:ident [$($at:literal)*], [$($word:literal)*]) => {
        lines!($(fetch!(r12 $word), start!($mode $at), column!(finish!($mode $at))),*)
    };
}

macro_rules! clear_window {
    () => {
        lines!("mov r6, #0", "mov r7, #0", "umull r8, r9, r6, r6", "umull r10, r11, r6, r6")
    };
}

/// Adds `r0`-`r5` to the window. `$first` is `adds`, or `adcs` to take a carry in.
macro_rules! add_to_window {
    ($first:literal) => {
        lines!(
            concat!($first, " r6, r6, r0"),
            "adcs r7, r7, r1",
            "adcs r8, r8, r2",
            "adcs r9, r9, r3",
            "adcs r10, r10, r4",
            "adcs r11, r11, r5",
        )
    };
}

/// Ends a run of blocks at word 12: the window replaces the next six, or is added to them. The carry
/// flag then stays as it is until the sum's highest words take it.
macro_rules! flush {
    (set) => {
        put!(r6 6, r7 7, r8 8, r9 9, r10 10, r11 11)
    };
    (add) => {
        lines!(fetch!(r0 6, r1 7, r2 8, r3 9, r4 10, r5 11), add_to_window!("adds"), flush!(set))
    };
}

/// Copies the element at `r1` to slots, and caches the lower half of that at `r6`.
macro_rules! take_operands {
    () => {
        lines!(by_slots!(
            lines!(
                "vldm r1, {{s12-s23}}",
                "ldm r6!, {{r0-r5}}",
                concat!("str r6, [sp, #", frame!(upper_half), "]"),
            ),
            lines!(
                "mov r12, r6",
                "ldm r1, {{r0-r11}}",
                "add lr, sp, #48",
                "stm lr, {{r0-r11}}",
                "ldm r12!, {{r0-r5}}",
                concat!("str r12, [sp, #", frame!(upper_half), "]"),
            ),
        ),)
    };
}

/// The second run of a product, by the upper half of the cached operand.
macro_rules! upper_run {
    () => {
        lines!(
            concat!("ldr r12, [sp, #", frame!(upper_half), "]"),
            "ldm r12, {{r0-r5}}",
            clear_window!(),
            block!(add 0, 12),
            block!(add 6, 18),
        )
    };
}

/// Sets the sum to the product of the elements at `r6` and `r1`.
///
/// # Safety
///
/// Only assembly that has made the frame may call it.
#[unsafe(naked)]
pub(crate) unsafe extern "C" fn set_product() {
    kernel_asm!(
        begin!(),
        take_operands!(),
        clear_window!(),
        block!(low 0, 12),
        block!(set 0, 18),
        flush!(set),
        upper_run!(),
        transfer!("str" high: r6 r7 r8 r9 r10 r11),
        end!(),
    )
}

/// Adds that product to the sum.
///
/// # Safety
///
/// As for `set_product`.
#[unsafe(naked)]
pub(crate) unsafe extern "C" fn add_product() {
    kernel_asm!(
        begin!(),
        take_operands!(),
        transfer!("ldr" low: r6 r7 r8 r9 r10 r11),
        block!(low 0, 12),
        block!(add 0, 18),
        flush!(add),
        upper_run!(),
        transfer!("ldr" high: r0 r1 r2 r3 r4 r5),
        add_to_window!("adcs"),
        transfer!("str" high: r6 r7 r8 r9 r10 r11),
        end!(),
    )
}

/// One column of a half's square: `$word` times itself and twice the words below it. Those are
/// doubled in place, and the bit that this loses from `$below` starts the new top of the window.
macro_rules! square_column {
    ($mode:ident $at:literal, $below:ident $word:ident $last:ident $top:ident
        $(, $low:ident $high:ident $cached:ident)*) => {
        lines!(
            concat!(op!(and $top, $word, $below), ", asr #31"),
            op!(adcs $below, $below, $below),
            start!($mode $at),
            op!(umaal lr, r6, r0, $word),
            finish!($mode $at),
            $(op!(umaal $low, $high, $cached, $word),)*
            op!(umaal $last, $top, $word, $word),
        )
    };
}

/// The cached half's square, in 21 multiplications. The window starts as `r6` alone.
macro_rules! triangle {
    ($mode:ident $a:literal $b:literal $c:literal $d:literal $e:literal $f:literal) => {
        lines!(
            start!($mode $a),
            "umaal lr, r6, r0, r0",
            finish!($mode $a),
            square_column!($mode $b, r0 r1 r6 r7),
            square_column!($mode $c, r1 r2 r7 r8, r6 r7 r1),
            square_column!($mode $d, r2 r3 r8 r9, r6 r7 r1, r7 r8 r2),
            square_column!($mode $e, r3 r4 r9 r10, r6 r7 r1, r7 r8 r2, r8 r9 r3),
            square_column!($mode $f, r4 r5 r10 r11, r6 r7 r1, r7 r8 r2, r8 r9 r3, r9 r10 r4),
        )
    };
}

/// Sets the sum to the square of the element whose halves are in `r0`-`r5` and in slots 12 to 17. The
/// carry flag is that of one doubling, which runs through both halves.
///
/// # Safety
///
/// As for `set_product`.
#[unsafe(naked)]
pub(crate) unsafe extern "C" fn set_square() {
    kernel_asm!(
        begin!(),
        "movs r6, #0",
        "cmn r6, r6",
        triangle!(low 0 1 2 3 4 5),
        "adcs r5, r5, r5",
        block!(set 0, 12),
        flush!(set),
        fetch!(r0 12, r1 13, r2 14, r3 15, r4 16, r5 17),
        "sbc r6, r6, r6",
        "bic r6, r0, r6",
        triangle!(add 6 7 8 9 10 11),
        transfer!("str" high: r6 r7 r8 r9 r10 r11),
        end!(),
    )
}

/// Caches the half of the constant that starts at this byte.
macro_rules! cache_constant {
    ($offset:literal) => {
        lines!(
            ".irp i, 0, 1, 2, 3, 4, 5",
            concat!("ldr r\\i, 9f + ", $offset, " + 4 * \\i"),
            ".endr",
        )
    };
}

/// Finds six words of the quotient, which clear the six in the window, and caches the high half of
/// `p`. `-1/p` is `-3 (2¹⁶ + 1)` modulo a word, and `lr` stays zero.
macro_rules! quotient {
    () => {
        quotient!(12 13 14 15 16 17)
    };
    ($($slot:literal)*) => {
        lines!(
            cache_constant!(0),
            "mov lr, #0",
            $("sub r12, r6, r6, lsl #2", "add r12, r12, r12, lsl #16", column!(put!(r12 $slot)),)*
            cache_constant!(24),
        )
    };
}

/// Reduces the sum. The result's halves are in slots 6 to 11 and in the window.
///
/// # Safety
///
/// As for `set_product`.
#[unsafe(naked)]
pub(crate) unsafe extern "C" fn reduce() {
    kernel_asm!(
        begin!(),
        transfer!("ldr" low: r6 r7 r8 r9 r10 r11),
        quotient!(),
        block!(add 0, 12),
        flush!(add),
        fetch!(r6 0, r7 1, r8 2, r9 3, r10 4, r11 5),
        quotient!(),
        block!(add 6, 12),
        transfer!("ldr" high: r0 r1 r2 r3 r4 r5),
        add_to_window!("adcs"),
        end!(),
        constant!(p),
    )
}

/// Takes such a result below `2p`, as `scale` does. `r12` is how many `p` to take away, and `r5` the
/// carry.
///
/// # Safety
///
/// As for `set_product`.
#[unsafe(naked)]
pub(crate) unsafe extern "C" fn tighten() {
    macro_rules! four_words {
        ($offset:literal: $($constant:ident $word:ident $($slot:literal)?),*) => {
            lines!(
                ".irp i, 0, 1, 2, 3",
                concat!("ldr r\\i, 9f + ", $offset, " + 4 * \\i"),
                ".endr",
                $($(fetch!($word $slot),)? op!(umaal $word, r5, $constant, r12), $(put!($word $slot),)?)*
            )
        };
    }
    kernel_asm!(
        "lsr r12, r11, #16",
        "movs r5, #0",
        "ldr r4, ={reciprocal}",
        "umull r4, r12, r4, r12",
        four_words!(0: r0 r4 6, r1 r4 7, r2 r4 8, r3 r4 9),
        four_words!(16: r0 r4 10, r1 r4 11, r2 r6, r3 r7),
        four_words!(32: r0 r8, r1 r9, r2 r10, r3 r11),
        "bx lr",
        constant!(minus_p),
        reciprocal = const RECIPROCAL,
    )
}
