//! The `linux` board: the firmware as a process on a serial port, with its storage in a file and the
//! system's randomness.

mod line;
mod options;
mod storage;

use std::process::ExitCode;
use std::sync::LazyLock;
use std::thread;
use std::time::{Duration, Instant};

use clap::Parser;
use plqp_firmware::{Board, CounterUnit, NoEntropy, Port};

use crate::line::Line;
use crate::options::Options;
use crate::storage::FileFlash;

const WAIT: Duration = Duration::from_millis(20);
const GPS_BAUD: u32 = 9600;
/// As for `plqp`.
const BAD_INPUT: u8 = 2;

static START: LazyLock<Instant> = LazyLock::new(Instant::now);

struct Linux {
    main: Line,
    aux: Option<Line>,
    gps: Option<Line>,
    flash: FileFlash,
}

impl Board for Linux {
    const NAME: &'static str = "linux";
    const COUNTER_UNIT: CounterUnit = CounterUnit::Nanoseconds;

    type Link = Line;
    type Flash = FileFlash;

    fn link(&mut self, port: Port) -> Option<&mut Line> {
        match port {
            Port::Main => Some(&mut self.main),
            Port::Aux => self.aux.as_mut(),
        }
    }

    fn flash(&mut self) -> &mut FileFlash {
        &mut self.flash
    }

    fn entropy(&mut self, seed: &mut [u8; 32]) -> Result<(), NoEntropy> {
        getrandom::fill(seed).map_err(|_| NoEntropy)
    }

    fn counter() -> u64 {
        START.elapsed().as_nanos() as u64
    }

    fn uptime_ms(&mut self) -> u64 {
        START.elapsed().as_millis() as u64
    }

    /// A line's reader wakes this thread when it has bytes.
    fn wait(&mut self) {
        thread::park_timeout(WAIT);
    }

    fn read_gps(&mut self, buffer: &mut [u8]) -> usize {
        self.gps.as_mut().map_or(0, |gps| gps.take(buffer))
    }
}

fn open(options: Options) -> Result<Linux, String> {
    let Options { state, port, aux, gps, baud, .. } = options;
    let aux = aux.map(|path| Line::open(&path, baud)).transpose()?;
    let gps = gps.map(|path| Line::open(&path, GPS_BAUD)).transpose()?;
    let (main, path) = match port {
        Some(path) => (Line::open(&path, baud)?, path),
        None => Line::pty()?,
    };
    let flash = FileFlash::open(&state).map_err(|cause| format!("{state}: {cause}"))?;
    println!("{path}");
    Ok(Linux { main, aux, gps, flash })
}

/// A core dump would hold the keys and the position.
#[allow(unsafe_code)]
fn forbid_core_dumps() {
    // SAFETY: the call only reads the limit. Lowering one cannot fail.
    unsafe { libc::setrlimit(libc::RLIMIT_CORE, &libc::rlimit { rlim_cur: 0, rlim_max: 0 }) };
    #[cfg(any(target_os = "linux", target_os = "android"))]
    // SAFETY: this request takes one number. It also covers dumps that go to a program.
    unsafe {
        libc::prctl(libc::PR_SET_DUMPABLE, 0 as libc::c_ulong)
    };
}

fn main() -> ExitCode {
    forbid_core_dumps();
    match open(Options::parse()) {
        Ok(board) => plqp_firmware::run(board),
        Err(error) => {
            eprintln!("error: {error}");
            ExitCode::from(BAD_INPUT)
        }
    }
}
