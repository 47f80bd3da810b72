//! The order of fixes, by a receiver's clock that is sometimes wrong.

use super::Flaw;
use crate::date::Date;

const DAY_MS: i64 = 86_400_000;
/// A time that is this far from the expected one has another date.
const HALF_DAY_MS: i64 = DAY_MS / 2;
/// How far a receiver's clock and ours may part between two fixes that still belong together.
const SLACK_MS: i64 = 600_000;
/// For how long, on both clocks, fixes must keep coming in order before they overrule a later time.
const PATIENCE_MS: i64 = 30_000;
/// The same where that time has another date, and no second fix has borne it out.
const SHORT_PATIENCE_MS: i64 = 5000;

/// A time on a receiver's clock, in UTC. Many messages state no date.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Time {
    pub(super) date: Option<Date>,
    pub(super) of_day_ms: u32,
}

impl Time {
    /// So many milliseconds after a midnight.
    pub fn new(date: Option<Date>, of_day_ms: u32) -> Self {
        Self { date, of_day_ms }
    }

    /// So many milliseconds after the start of 1970.
    pub fn from_unix_ms(unix_ms: u64) -> Self {
        Self::new(Some(Date::from_unix_seconds(unix_ms / 1000)), (unix_ms % DAY_MS as u64) as u32)
    }

    /// Seconds since 1970, if there is a date.
    pub fn unix_s(self) -> Option<u64> {
        self.date.map(|_| self.ms().unsigned_abs() / 1000)
    }

    /// How much later in the day this is than `other`: within twelve hours, whatever the dates.
    pub fn after_ms(self, other: Self) -> i64 {
        within_half_a_day(self.ms() - other.ms())
    }

    fn ms(self) -> i64 {
        self.date.map_or(0, |date| i64::from(date.days()) * DAY_MS) + i64::from(self.of_day_ms)
    }
}

fn within_half_a_day(ms: i64) -> i64 {
    (ms + HALF_DAY_MS).rem_euclid(DAY_MS) - HALF_DAY_MS
}

/// A fix's time on the receiver's clock, and its arrival on ours.
#[derive(Clone, Copy)]
struct Mark {
    time: Time,
    at_ms: u64,
}

impl Mark {
    /// On our clock. The bound keeps every sum far from overflowing.
    fn wait_ms(self, next: Self) -> i64 {
        next.at_ms.saturating_sub(self.at_ms).min(1 << 48) as i64
    }

    /// On the receiver's clock. A missing date is the one that agrees best with our clock.
    fn step_ms(self, next: Self) -> i64 {
        match (self.time.date.and(next.time.date), next.time.after_ms(self.time)) {
            (Some(_), _) => next.time.ms() - self.time.ms(),
            (None, 0) => 0,
            (None, step) => self.wait_ms(next) + within_half_a_day(step - self.wait_ms(next)),
        }
    }

    fn is_followed_by(self, next: Self) -> bool {
        let step = self.step_ms(next);
        step > 0 && (step - self.wait_ms(next)).abs() <= SLACK_MS
    }

    fn undated(self) -> Self {
        Self { time: Time::new(None, self.time.of_day_ms), ..self }
    }
}

/// A later time is always new. An earlier one is late, unless the later one proves to be wrong.
#[derive(Clone, Copy)]
pub(super) struct Timeline {
    latest: Option<Mark>,
    /// Whether `latest` followed from the fix before it.
    borne_out: bool,
    /// The fix before a leap to a later date, until a second fix has that date.
    before_leap: Option<Mark>,
    /// The first and the last of a run of late fixes that follow each other.
    rival: Option<(Mark, Mark)>,
}

impl Timeline {
    pub(super) const EMPTY: Self =
        Self { latest: None, borne_out: false, before_leap: None, rival: None };

    /// Takes the time of a fix that arrived at `at_ms`, and says whether the fix is new.
    pub(super) fn admit(&mut self, time: Time, at_ms: u64) -> Result<(), Flaw> {
        let mark = Mark { time, at_ms };
        match self.latest.map(|latest| (latest, latest.step_ms(mark))) {
            Some((latest, 0)) => {
                self.latest = Some(Mark { at_ms, ..latest });
                return Err(Flaw::Repeated);
            }
            Some((latest, 1..)) => self.advance(latest, mark),
            Some((latest, _)) if !self.is_overruled(latest, mark) => return Err(Flaw::Late),
            _ => {
                *self = Self { latest: Some(mark), borne_out: self.latest.is_some(), ..Self::EMPTY }
            }
        }
        Ok(())
    }

    fn advance(&mut self, latest: Mark, mut mark: Mark) {
        let step = latest.step_ms(mark);
        self.borne_out = latest.is_followed_by(mark);
        if mark.time.date.is_none() && latest.time.date.is_some() {
            // The date goes on, but this fix settles no dispute about it.
            mark.time = Time::from_unix_ms((latest.time.ms() + step).unsigned_abs());
            self.rival = self.rival.filter(|(_, last)| last.time.date.is_some());
        } else {
            let leaps = step - latest.wait_ms(mark) >= HALF_DAY_MS;
            self.before_leap = leaps.then_some(self.before_leap.unwrap_or(latest));
            self.rival = None;
        }
        self.latest = Some(mark);
    }

    /// Whether `mark`, which lies before `latest`, shows that `latest` was wrong.
    fn is_overruled(&mut self, latest: Mark, mark: Mark) -> bool {
        let first = match self.rival {
            Some((_, last)) if last.step_ms(mark) == 0 => return false,
            Some((first, last)) if last.is_followed_by(mark) => Some(first),
            _ => None,
        };
        self.rival = Some((first.unwrap_or(mark), mark));
        let patience_ms = match latest.step_ms(mark) <= -HALF_DAY_MS {
            // Only the date is in dispute, so the fix is of the present either way.
            true if latest.undated().is_followed_by(mark) => 0,
            true if !self.borne_out => SHORT_PATIENCE_MS,
            _ => PATIENCE_MS,
        };
        self.before_leap.is_some_and(|before| before.is_followed_by(mark))
            || first
                .is_some_and(|first| first.wait_ms(mark).min(first.step_ms(mark)) >= patience_ms)
    }
}
