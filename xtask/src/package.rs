//! The product as it is outside a checkout: installed from git, from its packages and from an
//! archive.

use std::fs;
use std::path::Path;
use std::process::Command;

use plqp_catalog::BOARDS;

use crate::images::{self, Image};
use crate::shell::{Result, cargo, in_temporary_folder, root, run, target_dir};
use crate::toolchain::cross_cargo;
use crate::{dist, setup};

/// The command comes last.
const PACKAGES: [&str; 7] = [
    "plqp-core",
    "plqp-firmware",
    "plqp-catalog",
    "plqp-input",
    "plqp-peer",
    "plqp-measure",
    "plqp",
];
const VERSION: &str = env!("CARGO_PKG_VERSION");

/// Checks what is committed.
pub(crate) fn check() -> Result {
    setup::qemu()?;
    let pico2 = images::board("pico2")?;
    // Enough to try an archive, and all of them images that the tests have built.
    let included = [Image::product(&BOARDS[0]), Image::lab(&BOARDS[0]), Image::product(pico2)];
    included.into_iter().try_for_each(Image::build)?;
    images::plugin()?;
    reuse_dependencies()?;
    in_temporary_folder("package", |folder| {
        check_in(folder)?;
        dist::try_out(&dist::pack(&folder.join("from-git/bin/plqp"), &included, folder)?)
    })
}

/// Starts the installations' build folder as a copy of the tests', to spare most of two builds.
fn reuse_dependencies() -> Result {
    let (tests, installed) = (target_dir().join("debug"), target_dir().join("installed/debug"));
    if installed.exists() {
        return Ok(());
    }
    fs::create_dir_all(&installed)?;
    // Cargo holds this lock while it builds there.
    let lock = fs::File::open(tests.join(".cargo-lock"))?;
    lock.lock()?;
    let parts = [".fingerprint", "build", "deps"].map(|part| tests.join(part));
    run(Command::new("cp")
        .arg("-Rp")
        .args(parts.iter().filter(|part| part.exists()))
        .arg(installed))
}

fn check_in(folder: &Path) -> Result {
    run(cargo()
        .args(["package", "--no-verify"])
        .args(PACKAGES.iter().flat_map(|name| ["--package", name])))?;
    for name in PACKAGES {
        let archive = target_dir().join(format!("package/{name}-{VERSION}.crate"));
        run(Command::new("tar").arg("-xzf").arg(archive).current_dir(folder))?;
    }

    let url = format!("file://{}", root().display());
    install_and_run(folder, "from-git", &["--locked", "--git", &url, "plqp"])?;
    // The libraries are not in a registry, so their unpacked packages stand in.
    let [libraries @ .., command] = PACKAGES;
    let patches = libraries.map(|name| {
        format!(
            "--config=patch.crates-io.{name}.path={:?}",
            folder.join(format!("{name}-{VERSION}"))
        )
    });
    let path = format!("{command}-{VERSION}");
    let source = ["--path", &path].into_iter().chain(patches.iter().map(String::as_str));
    install_and_run(folder, "from-packages", &source.collect::<Vec<_>>())?;
    build_a_dependent(folder)
}

fn install_and_run(folder: &Path, name: &str, source: &[&str]) -> Result {
    run(cargo()
        .current_dir(folder)
        .args(["install", "--debug", "--root", name])
        .args(source)
        .env("CARGO_PROFILE_DEV_DEBUG", "false")
        .env("CARGO_TARGET_DIR", target_dir().join("installed")))?;
    let plqp = folder.join(name).join("bin/plqp");
    // An empty PATH has no QEMU and no compiler.
    run(Command::new(&plqp).current_dir(folder).env("PATH", "").args(["demo", "--json"]))?;
    let emulated = || {
        let mut command = Command::new(&plqp);
        command.current_dir(folder).args(["demo", "--level", "4", "--board", BOARDS[0].name]);
        command
    };
    let without_images = emulated().env_remove("PLQP_FIRMWARE").output()?;
    let said = String::from_utf8_lossy(&without_images.stderr);
    if without_images.status.success() || !said.contains("PLQP_FIRMWARE") {
        return Err(format!("{name} did not say where to get images, but: {said}").into());
    }
    run(emulated().env("PLQP_FIRMWARE", images::folder()))
}

/// A new `no_std` crate, made of the example publisher on the packaged core, for the Cortex-M4.
fn build_a_dependent(folder: &Path) -> Result {
    let (examples, tracker) = (root().join("boards/examples"), folder.join("tracker"));
    fs::create_dir(&tracker)?;
    run(Command::new("cp")
        .args(["-RL", "src", "sample", "memory.x"])
        .arg(&tracker)
        .current_dir(examples))?;
    let manifest = tracker.join("Cargo.toml");
    fs::write(
        &manifest,
        format!(
            r#"[package]
name = "plqp-examples"
edition = "2024"

[dependencies]
chacha20 = {{ version = "0.10", default-features = false, features = ["rng"] }}
cortex-m-rt = "0.7"
plqp-core = {{ path = "../plqp-core-{VERSION}", default-features = false, features = ["publisher", "lean"] }}
semihosting = {{ version = "0.1", features = ["fs", "stdio"] }}
"#
        ),
    )?;
    run(cross_cargo(".", "rustc", BOARDS[0].target)?
        .args(["--bin", "publisher", "--config=profile.release.opt-level=0", "--manifest-path"])
        .arg(manifest)
        .args(["--", "-Clink-arg=-Tlink.x"]))
}
