//! Reaching a device as its owner, and making sure that it is the one that was claimed.

use std::path::{self, Path, PathBuf};

use anyhow::{Context, Result, bail};
use clap::builder::PossibleValuesParser;
use plqp_core::PublicKey;
use plqp_firmware::Port;
use plqp_firmware::control::{Command, Failure};
use plqp_input::clock;
use plqp_input::terminal::no_effect;
use plqp_input::{BadInput, printable};
use plqp_peer::device::board::BoardArgs;
use plqp_peer::device::emulator::{Emulator, Machine};
use plqp_peer::device::owner::OwnerChannel;
use plqp_peer::device::serial::{DEFAULT_BAUD, SerialPort};
use plqp_peer::files::{Devices, Home, owner_identity};
use plqp_peer::link::Link;
use plqp_peer::query::{self, Listing, SharedDevice};

const NOT_PUBLISHING: &str =
    "the device does not publish; `plqp device provision --config` loads rules";

/// The options that name a device with lasting state.
#[derive(clap::Args)]
#[command(next_help_heading = "Device")]
pub(crate) struct Place {
    /// The device's serial port; `plqp device list` shows them
    #[arg(long, value_name = "PATH", conflicts_with = "board")]
    port: Option<String>,
    /// The speed of its UART, in bits a second [default: 115200]
    #[arg(long, value_name = "RATE", value_parser = clap::value_parser!(u32).range(1..))]
    baud: Option<u32>,
    /// An emulated board, in place of a port
    #[arg(long, value_name = "B", requires = "flash", value_parser = PossibleValuesParser::new(Machine::ALL.map(Machine::name)))]
    board: Option<String>,
    /// The file that holds the emulated board's flash
    #[arg(long, value_name = "FILE", requires = "board")]
    flash: Option<PathBuf>,
    /// Its image [default: the one that `cargo xtask build` made]
    #[arg(long, value_name = "FILE", requires = "board")]
    firmware: Option<PathBuf>,
    /// Print its log
    #[arg(long, requires = "board")]
    logs: bool,
    /// The key of a device of yours that is not pinned on this computer
    #[arg(long, value_name = "KEY", value_parser = query::public_key)]
    device_key: Option<PublicKey>,
}

impl Place {
    pub(crate) fn is_given(&self) -> bool {
        self.port.is_some() || self.board.is_some()
    }

    /// Whether a port is named, and is not there.
    pub(crate) fn is_unplugged(&self) -> bool {
        self.port.as_ref().is_some_and(|port| !Path::new(port).exists())
    }

    /// Warns of the options that describe a device, for a command that was given none.
    pub(crate) fn warn_unused(&self) {
        no_effect("--baud", self.baud.is_some(), "no device is named");
        no_effect("--device-key", self.device_key.is_some(), "no device is named");
    }

    fn trusts(&self, home: &Home, key: PublicKey) -> Result<bool> {
        Ok(self.device_key == Some(key) || Devices(home).knows(key)?)
    }

    fn expect(&self, key: PublicKey) -> Result<()> {
        match self.device_key.filter(|expected| *expected != key) {
            Some(expected) => bail!("the device has the key {key}, not the expected {expected}"),
            None => Ok(()),
        }
    }

    /// The link, the emulator behind it, and the name of the place. Only `create` makes a flash file.
    fn open(&self, create: bool) -> Result<(Link, Option<Emulator>, String)> {
        if let Some(port) = &self.port {
            let serial = SerialPort::open(port, self.baud.unwrap_or(DEFAULT_BAUD))?;
            return Ok((Link::new(serial), None, port.clone()));
        }
        let machine = self.board.as_deref().and_then(Machine::from_name);
        let (Some(machine), Some(flash)) = (machine, &self.flash) else {
            bail!(BadInput::new("name the device with --port, or with --board and --flash"));
        };
        no_effect("--baud", self.baud.is_some(), "an emulated board has no rate");
        if !create && !flash.exists() {
            let cause = "there is no such file; `plqp device provision` makes it";
            bail!(BadInput::new(cause).in_file(flash));
        }
        let (firmware, logs) = (self.firmware.clone(), self.logs);
        let board = BoardArgs { firmware, logs, ..BoardArgs::named(machine.name()) };
        let mut options = board.emulator_options(machine, false)?;
        options.flash_file = Some(flash.clone());
        let mut emulator = Emulator::start(machine, &options)?;
        let link = Link::new(emulator.take_port(Port::Main)?);
        Ok((link, Some(emulator), path::absolute(flash)?.to_string_lossy().into()))
    }
}

/// A device that is blank, or ours and pinned.
pub(super) struct Reached {
    pub(super) device: OwnerChannel,
    pub(super) home: Home,
    pub(super) claimed: bool,
    place: String,
    _emulator: Option<Emulator>,
}

impl Reached {
    /// Anything on the link could say that it is ours, so its key must be pinned or given. Each
    /// reply may take `timeout_s`, beyond the time that its bytes take.
    pub(super) fn new(at: &Place, create: bool, timeout_s: Option<u32>) -> Result<Self> {
        let home = Home::find()?;
        let (mut link, emulator, place) = at.open(create)?;
        if let Some(timeout_s) = timeout_s {
            link.patience.give_up_ms = u64::from(timeout_s) * 1000;
        }
        let owner = owner_identity(&home)?;
        let mut device = OwnerChannel::connect_if(link, &owner, |key| at.trusts(&home, key))?;
        let (key, claimed) = match device.status().map(|status| status.claimed) {
            Ok(claimed) => (device.key, claimed),
            // It may be ours and not pinned, since we then came as a stranger.
            Err(denied) if denied.downcast_ref() == Some(&Failure::Denied) => {
                let key = device.knock(&owner)?;
                if key != device.knock(&owner)? || at.trusts(&home, key)? {
                    return Err(denied);
                }
                (key, true)
            }
            Err(error) => return Err(error),
        };
        at.expect(key)?;
        if claimed {
            if !at.trusts(&home, key)? {
                bail!(
                    "this device was not claimed from this computer, so it may be an impostor; its \
                     key is {key}. If that is your device's, give it once with --device-key"
                );
            }
            Devices(&home).pin(key, &place)?;
        }
        Ok(Self { device, home, claimed, place, _emulator: emulator })
    }

    /// A device that has been claimed.
    pub(super) fn owned(at: &Place) -> Result<Self> {
        let mut reached = Self::new(at, false, None)?;
        if !reached.claimed {
            bail!(BadInput::new("the device is blank; run `plqp device provision` first"));
        }
        reached.leave_trial()?;
        Ok(reached)
    }

    /// An interrupted benchmark leaves a trial running, in which nothing would be stored.
    pub(super) fn leave_trial(&mut self) -> Result<()> {
        self.device.tell(Command::EndTrial)
    }

    /// Pins a blank device before it is claimed, so that no crash leaves it ours and unknown. An
    /// impostor could say that it is blank too, so a pinned device's place is taken only if `new`.
    pub(super) fn adopt(&mut self, new: bool) -> Result<()> {
        let (devices, key) = (Devices(&self.home), self.device.key);
        if let Some(old) = devices.last_at(&self.place)?.filter(|old| *old != key && !new) {
            bail!(
                "the device at {} was {old}, and this one is blank, with another key. If you have \
                 erased it or plugged in another, add --new",
                printable(&self.place)
            );
        }
        devices.expect(key)?;
        self.device.introduce(&owner_identity(&self.home)?)
    }

    /// Makes what is staged take effect, which claims a blank device.
    pub(super) fn commit(&mut self) -> Result<()> {
        self.device.tell(Command::Commit)?;
        Ok(Devices(&self.home).pin(self.device.key, &self.place)?)
    }

    pub(super) fn set_clock(&mut self) -> Result<()> {
        self.device.tell(Command::SetTime(clock::unix_s()))
    }
}

/// A device to relay queries to, and the key that it publishes under. A device of ours is told the time.
pub(crate) fn for_queries(at: &Place) -> Result<(SharedDevice, PublicKey, Option<Emulator>)> {
    let home = Home::find()?;
    let (link, emulator, _) = at.open(false)?;
    let owner = owner_identity(&home)?;
    let mut device = OwnerChannel::connect_if(link, &owner, |key| at.trusts(&home, key))?;
    let is_ours = at.trusts(&home, device.key)?;
    let key = if is_ours {
        device.tell(Command::EndTrial)?;
        device.tell(Command::SetTime(clock::unix_s()))?;
        let rules = device.status()?.rules;
        (rules > 0).then_some(device.key).context(NOT_PUBLISHING)?
    } else {
        eprintln!("note: the device was not provisioned from here, so its clock is left as it is");
        Listing::key_of_device(&mut device.link).context(NOT_PUBLISHING)?
    };
    at.expect(key)?;
    Ok((SharedDevice::new(device, is_ours.then_some(owner)), key, emulator))
}
