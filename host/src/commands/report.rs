//! `plqp report`: saved benchmark reports, side by side.

use std::io;
use std::path::PathBuf;

use anyhow::Result;
use plqp_input::BadInput;
use plqp_input::terminal::{self, no_effect};
use plqp_measure::bench::output::{Saved, side_by_side};
use plqp_measure::forms;
use plqp_peer::files::Output;

/// Draw saved benchmark reports side by side, without measuring
#[derive(clap::Args)]
#[command(after_help = "Examples:
  plqp bench --chip nrf52840 --only queries --json > nrf52840.json
  plqp bench --chip rp2350 --only queries --json > rp2350.json
  plqp report nrf52840.json rp2350.json --html both.html")]
pub struct Args {
    /// What `plqp bench --json` wrote
    #[arg(value_name = "FILE", required = true)]
    reports: Vec<PathBuf>,
    /// Also write a web page with charts
    #[arg(long, value_name = "FILE")]
    html: Option<PathBuf>,
    /// Also write one row for each query of each report
    #[arg(long, value_name = "FILE")]
    csv: Option<PathBuf>,
    /// Replace files that are no earlier reports of the same sort
    #[arg(long)]
    force: bool,
}

/// Runs the command.
pub fn run(args: Args) -> Result<()> {
    let reports: Vec<_> =
        args.reports.iter().map(|path| Saved::read(path)).collect::<Result<_, _>>()?;
    let outputs @ [csv, html] = [(&args.csv, forms::SIDE_BY_SIDE_CSV), (&args.html, forms::HTML)]
        .map(|(path, form)| Some(Output { path: path.as_deref()?, form, force: args.force }));
    check(&Vec::from_iter(outputs.into_iter().flatten()), &args.reports, args.force)?;
    let files = [(csv, side_by_side::csv(&reports)?), (html, side_by_side::html(&reports))];
    deliver(&side_by_side::text(&reports), &files)
}

/// Fails if one of `outputs` cannot be written, or would replace a report that is `read`.
pub(super) fn check(outputs: &[Output<'_>], read: &[PathBuf], force: bool) -> Result<(), BadInput> {
    for path in read.iter().filter_map(|path| path.canonicalize().ok()) {
        if outputs.iter().any(|output| output.path.canonicalize().is_ok_and(|other| other == path))
        {
            return Err(BadInput::new("two options name this file").in_file(&path));
        }
    }
    Output::check_all(outputs)?;
    no_effect("--force", force && outputs.is_empty(), "no file is written");
    Ok(())
}

/// Prints `shown`, and writes those of `files` that were asked for. One that fails does not cost
/// the others.
pub(super) fn deliver(shown: &str, files: &[(Option<Output<'_>>, String)]) -> Result<()> {
    let printed = terminal::print(shown.trim_end_matches('\n'));
    let written =
        files.iter().filter_map(|(file, text)| Some(file.as_ref()?.write(text.as_bytes())));
    Vec::from_iter(written).into_iter().collect::<Result<(), _>>()?;
    match printed {
        Err(error) if error.kind() != io::ErrorKind::BrokenPipe => Err(error.into()),
        _ => Ok(()),
    }
}
