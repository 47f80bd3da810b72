//! Installing what the machine lacks.

use std::fs::File;
use std::path::PathBuf;
use std::process::{Command, Stdio};
use std::time::{Duration, Instant};
use std::{fs, io, thread};

use crate::shell::{Result, output, root, run, target_dir};

/// Where its server is out of reach, rustup may wait for ever.
const RUSTUP_LIMIT: Duration = Duration::from_secs(60);

/// Keeps other tasks from installing anything, or looking for it, until the result is dropped.
pub(crate) fn take_turn() -> Result<File> {
    let file = File::open(root().join("xtask/Cargo.toml"))?;
    file.lock()?;
    Ok(file)
}

/// Runs `rustup KIND add NAME` and says whether it worked. After one failure it is not tried again.
pub(crate) fn rustup_add(kind: &str, name: &str) -> bool {
    let failed = target_dir().join("rustup-failed");
    if failed.exists() {
        return false;
    }
    eprintln!("xtask: installing the {kind} {name} with rustup");
    let installed = within_limit(Command::new("rustup").args([kind, "add", name])).unwrap_or(false);
    if !installed {
        eprintln!("xtask: rustup failed; delete {} to try it again", failed.display());
        // Without the note, the next run only loses time.
        let _ = fs::write(failed, format!("`rustup {kind} add {name}` failed.\n"));
    }
    installed
}

fn within_limit(command: &mut Command) -> io::Result<bool> {
    let mut child = command.stdin(Stdio::null()).stdout(io::stderr()).spawn()?;
    let start = Instant::now();
    while start.elapsed() < RUSTUP_LIMIT {
        if let Some(status) = child.try_wait()? {
            return Ok(status.success());
        }
        thread::sleep(Duration::from_millis(100));
    }
    child.kill()?;
    child.wait().map(|_| false)
}

fn is_installed(package: &str) -> bool {
    output("dpkg-query", &["--show", "--showformat=${db:Status-Status}", package])
        .is_some_and(|status| status == "installed")
}

/// Installs those of Debian's `packages` that are missing, after saying why.
pub(crate) fn debian_packages(packages: &[&str], purpose: &str) -> Result {
    let missing: Vec<_> = packages.iter().copied().filter(|name| !is_installed(name)).collect();
    if missing.is_empty() {
        return Ok(());
    }
    if output("apt-get", &["--version"]).is_none() {
        return Err(format!("this needs {purpose}; install that and try again").into());
    }
    eprintln!("xtask: this needs {purpose}; installing {} with apt-get", missing.join(", "));
    let apt_get = || {
        let is_root = output("id", &["-u"]).is_some_and(|id| id == "0");
        let mut command = Command::new(if is_root { "env" } else { "sudo" });
        command.args(["DEBIAN_FRONTEND=noninteractive", "apt-get", "-q"]).stdout(io::stderr());
        command
    };
    // One unreachable source fails the update, though the others may have the packages.
    if let Err(error) = run(apt_get().arg("update")) {
        eprintln!("xtask: {error}");
    }
    run(apt_get().args(["install", "--yes", "--no-install-recommends"]).args(missing))
}

/// Makes sure of the program `name`, which Debian has in `package`.
pub(crate) fn program(name: &str, package: &str, purpose: &str) -> Result {
    let _turn = take_turn()?;
    match output(name, &["--version"]) {
        Some(_) => Ok(()),
        None => debian_packages(&[package], purpose),
    }
}

pub(crate) fn qemu() -> Result {
    program("qemu-system-arm", "qemu-system-arm", "QEMU (qemu-system-arm)")
}

/// Installs conda-forge's `packages` into the folder `name` of `target`, unless they are there, and
/// gives that folder. Without micromamba it gives none.
pub(crate) fn conda_packages(name: &str, packages: &[&str]) -> Result<Option<PathBuf>> {
    let _turn = take_turn()?;
    let prefix = target_dir().join(name);
    // Written last, so that an interrupted installation is made again.
    let (receipt, wanted) = (prefix.join("installed-by-xtask"), packages.join(" "));
    if fs::read_to_string(&receipt).is_ok_and(|found| found == wanted) {
        return Ok(Some(prefix));
    } else if output("micromamba", &["--version"]).is_none() {
        return Ok(None);
    } else if prefix.exists() {
        fs::remove_dir_all(&prefix)?;
    }
    eprintln!("xtask: installing {wanted} into {} with micromamba", prefix.display());
    run(Command::new("micromamba")
        .args(["create", "--yes", "--quiet", "--override-channels", "--channel", "conda-forge"])
        .arg("--prefix")
        .arg(&prefix)
        .args(packages))?;
    fs::write(receipt, wanted)?;
    Ok(Some(prefix))
}

/// Makes sure of `cargo SUBCOMMAND`.
pub(crate) fn component(subcommand: &str, component: &str) -> Result {
    let _turn = take_turn()?;
    if output("cargo", &[subcommand, "--version"]).is_some() || rustup_add("component", component) {
        return Ok(());
    }
    Err(format!("this needs {component}; install it for your Rust toolchain").into())
}
