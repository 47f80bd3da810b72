#![no_main]

use plqp_fuzz_harness::{querier, sow};

libfuzzer_sys::fuzz_target!(init: sow("querier", querier::seeds()), |input: &[u8]| {
    querier::run(input);
});
