#![no_main]

use plqp_fuzz_harness::{commands, sow};

libfuzzer_sys::fuzz_target!(init: sow("commands", commands::seeds()), |input: &[u8]| {
    commands::run(input);
});
