//! Taking turns at a device that `plqp publish` has put on the network.

use std::io;
use std::net::TcpStream;
use std::sync::{Arc, Mutex, mpsc};
use std::thread;
use std::time::Duration;

use plqp::files::KeyFile;
use plqp::link::{Link, Transport};
use plqp::query::peer;
use plqp::{input, random};
use plqp_core::link::{Decoder, Kind};
use plqp_core::{Level, PaillierKey, Profile, Querier, Question, Reuse};

use crate::devices::{socket, tapped_socket};
use crate::people::{CAMPUS, PARK, Person, Publishing, eventually};

/// Says hello on `link`, runs `then` once the offer has come, and asks nothing.
pub(crate) fn after_hello(link: &mut Link, key: &KeyFile, then: impl FnOnce()) {
    let mut querier = Querier::new(Reuse::Nothing, &mut random::rng());
    let _ =
        peer::ask(link, &mut querier, &key.key(), &Question::new(), Profile::Hardened, |_, _| {
            then();
            anyhow::bail!("it asks nothing")
        });
}

fn relay(alice: &Person, port: &str) -> Publishing {
    alice.rules(&[
        "level = 4, policy = 'friend', reveal = 'position'",
        "level = 3, policy = 'friend', grid = 'exact'",
    ]);
    alice.ok(&format!("device provision --port {port} --config rules.toml --at {CAMPUS}"));
    alice.publish(&format!("--port {port} --timeout 1h"))
}

#[test]
fn a_connection_that_shows_no_key_gives_the_device_up() {
    let ((port, _device), alice) = (socket(), Person::with_authority());
    let publisher = relay(&alice, &port);
    let key = KeyFile::read(&alice.path("friend.key")).unwrap();
    let mut link = Link::new(TcpStream::connect(&publisher.address).unwrap());
    let ask = format!("query {} --key friend.key", publisher.address);
    for _again in 0..2 {
        after_hello(&mut link, &key, || assert_eq!(alice.json(&ask)["lat"], 41.8349));
    }
}

/// A stream that runs `pause` before it sends the first call after the gate.
struct Pausing<F> {
    stream: TcpStream,
    calls: usize,
    pause: F,
}

impl<F: FnMut() + Send> Transport for Pausing<F> {
    fn send(&mut self, bytes: &[u8]) -> io::Result<()> {
        self.calls += 1;
        if self.calls == 4 {
            (self.pause)();
        }
        self.stream.send(bytes)
    }

    fn receive(&mut self, buffer: &mut [u8], wait_ms: u64) -> io::Result<usize> {
        self.stream.receive(buffer, wait_ms)
    }
}

#[test]
fn a_querier_that_has_been_charged_keeps_the_device() {
    let ((port, _device), alice) = (socket(), Person::with_authority());
    let publisher = relay(&alice, &port);
    let key = KeyFile::read(&alice.path("friend.key")).unwrap();
    let mut querier = Querier::new(Reuse::Nothing, &mut random::rng());
    querier.set_paillier_key(PaillierKey::generate(&mut random::rng()));
    let mut rival = alice.command(&format!("query {} --key friend.key", publisher.address));
    let (started, rivals) = mpsc::channel();
    let pause = move || {
        started.send(rival.stdout(std::process::Stdio::null()).spawn().unwrap()).unwrap();
        thread::sleep(Duration::from_secs(4));
    };
    let stream = TcpStream::connect(&publisher.address).unwrap();
    let mut link = Link::new(Pausing { stream, calls: 0, pause });
    let question = Question::new().at(input::position(PARK).unwrap());
    peer::ask_at_level(&mut link, &mut querier, &key.key(), &question, Level::Three).unwrap();
    drop(link);
    assert!(rivals.recv().unwrap().wait().unwrap().success());
}

/// A device works ahead only when no query is open.
#[test]
fn no_query_is_left_open_on_the_device() {
    let sent = Arc::new(Mutex::new(Vec::new()));
    let ((port, _device), alice) = (tapped_socket(sent.clone()), Person::with_authority());
    let last_frame = || {
        let (mut decoder, mut last) = (Decoder::default(), None);
        for byte in sent.lock().unwrap().iter() {
            last = decoder.push(*byte).map(|frame| frame.unwrap().header).or(last);
        }
        last
    };
    // Its owner asks it nothing, and anyone else ends the query that reads its key.
    drop(relay(&alice, &port));
    assert_eq!(last_frame().map(|header| header.sequence > 0), Some(true));
    let stranger = Person::new();
    let publisher = stranger.publish(&format!("--port {port}"));
    assert_eq!(last_frame().map(|header| header.kind), Some(Kind::Abort));
    sent.lock().unwrap().clear();
    alice.ok(&format!("query {} --list", publisher.address));
    eventually(|| last_frame().filter(|header| header.kind == Kind::Abort));
}
