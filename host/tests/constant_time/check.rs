//! Comparing the runs of a suite, and finding where they part.

use std::collections::{BTreeMap, BTreeSet};

use anyhow::{Context, Result, ensure};
use plqp_catalog::Board;
use plqp_peer::device::owner::OwnerChannel;

use crate::declassified::Declassified;
use crate::image::Image;
use crate::trace::{Event, Recorder, Stretch, record};

/// Each run has fresh entropy, so a second pair may part some windows away from the first.
const NEARBY_WINDOWS: usize = 2;
const SEARCHES: usize = 3;
/// One leak tends to show in many stretches, and a window's listing takes megabytes.
const STRETCHES_SEARCHED: usize = 12;

/// Drives a device through the case with the given index.
pub(crate) type Script = dyn Fn(OwnerChannel, &mut Recorder, usize) -> Result<()>;

/// Runs that have the same public inputs and different secrets.
pub(crate) struct Suite {
    pub(crate) name: String,
    pub(crate) lab: bool,
    pub(crate) cases: Vec<&'static str>,
    pub(crate) script: Box<Script>,
}

/// One board's check.
pub(crate) struct Checker {
    board: &'static Board,
    table: &'static [Declassified],
    /// The functions in `table` that were entered.
    used: BTreeSet<String>,
    /// Those that have been reported.
    divisions: BTreeSet<u64>,
    faults: Vec<String>,
}

impl Checker {
    pub(crate) fn new(board: &'static Board, table: &'static [Declassified]) -> Self {
        Self { board, table, used: BTreeSet::new(), divisions: BTreeSet::new(), faults: Vec::new() }
    }

    /// Compares each case with the first. An error means that no comparison could be made.
    pub(crate) fn check(&mut self, suite: &Suite) -> Result<()> {
        ensure!(suite.cases.len() > 1, "{} has nothing to compare", suite.name);
        let image = &Image::open(self.board, suite.lab)?;
        let runs = (0..suite.cases.len()).map(|case| self.run(suite, image, case, &[]));
        let runs = runs.collect::<Result<Vec<_>>>()?;
        runs.iter().flatten().for_each(|stretch| self.account(image, stretch));

        let mut searched = BTreeSet::new();
        for (case, run) in runs.iter().enumerate().skip(1) {
            let mut partings = partings(&runs[0], run)?;
            partings.retain(|stretch, _| searched.insert(*stretch));
            for (stretch, place) in self.search(suite, image, case, partings)? {
                let (step, first, other) = (&run[stretch].name, suite.cases[0], suite.cases[case]);
                self.fault(format!("{}, {step}: {first:?} and {other:?} part {place}", suite.name));
            }
        }
        println!(
            "{}: {}: {} runs of {} stretches and {:.1} million instructions: {}",
            self.board.name,
            suite.name,
            runs.len(),
            runs[0].len(),
            runs[0].iter().map(|stretch| stretch.instructions).sum::<u64>() as f64 / 1e6,
            if searched.is_empty() { "the same" } else { "DIFFERENT" },
        );
        Ok(())
    }

    /// Lists the declassifications, and returns every fault.
    pub(crate) fn finish(mut self) -> Vec<String> {
        for Declassified { function, reason } in self.table {
            if self.used.contains(*function) {
                println!("{}: declassified: {function}: {reason}", self.board.name);
            } else {
                self.fault(format!("{function} is declassified, but that was never needed"));
            }
        }
        self.faults
    }

    fn fault(&mut self, fault: String) {
        println!("{}: found: {fault}", self.board.name);
        self.faults.push(fault);
    }

    fn run(
        &self,
        suite: &Suite,
        image: &Image,
        case: usize,
        details: &[(usize, usize)],
    ) -> Result<Vec<Stretch>> {
        let untraced = self.table.iter().map(|entry| entry.function);
        let script = |device, recorder: &mut _| (suite.script)(device, recorder, case);
        record(image, untraced, details, script)
            .with_context(|| format!("{}: {}: {}", self.board.name, suite.name, suite.cases[case]))
    }

    /// Notes a stretch's declassifications, and its divisions, whose time depends on their operands.
    fn account(&mut self, image: &Image, stretch: &Stretch) {
        self.used.extend(stretch.exemptions.iter().map(|&start| image.name_at(start).to_owned()));
        for &pc in &stretch.divisions {
            if self.divisions.insert(pc) {
                self.fault(format!(
                    "{}: a division in {} ({pc:#x})",
                    stretch.name,
                    image.name_at(pc)
                ));
            }
        }
    }

    /// Says where each stretch parts, by running both cases again with those windows listed.
    fn search(
        &self,
        suite: &Suite,
        image: &Image,
        case: usize,
        mut windows: BTreeMap<usize, usize>,
    ) -> Result<BTreeMap<usize, String>> {
        let unplaced = |(&stretch, window)| (stretch, format!("in window {window} of its events"));
        let mut places: BTreeMap<_, _> = windows.iter().map(unplaced).collect();
        windows = windows.into_iter().take(STRETCHES_SEARCHED).collect();
        for _ in 0..SEARCHES {
            if windows.is_empty() {
                break;
            }
            let nearby = |at: usize| at.saturating_sub(NEARBY_WINDOWS)..=at + NEARBY_WINDOWS;
            let details = windows.iter().flat_map(|(&s, &at)| nearby(at).map(move |w| (s, w)));
            let details = &details.collect::<Vec<_>>();
            let (a, b) =
                (self.run(suite, image, 0, details)?, self.run(suite, image, case, details)?);
            let now = partings(&a, &b)?;
            windows.retain(|stretch, window| {
                let Some(&parted) = now.get(stretch) else { return true };
                let listed = nearby(*window).contains(&parted);
                *window = parted;
                let mut pairs = a[*stretch].events.iter().zip(&b[*stretch].events);
                let Some((a, b)) = pairs.find(|(a, b)| listed && a != b) else { return true };
                places.insert(*stretch, describe(image, a, b));
                false
            });
        }
        Ok(places)
    }
}

/// The first window that differs, for each stretch that has one.
fn partings(a: &[Stretch], b: &[Stretch]) -> Result<BTreeMap<usize, usize>> {
    let unlike = a.iter().zip(b).find(|(a, b)| a.name != b.name).map(|(a, _)| &a.name);
    ensure!(a.len() == b.len() && unlike.is_none(), "the runs have other stretches: {unlike:?}");
    let differing =
        a.iter().zip(b).enumerate().filter(|(_, (a, b))| {
            a.checkpoints != b.checkpoints || a.instructions != b.instructions
        });
    let shared = |a: &[u64], b| a.iter().zip(b).take_while(|(a, b)| a == b).count();
    Ok(differing.map(|(at, (a, b))| (at, shared(&a.checkpoints, &b.checkpoints))).collect())
}

/// A branch that is not taken is no event, so of two instructions either may be the cause.
fn describe(image: &Image, a: &Event, b: &Event) -> String {
    let place = |event: &Event| format!("{} ({:#x})", image.name_at(event.pc), event.pc);
    if a.pc != b.pc {
        format!("at a branch in {} or {}", place(a), place(b))
    } else if a.is_jump || b.is_jump {
        format!("at a branch in {}", place(a))
    } else {
        format!("at a data address in {}: {:#x} or {:#x}", place(a), a.address, b.address)
    }
}
