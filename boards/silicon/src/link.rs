//! USB and the UART as one type of byte stream.

use core::marker::PhantomData;

use embedded_io::{Error, ErrorKind, ErrorType, Read, ReadReady, Write};
use plqp_firmware::usb::{self, Serial, Shared};

use crate::{Chip, Uart, clock};

/// One of the board's two ports.
pub enum Link<C: Chip> {
    Usb(PhantomData<C>),
    Uart(C::Sender),
}

struct Access<C>(PhantomData<C>);

impl<C: Chip> Shared<'static> for Access<C> {
    type Bus = C::Bus;

    fn with<R>(&mut self, action: impl FnOnce(&mut Serial<'static, C::Bus>) -> R) -> Option<R> {
        C::usb().with(|serial| serial.as_mut().map(action))
    }

    fn uptime_ms(&mut self) -> u64 {
        clock::uptime_ms::<C>()
    }
}

impl<C: Chip> ErrorType for Link<C> {
    type Error = ErrorKind;
}

impl<C: Chip> ReadReady for Link<C> {
    fn read_ready(&mut self) -> Result<bool, ErrorKind> {
        match self {
            Self::Usb(chip) => usb::Link(Access(*chip)).read_ready(),
            Self::Uart(_) => Ok(Uart::Aux.has_input()),
        }
    }
}

impl<C: Chip> Read for Link<C> {
    fn read(&mut self, buffer: &mut [u8]) -> Result<usize, ErrorKind> {
        match self {
            Self::Usb(chip) => usb::Link(Access(*chip)).read(buffer),
            Self::Uart(_) => loop {
                let length = Uart::Aux.take(buffer);
                if length > 0 || buffer.is_empty() {
                    return Ok(length);
                }
                cortex_m::asm::wfi();
            },
        }
    }
}

/// The UART has no flow control, so no peer can hold a write to it up. A slow USB host can, and each
/// call gives it a new time-out, so each call feeds the watchdog.
impl<C: Chip> Write for Link<C> {
    fn write(&mut self, bytes: &[u8]) -> Result<usize, ErrorKind> {
        C::feed_watchdog();
        match self {
            Self::Usb(chip) => usb::Link(Access(*chip)).write(bytes),
            Self::Uart(_) if bytes.is_empty() => Ok(0),
            Self::Uart(sender) => sender.write(bytes).map_err(|error| error.kind()),
        }
    }

    fn flush(&mut self) -> Result<(), ErrorKind> {
        C::feed_watchdog();
        match self {
            Self::Usb(chip) => usb::Link(Access(*chip)).flush(),
            Self::Uart(sender) => sender.flush().map_err(|error| error.kind()),
        }
    }
}
