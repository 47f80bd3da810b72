//! `plqp demo`, as a process.

use std::process::{Command, Output};

use serde_json::{Value, json};

fn demo(options: &[&str]) -> Output {
    Command::new(env!("CARGO_BIN_EXE_plqp")).arg("demo").args(options).output().unwrap()
}

fn answers(options: &[&str]) -> Value {
    let output = demo(&[options, &["--json"]].concat());
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    serde_json::from_slice::<Value>(&output.stdout).unwrap()["answers"].take()
}

#[test]
fn the_emulated_m4_answers_at_all_levels() {
    let answers = answers(&["--board", "mps2-an386"]);
    let found = [
        &answers[0]["comparison"],
        &answers[1]["comparison"],
        &answers[2]["distance_m"],
        &answers[3]["lat"],
        &answers[3]["lon"],
    ];
    assert_eq!(json!(found), json!(["less", "greater", 5311.0, 41.8349, -87.627]));
    assert!(
        answers[0]["device_instructions"].as_u64() > answers[3]["device_instructions"].as_u64()
    );
}

#[test]
fn a_position_may_start_with_a_minus_and_an_answer_carries_its_precision() {
    let answers = answers(&[
        "--publisher-at",
        "-33.8568,151.2153",
        "--level",
        "4",
        "--grid",
        "1km",
        "--device-role",
        "querier",
    ]);
    assert_eq!(answers.as_array().unwrap().len(), 1);
    let [lat, lon, precision_m] =
        ["lat", "lon", "precision_m"].map(|field| answers[0][field].as_f64().unwrap());
    assert!(
        (1.0..precision_m)
            .contains(&crate::rig::at(lat, lon).distance_m(&crate::rig::at(-33.8568, 151.2153)))
    );
}

#[test]
fn the_story_ends_with_a_refusal() {
    let text = String::from_utf8(demo(&["--level", "3"]).stdout).unwrap();
    assert!(text.contains("5,311 m away") && text.contains("is refused"), "{text}");
}

#[test]
fn failures_have_their_exit_codes_and_name_the_cause() {
    for (options, code, cause) in [
        (&["--publisher-at", "91, 0"][..], 2, "--publisher-at"),
        (&["--policy", "friend family"], 2, "^^^^^^"),
        (&["--attrs", "age=1,age=2"], 2, "--attrs"),
        (&["--radius", "-5m"], 2, "--radius"),
        (&["--grid", "fine"], 2, "--grid"),
        (&["--level", "5"], 2, "--level"),
        (&["--board", "pico2"], 2, "--port"),
        (&["--firmware", "missing.elf"], 2, "missing.elf"),
        (&["--attrs", "friend"], 3, "no rule admits"),
        (&["--attrs", "friend", "--device-role", "querier", "--json"], 3, "no rule admits"),
        (&["--port", "missing-port"], 5, "missing-port"),
    ] {
        let output = demo(options);
        let message = String::from_utf8_lossy(&output.stderr);
        assert!(
            output.status.code() == Some(code) && message.contains(cause),
            "{options:?}: {}, {message}",
            output.status
        );
    }
}

#[cfg(target_os = "linux")]
#[test]
fn qemu_stops_when_the_demo_is_killed() {
    // QEMU's command line names its sockets, which are in the temporary folder.
    let folder = tempfile::tempdir().unwrap();
    let is_running = || {
        let lines = std::fs::read_dir("/proc")
            .unwrap()
            .flatten()
            .filter_map(|entry| std::fs::read(entry.path().join("cmdline")).ok());
        lines.map(|line| String::from_utf8_lossy(&line).into_owned()).any(|line| {
            line.contains("qemu-system-arm") && line.contains(folder.path().to_str().unwrap())
        })
    };
    let becomes = |running| {
        (0..3000).any(|_| {
            std::thread::sleep(std::time::Duration::from_millis(10));
            is_running() == running
        })
    };
    let mut command = Command::new(env!("CARGO_BIN_EXE_plqp"));
    let mut demo = command
        .args(["demo", "--board", "mps2-an386", "--json"])
        .env("TMPDIR", folder.path())
        .spawn()
        .unwrap();
    assert!(becomes(true));
    demo.kill().unwrap();
    assert!(!demo.wait().unwrap().success() && becomes(false));
}
