//! Whether this x86-64 has the instructions for two chains of carries.

cpufeatures::new!(extensions, "bmi2", "adx");

/// Proof that the processor has `MULX`, `ADCX` and `ADOX`.
#[derive(Clone, Copy)]
pub(super) struct Adx(());

impl Adx {
    /// Only the first call asks the processor.
    #[inline(always)]
    pub(super) fn detect() -> Option<Self> {
        extensions::get().then_some(Self(()))
    }

    /// Whether a test can run the kernels that need this. If not, it says so loudly.
    #[cfg(test)]
    pub(super) fn is_testable() -> bool {
        let is_present =
            std::is_x86_feature_detected!("bmi2") && std::is_x86_feature_detected!("adx");
        assert_eq!(Self::detect().is_some(), is_present);
        if !is_present {
            // The harness hides what `eprintln` writes.
            let notice =
                b"SKIPPED: this processor lacks MULX or ADX, so their kernel is not tested\n";
            std::io::Write::write_all(&mut std::io::stderr(), notice).unwrap();
        }
        is_present
    }
}
