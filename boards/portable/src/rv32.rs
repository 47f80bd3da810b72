//! QEMU's `virt` for 32-bit RISC-V, which starts in machine mode at the foot of its RAM.

use core::arch::{asm, global_asm};

global_asm!(
    ".section .start, \"ax\"",
    ".global reset",
    "reset: la t0, 1f",
    "csrw mtvec, t0",
    "la sp, _stack_start",
    "tail {main}",
    ".balign 4",
    "1: la sp, _stack_start",
    "tail {fault}",
    main = sym crate::main,
    fault = sym crate::fault,
);

/// A count of instructions, which wraps. It is exact under `-icount shift=0`.
pub(crate) fn instructions() -> Option<u32> {
    let count;
    // SAFETY: only reads a counter.
    unsafe { asm!("csrr {}, minstret", out(reg) count, options(nostack)) };
    Some(count)
}
