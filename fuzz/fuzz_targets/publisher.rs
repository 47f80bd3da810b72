#![no_main]

use plqp_fuzz_harness::{publisher, sow};

libfuzzer_sys::fuzz_target!(init: sow("publisher", publisher::seeds()), |input: &[u8]| {
    publisher::run(input);
});
