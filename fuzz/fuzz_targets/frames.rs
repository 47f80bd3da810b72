#![no_main]

use plqp_fuzz_harness::{frames, sow};

libfuzzer_sys::fuzz_target!(init: sow("frames", frames::seeds()), |input: &[u8]| {
    frames::run(input);
});
