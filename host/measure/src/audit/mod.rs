//! What a rule gives away to a querier who tries. `docs/guide/audit.md` describes the strategies.
//!
//! Every query goes through the real protocol, to a publisher that the audit makes in this process
//! with its own keys, clock and budget. Nothing here opens a link or a file.

mod by_hand;
mod direct;
mod inferences;
mod leaks;
mod outcome;
mod play;
pub mod plot;
pub mod report;
mod space;
mod stand_in;

pub use self::outcome::{Audit, Conclusion, Outcome, Query, Stop, Strategy};
pub use self::stand_in::{Decrypted, Keys, StandIn};
