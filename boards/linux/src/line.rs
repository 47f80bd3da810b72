//! A serial port. A thread reads it, so that nothing is lost while the application computes, and
//! opens it again after a hang-up, which a USB gadget's port gets whenever its cable is pulled.

use std::collections::VecDeque;
use std::io::{self, Read as _, Write as _};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::thread::{self, Thread};
use std::time::Duration;

use embedded_io::{ErrorKind, ErrorType, Read, ReadReady, Write};
use serialport::{SerialPort, TTYPort};

/// Several frames. Past that the oldest bytes go, as on the other boards.
const KEPT_BYTES: usize = 64 * 1024;
/// How long the peer may take nothing before a write fails.
const TIMEOUT: Duration = Duration::from_secs(5);
/// A blocking write of more than the system's buffer has room for would outlast the time-out.
const WRITE_BYTES: usize = 256;
const REOPEN_EVERY: Duration = Duration::from_millis(200);

#[derive(Default)]
struct Shared {
    input: Mutex<VecDeque<u8>>,
    /// Absent while the port is gone.
    writer: Mutex<Option<TTYPort>>,
}

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

pub(crate) struct Line {
    shared: Arc<Shared>,
    /// The frame being written.
    output: Vec<u8>,
    /// A pseudo-terminal hangs up unless someone holds its far end.
    _far_end: Option<TTYPort>,
}

impl Line {
    pub(crate) fn open(path: &str, baud: u32) -> Result<Self, String> {
        let builder = serialport::new(path, baud);
        let port = builder.clone().open_native();
        let port = port.map_err(|error| format!("cannot open the serial port {path}: {error}"))?;
        Ok(Self::start(port, None, move || builder.clone().open_native().ok()))
    }

    /// A new pseudo-terminal, and the path of its far end.
    pub(crate) fn pty() -> Result<(Self, String), String> {
        let failed = |error| format!("cannot make a pseudo-terminal: {error}");
        let (near, far) = TTYPort::pair().map_err(failed)?;
        let path = far.name().ok_or("the pseudo-terminal has no name")?;
        Ok((Self::start(near, Some(far), || None), path))
    }

    /// The calling thread is the one that input wakes.
    fn start(
        port: TTYPort,
        far_end: Option<TTYPort>,
        reopen: impl Fn() -> Option<TTYPort> + Send + 'static,
    ) -> Self {
        let line = Self { shared: Arc::default(), output: Vec::new(), _far_end: far_end };
        let (shared, application) = (line.shared.clone(), thread::current());
        thread::spawn(move || {
            let mut port = Some(port);
            loop {
                if let Some(port) = port.take().or_else(&reopen) {
                    eprintln!("A serial port has gone: {}", shared.follow(port, &application));
                    *lock(&shared.writer) = None;
                }
                thread::sleep(REOPEN_EVERY);
            }
        });
        line
    }

    /// Moves waiting bytes into `buffer` and returns how many.
    pub(crate) fn take(&mut self, buffer: &mut [u8]) -> usize {
        lock(&self.shared.input).read(buffer).unwrap_or(0)
    }
}

impl Shared {
    /// Reads `port` until it fails.
    fn follow(&self, mut port: TTYPort, application: &Thread) -> io::Error {
        match port.set_timeout(TIMEOUT).and_then(|()| port.try_clone_native()) {
            Ok(writer) => *lock(&self.writer) = Some(writer),
            Err(error) => return error.into(),
        }
        let mut buffer = [0; 4096];
        loop {
            match port.read(&mut buffer) {
                Ok(0) => return io::ErrorKind::UnexpectedEof.into(),
                Ok(length) => {
                    let mut input = lock(&self.input);
                    input.extend(&buffer[..length]);
                    let excess = input.len().saturating_sub(KEPT_BYTES);
                    input.drain(..excess);
                    application.unpark();
                }
                Err(error) => match error.kind() {
                    io::ErrorKind::TimedOut | io::ErrorKind::Interrupted => (),
                    _ => return error,
                },
            }
        }
    }
}

impl ErrorType for Line {
    type Error = ErrorKind;
}

impl ReadReady for Line {
    fn read_ready(&mut self) -> Result<bool, ErrorKind> {
        Ok(!lock(&self.shared.input).is_empty())
    }
}

impl Read for Line {
    fn read(&mut self, buffer: &mut [u8]) -> Result<usize, ErrorKind> {
        while !buffer.is_empty() && !self.read_ready()? {
            thread::park();
        }
        Ok(self.take(buffer))
    }
}

impl Write for Line {
    fn write(&mut self, bytes: &[u8]) -> Result<usize, ErrorKind> {
        self.output.extend(bytes);
        Ok(bytes.len())
    }

    fn flush(&mut self) -> Result<(), ErrorKind> {
        let output = std::mem::take(&mut self.output);
        let mut writer = lock(&self.shared.writer);
        let writer = writer.as_mut().ok_or(ErrorKind::NotConnected)?;
        let sent = output.chunks(WRITE_BYTES).try_for_each(|part| writer.write_all(part));
        sent.map_err(|_| ErrorKind::Other)
    }
}
