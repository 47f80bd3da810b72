//! What the command asks of the operating system for its own process.

use std::ffi::OsString;
use std::fs::{self, File};
use std::io::{self, ErrorKind};
use std::os::unix::fs::FileExt;
use std::os::unix::process::CommandExt;
use std::process::Command;
use std::sync::Arc;
use std::{env, str};

use signal_hook::consts::SIGXFSZ;

/// Blanks all but the program's name and its command, where every account can read them through
/// `ps`. Most arguments are private: a position, a radius, a password, whom one asks.
pub fn hide_arguments(arguments: &[OsString]) {
    let kept = arguments.iter().take(2).map(|argument| argument.len() as u64 + 1).sum();
    // Without /proc, `ps` has nothing to read on Linux.
    if let Err(error) = blank_from(kept)
        && error.kind() != ErrorKind::NotFound
    {
        eprintln!("warning: other accounts can see this command's arguments: {error}");
    }
}

fn blank_from(offset: u64) -> io::Result<()> {
    // proc_pid_stat(5): fields 48 and 49 bound the arguments. Field 2 is a name in parentheses.
    let status = fs::read("/proc/self/stat")?;
    let after_name = status.rsplit(|&byte| byte == b')').next().unwrap_or_default();
    let mut fields = str::from_utf8(after_name).unwrap_or_default().split_whitespace().skip(48 - 3);
    let mut address = || fields.next()?.parse::<u64>().ok();
    let (start, end) = address().zip(address()).ok_or(ErrorKind::InvalidData)?;
    let blanks = vec![0; end.saturating_sub(start + offset) as usize];
    File::options().write(true).open("/proc/self/mem")?.write_all_at(&blanks, start + offset)
}

/// Under `ulimit -v`, starts the program again so that its threads share their heaps. glibc
/// otherwise reserves 64 MiB of addresses for each thread's own, until none are left for the next
/// allocation. Only the environment at the start can tell it not to.
pub fn fit_address_limit(arguments: &[OsString]) {
    const HEAPS: &str = "MALLOC_ARENA_MAX";
    let limits = fs::read_to_string("/proc/self/limits").unwrap_or_default();
    let limit = limits.lines().find_map(|line| line.strip_prefix("Max address space"));
    if limit.is_some_and(|limit| !limit.trim_start().starts_with("unlimited"))
        && env::var_os(HEAPS).is_none()
        && let (Ok(program), [name, rest @ ..]) = (env::current_exe(), arguments)
    {
        let error = Command::new(program).arg0(name).args(rest).env(HEAPS, "1").exec();
        eprintln!("warning: the limit on memory may be too low for many threads: {error}");
    }
}

/// Makes a write past `ulimit -f` fail as on a full disk, where it would end the process.
pub fn outlive_file_limit() {
    let _ = signal_hook::flag::register(SIGXFSZ, Arc::default());
}
