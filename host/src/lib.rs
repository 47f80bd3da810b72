//! The parts of the `plqp` command. This library serves the command and its tests, and is no
//! stable interface: programs use `plqp-core`.

// First, so that its macros serve all that follows.
#[macro_use]
pub mod terminal;

pub mod clock;
pub mod commands;
pub mod device;
pub mod exit;
pub mod files;
pub mod input;
pub mod link;
pub mod measure;
pub mod process;
pub mod query;
pub mod random;
pub mod show;
