//! Gathering the messages that tell of one fix, and judging them together.

use super::timeline::Timeline;
use super::{Accuracy, Fix, Flaw, Limits, Reading, Time};
use crate::error::opaque_debug;
use crate::geo::{JITTER_M, Position};

/// How long a receiver's first fix waits for more messages about it.
const FIRST_WAIT_MS: u64 = 1000;
/// How long a later fix waits for a date or an accuracy, if earlier ones came with that.
const WAIT_MS: u64 = 2000;
/// For how long an accuracy stands in for fixes that get none. Receivers may state it less often.
const CARRY_MS: u64 = 20_000;

/// A fix of which more may yet be said.
#[derive(Clone, Copy)]
struct Draft {
    fix: Fix,
    at_ms: u64,
    /// Whether it was still being sent after all of it should have come.
    is_repeated: bool,
}

/// The present position, from the readings of one receiver.
///
/// A fix counts if its time is later than that of the fix before, and if it meets the [`Limits`]. A
/// time that was wrong is given up once the fixes after it agree with each other.
///
/// Every `now_ms` must come from one clock that nobody sets, and that runs on during sleep.
#[derive(Clone)]
pub struct Locator {
    draft: Option<Draft>,
    /// The latest finished fix that counted, and when it came.
    good: Option<(Fix, u64)>,
    /// Those of the two latest finished fixes.
    places: [Option<Position>; 2],
    timeline: Timeline,
    /// The latest HDOP and error that the receiver stated, and when.
    hdop_tenths: Option<(u16, u64)>,
    error_m: Option<(u32, u64)>,
    has_dates: bool,
    /// Of the latest reading, where that left no draft.
    flaw: Option<Flaw>,
}
opaque_debug!(Locator);

impl Default for Locator {
    fn default() -> Self {
        Self::new()
    }
}

impl Locator {
    /// A locator that has heard nothing.
    pub const fn new() -> Self {
        Self {
            draft: None,
            good: None,
            places: [None; 2],
            timeline: Timeline::EMPTY,
            hdop_tenths: None,
            error_m: None,
            has_dates: false,
            flaw: None,
        }
    }

    /// Takes a reading that has just come. If that finishes an earlier fix which counts, it returns
    /// that fix. [`Reading::Lost`] finishes the last fix of a log.
    pub fn take(&mut self, reading: Reading, limits: &Limits, now_ms: u64) -> Option<Fix> {
        let flaw = match reading {
            Reading::Fix(fix) if fix.check(limits) != Err(Flaw::Lost) => {
                return self.take_fix(fix, limits, now_ms);
            }
            Reading::Accuracy(time, accuracy) => {
                return self.take_accuracy(time, accuracy, limits, now_ms);
            }
            Reading::Fix(_) | Reading::Lost(_) => Flaw::Lost,
            Reading::Unmeasured => Flaw::Unmeasured,
        };
        let finished = self.finish(limits);
        self.flaw = Some(flaw);
        finished
    }

    /// The latest fix that counts and its age in milliseconds, unless it is too old.
    pub fn present(&self, limits: &Limits, now_ms: u64) -> Option<(Fix, u64)> {
        let draft = self.draft.filter(|draft| self.is_ripe(draft, limits, now_ms));
        let newest = draft.and_then(|draft| {
            Some((self.judge(&draft, &mut { self.timeline }, limits).ok()?, draft.at_ms))
        });
        let (fix, at_ms) = newest.or(self.good.filter(|(fix, _)| fix.check(limits).is_ok()))?;
        let age_ms = now_ms.saturating_sub(at_ms);
        (age_ms <= u64::from(limits.max_age_s) * 1000).then_some((fix, age_ms))
    }

    /// Why the receiver's latest word on its position does not count.
    pub fn flaw(&self, limits: &Limits) -> Option<Flaw> {
        let Some(draft) = &self.draft else { return self.flaw };
        let judged = self.judge(draft, &mut { self.timeline }, limits);
        judged.err().or(draft.is_repeated.then_some(Flaw::Repeated))
    }

    /// The time of the latest fix if that is new, however poor it is.
    pub fn time(&self) -> Option<Time> {
        let Draft { fix, at_ms, .. } = self.draft?;
        fix.time.filter(|&time| { self.timeline }.admit(time, at_ms).is_ok())
    }

    fn take_fix(&mut self, fix: Fix, limits: &Limits, now_ms: u64) -> Option<Fix> {
        let finished = match &mut self.draft {
            Some(draft) if is_same(&draft.fix, &fix) => {
                draft.fix.time = draft.fix.time.filter(|time| time.date.is_some()).or(fix.time);
                draft.fix.accuracy = fix.accuracy.or(draft.fix.accuracy);
                draft.is_repeated = now_ms.saturating_sub(draft.at_ms) > WAIT_MS;
                None
            }
            _ => self.finish(limits),
        };
        self.draft.get_or_insert(Draft { fix, at_ms: now_ms, is_repeated: false });
        self.has_dates |= fix.time.is_some_and(|time| time.date.is_some());
        // An HDOP is that of the sky, but an error that comes with a fix is that fix's alone.
        self.carry(Accuracy { error_m: None, ..fix.accuracy }, now_ms);
        finished
    }

    fn take_accuracy(
        &mut self,
        time: Option<Time>,
        accuracy: Accuracy,
        limits: &Limits,
        now_ms: u64,
    ) -> Option<Fix> {
        let mut finished = None;
        if let Some(Draft { fix, .. }) = &mut self.draft {
            match time.zip(fix.time).map(|(stated, own)| stated.after_ms(own)) {
                None => fix.accuracy = fix.accuracy.or(accuracy),
                Some(0..1000) => fix.accuracy = worse(fix.accuracy, accuracy),
                Some(1000..) => finished = self.finish(limits),
                Some(_) => (),
            }
        }
        self.carry(accuracy, now_ms);
        finished
    }

    fn carry(&mut self, accuracy: Accuracy, now_ms: u64) {
        self.hdop_tenths = accuracy.hdop_tenths.map(|hdop| (hdop, now_ms)).or(self.hdop_tenths);
        self.error_m = accuracy.error_m.map(|error| (error, now_ms)).or(self.error_m);
    }

    /// Whether no more of `draft` is to be expected.
    fn is_ripe(&self, draft: &Draft, limits: &Limits, now_ms: u64) -> bool {
        let Fix { time, accuracy, .. } = draft.fix;
        let is_lacking = self.has_dates && time.is_some_and(|time| time.date.is_none())
            || self.hdop_tenths.is_some() && accuracy.hdop_tenths.is_none()
            || self.error_m.is_some() && accuracy.error_m.is_none();
        let wait_ms = match (is_lacking, self.places[0]) {
            (true, _) => WAIT_MS,
            (false, None) => FIRST_WAIT_MS,
            (false, Some(_)) => 0,
        };
        // Waiting must not use up a short life.
        now_ms.saturating_sub(draft.at_ms) >= wait_ms.min(u64::from(limits.max_age_s) * 1000 / 3)
    }

    fn judge(&self, draft: &Draft, timeline: &mut Timeline, limits: &Limits) -> Result<Fix, Flaw> {
        let Draft { mut fix, at_ms, .. } = *draft;
        let has_moved = || !self.places.iter().flatten().any(|place| is_near(place, &fix.position));
        match fix.time.map_or(Ok(()), |time| timeline.admit(time, at_ms)) {
            // The receiver's clock stands still, but the receiver does not.
            Err(Flaw::Repeated) if has_moved() => (),
            order => order?,
        }
        let holds = |stated_ms: u64| at_ms.saturating_sub(stated_ms) <= CARRY_MS;
        fix.accuracy = fix.accuracy.or(Accuracy {
            hdop_tenths: self.hdop_tenths.and_then(|(hdop, ms)| holds(ms).then_some(hdop)),
            error_m: self.error_m.and_then(|(error, ms)| holds(ms).then_some(error)),
        });
        fix.check(limits).map(|()| fix)
    }

    fn finish(&mut self, limits: &Limits) -> Option<Fix> {
        let (draft, mut timeline) = (self.draft.take()?, self.timeline);
        let judged = self.judge(&draft, &mut timeline, limits);
        (self.timeline, self.flaw) = (timeline, judged.err());
        if self.flaw != Some(Flaw::Late) {
            self.places = [Some(draft.fix.position), self.places[0]];
        }
        self.good = judged.ok().map(|fix| (fix, draft.at_ms)).or(self.good);
        judged.ok()
    }
}

/// Whether two messages tell of one fix. They may round its position differently.
fn is_same(one: &Fix, other: &Fix) -> bool {
    one.time.zip(other.time).is_some_and(|(one, other)| {
        one.of_day_ms == other.of_day_ms && one.date.zip(other.date).is_none_or(|(a, b)| a == b)
    }) && is_near(&one.position, &other.position)
}

fn is_near(one: &Position, other: &Position) -> bool {
    one == other || one.distance_m(other) < JITTER_M
}

fn worse(one: Accuracy, other: Accuracy) -> Accuracy {
    Accuracy::new(one.hdop_tenths.max(other.hdop_tenths), one.error_m.max(other.error_m))
}
