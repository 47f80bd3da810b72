//! The bus: `nrf-usbd` for the control endpoint and the events, and our own code for the data
//! endpoints and the power.
//!
//! Version 0.3 of that crate cannot be used as it is. After reading an OUT packet it arms the
//! endpoint, which the end of the DMA has done already, and so discards a packet that came in
//! between. It lacks the workarounds for errata 199 and 211. And in enabling the controller it waits
//! without a bound, then pulls D+ up before the regulator is ready.

use core::sync::atomic::Ordering::{Relaxed, SeqCst};
use core::sync::atomic::{AtomicBool, AtomicU16, compiler_fence};

use nrf_usbd::{UsbPeripheral, Usbd};
use nrf52840_hal::pac::USBD;
use usb_device::bus::{PollResult, UsbBus};
use usb_device::endpoint::{EndpointAddress, EndpointType};
use usb_device::{Result, UsbDirection, UsbError};

use super::{errata, registers};

/// In each direction. A serial port takes three at most.
const ENDPOINTS: usize = 4;
const PACKET_BYTES: usize = 64;
/// A packet's DMA takes some microseconds. This many looks take about a millisecond.
const DMA_LOOKS: u32 = 10_000;

/// Whether DMA has moved an odd number of bytes since the controller was enabled.
static ODD_DMA: AtomicBool = AtomicBool::new(false);

struct Controller;

// SAFETY: these are the controller's registers.
unsafe impl UsbPeripheral for Controller {
    const REGISTERS: *const () = USBD::ptr().cast();
}

/// The controller, once it and its regulator are ready. It is used with interrupts held off.
pub(crate) struct Bus {
    driver: Usbd<Controller>,
    /// A bit for each IN endpoint whose packet the host has yet to take.
    sending: AtomicU16,
}

impl Bus {
    pub(super) fn new() -> Self {
        Self { driver: Usbd::new(Controller), sending: AtomicU16::new(0) }
    }
}

/// After an odd number of bytes, the DMA makes a bad access when the controller is next enabled.
pub(super) fn even_out_dma() {
    if ODD_DMA.load(Relaxed) {
        let _ = send(0, &[0]);
    }
    ODD_DMA.store(false, Relaxed);
}

fn counted(length: usize) -> usize {
    ODD_DMA.fetch_xor(length % 2 == 1, Relaxed);
    length
}

/// Runs one DMA transfer of `length` bytes. It does not end if the cable is pulled meanwhile.
fn transfer(length: usize, start: impl FnOnce(), has_ended: impl Fn() -> bool) -> Result<usize> {
    compiler_fence(SeqCst);
    let ended = errata::during_dma(|| {
        start();
        (0..DMA_LOOKS).any(|_| has_ended())
    });
    compiler_fence(SeqCst);
    if ended { Ok(counted(length)) } else { Err(UsbError::InvalidState) }
}

/// DMA cannot read flash, where `bytes` may lie.
fn send(index: usize, bytes: &[u8]) -> Result<usize> {
    let (usbd, mut packet) = (registers(), [0; PACKET_BYTES]);
    packet.get_mut(..bytes.len()).ok_or(UsbError::BufferOverflow)?.copy_from_slice(bytes);
    let dma = [&usbd.epin0, &usbd.epin1, &usbd.epin2, &usbd.epin3][index];
    // SAFETY: the packet outlives the transfer, and holds that many bytes.
    unsafe {
        dma.ptr.write(|w| w.bits(packet.as_ptr().expose_provenance() as u32));
        dma.maxcnt.write(|w| w.bits(bytes.len() as u32));
    }
    usbd.events_endepin[index].reset();
    transfer(
        bytes.len(),
        || usbd.tasks_startepin[index].write(|w| w.tasks_startepin().set_bit()),
        || usbd.events_endepin[index].read().bits() != 0,
    )
}

/// The end of the transfer lets the endpoint take the next packet.
fn receive(index: usize, buffer: &mut [u8]) -> Result<usize> {
    let (usbd, arrived) = (registers(), 1 << (16 + index));
    if usbd.epdatastatus.read().bits() & arrived == 0 {
        return Err(UsbError::WouldBlock);
    }
    let length = usbd.size.epout[index].read().bits();
    let packet = buffer.get_mut(..length as usize).ok_or(UsbError::BufferOverflow)?;
    let dma = [&usbd.epout0, &usbd.epout1, &usbd.epout2, &usbd.epout3][index];
    // SAFETY: writing a one clears that status bit. The packet outlives the transfer, and has room.
    unsafe {
        usbd.epdatastatus.write(|w| w.bits(arrived));
        dma.ptr.write(|w| w.bits(packet.as_mut_ptr().expose_provenance() as u32));
        dma.maxcnt.write(|w| w.bits(length));
    }
    usbd.events_endepout[index].reset();
    transfer(
        packet.len(),
        || usbd.tasks_startepout[index].write(|w| w.tasks_startepout().set_bit()),
        || usbd.events_endepout[index].read().bits() != 0,
    )
}

impl UsbBus for Bus {
    fn alloc_ep(
        &mut self,
        direction: UsbDirection,
        address: Option<EndpointAddress>,
        kind: EndpointType,
        packet_bytes: u16,
        interval: u8,
    ) -> Result<EndpointAddress> {
        let endpoint = self.driver.alloc_ep(direction, address, kind, packet_bytes, interval)?;
        if endpoint.index() < ENDPOINTS { Ok(endpoint) } else { Err(UsbError::EndpointOverflow) }
    }

    fn enable(&mut self) {
        registers().usbpullup.write(|w| w.connect().enabled());
    }

    fn reset(&self) {
        self.sending.store(0, Relaxed);
        self.driver.reset();
    }

    fn set_device_address(&self, address: u8) {
        self.driver.set_device_address(address);
    }

    fn write(&self, endpoint: EndpointAddress, bytes: &[u8]) -> Result<usize> {
        match endpoint.index() {
            // A status stage, which takes no DMA.
            0 if bytes.is_empty() => self.driver.write(endpoint, bytes),
            0 => errata::during_dma(|| self.driver.write(endpoint, bytes)).map(counted),
            index if self.sending.load(Relaxed) & 1 << index != 0 => Err(UsbError::WouldBlock),
            index => send(index, bytes).inspect(|_| {
                self.sending.fetch_or(1 << index, Relaxed);
            }),
        }
    }

    fn read(&self, endpoint: EndpointAddress, buffer: &mut [u8]) -> Result<usize> {
        match endpoint.index() {
            // A setup packet comes in registers.
            0 if registers().events_ep0setup.read().bits() != 0 => {
                self.driver.read(endpoint, buffer)
            }
            0 => errata::during_dma(|| self.driver.read(endpoint, buffer)).map(counted),
            index => receive(index, buffer),
        }
    }

    fn set_stalled(&self, endpoint: EndpointAddress, stalled: bool) {
        if stalled && endpoint.is_in() {
            self.sending.fetch_and(!(1 << endpoint.index()), Relaxed);
        }
        self.driver.set_stalled(endpoint, stalled);
    }

    fn is_stalled(&self, endpoint: EndpointAddress) -> bool {
        self.driver.is_stalled(endpoint)
    }

    /// The controller never enters its low-power mode, in which a DMA transfer would not end.
    fn suspend(&self) {}

    fn resume(&self) {}

    fn poll(&self) -> PollResult {
        let events = self.driver.poll();
        if let PollResult::Data { ep_in_complete, .. } = events {
            self.sending.fetch_and(!ep_in_complete, Relaxed);
        }
        events
    }
}
