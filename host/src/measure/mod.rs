//! Measuring: what queries cost, and what a set of rules gives away.

pub mod audit;
pub mod bench;
mod svg;
pub mod trial;
