#![no_main]

use plqp_fuzz_harness::{lean, sow};

libfuzzer_sys::fuzz_target!(init: sow("lean", lean::seeds()), |input: &[u8]| {
    lean::run(input);
});
