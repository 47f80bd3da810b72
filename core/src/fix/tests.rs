use super::*;

const DAY_S: i64 = 86_400;
/// 2026-03-14T10:15:00Z.
const START_S: i64 = 1_773_483_300;

fn dated(s: i64) -> Option<Time> {
    Some(Time::from_unix_ms((START_S + s) as u64 * 1000))
}

fn undated(s: i64) -> Option<Time> {
    dated(s).map(|time| Time::new(None, time.of_day_ms))
}

fn hdop(hdop: u16) -> Accuracy {
    Accuracy::new(Some(hdop * 10), None)
}

fn error(metres: u32) -> Accuracy {
    Accuracy::new(None, Some(metres))
}

/// A locator under the default limits, and its clock.
#[derive(Default)]
struct Bench(Locator, u64);

impl Bench {
    fn take(&mut self, reading: Reading) -> &mut Self {
        self.0.take(reading, &Limits::default(), self.1);
        self
    }

    fn stated(&mut self, lat: u8, time: Option<Time>, accuracy: Accuracy) -> &mut Self {
        self.take(Reading::Fix(Fix::new(Position::new(lat.into(), 10.0).unwrap(), time, accuracy)))
    }

    fn fix(&mut self, lat: u8, time: Option<Time>) -> &mut Self {
        self.stated(lat, time, Accuracy::default())
    }

    /// The latitude after so many seconds.
    fn after(&mut self, wait_s: u64) -> Option<u8> {
        self.1 += wait_s * 1000;
        self.0.present(&Limits::default(), self.1).map(|(fix, _)| fix.position.lat_deg() as u8)
    }

    fn flaw(&self) -> Option<Flaw> {
        self.0.flaw(&Limits::default())
    }
}

#[test]
fn a_receiver_that_repeats_itself_gives_one_fix() {
    for time in [dated, undated] {
        for cycle in [&[(50, 0)][..], &[(50, 0), (51, 0)], &[(50, 0), (51, 1), (52, 2)]] {
            let mut bench = Bench::default();
            for (turn, &(lat, s)) in (0..3000).zip(cycle.iter().cycle()) {
                let served = bench.fix(lat, time(s)).after(60);
                assert_eq!(served.is_some(), turn <= cycle.len(), "{cycle:?}, {turn}");
            }
            assert!(matches!(bench.flaw(), Some(Flaw::Repeated | Flaw::Late)));
            assert_eq!(bench.fix(53, time(3)).after(1), Some(53));
        }
    }
}

#[test]
fn a_receiver_that_stands_still_stays_fresh_over_midnight() {
    for time in [dated, undated, |_| None] {
        let mut bench = Bench::default();
        assert!((0..3000).all(|minute| bench.fix(50, time(minute * 60)).after(60) == Some(50)));
    }
}

#[test]
fn late_fixes_replace_no_newer_one() {
    for (time, behind_s) in [(dated as fn(_) -> _, 3 * DAY_S + 7200), (dated, 40), (undated, 6300)]
    {
        let mut bench = Bench::default();
        bench.fix(50, time(0)).fix(50, time(1));
        // A backlog, and then a trickle.
        (0..10).for_each(|s| _ = bench.fix(40, time(s - behind_s)));
        assert!((10..30).all(|s| bench.fix(40, time(s - behind_s)).after(1) == Some(50)));
        assert_eq!(bench.flaw(), Some(Flaw::Late));
        assert_eq!(bench.fix(51, time(22)).after(0), Some(51));
    }
}

#[test]
fn a_late_fix_waits_for_the_message_with_its_date() {
    let (mut bench, yesterday_evening) = (Bench::default(), 8 * 3600 - DAY_S);
    bench.fix(50, undated(0)).fix(50, dated(0));
    assert_eq!(bench.fix(40, undated(yesterday_evening)).after(1), Some(50));
    assert_eq!(bench.fix(40, dated(yesterday_evening)).after(5), Some(50));
    assert_eq!(bench.fix(51, undated(6)).fix(51, dated(6)).after(0), Some(51));
}

#[test]
fn one_wrong_date_freezes_nothing() {
    for off_s in [DAY_S, 3650 * DAY_S, 3650 * DAY_S + 20_000, -DAY_S, -7168 * DAY_S] {
        let mut bench = Bench::default();
        bench.fix(50, dated(0)).fix(50, dated(1 + off_s));
        assert_eq!(bench.fix(51, dated(2)).after(0), Some(51), "{off_s}");

        // As the very first, with nothing to hold it against.
        let mut bench = Bench::default();
        bench.fix(50, dated(off_s));
        let lag = (1..).position(|s| bench.fix(51, dated(s)).after(1) == Some(51)).unwrap();
        assert!(lag <= if off_s % DAY_S == 0 { 1 } else { 5 }, "{off_s}: {lag}");
    }
}

#[test]
fn a_receiver_whose_clock_was_corrected_is_followed_again() {
    for (back_s, expected_lag) in [(7168 * DAY_S, 1), (3600, 30)] {
        let mut bench = Bench::default();
        (0..100).for_each(|s| _ = bench.fix(50, dated(s)).after(1));
        let lag = (100..).position(|s| bench.fix(51, dated(s - back_s)).after(1) == Some(51));
        assert_eq!(lag, Some(expected_lag));
    }
}

#[test]
fn zeros_are_no_fix() {
    let zeros = Fix::new(Position::new(0.0, 0.0).unwrap(), dated(1), hdop(1));
    let mut bench = Bench::default();
    assert_eq!(bench.fix(50, dated(0)).take(Reading::Fix(zeros)).after(1), Some(50));
    assert_eq!(bench.flaw(), Some(Flaw::Lost));
}

#[test]
fn a_fix_is_judged_by_the_accuracy_that_follows_it() {
    for (good, poor, flaw) in
        [(hdop(10), hdop(11), Flaw::Hdop), (error(250), error(251), Flaw::Error)]
    {
        for time in [dated, undated, |_| None] {
            let mut bench = Bench::default();
            assert_eq!(bench.fix(40, dated(0)).after(0), None);
            assert_eq!(bench.take(Reading::Accuracy(time(0), poor)).after(1), None);
            for s in [1, 3, 5] {
                bench.fix(50 + s as u8, dated(s)).take(Reading::Accuracy(time(s), good));
                assert_eq!(bench.after(0), Some(50 + s as u8));
                assert_eq!(bench.fix(40, dated(s + 1)).after(1), Some(50 + s as u8));
                bench.take(Reading::Accuracy(time(s + 1), poor));
                assert_eq!((bench.after(1), bench.flaw()), (Some(50 + s as u8), Some(flaw)));
            }
        }
    }
}

#[test]
fn an_accuracy_holds_for_the_next_fixes_but_not_for_ever() {
    let mut bench = Bench::default();
    bench.stated(40, dated(0), hdop(50)).after(1);
    assert!((1..=20).all(|s| bench.fix(40, dated(s)).after(1).is_none()));
    assert_eq!(bench.fix(50, dated(21)).after(2), Some(50));

    // What it says once it has lost the sky is not about the fix before.
    bench.take(Reading::Lost(None)).take(Reading::Accuracy(None, hdop(99)));
    assert_eq!(bench.after(1), Some(50));
}

#[test]
fn no_time_makes_it_panic() {
    let ends = [Time::new(None, u32::MAX), Time::from_unix_ms(u64::MAX), Time::from_unix_ms(0)];
    for choice in 0..6usize.pow(4) {
        let mut bench = Bench::default();
        for digit in (0..4).map(|place| choice / 6usize.pow(place) % 6) {
            bench.1 = [0, u64::MAX][digit / 3];
            assert!(matches!(bench.fix(50, Some(ends[digit % 3])).after(0), None | Some(50)));
        }
    }
}
