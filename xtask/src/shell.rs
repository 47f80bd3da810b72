//! Running commands, and where things are.

use std::ffi::OsStr;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::{env, fs};

pub(crate) type Result<T = ()> = std::result::Result<T, Box<dyn std::error::Error>>;

/// The top of the checkout.
pub(crate) fn root() -> PathBuf {
    let xtask = env::var_os("CARGO_MANIFEST_DIR").unwrap_or(env!("CARGO_MANIFEST_DIR").into());
    Path::new(&xtask).parent().expect("xtask lies inside the checkout").to_owned()
}

/// Cargo's output folder, which holds this program as `debug/xtask`.
pub(crate) fn target_dir() -> PathBuf {
    let program = env::current_exe().ok();
    let above = program.as_deref().and_then(|program| program.ancestors().nth(2));
    above.map_or_else(|| root().join("target"), Path::to_owned)
}

/// The cargo that started this program, at the top of the checkout.
pub(crate) fn cargo() -> Command {
    let mut command = Command::new(env::var_os("CARGO").unwrap_or("cargo".into()));
    command.current_dir(root());
    without_package_variables(command)
}

/// Drops what `cargo run` says about xtask. Build scripts that watch these variables would run
/// again, and their crates be rebuilt, each time xtask and plain cargo take turns.
pub(crate) fn without_package_variables(mut command: Command) -> Command {
    for (name, _) in env::vars_os() {
        if ["CARGO_PKG_", "CARGO_MANIFEST_"].iter().any(|p| name.to_string_lossy().starts_with(p)) {
            command.env_remove(name);
        }
    }
    command
}

/// Runs `command` in view, and fails if it does.
pub(crate) fn run(command: &mut Command) -> Result {
    let words = std::iter::once(command.get_program()).chain(command.get_args());
    let line = words.map(|word| word.to_string_lossy()).collect::<Vec<_>>().join(" ");
    match command.status() {
        Ok(status) if status.success() => Ok(()),
        Ok(status) => Err(format!("`{line}` failed ({status})").into()),
        Err(error) => Err(format!("cannot run `{line}`: {error}").into()),
    }
}

/// Runs two jobs at once, since linking an image keeps only one core busy.
pub(crate) fn side_by_side(
    first: impl FnOnce() -> Result + Send,
    second: impl FnOnce() -> Result,
) -> Result {
    std::thread::scope(|scope| {
        let first = scope.spawn(|| first().map_err(|error| error.to_string()));
        let second = second();
        first.join().map_err(|_| "a job panicked")??;
        second
    })
}

/// Runs `work` in a new folder outside the checkout, and removes that.
pub(crate) fn in_temporary_folder(name: &str, work: impl FnOnce(&Path) -> Result) -> Result {
    let folder = env::temp_dir().join(format!("plqp-{name}-{}", std::process::id()));
    fs::create_dir(&folder)?;
    let outcome = work(&folder);
    fs::remove_dir_all(&folder)?;
    outcome
}

/// What `program` prints, if it exists and succeeds.
pub(crate) fn output(program: impl AsRef<OsStr>, arguments: &[&str]) -> Option<String> {
    let output = Command::new(program).args(arguments).stderr(Stdio::null()).output().ok()?;
    output.status.success().then(|| String::from_utf8_lossy(&output.stdout).trim().to_owned())
}
