//! Limb kernels, each with a `UMAAL` back end and a portable one behind one interface. The build
//! script chooses between them.

/// Joins lines of assembly.
#[cfg(umaal)]
macro_rules! lines {
    ($($line:expr),* $(,)?) => { concat!($($line, "\n"),*) };
}

/// The body of a naked function. With link-time optimisation, the assembler sees these without the
/// compiler's `target-cpu`, and on Armv8-M it would then refuse the DSP instructions.
#[cfg(optional_dsp)]
macro_rules! kernel_asm {
    ($($body:tt)*) => { core::arch::naked_asm!(".cpu cortex-m33", $($body)*) };
}
#[cfg(all(umaal, not(optional_dsp)))]
macro_rules! kernel_asm {
    ($($body:tt)*) => { core::arch::naked_asm!($($body)*) };
}

// Fixed width: the base fields of BLS12-381 and of Curve25519.
pub(crate) mod field;
pub(crate) mod field25519;

// Any width: Paillier.
pub(crate) mod wide;
