//! The parts that run the protocol: queries, keys, the sweep, memory and the paper profile.

use anyhow::Result;
use plqp_core::Profile;
use plqp_core::{Level, Policy};
use plqp_firmware::CounterUnit;
use plqp_firmware::control::Command;

use super::report::{Exchange, Idle, Query, Report, State, Swept};
use super::rig::{Rig, median};
use super::workload::{Shape, Workload};
use super::{Part, Plan, primitives};
use crate::measure::trial::{Role, Trial};

const SWEPT_LEAVES: [usize; 7] = [1, 2, 4, 8, 16, 32, 64];
/// Between them, the longest messages, the most pairings, the deepest tree and every level's code.
const LARGEST: [(Level, Shape, usize); 4] = [
    (Level::One, Shape::Repeated, Policy::MAX_LEAVES),
    (Level::Two, Shape::Nested, Policy::MAX_LEAVES),
    (Level::Three, Shape::Threshold, Policy::MAX_LEAVES),
    (Level::Four, Shape::And, 1),
];

/// The native board has no image, and so no stack of its own.
fn has_memory(rig: &Rig) -> bool {
    rig.unit != CounterUnit::Nanoseconds
}

/// How many steps of the progress bar `part` takes.
pub(super) fn steps(part: Part, plan: &Plan, rig: &Rig) -> u64 {
    let roles = plan.roles.len();
    let asks = plan.roles.contains(&Role::Querier);
    let steps = match part {
        Part::Queries | Part::Paper => plan.levels.len() * roles,
        Part::Keys => plan.keys as usize * usize::from(asks),
        Part::Sweep => Shape::SWEPT.len() * SWEPT_LEAVES.len() * roles,
        Part::Memory if !has_memory(rig) => 0,
        Part::Memory => LARGEST.len() * roles + usize::from(asks && !plan.has(Part::Keys)),
        Part::Primitives => primitives::STEPS,
    };
    steps as u64
}

/// Runs the parts that belong to the product image.
pub(super) fn measure(plan: &Plan, rig: &mut Rig, report: &mut Report) -> Result<()> {
    if plan.has(Part::Queries) {
        for &level in &plan.levels {
            plan.roles.iter().try_for_each(|&role| level_in_role(rig, level, role, report))?;
        }
    }
    // Only a querier makes keys, and an image may have been built without that role.
    let asks = plan.roles.contains(&Role::Querier);
    if plan.has(Part::Keys) && asks {
        keys(rig, plan.keys, report)?;
    }
    if plan.has(Part::Sweep) {
        plan.roles.iter().try_for_each(|&role| sweep(rig, role, report))?;
    }
    if plan.parts == [Part::Memory] && !has_memory(rig) {
        rig.note("The native board has no image whose memory could be measured.");
    } else if plan.has(Part::Memory) && has_memory(rig) {
        if report.keys.is_empty() && asks {
            keys(rig, 1, report)?;
        }
        plan.roles.iter().try_for_each(|&role| strain(rig, role))?;
        if rig.lab {
            rig.note("Flash and RAM are the laboratory image's, which is larger than the product.");
        }
        report.memory = Some(rig.trial.device.status()?.memory);
    }
    Ok(())
}

fn level_in_role(rig: &mut Rig, level: Level, role: Role, report: &mut Report) -> Result<()> {
    let workload = Workload::standard(level);
    rig.trial.role = role;
    let runs = rig.step(format!("level {}, device as {}", level.number(), role.name()), |rig| {
        rig.repeat(|rig| {
            workload.stage(&mut rig.trial)?;
            let cold = rig.query(&workload)?;
            rig.trial.idle()?;
            let warm = rig.query(&workload)?;
            // The first spell of idle work also filled stores; this one makes up for one query.
            Ok(([cold, warm], rig.cost(Trial::idle)?))
        })
    })?;
    for state in State::ALL {
        let exchange = median(runs.iter().map(|run| run.0[state as usize]), |run| run.work.count)?;
        report.queries.push(Query { profile: Profile::Hardened, level, state, role, exchange });
    }
    let work = median(runs.iter().map(|run| run.1), |work| work.count)?;
    report.idle.push(Idle { level, role, work });
    Ok(())
}

/// The paper keeps nothing between queries, so each is cold.
pub(super) fn paper(plan: &Plan, rig: &mut Rig, report: &mut Report) -> Result<()> {
    let (profile, state) = (Profile::Paper, State::Cold);
    rig.trial.profile = profile;
    rig.above_progress(crate::query::peer::paper::warn);
    for &level in &plan.levels {
        for &role in &plan.roles {
            let name = format!("paper's level {}", level.number());
            let exchange = cold(rig, &name, role, &Workload::standard(level))?;
            report.queries.push(Query { profile, level, state, role, exchange });
        }
    }
    Ok(())
}

fn cold(rig: &mut Rig, name: &str, role: Role, workload: &Workload) -> Result<Exchange> {
    rig.trial.role = role;
    let runs = rig.step(format!("{name}, device as {}", role.name()), |rig| {
        rig.repeat(|rig| {
            workload.stage(&mut rig.trial)?;
            rig.query(workload)
        })
    })?;
    median(runs, |run| run.work.count)
}

fn keys(rig: &mut Rig, count: u32, report: &mut Report) -> Result<()> {
    rig.trial.device.tell(Command::BeginTrial(Profile::Hardened))?;
    for number in 1..=count {
        report.keys.push(rig.step(format!("Paillier key {number}"), |rig| {
            rig.count(|trial| {
                trial.device.take_cost()?;
                trial.device.tell(Command::NewPaillierKey)?;
                Ok(trial.device.take_cost()?.total())
            })
        })?);
    }
    report.keys.sort_by_key(|work| work.count);
    Ok(())
}

fn sweep(rig: &mut Rig, role: Role, report: &mut Report) -> Result<()> {
    for (shape, leaves) in Shape::SWEPT.into_iter().flat_map(|s| SWEPT_LEAVES.map(|n| (s, n))) {
        let name = format!("sweep: {} of {leaves}", shape.name());
        let exchange = cold(rig, &name, role, &Workload::new(Level::Four, shape, leaves))?;
        report.sweep.push(Swept { shape, leaves, role, exchange });
    }
    Ok(())
}

/// Takes the stack as deep as it goes: cold, while idle, and warm.
fn strain(rig: &mut Rig, role: Role) -> Result<()> {
    rig.trial.role = role;
    for (level, shape, leaves) in LARGEST {
        let workload = Workload::new(level, shape, leaves);
        rig.step(
            format!("stack: {} of {leaves}, device as {}", shape.name(), role.name()),
            |rig| {
                workload.stage(&mut rig.trial)?;
                workload.query(&mut rig.trial)?;
                rig.trial.idle()?;
                workload.query(&mut rig.trial)?;
                rig.trial.idle()
            },
        )?;
    }
    Ok(())
}
