//! Reaching the board that the command line names: in this process, in QEMU, or on a serial port.

use std::path::PathBuf;

use anyhow::{Result, bail};
use clap::builder::PossibleValuesParser;
use plqp_catalog::BOARDS;
use plqp_core::Identity;
use plqp_firmware::Port;
use plqp_input::BadInput;

use crate::device::emulator::{self, Emulator, Machine};
use crate::device::native::Native;
use crate::device::owner::OwnerChannel;
use crate::device::serial::{DEFAULT_BAUD, SerialPort};
use crate::files::{Devices, Home, owner_identity};
use crate::link::Link;
use crate::random;

/// Every name that `--board` takes.
fn names() -> impl Iterator<Item = &'static str> {
    ["native"].into_iter().chain(BOARDS.iter().map(|board| board.name))
}

/// The options that choose a board.
#[derive(Clone, Debug, clap::Args)]
#[command(next_help_heading = "Board")]
pub struct BoardArgs {
    /// The board [default: native, the firmware in this process; with --firmware, mps2-an386]
    #[arg(long, value_name = "B", value_parser = PossibleValuesParser::new(names()))]
    pub board: Option<String>,
    /// The serial port of a flashed board; `plqp device list` shows them
    #[arg(long, value_name = "PATH", conflicts_with = "firmware")]
    pub port: Option<String>,
    /// The speed of the UART, in bits a second
    #[arg(long, value_name = "RATE", default_value_t = DEFAULT_BAUD, value_parser = clap::value_parser!(u32).range(1..))]
    pub baud: u32,
    /// The image for an emulated board [default: the one that `cargo xtask build` made]
    #[arg(long, value_name = "FILE")]
    pub firmware: Option<PathBuf>,
    /// Print an emulated board's log
    #[arg(long)]
    pub logs: bool,
}

impl BoardArgs {
    /// The options that `--board name` alone gives.
    pub fn named(name: &str) -> Self {
        Self {
            board: Some(name.into()),
            port: None,
            baud: DEFAULT_BAUD,
            firmware: None,
            logs: false,
        }
    }

    /// The machine, if these options call for QEMU.
    pub fn machine(&self) -> Option<Machine> {
        match (&self.board, &self.port) {
            (_, Some(_)) => None,
            (Some(name), None) => Machine::from_name(name),
            (None, None) => self.firmware.as_ref().map(|_| Machine::Mps2An386),
        }
    }

    /// How QEMU would run `machine`: with the laboratory image if `lab`, unless one is named.
    pub fn emulator_options(&self, machine: Machine, lab: bool) -> Result<emulator::Options> {
        let image = match &self.firmware {
            Some(file) if !file.is_file() => {
                bail!(BadInput::new("there is no such file").in_file(file).within("--firmware"))
            }
            Some(file) => file.clone(),
            None => emulator::find_image(machine.name(), lab)?,
        };
        Ok(emulator::Options { image, show_logs: self.logs, ..Default::default() })
    }

    /// Opens the owner's channel. A board on a port may have been provisioned from this computer; any
    /// other must be blank, and then obeys anyone.
    pub fn connect_for_trial(&self, link: Link) -> Result<OwnerChannel> {
        let home = self.port.as_ref().and_then(|_| Home::find().ok());
        match home.filter(|home| home.join("owner.key").exists()) {
            Some(home) => OwnerChannel::connect_if(link, &owner_identity(&home)?, |key| {
                Ok(Devices(&home).knows(key)?)
            }),
            None => OwnerChannel::connect(link, &Identity::generate(&mut random::rng())),
        }
    }

    /// A link to the board, and the emulator behind it, which stops when it is dropped.
    pub fn open(&self, lab: bool) -> Result<(Link, Option<Emulator>)> {
        if let Some(port) = &self.port {
            return Ok((Link::new(SerialPort::open(port, self.baud)?), None));
        }
        if let Some(machine) = self.machine() {
            let mut emulator = Emulator::start(machine, &self.emulator_options(machine, lab)?)?;
            return Ok((Link::new(emulator.take_port(Port::Main)?), Some(emulator)));
        }
        match self.board.as_deref() {
            Some("native") if self.firmware.is_some() => {
                bail!(BadInput::new("the native board takes no --firmware; name an emulated one"))
            }
            None | Some("native") => Ok((Link::new(Native::blank()), None)),
            Some("linux") => bail!(BadInput::new(
                "linux is another computer: start plqp-linux there, then give the serial port that leads to it with --port"
            )),
            Some(name) => bail!(BadInput::new(format!(
                "{name} is a real board: run `plqp flash --board {name}`, then give its serial port with --port"
            ))),
        }
    }
}
