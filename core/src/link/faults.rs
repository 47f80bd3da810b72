//! Making any link a bad one, to test what runs over it.
//!
//! An [`Injector`] stands in one direction of a link. Hand it each packet or frame in place of
//! sending that, and send what it delivers. The same seed gives the same faults.
//!
//! ```
//! use plqp_core::link::faults::{Injector, Rates};
//!
//! let mut injector = Injector::<20>::new(Rates { lose: 50, ..Rates::NONE }, 1);
//! let mut arrived = 0;
//! for now_ms in 0..100 {
//!     injector.pass(b"a packet", now_ms, |_packet| arrived += 1);
//! }
//! assert!((30..70).contains(&arrived));
//! ```

use chacha20::ChaCha20Rng;
use heapless::Vec;
use rand_core::{Rng, SeedableRng};

/// What can happen to a packet or a frame.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Fault {
    /// It never arrives.
    Lose,
    /// It arrives, and again later.
    Repeat,
    /// It arrives later.
    Delay,
    /// The next one overtakes it.
    Reorder,
    /// It has a bit changed, a byte more or less, or its end cut off.
    Damage,
}

/// How many of a hundred packets or frames meet each [`Fault`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[allow(missing_docs, reason = "each is named after its fault")]
pub struct Rates {
    pub lose: u8,
    pub repeat: u8,
    pub delay: u8,
    pub reorder: u8,
    pub damage: u8,
    /// The longest that anything is held back.
    pub max_delay_ms: u32,
}

impl Rates {
    /// A perfect link.
    pub const NONE: Self =
        Self { lose: 0, repeat: 0, delay: 0, reorder: 0, damage: 0, max_delay_ms: 500 };
}

struct Held<const BYTES: usize> {
    due_ms: u64,
    /// Whether it goes as soon as another has overtaken it.
    yields: bool,
    bytes: Vec<u8, BYTES>,
}

/// One direction of a bad link. It can hold back `HELD` packets or frames of up to `BYTES` each, and
/// delivers at once what it has no room for.
pub struct Injector<const BYTES: usize, const HELD: usize = 8> {
    /// They may change at any time.
    pub rates: Rates,
    rng: ChaCha20Rng,
    held: Vec<Held<BYTES>, HELD>,
}

impl<const BYTES: usize, const HELD: usize> Injector<BYTES, HELD> {
    /// A link with these rates.
    pub fn new(rates: Rates, seed: u64) -> Self {
        Self { rates, rng: ChaCha20Rng::seed_from_u64(seed), held: Vec::new() }
    }

    fn below(&mut self, limit: usize) -> usize {
        self.rng.next_u32() as usize % limit.max(1)
    }

    /// Takes a packet or a frame, draws its fault, and hands `deliver` whatever arrives now.
    pub fn pass(&mut self, unit: &[u8], now_ms: u64, deliver: impl FnMut(&[u8])) {
        let Rates { lose, repeat, delay, reorder, damage, .. } = self.rates;
        let faults = [Fault::Lose, Fault::Repeat, Fault::Delay, Fault::Reorder, Fault::Damage];
        let (draw, mut sum) = (self.below(100), 0);
        let fault =
            faults.into_iter().zip([lose, repeat, delay, reorder, damage]).find(|(_, rate)| {
                sum += usize::from(*rate);
                draw < sum
            });
        self.strike(fault.map(|(fault, _)| fault), unit, now_ms, deliver);
    }

    /// As [`Self::pass`], with the fault that a test has chosen.
    pub fn strike(
        &mut self,
        fault: Option<Fault>,
        unit: &[u8],
        now_ms: u64,
        mut deliver: impl FnMut(&[u8]),
    ) {
        self.release(now_ms, &mut deliver);
        match fault {
            Some(Fault::Lose) => return,
            Some(late @ (Fault::Delay | Fault::Reorder))
                if self.hold(unit, late == Fault::Reorder, now_ms) =>
            {
                return;
            }
            Some(Fault::Damage) => deliver(&self.damaged(unit)),
            None | Some(Fault::Repeat | Fault::Delay | Fault::Reorder) => deliver(unit),
        }
        self.held.iter_mut().filter(|held| held.yields).for_each(|held| held.due_ms = now_ms);
        self.release(now_ms, &mut deliver);
        if fault == Some(Fault::Repeat) && !self.hold(unit, false, now_ms) {
            deliver(unit);
        }
    }

    /// Hands `deliver` what has been held back long enough. Call it as time passes.
    pub fn release(&mut self, now_ms: u64, mut deliver: impl FnMut(&[u8])) {
        self.held.iter().filter(|held| held.due_ms <= now_ms).for_each(|held| deliver(&held.bytes));
        self.held.retain(|held| held.due_ms > now_ms);
    }

    /// When [`Self::release`] next has something.
    pub fn next_ms(&self) -> Option<u64> {
        self.held.iter().map(|held| held.due_ms).min()
    }

    fn hold(&mut self, unit: &[u8], yields: bool, now_ms: u64) -> bool {
        let delay_ms = 1 + self.below(self.rates.max_delay_ms as usize) as u64;
        let due_ms = now_ms.saturating_add(delay_ms);
        Vec::from_slice(unit)
            .is_ok_and(|bytes| self.held.push(Held { due_ms, yields, bytes }).is_ok())
    }

    fn damaged(&mut self, unit: &[u8]) -> Vec<u8, BYTES> {
        let mut bytes: Vec<u8, BYTES> = unit.iter().copied().take(BYTES).collect();
        let (place, byte) = (self.below(bytes.len()), self.rng.next_u32() as u8);
        match self.below(4) {
            0 if !bytes.is_empty() => bytes[place] ^= 1 << (byte % 8),
            1 if !bytes.is_empty() => _ = bytes.remove(place),
            2 if bytes.insert(place, byte).is_ok() => (),
            _ => bytes.truncate(place),
        }
        bytes
    }
}
