//! A cargo that can build for a board's target.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::{env, fs};

use crate::setup::{self, debian};
use crate::shell::{self, Result, output, root, target_dir};

const DEBIAN_RUST: [&str; 4] = ["rustc-web", "cargo-web", "rust-web-src", "rust-web-clippy"];
const ARM_LINUX_LINKER: &str = "arm-linux-gnueabihf-gcc";
const ARM_LINUX_PACKAGES: [&str; 2] = ["gcc-arm-linux-gnueabihf", "libc6-dev-armhf-cross"];

/// `cargo SUBCOMMAND --release --target TARGET`, run in `folder` of the checkout. It is the user's
/// own cargo if that has the target or rustup can add it, and otherwise Debian's.
pub(crate) fn cross_cargo(folder: &str, subcommand: &str, target: &str) -> Result<Command> {
    let _turn = setup::take_turn()?;
    let mut command = if has_target(target) || setup::rustup_add("target", &[target])? {
        let mut command = shell::cargo();
        command.arg(subcommand);
        command
    } else {
        debian_cargo(subcommand, target)?
    };
    if is_linux(target) {
        if output(ARM_LINUX_LINKER, &["--version"]).is_none() {
            debian::install(&ARM_LINUX_PACKAGES, ARM_LINUX_LINKER)?;
        }
        command.env(setting(target, "LINKER"), ARM_LINUX_LINKER);
    }
    command.current_dir(root().join(folder)).env("CARGO_TARGET_DIR", cross_dir());
    command.args(["--release", "--target", target]);
    Ok(command)
}

/// Gets the compilers for `targets` now, so that no question is lost among the lines of a build.
pub(crate) fn prepare<'a>(targets: impl IntoIterator<Item = &'a str>) -> Result {
    let targets = BTreeSet::from_iter(targets);
    let turn = setup::take_turn()?;
    let missing: Vec<_> = targets.iter().copied().filter(|target| !has_target(target)).collect();
    if !missing.is_empty() {
        setup::rustup_add("target", &missing)?;
    }
    drop(turn);
    targets.into_iter().try_for_each(|target| cross_cargo(".", "build", target).map(drop))
}

/// Where everything for other targets is built.
pub(crate) fn cross_dir() -> PathBuf {
    target_dir().join("boards")
}

fn is_linux(target: &str) -> bool {
    target.contains("-linux-")
}

/// The variable that holds one of cargo's settings for `target`.
fn setting(target: &str, name: &str) -> String {
    format!("CARGO_TARGET_{target}_{name}").to_uppercase().replace(['-', '.'], "_")
}

fn has_target(target: &str) -> bool {
    output("rustc", &["--print", "target-libdir", "--target", target])
        .and_then(|folder| fs::read_dir(folder).ok())
        .is_some_and(|mut files| files.next().is_some())
}

/// Debian has no libraries for these targets, but has their source to match its compiler.
fn debian_cargo(subcommand: &str, target: &str) -> Result<Command> {
    let purpose = format!("Rust for {target} (`rustup target add {target}` did not work)");
    debian::install(&DEBIAN_RUST, &purpose)?;
    let cargo = debian_program("cargo-web", "cargo")?;
    let rustc = debian_program("rustc-web", "rustc")?;
    let path = env::var_os("PATH").unwrap_or_default();
    let path = cargo.parent().map(Path::to_owned).into_iter().chain(env::split_paths(&path));

    // Cargo would look for `cargo-clippy` among rustup's programs first.
    let program = match subcommand {
        "clippy" => debian_program("rust-web-clippy", "cargo-clippy")?,
        _ => cargo.clone(),
    };
    let mut command = shell::without_package_variables(Command::new(program));
    command.arg(subcommand);
    if is_linux(target) {
        command.arg("-Zbuild-std=std,panic_abort").env("CARGO_PROFILE_RELEASE_PANIC", "abort");
    } else {
        command.arg("-Zbuild-std=core").env(setting(target, "LINKER"), linker(target)?);
    }
    command
        .env("PATH", env::join_paths(path)?)
        .env("CARGO", &cargo)
        .env("RUSTC", rustc)
        .env("RUSTC_BOOTSTRAP", "1")
        // RUSTC_BOOTSTRAP would switch crypto-bigint to 64-bit limbs; this keeps what stable gives.
        .env(setting(target, "RUSTFLAGS"), "--cfg cpubits=\"32\"")
        .env_remove("RUSTFLAGS")
        .env_remove("RUSTUP_TOOLCHAIN");
    Ok(command)
}

fn debian_program(package: &str, name: &str) -> Result<PathBuf> {
    let files = output("dpkg-query", &["--listfiles", package]).unwrap_or_default();
    let program =
        files.lines().map(PathBuf::from).find(|file| file.ends_with(format!("bin/{name}")));
    program.ok_or_else(|| format!("the package {package} holds no {name}").into())
}

/// Debian ships no `rust-lld`, so this is rustup's, or else GNU's linker.
fn linker(target: &str) -> Result<PathBuf> {
    let libraries = output("rustc", &["--print", "target-libdir"]).unwrap_or_default();
    let lld = Path::new(&libraries).with_file_name("bin").join("rust-lld");
    if lld.exists() {
        return Ok(lld);
    }
    let family = if target.starts_with("riscv") { "riscv64-unknown-elf" } else { "arm-none-eabi" };
    debian::install(&[&format!("binutils-{family}")], &format!("a linker for {target}"))?;
    Ok(format!("{family}-ld").into())
}
