//! Keeping pace with DMA that writes round and round a buffer.

/// Bytes that the reader keeps between itself and the last known position of a writer about to lap
/// it. More than arrive in a tick.
pub const MARGIN_BYTES: u32 = 64;

/// Running totals of bytes, which wrap.
pub struct Cursor {
    length: u32,
    /// Announced by the hardware.
    seen: u32,
    /// Announced a tick ago. A UART may count a byte a moment before DMA has stored it.
    stored: u32,
    taken: u32,
}

impl Cursor {
    /// For a ring of `length` bytes, a power of two, which DMA fills from its start.
    pub const fn new(length: u32) -> Self {
        Self { length, seen: 0, stored: 0, taken: 0 }
    }

    /// Notes the writer's `position`, at least once a lap. A full ring loses its oldest bytes.
    pub fn advance(&mut self, position: u32) {
        let arrived = position.wrapping_sub(self.seen) & (self.length - 1);
        let waiting = self.seen.wrapping_sub(self.taken);
        let excess = (waiting + arrived).saturating_sub(self.length - MARGIN_BYTES);
        self.taken = self.taken.wrapping_add(excess.min(waiting));
        self.stored = self.seen;
        self.seen = self.seen.wrapping_add(arrived);
    }

    /// Whether there is no byte to take.
    pub fn is_empty(&self) -> bool {
        self.taken == self.stored
    }

    /// Takes the next byte, and gives its place in the ring.
    pub fn take(&mut self) -> Option<usize> {
        (!self.is_empty()).then(|| {
            let place = self.taken & (self.length - 1);
            self.taken = self.taken.wrapping_add(1);
            place as usize
        })
    }
}
