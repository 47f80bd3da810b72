//! The parts of the real boards that touch no hardware, and can therefore be tested on any computer.
#![no_std]

mod extended;
mod health;
mod ring;

pub use crate::extended::Extended;
pub use crate::health::{NOISE_BYTES, looks_random};
pub use crate::ring::{Cursor, MARGIN_BYTES};
