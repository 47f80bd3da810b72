//! `plqp bench` gives the fields that scripts rely on, and keeps a device's text as text.

use std::fs;
use std::process::{Command, Output};
use std::time::Duration;

use plqp::measure::bench::output;
use plqp::measure::bench::report::{Exchange, Query, Report, State, Work};
use plqp::measure::trial::Role;
use plqp_core::Level;
use plqp_core::Profile;
use plqp_firmware::CounterUnit;
use quick_xml::events::Event;
use serde_json::Value;

const ROLES: [&str; 2] = ["publisher", "querier"];

fn bench(options: &str, folder: &tempfile::TempDir) -> Output {
    let mut plqp = Command::new(env!("CARGO_BIN_EXE_plqp"));
    plqp.arg("bench").args(options.split(' ')).current_dir(folder).output().unwrap()
}

fn json(options: &str, folder: &tempfile::TempDir) -> Value {
    let output = bench(&format!("--json {options}"), folder);
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    serde_json::from_slice(&output.stdout).unwrap()
}

fn positive(row: &Value, field: &str) -> u64 {
    row[field].as_u64().filter(|&n| n > 0).unwrap_or_else(|| panic!("no {field} in {row}"))
}

fn hardened(report: &Value) -> Vec<&Value> {
    let rows = report["queries"].as_array().unwrap();
    rows.iter().filter(|row| row["profile"] == "hardened").collect()
}

/// The checks that hold whatever the board counts.
fn check_query(row: &Value, unit: &str) {
    for field in ["bytes_to_publisher", "bytes_to_querier", "round_trips"] {
        positive(row, field);
    }
    for role in ROLES {
        let phases = &row[format!("{role}_phases")];
        let counts = Work::PHASES.map(|phase| phases[phase].as_u64().unwrap());
        assert_eq!(counts.iter().sum::<u64>(), positive(row, &format!("{role}_{unit}")));
    }
}

/// The names of the elements, if `svg` is well-formed.
fn elements(svg: &str) -> Vec<String> {
    let (mut reader, mut names) = (quick_xml::Reader::from_str(svg), Vec::new());
    loop {
        match reader.read_event().unwrap() {
            Event::Start(tag) | Event::Empty(tag) => {
                names.push(String::from_utf8_lossy(tag.name().as_ref()).into_owned());
            }
            Event::Eof => return names,
            _ => (),
        }
    }
}

#[test]
fn the_native_board_reports_time_in_every_format() {
    let folder = tempfile::tempdir().unwrap();
    let options =
        "--only queries,primitives,keys,paper --keys 1 --runs 1 --csv c --html h --chart s";
    let report = json(options, &folder);
    assert_eq!(report["board"], "native");
    for field in ["flash_bytes", "ram_bytes", "model"] {
        assert_eq!(report.get(field), Some(&Value::Null), "{field}");
    }

    let queries = hardened(&report);
    let found: Vec<_> =
        queries.iter().map(|row| format!("{}{}", row["level"], row["state"])).collect();
    let expected = (1..=4).flat_map(|level| ["cold", "warm"].map(|s| format!("{level}{s:?}")));
    assert_eq!(found, expected.collect::<Vec<_>>());
    for row in queries {
        check_query(row, "nanoseconds");
        for role in ROLES {
            assert_eq!(row.get(format!("{role}_instructions")), Some(&Value::Null));
        }
    }
    let rows = report["queries"].as_array().unwrap().iter();
    let paper: Vec<_> = rows.filter(|row| row["profile"] == "paper").collect();
    assert_eq!(paper.len(), 4);
    for (row, ciphertext_bytes) in paper.into_iter().zip([1280, 1536, 1280, 0]) {
        check_query(row, "nanoseconds");
        let around = positive(row, "bytes_to_publisher") - ciphertext_bytes;
        assert!(around < 256, "{row}");
    }
    positive(&report["idle"][0], "publisher_nanoseconds");
    positive(&report["key_generation"][0], "nanoseconds");

    let primitives = report["primitives"].as_array().unwrap();
    let names: Vec<_> = primitives.iter().map(|row| row["name"].as_str().unwrap()).collect();
    assert_eq!(
        names.join(" "),
        "pairing g1_mul g2_mul gt_exp hash_to_g1 modexp_2048 paillier_rn x25519 ristretto_mul"
    );
    for row in primitives {
        positive(row, "nanoseconds");
        positive(row, "baseline_nanoseconds");
        assert_eq!(row.get("instructions"), Some(&Value::Null));
        assert_eq!(row.get("baseline_instructions"), Some(&Value::Null));
    }

    let read = |name| fs::read_to_string(folder.path().join(name)).unwrap();
    let counted = positive(hardened(&report)[0], "publisher_nanoseconds");
    let line = format!("native,query,hardened,1,cold,,publisher,nanoseconds,{counted},");
    assert!(read("c").contains(&line));
    assert_eq!(elements(&read("s"))[0], "svg");
    assert!(read("h").contains("<svg") && read("h").contains("919 ms"));
}

#[test]
fn the_sweep_grows_to_the_largest_policy() {
    let report =
        json("--only sweep --runs 1 --device-role publisher", &tempfile::tempdir().unwrap());
    let rows = report["sweep"].as_array().unwrap();
    for policy in ["and", "or", "threshold"] {
        let rows: Vec<_> = rows.iter().filter(|row| row["policy"] == policy).collect();
        let column = |field| rows.iter().map(|row| positive(row, field)).collect::<Vec<_>>();
        assert_eq!(column("leaves"), [1, 2, 4, 8, 16, 32, 64]);
        assert!(column("bytes_to_querier").is_sorted_by(|a, b| a < b));
    }
}

#[test]
fn the_cortex_m4_reports_instructions_and_modelled_cycles() {
    let options = "--board mps2-an386 --only queries --level 4 --clock 100 --baud 10000";
    let report = json(options, &tempfile::tempdir().unwrap());
    assert_eq!(report["board"], "mps2-an386");
    assert_eq!(report["notes"], serde_json::json!([]));
    assert_eq!(hardened(&report).len(), 2);
    for row in hardened(&report) {
        check_query(row, "instructions");
        let count = positive(row, "publisher_instructions");
        let cycles = positive(row, "publisher_model_cycles");
        assert!((count..3 * count).contains(&cycles), "{row}");
        // A byte takes a millisecond at this rate.
        let bytes = positive(row, "bytes_to_publisher") + positive(row, "bytes_to_querier");
        let latency_ms = row["publisher_model_latency_ms"].as_f64().unwrap();
        assert!((latency_ms - cycles as f64 / 1e5 - bytes as f64).abs() < 0.01, "{row}");
    }
}

#[test]
fn the_cortex_m4_reports_its_memory() {
    let report = json("--board mps2-an386 --only memory --no-model", &tempfile::tempdir().unwrap());
    positive(&report, "flash_bytes");
    let parts = positive(&report, "static_ram_bytes") + positive(&report, "peak_stack_bytes");
    assert_eq!(report["ram_bytes"], parts);
    assert!(report["model"].is_null());
}

#[test]
fn bad_options_are_refused_and_spare_an_old_report() {
    let folder = tempfile::tempdir().unwrap();
    fs::write(folder.path().join("old"), "kept").unwrap();
    for (options, cause) in [
        ("--csv old --html missing/page.html", "missing/page.html"),
        ("--csv old --only keys --chart new", "--chart"),
        ("--clock NaN", "MHz"),
        ("--only everything", "everything"),
        ("--profile-to new --level 1 --device-role querier", "emulated board"),
    ] {
        let output = bench(options, &folder);
        assert_eq!(output.status.code(), Some(2), "{options}");
        assert!(String::from_utf8_lossy(&output.stderr).contains(cause), "{options}");
    }
    assert_eq!(fs::read_to_string(folder.path().join("old")).unwrap(), "kept");
    assert!(!folder.path().join("new").exists());
}

/// A warm query at level 4 that counted `count`.
fn report_of(board: &str, unit: CounterUnit, count: u64) -> Report {
    let work = Work { count, phases: None, model_cycles: None };
    let mut report = Report::new(board, unit, 115_200);
    report.queries.push(Query {
        profile: Profile::Hardened,
        level: Level::Four,
        state: State::Warm,
        role: Role::Querier,
        exchange: Exchange { work, traffic: Default::default(), elapsed: Duration::ZERO },
    });
    report
}

#[test]
fn a_target_is_met_up_to_its_value_and_only_on_its_board() {
    let text = |board, count| output::text(&report_of(board, CounterUnit::Instructions, count));
    let verdicts = |text: String| (text.contains("  met"), text.contains("MISSED"));
    assert_eq!(verdicts(text("mps2-an386", 12_000_000)), (true, false));
    assert_eq!(verdicts(text("mps2-an386", 12_000_001)), (false, true));
    assert_eq!(verdicts(text("virt-a7", 12_000_001)), (false, false));
}

#[test]
fn a_real_boards_cycles_become_time() {
    let report = report_of("pico2", CounterUnit::Cycles { hertz: 150_000_000 }, 30_000_000);
    let row = &output::json(&report)["queries"][0];
    assert_eq!(row["querier_cycles"], 30_000_000);
    assert_eq!(row["querier_ms"], 200.0);
    assert!(row["querier_instructions"].is_null() && row["publisher_cycles"].is_null());
}

#[test]
fn a_devices_name_stays_text() {
    for lead in ["=", "+", "-", "@", "\t=", " =", "a;="] {
        let name = format!("{lead}1+1,\"</text><script>&\x1b[2J\n\u{202e}\u{ffff}");
        let report = report_of(&name, CounterUnit::Nanoseconds, 1);
        let (csv, chart) = (output::csv(&report).unwrap(), output::chart(&report));
        for shown in [&output::text(&report), &output::html(&report), &csv, &chart] {
            assert!(shown.contains("1+1") && !shown.contains(['\x1b', '\u{202e}', '\t']));
        }
        assert!(!output::html(&report).contains("<script"));
        assert!(!elements(&chart).contains(&"script".to_owned()) && !chart.contains('\u{ffff}'));

        let row = csv::Reader::from_reader(csv.as_bytes()).records().next().unwrap().unwrap();
        assert_eq!(&row[1], "query");
        assert!(!row[0].split(';').any(|cell| cell.trim().starts_with(['=', '+', '-', '@'])));
        assert_eq!(output::json(&report)["board"], name);
    }
}
