//! `plqp bench`: what queries cost on a board.

use std::fs;
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use anyhow::{Result, bail};
use clap::ValueEnum;
use plqp_core::Level;

use crate::device::board::BoardArgs;
use crate::input::{BadInput, printable};
use crate::measure::bench::report::State;
use crate::measure::bench::{self, Part, Plan, output};
use crate::measure::trial::Role;

/// Measure every level on a board: work, time, bytes and memory
#[derive(clap::Args)]
#[command(after_help = "Examples:
  plqp bench --board mps2-an386 --html report.html
  plqp bench --board mps2-an386 --only queries --level 3 --clock 150 --baud 1000000
  plqp bench --port /dev/ttyACM0 --csv board.csv")]
pub struct Args {
    /// Run these parts only
    #[arg(long, value_name = "PART,...", value_delimiter = ',')]
    only: Vec<Part>,
    /// Measure queries at these levels only
    #[arg(long, value_name = "N,...", value_delimiter = ',', value_parser = clap::value_parser!(u8).range(1..=4))]
    level: Vec<u8>,
    /// Measure the device in this role only
    #[arg(long, value_name = "ROLE")]
    device_role: Option<Role>,
    /// Take the median of this many runs [default: 5 on the native board, otherwise 1]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(1..=1000))]
    runs: Option<u32>,
    /// How many Paillier keys to make
    #[arg(long, value_name = "N", default_value_t = 5, value_parser = clap::value_parser!(u32).range(1..=1000))]
    keys: u32,
    /// The clock of the modelled Cortex-M4, in MHz; the link runs at --baud
    #[arg(long, value_name = "MHZ", default_value = "64", value_parser = clock_hz)]
    clock: f64,
    /// Do not model cycles, which makes QEMU quicker
    #[arg(long, conflicts_with = "clock")]
    no_model: bool,

    /// Print one JSON value in place of the tables
    #[arg(long, help_heading = "Output")]
    json: bool,
    /// Also write one row for each measurement
    #[arg(long, value_name = "FILE", help_heading = "Output")]
    csv: Option<PathBuf>,
    /// Also write a web page with charts
    #[arg(long, value_name = "FILE", help_heading = "Output")]
    html: Option<PathBuf>,
    /// Also write the chart of the four levels, as SVG
    #[arg(long, value_name = "FILE", help_heading = "Output")]
    chart: Option<PathBuf>,

    /// Measure nothing, but write where one query's cycles go, for `plqp-hotspots`
    #[arg(long, value_name = "FILE", help_heading = "Tuning", requires_all = ["level", "device_role"],
          conflicts_with_all = ["only", "no_model", "json", "csv", "html", "chart"])]
    profile_to: Option<PathBuf>,
    /// The query to profile [default: cold]
    #[arg(long, help_heading = "Tuning", requires = "profile_to")]
    state: Option<State>,
    #[command(flatten)]
    board: BoardArgs,
}

fn clock_hz(text: &str) -> Result<f64, &'static str> {
    let megahertz = text.to_lowercase().trim_end_matches("mhz").trim().parse().ok();
    let megahertz = megahertz.filter(|megahertz| (0.001..=10_000.0).contains(megahertz));
    megahertz.map(|megahertz: f64| megahertz * 1e6).ok_or("give 0.001 to 10000 MHz, such as 64")
}

impl Args {
    fn plan(&self) -> Plan {
        let parts = Part::value_variants().iter().copied();
        let is_chosen =
            |level: &Level| self.level.is_empty() || self.level.contains(&level.number());
        Plan {
            parts: parts.filter(|part| self.only.is_empty() || self.only.contains(part)).collect(),
            levels: Level::ALL.into_iter().filter(is_chosen).collect(),
            roles: self.device_role.map_or(Role::ALL.to_vec(), |role| vec![role]),
            keys: self.keys,
            runs: self.runs,
            clock_hz: (!self.no_model).then_some(self.clock),
        }
    }
}

/// Runs the command.
pub fn run(args: Args) -> Result<()> {
    let plan = args.plan();
    let files = [&args.csv, &args.html, &args.chart, &args.profile_to];
    files.into_iter().flatten().try_for_each(|path| check_writable(path))?;
    if let Some(path) = &args.profile_to {
        let ([level], [role]) = (&plan.levels[..], &plan.roles[..]) else {
            bail!(BadInput::new("--profile-to takes one --level"))
        };
        let state = args.state.unwrap_or(State::Cold);
        return Ok(write(path, &bench::profile(&args.board, *level, *role, state)?)?);
    }
    if args.chart.is_some() && !plan.parts.contains(&Part::Queries) {
        bail!(BadInput::new("--chart draws the queries, which --only leaves out"));
    }

    let report = bench::run(&args.board, &plan)?;
    // One output that fails must not cost the others.
    let shown = match args.json {
        true => format!("{}\n", crate::show::json_text(&output::json(&report))),
        false => output::text(&report),
    };
    let printed = io::stdout().write_all(shown.as_bytes());
    let written = [
        (&args.csv, output::csv(&report)?),
        (&args.html, output::html(&report)),
        (&args.chart, output::chart(&report)),
    ]
    .map(|(path, contents)| path.as_ref().map_or(Ok(()), |path| write(path, &contents)));
    for note in &report.notes {
        eprintln!("warning: {}", printable(note));
    }
    written.into_iter().collect::<Result<(), _>>()?;
    match printed {
        Err(error) if error.kind() != io::ErrorKind::BrokenPipe => Err(error.into()),
        _ => Ok(()),
    }
}

fn cannot_write(path: &Path, error: io::Error) -> BadInput {
    BadInput::new(format!("cannot write it: {error}")).in_file(path)
}

/// Finds a wrong path before minutes of measuring, and leaves an old report as it is.
fn check_writable(path: &Path) -> Result<(), BadInput> {
    let opened = match fs::File::create_new(path) {
        Ok(_) => fs::remove_file(path),
        Err(error) if error.kind() != io::ErrorKind::AlreadyExists => Err(error),
        // Opening a named pipe would end its reader's input.
        Err(_) if !path.is_file() && !path.is_dir() => Ok(()),
        Err(_) => fs::File::options().append(true).open(path).map(drop),
    };
    opened.map_err(|error| cannot_write(path, error))
}

fn write(path: &Path, contents: &str) -> Result<(), BadInput> {
    fs::write(path, contents).map_err(|error| cannot_write(path, error))
}
