//! Where and when the device is.

use core::num::NonZeroU16;

use plqp_core::{Date, Position};

use crate::Board;
use crate::control::Fix;
use crate::nmea::{Nmea, Reading};

/// 2026-01-01. A receiver whose week number has rolled over gives a date twenty years back, which
/// would bring expired keys to life.
const EARLIEST_GPS_S: u64 = 1_767_225_600;
/// The most that the receiver may move a clock that is set, which bounds what a glitch does.
const MAX_GPS_STEP_S: u64 = 600;
/// The oldest fix that the device asks a question from.
const MAX_FIX_AGE_MS: u64 = 120_000;

/// Seconds that never jump forward at a restart, and a calendar once one is given.
#[derive(Clone, Copy)]
pub(super) struct Clock {
    at_reset_s: u64,
    calendar: bool,
}

impl Clock {
    pub(super) const UNSET: Self = Self { at_reset_s: 0, calendar: false };

    /// Goes on from the latest time on record, unless the real time is known.
    pub(super) fn resume(&mut self, latest_s: u64, now_ms: u64) {
        if !self.calendar {
            self.at_reset_s = self.at_reset_s.max(latest_s.saturating_sub(now_ms / 1000));
        }
    }

    pub(super) fn set(&mut self, unix_s: u64, now_ms: u64) {
        *self = Self { at_reset_s: unix_s.saturating_sub(now_ms / 1000), calendar: true };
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
    /// The owner's word, which outranks the receiver's.
    pub(super) fixed: Option<Position>,
    /// The rules' limit on a fix's dilution of precision, in tenths.
    pub(super) max_hdop: Option<NonZeroU16>,
    nmea: Nmea,
    /// The receiver's latest fix, and when it came.
    gps: Option<(Position, u64)>,
}

impl Whereabouts {
    pub(super) const fn new() -> Self {
        Self { clock: Clock::UNSET, fixed: None, max_hdop: None, nmea: Nmea::new(), gps: None }
    }

    /// Takes what the receiver has sent.
    pub(super) fn listen(&mut self, board: &mut impl Board, now_ms: u64) {
        let mut bytes = [0; 64];
        while let length @ 1.. = board.read_gps(&mut bytes) {
            for &byte in &bytes[..length] {
                if let Some(reading @ Reading::Fix { unix_seconds, .. }) = self.nmea.push(byte) {
                    if let Some(position) = reading.position(self.max_hdop) {
                        self.gps = Some((position, now_ms));
                    }
                    let known_s = self.clock.unix_s(now_ms);
                    if let Some(unix_s @ EARLIEST_GPS_S..) = unix_seconds
                        && known_s.is_none_or(|known_s| known_s.abs_diff(unix_s) <= MAX_GPS_STEP_S)
                    {
                        self.clock.set(unix_s, now_ms);
                    }
                }
            }
        }
    }

    /// The position, if it is no older than `max_age_ms`.
    pub(super) fn within(&self, max_age_ms: u64, now_ms: u64) -> Option<Position> {
        let gps = self.gps.filter(|(_, at_ms)| now_ms.saturating_sub(*at_ms) <= max_age_ms);
        self.fixed.or(gps.map(|(position, _)| position))
    }

    pub(super) fn recent(&self, now_ms: u64) -> Option<Position> {
        self.within(MAX_FIX_AGE_MS, now_ms)
    }

    pub(super) fn source(&self, now_ms: u64) -> Fix {
        match (self.fixed, self.recent(now_ms)) {
            (Some(_), _) => Fix::Fixed,
            (None, Some(_)) => Fix::Gps,
            (None, None) => Fix::None,
        }
    }
}
