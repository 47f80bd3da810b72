#![no_main]

use plqp_fuzz_harness::{positions, sow};

libfuzzer_sys::fuzz_target!(init: sow("positions", positions::seeds()), |input: &[u8]| {
    positions::run(input);
});
