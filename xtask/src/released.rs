//! This checkout against the release: its API, its command and its firmware.

use std::fs;
use std::path::PathBuf;
use std::process::Command;

use crate::catalog::BOARDS;
use crate::images::Image;
use crate::setup;
use crate::shell::{self, Result, cargo, output, root, run, target_dir};
use crate::toolchain::cross_cargo;

/// The commit whose API every later one must keep.
const RELEASE: &str = "769065a";
const CHECKER_VERSION: &str = "0.49.0";
/// The firmware's modules that serve the `plqp` command, whose Rust types may change.
const UNSTABLE_MODULES: [&str; 3] = ["control", "nmea", "store"];

/// Fails if code that compiled against the release could stop compiling.
pub(crate) fn api() -> Result {
    let Some(baseline) = source("api")? else { return Ok(()) };
    let library = baseline.join("firmware/src/lib.rs");
    let hide = |source: String, name| {
        source.replace(&format!("pub mod {name};"), &format!("#[doc(hidden)] pub mod {name};"))
    };
    fs::write(&library, UNSTABLE_MODULES.into_iter().fold(fs::read_to_string(&library)?, hide))?;
    let checker = checker()?;
    let packages =
        [("plqp-core", "publisher,querier,dsp"), ("plqp-firmware", "publisher,querier,defmt,usb")];
    for (package, features) in packages {
        run(shell::without_package_variables(Command::new(&checker))
            .current_dir(root())
            .args(["semver-checks", "--package", package, "--release-type", "minor"])
            .args(["--only-explicit-features", "--features", features, "--baseline-root"])
            .arg(&baseline))?;
    }
    Ok(())
}

/// Builds the release's command and its image for the Cortex-M4, and tries them against ours.
pub(crate) fn peers() -> Result {
    let Some(folder) = source("peers")? else { return Ok(()) };
    let (board, built) = (&BOARDS[0], folder.join("target"));
    setup::qemu()?;
    Image::product(board).build()?;
    run(cross_cargo("boards", "build", board.target)?
        .current_dir(folder.join("boards"))
        .env("CARGO_TARGET_DIR", &built)
        .args(["--package", "plqp-mps2-an386"]))?;
    run(cargo().current_dir(&folder).env("CARGO_TARGET_DIR", &built).args([
        "build",
        "--package",
        "plqp",
        "--no-default-features",
    ]))?;
    let image = built.join(board.target).join("release/plqp-mps2-an386");
    fs::copy(image, built.join("debug/mps2-an386.elf"))?;
    run(cargo()
        .args(["test", "--workspace", "--test", "everyday", "--", "--ignored", "released::"])
        .env("PLQP_RELEASED", built.join("debug")))
}

/// Unpacks the release's source for `task`, if the checkout has its history.
fn source(task: &str) -> Result<Option<PathBuf>> {
    let checkout = root().to_string_lossy().into_owned();
    if output("git", &["-C", &checkout, "cat-file", "-e", RELEASE]).is_none() {
        eprintln!("*** SKIPPED: `{task}` needs a clone that has the commit {RELEASE} ***");
        return Ok(None);
    }
    let folder = target_dir().join("released").join(task);
    let archive = folder.with_extension("tar");
    fs::create_dir_all(&folder)?;
    run(Command::new("git").args(["-C", &checkout, "archive", RELEASE, "--output"]).arg(&archive))?;
    run(Command::new("tar").arg("-xf").arg(&archive).current_dir(&folder))?;
    Ok(Some(folder))
}

/// The user's own `cargo-semver-checks`, or else one that is built in the target folder.
fn checker() -> Result<PathBuf> {
    const NAME: &str = "cargo-semver-checks";
    if output(NAME, &["--version"]).is_some() {
        return Ok(NAME.into());
    }
    let folder = target_dir().join("api-checker");
    // Unoptimised, it builds in a fraction of the time, and our API is small.
    run(cargo()
        .args(["install", "--quiet", "--locked", "--debug", NAME, "--version", CHECKER_VERSION])
        .arg("--config=profile.dev.package.'*'.opt-level=0")
        .arg("--root")
        .arg(&folder)
        .env("CARGO_PROFILE_DEV_DEBUG", "false")
        .env("CARGO_TARGET_DIR", folder.join("build")))?;
    Ok(folder.join("bin").join(NAME))
}
