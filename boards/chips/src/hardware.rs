//! What both chips have: flash in a file, RAM, a clock, noise, and the far end of a UART.

use std::collections::VecDeque;
use std::fs::File;
use std::io::{self, Read, Write};
use std::ops::Range;
use std::os::unix::fs::FileExt;
use std::sync::Arc;
use std::sync::mpsc::{self, Receiver, TryRecvError};
use std::thread;
use std::time::Duration;

use rp2350_emu::core::Registers;
use rp2350_emu::threaded::CoreAtomics;

use crate::Result;

pub(crate) const RAM_START: u32 = 0x2000_0000;
pub(crate) const SECTOR_BYTES: usize = 4096;
pub(crate) const WHOLE_RESET: &str = "the image reset the whole chip";
/// Ten bits at 115,200 baud.
const BYTE_US: u64 = 87;
const SLEEP_US: u64 = 1000;

/// A chip's peripherals.
pub(crate) trait Chip: Sized {
    const FLASH: Range<u32>;
    const RAM_BYTES: usize;
    /// Where RAM appears a second time, for code.
    const CODE_RAM_START: Option<u32> = None;
    /// Where [`Chip::call_rom`] takes the processor's place.
    const ROM: Range<u32> = 0..0;
    const MEGAHERTZ: u64;
    /// What the core's request for a reset comes to.
    const ON_RESET_REQUEST: &str = WHOLE_RESET;

    fn new(hardware: &Hardware, atomics: &Arc<CoreAtomics>) -> Result<Self>;
    /// Reads `size` bytes that are neither flash nor RAM.
    fn read(&mut self, hardware: &mut Hardware, address: u32, size: usize) -> Result<u32>;
    /// Writes `size` bytes that are not RAM.
    fn write(&mut self, hardware: &mut Hardware, address: u32, size: usize, value: u32) -> Result;
    /// Catches up with the clock, and gives the number of an interrupt that is due.
    fn advance(&mut self, hardware: &mut Hardware, may_interrupt: bool) -> Result<Option<u32>>;

    fn call_rom(&mut self, _: &mut Registers, _: &mut Hardware) -> Result {
        Ok(())
    }

    /// Whether the pin that shows work is high, on a chip whose pins are modelled.
    fn is_busy(&self) -> bool {
        false
    }

    /// What a test may want to know at the end.
    fn report(&self) -> Vec<(&'static str, u64)> {
        Vec::new()
    }
}

pub(crate) struct Hardware {
    pub(crate) flash: Vec<u8>,
    pub(crate) ram: Vec<u8>,
    pub(crate) now_us: u64,
    pub(crate) uart: Uart,
    /// Whether the random source gives the same bit for ever.
    pub(crate) noise_is_stuck: bool,
    flash_file: File,
    noise: File,
}

impl Hardware {
    pub(crate) fn new<C: Chip>(path: &str, noise_is_stuck: bool) -> Result<Self> {
        let flash_file = File::options().read(true).write(true).open(path);
        let mut flash_file = flash_file.map_err(|error| format!("cannot open {path}: {error}"))?;
        let mut flash = Vec::new();
        if flash_file.read_to_end(&mut flash)? > C::FLASH.len() {
            return Err(format!("{path} is larger than the chip's flash").into());
        }
        flash.resize(C::FLASH.len(), 0xff);
        flash_file.write_all_at(&flash, 0)?;
        // RAM comes up with no known contents.
        let (mut ram, mut noise) = (vec![0; C::RAM_BYTES], File::open("/dev/urandom")?);
        noise.read_exact(&mut ram)?;
        Ok(Self { flash, ram, now_us: 0, uart: Uart::new(), noise_is_stuck, flash_file, noise })
    }

    pub(crate) fn ram(&mut self, address: u32, length: usize) -> Result<&mut [u8]> {
        let offset = address.wrapping_sub(RAM_START) as usize;
        let bytes = self.ram.get_mut(offset..offset + length);
        Ok(bytes.ok_or_else(|| format!("{address:#x} is not in RAM"))?)
    }

    /// Programming only clears bits.
    pub(crate) fn program(&mut self, offset: u32, bytes: &[u8]) -> Result {
        self.change_flash(offset, bytes.len(), |index, cell| cell & bytes[index])
    }

    pub(crate) fn erase(&mut self, offset: u32, length: usize) -> Result {
        if !(offset as usize | length).is_multiple_of(SECTOR_BYTES) {
            return Err(format!("an erase at {offset:#x} is not of whole sectors").into());
        }
        self.change_flash(offset, length, |_, _| 0xff)
    }

    fn change_flash(&mut self, at: u32, length: usize, new: impl Fn(usize, u8) -> u8) -> Result {
        let cells = self.flash.get_mut(at as usize..at as usize + length);
        let cells = cells.ok_or_else(|| format!("{at:#x} is past the end of the flash"))?;
        cells.iter_mut().enumerate().for_each(|(index, cell)| *cell = new(index, *cell));
        Ok(self.flash_file.write_all_at(cells, at.into())?)
    }

    pub(crate) fn noise(&mut self) -> Result<u32> {
        let mut bytes = [0; 4];
        if !self.noise_is_stuck {
            self.noise.read_exact(&mut bytes)?;
        }
        Ok(u32::from_le_bytes(bytes))
    }
}

/// Standard input and output, as the peer on the protocol UART.
pub(crate) struct Uart {
    input: Receiver<Vec<u8>>,
    waiting: VecDeque<u8>,
    output: Vec<u8>,
    /// When the latest byte arrived, by the chip's clock.
    arrived_us: u64,
}

impl Uart {
    fn new() -> Self {
        let (sender, input) = mpsc::channel();
        thread::spawn(move || {
            let mut buffer = [0; 4096];
            while let Ok(length @ 1..) = io::stdin().read(&mut buffer)
                && sender.send(buffer[..length].to_vec()).is_ok()
            {}
        });
        Self { input, waiting: VecDeque::new(), output: Vec::new(), arrived_us: 0 }
    }

    pub(crate) fn send(&mut self, bytes: &[u8]) {
        self.output.extend(bytes);
    }

    /// Exchanges what waits with the peer.
    pub(crate) fn is_connected(&mut self) -> bool {
        if !self.output.is_empty() {
            let mut stdout = io::stdout();
            if stdout.write_all(&self.output).and_then(|()| stdout.flush()).is_err() {
                return false;
            }
            self.output.clear();
        }
        let input = self.input.try_recv().map(|bytes| self.waiting.extend(bytes));
        input != Err(TryRecvError::Disconnected)
    }

    /// The next byte, at the pace of the baud rate.
    pub(crate) fn receive(&mut self, now_us: u64) -> Option<u8> {
        self.arrived_us = self.arrived_us.max(now_us.saturating_sub(2 * SLEEP_US));
        let byte = self.waiting.pop_front_if(|_| self.arrived_us + BYTE_US <= now_us)?;
        self.arrived_us += BYTE_US;
        Some(byte)
    }

    /// Lets time pass for a sleeping core, and says how much. With nothing to receive it is real.
    pub(crate) fn sleep(&self) -> u64 {
        if self.waiting.is_empty() {
            thread::sleep(Duration::from_micros(SLEEP_US));
        }
        SLEEP_US
    }
}
