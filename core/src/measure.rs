//! Measuring a role's work with a counter that the caller supplies.

use serde::{Deserialize, Serialize};

use crate::progress;

/// What a role spent, in the unit of its counter.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub struct Cost {
    /// The handshake, sealing and encoding.
    pub channel: u64,
    /// Policies and attribute-based encryption.
    pub abe: u64,
    /// Paillier's shares of the squared distance, and the checks of the modulus.
    pub paillier: u64,
    /// Oblivious transfer and garbling. In the lean profile the shares come from these too.
    pub comparison: u64,
}

impl Cost {
    /// Nothing.
    pub const ZERO: Self = Self { channel: 0, abe: 0, paillier: 0, comparison: 0 };

    /// Adds `other`, phase by phase.
    pub fn add(&mut self, other: Self) {
        self.channel += other.channel;
        self.abe += other.abe;
        self.paillier += other.paillier;
        self.comparison += other.comparison;
    }

    /// All phases together.
    pub fn total(&self) -> u64 {
        self.channel + self.abe + self.paillier + self.comparison
    }
}

#[derive(Clone, Copy)]
pub(crate) enum Phase {
    Channel,
    Abe,
    Paillier,
    Comparison,
}

/// Called before and after each measured step. An emulator plugin watches this address.
#[inline(never)]
pub fn mark() {
    // A body unlike any other, so that the linker neither drops it nor merges it.
    core::hint::black_box(u32::from_le_bytes(*b"plqp"));
}

/// Marks its own beginning and end, around work on secrets that is no step of a role, so that the
/// constant-time check sees it. Stretches must not nest, nor hold a step.
#[must_use]
pub struct Stretch(());

impl Stretch {
    /// The stretch lasts until this is dropped.
    pub fn begin() -> Self {
        mark();
        Self(())
    }
}

impl Drop for Stretch {
    fn drop(&mut self) {
        mark();
    }
}

/// Adds up a role's work by phase. It does nothing until it has a counter.
pub struct Stopwatch {
    counter: fn() -> u64,
    phase: Phase,
    since: u64,
    cost: Cost,
}

impl Stopwatch {
    pub(crate) fn new() -> Self {
        Self { counter: || 0, phase: Phase::Channel, since: 0, cost: Cost::default() }
    }

    /// Measures from now on with `counter`, a running count of cycles, instructions or time.
    pub fn set_counter(&mut self, counter: fn() -> u64) {
        self.counter = counter;
    }

    /// The cost since the last call.
    pub fn take(&mut self) -> Cost {
        core::mem::take(&mut self.cost)
    }

    /// A stopwatch on the same counter, for one step.
    pub(crate) fn fork(&self) -> Self {
        Self { counter: self.counter, ..Self::new() }
    }

    /// Takes over the cost of a fork.
    pub(crate) fn join(&mut self, fork: &mut Self) {
        self.cost.add(fork.take());
    }

    /// Books the work so far and goes on in `phase`.
    pub(crate) fn enter(&mut self, phase: Phase) {
        let now = (self.counter)();
        let total = match self.phase {
            Phase::Channel => &mut self.cost.channel,
            Phase::Abe => &mut self.cost.abe,
            Phase::Paillier => &mut self.cost.paillier,
            Phase::Comparison => &mut self.cost.comparison,
        };
        *total = total.wrapping_add(now.wrapping_sub(self.since));
        (self.phase, self.since) = (phase, now);
    }
}

/// A role that has a stopwatch.
pub(crate) trait Timed: Sized {
    fn watch(&mut self) -> &mut Stopwatch;

    /// Runs one step under the stopwatch, starting in the channel's phase.
    fn timed<T>(&mut self, step: impl FnOnce(&mut Self) -> T) -> T {
        progress::tick();
        let watch = self.watch();
        (watch.phase, watch.since) = (Phase::Channel, (watch.counter)());
        mark();
        let result = step(self);
        mark();
        self.watch().enter(Phase::Channel);
        result
    }
}
