//! Where a publisher's position comes from.

use std::num::NonZeroU16;
use std::path::Path;
use std::sync::mpsc::{self, RecvTimeoutError};
use std::thread;
use std::time::{Duration, Instant};

use anyhow::Result;
use plqp_core::{Position, Rules};
use plqp_firmware::nmea::Reading;

use super::source::{Heard, Source, Stream};
use crate::clock;
use crate::input::{self, BadInput, Fix, Receiver};
use crate::query::log;

/// Under the shortest `max_fix_age`.
const TICK: Duration = Duration::from_millis(500);
/// How long a source may talk before its first fix, without a warning.
const GRACE: Duration = Duration::from_secs(2);

/// A source of fixes.
pub(super) enum Feed {
    /// Positions, each with its time after the start. The last one holds from then on.
    Track(Vec<(u64, Position)>),
    Receiver(Source, Option<Stream>),
}

/// What the rules ask of a fix.
#[derive(Clone, Copy)]
pub(super) struct Limits {
    pub(super) max_age: Duration,
    pub(super) max_hdop: Option<NonZeroU16>,
}

impl Limits {
    pub(super) fn of(rules: &Rules<'_>) -> Self {
        Self { max_age: Duration::from_secs(rules.max_fix_age_s.into()), max_hdop: rules.max_hdop }
    }
}

impl Feed {
    pub(super) fn fixed(position: Position) -> Self {
        Self::Track(vec![(0, position)])
    }

    /// A track at its recorded pace. A fix without a time, or out of order, comes a second later.
    pub(super) fn track(path: &Path) -> Result<Self, BadInput> {
        let (mut elapsed_s, mut last) = (0, None);
        let timed = input::track(path)?.into_iter().map(|fix: Fix| {
            if let Some(before) = last.replace(fix.unix_seconds) {
                let step =
                    fix.unix_seconds.zip(before).and_then(|(now, then)| now.checked_sub(then));
                elapsed_s += step.unwrap_or(1);
            }
            (elapsed_s, fix.position)
        });
        Ok(Self::Track(timed.collect()))
    }

    pub(super) fn receiver(source: Source) -> Result<Self> {
        source.open_first().map(|stream| Self::Receiver(source, stream))
    }

    /// The position at the start, if it is known without waiting.
    pub(super) fn first(&self) -> Option<Position> {
        let Self::Track(fixes) = self else { return None };
        fixes.first().map(|(_, position)| *position)
    }

    /// Gives `observe` every fix and its age, for as long as there can be more.
    pub(super) fn run(self, limits: impl Fn() -> Limits, observe: impl Fn(Position, Duration)) {
        let (source, stream) = match self {
            Self::Receiver(source, stream) => (source, stream),
            Self::Track(fixes) => {
                let start = Instant::now();
                loop {
                    let now_s = start.elapsed().as_secs();
                    let due = fixes.partition_point(|(at_s, _)| *at_s <= now_s);
                    observe(fixes[due - 1].1, Duration::ZERO);
                    thread::sleep(TICK);
                }
            }
        };
        let (sender, heard) = mpsc::sync_channel(1);
        thread::spawn(move || source.run(stream, |bytes| drop(sender.send(bytes))));
        let mut listener = Listener::default();
        loop {
            match heard.recv_timeout(TICK) {
                Ok(heard) => listener.hear(heard, limits()).into_iter().for_each(|(fix, age)| {
                    observe(fix, age);
                }),
                Err(RecvTimeoutError::Timeout) => (),
                Err(RecvTimeoutError::Disconnected) => return listener.warn(),
            }
            if listener.is_overdue(limits().max_age) {
                listener.warn();
            }
        }
    }
}

/// Finds the usable fixes in what a source says, and explains when there are none.
#[derive(Default)]
struct Listener {
    receiver: Receiver,
    /// When the last usable fix was made.
    fixed: Option<Instant>,
    /// The latest fix that had a date.
    dated: Option<(u64, Position)>,
    /// When the source began to talk without a usable fix.
    fruitless: Option<Instant>,
    /// The best explanation of that, and the one that was last given.
    reason: Option<&'static str>,
    warned: Option<&'static str>,
}

impl Listener {
    /// Of several fixes that waited, only the last is news.
    fn hear(&mut self, heard: Heard, limits: Limits) -> Option<(Position, Duration)> {
        let (bytes, written) = match heard {
            Heard::Backlog(bytes, age) => (bytes, Some(age)),
            Heard::News(bytes) => (bytes, None),
        };
        if written.is_some() {
            self.receiver = Receiver::default();
        }
        let (mut latest, mut dated) = (None, None);
        for reading in bytes.iter().filter_map(|&byte| self.receiver.push(byte)) {
            let usable = reading.position(limits.max_hdop);
            self.reason = match reading {
                _ if usable.is_some() => None,
                Reading::Lost => Some("the receiver has no fix; it needs a view of the sky"),
                Reading::Unmeasured => Some("its position is simulated, typed in or estimated"),
                Reading::Fix { hdop_tenths: Some(_), .. } => Some("its HDOP is above `max_hdop`"),
                Reading::Fix { .. } => {
                    self.reason.or(Some("`max_hdop` is set, and the receiver states no HDOP"))
                }
            };
            if let Reading::Fix { position, unix_seconds: Some(unix_s), .. } = reading {
                dated = Some((unix_s, position));
            }
            latest = usable.or(latest);
        }
        let (age, before) = (written.unwrap_or_default(), self.dated);
        // A copy of an old log is a new file, but its dates have been seen.
        let replayed = written.is_some()
            && dated.zip(before).is_some_and(|(new, old)| {
                (new.0 < old.0 || new == old)
                    && clock::unix_s().abs_diff(new.0) > limits.max_age.as_secs()
            });
        if latest.is_some() && (age > limits.max_age || replayed) {
            self.reason = Some("the log is old, and counts once it grows; --track replays one");
            self.fruitless.get_or_insert_with(Instant::now);
            if self.fixed.is_none() {
                self.warn();
            }
            return None;
        }
        self.dated = dated.or(before);
        let Some(position) = latest else {
            if !bytes.is_empty() {
                self.fruitless.get_or_insert_with(Instant::now);
            }
            return None;
        };
        let made = Instant::now().checked_sub(age).unwrap_or_else(Instant::now);
        // A log that comes back has nothing newer than what it gave before.
        if written.is_some() && self.fixed.is_some_and(|fixed| made + TICK < fixed) {
            return None;
        }
        (self.fixed, self.fruitless) = (Some(made), None);
        if self.warned.take().is_some() {
            log("the GPS source gives fixes now");
        }
        Some((position, age))
    }

    /// Whether the publisher declines for want of a fix, though the source talks.
    fn is_overdue(&self, max_age: Duration) -> bool {
        self.fruitless.is_some_and(|since| since.elapsed() > GRACE)
            && self.fixed.is_none_or(|fixed| fixed.elapsed() > max_age)
    }

    fn warn(&mut self) {
        let reason = match self.reason {
            _ if self.receiver.gpsd_is_idle => "gpsd has no receiver",
            Some(reason) => reason,
            None => {
                "it sends no position that can be read, which is GGA, RMC, GLL or GNS with a sound \
                 checksum, or gpsd's JSON; check --gps-baud, and that the receiver speaks NMEA"
            }
        };
        if self.fruitless.is_some() && self.warned.replace(reason) != Some(reason) {
            log(format_args!("warning: the GPS source gives no usable fix: {reason}"));
        }
    }
}
