//! The product and the square of the running value, as subroutines of the steps. They change every
//! register, and use sixteen slots and the last word of their part of the caller's frame.

/// The size of that part.
macro_rules! products_frame {
    () => {
        by_slots!(8, 72)
    };
}

macro_rules! return_address {
    () => {
        concat!("[sp, #", products_frame!(), " - 4]")
    };
}

/// Adds each product `$x $y` to the column `$sum`, with the carry that it takes and then replaces.
macro_rules! column {
    ($sum:ident: $($carry:ident $x:ident $y:ident),*) => {
        lines!($(op!(umaal $sum, $carry, $x, $y)),*)
    };
}

/// Multiplies `r0`-`r3` by `r4`-`r7`. The lower four words go to these slots, and the upper four are
/// left in the window. Each column that is longer than the last begins with `UMULL`, so no register
/// needs clearing.
macro_rules! first_block {
    ($a:literal $b:literal $c:literal $d:literal) => {
        lines!(
            "umull r9, lr, r0, r4",
            put!(r9 $a),
            "umull r9, r12, r0, r5",
            column!(r9: lr r1 r4),
            put!(r9 $b),
            "umull r9, r11, r0, r6",
            column!(r9: r12 r1 r5, lr r2 r4),
            put!(r9 $c),
            "umull r9, r10, r0, r7",
            column!(r9: r11 r1 r6, r12 r2 r5, lr r3 r4),
            put!(r9 $d),
            column!(r10: r11 r1 r7, r12 r2 r6, lr r3 r5),
            column!(r11: r12 r2 r7, lr r3 r6),
            column!(r12: lr r3 r7),
        )
    };
}

/// Adds `$y` times `r0`-`r3`, and the word in `$slot`, to the window, which moves up and leaves its
/// lowest word in `$word`.
macro_rules! row {
    ($word:ident $slot:literal, $y:ident) => {
        lines!(
            fetch!($word $slot),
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
/// | `r0`-`r3`, `r4`-`r7` | a half of the value, and a half of the operand |
/// | `r8` | the address of the operand's upper half |
/// | `r9` | the word being finished |
/// | `r10`-`lr` | the window: what is still to be added to the next four words |
///
/// Slots 0 to 11 have those words of the product, and 12 to 15 the value's upper half.
///
/// # Safety
///
/// Only a step may call it.
#[unsafe(naked)]
pub(crate) unsafe extern "C" fn mul() {
    kernel_asm!(
        concat!("str lr, ", return_address!()),
        put!(r4 12, r5 13, r6 14, r7 15),
        // The lower half of the value by the upper of the operand.
        "ldm r8, {{r4-r7}}",
        first_block!(4 5 6 7),
        put!(r10 8, r11 9, r12 10, lr 11),
        // Lower by lower.
        "ldmdb r8, {{r4-r7}}",
        first_block!(0 1 2 3),
        // Upper by lower, which leaves word 7 in r9.
        fetch!(r0 12, r1 13, r2 14, r3 15),
        row!(r9 4, r4),
        put!(r9 4),
        row!(r9 5, r5),
        put!(r9 5),
        row!(r9 6, r6),
        put!(r9 6),
        row!(r9 7, r7),
        // Upper by upper, which leaves words 8 to 15 in r8, r4, r5, r6 and the window.
        "ldm r8, {{r4-r7}}",
        row!(r8 8, r4),
        row!(r4 9, r5),
        row!(r5 10, r6),
        row!(r6 11, r7),
        // 2²⁵⁶ is 38. In the first word, the carry and the sum change places.
        "movs r7, #38",
        fold_top!(r9, r0, lr, r7),
        fetch!(lr 0, r1 1, r2 2, r3 3),
        fold!(lr, r7: r0 r8, r1 r4, r2 r5, r3 r6),
        fetch!(r4 4, r5 5, r6 6),
        fold!(lr, r7: r4 r10, r5 r11, r6 r12),
        "add r7, lr, r9, lsr #1",
        concat!("ldr pc, ", return_address!()),
    )
}

/// Doubles `$below` in place, once its square is made. The bit that it loses stands for one more
/// `$word` in the column of that one's square, which is left in `$extra`.
macro_rules! double {
    ($add:ident $below:ident, $word:ident, $extra:ident) => {
        lines!(
            concat!(op!(and $extra, $word, $below), ", asr #31"),
            op!($add $below, $below, $below),
        )
    };
}

/// A column that starts from nothing in `r8`, and goes to its slot.
macro_rules! low_column {
    ($slot:literal: $($products:tt)*) => {
        lines!("mov r8, #0", column!(r8: $($products)*), put!(r8 $slot))
    };
}

/// Column by column, each word is multiplied by itself and by twice the words below it.
///
/// | Register | Holds |
/// |---|---|
/// | `r0`-`r7` | the words of the value, doubled one by one |
/// | `r8`-`lr` | the column and the carries between its products, and then finished columns |
/// | the carry flag | the carry of the doubling |
///
/// Slots 0 to 6 have those words of the square.
///
/// # Safety
///
/// Only a step may call it.
#[unsafe(naked)]
pub(crate) unsafe extern "C" fn square() {
    kernel_asm!(
        concat!("str lr, ", return_address!()),
        "umull r8, r9, r0, r0",
        put!(r8 0),
        double!(adds r0, r1, r10),
        low_column!(1: r9 r0 r1),
        low_column!(2: r9 r0 r2, r10 r1 r1),
        double!(adcs r1, r2, r11),
        low_column!(3: r9 r0 r3, r10 r1 r2),
        low_column!(4: r9 r0 r4, r10 r1 r3, r11 r2 r2),
        double!(adcs r2, r3, r12),
        low_column!(5: r9 r0 r5, r10 r1 r4, r11 r2 r3),
        low_column!(6: r9 r0 r6, r10 r1 r5, r11 r2 r4, r12 r3 r3),
        double!(adcs r3, r4, lr),
        // Words 7 to 15 stay in r8, lr, r9, r10, r11, r12, r3, r5 and r0.
        "mov r8, #0",
        column!(r8: r9 r0 r7, r10 r1 r6, r11 r2 r5, r12 r3 r4),
        column!(lr: r9 r1 r7, r10 r2 r6, r11 r3 r5, r12 r4 r4),
        double!(adcs r4, r5, r0),
        column!(r9: r10 r2 r7, r11 r3 r6, r12 r4 r5),
        column!(r10: r11 r3 r7, r12 r4 r6, r0 r5 r5),
        double!(adcs r5, r6, r3),
        column!(r11: r12 r4 r7, r0 r5 r6),
        column!(r12: r3 r5 r7, r0 r6 r6),
        double!(adcs r6, r7, r5),
        column!(r3: r0 r6 r7),
        column!(r5: r0 r7 r7),
        // 2²⁵⁶ is 38. In word 6, the carry and the sum change places.
        "movs r7, #38",
        fold_top!(r8, r6, r0, r7),
        fetch!(r0 0, r1 1, r2 2),
        fold!(r6, r7: r0 lr, r1 r9, r2 r10),
        "mov lr, r3",
        "mov r9, r5",
        fetch!(r3 3, r4 4, r5 5, r10 6),
        fold!(r6, r7: r3 r11, r4 r12, r5 lr),
        fold!(r10, r7: r6 r9),
        "add r7, r10, r8, lsr #1",
        concat!("ldr pc, ", return_address!()),
    )
}
