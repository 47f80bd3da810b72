#![no_main]

use plqp_fuzz_harness::{messages, sow};

libfuzzer_sys::fuzz_target!(init: sow("messages", messages::seeds()), |input: &[u8]| {
    messages::run(input);
});
