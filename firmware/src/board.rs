//! What the application needs from a board.

use embedded_io::{Read, ReadReady, Write};
use embedded_storage::nor_flash::MultiwriteNorFlash;
use serde::{Deserialize, Serialize};

plqp_core::numbered!(
    /// One of a board's two byte streams. Both speak the same frames.
    #[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
    pub enum Port {
        /// Usually towards the host: USB on a real board, the first UART on an emulated one.
        Main = 0,
        /// Usually towards another device: a UART.
        Aux = 1,
    }
);

plqp_core::numbered!(
    /// What [`Board::counter`] counts.
    #[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
    #[non_exhaustive]
    pub enum CounterUnit {
        /// Instructions, on an emulator.
        Instructions = 0,
        /// Cycles of a real core.
        Cycles {
            /// The core's clock.
            hertz: u32,
        } = 1,
        /// Time, on the host.
        Nanoseconds = 2,
    }
);

/// The image's footprint. All zero where there is no image.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Memory {
    /// Code, constants and initial data.
    pub flash_bytes: u32,
    /// Statics.
    pub static_ram_bytes: u32,
    /// The deepest the stack has been since reset.
    pub peak_stack_bytes: u32,
}

/// The board's random source is missing or broken.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[error("the board's random source failed")]
pub struct NoEntropy;

/// A board: links, entropy, a counter, a clock, storage and perhaps a GPS receiver.
pub trait Board {
    /// The name that `--board` takes.
    const NAME: &'static str;
    /// What [`Board::counter`] counts.
    const COUNTER_UNIT: CounterUnit;
    /// Whether a test shows, for this board, that no poll goes deeper than the stack
    /// that is wiped after it. The wipe then leaves out its margin, which saves some 8 KiB of RAM.
    const STACK_IS_TESTED: bool = false;

    /// A byte stream. It keeps what arrives while the application computes, and a write to a peer
    /// that has gone fails or is dropped rather than blocking for ever.
    type Link: Read + ReadReady + Write;
    /// The storage area, addressed from zero.
    type Flash: MultiwriteNorFlash;

    /// The stream behind `port`, if the board has it.
    fn link(&mut self, port: Port) -> Option<&mut Self::Link>;

    /// The storage area.
    fn flash(&mut self) -> &mut Self::Flash;

    /// Fills `seed` from a real random source, never from the peer.
    fn entropy(&mut self, seed: &mut [u8; 32]) -> Result<(), NoEntropy>;

    /// A running count for measurements. It takes the same path on every call, since it is read
    /// between steps that the constant-time check compares.
    fn counter() -> u64;

    /// Real milliseconds since reset.
    fn uptime_ms(&mut self) -> u64;

    /// Sleeps until input arrives, for about 20 ms at most.
    fn wait(&mut self);

    /// Moves waiting bytes from the GPS receiver into `buffer` and returns how many.
    fn read_gps(&mut self, _buffer: &mut [u8]) -> usize {
        0
    }

    /// Feeds the board's watchdog, if it has one. It is called in every poll, and through the core's
    /// [hook](plqp_core::progress) during long computations. It must take the same path every time.
    fn feed_watchdog() {}

    /// Says that the device starts or stops computing, for a pin that a logic analyser watches.
    fn set_busy(&mut self, _busy: bool) {}

    /// The image's footprint.
    fn memory(&mut self) -> Memory {
        Memory::default()
    }
}
