//! The position that each rule answers for. Fixes are turned into reports as they come, so that a
//! query does no geometry.

use serde::{Deserialize, Serialize};
use zeroize::ZeroizeOnDrop;

use super::saved::Restored;
use crate::crypto::hash::hash;
use crate::geo::{Cell, Grid, JITTER_M, Point, Position, Zones};
use crate::progress;
use crate::protocol::answer::ZoneName;
use crate::protocol::rule::{Disclosure, Rule, RuleId, Rules};

/// The size of the largest saved form.
pub(super) const MAX_SAVED_BYTES: usize = 11 + Rules::MAX_RULES * (16 + 11 + 1 + 8 + 64);
/// The period of a report that only steadies the next. No clock gets this far.
const NO_PERIOD: u64 = u64::MAX;

#[derive(ZeroizeOnDrop)]
pub(crate) struct Report {
    #[zeroize(skip)]
    rule: RuleId,
    /// The update period in which it was made.
    period: u64,
    cell: Cell,
    pub(crate) position: Position,
    pub(crate) point: [u32; 3],
    pub(crate) zone: ZoneName,
    /// False for a zone without a grid that was restored, whose exact position was never saved.
    is_placed: bool,
    /// For a name that was restored: the digest of the zones that it is one of.
    drawn: Option<[u8; 8]>,
}

/// What is saved of a report, after its rule and its period.
#[derive(Serialize, Deserialize)]
enum SavedPlace {
    /// The cell's centre.
    Cell([u8; 8]),
    /// A digest of the zones, and the name among them.
    Zone([u8; 8], ZoneName),
}

fn zones_of<'a>(rule: &Rule<'a>) -> Option<Zones<'a>> {
    if let Disclosure::Zone(zones) = rule.disclosure { Some(zones) } else { None }
}

fn digest(zones: Zones<'_>) -> [u8; 8] {
    hash("zones", &[zones.as_bytes()])
}

/// An exact position has no edges whose crossing could be timed.
fn has_edges(rule: &Rule<'_>) -> bool {
    rule.grid != Grid::EXACT || zones_of(rule).is_some()
}

impl Report {
    fn new(rule: &Rule<'_>, period: u64, cell: Cell) -> Self {
        let position = cell.centre();
        let zone = ZoneName::new(zones_of(rule).map_or("", |zones| zones.name_at(position)));
        let point = Point::from(position).0;
        Self { rule: rule.id(), period, cell, position, point, zone, is_placed: true, drawn: None }
    }

    /// Where the publisher stays, if `fix` is only jitter and the name should stay too. A restored
    /// name has no position, so it stays with the first fix for as long as it is true of a place nearby.
    fn stay(&self, zones: Zones<'_>, fix: Position) -> Option<Position> {
        let stay = if self.is_placed { self.position } else { fix };
        let mut nearby = [stay, fix].into_iter().chain(fix.ring(JITTER_M - 1.0));
        let has_name = |near| {
            progress::tick();
            zones.name_at(near) == self.zone.as_str()
        };
        (stay.distance_m(&fix) < JITTER_M && nearby.any(has_name)).then_some(stay)
    }
}

pub(crate) struct Reports {
    /// In the order of the rules.
    list: [Option<Report>; Rules::MAX_RULES],
    /// `None` without a fix. The reports outlast one, since they steady the next.
    fix_s: Option<u64>,
    /// Whether a report has been made anew since they were saved. It must not tell whether one has
    /// moved, or the time that saving takes would show that to the queriers of every rule.
    pub(super) has_changed: bool,
}

impl Reports {
    pub(crate) fn new() -> Self {
        let list = [const { None }; Rules::MAX_RULES];
        Self { list, fix_s: None, has_changed: false }
    }

    pub(crate) fn observe(&mut self, rules: &Rules<'_>, fix: Position, now_s: u64) {
        self.fix_s = Some(now_s);
        let period = now_s / u64::from(rules.update_period_s.get());
        for (index, rule) in rules.as_slice().iter().enumerate() {
            progress::tick();
            let id = rule.id();
            // A report follows its rule when others are added or taken out.
            let holds =
                |slot: &Option<Report>| slot.as_ref().is_some_and(|report| report.rule == id);
            let rest = &mut self.list[index..];
            let found =
                rest.iter().position(holds).or_else(|| rest.iter().position(Option::is_none));
            rest.swap(0, found.unwrap_or(0));
            let slot = &mut rest[0];
            let previous = slot.as_ref().filter(|report| report.rule == id);
            if has_edges(rule) && previous.is_some_and(|report| report.period == period) {
                continue;
            }
            let ungridded = zones_of(rule).filter(|_| rule.grid == Grid::EXACT);
            let stay = previous.zip(ungridded).and_then(|(last, zones)| last.stay(zones, fix));
            let cell = rule.grid.follow(previous.map(|report| report.cell), stay.unwrap_or(fix));
            let mut report = Report::new(rule, period, cell);
            if let Some(last) = previous.filter(|_| stay.is_some()) {
                (report.zone, report.drawn) = (last.zone.clone(), last.drawn);
            }
            self.has_changed |= has_edges(rule);
            *slot = Some(report);
        }
    }

    pub(crate) fn forget_fix(&mut self) {
        self.fix_s = None;
    }

    /// Lets the next fix change each report, whatever its period.
    pub(super) fn end_periods(&mut self) {
        self.list.iter_mut().flatten().for_each(|report| report.period = NO_PERIOD);
    }

    /// Forgets the reports of rules that are gone, and names the others' positions by the new zones.
    pub(crate) fn review(&mut self, rules: &Rules<'_>) {
        for slot in &mut self.list {
            progress::tick();
            let Some(report) = slot else { continue };
            let rule = rules.as_slice().iter().find(|rule| rule.id() == report.rule);
            match rule.map(zones_of) {
                Some(Some(zones)) if report.drawn.is_some_and(|drawn| drawn == digest(zones)) => (),
                Some(Some(zones)) if report.is_placed => {
                    (report.zone, report.drawn) =
                        (ZoneName::new(zones.name_at(report.position)), None);
                }
                Some(None) => (),
                Some(Some(_)) | None => *slot = None,
            }
        }
        self.has_changed = true;
    }

    /// The report for the rule at `index`, unless there is no fix or it is stale.
    pub(crate) fn get(&self, rules: &Rules<'_>, index: usize, now_s: u64) -> Option<&Report> {
        let id = rules.as_slice().get(index).map(Rule::id)?;
        let fresh = now_s.abs_diff(self.fix_s?) <= rules.max_fix_age_s.into();
        self.list[index].as_ref().filter(|report| fresh && report.rule == id)
    }

    /// Writes the saved form, and returns its length if it fits. Times are saved only if `is_dated`,
    /// since no other clock counts the time without power.
    pub(super) fn save(
        &mut self,
        rules: &Rules<'_>,
        is_dated: bool,
        room: &mut [u8],
    ) -> Option<usize> {
        let mut length = postcard::to_slice(&self.fix_s.filter(|_| is_dated), room).ok()?.len();
        for report in self.list.iter().flatten() {
            let rule = rules.as_slice().iter().find(|rule| rule.id() == report.rule);
            let place = match rule.map(|rule| (rule.grid == Grid::EXACT, zones_of(rule))) {
                Some((false, _)) => SavedPlace::Cell(report.position.to_bytes()),
                Some((true, Some(zones))) => SavedPlace::Zone(digest(zones), report.zone.clone()),
                Some((true, None)) | None => continue,
            };
            let period = Some(report.period).filter(|period| is_dated && *period != NO_PERIOD);
            length +=
                postcard::to_slice(&(report.rule, period, place), &mut room[length..]).ok()?.len();
        }
        self.has_changed = false;
        Some(length)
    }

    /// Takes the saved form in place of the reports that there are, unless it is malformed.
    pub(super) fn restore(
        &mut self,
        rules: &Rules<'_>,
        is_dated: bool,
        saved: &[u8],
    ) -> Option<Restored> {
        let (fix_s, saved) = postcard::take_from_bytes::<Option<u64>>(saved).ok()?;
        let next = |rest| postcard::take_from_bytes::<(RuleId, Option<u64>, SavedPlace)>(rest).ok();
        let mut rest = saved;
        while !rest.is_empty() {
            rest = next(rest)?.1;
        }
        self.list.iter_mut().for_each(|slot| *slot = None);
        (self.fix_s, self.has_changed) = (fix_s.filter(|_| is_dated), false);
        let mut has_times = fix_s.is_some();
        rest = saved;
        while let Some(((id, period, place), after)) = next(rest) {
            progress::tick();
            (rest, has_times) = (after, has_times || period.is_some());
            let period = period.filter(|_| is_dated).unwrap_or(NO_PERIOD);
            let mut slots = rules.as_slice().iter().zip(&mut self.list);
            if let Some((rule, slot)) = slots.find(|(rule, slot)| slot.is_none() && rule.id() == id)
            {
                *slot = restored(rule, period, place);
            }
        }
        Some(if has_times && !is_dated { Restored::NeedsDate } else { Restored::Whole })
    }
}

fn restored(rule: &Rule<'_>, period: u64, place: SavedPlace) -> Option<Report> {
    match (place, rule.grid == Grid::EXACT) {
        (SavedPlace::Cell(centre), false) => {
            Some(Report::new(rule, period, rule.grid.cell(Position::from_bytes(centre)?)))
        }
        // A zone that the owner has redrawn or removed since must not be named again.
        (SavedPlace::Zone(drawn, zone), true) if zones_of(rule).map(digest) == Some(drawn) => {
            let position = Position::from_bytes([0; 8])?;
            let (rule, cell) = (rule.id(), Grid::EXACT.cell(position));
            Some(Report {
                rule,
                period,
                cell,
                position,
                point: [0; 3],
                zone,
                is_placed: false,
                drawn: Some(drawn),
            })
        }
        (SavedPlace::Cell(_) | SavedPlace::Zone(..), _) => None,
    }
}
