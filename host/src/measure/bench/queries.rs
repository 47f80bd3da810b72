//! The parts that run the protocol: queries, keys, the sweep, memory and the paper profile.

use anyhow::Result;
use plqp_core::{Level, Policy, Profile};
use plqp_firmware::CounterUnit;
use plqp_firmware::control::Command;

use super::plan::{Part, Plan, State};
use super::report::{Query, Report, Swept};
use super::rig::Rig;
use super::work::{Exchange, Work};
use super::workload::{Audience, Shape, Workload};
use crate::input::BadInput;
use crate::measure::trial::{Role, Trial, profile_name};

const SWEPT_LEAVES: [usize; 7] = [1, 2, 4, 8, 16, 32, 64];
/// Between them, the longest messages, the most pairings, the deepest tree and every level's code.
const LARGEST: [(Level, Shape, usize); 4] = [
    (Level::One, Shape::Repeated, Policy::MAX_LEAVES),
    (Level::Two, Shape::Nested, Policy::MAX_LEAVES),
    (Level::Three, Shape::Threshold, Policy::MAX_LEAVES),
    (Level::Four, Shape::And, 1),
];

/// Firmware that runs as a process has no image, and so no stack of its own.
fn has_memory(rig: &Rig) -> bool {
    rig.unit != CounterUnit::Nanoseconds
}

/// How many steps of the progress bar `part` takes.
pub(super) fn steps(part: Part, plan: &Plan, rig: &Rig) -> usize {
    let (roles, profiles) = (plan.roles.len(), plan.product_profiles().len());
    let makes_a_key = plan.can_run(Part::Keys) && !plan.has(Part::Keys);
    match part {
        Part::Queries => plan.levels.len() * roles * profiles,
        Part::Paper => plan.levels.len() * roles,
        Part::Keys => plan.keys as usize,
        Part::Sweep => Shape::SWEPT.len() * SWEPT_LEAVES.len() * roles,
        Part::Memory if has_memory(rig) => {
            LARGEST.len() * roles * profiles + usize::from(makes_a_key)
        }
        Part::Memory | Part::Primitives => 0,
    }
}

/// Runs the parts that belong to the product image.
pub(super) fn measure(plan: &Plan, rig: &mut Rig, report: &mut Report) -> Result<()> {
    let profiles = plan.product_profiles();
    if plan.has(Part::Queries) {
        profiles.iter().try_for_each(|&profile| levels(plan, profile, rig, report))?;
    }
    if plan.has(Part::Keys) {
        keys(rig, plan.keys, report)?;
    }
    if plan.has(Part::Sweep) {
        // Level 4 is the same in each profile.
        rig.trial.profile = profiles[0];
        plan.roles.iter().try_for_each(|&role| sweep(rig, role, report))?;
    }
    if plan.parts == [Part::Memory] && !has_memory(rig) {
        rig.note("This board has no image whose memory could be measured.");
    } else if plan.has(Part::Memory) && has_memory(rig) {
        if report.keys.is_empty() && plan.can_run(Part::Keys) {
            keys(rig, 1, report)?;
        }
        for &profile in &profiles {
            rig.trial.profile = profile;
            plan.roles.iter().try_for_each(|&role| strain(rig, role))?;
        }
        if rig.lab {
            rig.note("Flash and RAM are the laboratory image's, which is larger than the product.");
        }
        report.memory = Some(rig.trial.device.status()?.memory);
    }
    Ok(())
}

/// The algorithms as published, whose limits a user's own workload may pass.
pub(super) fn paper(plan: &Plan, rig: &mut Rig, report: &mut Report) -> Result<()> {
    rig.above_progress(crate::query::peer::paper::warn);
    match levels(plan, Profile::Paper, rig, report) {
        Err(error) if error.is::<BadInput>() && plan.parts.len() > 1 => {
            rig.note(&format!("The paper's algorithms were NOT measured: {error:#}."));
            Ok(())
        }
        other => other,
    }
}

fn levels(plan: &Plan, profile: Profile, rig: &mut Rig, report: &mut Report) -> Result<()> {
    rig.trial.profile = profile;
    // The paper keeps nothing between queries, so each is cold.
    let asks_again = plan.states.contains(&State::Warm) && profile != Profile::Paper;
    for (&level, &role) in plan.levels.iter().flat_map(|l| plan.roles.iter().map(move |r| (l, r))) {
        let workload = Workload::new(level, plan.audience.clone());
        let name = format!("{} level {}", profile_name(profile), level.number());
        let (mut colds, mut warms, mut idles) = (Vec::new(), Vec::new(), Vec::new());
        rig.step_as(role, &name, |rig| {
            rig.repeat(|rig| {
                workload.stage(&mut rig.trial)?;
                colds.push(rig.query(&workload)?);
                if asks_again {
                    rig.trial.idle()?;
                    warms.push(rig.query(&workload)?);
                }
                // The first spell of idle work also filled stores; this one makes up for one query.
                if asks_again && profile == Profile::Hardened {
                    idles.push(rig.cost(Trial::idle)?);
                }
                Ok(())
            })
        })?;
        for (state, runs, idles) in [(State::Cold, colds, vec![]), (State::Warm, warms, idles)] {
            if plan.states.contains(&state) && !runs.is_empty() {
                let (exchange, idle) = (Exchange::median(&runs)?, Work::median(idles).ok());
                report.queries.push(Query { profile, level, state, role, exchange, idle });
            }
        }
    }
    Ok(())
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
        let workload = Workload::new(Level::Four, Audience::of(shape, leaves));
        let runs = rig.step_as(role, &format!("sweep: {} of {leaves}", shape.name()), |rig| {
            rig.repeat(|rig| {
                workload.stage(&mut rig.trial)?;
                rig.query(&workload)
            })
        })?;
        report.sweep.push(Swept { shape, leaves, role, exchange: Exchange::median(&runs)? });
    }
    Ok(())
}

/// Takes the stack as deep as it goes: cold, while idle, and warm.
fn strain(rig: &mut Rig, role: Role) -> Result<()> {
    for (level, shape, leaves) in LARGEST {
        let workload = Workload::new(level, Audience::of(shape, leaves));
        rig.step_as(role, &format!("stack: {} of {leaves}", shape.name()), |rig| {
            workload.stage(&mut rig.trial)?;
            workload.query(&mut rig.trial)?;
            rig.trial.idle()?;
            workload.query(&mut rig.trial)?;
            rig.trial.idle()
        })?;
    }
    Ok(())
}
