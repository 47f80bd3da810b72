//! The UARTs. DMA channels 0 and 1 move what they receive into their rings, without end.

use plqp_silicon::Uart;
use rp235x_hal::dma::{DMAExt, ReadTarget};
use rp235x_hal::fugit::HertzU32;
use rp235x_hal::gpio::bank0::{Gpio0, Gpio1, Gpio4, Gpio5};
use rp235x_hal::gpio::{FunctionUart, Pin, PullNone, PullUp};
use rp235x_hal::pac;
use rp235x_hal::uart::{DataBits, StopBits, UartConfig, UartPeripheral, Writer};

/// The pull-up keeps an unconnected input idle.
type Pair<Send, Receive> = (Pin<Send, FunctionUart, PullNone>, Pin<Receive, FunctionUart, PullUp>);

/// The sending half of UART0.
pub(crate) type Sender = Writer<pac::UART0, Pair<Gpio0, Gpio1>>;

pub(crate) fn start(
    uarts: (pac::UART0, pac::UART1),
    dma: pac::DMA,
    (aux_pins, gps_pins): (Pair<Gpio0, Gpio1>, Pair<Gpio4, Gpio5>),
    clock: HertzU32,
    resets: &mut pac::RESETS,
) -> Sender {
    let format = |baud| UartConfig::new(HertzU32::Hz(baud), DataBits::Eight, None, StopBits::One);
    let aux = UartPeripheral::new(uarts.0, aux_pins, resets).enable(format(115_200), clock);
    let gps = UartPeripheral::new(uarts.1, gps_pins, resets).enable(format(9600), clock);
    let (Ok(aux), Ok(gps)) = (aux, gps) else { panic!("the baud rates do not fit the clock") };

    // This takes the DMA out of reset. The HAL's transfers have no ring mode.
    dma.split(resets);
    let (reader, sender) = aux.split();
    receive(Uart::Aux, &reader);
    receive(Uart::Gps, &gps.split().0);
    sender
}

fn channel(uart: Uart) -> &'static pac::dma::CH {
    // SAFETY: only this module uses the DMA.
    unsafe { &*pac::DMA::ptr() }.ch(uart as usize)
}

fn receive<R: ReadTarget<ReceivedWord = u8>>(uart: Uart, reader: &R) {
    let (channel, ring) = (channel(uart), uart.ring());
    let request = R::rx_treq().expect("a UART paces its DMA");
    // SAFETY: the channel writes bytes within the ring, which is set aside for it and aligned to
    // its length. Chaining a channel to itself turns chaining off.
    unsafe {
        channel.ch_read_addr().write(|w| w.bits(reader.rx_address_count().0));
        channel.ch_write_addr().write(|w| w.bits(ring.addr() as u32));
        channel.ch_trans_count().write(|w| w.mode().endless().count().bits(1));
        channel.ch_ctrl_trig().write(|w| {
            w.data_size().size_byte().incr_read().clear_bit().incr_write().set_bit();
            w.ring_sel().set_bit().ring_size().bits(ring.len().ilog2() as u8);
            w.treq_sel().bits(request).chain_to().bits(uart as u8).en().set_bit()
        });
    }
}

pub(crate) fn ring_position(uart: Uart) -> u32 {
    channel(uart).ch_write_addr().read().bits()
}
