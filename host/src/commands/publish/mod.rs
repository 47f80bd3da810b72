//! `plqp publish`: answering queries over TCP.

mod feed;
mod local;

use std::io::{self, Write};
use std::net::TcpListener;
use std::path::PathBuf;
use std::sync::{Arc, mpsc};
use std::thread;
use std::time::Duration;

use anyhow::{Context, Result, bail};
use plqp_core::{AuthorityKey, PublicKey, Publisher};
use serde_json::json;

use self::feed::Feed;
use super::device::reach::{self, Place};
use super::query::options;
use crate::files::{self, Existing, Home, Kind, Ledger};
use crate::input::rules::{Config, EXAMPLE};
use crate::input::{BadInput, printable};
use crate::link::LinkError;
use crate::query::peer::LocalPublisher;
use crate::query::{self, Route, SharedDevice, log};
use crate::random;

/// How often a device that nobody asks is looked for.
const WATCH_EVERY: Duration = Duration::from_millis(500);

/// Answer queries under your rules, or put a device on the network
#[derive(clap::Args)]
#[command(
    group = clap::ArgGroup::new("source").args(["init", "at", "gps", "track", "port", "board"]),
    after_help = "Examples:
  plqp publish --init
  plqp publish --at 41.8349,-87.627
  plqp publish --config rules.toml --gps /dev/ttyUSB0 --listen 0.0.0.0:7577
  plqp publish --port /dev/ttyACM0"
)]
pub struct Args {
    /// The rules
    #[arg(long, value_name = "FILE", default_value = "rules.toml", conflicts_with_all = ["port", "board"])]
    config: PathBuf,
    /// Write a commented example to the rules file, and stop
    #[arg(long)]
    init: bool,
    /// Let --init replace a file
    #[arg(long, requires = "init", conflicts_with_all = ["at", "gps", "track", "port", "board"])]
    force: bool,
    /// Where to listen; 0.0.0.0 or [::] lets other machines in [default: 127.0.0.1:7577]
    #[arg(long, value_name = "ADDR", value_parser = query::listen_address)]
    listen: Option<(String, u16)>,
    /// Stay at this position
    #[arg(long, value_name = "POS", allow_hyphen_values = true)]
    at: Option<String>,
    /// Follow NMEA from a serial port, a pipe, or a log as it grows
    #[arg(long, value_name = "PATH")]
    gps: Option<PathBuf>,
    /// The speed of the receiver's serial port
    #[arg(long, value_name = "RATE", default_value_t = 9600, value_parser = clap::value_parser!(u32).range(1..))]
    gps_baud: u32,
    /// Replay a GPX track or an NMEA log at its recorded pace, and stay at its end
    #[arg(long, value_name = "FILE")]
    track: Option<PathBuf>,
    /// Which of your publishers this is; each has its own key and budgets
    #[arg(long, default_value = "default", conflicts_with_all = ["port", "board"])]
    name: String,
    /// Start with full budgets, as is needed after the ledger was lost
    #[arg(long, conflicts_with_all = ["port", "board"])]
    reset_budgets: bool,
    /// Hang up on a querier that is silent for this long
    #[arg(long, value_name = "TIME", default_value = "20s", value_parser = Route::limit_s)]
    timeout: u32,
    /// Print the address and the key as one JSON object
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    device: Place,
}

/// Serves until it is stopped.
pub fn run(args: Args) -> Result<()> {
    if args.init {
        files::write_whole(&args.config, EXAMPLE.as_bytes(), Existing::replace_if(args.force))?;
        let file = printable(&args.config.to_string_lossy());
        eprintln!("Wrote {file}. Read it, and put the authority's authority.pub beside it.");
        return Ok(());
    }
    let silence = Duration::from_secs(args.timeout.into());
    if args.device.is_given() {
        return front(&args, silence);
    }
    args.device.warn_unused();
    if !args.config.exists() {
        let cause = "there is no such file; `plqp publish --init` writes an example";
        bail!(BadInput::new(cause).in_file(&args.config));
    }
    let config = Config::read(&args.config)?;
    config.warn();
    let authority =
        files::open(&config.authority, Kind::AuthorityPublic, AuthorityKey::from_bytes)?;
    let feed = match (options::at(args.at.as_deref())?, &args.gps, &args.track) {
        (Some(position), ..) => Feed::fixed(position),
        (_, Some(path), _) => Feed::receiver(path, args.gps_baud, config.rules().max_fix_age_s)?,
        (_, _, Some(path)) => Feed::track(path)?,
        _ => bail!(BadInput::new("say where you are with --at, --gps or --track")),
    };
    let (ledger, identity, spending) =
        Ledger::open(&Home::find()?, &args.name, args.reset_budgets)?;
    let publisher = Publisher::new(&identity, &authority, spending, &mut random::rng());
    let local = LocalPublisher::new(publisher, config.stored(), ledger)?;
    local::serve(local, feed, listen(&args, identity.public_key())?, silence)
}

/// Relays queries to a device until its link breaks.
fn front(args: &Args, silence: Duration) -> Result<()> {
    let (link, key, _emulator) = reach::for_queries(&args.device)?;
    let (device, listener) = (Arc::new(SharedDevice::new(link)), listen(args, key)?);
    let watched = device.clone();
    let (broken, failure) = mpsc::channel();
    thread::spawn(move || {
        query::serve(listener, silence, move |connection| match device.serve(connection) {
            Ok(true) => log("a querier had its turn at the device"),
            Ok(false) => (),
            Err(error @ LinkError::Silence(_)) => log(format_args!("the device: {error}")),
            Err(error) => drop(broken.send(error)),
        })
    });
    loop {
        let checked = failure.recv_timeout(WATCH_EVERY).map_or_else(|_| watched.check(), Err);
        checked.context("the device is gone")?;
    }
}

fn listen(args: &Args, key: PublicKey) -> Result<TcpListener> {
    let (host, port) =
        args.listen.clone().unwrap_or(("127.0.0.1".into(), crate::query::DEFAULT_PORT));
    let listener = TcpListener::bind((&*host, port)).map_err(|error| {
        BadInput::new(format!(
            "cannot listen on {host}, port {port}: {error}; try another --listen"
        ))
    })?;
    let address = listener.local_addr()?;
    if args.json {
        writeln!(io::stdout(), "{}", json!({"listen": address, "publisher": key.to_string()}))?;
    } else {
        writeln!(io::stdout(), "Publishing on {address} with the key {key}")?;
    }
    if args.listen.is_none() {
        eprintln!("Only this computer can connect; to let others in, add --listen 0.0.0.0");
    }
    Ok(listener)
}
