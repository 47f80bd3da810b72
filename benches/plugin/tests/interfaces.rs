//! The plugin that `cargo xtask test` builds, in a stand-in for each version of QEMU's interface.
#![cfg(unix)]

use std::fs;
use std::path::Path;
use std::process::Command;

/// Each release, with the oldest and the newest version that it accepts.
const RELEASES: [(&str, u32, u32); 7] = [
    ("7.2.22", 0, 1),
    ("9.0.0", 2, 2),
    ("10.0.0", 2, 4),
    ("11.0.3", 2, 6),
    ("11.0.91", 7, 7),
    ("11.1.0", 7, 7),
    ("11.1.2 (Debian 1:11.1.2+ds-1)", 7, 7),
];

#[track_caller]
fn run(command: &mut Command) {
    let output = command.output().unwrap();
    let said = String::from_utf8_lossy(&output.stderr);
    assert!(output.status.success(), "{command:?}: {}: {said}", output.status);
}

#[test]
fn every_release_loads_the_plugin_and_gets_the_same_reports() {
    let scratch = Path::new(env!("CARGO_TARGET_TMPDIR"));
    let plugin = scratch.with_file_name("firmware").join("libplqp_plugin.so");
    assert!(plugin.is_file(), "there is no plugin; run `cargo xtask test`");

    let traces = RELEASES.map(|(release, oldest, newest)| {
        let folder = scratch.join(format!("qemu-{release}"));
        fs::create_dir_all(&folder).unwrap();
        let qemu = folder.join("qemu");
        run(Command::new("cc")
            .arg(concat!(env!("CARGO_MANIFEST_DIR"), "/tests/qemu.c"))
            .args([format!("-DOLDEST={oldest}"), format!("-DNEWEST={newest}")])
            .args([&format!("-DRELEASE={release:?}"), "-rdynamic", "-ldl", "-o"])
            .arg(&qemu));
        let report = |mode: &str| {
            let arguments = ["mark=0x100", &format!("{mode}=report")];
            run(Command::new(&qemu).current_dir(&folder).arg(&plugin).args(arguments));
            fs::read_to_string(folder.join("report")).unwrap()
        };
        // An addition and a branch take a cycle each, a load two, and the jump back two more.
        assert_eq!(report("cycles"), "0 0\n3 6\n", "{release}");
        assert_eq!(report("profile"), "0x100 6 10\n", "{release}");
        report("trace")
    });
    assert!(traces[0].starts_with("stretch 0 "), "{traces:?}");
    assert!(traces.iter().all(|trace| *trace == traces[0]), "{traces:?}");
}
