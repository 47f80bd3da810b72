#![no_main]

use plqp_fuzz_harness::{keys, sow};

libfuzzer_sys::fuzz_target!(init: sow("keys", keys::seeds()), |input: &[u8]| {
    keys::run(input);
});
