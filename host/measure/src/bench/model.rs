//! Modelled Cortex-M4 cycles, from the QEMU plugin in `benches/plugin`.

use std::fs::File;
use std::io;
use std::path::Path;

use anyhow::{Context, Result, ensure};
use object::{Object, ObjectSymbol};
use plqp_peer::device::emulator::{self, option_value};
use tempfile::NamedTempFile;

use super::chip::Chip;

/// `plqp_core::measure::mark` as both of Rust's manglings spell it, and its name in the first
/// release's images.
const MARKS: [&str; 2] = ["9plqp_core7measure4mark", "9plqp_core5probe4mark"];
/// The board reads its counter a little outside each pair of marks, and counts in steps.
const SLACK_INSTRUCTIONS_A_PAIR: u64 = 1000;

/// The start of QEMU's `-plugin` option: the plugin that `cargo xtask build` made, and what it must
/// know to run `image` as `chip` would.
pub(super) fn plugin(image: &Path, chip: Option<Chip>) -> Result<String> {
    let file = emulator::find_built("libplqp_plugin.so")
        .context("the QEMU plugin is missing; `cargo xtask build` makes it")?;
    let mut option = option_value(&file)?;
    if let Some(chip) = chip {
        option += &chip.arguments(&object::File::parse(&*plqp_input::image(image)?)?);
    }
    Ok(option)
}

/// The file to which the plugin appends its totals at each mark.
pub(super) struct Model {
    /// It is read from where the last step ended.
    totals: File,
    pub(super) file: NamedTempFile,
}

impl Model {
    /// A model for `image`, and the value of QEMU's `-plugin` option that feeds it.
    pub(super) fn new(image: &Path, chip: Option<Chip>) -> Result<(Self, String)> {
        let plugin = plugin(image, chip)?;
        let elf = plqp_input::image(image)?;
        let mark = object::File::parse(&*elf)?
            .symbols()
            .find(|symbol| {
                symbol.name().is_ok_and(|name| MARKS.iter().any(|mark| name.contains(mark)))
            })
            .context("the image has no symbol for plqp_core::measure::mark")?
            .address();
        let file = NamedTempFile::with_prefix("plqp-cycles-")?;
        let option = format!("{plugin},mark={mark:#x},cycles={}", option_value(file.path())?);
        Ok((Self { totals: file.reopen()?, file }, option))
    }

    /// Forgets the steps so far.
    pub(super) fn skip(&mut self) -> io::Result<()> {
        io::copy(&mut self.totals, &mut io::sink()).map(drop)
    }

    /// The cycles of the steps since the last call, for which the board counted `instructions`.
    pub(super) fn take(&mut self, instructions: u64) -> Result<u64> {
        cycles(&io::read_to_string(&mut self.totals)?, instructions)
    }
}

/// Adds up what lies inside each pair of lines. The two counts of instructions must agree, or the
/// cycles are of something other than what was measured.
fn cycles(lines: &str, counted: u64) -> Result<u64> {
    let numbers = lines.split_whitespace().map(str::parse).collect::<Result<Vec<u64>, _>>()?;
    let (pairs, rest) = numbers.as_chunks::<4>();
    ensure!(rest.is_empty(), "the plugin saw a step begin and not end");
    let inside = |at: usize| pairs.iter().map(|pair| pair[at + 2] - pair[at]).sum::<u64>();
    let seen = inside(0);
    ensure!(
        seen.abs_diff(counted) <= counted / 200 + SLACK_INSTRUCTIONS_A_PAIR * pairs.len() as u64,
        "the plugin saw {seen} instructions where the board counted {counted}"
    );
    Ok(inside(1))
}

#[cfg(test)]
mod tests {
    use super::cycles;

    #[test]
    fn only_what_lies_inside_a_pair_counts() {
        let lines = "100 150\n50100 70150\n90000 99000\n100000 112000\n";
        assert_eq!(cycles(lines, 60_080).unwrap(), 83_000);
        assert!(cycles(lines, 99_900).is_err());
        assert!(cycles("100 150\n", 0).is_err());
        assert!(cycles("", 60_000).is_err());
    }
}
