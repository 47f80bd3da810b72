//! The kernels that multiply, and the steps of a formula, as calls of the `products`.
//!
//! The frame has what those need, then a kernel's own elements, and then its arguments.

use super::super::{Pair, Products};
use super::{Fp, products};

/// Saves the caller's registers, makes a frame with room for so many elements, and keeps the
/// arguments in these registers.
macro_rules! enter {
    ($elements:expr, $($argument:literal)*) => {
        lines!(
            concat!(".set .Larguments, ", frame!(end), " + 48 * ", $elements),
            "push {{r4-r11, lr}}",
            by_slots!("vpush {{s16-s23}}", ""),
            "sub sp, sp, #.Larguments + 12",
            $(concat!("str r", $argument, ", [sp, #.Larguments + 4 * ", $argument, "]"),)*
        )
    };
}

macro_rules! leave {
    () => {
        lines!(
            "add sp, sp, #.Larguments + 12",
            by_slots!("vpop {{s16-s23}}", ""),
            "pop {{r4-r11, pc}}",
        )
    };
}

/// Readies the element at `r1` for `set_square`.
macro_rules! load_halves {
    () => {
        by_slots!(
            lines!("mov r6, r1", "ldm r6!, {{r0-r5}}", "vldm r6, {{s12-s17}}"),
            lines!("ldm r1, {{r0-r11}}", put!(r6 12, r7 13, r8 14, r9 15, r10 16, r11 17)),
        )
    };
}

/// Stores what `reduce` left, at `r12`.
macro_rules! store {
    () => {
        by_slots!(
            lines!("vstm r12!, {{s6-s11}}", "stm r12, {{r6-r11}}"),
            lines!(fetch!(r0 6, r1 7, r2 8, r3 9, r4 10, r5 11), "stm r12, {{r0-r11}}"),
        )
    };
}

/// Stores it at the address that the first argument gave, plus so many bytes.
macro_rules! store_result {
    ($($offset:literal)?) => {
        lines!("ldr r12, [sp, #.Larguments]", $(concat!("add r12, r12, #", $offset),)? store!())
    };
}

/// The body of a naked function that calls the `products`.
macro_rules! calling_asm {
    ($($line:expr),* $(; $($operands:tt)*)?) => {
        kernel_asm!(
            $($line,)*
            "/* {set_product} {add_product} {set_square} {reduce} {tighten} */",
            set_product = sym products::set_product,
            add_product = sym products::add_product,
            set_square = sym products::set_square,
            reduce = sym products::reduce,
            tighten = sym products::tighten,
            $($($operands)*)?
        )
    };
}

// SAFETY: reads the operands, writes the result and its own frame, and restores what it must.
#[unsafe(naked)]
pub(crate) extern "C" fn mul(a: &Fp, b: &Fp) -> Fp {
    calling_asm!(
        enter!(0, 0),
        "mov r6, r2",
        "bl {set_product}",
        "bl {reduce}",
        store_result!(),
        leave!()
    )
}

#[inline(always)]
pub(crate) fn square(a: &Fp) -> Fp {
    square_times(a, 1)
}

/// From one squaring to the next, the power stays in registers and slots.
// SAFETY: as for `mul`.
#[unsafe(naked)]
pub(crate) extern "C" fn square_times(a: &Fp, count: u32) -> Fp {
    calling_asm!(
        enter!(0, 0 2),
        load_halves!(),
        "2:",
        "bl {set_square}",
        "bl {reduce}",
        "ldr r0, [sp, #.Larguments + 8]",
        "subs r0, r0, #1",
        "bhi 3f",
        store_result!(),
        leave!(),
        "3:",
        "str r0, [sp, #.Larguments + 8]",
        fetch!(r0 6, r1 7, r2 8, r3 9, r4 10, r5 11),
        put!(r6 12, r7 13, r8 14, r9 15, r10 16, r11 17),
        "b 2b"
    )
}

/// Starts the sum with the first of the terms at `r1`.
macro_rules! first_term {
    () => {
        lines!("ldr r6, [r1]", "ldr r1, [r1, #4]", "bl {set_product}", ".set .Lterm, 8")
    };
}

/// Adds so many of the next terms.
macro_rules! more_terms {
    ($count:literal) => {
        lines!(
            concat!(".rept ", $count),
            "ldr r1, [sp, #.Larguments + 4]",
            "ldr r6, [r1, #.Lterm]",
            "ldr r1, [r1, #.Lterm + 4]",
            "bl {add_product}",
            ".set .Lterm, .Lterm + 8",
            ".endr",
        )
    };
}

macro_rules! reduce {
    ($tight:literal) => {
        lines!("bl {reduce}", concat!(".if ", $tight), "bl {tighten}", ".endif")
    };
}

// SAFETY: as for `mul`. There is a first term.
#[unsafe(naked)]
pub(crate) extern "C" fn dot<const N: usize>(terms: &[[&Fp; 2]; N]) -> Fp {
    calling_asm!(
        enter!(0, 0 1),
        first_term!(),
        more_terms!("{terms} - 1"),
        reduce!("{terms} > 2"),
        store_result!(),
        leave!();
        terms = const { assert!(N >= 1 && N <= 12); N }
    )
}

#[inline(always)]
pub(crate) fn dots<const S: usize, const N: usize>(terms: &Products<'_, S, N>) -> Pair<Fp> {
    two_sums::<S, N, true>(terms)
}

#[inline(always)]
pub(crate) fn loose_dots<const S: usize, const N: usize>(terms: &Products<'_, S, N>) -> Pair<Fp> {
    two_sums::<S, N, false>(terms)
}

/// The frame's two elements keep the sum of the shared terms while the first result is made.
// SAFETY: as for `dot`. `Products` is `S` terms and then twice `N`.
#[unsafe(naked)]
extern "C" fn two_sums<const S: usize, const N: usize, const TIGHT: bool>(
    terms: &Products<'_, S, N>,
) -> Pair<Fp> {
    calling_asm!(
        enter!(2, 0 1),
        first_term!(),
        more_terms!("{shared} - 1"),
        concat!("add r12, sp, #", frame!(end)),
        "ldm sp, {{r0-r11}}",
        "stm r12!, {{r0-r11}}",
        by_slots!(
            "vstm r12, {{s0-s11}}",
            lines!("add lr, sp, #96", "ldm lr, {{r0-r11}}", "stm r12, {{r0-r11}}"),
        ),
        more_terms!("{own}"),
        reduce!("{tight}"),
        store_result!(),
        concat!("add r12, sp, #", frame!(end)),
        "ldm r12!, {{r0-r11}}",
        "stm sp, {{r0-r11}}",
        by_slots!(
            "vldm r12, {{s0-s11}}",
            lines!("add lr, sp, #96", "ldm r12, {{r0-r11}}", "stm lr, {{r0-r11}}"),
        ),
        more_terms!("{own}"),
        reduce!("{tight}"),
        store_result!(48),
        leave!();
        shared = const { assert!(S >= 1); S },
        own = const N,
        tight = const TIGHT as u32
    )
}

macro_rules! step {
    ($x:ident = mul($a:ident, $b:ident)) => {
        lines!(point!(r6, $a), point!(r1, $b), "bl {set_product}", step!($x))
    };
    ($x:ident = square($a:ident)) => {
        lines!(point!(r1, $a), load_halves!(), "bl {set_square}", step!($x))
    };
    ($x:ident = mul_sum($a:ident, $b:ident, $c:ident, $d:ident)) => {
        lines!(point!(r6, $a), point!(r1, $b), "bl {set_product}", step!($x += $c, $d))
    };
    ($x:ident = square_plus($a:ident, $c:ident, $d:ident)) => {
        lines!(point!(r1, $a), load_halves!(), "bl {set_square}", step!($x += $c, $d))
    };
    ($x:ident = combine($a:ident, $k:literal, $b:ident, $l:literal)) => {
        lines!(concat!("movw r3, #", $k, " | ", $l, " << 8"), step!($x = combine_packed($a, $b)))
    };
    ($x:ident = $kernel:ident($a:ident $(, $b:ident)?)) => {
        lines!(
            point!(r0, $x),
            point!(r1, $a),
            $(point!(r2, $b),)?
            concat!("bl {", stringify!($kernel), "}"),
        )
    };
    ($x:ident += $a:ident, $b:ident) => {
        lines!(point!(r6, $a), point!(r1, $b), "bl {add_product}", step!($x))
    };
    ($x:ident) => {
        lines!("bl {reduce}", point!(r12, $x), store!())
    };
}

/// Turns a formula into a naked function.
macro_rules! formula {
    (
        $(#[$attribute:meta])*
        fn $name:ident(
            Triple($($place:ident),*) $(, Pair($($given:ident),*): $pair:ty)?
        ) $(repeat $count:ident)? {
            let $($local:ident),*;
            $($x:ident = $kernel:ident $operands:tt;)*
        }
    ) => {
        $(#[$attribute])*
        // SAFETY: a step touches only the frame and the elements named, and has read each word of
        // its operands before it writes that of its result. On other targets the compiler checks
        // that no step writes to a given element.
        #[allow(unsafe_code)]
        #[unsafe(naked)]
        pub(crate) extern "C" fn $name(places: &mut Triple<Fp> $(, given: $pair)? $(, $count: u32)?) {
            use super::umaal::{linear, products};

            calling_asm!(
                name!(0, 0, 48, $($place)*),
                name!(1, 0, 48, $($($given)*)?),
                name!(-1, frame!(end), 48, $($local)*),
                enter!("{locals}", 0 1),
                "2:",
                $(step!($x = $kernel $operands),)*
                $(
                    concat!("ldr r0, [sp, #.Larguments + 4] /* ", stringify!($count), " */"),
                    "subs r0, r0, #1",
                    "str r0, [sp, #.Larguments + 4]",
                    "bhi 2b",
                )?
                leave!(),
                "/* {add} {sub} {loose_neg} {three_halves} {combine_packed} */";
                locals = const count!($($local)*),
                add = sym linear::add::<Fp>,
                sub = sym linear::sub::<Fp>,
                loose_neg = sym linear::loose_neg,
                three_halves = sym linear::three_halves,
                combine_packed = sym linear::combine_packed
            )
        }
    };
}
