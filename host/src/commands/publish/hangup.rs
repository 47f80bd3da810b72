//! SIGHUP, and the closing of the terminal that also sends it.

use std::fs::File;
use std::os::unix::fs::OpenOptionsExt;
use std::process::Command;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;
use std::{io, thread};

use plqp_input::terminal::log;
use signal_hook::consts::SIGHUP;

/// Between two looks at the terminal.
const PAUSE: Duration = Duration::from_millis(200);

/// Whether the process has had a SIGHUP, which then does not end it.
pub(super) struct Hangup(Arc<AtomicBool>);

impl Hangup {
    /// From here on, a process that has a terminal ends with it, unless `nohup` started it. The
    /// signal cannot tell: `kill` sends it too, and a job in the background may never get one.
    pub(super) fn catch() -> io::Result<Self> {
        if open_terminal().is_ok() && !is_ignored() {
            thread::spawn(end_with_terminal);
        }
        let flag = Arc::new(AtomicBool::new(false));
        signal_hook::flag::register(SIGHUP, flag.clone())?;
        Ok(Self(flag))
    }

    /// Whether one has come since the last call.
    pub(super) fn take(&self) -> bool {
        self.0.swap(false, Ordering::Relaxed)
    }
}

/// The controlling terminal, wherever the standard streams lead.
fn open_terminal() -> io::Result<File> {
    File::options().read(true).custom_flags(libc::O_NONBLOCK).open("/dev/tty")
}

/// Whether SIGHUP is ignored, as `nohup` leaves it. A child inherits that, and survives the signal.
fn is_ignored() -> bool {
    Command::new("/bin/sh").args(["-c", "kill -HUP $$"]).status().is_ok_and(|end| end.success())
}

fn end_with_terminal() {
    let is_gone = |error: io::Error| matches!(error.raw_os_error(), Some(libc::ENXIO | libc::EIO));
    while !open_terminal().is_err_and(is_gone) {
        thread::sleep(PAUSE);
    }
    log("stopped, since the terminal was closed; under `nohup` a publisher goes on");
    let _ = signal_hook::low_level::emulate_default_handler(SIGHUP);
}
