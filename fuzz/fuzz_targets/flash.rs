#![no_main]

use plqp_fuzz_harness::{flash, sow};

libfuzzer_sys::fuzz_target!(init: sow("flash", flash::seeds()), |input: &[u8]| {
    flash::run(input);
});
