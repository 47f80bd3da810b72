//! `plqp publish`: budgets, expiry, and where positions come from.

use std::fs::{self, File};
use std::io::Write;
use std::os::unix::net::UnixStream;
use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};
use std::thread;

use plqp_core::{
    Authority, Date, Error, Identity, Level, NotStored, Publisher, Querier, Question, Reuse,
    Spending, Surroundings,
};
use plqp_input as input;
use plqp_input::rules::Config;
use plqp_peer::files::KeyFile;
use plqp_peer::link::Link;
use plqp_peer::query::peer::{self, LocalPublisher};
use plqp_peer::random;
use serialport::{SerialPort, TTYPort};

use crate::people::{AGES, CAMPUS, Person, Publishing, eventually};

const PLACE: &str = "level = 4, policy = 'friend', reveal = 'position'";

#[test]
fn nothing_but_its_owners_word_refills_a_budget() {
    let alice = Person::with_authority();
    alice.rules(&[&format!("{PLACE}, budget = {{ answers = 2, per = '{AGES}' }}")]);
    let publisher = alice.publish(&format!("--at {CAMPUS}"));
    let ask = format!("query {} --key friend.key", publisher.address);
    alice.ok(&ask);
    let again = "publish --at 0,0 --listen 127.0.0.1:0";
    alice.fails(2, again, "running already");

    let publisher = alice.publish_on(&publisher.stop(), "--at 1,2");
    assert_eq!(alice.json(&ask)["lon"], 2.0);
    alice.fails(4, &ask, "try again in");
    let publisher = alice.publish_on(&publisher.stop(), "--at 3,4");
    alice.fails(4, &ask, "try again in");

    let (address, ledger) = (publisher.stop(), alice.path("home/publishers/default/ledger"));
    fs::write(&ledger, &fs::read(&ledger).unwrap()[..40]).unwrap();
    alice.fails(2, again, "damaged");
    fs::remove_file(&ledger).unwrap();
    alice.fails(2, again, "--reset-budgets");
    let _publisher = alice.publish_on(&address, "--at 3,4 --reset-budgets");
    alice.ok(&ask);

    // A charge that cannot be stored buys no answer.
    fs::remove_file(&ledger).and_then(|()| fs::create_dir(&ledger)).unwrap();
    alice.fails(4, &ask, "could not store");
}

#[test]
fn the_log_holds_outcomes_and_nothing_else() {
    let alice = Person::with_authority();
    alice.rules(&[PLACE]);
    let publisher = alice.publish(&format!("--at {CAMPUS}"));
    alice.ok(&format!("query {} --key friend.key", publisher.address));
    let log = eventually(|| Some(publisher.log()).filter(|log| log.ends_with('\n')));
    assert_eq!(log.split_once("Z ").unwrap().1, "answered at level 4\n");
}

struct MadeUp(Arc<AtomicU64>);

impl Surroundings for MadeUp {
    fn now_s(&self) -> u64 {
        self.0.load(Ordering::Relaxed)
    }

    fn today(&self) -> Option<Date> {
        Some(Date::from_unix_seconds(self.now_s()))
    }

    fn store(&mut self, _: &Spending) -> Result<(), NotStored> {
        Ok(())
    }
}

#[test]
fn an_expired_key_is_refused_even_with_a_cached_secret() {
    let (rng, last_day) = (&mut random::rng(), input::date("2030-06-01").unwrap());
    let authority = Authority::generate(rng);
    let issue =
        |expires| KeyFile::issue(&authority, &input::attributes("friend").unwrap(), Some(expires));
    let (key, renewed) = (issue(last_day).unwrap(), issue(Date::MAX).unwrap());
    let rule = PLACE.replace("friend", "friend and expires >= today");
    let config = format!("version = 1\nauthority = ''\nrule = [{{ {rule} }}]");
    let config = Config::parse(&config, Path::new("")).unwrap();
    let now_s = Arc::new(AtomicU64::new(u64::from(last_day.days() + 1) * 86_400 - 1));
    let publisher =
        Publisher::new(&Identity::generate(rng), authority.key(), Spending::default(), rng);
    let local = LocalPublisher::new(publisher, config.stored(), MadeUp(now_s.clone())).unwrap();
    local.observe(input::position(CAMPUS).unwrap());

    let mut querier = Querier::new(Reuse::Stored, rng);
    let mut ask = |key: &[u8]| {
        let (near, far) = UnixStream::pair().unwrap();
        thread::scope(|scope| {
            scope.spawn(|| {
                let (mut link, mut visit) = (Link::new(far), local.visit());
                while link.serve(&mut visit, 60_000).is_ok() {}
            });
            let (mut link, key) =
                (Link::new(near), plqp_core::AttributeKey::from_bytes(key).unwrap());
            let answer = peer::ask_at_level(
                &mut link,
                &mut querier,
                &key,
                &Question::new().on(last_day),
                Level::Four,
            );
            answer
                .map(|_| link.traffic.round_trips)
                .map_err(|error| error.downcast::<Error>().unwrap())
        })
    };
    // A key whose labels claim the later expiry gets past the querier's own check, but its points
    // open no gate. So it is answered only for as long as the cached secret is.
    let (key, mut relabelled) = (key.key().as_bytes(), key.key().as_bytes().to_vec());
    for at in (154..key.len()).step_by(80) {
        relabelled[at..at + 32].copy_from_slice(&renewed.key().as_bytes()[at..at + 32]);
    }
    assert_eq!([ask(key), ask(key), ask(&relabelled)], [Ok(3), Ok(2), Ok(2)]);
    now_s.fetch_add(1, Ordering::Relaxed);
    assert_eq!(ask(key), Err(Error::NotAdmitted));
    assert_eq!(ask(&relabelled), Err(Error::BadEncapsulation));
    assert_eq!(ask(renewed.key().as_bytes()), Ok(3));
}

fn arrives(alice: &Person, publisher: &Publishing, uri: &str) {
    let ask = format!("query {} --key friend.key --geo-uri", publisher.address);
    eventually(|| {
        (alice.command(&ask).output().unwrap().stdout.trim_ascii() == uri.as_bytes()).then_some(())
    });
}

fn sentence(lat: u8) -> String {
    let body = format!("GNGGA,120000,{lat}30.000,N,01100.000,E,1,08,0.9,545.4,M,46.9,M,,");
    format!("\u{b5}b${body}*{:02X}\r\n", body.bytes().fold(0, |sum, byte| sum ^ byte))
}

#[test]
fn the_position_follows_a_log_a_serial_port_or_a_track() {
    let alice = Person::with_authority();
    alice.rules(&[PLACE]);

    let mut log = File::create(alice.path("gps.nmea")).unwrap();
    log.write_all(sentence(47).as_bytes()).unwrap();
    log.set_modified(std::time::UNIX_EPOCH).unwrap();
    let publisher = alice.publish("--gps gps.nmea --name log");
    alice.fails(4, &format!("query {} --key friend.key", publisher.address), "no recent fix");
    log.write_all(sentence(48).as_bytes()).unwrap();
    arrives(&alice, &publisher, "geo:48.5,11");
    alice.write("next.nmea", sentence(49));
    fs::rename(alice.path("next.nmea"), alice.path("gps.nmea")).unwrap();
    arrives(&alice, &publisher, "geo:49.5,11");

    let (mut receiver, port) = TTYPort::pair().unwrap();
    let publisher = alice.publish(&format!("--gps {} --name port", port.name().unwrap()));
    receiver.write_all(sentence(50).as_bytes()).unwrap();
    arrives(&alice, &publisher, "geo:50.5,11");

    let point =
        |lat, time| format!("<trkpt lat='{lat}' lon='5'><time>2026-01-01T{time}Z</time></trkpt>");
    let points = [point(1, "00:00:00"), point(2, "00:00:01"), point(3, "09:00:00")].concat();
    alice.write(
        "walk.gpx",
        format!("<gpx version='1.1'><trk><trkseg>{points}</trkseg></trk></gpx>"),
    );
    arrives(&alice, &alice.publish("--track walk.gpx"), "geo:2,5");
}
