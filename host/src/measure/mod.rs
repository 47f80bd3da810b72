//! Measuring: what queries cost, and what a set of rules gives away.

pub mod audit;
pub mod bench;
pub(crate) mod forms;
mod paper_peer;
mod svg;
pub mod trial;
