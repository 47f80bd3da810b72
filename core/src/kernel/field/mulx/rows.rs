//! The chains of carries, in assembly. The compiler chooses the registers, and keeps a running sum in
//! them from one block to the next.
#![allow(unsafe_code)]

use core::arch::asm;

use super::{Fp, TWICE_P};
use crate::kernel::adx::Adx;

/// A running sum: the six limbs of an element, one for a row's carry, and one for the rows' carries.
pub(super) struct Sum([u64; 8]);

/// Adds `rdx` times the limb at `offset` to the limbs `this` and `next` of the sum. The low halves
/// carry through the overflow flag and the high ones through the carry flag, so neither waits.
macro_rules! column {
    ($offset:literal, $this:literal, $next:literal) => {
        concat!(
            concat!("mulx {high}, {low}, [{a} + ", $offset, "]\n"),
            concat!("adox {", $this, "}, {low}\n"),
            concat!("adcx {", $next, "}, {high}"),
        )
    };
}

impl Sum {
    #[inline(always)]
    pub(super) fn new(&Fp([a, b, c, d, e, f]): &Fp) -> Self {
        Self([a, b, c, d, e, f, 0, 0])
    }

    /// The sum modulo `R`.
    #[inline(always)]
    pub(super) fn low(&self) -> Fp {
        let [a, b, c, d, e, f, ..] = self.0;
        Fp([a, b, c, d, e, f])
    }

    /// Takes off the lowest limb.
    #[inline(always)]
    pub(super) fn shift(&mut self) -> u64 {
        let [lowest, a, b, c, d, e, f, g] = self.0;
        self.0 = [a, b, c, d, e, f, g, 0];
        lowest
    }

    /// Adds `k a`.
    #[inline(always)]
    pub(super) fn add_row(&mut self, _: Adx, k: u64, a: &Fp) {
        let [s0, s1, s2, s3, s4, s5, s6, s7] = &mut self.0;
        // SAFETY: an `Adx` shows that the instructions exist, and they read only the limbs of `a`.
        unsafe {
            asm!(
                "xor {low:e}, {low:e}",
                column!(0, 0, 1),
                column!(8, 1, 2),
                column!(16, 2, 3),
                column!(24, 3, 4),
                column!(32, 4, 5),
                column!(40, 5, 6),
                "mov {low:e}, 0",
                "adox {6}, {low}",
                "adcx {7}, {low}",
                "adox {7}, {low}",
                inout(reg) *s0, inout(reg) *s1, inout(reg) *s2, inout(reg) *s3,
                inout(reg) *s4, inout(reg) *s5, inout(reg) *s6, inout(reg) *s7,
                a = in(reg) a, in("rdx") k, low = out(reg) _, high = out(reg) _,
                options(readonly, nostack),
            );
        }
    }
}

/// Runs `first` and then `rest` along the limbs of `a` and `b`, and gives the result with a mask
/// that is all ones if the last of them carried.
macro_rules! chain {
    ($first:literal, $rest:literal, $a:expr, $b:expr) => {{
        let (Fp([mut a0, mut a1, mut a2, mut a3, mut a4, mut a5]), b): (Fp, &Fp) = (*$a, $b);
        let mask: u64;
        // SAFETY: every x86-64 has these instructions, and they read only the limbs of `b`.
        unsafe {
            asm!(
                concat!($first, " {0}, [{b}]"),
                concat!($rest, " {1}, [{b} + 8]"),
                concat!($rest, " {2}, [{b} + 16]"),
                concat!($rest, " {3}, [{b} + 24]"),
                concat!($rest, " {4}, [{b} + 32]"),
                concat!($rest, " {5}, [{b} + 40]"),
                "sbb {b}, {b}",
                inout(reg) a0, inout(reg) a1, inout(reg) a2,
                inout(reg) a3, inout(reg) a4, inout(reg) a5,
                b = inout(reg) core::ptr::from_ref(b).expose_provenance() => mask,
                options(pure, readonly, nostack),
            );
        }
        (Fp([a0, a1, a2, a3, a4, a5]), mask)
    }};
}

/// `a + b` modulo `R`.
#[inline(always)]
pub(super) fn add(a: &Fp, b: &Fp) -> Fp {
    chain!("add", "adc", a, b).0
}

/// `a - b` modulo `R`, and all ones if that was negative.
#[inline(always)]
pub(super) fn sub(a: &Fp, b: &Fp) -> (Fp, u64) {
    chain!("sub", "sbb", a, b)
}

/// `a - b`, plus `2p` if that is negative. The optimiser cannot see that the mask has two values.
#[inline(always)]
pub(super) fn modular_sub(a: &Fp, b: &Fp) -> Fp {
    let (difference, mask) = sub(a, b);
    add(&difference, &Fp(TWICE_P.0.map(|limb| limb & mask)))
}
