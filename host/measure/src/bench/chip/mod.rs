//! The real chips that `--chip` models. The plugin knows their caches; this tells it what their
//! boards keep in RAM.

use std::ops::Range;

use object::{Object, ObjectSymbol, SymbolKind};

/// A chip whose clock, flash wait states and cache are modelled.
#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
pub enum Chip {
    /// 64 MHz, with a cache of 2 KiB.
    Nrf52840,
    /// 150 MHz, with a cache of 16 KiB. Its Cortex-M33 is given the M4's timings.
    Rp2350,
}

impl Chip {
    /// Its name on the command line and in JSON.
    pub(super) fn name(self) -> &'static str {
        ["nrf52840", "rp2350"][self as usize]
    }

    /// The clock that its board's image sets.
    pub fn clock_hz(self) -> f64 {
        [64e6, 150e6][self as usize]
    }

    /// Whether its board's linker script puts `section` in RAM.
    fn has_in_ram(self, section: &str) -> bool {
        // Each is a link to the board's `hot.x`.
        let list = [include_str!("nrf52840.x"), include_str!("rp2350.x")][self as usize];
        let lines = list.lines().filter_map(|line| line.strip_prefix("*(")?.strip_suffix(')'));
        lines.flat_map(str::split_whitespace).any(|pattern| fits(pattern, section))
    }

    /// The plugin's arguments for this chip, where it runs `image`.
    pub(super) fn arguments(self, image: &object::File<'_>) -> String {
        let in_ram = image.symbols().filter_map(|symbol| {
            // Each function and each static is compiled into a section that bears its name. The low
            // bit marks Thumb code.
            let (section, start) = match symbol.kind() {
                SymbolKind::Text => (".text", symbol.address() & !1),
                SymbolKind::Data => (".rodata", symbol.address()),
                _ => return None,
            };
            let is_in_ram = self.has_in_ram(&format!("{section}.{}", symbol.name().ok()?));
            // The plugin takes even addresses.
            is_in_ram.then(|| start..start.saturating_add(symbol.size().next_multiple_of(2)))
        });
        let ranges = merged(in_ram.filter(|range| range.end - range.start > 1).collect());
        let ranges = ranges.iter().map(|Range { start, end }| format!(",ram={start:#x}-{end:#x}"));
        format!(",chip={}{}", self.name(), ranges.collect::<String>())
    }
}

/// Whether `name` fits a linker's `pattern`, in which a star stands for any text.
fn fits(pattern: &str, name: &str) -> bool {
    let Some((head, tail)) = pattern.split_once('*') else { return pattern == name };
    name.strip_prefix(head).is_some_and(|rest| {
        (0..=rest.len()).filter_map(|skipped| rest.get(skipped..)).any(|rest| fits(tail, rest))
    })
}

/// `ranges` in order, with those that touch joined.
fn merged(mut ranges: Vec<Range<u64>>) -> Vec<Range<u64>> {
    ranges.sort_by_key(|range| range.start);
    ranges.dedup_by(|next, kept| {
        let touches = next.start <= kept.end;
        if touches {
            kept.end = kept.end.max(next.end);
        }
        touches
    });
    ranges
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_chip_has_in_ram_what_its_linker_script_lists() {
        let chips = |section| [Chip::Nrf52840, Chip::Rp2350].map(|chip| chip.has_in_ram(section));
        assert_eq!(chips(".text._RNvNtCs1_9plqp_core6kernel6sha2568compress"), [true, true]);
        assert_eq!(chips(".text.memcpy"), [true, true]);
        assert_eq!(chips(".text._RNvNtCs1_9plqp_core6crypto7channel4open"), [false, true]);
        assert_eq!(chips(".text._RNvNtCs1_9plqp_core6policy9remembers"), [false, false]);
    }

    #[test]
    fn ranges_that_touch_are_joined() {
        assert_eq!(merged(vec![8..10, 0..6, 2..4, 10..12]), [0..6, 8..12]);
    }
}
