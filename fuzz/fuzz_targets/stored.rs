#![no_main]

use plqp_fuzz_harness::{sow, stored};

libfuzzer_sys::fuzz_target!(init: sow("stored", stored::seeds()), |input: &[u8]| {
    stored::run(input);
});
