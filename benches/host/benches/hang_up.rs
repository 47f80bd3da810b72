//! Whether the time at which `plqp query` hangs up shows that its key satisfies a policy that it
//! never accepted.
//!
//! Two keys have pinned a publisher, which then offers sixteen new policies. One key satisfies the
//! first of them and the other none. A forwarder on loopback times each from the offer to the end
//! of its connection. A threshold is taken from half of the tries, and tested on the other half.

mod command;

use std::io::{self, Read, Write};
use std::net::{TcpListener, TcpStream};
use std::ops::Range;
use std::thread;
use std::time::Instant;

use command::{Folder, spread};

const TRIES: usize = 200;

/// Passes one frame on, and returns when its last bytes began to leave.
fn pass_frame(mut from: &TcpStream, mut to: &TcpStream) -> io::Result<Instant> {
    let (mut frame, mut buffer) = (Vec::new(), [0; 4096]);
    while !matches!(frame[..], [_, .., 0]) {
        let length = from.read(&mut buffer)?;
        assert!(length > 0, "the frame was cut short");
        frame.extend(&buffer[..length]);
    }
    let sent = Instant::now();
    to.write_all(&frame).map(|()| sent)
}

/// The microseconds from the offer to the hang-up, for the next querier at `listener`.
fn time_hang_up(listener: &TcpListener, publisher: &str) -> io::Result<f64> {
    let (mut querier, publisher) = (listener.accept()?.0, TcpStream::connect(publisher)?);
    querier.set_nodelay(true)?;
    pass_frame(&querier, &publisher)?;
    let offered = pass_frame(&publisher, &querier)?;
    assert_eq!(querier.read(&mut [0])?, 0, "the querier went on");
    Ok(offered.elapsed().as_secs_f64() * 1e6)
}

fn main() -> io::Result<()> {
    let folder = Folder::new();
    let rule = |policy: &str| format!("level = 4, policy = '{policy}', reveal = 'position'");
    let keys =
        [("fits", "friend,a=4000000000,b=4000000000"), ("fails", "friend,a=4000000000,b=70000")];
    let first = folder.publish(&[rule("friend")], None);
    for (name, attributes) in keys {
        folder.run(&format!("authority issue --attrs {attributes} --out {name}.key"));
        folder.run(&format!("query {} --key {name}.key", first.address));
    }
    drop(first);
    let probes: Vec<_> = (0..16)
        .map(|step| rule(&format!("a >= 2147483649 and b >= {}", 2_147_483_649_u32 + 2 * step)))
        .collect();
    let (publisher, listener) = (folder.publish(&probes, None), TcpListener::bind("127.0.0.1:0")?);
    let address = listener.local_addr()?;

    for (options, code) in [("", 3), (" --list", 0)] {
        let mut times = [Vec::new(), Vec::new()];
        for _ in 0..TRIES {
            for ((name, _), times) in keys.iter().zip(&mut times) {
                times.push(thread::scope(|scope| {
                    let timed = scope.spawn(|| time_hang_up(&listener, &publisher.address));
                    let line = format!("query {address} --key {name}.key{options}");
                    assert_eq!(folder.exit_code(&line), Some(code));
                    timed.join().expect("the forwarder ends")
                })?);
            }
        }
        let [fits, fails] = times.each_ref().map(|times| spread(times.clone())[1]);
        // How many of some tries a threshold gets right, if it takes the quick ones to fit.
        let right = |threshold: f64, tries: Range<usize>| {
            let quick = |side: usize| {
                times[side][tries.clone()].iter().filter(|time| **time <= threshold).count()
            };
            quick(0) + tries.len() - quick(1)
        };
        let thresholds = times.iter().flat_map(|times| &times[..TRIES / 2]);
        let best =
            thresholds.max_by_key(|threshold| right(**threshold, 0..TRIES / 2).abs_diff(TRIES / 2));
        let best = *best.expect("there were tries");
        let (learned, tested) = (right(best, 0..TRIES / 2), right(best, TRIES / 2..TRIES));
        println!(
            "plqp query{options}: a median of {fits:.0} µs if the key fits and {fails:.0} µs if not; \
             {} of {TRIES} single tries are told apart, where guessing gets {}",
            if learned > TRIES / 2 { tested } else { TRIES - tested },
            TRIES / 2
        );
    }
    Ok(())
}
