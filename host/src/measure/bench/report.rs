//! What a run measured, and what follows from it.

use std::time::Duration;

use plqp_core::Level;
use plqp_core::Profile;
use plqp_core::measure::Cost;
use plqp_firmware::{CounterUnit, Memory};

use super::reference;
use super::workload::Shape;
use crate::link::Traffic;
use crate::measure::trial::Role;

/// A UART sends a start and a stop bit with each byte.
const BITS_A_BYTE: f64 = 10.0;

/// How much the two sides have ready when a query begins.
#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
pub enum State {
    /// They have never met and nothing is precomputed, but the querier has its Paillier key.
    Cold,
    /// They have met, and have been idle since.
    Warm,
}

impl State {
    /// Both states.
    pub const ALL: [Self; 2] = [Self::Cold, Self::Warm];

    /// Its name in a report.
    pub fn name(self) -> &'static str {
        ["cold", "warm"][self as usize]
    }
}

impl Role {
    /// Its name in a report.
    pub(super) fn name(self) -> &'static str {
        ["publisher", "querier"][self as usize]
    }
}

/// Some of the device's work.
#[derive(Clone, Copy, Debug)]
pub struct Work {
    /// In the unit of the board's counter.
    pub count: u64,
    /// The count, split.
    pub phases: Option<Cost>,
    /// What a model of the Cortex-M4 makes of the instructions.
    pub model_cycles: Option<u64>,
}

impl Work {
    /// The names of the phases, in the order of [`Self::by_phase`].
    pub const PHASES: [&str; 4] = ["channel", "abe", "paillier", "comparison"];

    /// The count of each phase.
    pub fn by_phase(&self) -> Option<[u64; 4]> {
        self.phases.map(|cost| [cost.channel, cost.abe, cost.paillier, cost.comparison])
    }
}

/// What one query cost.
#[derive(Clone, Copy, Debug)]
pub struct Exchange {
    /// The device's side.
    pub work: Work,
    /// What crossed the link.
    pub traffic: Traffic,
    /// The whole query on this computer's clock.
    pub elapsed: Duration,
}

impl Exchange {
    /// Both ways together.
    pub fn bytes(&self) -> u64 {
        (self.traffic.bytes_to_publisher + self.traffic.bytes_to_querier) as u64
    }
}

/// A query of the standard workload.
#[derive(Clone, Copy, Debug)]
pub struct Query {
    /// The algorithms.
    pub profile: Profile,
    /// The level.
    pub level: Level,
    /// Cold or warm.
    pub state: State,
    /// The device's role.
    pub role: Role,
    /// What it cost.
    pub exchange: Exchange,
}

/// The idle work that one warm query uses up.
#[derive(Clone, Copy, Debug)]
pub struct Idle {
    /// The query's level.
    pub level: Level,
    /// The device's role.
    pub role: Role,
    /// The work.
    pub work: Work,
}

/// A cold query at level 4 under another policy.
#[derive(Clone, Copy, Debug)]
pub struct Swept {
    /// How the policy joins its leaves.
    pub shape: Shape,
    /// How many it has.
    pub leaves: usize,
    /// The device's role.
    pub role: Role,
    /// What it cost.
    pub exchange: Exchange,
}

/// One operation of the arithmetic.
#[derive(Clone, Copy, Debug)]
pub struct Primitive {
    /// Its name in a report.
    pub name: &'static str,
    /// Ours.
    pub work: Work,
    /// The stock crate's.
    pub baseline: Work,
    /// The most that it should count, if this board has a target.
    pub target: Option<u64>,
}

/// All that a run measured. A part that did not run is empty.
#[derive(Clone, Debug)]
pub struct Report {
    /// What the device calls itself. It is the device's text: escape it.
    pub board: String,
    /// What the device counts.
    pub unit: CounterUnit,
    /// How many runs each figure is the median of.
    pub runs: u32,
    /// The clock at which modelled cycles become time, if there are any.
    pub clock_hz: Option<f64>,
    /// The speed at which bytes become time.
    pub baud: u32,
    /// The image's footprint, after the largest policies.
    pub memory: Option<Memory>,
    /// Each level in each state and role.
    pub queries: Vec<Query>,
    /// The work between warm queries.
    pub idle: Vec<Idle>,
    /// Each Paillier key that was made, cheapest first.
    pub keys: Vec<Work>,
    /// The sweep over the size of the policy.
    pub sweep: Vec<Swept>,
    /// The arithmetic.
    pub primitives: Vec<Primitive>,
    /// What is missing or weak, in sentences.
    pub notes: Vec<String>,
}

impl Report {
    /// A report with nothing in it yet.
    pub fn new(board: &str, unit: CounterUnit, baud: u32) -> Self {
        Self {
            board: board.to_owned(),
            unit,
            runs: 1,
            clock_hz: None,
            baud,
            memory: None,
            queries: Vec::new(),
            idle: Vec::new(),
            keys: Vec::new(),
            sweep: Vec::new(),
            primitives: Vec::new(),
            notes: Vec::new(),
        }
    }

    /// What the device counts, as a plural.
    pub(super) fn unit_name(&self) -> &'static str {
        match self.unit {
            CounterUnit::Instructions => "instructions",
            CounterUnit::Nanoseconds => "nanoseconds",
            _ => "cycles",
        }
    }

    pub(super) fn has_targets(&self) -> bool {
        self.board == reference::TARGET_BOARD && self.unit == CounterUnit::Instructions
    }

    /// The most that the device should count for `query`, if there is a target.
    pub(super) fn target(&self, query: &Query) -> Option<u64> {
        (self.has_targets() && query.profile == Profile::Hardened)
            .then(|| reference::target_instructions(query.level, query.state, query.role))
    }

    /// The most that should cross the link for `query`, if there is a target.
    pub(super) fn target_bytes(&self, query: &Query) -> Option<u64> {
        (query.profile == Profile::Hardened && query.state == State::Cold)
            .then(|| reference::target_bytes(query.level))
    }

    /// Statics and the peak stack.
    pub(super) fn ram_bytes(&self) -> Option<u64> {
        self.memory.map(|used| u64::from(used.static_ram_bytes) + u64::from(used.peak_stack_bytes))
    }

    /// Each kind of memory, its bytes and its target.
    pub(super) fn footprint(&self) -> Vec<(&'static str, u64, Option<u64>)> {
        let (Some(memory), Some(ram_bytes)) = (self.memory, self.ram_bytes()) else {
            return Vec::new();
        };
        let target = |bytes| self.has_targets().then_some(bytes);
        vec![
            ("flash", memory.flash_bytes.into(), target(reference::FLASH_TARGET_BYTES)),
            ("static RAM", memory.static_ram_bytes.into(), None),
            ("peak stack", memory.peak_stack_bytes.into(), None),
            ("RAM", ram_bytes, target(reference::RAM_TARGET_BYTES)),
        ]
    }

    /// The queries by profile, level and state: in each group, one for each role that ran.
    pub(super) fn query_groups(&self) -> Vec<Vec<Query>> {
        let key = |q: &Query| (q.profile as u8, q.level.number(), q.state as u8);
        let mut queries = self.queries.clone();
        queries.sort_by_key(key);
        queries.chunk_by(|a, b| key(a) == key(b)).map(<[_]>::to_vec).collect()
    }

    /// The sweep by shape and size: in each group, one for each role that ran.
    pub(super) fn sweep_groups(&self) -> Vec<Vec<Swept>> {
        let key = |swept: &Swept| (swept.shape as u8, swept.leaves);
        let mut sweep = self.sweep.clone();
        sweep.sort_by_key(key);
        sweep.chunk_by(|a, b| key(a) == key(b)).map(<[_]>::to_vec).collect()
    }

    /// How long `work` took, where the board's counter tells.
    pub(super) fn measured_ms(&self, work: &Work) -> Option<f64> {
        match self.unit {
            CounterUnit::Nanoseconds => Some(work.count as f64 / 1e6),
            CounterUnit::Cycles { hertz: hertz @ 1.. } => {
                Some(work.count as f64 * 1e3 / f64::from(hertz))
            }
            _ => None,
        }
    }

    /// How long `work` would take, by the model.
    pub(super) fn model_ms(&self, work: &Work) -> Option<f64> {
        Some(work.model_cycles? as f64 * 1e3 / self.clock_hz?)
    }

    /// The device's modelled time and the UART's. The peer's time is left out.
    pub(super) fn model_latency_ms(&self, exchange: &Exchange) -> Option<f64> {
        let link_ms = exchange.bytes() as f64 * BITS_A_BYTE * 1e3 / f64::from(self.baud);
        Some(self.model_ms(&exchange.work)? + link_ms)
    }

    /// The whole query's time, unless it is an emulator's and so means nothing.
    pub(super) fn latency_ms(&self, exchange: &Exchange) -> Option<f64> {
        (self.unit != CounterUnit::Instructions).then_some(exchange.elapsed.as_secs_f64() * 1e3)
    }
}
