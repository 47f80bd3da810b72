#![no_main]

use plqp_fuzz_harness::{policies, sow};

libfuzzer_sys::fuzz_target!(init: sow("policies", policies::seeds()), |input: &[u8]| {
    policies::run(input);
});
