//! Nordic's nRF52840 DK: a Cortex-M4 at 64 MHz.
//!
//! TIMER0 counts microseconds, TIMER1 and TIMER2 count the UARTs' bytes, and TIMER3 ticks.
#![no_std]
#![no_main]

mod uart;
mod uicr;
mod usb;
mod watchdog;

use cortex_m::peripheral::{NVIC, SCB};
use cortex_m_rt::entry;
use embedded_hal::digital::PinState;
use nrf52840_hal::gpio::{Level, Output, Pin, PushPull};
use nrf52840_hal::nvmc::Nvmc;
use nrf52840_hal::pac::{self, interrupt};
use nrf52840_hal::{Clocks, Rng, gpio};
use plqp_firmware::NoEntropy;
use plqp_silicon::{BusyPins, Chip, NOISE_BYTES, Silicon, TICK_MICROSECONDS, Uart, Usb};

/// Divides the timers' 16 MHz by 2⁴.
const ONE_MEGAHERTZ: u32 = 4;

unsafe extern "C" {
    static mut __storage_start: u8;
    static __storage_end: u8;
}

struct Nrf52840(Rng);

impl Chip for Nrf52840 {
    const NAME: &'static str = "nrf52840-dk";
    const HERTZ: u32 = 64_000_000;

    type Bus = usb::Bus;
    type Flash = Nvmc<pac::NVMC>;
    type Sender = uart::Sender;
    type Pin = Pin<Output<PushPull>>;

    fn usb() -> &'static Usb<usb::Bus> {
        &usb::PORT
    }

    fn microseconds() -> u32 {
        count(pac::TIMER0::ptr())
    }

    fn ring_position(uart: Uart) -> u32 {
        count([pac::TIMER1::ptr(), pac::TIMER2::ptr()][uart as usize])
    }

    /// The HAL turns the bias correction on.
    fn noise(&mut self, noise: &mut [u8; NOISE_BYTES]) -> Result<(), NoEntropy> {
        self.0.random(noise);
        Ok(())
    }

    fn feed_watchdog() {
        watchdog::feed();
    }

    fn reset() -> ! {
        SCB::sys_reset()
    }
}

plqp_silicon::restart_after_faults!(Nrf52840);

fn count(timer: *const pac::timer0::RegisterBlock) -> u32 {
    // SAFETY: a timer's registers. If an interrupt captures in between, the count is only later.
    let timer = unsafe { &*timer };
    timer.tasks_capture[0].write(|w| w.tasks_capture().set_bit());
    timer.cc[0].read().bits()
}

fn start_timers(clock: pac::TIMER0, ticker: pac::TIMER3) {
    // SAFETY: the prescaler takes 0 to 9, and a compare register any value.
    unsafe {
        clock.prescaler.write(|w| w.bits(ONE_MEGAHERTZ));
        ticker.prescaler.write(|w| w.bits(ONE_MEGAHERTZ));
        ticker.cc[0].write(|w| w.bits(TICK_MICROSECONDS));
    }
    clock.bitmode.write(|w| w.bitmode()._32bit());
    clock.tasks_start.write(|w| w.tasks_start().set_bit());
    ticker.shorts.write(|w| w.compare0_clear().enabled());
    ticker.intenset.write(|w| w.compare0().set());
    ticker.tasks_start.write(|w| w.tasks_start().set_bit());
    // SAFETY: all that the handler shares is atomic or behind a critical section.
    unsafe { NVIC::unmask(pac::Interrupt::TIMER3) };
}

/// SysTick would not do: it stops while this core sleeps.
#[interrupt]
fn TIMER3() {
    // SAFETY: only this handler touches the event.
    unsafe { &*pac::TIMER3::ptr() }.events_compare[0].reset();
    usb::follow_power();
    plqp_silicon::tick::<Nrf52840>();
}

/// Kept out of `main`, whose frame lasts for ever.
#[inline(never)]
fn start() -> Silicon<Nrf52840> {
    let chip = pac::Peripherals::take().expect("this runs once");
    watchdog::start(chip.WDT);
    uicr::configure(&chip.UICR, &chip.NVMC);
    // USB and the baud rates need the crystal.
    Clocks::new(chip.CLOCK).enable_ext_hfosc();
    // Off at reset, which would cost flash wait states in every loop.
    chip.NVMC.icachecnf.write(|w| w.cacheen().enabled());

    let uarts = (chip.UARTE0, chip.UARTE1);
    let (p0, p1) = (gpio::p0::Parts::new(chip.P0), gpio::p1::Parts::new(chip.P1));
    let pins = [p1.p1_01.degrade(), p1.p1_02.degrade(), p1.p1_03.degrade(), p1.p1_04.degrade()];
    let sender = uart::start(uarts, (chip.TIMER1, chip.TIMER2), chip.PPI, pins);
    let busy = BusyPins {
        signal: p1.p1_05.into_push_pull_output(Level::Low).degrade(),
        led: p0.p0_13.into_push_pull_output(Level::High).degrade(),
        lit: PinState::Low,
    };
    start_timers(chip.TIMER0, chip.TIMER3);

    let first = &raw mut __storage_start;
    let length = (&raw const __storage_end).addr() - first.addr();
    // SAFETY: memory.x sets these pages aside, and nothing else refers to them.
    let storage = unsafe { core::slice::from_raw_parts_mut(first, length) };
    Silicon::new(Nrf52840(Rng::new(chip.RNG)), Nvmc::new(chip.NVMC, storage), sender, busy)
}

#[entry]
fn main() -> ! {
    plqp_firmware::run(start())
}
