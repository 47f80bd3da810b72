//! Many connections at once.

use std::fs;
use std::io::{Read, Write};
use std::net::TcpStream;
use std::sync::Barrier;
use std::sync::atomic::{AtomicBool, Ordering};
use std::thread;
use std::time::Duration;

use chacha20::ChaCha20Rng;
use plqp_core::{Error, Finding, Level, PaillierKey, Position, Querier, Question, Refusal, Reuse};
use plqp_input as input;
use plqp_peer::files::KeyFile;
use plqp_peer::link::Link;
use plqp_peer::query::MAX_CONNECTIONS;
use plqp_peer::query::peer;
use plqp_peer::random;
use rand_core::{Rng, SeedableRng};

use crate::people::{AGES, CAMPUS, Person, Publishing, eventually};
use crate::relay::{LEVEL_1, after_hello, pause_when_charged};

/// Waits for the publisher to hang up. The limit only keeps a failure from hanging the test.
fn is_dropped(mut stream: TcpStream) -> bool {
    stream.set_read_timeout(Some(Duration::from_secs(100))).unwrap();
    stream
        .read_to_end(&mut Vec::new())
        .map_or_else(|e| e.kind() == std::io::ErrorKind::ConnectionReset, |_| true)
}

/// A figure from the process's status, where the system has `/proc`.
fn status(publisher: &Publishing, name: &str) -> Option<usize> {
    if !cfg!(target_os = "linux") {
        eprintln!("SKIPPED: the check of {name} needs Linux");
        return None;
    }
    let status = fs::read_to_string(format!("/proc/{}/status", publisher.child.id())).unwrap();
    let line = status.lines().find(|line| line.starts_with(name)).unwrap();
    Some(line.split_whitespace().nth(1).unwrap().parse().unwrap())
}

#[test]
fn a_hundred_queriers_spend_exactly_the_budget_amid_stalls_and_rubbish() {
    let alice = Person::with_authority();
    let budget = format!("budget = {{ answers = 30, per = '{AGES}' }}");
    alice.rules(&[&format!("level = 3, policy = 'friend', grid = 'exact', {budget}")]);
    let publisher = alice.publish(&format!("--at {CAMPUS} --timeout 5min"));
    let connect = || TcpStream::connect(&publisher.address).unwrap();
    let key = KeyFile::read(&alice.path("friend.key")).unwrap();
    let paillier = PaillierKey::generate(&mut random::rng()).to_bytes();

    // With the queriers these are more than the publisher has places for.
    let stalled: Vec<_> = (0..MAX_CONNECTIONS - 60).map(|_| connect()).collect();
    stalled.iter().step_by(2).for_each(|mut stream| stream.write_all(b"\0half a frame").unwrap());
    let start = Barrier::new(110);
    let flood = |seed| {
        let mut rubbish = vec![1; 64 << 10];
        if seed % 2 == 0 {
            ChaCha20Rng::seed_from_u64(seed).fill_bytes(&mut rubbish);
        }
        start.wait();
        let mut stream = connect();
        assert!((0..16_384).any(|_| stream.write_all(&rubbish).is_err()), "it took 1 GiB");
    };
    let ask = |index: u32| {
        let mut querier = Querier::new(Reuse::Nothing, &mut random::rng());
        querier.set_paillier_key(PaillierKey::from_bytes(&*paillier).unwrap());
        let here = Position::new(41.0 + f64::from(index) / 100.0, -87.0).unwrap();
        start.wait();
        let (mut link, question) = (Link::new(connect()), Question::new().at(here));
        link.patience.give_up_ms = 300_000;
        match peer::ask_at_level(&mut link, &mut querier, &key.key(), &question, Level::Three) {
            Ok(answer) => {
                let Finding::Distance(distance) = answer.finding else { panic!("no distance") };
                assert_eq!(distance.metres(), here.distance_m(&input::position(CAMPUS).unwrap()));
                true
            }
            Err(error) => match error.downcast_ref() {
                Some(Error::Refused(Refusal::BudgetSpent { .. })) => false,
                _ => panic!("{error:#}"),
            },
        }
    };
    let answered = thread::scope(|scope| {
        (0..10).for_each(|seed| drop(scope.spawn(move || flood(seed))));
        let queriers: Vec<_> = (0..100).map(|index| scope.spawn(move || ask(index))).collect();
        queriers.into_iter().map(|querier| usize::from(querier.join().unwrap())).sum::<usize>()
    });
    assert_eq!(answered, 30);
    if let Some(peak_kib) = status(&publisher, "VmHWM") {
        println!("peak memory: {peak_kib} KiB");
        assert!(peak_kib < 64 << 10, "{peak_kib} KiB");
    }
}

#[test]
fn silent_connections_time_out_and_make_way() {
    let alice = Person::with_authority();
    alice.rules(&["level = 4, policy = 'friend', reveal = 'position'"]);
    let hasty = alice.publish(&format!("--at {CAMPUS} --timeout 1s --name hasty"));
    let mut dribbling = TcpStream::connect(&hasty.address).unwrap();
    assert!(is_dropped(TcpStream::connect(&hasty.address).unwrap()));
    let mut dribble = || (thread::sleep(Duration::from_millis(100)), dribbling.write_all(b"x")).1;
    assert!((0..1000).any(|_| dribble().is_err()), "noise kept a connection open");

    let patient = alice.publish(&format!("--at {CAMPUS} --timeout 1h"));
    let connect = |_| TcpStream::connect(&patient.address).unwrap();
    let _stalled: Vec<_> = (0..MAX_CONNECTIONS + 20).map(connect).collect();
    assert!(status(&patient, "Threads").is_none_or(|threads| threads <= MAX_CONNECTIONS + 10));
    assert_eq!(alice.json(&format!("query {} --key friend.key", patient.address))["lat"], 41.8349);
}

#[test]
fn a_querier_that_has_been_charged_makes_way_for_no_crowd() {
    let alice = Person::with_authority();
    alice.rules(&[LEVEL_1]);
    let publisher = alice.publish(&format!("--at {CAMPUS} --timeout 1h"));
    let address = publisher.address.clone();
    pause_when_charged(&alice, &publisher.address, move || {
        // Longer than any querier at the gate may keep its place, so it would be the first to go.
        thread::sleep(Duration::from_secs(4));
        let connect = |_| TcpStream::connect(&address).unwrap();
        let crowd: Vec<_> = (0..MAX_CONNECTIONS + 1).map(connect).collect();
        crowd.iter().for_each(|stream| stream.set_nonblocking(true).unwrap());
        eventually(|| crowd.iter().find(|stream| matches!(stream.peek(&mut [0]), Ok(0))));
    });
}

#[test]
fn connections_that_say_hello_and_keep_coming_back_make_way() {
    let alice = Person::with_authority();
    alice.rules(&["level = 4, policy = 'friend', reveal = 'position'"]);
    let publisher = alice.publish(&format!("--at {CAMPUS} --timeout 1h"));
    let key = KeyFile::read(&alice.path("friend.key")).unwrap();
    let (address, done) = (publisher.address.clone(), AtomicBool::new(false));
    let (greeted, greetings) = std::sync::mpsc::channel();
    let linger = || {
        while let (false, Ok(stream)) = (done.load(Ordering::Relaxed), TcpStream::connect(&address))
        {
            let mut watched = stream.try_clone().unwrap();
            after_hello(&mut Link::new(stream), &key, || {
                let _ = greeted.send(());
                watched.set_read_timeout(None).unwrap();
                let _ = watched.read(&mut [0]);
            });
        }
    };
    let asked = thread::scope(|scope| {
        (0..MAX_CONNECTIONS).for_each(|_| drop(scope.spawn(linger)));
        greetings.iter().take(MAX_CONNECTIONS).for_each(drop);
        let asked = alice.command(&format!("query {address} --key friend.key")).output();
        done.store(true, Ordering::Relaxed);
        drop(publisher);
        asked.unwrap()
    });
    assert!(asked.status.success(), "{asked:?}");
}
