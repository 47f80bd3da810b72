//! Measuring: what queries cost, and what a set of rules gives away.
//!
//! This crate serves the `plqp` command and is no stable interface. Programs use `plqp-core`.

// Its `println!` and `eprintln!` take the place of the standard ones.
#[macro_use]
extern crate plqp_input;

pub mod audit;
pub mod bench;
pub mod forms;
mod paper_peer;
mod svg;
pub mod trial;
