//! Starting the emulator of `boards/chips`. The constant-time check uses this too.

use std::os::fd::OwnedFd;
use std::os::unix::net::UnixStream;
use std::path::Path;
use std::process::{Child, Command, Stdio};

use anyhow::{Context, Result};
use plqp_peer::device::images::find_built;

/// Gives the process, with its messages in a pipe, and the board's UART. The emulator ends when that
/// is closed.
pub(crate) fn start(board: &str, flash: &Path, options: &[String]) -> Result<(Child, UnixStream)> {
    let program = find_built("plqp-chip-emulator").context("run `cargo xtask chips` first")?;
    let (near, far) = UnixStream::pair()?;
    let child = Command::new(program)
        .arg(board)
        .arg(flash)
        .args(options)
        .stdin(OwnedFd::from(far.try_clone()?))
        .stdout(OwnedFd::from(far))
        .stderr(Stdio::piped())
        .spawn()?;
    Ok((child, near))
}
