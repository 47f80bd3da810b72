//! The record of one stretch, from a mark to the next.

use std::collections::BTreeSet;
use std::fmt::Write;

/// Events between checkpoints.
pub(super) const WINDOW: u64 = 1 << 16;

/// Jumps fix the sequence of instruction addresses, wherever QEMU happens to cut its blocks.
#[derive(Clone, Copy, Debug)]
pub(super) enum Event {
    Access,
    Jump,
}

pub(super) struct Stretch {
    number: u64,
    digest: u64,
    events: u64,
    checkpoints: Vec<u64>,
    /// The windows whose events are listed, and whether this is one.
    details: Vec<u64>,
    listing: bool,
    text: String,
    pub(super) instructions: u64,
    pub(super) divisions: BTreeSet<u32>,
    /// The start of each exempt function that was entered.
    pub(super) exemptions: BTreeSet<u32>,
}

impl Stretch {
    pub(super) fn new(number: u64, details: Vec<u64>) -> Self {
        Self {
            number,
            digest: 0,
            events: 0,
            checkpoints: Vec::new(),
            listing: details.contains(&0),
            details,
            text: String::new(),
            instructions: 0,
            divisions: BTreeSet::new(),
            exemptions: BTreeSet::new(),
        }
    }

    #[inline]
    pub(super) fn record(&mut self, event: Event, pc: u32, address: u32) {
        // An instruction's address is even, which leaves a bit for the kind. Each step is a
        // bijection, so one changed event always changes the digest.
        let word = u64::from(pc | event as u32) << 32 | u64::from(address);
        let mixed = (self.digest ^ word).wrapping_mul(0x9e37_79b9_7f4a_7c15);
        self.digest = mixed ^ mixed >> 29;
        self.events += 1;
        if self.listing || self.events.is_multiple_of(WINDOW) {
            self.note(event, pc, address);
        }
    }

    #[cold]
    fn note(&mut self, event: Event, pc: u32, address: u32) {
        if self.listing {
            let kind = match event {
                Event::Access => "access",
                Event::Jump => "jump",
            };
            let (stretch, index) = (self.number, self.events - 1);
            _ = writeln!(self.text, "event {stretch} {index} {pc:#x} {kind} {address:#x}");
        }
        if self.events.is_multiple_of(WINDOW) {
            self.checkpoints.push(self.digest);
            self.listing = self.details.contains(&(self.events / WINDOW));
        }
    }

    /// The listed events, then the stretch's own line.
    pub(super) fn report(mut self) -> String {
        let addresses = |set: &BTreeSet<u32>| list(set.iter().map(|pc| format!("{pc:#x}")));
        self.checkpoints.push(self.digest);
        _ = writeln!(
            self.text,
            "stretch {} digest={:016x} instructions={} divisions={} exemptions={} checkpoints={}",
            self.number,
            self.digest,
            self.instructions,
            addresses(&self.divisions),
            addresses(&self.exemptions),
            list(self.checkpoints.iter().map(|digest| format!("{digest:016x}"))),
        );
        self.text
    }
}

fn list(items: impl Iterator<Item = String>) -> String {
    items.collect::<Vec<_>>().join(",")
}
