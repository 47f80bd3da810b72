//! Latency from end to end, and saved reports: `plqp report` and `--compare`.

use std::collections::HashMap;
use std::fs;
use std::process::{Command, Output};

use serde_json::Value;
use tempfile::TempDir;

use crate::{QUICK, json, number};

fn report(options: &str, folder: &TempDir) -> Output {
    let mut plqp = Command::new(env!("CARGO_BIN_EXE_plqp"));
    plqp.arg("report").args(options.split(' ')).current_dir(folder).output().unwrap()
}

fn read(folder: &TempDir, name: &str) -> String {
    fs::read_to_string(folder.path().join(name)).unwrap()
}

/// A report with only fields that 0.1.0 wrote too. All its texts are `text`.
fn save(folder: &TempDir, name: &str, text: &str, bits_per_s: u32) -> Value {
    let saved = json!({
        "version": 1, "board": text, "provenance": { "version": text }, "notes": [text],
        "model": { "core": "Cortex-M4", "clock_hz": 64_000_000, "baud": 115_200 },
        "link": { "name": text, "bits_per_s": bits_per_s, "delay_ms": 50.0, "assumption": text },
        "milliwatts": 10.0,
        "primitives": [{ "name": text, "instructions": 8_000_000 }],
        "queries": [{
            "profile": text, "level": 1, "state": text,
            "bytes_to_publisher": 100, "bytes_to_querier": 400, "round_trips": 3,
            "publisher_ms": null, "publisher_model_ms": 1000.0, "querier_model_ms": 2000.0,
        }],
    });
    fs::write(folder.path().join(name), saved.to_string()).unwrap();
    saved
}

#[test]
fn the_page_charts_latency_and_bytes_for_each_profile_and_state() {
    let folder = tempfile::tempdir().unwrap();
    let options = "--only queries --level 4 --state cold,warm,woken --runs 1 --link 8k,100ms";
    let measured = json(&format!("{options} --html h"), &folder);
    let rows = measured["queries"].as_array().unwrap();
    assert_eq!(rows.len(), 6);
    for row in rows.iter().filter(|row| row["state"] != "woken") {
        let parts = ["publisher_ms", "querier_ms", "bytes_to_publisher", "bytes_to_querier"];
        let sum: f64 = parts.map(|field| number(row, field)).iter().sum();
        let expected = sum + 200.0 * number(row, "round_trips");
        assert!((number(row, "model_end_to_end_ms") - expected).abs() < 0.01, "{row}");
    }
    let page = read(&folder, "h");
    for chart in ["Latency from end to end, in seconds", "Bytes on the link"] {
        for profile in ["hardened", "lean"] {
            let (_, rest) = page.split_once(&format!("The {profile} profile: {chart}")).unwrap();
            let (drawing, _) = rest.split_once("</svg>").unwrap();
            assert_eq!(drawing.matches("class=\"value\"").count(), 3);
        }
    }
}

#[test]
fn saved_reports_stand_side_by_side_each_with_its_own_link() {
    let folder = tempfile::tempdir().unwrap();
    save(&folder, "slow", "lean", 8_000);
    save(&folder, "fast", "lean", 80_000);
    // The second run replaces what the first wrote.
    let [_, output] = [(); 2].map(|()| report("slow fast --html h --csv c", &folder));
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    for shown in [String::from_utf8(output.stdout).unwrap(), read(&folder, "h")] {
        assert!(["3.80", "3.35", "8.00 M instr."].iter().all(|f| shown.contains(f)), "{shown}");
    }
    let mut table = csv::Reader::from_path(folder.path().join("c")).unwrap();
    let row: HashMap<String, String> = table.deserialize().next().unwrap().unwrap();
    let parts = ["publisher", "querier", "bytes", "round_trips", "end_to_end"];
    let parts = parts.map(|part| row[&format!("{part}_ms")].parse::<f64>().unwrap());
    assert_eq!(parts, [1000.0, 2000.0, 500.0, 300.0, 3800.0]);
}

#[test]
fn a_saved_reports_text_stays_text() {
    let folder = tempfile::tempdir().unwrap();
    save(&folder, "=a<b>", "=1+1;@x\"</text><script>\u{1b}[2J\n\u{202e}", 8_000);
    let output = report("=a<b> --html h --csv c", &folder);
    let (page, table) = (read(&folder, "h"), read(&folder, "c"));
    for shown in [&String::from_utf8(output.stdout).unwrap(), &page, &table] {
        assert!(shown.contains("1+1") && !shown.contains(['\u{1b}', '\u{202e}']), "{shown}");
    }
    assert!(!page.contains("<script") && !page.contains("<b>"));
    for row in csv::Reader::from_reader(table.as_bytes()).records().map(Result::unwrap) {
        assert!(!row.iter().flat_map(|cell| cell.split(';')).any(|c| c.starts_with(['=', '@'])));
    }
}

#[test]
fn a_bad_report_is_refused_and_no_report_is_overwritten() {
    let folder = tempfile::tempdir().unwrap();
    let saved = save(&folder, "a", "lean", 8_000).to_string();
    fs::write(folder.path().join("notes"), "kept").unwrap();
    fs::write(folder.path().join("later"), r#"{"version":2,"queries":[]}"#).unwrap();
    for options in ["a notes --csv new", "later", "missing", "a --html notes", "a --csv a --force"]
    {
        assert_eq!(report(options, &folder).status.code(), Some(2), "{options}");
    }
    assert_eq!([read(&folder, "a"), read(&folder, "notes")], [&saved, "kept"]);
    assert!(!folder.path().join("new").exists());
}

#[test]
fn a_comparison_names_each_assumption_that_differs() {
    let folder = tempfile::tempdir().unwrap();
    let run = |options| json(&format!("{QUICK} --state warm --runs 1 {options}"), &folder);
    let named = |options| {
        let notes = run(options)["notes"].to_string();
        ["link", "clock", "power"].map(|name| notes.contains(&format!("assumed another {name}")))
    };
    fs::write(folder.path().join("a"), run("--link ble --milliwatts 5").to_string()).unwrap();
    assert_eq!(named("--compare a --link ble --milliwatts 5"), [false; 3]);
    assert_eq!(named("--compare a --link lora --milliwatts 6"), [true, false, true]);
    save(&folder, "m4", "lean", 8_000);
    assert_eq!(named("--compare m4 --milliwatts 10"), [true, true, false]);
}
