//! The UARTs. Each receives into its ring, starting over by a shortcut when it reaches the end. A
//! UARTE does not tell how far it has got, so PPI makes a timer count its bytes.

use embedded_io::{ErrorKind, ErrorType, Write};
use nrf52840_hal::gpio::{Disconnected, Level, Pin};
use nrf52840_hal::pac::{self, timer0, uarte0};
use nrf52840_hal::ppi::{self, ConfigurablePpi};
use nrf52840_hal::uarte::{Baudrate, Parity, Pins, Uarte};
use plqp_silicon::Uart;

/// The sending half of UARTE0.
pub(crate) struct Sender(Uarte<pac::UARTE0>);

pub(crate) fn start(
    uarts: (pac::UARTE0, pac::UARTE1),
    counters: (pac::TIMER1, pac::TIMER2),
    ppi: pac::PPI,
    [aux_in, aux_out, gps_in, gps_out]: [Pin<Disconnected>; 4],
) -> Sender {
    let (aux_pins, gps_pins) = (pins(aux_in, aux_out), pins(gps_in, gps_out));
    let aux = Uarte::new(uarts.0, aux_pins, Parity::EXCLUDED, Baudrate::BAUD115200);
    Uarte::new(uarts.1, gps_pins, Parity::EXCLUDED, Baudrate::BAUD9600);

    // SAFETY: the HAL is used only to send, so the receiving registers are free.
    let registers = unsafe { (&*pac::UARTE0::ptr(), &*pac::UARTE1::ptr()) };
    let channels = ppi::Parts::new(ppi);
    receive(Uart::Aux, registers.0, &counters.0, channels.ppi0);
    receive(Uart::Gps, registers.1, &counters.1, channels.ppi1);
    Sender(aux)
}

/// The pull-up keeps an unconnected input idle.
fn pins(receive: Pin<Disconnected>, send: Pin<Disconnected>) -> Pins {
    let number = usize::from(receive.pin());
    let rxd = receive.into_floating_input();
    // SAFETY: this function owns the pin. The HAL's type admits no pull-up.
    unsafe { &*pac::P1::ptr() }.pin_cnf[number].modify(|_, w| w.pull().pullup());
    Pins { rxd, txd: send.into_push_pull_output(Level::High), cts: None, rts: None }
}

fn receive(
    uart: Uart,
    uarte: &uarte0::RegisterBlock,
    counter: &timer0::RegisterBlock,
    mut channel: impl ConfigurablePpi,
) {
    counter.mode.write(|w| w.mode().low_power_counter());
    counter.bitmode.write(|w| w.bitmode()._32bit());
    counter.tasks_start.write(|w| w.tasks_start().set_bit());
    channel.set_event_endpoint(&uarte.events_rxdrdy);
    channel.set_task_endpoint(&counter.tasks_count);
    channel.enable();

    let ring = uart.ring();
    // SAFETY: the ring is RAM set aside for this, and its length fits MAXCNT's 16 bits.
    unsafe {
        uarte.rxd.ptr.write(|w| w.bits(ring.addr() as u32));
        uarte.rxd.maxcnt.write(|w| w.bits(ring.len() as u32));
    }
    uarte.shorts.write(|w| w.endrx_startrx().enabled());
    uarte.tasks_startrx.write(|w| w.tasks_startrx().set_bit());
}

impl ErrorType for Sender {
    type Error = ErrorKind;
}

impl Write for Sender {
    /// DMA cannot read flash, where `bytes` may lie.
    fn write(&mut self, bytes: &[u8]) -> Result<usize, ErrorKind> {
        let mut copy = [0; 256];
        let length = copy.iter_mut().zip(bytes).map(|(to, from)| *to = *from).count();
        self.0.write(&copy[..length]).map(|()| length).map_err(|_| ErrorKind::Other)
    }

    fn flush(&mut self) -> Result<(), ErrorKind> {
        Ok(())
    }
}
