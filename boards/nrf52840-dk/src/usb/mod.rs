//! The USB controller draws its power from the cable, and the board may run without one. So the
//! controller is enabled when VBUS comes and disabled when it goes.
//!
//! Nordic's order is: enable the controller, wait until it is ready, wait until its regulator is
//! ready, and only then pull D+ up. Each tick looks once at what is awaited, so a controller that
//! never gets ready costs the board its USB port and nothing else.

mod bus;
mod errata;

use core::cell::Cell;

use critical_section::Mutex;
use nrf52840_hal::pac::{FICR, POWER, USBD, usbd};
use plqp_firmware::usb::Serial;
use plqp_silicon::{Chip, Usb};
use usb_device::bus::UsbBusAllocator;

pub(crate) use self::bus::Bus;
use crate::Nrf52840;

/// How long VBUS must last before it is trusted, since a plug's contacts bounce.
const SETTLE_TICKS: u8 = 50;

#[derive(Clone, Copy)]
enum Stage {
    Disabled { powered_ticks: u8 },
    AwaitingController,
    AwaitingRegulator,
    Connected,
}

pub(crate) static PORT: Usb<Bus> = Usb::absent();
static STAGE: Mutex<Cell<Stage>> = Mutex::new(Cell::new(Stage::Disabled { powered_ticks: 0 }));
/// Borrowed by the port while there is one, and replaced only while there is none.
static mut ALLOCATOR: Option<UsbBusAllocator<Bus>> = None;
static mut SERIAL_NUMBER: Option<&str> = None;

fn registers() -> &'static usbd::RegisterBlock {
    // SAFETY: only this module uses the controller, and always with interrupts held off.
    unsafe { &*USBD::ptr() }
}

/// Called every tick. `start` has run the crystal by then.
pub(crate) fn follow_power() {
    critical_section::with(|section| {
        let stage = STAGE.borrow(section);
        stage.set(next(stage.get()));
    });
}

fn next(stage: Stage) -> Stage {
    // SAFETY: a status register is only read.
    let supply = unsafe { &*POWER::ptr() }.usbregstatus.read();
    let usbd = registers();
    match stage {
        _ if supply.vbusdetect().is_no_vbus() => {
            if !matches!(stage, Stage::Disabled { .. }) {
                disable();
            }
            Stage::Disabled { powered_ticks: 0 }
        }
        Stage::Disabled { powered_ticks: SETTLE_TICKS } => {
            usbd.eventcause.write(|w| w.ready().ready());
            errata::hold_awake(true);
            errata::force_power_up(true);
            usbd.enable.write(|w| w.enable().enabled());
            Stage::AwaitingController
        }
        Stage::Disabled { powered_ticks } => Stage::Disabled { powered_ticks: powered_ticks + 1 },
        Stage::AwaitingController if usbd.eventcause.read().ready().is_ready() => {
            usbd.eventcause.write(|w| w.ready().ready());
            errata::force_power_up(false);
            Stage::AwaitingRegulator
        }
        Stage::AwaitingRegulator if supply.outputrdy().is_ready() => {
            connect();
            Stage::Connected
        }
        unchanged => unchanged,
    }
}

fn connect() {
    let (allocator, number) = (&raw mut ALLOCATOR, &raw mut SERIAL_NUMBER);
    // SAFETY: interrupts are held off, and with no port nothing else refers to either static. The
    // FICR is read-only.
    let (allocator, number, ficr) = unsafe { (&mut *allocator, &mut *number, &*FICR::ptr()) };
    let id = |half: usize| u64::from(ficr.deviceid[half].read().bits());
    let number = number.get_or_insert_with(|| plqp_silicon::serial_number(id(1) << 32 | id(0)));
    let allocator = allocator.insert(UsbBusAllocator::new(Bus::new()));
    PORT.with(|port| *port = Some(Serial::new(allocator, Nrf52840::NAME, number)));
}

fn disable() {
    PORT.with(|port| *port = None);
    registers().usbpullup.write(|w| w.connect().disabled());
    bus::even_out_dma();
    registers().enable.write(|w| w.enable().disabled());
    errata::force_power_up(false);
    errata::hold_awake(false);
}
