//! Records the compiler and the commit, for the provenance of a benchmark's report.

use std::env;
use std::process::Command;

fn output(program: &str, arguments: &[&str]) -> Option<String> {
    let output = Command::new(program).args(arguments).output().ok()?;
    output.status.success().then(|| String::from_utf8_lossy(&output.stdout).trim().to_owned())
}

/// The commit of this checkout, marked if a tracked file differs from it.
fn commit() -> Option<String> {
    // A packaged copy may lie inside somebody else's repository.
    output("git", &["rev-parse", "--show-prefix"]).filter(|prefix| prefix == "host/measure/")?;
    let head = output("git", &["rev-parse", "--git-path", "logs/HEAD"])?;
    for path in [&head, "..", "../../core/src", "../../firmware/src"] {
        println!("cargo::rerun-if-changed={path}");
    }
    output("git", &["describe", "--always", "--abbrev=12", "--dirty", "--exclude=*"])
}

fn main() {
    println!("cargo::rerun-if-changed=build.rs");
    if let Some(rustc) = env::var("RUSTC").ok().and_then(|rustc| output(&rustc, &["--version"])) {
        println!("cargo::rustc-env=PLQP_RUSTC={rustc}");
    }
    // A development build goes without, or every commit would rebuild the tests.
    if env::var("PROFILE").is_ok_and(|profile| profile == "release")
        && let Some(commit) = commit()
    {
        println!("cargo::rustc-env=PLQP_COMMIT={commit}");
    }
}
