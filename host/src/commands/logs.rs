//! `plqp device logs`.

use anyhow::{Context, Result};
use plqp_input::terminal;
use plqp_peer::device::log::LogDecoder;
use plqp_peer::device::probe::Storage;

use super::flash::TargetArgs;

/// Follow a real board's log, through a debug probe
#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    target: TargetArgs,
}

/// Prints the log until interrupted. The board keeps running.
pub fn run(args: Args) -> Result<()> {
    let (elf, image) = args.target.read_image()?;
    let decoder = LogDecoder::new(&elf).context("cannot use the image")?;
    let mut connection = args.target.connect(Storage::Keep)?;
    let stream = connection.log(&image)?;
    eprintln!("Following the log; Ctrl-C stops.");
    let print = |line| {
        // The reader has gone, as `head` does.
        if terminal::print(line).is_err() {
            std::process::exit(0);
        }
    };
    decoder.decode(stream, print).context("the probe lost the board")
}
