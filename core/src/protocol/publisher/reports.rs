//! The position that each rule answers for. Fixes are turned into reports as they come, so that a
//! query does no geometry.

use zeroize::ZeroizeOnDrop;

use crate::geo::{Cell, Grid, JITTER_M, Point, Position};
use crate::progress;
use crate::protocol::answer::ZoneName;
use crate::protocol::rule::{Disclosure, Rule, RuleId, Rules};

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
}

pub(crate) struct Reports {
    /// In the order of the rules.
    list: [Option<Report>; Rules::MAX_RULES],
    /// `None` without a fix. The reports outlast one, since they steady the next.
    fix_s: Option<u64>,
}

impl Reports {
    pub(crate) fn new() -> Self {
        Self { list: [const { None }; Rules::MAX_RULES], fix_s: None }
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
            let zones =
                if let Disclosure::Zone(zones) = rule.disclosure { Some(zones) } else { None };
            // An exact position has no edges whose crossing could be timed.
            let coarse = rule.grid != Grid::EXACT || zones.is_some();
            if coarse && previous.is_some_and(|report| report.period == period) {
                continue;
            }
            // Without a grid, jitter on a zone's outline would flip its name.
            let steady = previous.map(|report| report.position).filter(|last| {
                coarse && rule.grid == Grid::EXACT && last.distance_m(&fix) < JITTER_M
            });
            let cell = rule.grid.follow(previous.map(|report| report.cell), steady.unwrap_or(fix));
            let position = cell.centre();
            let zone = ZoneName::new(zones.map_or("", |zones| zones.name_at(position)));
            *slot = Some(Report {
                rule: id,
                period,
                cell,
                position,
                point: Point::from(position).0,
                zone,
            });
        }
    }

    pub(crate) fn forget_fix(&mut self) {
        self.fix_s = None;
    }

    /// Forgets the reports of rules that are gone, and names the others' positions by the new zones.
    pub(crate) fn review(&mut self, rules: &Rules<'_>) {
        for slot in &mut self.list {
            progress::tick();
            let Some(report) = slot else { continue };
            let rule = rules.as_slice().iter().find(|rule| rule.id() == report.rule);
            match rule.map(|rule| rule.disclosure) {
                Some(Disclosure::Zone(zones)) => {
                    report.zone = ZoneName::new(zones.name_at(report.position));
                }
                Some(_) => (),
                None => *slot = None,
            }
        }
    }

    /// The report for the rule at `index`, unless there is no fix or it is stale.
    pub(crate) fn get(&self, rules: &Rules<'_>, index: usize, now_s: u64) -> Option<&Report> {
        let id = rules.as_slice().get(index).map(Rule::id)?;
        let fresh = now_s.abs_diff(self.fix_s?) <= rules.max_fix_age_s.into();
        self.list[index].as_ref().filter(|report| fresh && report.rule == id)
    }
}
