//! The command line.

use clap::{ArgGroup, Parser};

/// Runs a plqp device on this computer. It prints its port when it is ready, and runs until it is
/// stopped.
#[derive(Parser)]
#[command(group(ArgGroup::new("main").required(true).args(["port", "pty"])))]
#[command(group(ArgGroup::new("serial").multiple(true).args(["port", "aux"])))]
pub(crate) struct Options {
    /// Where the device keeps its keys, rules and budgets; made if it is missing
    #[arg(long, value_name = "FILE")]
    pub(crate) state: String,
    /// The serial port that leads to `plqp`, such as /dev/ttyGS0 or /dev/serial0
    #[arg(long, value_name = "PATH")]
    pub(crate) port: Option<String>,
    /// Make a pseudo-terminal instead, for a `plqp` on this computer
    #[arg(long)]
    pty: bool,
    /// A second serial port, which leads to another device
    #[arg(long, value_name = "PATH")]
    pub(crate) aux: Option<String>,
    /// The serial port of a GPS receiver, at 9,600 baud
    #[arg(long, value_name = "PATH")]
    pub(crate) gps: Option<String>,
    /// The speed of --port and --aux
    #[arg(long, value_name = "RATE", default_value_t = 115_200, requires = "serial")]
    #[arg(value_parser = clap::value_parser!(u32).range(1..))]
    pub(crate) baud: u32,
}
