//! Where and when the device is.

use plqp_core::fix::{Flaw, Limits, Locator, Time};
use plqp_core::{Date, Position};

use crate::Board;
use crate::control::{Fix, Reception};
use crate::nmea::Nmea;

/// 2026-01-01. A receiver whose week number has rolled over gives a date twenty years back, which
/// would bring expired keys to life.
const EARLIEST_GPS_S: u64 = 1_767_225_600;
/// The most that one fix may move a clock that is set, which bounds what a glitch does.
const MAX_GPS_STEP_S: u64 = 600;
/// The oldest fix that the device asks a question from.
const MAX_FIX_AGE_MS: u64 = 120_000;
/// The most fixes that count for the receiver's date. One more in a row changes it.
const MAX_VOTES: u8 = 10;
/// A receiver speaks every second, so after this long it has stopped.
const SILENCE_MS: u64 = 5000;

/// Seconds that never jump forward at a restart, and a calendar once one is given.
#[derive(Clone, Copy)]
pub(super) struct Clock {
    at_reset_s: u64,
    calendar: bool,
    /// How many fixes have borne the calendar out. `None` for the owner's, which none overrules.
    votes: Option<u8>,
}

impl Clock {
    pub(super) const UNSET: Self = Self { at_reset_s: 0, calendar: false, votes: Some(0) };

    /// Goes on from the latest time on record, unless the real time is known.
    pub(super) fn resume(&mut self, latest_s: u64, now_ms: u64) {
        if !self.calendar {
            self.at_reset_s = self.at_reset_s.max(latest_s.saturating_sub(now_ms / 1000));
        }
    }

    pub(super) fn set(&mut self, unix_s: u64, now_ms: u64) {
        let at_reset_s = unix_s.saturating_sub(now_ms / 1000);
        *self = Self { at_reset_s, calendar: true, votes: None };
    }

    /// Takes a fix's time, unless that is far from its own. Returns whether it did.
    fn follow(&mut self, unix_s: u64, now_ms: u64) -> bool {
        let agrees = self.unix_s(now_ms).is_none_or(|own| own.abs_diff(unix_s) <= MAX_GPS_STEP_S);
        if agrees {
            let votes = self.votes.map(|votes| votes.saturating_add(1));
            self.set(unix_s, now_ms);
            self.votes = votes;
        }
        agrees
    }

    fn is_outvoted_by(self, rival: Self) -> bool {
        self.votes.is_some_and(|votes| rival.votes > Some(votes.min(MAX_VOTES)))
    }

    pub(super) fn now_s(self, now_ms: u64) -> u64 {
        self.at_reset_s.saturating_add(now_ms / 1000)
    }

    pub(super) fn unix_s(self, now_ms: u64) -> Option<u64> {
        self.calendar.then(|| self.now_s(now_ms))
    }

    pub(super) fn today(self, now_ms: u64) -> Option<Date> {
        self.unix_s(now_ms).map(Date::from_unix_seconds)
    }
}

pub(super) struct Whereabouts {
    pub(super) clock: Clock,
    /// The clock of the latest fixes, while they disagree with `clock`.
    rival: Clock,
    /// The receiver's time that the clocks last heard.
    time: Option<Time>,
    /// The owner's word, which outranks the receiver's.
    pub(super) fixed: Option<Position>,
    /// Those of the rules, if there are any.
    pub(super) limits: Option<Limits>,
    nmea: Nmea,
    locator: Locator,
    /// When the receiver last sent a byte, and a sound sentence.
    byte_ms: Option<u64>,
    sentence_ms: Option<u64>,
    /// Whether the publisher has been given a position, and has it still.
    is_given: bool,
}

/// What the publisher must be told.
pub(super) enum News {
    /// The position, and the time on the device's clock at which it held.
    Fix(Position, u64),
    Ended,
}

impl Whereabouts {
    pub(super) const fn new() -> Self {
        Self {
            clock: Clock::UNSET,
            rival: Clock::UNSET,
            time: None,
            fixed: None,
            limits: None,
            nmea: Nmea::new(),
            locator: Locator::new(),
            byte_ms: None,
            sentence_ms: None,
            is_given: false,
        }
    }

    fn limits(&self) -> Limits {
        self.limits.unwrap_or_default()
    }

    /// Takes what the receiver has sent.
    pub(super) fn listen(&mut self, board: &mut impl Board, now_ms: u64) {
        let mut bytes = [0; 64];
        while let length @ 1.. = board.read_gps(&mut bytes) {
            self.hear(&bytes[..length], now_ms);
        }
    }

    #[inline(never)]
    fn hear(&mut self, bytes: &[u8], now_ms: u64) {
        for &byte in bytes {
            if let Some(reading) = self.nmea.push(byte) {
                self.locator.take(reading, &self.limits(), now_ms);
                self.keep_time(now_ms);
            }
        }
        self.byte_ms = Some(now_ms);
        self.sentence_ms = self.nmea.take_sound().then_some(now_ms).or(self.sentence_ms);
    }

    /// Each new fix with a date is one vote for that date.
    fn keep_time(&mut self, now_ms: u64) {
        let time = self.locator.time().filter(|&time| Some(time) != self.time);
        let Some(unix_s @ EARLIEST_GPS_S..) = time.and_then(Time::unix_s) else { return };
        self.time = time;
        if self.clock.follow(unix_s, now_ms) {
            self.rival = Clock::UNSET;
        } else if !self.rival.follow(unix_s, now_ms) {
            self.rival = Clock::UNSET;
            self.rival.follow(unix_s, now_ms);
        } else if self.clock.is_outvoted_by(self.rival) {
            self.clock = core::mem::replace(&mut self.rival, Clock::UNSET);
        }
    }

    /// The position and its age, unless the rules call it too old.
    #[inline(never)]
    fn present(&self, now_ms: u64) -> Option<(Position, u64)> {
        let received = || self.locator.present(&self.limits(), now_ms);
        let fixed = self.fixed.map(|position| (position, 0));
        fixed.or_else(|| received().map(|(fix, age_ms)| (fix.position, age_ms)))
    }

    /// Ages are counted on the board's clock, so setting the calendar changes none.
    pub(super) fn news(&mut self, now_ms: u64) -> Option<News> {
        let present = self.present(now_ms);
        let was_given = core::mem::replace(&mut self.is_given, present.is_some());
        let fix = present.map(|(at, age_ms)| News::Fix(at, self.clock.now_s(now_ms - age_ms)));
        fix.or(was_given.then_some(News::Ended))
    }

    /// The position to ask a question from.
    pub(super) fn recent(&self, now_ms: u64) -> Option<Position> {
        self.present(now_ms).and_then(|(at, age_ms)| (age_ms <= MAX_FIX_AGE_MS).then_some(at))
    }

    pub(super) fn source(&self, now_ms: u64) -> Fix {
        match (self.fixed, self.present(now_ms)) {
            (Some(_), _) => Fix::Fixed,
            (None, Some(_)) => Fix::Gps,
            (None, None) => Fix::None,
        }
    }

    pub(super) fn reception(&self, now_ms: u64) -> Reception {
        let is_recent =
            |ms: Option<u64>| ms.is_some_and(|ms| now_ms.saturating_sub(ms) <= SILENCE_MS);
        let limits = self.limits();
        match self.locator.flaw(&limits) {
            _ if !is_recent(self.byte_ms) => Reception::Silent,
            _ if !is_recent(self.sentence_ms) => Reception::Garbled,
            Some(flaw) => Reception::Flawed(flaw),
            None if self.locator.present(&limits, now_ms).is_some() => Reception::Good,
            None => Reception::Flawed(Flaw::Lost),
        }
    }
}
