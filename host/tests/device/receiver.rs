//! A device and its GPS receiver.

use plqp_core::fix::Flaw;
use plqp_core::*;
use plqp_firmware::control::{Command, Reception};
use plqp_measure::trial::Role;
use plqp_peer::device::native::Native;

use crate::rig::*;

/// 2026-03-14T10:15:00Z, the time of the samples.
const SAMPLE_S: u64 = 1_773_483_300;

fn sample(name: &str) -> String {
    let folder = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/data/inputs");
    std::fs::read_to_string(format!("{folder}/{name}")).unwrap()
}

fn sentence(body: &str) -> String {
    format!("${body}*{:02X}\r\n", body.bytes().fold(0, |sum, byte| sum ^ byte))
}

fn rmc(lat: u8, second: u8, date: &str) -> String {
    sentence(&format!("GPRMC,1015{second:02},A,{lat}00.000,N,01000.000,E,0.0,0.0,{date},,,A"))
}

/// A publisher that follows its receiver.
struct Tracker(Native, Rig);

impl Tracker {
    fn new(change: impl FnOnce(&mut Rules<'_>)) -> Self {
        let native = Native::blank();
        let (mut rig, mut rules) = (Rig::new(native.clone()), every_level(metres(1.0), None));
        change(&mut rules);
        rig.provision(&rules).unwrap();
        Self(native, rig)
    }

    /// The receiver sends `bytes`, and a second passes.
    fn hear(&mut self, bytes: impl AsRef<[u8]>) -> &mut Self {
        self.0.with_board(|board| board.gps.extend(bytes.as_ref()));
        self.0.pass_ms(1000);
        self
    }

    fn hear_lines(&mut self, text: &str) -> &mut Self {
        text.split_inclusive('\n').fold(self, Self::hear)
    }

    /// What it answers once it has had time to make up its mind.
    fn latitude(&mut self) -> Option<f64> {
        self.0.pass_ms(2100);
        match self.1.ask(Role::Publisher, Level::Four).map(|answer| answer.finding).map_err(refusal)
        {
            Ok(Finding::Position(position)) => Some(position.lat_deg()),
            Err(Refusal::NoFix) => None,
            other => panic!("{other:?}"),
        }
    }

    fn clock_s(&mut self) -> u64 {
        self.1.device.status().unwrap().unix_time_s.unwrap()
    }
}

#[test]
fn zeros_and_late_reports_replace_no_fix() {
    for name in ["zeros.nmea", "late.nmea"] {
        assert_eq!(Tracker::new(|_| ()).hear_lines(&sample(name)).latitude(), Some(50.0), "{name}");
        assert_eq!(Tracker::new(|_| ()).hear(sample(name)).latitude(), Some(50.0), "{name}");
    }
}

#[test]
fn a_hung_receiver_gives_one_fix_and_does_not_stop_the_clock() {
    let (mut tracker, frozen) = (Tracker::new(|_| ()), sample("frozen.nmea"));
    assert_eq!(tracker.hear_lines(&frozen).latitude(), Some(50.0));
    assert_eq!(tracker.hear_lines(&frozen.repeat(9)).latitude(), None);
    assert!(tracker.clock_s() > SAMPLE_S + 120);
    assert_eq!(tracker.1.device.reception().unwrap(), Reception::Flawed(Flaw::Repeated));
}

#[test]
fn the_clock_and_the_position_get_over_one_wrong_date() {
    let mut tracker = Tracker::new(|_| ());
    assert!(
        tracker.hear_lines(&sample("wrong-first-date.nmea")).clock_s().abs_diff(SAMPLE_S + 30) < 3
    );

    for (wrong, at) in
        ["020226", "140336", "290706"].into_iter().flat_map(|date| [(date, 0), (date, 2)])
    {
        let mut tracker = Tracker::new(|_| ());
        for second in 0..6 {
            tracker.hear(rmc(40 + second, second, if second == at { wrong } else { "140326" }));
            assert!(at == 0 || tracker.clock_s().abs_diff(SAMPLE_S) < 9, "{wrong}");
        }
        assert!(tracker.clock_s().abs_diff(SAMPLE_S + 6) < 3, "{wrong} at {at}");
        assert_eq!(tracker.latitude(), Some(45.0), "{wrong} at {at}");
    }
}

#[test]
fn the_receiver_does_not_overrule_the_owners_date() {
    let (mut tracker, later_s) = (Tracker::new(|_| ()), SAMPLE_S + 86_400);
    tracker.1.device.tell(Command::SetTime(later_s)).unwrap();
    assert!(tracker.hear_lines(&sample("wrong-first-date.nmea")).clock_s() > later_s);
}

#[test]
fn setting_the_clock_back_revives_no_fix() {
    let mut tracker = Tracker::new(|_| ());
    assert_eq!(tracker.hear(rmc(50, 0, "140326")).latitude(), Some(50.0));
    for expected in [Some(50.0), None, None] {
        tracker.0.pass_ms(70_000);
        tracker.1.device.tell(Command::SetTime(SAMPLE_S)).unwrap();
        assert_eq!(tracker.latitude(), expected);
    }
}

#[test]
fn poor_fixes_are_passed_over_unless_the_limits_are_lifted() {
    for poor in [
        "GPGGA,101501,4000.000,N,01000.000,E,1,03,10.1,0.0,M,0.0,M,,",
        "GPGSA,A,2,01,02,03,,,,,,,,,,31.0,30.0,1.0",
        "GPGST,101501,9.0,,,,180.0,180.0,9.0",
        "PGRME,3000.0,M,9.0,M,3000.0,M",
    ] {
        let stream = [rmc(50, 0, "140326"), rmc(40, 1, "140326") + &sentence(poor)];
        let lifted = Tracker::new(|rules| (rules.max_hdop, rules.max_error_m) = (None, None));
        for (mut tracker, expected) in [(Tracker::new(|_| ()), 50.0), (lifted, 40.0)] {
            assert_eq!(
                tracker.hear(&stream[0]).hear(&stream[1]).latitude(),
                Some(expected),
                "{poor}"
            );
        }
    }
}

#[test]
fn the_status_tells_what_is_wrong_with_the_receiver() {
    let mut tracker = Tracker::new(|_| ());
    for (bytes, expected) in [
        (Vec::new(), Reception::Silent),
        (b"\x80\xf8$\x00x*\xfe\x1e\x98".into(), Reception::Garbled),
        (sentence("GPGSV,1,1,00").into(), Reception::Flawed(Flaw::Lost)),
        (sentence("GPRMC,101500,V,,,,,,,140326,,,N").into(), Reception::Flawed(Flaw::Lost)),
    ] {
        (0..7).for_each(|_| _ = tracker.hear(&bytes));
        assert_eq!(tracker.1.device.reception().unwrap(), expected);
    }
    tracker.hear(rmc(50, 0, "140326")).hear(rmc(50, 1, "140326"));
    assert_eq!(tracker.1.device.reception().unwrap(), Reception::Good);
    tracker.0.pass_ms(6000);
    assert_eq!(tracker.1.device.reception().unwrap(), Reception::Silent);
}
