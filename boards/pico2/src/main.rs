//! The Raspberry Pi Pico 2: one Cortex-M33 of the RP2350, at 150 MHz.
#![no_std]
#![no_main]

mod flash;
mod trng;
mod uart;

use cortex_m::peripheral::NVIC;
use embedded_hal::digital::PinState;
use plqp_firmware::NoEntropy;
use plqp_firmware::usb::Serial;
use plqp_silicon::{BusyPins, Chip, NOISE_BYTES, Silicon, TICK_MICROSECONDS, Uart, Usb};
use rp235x_hal::block::ImageDef;
use rp235x_hal::fugit::MicrosDurationU32;
use rp235x_hal::gpio::{DynPinId, FunctionSioOutput, Pin, PullDown};
use rp235x_hal::pac::{self, interrupt};
use rp235x_hal::reboot::{RebootArch, RebootKind, reboot};
use rp235x_hal::usb::UsbBus;
use rp235x_hal::{Clock, Sio, Timer, Watchdog, clocks, gpio, rom_data};
use usb_device::bus::UsbBusAllocator;

use crate::flash::Flash;
use crate::trng::Trng;

const CRYSTAL_HERTZ: u32 = 12_000_000;
/// Nearly the longest period that the HAL takes.
const WATCHDOG_MICROSECONDS: u32 = 8_000_000;

#[unsafe(link_section = ".start_block")]
#[used]
static IMAGE: ImageDef = ImageDef::secure_exe();

struct Rp2350(Trng);

impl Chip for Rp2350 {
    const NAME: &'static str = "pico2";
    const HERTZ: u32 = 150_000_000;

    type Bus = UsbBus;
    type Flash = Flash;
    type Sender = uart::Sender;
    type Pin = Pin<DynPinId, FunctionSioOutput, PullDown>;

    fn usb() -> &'static Usb<UsbBus> {
        static PORT: Usb<UsbBus> = Usb::absent();
        &PORT
    }

    fn microseconds() -> u32 {
        timer().timerawl().read().bits()
    }

    fn ring_position(uart: Uart) -> u32 {
        uart::ring_position(uart)
    }

    fn noise(&mut self, noise: &mut [u8; NOISE_BYTES]) -> Result<(), NoEntropy> {
        self.0.fill(noise)
    }

    fn feed_watchdog() {
        // SAFETY: this register only reloads the counter, and takes any 24 bits.
        unsafe { (*pac::WATCHDOG::ptr()).load().write(|w| w.bits(WATCHDOG_MICROSECONDS)) };
    }

    /// The core's own reset request would restart that core alone. The HAL's `reset` would skip the
    /// step with which the boot ROM shields the power manager from a glitch on its clock.
    fn reset() -> ! {
        reboot(RebootKind::Normal, RebootArch::Normal)
    }
}

plqp_silicon::restart_after_faults!(Rp2350);

fn timer() -> &'static pac::timer0::RegisterBlock {
    // SAFETY: once it is set up, only the tick writes to this timer.
    unsafe { &*pac::TIMER0::ptr() }
}

/// An alarm rings when the timer equals it, so one set too late would wait a whole turn.
fn set_alarm() {
    loop {
        let start = Rp2350::microseconds();
        // SAFETY: any time is valid.
        timer().alarm0().write(|w| unsafe { w.bits(start.wrapping_add(TICK_MICROSECONDS)) });
        if Rp2350::microseconds().wrapping_sub(start) < TICK_MICROSECONDS {
            return;
        }
    }
}

/// USB's own interrupt would not do: it stays raised while a packet waits for room in the queue.
#[interrupt]
fn TIMER0_IRQ_0() {
    timer().intr().write(|w| w.alarm_0().clear_bit_by_one());
    set_alarm();
    plqp_silicon::tick::<Rp2350>();
}

/// Kept out of `main`, whose frame lasts for ever.
#[inline(never)]
fn start() -> Silicon<Rp2350> {
    let mut chip = pac::Peripherals::take().expect("this runs once");
    if plqp_silicon::debug_port_is_to_be_locked() {
        chip.RESETS.reset().modify(|_, w| w.syscfg().clear_bit());
        while chip.RESETS.reset_done().read().syscfg().bit_is_clear() {}
        // Cuts the debug port off from its pins until the next reset.
        chip.SYSCFG.dbgforce().write(|w| w.attach().set_bit());
    }
    let resets = &mut chip.RESETS;
    let mut watchdog = Watchdog::new(chip.WATCHDOG);
    let Ok(clocks) = clocks::init_clocks_and_plls(
        CRYSTAL_HERTZ,
        chip.XOSC,
        chip.CLOCKS,
        chip.PLL_SYS,
        chip.PLL_USB,
        resets,
        &mut watchdog,
    ) else {
        panic!("the clocks did not start");
    };
    assert!(clocks.system_clock.freq().to_Hz() == Rp2350::HERTZ);
    // The laboratory image times stock crates, which compute for longer and feed nothing.
    if cfg!(not(feature = "lab")) {
        watchdog.start(MicrosDurationU32::micros(WATCHDOG_MICROSECONDS));
    }

    Timer::new_timer0(chip.TIMER0, resets, &clocks);
    // By default the timer stops while a probe holds either core, even the unused one.
    timer().dbgpause().write(|w| w.dbg0().clear_bit().dbg1().clear_bit());

    let pins =
        gpio::Pins::new(chip.IO_BANK0, chip.PADS_BANK0, Sio::new(chip.SIO).gpio_bank0, resets);
    let uarts = (chip.UART0, chip.UART1);
    let aux = (pins.gpio0.reconfigure(), pins.gpio1.reconfigure());
    let gps = (pins.gpio4.reconfigure(), pins.gpio5.reconfigure());
    let sender = uart::start(uarts, chip.DMA, (aux, gps), clocks.peripheral_clock.freq(), resets);
    let busy = BusyPins {
        signal: pins.gpio2.into_push_pull_output().into_dyn_pin(),
        led: pins.gpio25.into_push_pull_output().into_dyn_pin(),
        lit: PinState::High,
    };

    let id = rom_data::sys_info_api::chip_info().ok().flatten();
    let id = id.map_or(0, |id| u64::from(id.wafer_id) << 32 | u64::from(id.device_id));
    // The board does not wire VBUS to the controller, which is told to assume it.
    let bus = UsbBus::new(chip.USB, chip.USB_DPRAM, clocks.usb_clock, true, resets);
    let bus = cortex_m::singleton!(: UsbBusAllocator<UsbBus> = UsbBusAllocator::new(bus));
    let port = bus.map(|bus| Serial::new(bus, Rp2350::NAME, plqp_silicon::serial_number(id)));
    Rp2350::usb().with(|slot| *slot = port);

    timer().inte().write(|w| w.alarm_0().set_bit());
    set_alarm();
    // SAFETY: all that the handler shares is atomic or behind a critical section.
    unsafe { NVIC::unmask(pac::Interrupt::TIMER0_IRQ_0) };

    Silicon::new(Rp2350(Trng::new(chip.TRNG, resets)), Flash::new(chip.QMI), sender, busy)
}

#[rp235x_hal::entry]
fn main() -> ! {
    plqp_firmware::run(start())
}
