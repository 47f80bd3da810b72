//! `plqp flash`.

use std::path::PathBuf;

use anyhow::Result;
use indicatif::{ProgressBar, ProgressStyle};
use plqp_catalog::Drive;
use plqp_input::BadInput;
use plqp_peer::device::images::find_image;
use plqp_peer::device::probe::{Connection, Image, RealBoard, Storage, uf2};
use probe_rs::flashing::{ProgressEvent, ProgressOperation};
use probe_rs::probe::DebugProbeSelector;

/// Write the firmware to a real board, through a debug probe or a Pico's BOOTSEL drive
#[derive(clap::Args)]
#[command(after_help = "Examples:
  plqp flash --board nrf52840-dk --lab
  plqp flash --board pico2
  plqp flash --board pico2 --uf2 plqp.uf2

A Pico 2 needs no probe: hold its BOOTSEL button while you plug it in.")]
pub struct Args {
    #[command(flatten)]
    target: TargetArgs,
    /// Also erase the device's identity, owner, keys and rules, as after losing the owner key;
    /// unlocks a locked chip
    #[arg(long)]
    erase: bool,
    /// Have the firmware lock the debug port, for a device in use; its log then cannot be read
    #[arg(long)]
    lock: bool,
    /// Write a UF2 file here, or onto the BOOTSEL drive at this folder [default: the drive that is
    /// mounted, and without one a probe]
    #[arg(long, value_name = "PATH", conflicts_with = "probe")]
    uf2: Option<PathBuf>,
    /// Replace the file that --uf2 names, even if this command did not write it
    #[arg(long, requires = "uf2")]
    force: bool,
}

/// Which board, image and probe.
#[derive(clap::Args)]
pub(super) struct TargetArgs {
    /// nrf52840-dk or pico2
    #[arg(long, value_parser = RealBoard::named)]
    board: RealBoard,
    /// The image's ELF file [default: the one that `cargo xtask build` made]
    #[arg(long, value_name = "FILE")]
    firmware: Option<PathBuf>,
    /// Take the laboratory image, which measures the primitives
    #[arg(long, conflicts_with = "firmware")]
    lab: bool,
    /// The probe to use, if there are several
    #[arg(long, value_name = "VID:PID[:SERIAL]")]
    probe: Option<DebugProbeSelector>,
}

impl TargetArgs {
    /// The ELF file, and the image in it.
    pub(super) fn read_image(&self) -> Result<(Vec<u8>, Image)> {
        let board = self.board.name;
        let path = self.firmware.clone().map_or_else(|| find_image(board, self.lab), Ok)?;
        let elf = plqp_input::image(&path)?;
        let image = Image::new(&elf, &self.board).map_err(|error| {
            BadInput::new(format!("this is no plqp image for {board}: {error}")).in_file(&path)
        })?;
        Ok((elf, image))
    }

    pub(super) fn connect(&self, storage: Storage) -> Result<Connection> {
        Connection::open(self.board, self.probe.as_ref(), storage)
    }
}

/// Flashes the board. The image is checked before the board is touched.
pub fn run(args: Args) -> Result<()> {
    let RealBoard { name, chip } = args.target.board;
    let (_, mut image) = args.target.read_image()?;
    if args.lock {
        image.lock_debug_port().map_err(|error| BadInput::new(error).within("--lock"))?;
    }
    if let Some((path, drive)) = args.uf2_destination()? {
        let file = uf2::encode(&image, args.erase.then(|| chip.storage.clone()), drive);
        if !path.is_dir() {
            uf2::output(&path, args.force).write(&file)?;
            eprintln!("Wrote {}; copy it to the board's BOOTSEL drive.", path.display());
            return Ok(());
        }
        uf2::copy_to_drive(&file, &path, drive)?;
    } else {
        let connection =
            args.target.connect(if args.erase { Storage::Erase } else { Storage::Keep })?;
        let mut progress = Progress::new(ProgressBar::no_length())?;
        let outcome = connection.flash(&image, |event| progress.update(event));
        progress.bar.finish_and_clear();
        outcome?;
    }
    let storage = if args.erase { "is blank and has no owner" } else { "keeps what it had stored" };
    eprintln!("Flashed {name}; the device {storage}. `plqp device list` shows its port.");
    if args.lock {
        eprintln!("{}", chip.lock);
    }
    Ok(())
}

impl Args {
    /// The drive or the file that is to get the image, unless a probe is to write it.
    fn uf2_destination(&self) -> Result<Option<(PathBuf, &'static Drive)>, BadInput> {
        let RealBoard { name, chip } = self.target.board;
        match (&self.uf2, &chip.drive) {
            (Some(_), None) => Err(BadInput::new(format!("{name} takes no UF2; leave --uf2 out"))),
            (Some(path), Some(drive)) if path.is_dir() && !uf2::is_drive(path, drive) => {
                let cause = format!("this folder is not the BOOTSEL drive of a {name}");
                Err(BadInput::new(cause).in_file(path))
            }
            (Some(path), Some(_))
                if !path.is_dir()
                    && !path.extension().is_some_and(|end| end.eq_ignore_ascii_case("uf2")) =>
            {
                Err(BadInput::new("this is neither a drive nor a name that ends in .uf2")
                    .in_file(path))
            }
            (Some(path), Some(drive)) => Ok(Some((path.clone(), drive))),
            (None, Some(drive)) if self.target.probe.is_none() => match &uf2::mounted(drive)[..] {
                [] => Ok(None),
                [folder] => Ok(Some((folder.clone(), drive))),
                several => Err(BadInput::new(format!(
                    "several BOOTSEL drives are mounted; choose one of {several:?} with --uf2"
                ))),
            },
            (None, _) => Ok(None),
        }
    }
}

/// One bar for each step in turn. probe-rs announces every step's size before the first begins.
struct Progress {
    bar: ProgressBar,
    totals: [Option<u64>; 4],
}

impl Progress {
    fn new(bar: ProgressBar) -> Result<Self> {
        let style = ProgressStyle::with_template("{msg:9} {bar:30} {bytes}/{total_bytes}")?;
        Ok(Self { bar: bar.with_style(style), totals: [None; 4] })
    }

    fn update(&mut self, event: ProgressEvent) {
        match event {
            ProgressEvent::AddProgressBar { operation, total } => {
                self.totals[operation as usize] = total;
            }
            ProgressEvent::Started(operation) => {
                self.bar.set_message(match operation {
                    ProgressOperation::Fill => "Reading",
                    ProgressOperation::Erase => "Erasing",
                    ProgressOperation::Program => "Writing",
                    ProgressOperation::Verify => "Verifying",
                });
                self.bar.reset();
                match self.totals[operation as usize] {
                    Some(total) => self.bar.set_length(total),
                    None => self.bar.unset_length(),
                }
            }
            ProgressEvent::Progress { size, .. } => self.bar.inc(size),
            _ => {}
        }
    }
}

#[cfg(test)]
mod tests {
    use ProgressOperation::{Erase, Program};

    use super::*;

    #[test]
    fn the_bar_follows_each_step() {
        let mut progress = Progress::new(ProgressBar::hidden()).unwrap();
        let steps = [(Erase, 8192, "Erasing"), (Program, 5000, "Writing")];
        for (operation, total, _) in steps {
            progress.update(ProgressEvent::AddProgressBar { operation, total: Some(total) });
        }
        for (operation, total, message) in steps {
            progress.update(ProgressEvent::Started(operation));
            progress.update(ProgressEvent::Progress {
                operation,
                size: 4096,
                time: <_>::default(),
            });
            let bar = &progress.bar;
            assert_eq!(
                (bar.position(), bar.length(), &*bar.message()),
                (4096, Some(total), message)
            );
        }
    }
}
