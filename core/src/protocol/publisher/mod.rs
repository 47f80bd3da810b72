//! The publisher: what it keeps between queries. `session` is the query itself.

mod gate;
mod regulars;
pub(crate) mod reports;
mod session;
mod spending;

use rand_core::CryptoRng;

use self::gate::Gate;
use self::regulars::Regulars;
use self::reports::Reports;
pub use self::session::{Served, Serving};
pub use self::spending::Spending;
use crate::crypto::abe::AuthorityKey;
use crate::crypto::channel::{Identity, PublicKey};
use crate::crypto::compare::transfer::Sender;
use crate::crypto::hash::{Ratchet, hash, random_secret};
use crate::date::Date;
use crate::error::opaque_debug;
use crate::geo::Position;
use crate::measure::{Phase, Stopwatch, Timed};
use crate::protocol::rule::{Rule, Rules};

/// The [`Spending`] was not stored.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[error("the budget could not be stored")]
pub struct NotStored;

/// A publisher's clock and storage.
pub trait Surroundings {
    /// Seconds on a clock that does not jump forward at a restart: Unix time, or
    /// [`Spending::latest_s`] at the start plus the time since.
    fn now_s(&self) -> u64;

    /// Today's date, if it can be trusted. Without one, rules that need it are declined.
    fn today(&self) -> Option<Date>;

    /// Stores `spending` so that it survives a power cut. The answer leaves only afterwards.
    fn store(&mut self, spending: &Spending) -> Result<(), NotStored>;
}

/// The side that has a position and rules about it. One publisher serves any number of queries at
/// once, each with its own [`Serving`].
pub struct Publisher {
    identity: Identity,
    ratchet: Ratchet,
    gate: Gate,
    reports: Reports,
    spending: Spending,
    sender: Sender,
    regulars: Regulars,
    watch: Stopwatch,
}
opaque_debug!(Publisher);

impl Timed for Publisher {
    fn watch(&mut self) -> &mut Stopwatch {
        &mut self.watch
    }
}

impl Publisher {
    /// A publisher with no fix yet. `spending` is what [`Surroundings::store`] last stored, and
    /// `rng` must be a real random source: all of the publisher's randomness descends from it.
    pub fn new(
        identity: &Identity,
        authority: &AuthorityKey,
        spending: Spending,
        rng: &mut (impl CryptoRng + ?Sized),
    ) -> Self {
        Self {
            identity: identity.clone(),
            ratchet: Ratchet::new(rng),
            gate: Gate::new(authority, identity.public_key(), random_secret(rng)),
            reports: Reports::new(),
            spending,
            sender: Sender::new(&identity.derive("transfer key")),
            regulars: Regulars::new(),
            watch: Stopwatch::new(),
        }
    }

    /// The key that queriers pin.
    pub fn public_key(&self) -> PublicKey {
        self.identity.public_key()
    }

    /// Takes a fix. Call it for every fix, moved or not, and after a change of rules. It is not
    /// constant time, which is why it stands apart from the query.
    pub fn observe(&mut self, rules: &Rules<'_>, fix: Position, now_s: u64) {
        self.reports.observe(rules, fix, now_s);
    }

    /// Does one piece of the work that makes later queries quick, and returns whether there was
    /// any. A piece takes up to about 100 million instructions, more for a large policy.
    pub fn idle(&mut self, rules: &Rules<'_>, today: Option<Date>) -> bool {
        self.timed(|this| {
            this.regulars.idle(&this.sender, &mut this.watch, &mut this.ratchet.rng()) || {
                this.watch.enter(Phase::Abe);
                this.prepare_gate(rules, today)
            }
        })
    }

    #[inline(never)]
    fn prepare_gate(&mut self, rules: &Rules<'_>, today: Option<Date>) -> bool {
        let mut policies = rules.as_slice().iter().map(|rule| rule.policy);
        policies
            .any(|policy| policy.expand(today).as_ref().is_some_and(|tree| self.gate.prepare(tree)))
    }

    /// The publisher's stopwatch.
    pub fn stopwatch(&mut self) -> &mut Stopwatch {
        &mut self.watch
    }

    /// What a querier shows so that its modulus is not challenged again. It holds for one rule and
    /// budget only: a bad modulus could otherwise try its luck under a rule that costs nothing.
    fn token(&self, rule: &Rule<'_>, modulus: &[u8; 256]) -> [u8; 16] {
        let budget = rule.budget.map_or([0; 2], |budget| [budget.answers, budget.period_s.get()]);
        let budget = budget.map(u32::to_le_bytes);
        hash(
            "token",
            &[&*self.identity.derive("token key"), &rule.id(), budget.as_flattened(), modulus],
        )
    }
}

#[cfg(all(test, feature = "querier"))]
mod tests;
