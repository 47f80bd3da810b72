//! What the UARTs receive. DMA stores it, so none is lost while the core is busy or stalled.

use core::cell::RefCell;

use critical_section::Mutex;
use plqp_board_logic::Cursor;

/// More than the largest frame.
const AUX_BYTES: usize = 16 * 1024;
/// Four seconds of a receiver that never pauses.
const GPS_BYTES: usize = 4 * 1024;
pub(crate) const RINGS_BYTES: usize = AUX_BYTES + GPS_BYTES;
/// Bounds the time for which a read holds interrupts off.
const MOST_BYTES_AT_ONCE: usize = 256;

unsafe extern "C" {
    /// Set aside by the board's `memory.x`, aligned to 16 KiB.
    static mut __rings_start: [u8; RINGS_BYTES];
}

static CURSORS: [Mutex<RefCell<Cursor>>; 2] = [
    Mutex::new(RefCell::new(Cursor::new(AUX_BYTES as u32))),
    Mutex::new(RefCell::new(Cursor::new(GPS_BYTES as u32))),
];

/// One of a board's UARTs. Both have 8 data bits, no parity, one stop bit and no flow control.
#[derive(Clone, Copy)]
pub enum Uart {
    /// The protocol, at 115,200 baud.
    Aux,
    /// NMEA from a GPS receiver, at 9,600 baud.
    Gps,
}

impl Uart {
    /// The buffer for DMA to fill for ever. Its length is a power of two, to which it is aligned.
    pub fn ring(self) -> *mut [u8] {
        let (offset, length) = [(0, AUX_BYTES), (AUX_BYTES, GPS_BYTES)][self as usize];
        let start = (&raw mut __rings_start).cast::<u8>().wrapping_add(offset);
        core::ptr::slice_from_raw_parts_mut(start, length)
    }

    fn cursor<R>(self, action: impl FnOnce(&mut Cursor) -> R) -> R {
        critical_section::with(|section| {
            action(&mut CURSORS[self as usize].borrow_ref_mut(section))
        })
    }

    pub(crate) fn advance(self, position: u32) {
        self.cursor(|cursor| cursor.advance(position));
    }

    pub(crate) fn has_input(self) -> bool {
        self.cursor(|cursor| !cursor.is_empty())
    }

    /// Moves waiting bytes into `buffer` and returns how many.
    pub(crate) fn take(self, buffer: &mut [u8]) -> usize {
        let ring = self.ring().cast::<u8>();
        // SAFETY: the cursor gives only places in the ring that DMA has written.
        let byte_at = |place| unsafe { ring.add(place).read_volatile() };
        self.cursor(|cursor| {
            let room = buffer.iter_mut().take(MOST_BYTES_AT_ONCE);
            room.map_while(|byte| cursor.take().map(|place| *byte = byte_at(place))).count()
        })
    }
}
