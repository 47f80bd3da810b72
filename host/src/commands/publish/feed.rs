//! Where a publisher's position comes from.

use std::fs::File;
use std::io::{self, ErrorKind, Read, Seek, SeekFrom};
use std::os::unix::fs::{FileTypeExt, MetadataExt};
use std::path::{Path, PathBuf};
use std::thread;
use std::time::{Duration, Instant};

use anyhow::Result;
use plqp_core::Position;
use plqp_firmware::nmea::{Nmea, Reading};

use crate::device::serial::SerialPort;
use crate::input::{self, BadInput, Fix};
use crate::query::log;

/// Under the shortest `max_fix_age`.
const TICK: Duration = Duration::from_millis(500);
/// The end of a log, in which its latest fix lies.
const TAIL_BYTES: u64 = 8 << 10;

/// A source of fixes.
pub(super) enum Feed {
    /// Positions, each with its time after the start. The last one holds from then on.
    Track(Vec<(u64, Position)>),
    /// A receiver's port, a pipe, or a log that grows.
    Receiver { path: PathBuf, baud: u32, stream: Option<Box<dyn Read + Send>> },
}

impl Feed {
    pub(super) fn fixed(position: Position) -> Self {
        Self::Track(vec![(0, position)])
    }

    /// A track at its recorded pace. A fix without a time, or out of order, comes a second later.
    pub(super) fn track(path: &Path) -> Result<Self, BadInput> {
        let (mut elapsed_s, mut last) = (0, None);
        let timed = input::track(path)?.into_iter().map(|fix: Fix| {
            if let Some(before) = last.replace(fix.unix_seconds) {
                let step =
                    fix.unix_seconds.zip(before).and_then(|(now, then)| now.checked_sub(then));
                elapsed_s += step.unwrap_or(1);
            }
            (elapsed_s, fix.position)
        });
        Ok(Self::Track(timed.collect()))
    }

    /// What a log holds already counts only if it was written within `max_age_s`.
    pub(super) fn receiver(path: &Path, baud: u32, max_age_s: u32) -> Result<Self> {
        let unreadable = |error| BadInput::new(format!("cannot read it: {error}")).in_file(path);
        let facts = path.metadata().map_err(unreadable)?;
        let stream = if facts.file_type().is_fifo() {
            // Opening a pipe waits for its writer.
            None
        } else if facts.file_type().is_char_device() {
            Some(open(path, baud)?)
        } else {
            let age = facts.modified().ok().and_then(|time| time.elapsed().ok());
            let stale = age.is_some_and(|age| age.as_secs() > max_age_s.into());
            if stale {
                let warning =
                    "this log is old, so there is no fix until it grows; --track replays it";
                eprintln!("warning: {}", BadInput::new(warning).in_file(path));
            }
            let start = facts.len().saturating_sub(if stale { 0 } else { TAIL_BYTES });
            Some(Box::new(Growing::open(path, start).map_err(unreadable)?) as _)
        };
        Ok(Self::Receiver { path: path.into(), baud, stream })
    }

    /// The position at the start, if it is known without waiting.
    pub(super) fn first(&self) -> Option<Position> {
        let Self::Track(fixes) = self else { return None };
        fixes.first().map(|(_, position)| *position)
    }

    /// Gives `observe` every fix, for ever.
    pub(super) fn run(self, observe: impl Fn(Position)) -> ! {
        let start = Instant::now();
        match self {
            Self::Track(fixes) => loop {
                let now_s = start.elapsed().as_secs();
                observe(fixes[fixes.partition_point(|(at_s, _)| *at_s <= now_s) - 1].1);
                thread::sleep(TICK);
            },
            Self::Receiver { path, baud, mut stream } => loop {
                if let Some(stream) = stream.take().or_else(|| open(&path, baud).ok()) {
                    let error = listen(stream, &observe);
                    log(format_args!("waiting for the GPS receiver: {error}"));
                }
                thread::sleep(TICK);
            },
        }
    }
}

fn open(path: &Path, baud: u32) -> Result<Box<dyn Read + Send>> {
    let kind = path.metadata()?.file_type();
    Ok(if kind.is_char_device() {
        Box::new(SerialPort::open(&path.to_string_lossy(), baud)?)
    } else if kind.is_file() {
        Box::new(Growing::open(path, 0)?)
    } else {
        Box::new(File::open(path)?)
    })
}

/// Reads fixes until the stream fails.
fn listen(mut stream: impl Read, observe: impl Fn(Position)) -> io::Error {
    let (mut nmea, mut buffer) = (Nmea::new(), vec![0; TAIL_BYTES as usize]);
    loop {
        match stream.read(&mut buffer) {
            Ok(0) => return io::Error::other("its stream has ended"),
            // Of several fixes that waited, only the last is news.
            Ok(length) => {
                let mut latest = None;
                for &byte in &buffer[..length] {
                    if let Some(Reading::Fix { position, .. }) = nmea.push(byte) {
                        latest = Some(position);
                    }
                }
                latest.into_iter().for_each(&observe);
            }
            Err(error) if matches!(error.kind(), ErrorKind::TimedOut | ErrorKind::Interrupted) => {}
            Err(error) => return error,
        }
    }
}

/// A log whose end is waited at, until it is cut short or replaced.
struct Growing(File, PathBuf);

impl Growing {
    fn open(path: &Path, start: u64) -> io::Result<Self> {
        let mut file = File::open(path)?;
        if file.metadata()?.is_dir() {
            return Err(ErrorKind::IsADirectory.into());
        }
        file.seek(SeekFrom::Start(start))?;
        Ok(Self(file, path.into()))
    }
}

impl Read for Growing {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let Self(file, path) = self;
        if let length @ 1.. = file.read(buffer)? {
            return Ok(length);
        }
        thread::sleep(TICK);
        let named = path.metadata()?;
        let same =
            named.ino() == file.metadata()?.ino() && named.len() >= file.stream_position()?;
        if same { Err(ErrorKind::TimedOut.into()) } else { Ok(0) }
    }
}
