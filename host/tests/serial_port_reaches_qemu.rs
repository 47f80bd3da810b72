//! `--port`, as for a flashed board, on a pseudo-terminal with the emulated Cortex-M4 behind it.

use std::process::Command;

use plqp_peer::device::emulator::{Emulator, Machine, Options, find_image};
use serde_json::Value;

#[test]
fn the_demo_runs_through_a_pty_that_is_opened_twice() {
    let machine = Machine::Mps2An386;
    let image = find_image(machine.name(), false).unwrap();
    let options = Options { image, main_on_pty: true, ..Options::default() };
    let emulator = Emulator::start(machine, &options).unwrap();
    for role in ["publisher", "querier"] {
        let output = Command::new(env!("CARGO_BIN_EXE_plqp"))
            .args(["demo", "--level", "3", "--json", "--device-role", role, "--port"])
            .arg(emulator.pty().unwrap())
            .output()
            .unwrap();
        assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
        let result: Value = serde_json::from_slice(&output.stdout).unwrap();
        assert_eq!(result["board"], machine.name());
        assert!((result["answers"][0]["distance_m"].as_f64().unwrap() - 5311.0).abs() < 3.0);
    }
}
