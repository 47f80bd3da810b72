//! Pseudo-terminals that stand in for a serial cable.

use std::io::{ErrorKind, Read, Write};
use std::net::Shutdown;
use std::os::unix::net::UnixStream;
use std::sync::{Arc, Weak};
use std::thread;
use std::time::Duration;

use serialport::{SerialPort, TTYPort};

/// One end of a cable, which a program opens by its path. Dropping it hangs that program up.
pub(crate) struct Plug {
    terminal: TTYPort,
    socket: Arc<UnixStream>,
}

impl Plug {
    /// A pseudo-terminal whose bytes go to `socket` and come from it.
    pub(crate) fn on(socket: UnixStream) -> Self {
        // Unlike the originals, clones are closed in other tests' child processes, which would
        // otherwise keep the terminal from hanging up.
        let ends = <[_; 2]>::from(TTYPort::pair().unwrap());
        let [mut near, terminal] = ends.map(|end| end.try_clone_native().unwrap());
        let socket = Arc::new(socket);
        near.set_timeout(Duration::from_secs(1)).unwrap();
        let clone = || socket.try_clone().unwrap();
        carry(near.try_clone_native().unwrap(), clone(), Arc::downgrade(&socket));
        carry(clone(), near, Arc::downgrade(&socket));
        Self { terminal, socket }
    }

    /// Both ends of a cable.
    pub(crate) fn pair() -> [Self; 2] {
        <[_; 2]>::from(UnixStream::pair().unwrap()).map(Self::on)
    }

    pub(crate) fn path(&self) -> String {
        self.terminal.name().unwrap()
    }

    pub(crate) fn cut(&self) {
        let _ = self.socket.shutdown(Shutdown::Both);
    }
}

impl Drop for Plug {
    fn drop(&mut self) {
        self.cut();
    }
}

fn carry(
    mut from: impl Read + Send + 'static,
    mut to: impl Write + Send + 'static,
    plug: Weak<UnixStream>,
) {
    thread::spawn(move || {
        let mut buffer = [0; 4096];
        while plug.strong_count() > 0 {
            match from.read(&mut buffer) {
                Err(error) if error.kind() == ErrorKind::TimedOut => (),
                Ok(length @ 1..) if to.write_all(&buffer[..length]).is_ok() => (),
                _ => return,
            }
        }
    });
}
