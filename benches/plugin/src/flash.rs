//! `chip=NAME`: the cycles that a real chip would wait for its flash.
//!
//! | Chip | Cache | A miss | Data in flash |
//! |---|---|---|---|
//! | `nrf52840` | 2 KiB, taken to be direct-mapped | 3 cycles | Always waits as for a miss |
//! | `rp2350` | 16 KiB, in two ways | 84 cycles | Goes through the cache |
//!
//! Both have lines of 8 bytes here. The nRF52840's lines are a fit to published timings of P-256, and
//! the RP2350's miss is a user's figure. Nothing is fetched ahead, no wait overlaps other work, and
//! RAM never waits. The model has not been compared with silicon.

use std::ops::Range;

/// Where the code region of a Cortex-M ends. All below it stands for flash.
pub(crate) const END: u64 = 0x2000_0000;
const LINE_BYTES: u64 = 8;
const EMPTY: u64 = u64::MAX;

pub(crate) struct Flash {
    /// Each set's lines, the last used first.
    cache: Vec<u64>,
    ways: usize,
    miss_cycles: u64,
    caches_data: bool,
    /// What the real board copies to RAM, in order.
    in_ram: Vec<Range<u64>>,
}

impl Flash {
    /// The ranges of `in_ram` must not overlap.
    pub(crate) fn new(chip: &str, mut in_ram: Vec<Range<u64>>) -> Option<Self> {
        let (bytes, ways, miss_cycles, caches_data) = match chip {
            "nrf52840" => (2 << 10, 1, 3, false),
            "rp2350" => (16 << 10, 2, 84, true),
            _ => return None,
        };
        in_ram.sort_by_key(|range| range.start);
        let cache = vec![EMPTY; bytes / LINE_BYTES as usize];
        Some(Self { cache, ways, miss_cycles, caches_data, in_ram })
    }

    pub(crate) fn holds(&self, address: u64) -> bool {
        let next = self.in_ram.partition_point(|range| range.end <= address);
        address < END && !self.in_ram.get(next).is_some_and(|range| range.contains(&address))
    }

    /// The wait for these instructions, which lie in flash.
    pub(crate) fn fetch(&mut self, code: Range<u64>) -> u64 {
        (code.start / LINE_BYTES..code.end.div_ceil(LINE_BYTES)).map(|line| self.load(line)).sum()
    }

    /// The wait for the data at `address`, wherever that is.
    pub(crate) fn read(&mut self, address: u64) -> u64 {
        match (self.holds(address), self.caches_data) {
            (false, _) => 0,
            (true, false) => self.miss_cycles,
            (true, true) => self.load(address / LINE_BYTES),
        }
    }

    fn load(&mut self, line: u64) -> u64 {
        // The cache's size and its ways are powers of two.
        let first = (line as usize * self.ways) & (self.cache.len() - 1);
        let set = &mut self.cache[first..][..self.ways];
        let found = set.iter().position(|&held| held == line);
        set[..=found.unwrap_or(self.ways - 1)].rotate_right(1);
        set[0] = line;
        if found.is_some() { 0 } else { self.miss_cycles }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_loop_waits_once_if_it_fits_the_cache_and_else_every_time() {
        for (chip, bytes, miss) in [("nrf52840", 2 << 10, 3), ("rp2350", 16 << 10, 84)] {
            let turns = |end| {
                let mut flash = Flash::new(chip, Vec::new()).unwrap();
                [(); 2].map(|()| flash.fetch(0..end))
            };
            assert_eq!(turns(bytes), [bytes / 8 * miss, 0]);
            assert_eq!(turns(2 * bytes), [bytes / 4 * miss; 2]);
        }
    }

    #[test]
    fn of_two_ways_the_one_used_longer_ago_is_replaced() {
        let mut flash = Flash::new("rp2350", Vec::new()).unwrap();
        let waits = [0, 1, 0, 2, 0, 1].map(|way| flash.read(way * 8192));
        assert_eq!(waits, [84, 84, 0, 84, 0, 84]);
    }

    #[test]
    fn only_data_in_flash_waits() {
        let mut flash = Flash::new("nrf52840", vec![0x40..0x50, 0x10..0x20]).unwrap();
        let waits = [0xf, 0xf, 0x10, 0x1f, 0x20, 0x44, END].map(|address| flash.read(address));
        assert_eq!(waits, [3, 3, 0, 0, 3, 0, 0]);
    }
}
