//! What `plqp-linux` refuses to start on. `cargo xtask chips` runs queries against it.

use std::fs;
use std::io::{BufRead, BufReader};
use std::os::unix::fs::PermissionsExt;
use std::path::Path;
use std::process::{Command, Stdio};

fn device(folder: &Path, options: &str) -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_plqp-linux"));
    command.current_dir(folder).args(options.split(' '));
    command
}

fn refusal(folder: &Path, options: &str) -> String {
    let output = device(folder, options).output().unwrap();
    assert_eq!(output.status.code(), Some(2), "{options}");
    String::from_utf8(output.stderr).unwrap()
}

#[test]
fn bad_options_are_named_and_touch_no_file() {
    let folder = tempfile::tempdir().unwrap();
    fs::write(folder.path().join("notes"), "kept").unwrap();
    fs::write(folder.path().join("rom"), [b'x'; 128 << 10]).unwrap();
    for (options, reason) in [
        ("--pty", "--state <FILE>"),
        ("--state s", "<--port <PATH>|--pty>"),
        ("--state s --pty --port p", "cannot be used with"),
        ("--state s --pty --baud 9600", "<--port <PATH>|--aux <PATH>>"),
        ("--state s --port p --baud 0", "invalid value '0'"),
        ("--state s --state=t --pty", "multiple times"),
        ("--state s --pty --fast", "'--fast'"),
        ("--pty --state", "a value is required"),
        ("--state s --port missing", "cannot open the serial port missing"),
        ("--state s --pty --gps notes", "cannot open the serial port notes"),
        ("--state notes --pty", "no device's state"),
        ("--state rom --pty", "no device's state"),
    ] {
        let said = refusal(folder.path(), options);
        assert!(said.contains(reason), "{options}: {said}");
    }
    assert_eq!(fs::read(folder.path().join("notes")).unwrap(), b"kept");
    assert_eq!(fs::read_dir(folder.path()).unwrap().count(), 2);
}

#[test]
fn the_state_is_private_and_serves_one_device_at_a_time() {
    let (folder, options) = (tempfile::tempdir().unwrap(), "--state s --pty");
    let state = fs::File::create(folder.path().join("s")).unwrap();
    state.set_permissions(fs::Permissions::from_mode(0o644)).unwrap();
    let mut first = device(folder.path(), options).stdout(Stdio::piped()).spawn().unwrap();
    let port = BufReader::new(first.stdout.take().unwrap()).lines().next();
    let said = refusal(folder.path(), options);
    first.kill().and_then(|()| first.wait()).unwrap();

    assert!(port.unwrap().unwrap().starts_with("/dev/"));
    assert!(said.contains("another device"), "{said}");
    assert_eq!(fs::metadata(folder.path().join("s")).unwrap().permissions().mode() & 0o777, 0o600);
}
