//! The steps of a formula in assembly.
//!
//! | Register | Holds |
//! |---|---|
//! | `r0`-`r7` | the running value |
//! | `r8` | the address of a step's operand |
//! | `r9`-`lr` | nothing from one step to the next |
//! | the GE flags | the bit that `decide` took |
//!
//! The frame has what `products` needs, then the formula's own elements, and from `.Larguments` on
//! its three arguments.

/// Saves the caller's registers and `r0`-`r2`, and makes a frame with room for so many elements.
macro_rules! enter {
    ($elements:expr) => {
        lines!(
            concat!(".set .Larguments, ", products_frame!(), " + 32 * (", $elements, ")"),
            "push {{r0-r2, r4-r11, lr}}",
            "sub sp, sp, #.Larguments",
        )
    };
}

macro_rules! leave {
    () => {
        lines!("add sp, sp, #.Larguments + 12", "pop {{r4-r11, pc}}")
    };
}

/// Loads or stores the value. In the frame, a word at a time is quicker and needs no address.
macro_rules! transfer {
    ($x:ident, $single:literal, $multiple:literal) => {
        lines!(
            concat!(".if .L", stringify!($x), ".from < 0"),
            ".irp i, 0, 1, 2, 3, 4, 5, 6, 7",
            concat!($single, " r\\i, [sp, #.L", stringify!($x), " + 4 * \\i]"),
            ".endr",
            ".else",
            point!(r8, $x),
            concat!($multiple, " r8, {{r0-r7}}"),
            ".endif",
        )
    };
}

/// Starts `low + k high`, from the top word of each. Afterwards `$top` has twice the sum's bits 224
/// to 254, and `$carry` has 19 times those above. `$high` is lost.
macro_rules! fold_top {
    ($top:ident, $carry:ident, $high:ident, $k:ident) => {
        lines!(
            op!(mov $carry, $top),
            op!(umaal $top, $carry, $high, $k),
            op!(umlal $top, $carry, $high, $k),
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

/// Adds `r11` times the element at `r8` to the value.
macro_rules! add_scaled {
    () => {
        lines!(
            "ldr r9, [r8, #28]",
            fold_top!(r7, r12, r9, r11),
            "ldm r8!, {{r9, r10, lr}}",
            fold!(r12, r11: r0 r9, r1 r10, r2 lr),
            "ldm r8, {{r8-r10, lr}}",
            fold!(r12, r11: r3 r8, r4 r9, r5 r10, r6 lr),
            "add r7, r12, r7, lsr #1",
        )
    };
}

/// Adds `r9` to the value, or subtracts it.
macro_rules! ripple {
    ($first:literal, $rest:literal) => {
        lines!(
            concat!($first, " r0, r0, r9"),
            ".irp word, r1, r2, r3, r4, r5, r6, r7",
            concat!($rest, " \\word, \\word, #0"),
            ".endr",
        )
    };
}

/// Subtracts the element at `r8` from the value. A borrow has added 2²⁵⁶, which is 38 more than 2p.
macro_rules! subtract {
    () => {
        lines!(
            "ldm r8!, {{r9-r12}}",
            "subs r0, r0, r9\n sbcs r1, r1, r10\n sbcs r2, r2, r11\n sbcs r3, r3, r12",
            "ldm r8, {{r9-r12}}",
            "sbcs r4, r4, r9\n sbcs r5, r5, r10\n sbcs r6, r6, r11\n sbcs r7, r7, r12",
            "sbc r9, r9, r9",
            "and r9, r9, #38",
            ripple!("subs", "sbcs"),
        )
    };
}

macro_rules! step {
    (load $x:ident) => {
        transfer!($x, "ldr", "ldm")
    };
    (store $x:ident) => {
        transfer!($x, "str", "stm")
    };
    (add $x:ident) => {
        step!(add $x * 1)
    };
    (add $x:ident * $k:literal) => {
        lines!(
            concat!("movw r11, #", $k, " & 0xffff"),
            concat!(".if ", $k, " >> 16"),
            concat!("movt r11, #", $k, " >> 16"),
            ".endif",
            point!(r8, $x),
            add_scaled!(),
        )
    };
    (sub $x:ident) => {
        lines!(point!(r8, $x), subtract!())
    };
    (mul $x:ident) => {
        lines!(point!(r8, $x + 16), "bl {mul}")
    };
    (square()) => {
        "bl {square}"
    };
    // The complement is 37 more than 2p less the value.
    (negate_if()) => {
        lines!(
            "mvn r9, #0",
            "mov r10, #0",
            "sel r9, r9, r10",
            ".irp word, r0, r1, r2, r3, r4, r5, r6, r7",
            "eor \\word, \\word, r9",
            ".endr",
            "and r9, r9, #37",
            ripple!("subs", "sbcs"),
        )
    };
    (decide $x:ident) => {
        lines!(
            "ldr r9, [sp, #.Larguments + 8]",
            point!(r8, $x),
            "ubfx r10, r9, #5, #3",
            "ldr r10, [r8, r10, lsl #2]",
            "ror r10, r10, r9",
            step!(decide(r10)),
        )
    };
    (decide(word)) => {
        lines!("ldr r10, [sp, #.Larguments + 8]", step!(decide(r10)))
    };
    // With 19 more, and 38 from 2²⁵⁵ on, bit 255 says whether the value is one p too large.
    (decide(sign)) => {
        lines!(
            "mov r10, #19",
            "and r9, r10, r7, asr #31",
            "add r9, r9, r10",
            "cmn r0, r9",
            ".irp word, r1, r2, r3, r4, r5, r6, r7",
            "adcs r9, \\word, #0",
            ".endr",
            "eor r10, r0, r9, lsr #31",
            step!(decide(r10)),
        )
    };
    (decide(r10)) => {
        lines!("sbfx r10, r10, #0, #1", "uadd8 r10, r10, r10")
    };
    (choose $x:ident) => {
        lines!(point!(r8, $x), blend!())
    };
    (repeat { $($step:ident $operand:tt $(* $k:literal)?;)* }) => {
        lines!(
            "2:",
            $(step!($step $operand $(* $k)?),)*
            "ldr r9, [sp, #.Larguments + 8]",
            "subs r9, r9, #1",
            "str r9, [sp, #.Larguments + 8]",
            "bne 2b",
        )
    };
}

/// Turns a formula into a naked function.
macro_rules! formula {
    (
        $(#[$attribute:meta])*
        fn $name:ident([$($place:ident),*], [$($given:ident),*], $word:ident) {
            let $($local:ident),*;
            $($step:ident $operand:tt $(* $k:literal)?;)*
        }
    ) => {
        $(#[$attribute])*
        // SAFETY: a step touches only the frame and the elements named, and the portable back end
        // has the compiler check that none stores to a given one. `leave` restores `r4`-`r11`.
        #[allow(unsafe_code)]
        #[unsafe(naked)]
        pub(crate) extern "C" fn $name(
            places: &mut [Fe; count!($($place)*)],
            given: &[Fe; count!($($given)*)],
            $word: u32,
        ) {
            kernel_asm!(
                name!(0, 0, 32, $($place)*),
                name!(1, 0, 32, $($given)*),
                name!(-1, products_frame!(), 32, $($local)*),
                enter!("{locals}"),
                $(step!($step $operand $(* $k)?),)*
                leave!(),
                "/* {mul} {square} */",
                locals = const count!($($local)*),
                mul = sym super::products::mul,
                square = sym super::products::square,
            )
        }
    };
}
