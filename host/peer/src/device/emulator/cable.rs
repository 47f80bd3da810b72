//! A cable between two emulated UARTs.

use std::io::{self, Read, Write};
use std::net::Shutdown;
use std::os::unix::net::UnixStream;
use std::sync::mpsc;
use std::thread;

/// Reads of up to 1 KiB that may be under way in each direction. QEMU sends single bytes, of which
/// a socket holds only a few hundred, so without a queue a busy receiver would stall the sender.
const QUEUED_READS: usize = 1 << 16;

/// Copies each stream to the other in the background, until either closes.
pub fn wire(first: UnixStream, second: UnixStream) -> io::Result<()> {
    forward(first.try_clone()?, second.try_clone()?);
    forward(second, first);
    Ok(())
}

fn forward(mut from: UnixStream, mut to: UnixStream) {
    let (sender, queue) = mpsc::sync_channel(QUEUED_READS);
    thread::spawn(move || {
        let mut buffer = [0; 1024];
        while let Ok(length @ 1..) = from.read(&mut buffer) {
            if sender.send(buffer[..length].to_vec()).is_err() {
                break;
            }
        }
    });
    thread::spawn(move || {
        while let Ok(mut bytes) = queue.recv() {
            bytes.extend(queue.try_iter().take(QUEUED_READS).flatten());
            if to.write_all(&bytes).is_err() {
                break;
            }
        }
        let _ = to.shutdown(Shutdown::Both);
    });
}
