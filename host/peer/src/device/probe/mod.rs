//! Flashing a real board and reading its log, through a debug probe or the boot ROM's drive.

mod image;
mod select;
pub mod uf2;

use std::io::{self, Read};
use std::ops::Range;
use std::thread;
use std::time::Duration;

use anyhow::{Context, Result, anyhow};
use plqp_catalog::{BOARDS, Chip};
use probe_rs::architecture::arm::ArmError;
use probe_rs::config::Registry;
use probe_rs::flashing::{self, DownloadOptions, FlashProgress, ProgressEvent};
use probe_rs::probe::list::Lister;
use probe_rs::probe::{DebugProbeSelector, WireProtocol};
use probe_rs::rtt::{Rtt, UpChannel};
use probe_rs::{Core, MemoryInterface, Permissions, Session, Target};

pub use self::image::Image;

const LOG_POLL: Duration = Duration::from_millis(20);

/// A board that can be flashed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct RealBoard {
    /// The name that `--board` takes.
    pub name: &'static str,
    /// Its microcontroller.
    pub chip: &'static Chip,
}

impl RealBoard {
    /// Every real board.
    pub fn all() -> impl Iterator<Item = Self> {
        BOARDS.iter().filter_map(|board| Some(Self { name: board.name, chip: board.chip()? }))
    }

    /// The board that `--board name` means.
    pub fn named(name: &str) -> Result<Self> {
        Self::all().find(|board| board.name == name).with_context(|| {
            let names: Vec<_> = Self::all().map(|board| board.name).collect();
            format!("{name:?} cannot be flashed; the boards that can are {}", names.join(", "))
        })
    }

    /// probe-rs's description of the chip.
    pub fn target(&self) -> Result<Target> {
        Ok(Registry::from_builtin_families().get_target_by_name(self.chip.name)?)
    }
}

/// What becomes of the device's keys and rules.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Storage {
    /// They are left alone, and a locked chip is refused.
    Keep,
    /// They are erased, and a locked chip is unlocked by erasing all of it.
    Erase,
}

/// A board at the end of a probe.
pub struct Connection {
    board: RealBoard,
    storage: Storage,
    session: Session,
}

impl Connection {
    /// Attaches through the only probe, or the one that `selector` names.
    pub fn open(
        board: RealBoard,
        selector: Option<&DebugProbeSelector>,
        storage: Storage,
    ) -> Result<Self> {
        let mut probe = select::open(&Lister::new(), selector, &board)?;
        probe.select_protocol(WireProtocol::Swd).context("the probe does not speak SWD")?;
        let permissions = match storage {
            Storage::Keep => Permissions::new(),
            Storage::Erase => Permissions::new().allow_erase_all(),
        };
        let session = probe.attach(board.target()?, permissions);
        Ok(Self { board, storage, session: session.map_err(|error| attach_advice(error, &board))? })
    }

    /// Writes `image`, reads it back, and starts it.
    pub fn flash(mut self, image: &Image, mut report: impl FnMut(ProgressEvent)) -> Result<()> {
        let (register, word) = self.board.chip.calm_watchdog;
        let calmed = self.session.core(0)?.write_word_32(register, word);
        calmed.context("cannot reach the chip's watchdog")?;
        // Before the image, so that a failure later on cannot leave keys that the user takes for erased.
        if self.storage == Storage::Erase {
            let Range { start, end } = self.board.chip.storage;
            let mut progress = FlashProgress::new(&mut report);
            flashing::erase(&mut self.session, &mut progress, start, end, false)
                .and_then(|()| {
                    flashing::run_blank_check(&mut self.session, &mut progress, start, end, false)
                })
                .context("cannot erase the storage area")?;
        }
        let mut options = DownloadOptions::default();
        options.progress = FlashProgress::new(&mut report);
        options.verify = true;
        image
            .loader(self.session.target())?
            .commit(&mut self.session, options)
            .context("flashing failed; check the cables and run the command again")?;
        match self.session.core(0)?.reset() {
            // The firmware may shut the port before the probe has seen the reset end.
            Err(_) if image.locks_debug_port() => Ok(()),
            outcome => outcome.context("the image is written, but reset the board by hand"),
        }
    }

    /// The defmt stream of the running firmware, which must be `image`.
    pub fn log(&mut self, image: &Image) -> Result<impl Read + '_> {
        let mut core = self.session.core(0)?;
        let advice = "the board is not running this image: flash it, or name the one it runs with \
                      --firmware FILE or --lab";
        let mut rtt = Rtt::attach_at(&mut core, image.log_address()).context(advice)?;
        let channel = rtt.up_channels.drain(..).next().context(advice)?;
        Ok(Log { core, channel })
    }
}

fn attach_advice(error: probe_rs::Error, board: &RealBoard) -> anyhow::Error {
    match error {
        probe_rs::Error::MissingPermissions(_)
        | probe_rs::Error::Arm(ArmError::MissingPermissions(_)) => anyhow!(
            "the chip is locked, as a new one often is. `plqp flash --board {} --erase` unlocks it \
             by erasing all that it holds",
            board.name
        ),
        other => anyhow!(other).context(format!(
            "the probe cannot reach a chip {}; is this the right --board? Check that the board has \
             power and the probe's wires are on",
            board.chip.name
        )),
    }
}

struct Log<'a> {
    core: Core<'a>,
    channel: UpChannel,
}

impl Read for Log<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        loop {
            match self.channel.read(&mut self.core, buffer).map_err(io::Error::other)? {
                0 if !buffer.is_empty() => thread::sleep(LOG_POLL),
                length => return Ok(length),
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_locked_chip_and_a_silent_one_get_different_advice() {
        let board = RealBoard::named("nrf52840-dk").unwrap();
        let advice = |error: ArmError| attach_advice(error.into(), &board).to_string();
        assert!(advice(ArmError::MissingPermissions("erase_all".into())).contains("--erase"));
        assert!(advice(ArmError::Timeout).contains("right --board"));
    }
}
