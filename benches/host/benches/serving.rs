//! `plqp publish` under load, on loopback: what a second core adds, and how long a query takes amid
//! connections that ask nothing. Name `cores` or `crowd` to run one part. It needs `taskset`.

mod command;

use std::io::{self, Read, Write};
use std::net::TcpStream;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Barrier, Mutex};
use std::thread;
use std::time::{Duration, Instant};

use command::{Folder, spread};
use plqp_core::link::{Header, Kind, Outgoing};
use plqp_core::{
    Finding, Inquiry, Level, MAX_MESSAGE_BYTES, PaillierKey, Position, Profile, Querier, Question,
    Reuse,
};
use plqp_peer::files::KeyFile;
use plqp_peer::link::{Link, Transport};
use plqp_peer::query::{MAX_CONNECTIONS, peer};
use plqp_peer::random;

const CLIENTS: usize = 64;
const ROUNDS: usize = 7;
const QUERIES_IN_A_CROWD: usize = 5;

fn rules() -> [String; 1] {
    ["level = 3, policy = 'friend', grid = 'exact', budget = { answers = 10000, per = '1d' }"
        .into()]
}

/// What the clients of one round share.
struct Round {
    barrier: Barrier,
    /// For each call of the query, when the first client sent it and the last had its reply.
    spans: Mutex<Vec<(Instant, Instant)>>,
}

/// A stream whose clients all make each call together, and compute only once all have their
/// replies. So the publisher has the processor to itself for the whole of the time that is counted.
struct InStep {
    stream: TcpStream,
    round: Arc<Round>,
    calls: usize,
    reply: io::Cursor<Vec<u8>>,
}

impl Transport for InStep {
    fn send(&mut self, bytes: &[u8]) -> io::Result<()> {
        self.round.barrier.wait();
        let (start, mut reply, mut buffer) = (Instant::now(), Vec::new(), [0; 4096]);
        self.stream.write_all(bytes)?;
        while !matches!(reply[..], [_, .., 0]) {
            let length = self.stream.receive(&mut buffer, 60_000)?;
            reply.extend(&buffer[..length]);
        }
        let mut spans = self.round.spans.lock().expect("no client has failed");
        match spans.get_mut(self.calls) {
            Some(span) => *span = (span.0.min(start), Instant::now()),
            None => spans.push((start, Instant::now())),
        }
        drop(spans);
        (self.calls, self.reply) = (self.calls + 1, io::Cursor::new(reply));
        self.round.barrier.wait();
        Ok(())
    }

    fn receive(&mut self, buffer: &mut [u8], _: u64) -> io::Result<usize> {
        self.reply.read(buffer)
    }

    /// Waiting for the others is no silence of the publisher's.
    fn now_ms(&self) -> u64 {
        0
    }
}

/// The first meetings at level 3 that a publisher on `cores` serves in a second.
fn queries_a_second(folder: &Folder, paillier: &[u8], cores: &str) -> f64 {
    let publisher = folder.publish(&rules(), Some(cores));
    let key = KeyFile::read(&folder.0.path().join("friend.key")).expect("the key opens");
    let round = Arc::new(Round { barrier: Barrier::new(CLIENTS), spans: Mutex::default() });
    let [here, there] = [41.9, 41.8].map(|lat| Position::new(lat, -87.6).expect("it is on Earth"));
    let ask = || {
        let mut querier = Querier::new(Reuse::Nothing, &mut random::rng());
        querier.set_paillier_key(PaillierKey::from_bytes(paillier).expect("the key opens"));
        let stream = TcpStream::connect(&publisher.address).expect("it listens");
        let (round, reply) = (round.clone(), io::Cursor::default());
        let mut link = Link::new(InStep { stream, round, calls: 0, reply });
        let question = Question::new().at(here);
        let answer =
            peer::ask_at_level(&mut link, &mut querier, &key.key(), &question, Level::Three);
        let finding = answer.expect("it answers").finding;
        assert!(
            matches!(finding, Finding::Distance(found) if found.metres() == here.distance_m(&there))
        );
    };
    thread::scope(|scope| (0..CLIENTS).for_each(|_| drop(scope.spawn(ask))));
    let spans = round.spans.lock().expect("no client has failed");
    CLIENTS as f64 / spans.iter().map(|(start, end)| *end - *start).sum::<Duration>().as_secs_f64()
}

fn cores(folder: &Folder) {
    let paillier = PaillierKey::generate(&mut random::rng()).to_bytes();
    let round = |_| ["0", "0,1"].map(|cores| queries_a_second(folder, &paillier[..], cores));
    let rounds: Vec<_> = (0..ROUNDS).map(round).collect();
    let [one, two] = [0, 1].map(|side| spread(rounds.iter().map(|round| round[side]).collect()));
    for (name, [least, median, most]) in [("one core", one), ("two cores", two)] {
        println!("level 3 on {name}: {median:.0} queries a second ({least:.0} to {most:.0})");
    }
    println!("two cores serve {:.2} times as many as one", two[1] / one[1]);
}

fn hello_frame() -> Vec<u8> {
    let (mut hello, mut frame) = (vec![0; MAX_MESSAGE_BYTES], Vec::new());
    let mut querier = Querier::new(Reuse::Nothing, &mut random::rng());
    let length = Inquiry::new().begin(&mut querier, Profile::Hardened, Question::new(), &mut hello);
    let length = length.expect("it fits");
    let header = Header { kind: Kind::Query, conversation: [1; 4], sequence: 0 };
    Outgoing::new(header, &hello[..length])
        .write_to(|bytes| frame.write_all(bytes))
        .expect("a vector grows");
    frame
}

fn crowd(folder: &Folder) {
    let hello = hello_frame();
    for (habit, sends, bytes_read) in [
        ("stay silent", &[][..], u64::MAX),
        ("say hello and stay", &hello, u64::MAX),
        ("say hello and leave", &hello, 1),
    ] {
        let (publisher, done) = (folder.publish(&rules(), None), AtomicBool::new(false));
        let address = publisher.address.clone();
        let ask = format!("query {address} --key friend.key --at 41.9,-87.6 --timeout 15s");
        folder.run(&ask);
        let reconnect = || {
            while !done.load(Ordering::Relaxed) {
                let _ = TcpStream::connect(&address).and_then(|mut stream| {
                    stream.write_all(sends)?;
                    io::copy(&mut stream.take(bytes_read), &mut io::sink())
                });
            }
        };
        let timed = |_| {
            let start = Instant::now();
            (folder.exit_code(&ask) == Some(0), start.elapsed().as_secs_f64())
        };
        let (answered, times): (Vec<_>, Vec<_>) = thread::scope(|scope| {
            (0..MAX_CONNECTIONS).for_each(|_| drop(scope.spawn(reconnect)));
            thread::sleep(Duration::from_millis(500));
            let results = (0..QUERIES_IN_A_CROWD).map(timed).unzip();
            done.store(true, Ordering::Relaxed);
            drop(publisher);
            results
        });
        let (answered, [_, median, most]) =
            (answered.iter().filter(|ok| **ok).count(), spread(times));
        println!(
            "amid {MAX_CONNECTIONS} that {habit}: {answered} of {QUERIES_IN_A_CROWD} answered, in a \
             median of {median:.2} s and at most {most:.2} s"
        );
    }
}

fn main() {
    let named: Vec<_> = std::env::args().skip(1).filter(|word| !word.starts_with('-')).collect();
    for (name, part) in [("cores", cores as fn(&Folder)), ("crowd", crowd)] {
        if named.is_empty() || named.iter().any(|word| word == name) {
            part(&Folder::new());
        }
    }
}
