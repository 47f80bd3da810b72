//! `--chip` adds a real chip's clock and its waits for flash to the model.

use crate::{bench, json, number};

#[test]
fn a_chip_has_its_own_clock_and_waits_a_little_for_its_flash() {
    let folder = tempfile::tempdir().unwrap();
    let options = "--only queries --profile lean --level 4 --state cold --device-role publisher";
    let run = |model: &str| json(&format!("{options} {model}"), &folder);
    let plain = run("--board mps2-an386");
    assert!(plain["model"]["chip"].is_null());
    let least = number(&plain["queries"][0], "publisher_model_cycles");
    // The Pico 2 has nearly all that runs in RAM, so its waits are lost among the random choices.
    for (chip, megahertz, ratios) in
        [("nrf52840", 64.0, 1.005..1.08), ("rp2350", 150.0, 0.99..1.08)]
    {
        let report = run(&format!("--chip {chip}"));
        assert_eq!(report["model"]["chip"], chip);
        let row = &report["queries"][0];
        let cycles = number(row, "publisher_model_cycles");
        assert!(ratios.contains(&(cycles / least)), "{chip}: {cycles} for {least}");
        assert!((number(row, "publisher_model_ms") - cycles / megahertz / 1e3).abs() < 0.01);
    }
}

#[test]
fn a_chip_needs_the_model_and_brings_its_clock() {
    let folder = tempfile::tempdir().unwrap();
    for (option, cause) in
        [("--board native", "mps2-an386"), ("--no-model", "--no-model"), ("--clock 100", "--clock")]
    {
        let output = bench(&format!("--chip rp2350 {option}"), &folder);
        assert_eq!(output.status.code(), Some(2), "{option}");
        assert!(String::from_utf8_lossy(&output.stderr).contains(cause), "{option}");
    }
}
