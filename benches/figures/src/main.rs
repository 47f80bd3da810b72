//! Runs `plqp bench`, and writes its figures into the marked blocks of the manual or checks that
//! those still hold. `cargo xtask figures` builds what this needs and runs it.

mod blocks;
mod drift;
mod page;
mod read;
mod reports;

use std::fs;
use std::path::PathBuf;

use anyhow::{Context, Result, bail, ensure};
use clap::Parser;

use crate::blocks::{BLOCKS, Kind};
use crate::reports::{Reports, Task};

const PAGES: [&str; 2] = ["README.md", "docs/internals/performance.md"];
const CHART: &str = "docs/internals/levels.svg";

/// Writes or checks the manual's figures. Run it at the top of the checkout
#[derive(Parser)]
struct Args {
    task: Task,
    /// The `plqp` command that measures
    plqp: PathBuf,
    /// Cargo's target folder
    target: PathBuf,
}

fn main() -> Result<()> {
    let Args { task, plqp, target } = Args::parse();
    let reports = Reports::measure(task, &plqp, &target)?;
    let read = |path| fs::read_to_string(path).with_context(|| format!("cannot read {path}"));

    let (mut faults, mut pages, mut unplaced) = (Vec::new(), Vec::new(), BLOCKS.to_vec());
    for path in PAGES {
        let page = page::rewritten(&read(path)?, |name, old| {
            let at = unplaced.iter().position(|block| block.name == name);
            let block = unplaced.remove(at.context("there is no such block, or it stands twice")?);
            match (task, block.kind) {
                (Task::Check, Kind::Unchecked) | (Task::Check | Task::WriteCounts, Kind::Timed) => {
                    return Ok(old.to_owned());
                }
                _ => (),
            }
            let new = (block.text)(&reports)?;
            faults.extend(drift::find(old, &new).iter().map(|f| format!("{path}, {name}: {f}")));
            Ok(new)
        });
        pages.push((path, page.context(path)?));
    }
    if let Some(block) = unplaced.first() {
        bail!("no page has the block `{}`", block.name);
    }

    if task == Task::Check {
        let [old, new] = [&read(CHART)?, &reports.chart].map(|chart| drift::chart_values(chart));
        faults.extend(drift::find(&old, &new).iter().map(|fault| format!("{CHART}: {fault}")));
        ensure!(
            faults.is_empty(),
            "figures are more than {}% off; `cargo xtask figures --counts` writes them anew\n{}",
            drift::TOLERANCE * 100.0,
            faults.join("\n")
        );
        println!("The figures hold.");
        return Ok(());
    }
    pages.push((CHART, reports.chart));
    for (path, text) in pages {
        fs::write(path, text).with_context(|| format!("cannot write {path}"))?;
        println!("Wrote {path}.");
    }
    Ok(())
}
