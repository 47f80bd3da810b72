//! This computer's calendar, and a clock for ages.

use std::time::{Duration, Instant, SystemTime, UNIX_EPOCH};

use plqp_core::Date;

/// Seconds since 1970.
pub fn unix_s() -> u64 {
    calendar().as_secs()
}

fn calendar() -> Duration {
    SystemTime::now().duration_since(UNIX_EPOCH).unwrap_or_default()
}

/// Today, in UTC.
pub fn today() -> Date {
    Date::from_unix_seconds(unix_s())
}

/// A clock that is never set back, and that runs on while the computer sleeps.
///
/// The system's monotonic clock stands still in a suspend, and the calendar can be set back, so this
/// goes by whichever of the two has moved further.
pub struct Steady {
    now: Duration,
    read: (Instant, Duration),
}

impl Steady {
    /// Reading the two clocks one after the other makes them differ by less than this.
    const JITTER: Duration = Duration::from_secs(1);

    /// It starts at the calendar's time, which leaves room for the age of any file.
    pub fn start() -> Self {
        Self { now: calendar(), read: (Instant::now(), calendar()) }
    }

    /// The time on this clock.
    pub fn now_ms(&mut self) -> u64 {
        self.advance((Instant::now(), calendar())).as_millis() as u64
    }

    fn advance(&mut self, read: (Instant, Duration)) -> Duration {
        let (awake, passed) = (read.0 - self.read.0, read.1.saturating_sub(self.read.1));
        self.now += if passed > awake + Self::JITTER { passed } else { awake };
        self.read = read;
        self.now
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_steady_clock_counts_a_suspend_and_ignores_being_set_back() {
        let mut steady = Steady::start();
        let (start, (instant, calendar)) = (steady.now, steady.read);
        let s = Duration::from_secs;
        for (awake, calendar, expected) in [
            (10, calendar + s(10), 10),
            (11, calendar - s(3600), 11),
            (12, calendar - s(3599), 12),
            (13, calendar + s(1), 3612),
        ] {
            assert_eq!(steady.advance((instant + s(awake), calendar)) - start, s(expected));
        }
    }
}
