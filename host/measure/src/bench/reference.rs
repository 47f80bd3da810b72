//! The paper's two tables, which are not measured here.

use plqp_core::Level;

use crate::trial::Role;

/// The clock of the computer that the paper's times were taken on.
pub(super) const PAPER_CLOCK_HZ: f64 = 900e6;

fn row(level: Level) -> usize {
    usize::from(level.number() - 1)
}

/// One level of the tables "Computation Overhead" and "Communication Overhead" in Li and Jung,
/// "Search Me If You Can: Privacy-preserving Location Query Service".
pub(super) struct Published {
    pub(super) publisher_ms: f64,
    pub(super) querier_ms: f64,
    pub(super) bytes_to_publisher: u64,
    pub(super) bytes_to_querier: u64,
}

impl Published {
    pub(super) fn at(level: Level) -> Self {
        let (querier_ms, publisher_ms, bytes_to_publisher, bytes_to_querier) = [
            (577.49, 919.24, 1280, 6592),
            (588.02, 909.53, 1536, 6592),
            (492.89, 704.85, 1280, 3296),
            (413.05, 702.71, 0, 3052),
        ][row(level)];
        Self { publisher_ms, querier_ms, bytes_to_publisher, bytes_to_querier }
    }

    pub(super) fn ms(&self, role: Role) -> f64 {
        match role {
            Role::Publisher => self.publisher_ms,
            Role::Querier => self.querier_ms,
        }
    }

    /// The time as cycles of the paper's computer.
    pub(super) fn cycles(&self, role: Role) -> f64 {
        self.ms(role) / 1e3 * PAPER_CLOCK_HZ
    }
}
