//! Reaching a board: in this process, in an emulator, on a serial port or through a debug probe.

pub mod board;
pub mod emulator;
pub mod images;
pub mod log;
pub mod native;
pub mod owner;
#[cfg(feature = "probe")]
pub mod probe;
pub mod serial;
