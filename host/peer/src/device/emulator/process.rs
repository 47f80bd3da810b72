//! A child process that cannot outlive this one.

use std::io::{self, Write};
use std::os::unix::process::CommandExt;
use std::path::{Path, PathBuf};
use std::process::{Child, Command, ExitStatus, Stdio};

/// Reads a process id. Unless a second line comes, it kills that process and removes its arguments:
/// a folder, and before that the files. However this program ends, the system closes the pipe and
/// the `read` fails.
const WATCHDOG: &str = r#"
read -r pid && { read -r _ && exit; kill -KILL "$pid"; }
folder=$1; shift; rm -f -- "$@"; rmdir -- "$folder"
"#;

pub(super) struct Supervised {
    pub(super) child: Child,
    watchdog: Child,
}

impl Supervised {
    /// If this process is killed, `files` and then `folder`, if that is empty, are removed.
    pub(super) fn spawn(
        command: &mut Command,
        files: &[PathBuf],
        folder: &Path,
    ) -> io::Result<Self> {
        let mut watchdog = Command::new("/bin/sh")
            .args(["-c", WATCHDOG, "plqp-watchdog"])
            .arg(folder)
            .args(files)
            .stdin(Stdio::piped())
            .stdout(Stdio::null())
            .stderr(Stdio::null())
            // Out of reach of the Ctrl-C that ends this program.
            .process_group(0)
            .spawn()?;
        let child = command.spawn().inspect_err(|_| drop(watchdog.wait()))?;
        let mut supervised = Self { child, watchdog };
        if let Some(pipe) = &mut supervised.watchdog.stdin {
            writeln!(pipe, "{}", supervised.child.id())?;
        }
        Ok(supervised)
    }

    /// How the child ended, if it has.
    pub(super) fn status(&mut self) -> Option<ExitStatus> {
        let status = self.child.try_wait().ok()??;
        self.dismiss_watchdog();
        Some(status)
    }

    pub(super) fn stop(&mut self) {
        // These fail only if the process has gone already.
        let _ = self.child.kill();
        self.dismiss_watchdog();
        let _ = self.child.wait();
        let _ = self.watchdog.wait();
    }

    /// Once the child is reaped, its id may be given to another process.
    fn dismiss_watchdog(&mut self) {
        if let Some(mut pipe) = self.watchdog.stdin.take() {
            let _ = writeln!(pipe);
        }
    }
}

impl Drop for Supervised {
    fn drop(&mut self) {
        self.stop();
    }
}
