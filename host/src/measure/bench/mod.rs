//! Measuring a board: what to run, running it, and the report in each of its forms.

// What is measured, and against what.
mod reference;
pub mod workload;

// Measuring.
mod model;
mod primitives;
mod profile;
mod queries;
mod rig;

// The results.
pub mod output;
pub mod report;

use anyhow::{Result, bail};
use indicatif::{ProgressBar, ProgressStyle};
use plqp_core::Level;
use plqp_firmware::CounterUnit;

pub use self::profile::profile;
use self::report::Report;
use self::rig::Rig;
use crate::device::board::BoardArgs;
use crate::input::BadInput;
use crate::measure::trial::Role;

const LABORATORY: &str =
    "they need the laboratory image, BOARD-lab.elf, which `cargo xtask build` makes";

/// A part of the benchmark that can run alone.
#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
pub enum Part {
    /// Each level, cold and warm, and the idle work between queries.
    Queries,
    /// Making Paillier keys.
    Keys,
    /// The peak stack, under the largest policies.
    Memory,
    /// Level 4 under policies of 1 to 64 leaves.
    Sweep,
    /// The arithmetic, beside the stock crates.
    Primitives,
    /// Each level with the algorithms as published.
    Paper,
}

impl Part {
    fn needs_laboratory(self) -> bool {
        matches!(self, Self::Primitives | Self::Paper)
    }
}

/// What to measure.
#[derive(Clone, Debug)]
pub struct Plan {
    /// The parts to run.
    pub parts: Vec<Part>,
    /// The levels of [`Part::Queries`] and [`Part::Paper`].
    pub levels: Vec<Level>,
    /// The roles that the device plays.
    pub roles: Vec<Role>,
    /// How many Paillier keys to make.
    pub keys: u32,
    /// How many runs to take the median of, or `None` for what suits the board's counter.
    pub runs: Option<u32>,
    /// The clock at which modelled cycles become time, or `None` to do without the model.
    pub clock_hz: Option<f64>,
}

impl Plan {
    fn has(&self, part: Part) -> bool {
        self.parts.contains(&part)
    }
}

/// Measures the board that `board` names.
pub fn run(board: &BoardArgs, plan: &Plan) -> Result<Report> {
    let style = ProgressStyle::with_template("{elapsed:>4} [{bar:24}] {pos}/{len} {wide_msg}")?;
    let progress = ProgressBar::new(0).with_style(style.progress_chars("=> "));
    let report = measure(board, plan, &progress);
    progress.finish_and_clear();
    report
}

fn measure(board: &BoardArgs, plan: &Plan, progress: &ProgressBar) -> Result<Report> {
    let only_laboratory = plan.parts.iter().all(|part| part.needs_laboratory());
    let mut rig = Rig::open(board, only_laboratory, plan, progress)?;
    if only_laboratory && !rig.lab {
        bail!(BadInput::new(format!("this image cannot run these parts: {LABORATORY}")));
    }
    let mut report = Report::new(&rig.board, rig.unit, board.baud);
    report.runs = rig.runs;
    report.clock_hz = plan.clock_hz.filter(|_| rig.is_modelled());
    if rig.unit == CounterUnit::Nanoseconds && cfg!(debug_assertions) {
        rig.note("This plqp is a development build, so its times are too long: use --release.");
    }
    progress.set_length(plan.parts.iter().map(|&part| queries::steps(part, plan, &rig)).sum());

    // After a failure, the trial lapses on the device by itself.
    queries::measure(plan, &mut rig, &mut report)?;
    if plan.parts.iter().any(|part| part.needs_laboratory()) {
        rig = rig.into_laboratory(board, plan)?;
        for (part, name) in [(Part::Primitives, "primitives"), (Part::Paper, "paper's algorithms")]
        {
            match part {
                _ if !plan.has(part) => (),
                _ if !rig.lab => rig.note(&format!("The {name} were NOT measured: {LABORATORY}.")),
                Part::Primitives => primitives::measure(&mut rig, &mut report)?,
                _ => queries::paper(plan, &mut rig, &mut report)?,
            }
        }
    }
    report.notes = rig.end()?;
    Ok(report)
}
