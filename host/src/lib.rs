//! The subcommands of `plqp`: their arguments, and what they print.
//!
//! This library serves the `plqp` command and is no stable interface. Programs use `plqp-core`.

// Its `println!` and `eprintln!` take the place of the standard ones.
#[macro_use]
extern crate plqp_input;

pub mod commands;
pub mod exit;
pub mod process;
