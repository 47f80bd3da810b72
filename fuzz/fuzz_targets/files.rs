#![no_main]

use plqp_fuzz_harness::{files, sow};

libfuzzer_sys::fuzz_target!(init: sow("files", files::seeds()), |input: &[u8]| {
    files::run(input);
});
