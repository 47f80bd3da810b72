//! Accepting queriers, within bounds on their number, their time and their bytes.

use std::io;
use std::net::{TcpListener, TcpStream};
use std::sync::{Arc, Condvar, Mutex, PoisonError};
use std::thread;
use std::time::{Duration, Instant};

use super::log;
use crate::link::{Link, LinkError, Responder, Transport};

/// Further connections wait in the system's queue.
pub const MAX_CONNECTIONS: usize = 200;
/// A query takes five calls at most. The rest is for repeats.
const MAX_CALLS: usize = 16;
/// Several times what those calls hold.
const MAX_BYTES: usize = 64 << 10;
/// A connection lasts this many times the limit on its silences, at most.
const LIFETIME: u32 = 6;
/// How long a connection may take over its first call while others wait for its place.
const CROWDED_LIMIT_MS: u64 = 2000;
/// Only what a thread touches of its stack takes memory.
const STACK_BYTES: usize = 1 << 20;

#[derive(Default)]
struct Places {
    taken: Mutex<usize>,
    freed: Condvar,
}

/// One of [`MAX_CONNECTIONS`], until it is dropped.
struct Place(Arc<Places>);

impl Place {
    fn wait_for(places: &Arc<Places>) -> Self {
        let taken = places.taken.lock().unwrap_or_else(PoisonError::into_inner);
        let taken = places.freed.wait_while(taken, |taken| *taken >= MAX_CONNECTIONS);
        *taken.unwrap_or_else(PoisonError::into_inner) += 1;
        Self(places.clone())
    }

    fn is_wanted(&self) -> bool {
        self.0.taken.lock().is_ok_and(|taken| *taken >= MAX_CONNECTIONS)
    }
}

impl Drop for Place {
    fn drop(&mut self) {
        *self.0.taken.lock().unwrap_or_else(PoisonError::into_inner) -= 1;
        self.0.freed.notify_one();
    }
}

/// A stream that ends after so many bytes.
struct Metered {
    stream: TcpStream,
    bytes_left: usize,
}

impl Transport for Metered {
    fn send(&mut self, bytes: &[u8]) -> io::Result<()> {
        self.stream.send(bytes)
    }

    fn receive(&mut self, buffer: &mut [u8], wait_ms: u64) -> io::Result<usize> {
        let length = self.stream.receive(buffer, wait_ms)?;
        self.bytes_left =
            self.bytes_left.checked_sub(length).ok_or(io::ErrorKind::QuotaExceeded)?;
        Ok(length)
    }
}

/// One querier's connection.
pub struct Connection {
    link: Link,
    place: Place,
    silence: Duration,
    end: Instant,
    calls: usize,
}

impl Connection {
    /// Lets `responder` deal with the next call. Returns false once the connection is over.
    pub fn next(&mut self, responder: &mut dyn Responder) -> bool {
        let end = self.end.min(Instant::now() + self.silence);
        while self.calls < MAX_CALLS {
            let left_ms = end.saturating_duration_since(Instant::now()).as_millis() as u64;
            match self.link.serve(responder, left_ms.min(CROWDED_LIMIT_MS)) {
                Ok(()) => {
                    self.calls += 1;
                    return true;
                }
                Err(LinkError::Silence(_)) if self.calls == 0 && self.place.is_wanted() => break,
                Err(LinkError::Silence(_)) if left_ms > CROWDED_LIMIT_MS => (),
                Err(_) => break,
            }
        }
        false
    }
}

/// Gives each connection to `handle` on a thread of its own, for ever. A connection is over when no
/// call has come for `silence`.
pub fn serve(
    listener: TcpListener,
    silence: Duration,
    handle: impl Fn(Connection) + Send + Sync + 'static,
) -> ! {
    let (places, handle) = (Arc::default(), Arc::new(handle));
    loop {
        let started = listener.accept().and_then(|(stream, _)| {
            let (place, handle) = (Place::wait_for(&places), handle.clone());
            thread::Builder::new().stack_size(STACK_BYTES).spawn(move || {
                if stream.set_nodelay(true).and(stream.set_write_timeout(Some(silence))).is_ok() {
                    let link = Link::new(Metered { stream, bytes_left: MAX_BYTES });
                    let end = Instant::now() + silence * LIFETIME;
                    handle(Connection { link, place, silence, end, calls: 0 });
                }
            })
        });
        if let Err(error) = started {
            // The system is short of files or threads, which ending connections give back.
            log(format_args!("cannot take a connection: {error}"));
            thread::sleep(Duration::from_millis(250));
        }
    }
}
