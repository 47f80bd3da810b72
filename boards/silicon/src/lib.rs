//! What the real Cortex-M boards have in common. A [`Chip`] gives a USB bus, two UARTs that receive
//! by DMA, a microsecond timer, a random source, a watchdog, two output pins and flash.
//!
//! One interrupt calls [`tick`] every millisecond, which serves USB while the application computes.
//! Erasing flash holds that interrupt up; USB then makes the host wait, and the DMA carries on.
#![no_std]

mod busy;
mod clock;
pub mod fault;
mod link;
mod uart;

use core::cell::RefCell;
use core::marker::PhantomData;

use critical_section::Mutex;
use defmt_rtt as _;
use embedded_hal::digital::OutputPin;
use embedded_storage::nor_flash::MultiwriteNorFlash;
pub use plqp_board_logic::NOISE_BYTES;
use plqp_board_logic::looks_random;
use plqp_core::Sha256;
use plqp_firmware::usb::Serial;
use plqp_firmware::{Board, CounterUnit, Memory, NoEntropy, Port};
use sha2::Digest;
use usb_device::bus::UsbBus;
use zeroize::Zeroizing;

pub use crate::busy::BusyPins;
use crate::link::Link;
pub use crate::uart::Uart;

/// The period of [`tick`].
pub const TICK_MICROSECONDS: u32 = 1000;
const WAIT_MS: u64 = 20;
/// How long after a USB packet the core stays awake for the next. Asleep, it takes one a tick.
const LINGER_MS: u64 = 2;

/// The peripherals of one microcontroller.
pub trait Chip {
    /// The name that `--board` takes.
    const NAME: &'static str;
    /// The core's clock.
    const HERTZ: u32;

    /// The HAL's USB bus.
    type Bus: UsbBus + 'static;
    /// The storage area.
    type Flash: MultiwriteNorFlash;
    /// The sending half of [`Uart::Aux`].
    type Sender: embedded_io::Write;
    /// The type of both [`BusyPins`].
    type Pin: OutputPin;

    /// A static that holds the USB port.
    fn usb() -> &'static Usb<Self::Bus>;
    /// A timer that runs through sleep and flash erases, and wraps at 2³².
    fn microseconds() -> u32;
    /// Where DMA will put the next byte in [`Uart::ring`], modulo the ring's length.
    fn ring_position(uart: Uart) -> u32;
    /// Fills `noise` from the hardware random source.
    fn noise(&mut self, noise: &mut [u8; NOISE_BYTES]) -> Result<(), NoEntropy>;
    /// Starts the watchdog's period afresh, by the same path every time. The period must be longer
    /// than [`plqp_firmware::usb::WRITE_TIMEOUT_MS`].
    fn feed_watchdog();
    /// Resets the whole chip, so that no peripheral or DMA runs on into the next start.
    fn reset() -> !;
}

/// `plqp flash --lock` finds this word by its name, and clears it in the image that it writes.
#[unsafe(no_mangle)]
static PLQP_DEBUG_PORT_OPEN: u32 = u32::MAX;

/// Whether the board is to shut out debug probes.
pub fn debug_port_is_to_be_locked() -> bool {
    // SAFETY: a static. The read is volatile since the flash may hold another value than the source.
    unsafe { (&raw const PLQP_DEBUG_PORT_OPEN).read_volatile() != u32::MAX }
}

/// The USB port, which is absent while the bus has no power.
pub struct Usb<B: UsbBus + 'static>(Mutex<RefCell<Option<Serial<'static, B>>>>);

impl<B: UsbBus> Usb<B> {
    /// No port yet.
    pub const fn absent() -> Self {
        Self(Mutex::new(RefCell::new(None)))
    }

    /// Runs `action` with interrupts held off.
    pub fn with<R>(&self, action: impl FnOnce(&mut Option<Serial<'static, B>>) -> R) -> R {
        critical_section::with(|section| action(&mut self.0.borrow_ref_mut(section)))
    }
}

/// A chip's id as a USB serial number. Call it once.
pub fn serial_number(id: u64) -> &'static str {
    let digits = core::array::from_fn(|i| b"0123456789ABCDEF"[(id >> (60 - 4 * i)) as usize & 15]);
    let digits = cortex_m::singleton!(: [u8; 16] = digits);
    digits.and_then(|digits| str::from_utf8(digits).ok()).unwrap_or("0")
}

/// The work of the timer interrupt.
pub fn tick<C: Chip>() {
    clock::advance::<C>();
    for uart in [Uart::Aux, Uart::Gps] {
        uart.advance(C::ring_position(uart));
    }
    C::usb().with(|serial| serial.as_mut().map(Serial::poll));
}

/// A [`Board`] made of a [`Chip`].
pub struct Silicon<C: Chip> {
    chip: C,
    flash: C::Flash,
    links: [Link<C>; 2],
    busy: BusyPins<C::Pin>,
}

impl<C: Chip> Silicon<C> {
    /// Starts the cycle counter and tries the random source. If that fails it logs and resets, so
    /// the application never runs without one.
    pub fn new(chip: C, flash: C::Flash, sender: C::Sender, busy: BusyPins<C::Pin>) -> Self {
        clock::enable_cycle_counter();
        let links = [Link::Usb(PhantomData), Link::Uart(sender)];
        let mut board = Self { chip, flash, links, busy };
        board.set_busy(false);
        if board.entropy(&mut [0; 32]).is_err() {
            fault::restart::<C>("the random source failed");
        }
        defmt::info!("{=str} at {=u32} MHz", C::NAME, C::HERTZ / 1_000_000);
        board
    }
}

impl<C: Chip> Board for Silicon<C> {
    const NAME: &'static str = C::NAME;
    const COUNTER_UNIT: CounterUnit = CounterUnit::Cycles { hertz: C::HERTZ };

    type Link = Link<C>;
    type Flash = C::Flash;

    fn link(&mut self, port: Port) -> Option<&mut Link<C>> {
        Some(&mut self.links[port as usize])
    }

    fn flash(&mut self) -> &mut C::Flash {
        &mut self.flash
    }

    /// Hashes more than twice the bits that it gives, since neither chip promises full entropy.
    fn entropy(&mut self, seed: &mut [u8; 32]) -> Result<(), NoEntropy> {
        let mut noise = Zeroizing::new([0; NOISE_BYTES]);
        self.chip.noise(&mut noise)?;
        if !looks_random(&noise) {
            return Err(NoEntropy);
        }
        Sha256::new_with_prefix(noise.as_slice()).finalize_into(seed.into());
        Ok(())
    }

    fn counter() -> u64 {
        clock::cycles()
    }

    fn uptime_ms(&mut self) -> u64 {
        clock::uptime_ms::<C>()
    }

    fn wait(&mut self) {
        let start = self.uptime_ms();
        let mut awake_until = start + LINGER_MS;
        loop {
            let usb = C::usb().with(|serial| serial.as_mut().map(|s| (s.poll(), s.has_input())));
            let ((busy, input), now) = (usb.unwrap_or_default(), self.uptime_ms());
            if input || Uart::Aux.has_input() || now >= start + WAIT_MS {
                return;
            } else if busy {
                awake_until = now + LINGER_MS;
            } else if now >= awake_until {
                cortex_m::asm::wfi();
            }
        }
    }

    fn read_gps(&mut self, buffer: &mut [u8]) -> usize {
        Uart::Gps.take(buffer)
    }

    fn feed_watchdog() {
        C::feed_watchdog();
    }

    fn set_busy(&mut self, busy: bool) {
        self.busy.set(busy);
    }

    fn memory(&mut self) -> Memory {
        let image = plqp_footprint::measure();
        Memory { static_ram_bytes: image.static_ram_bytes + uart::RINGS_BYTES as u32, ..image }
    }
}
