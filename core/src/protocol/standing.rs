//! How far a query has got at its publisher.

use serde::{Deserialize, Serialize};

crate::numbered!(
    /// How far the query on one link has got. Anyone can say hello, so a publisher that is short of
    /// room should make a querier give way only while its query is not [`Standing::Charged`].
    #[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
    #[cfg_attr(feature = "defmt", derive(defmt::Format))]
    pub enum Standing {
        /// No query is under way.
        Idle = 0,
        /// The querier has said hello, and has not passed the gate.
        AtGate = 1,
        /// The querier has passed the gate, and the budget has paid for an answer that it still awaits.
        Charged = 2,
    }
);
