//! The counter, the check of the random source, and the DMA ring.

use plqp_board_logic::{Cursor, Extended, MARGIN_BYTES, NOISE_BYTES, looks_random};

/// Knuth's MMIX generator, of which the high half is good enough.
fn generator() -> impl FnMut() -> u32 {
    let mut state = 1u64;
    move || {
        state =
            state.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1_442_695_040_888_963_407);
        (state >> 32) as u32
    }
}

#[test]
fn the_counter_is_right_across_wraps_and_when_a_tick_interrupts_a_read() {
    let (counter, mut random, mut now) = (Extended::new(), generator(), 0u64);
    for round in 0..100_000 {
        now += [1 << 31, 0, 1, u64::from(random() >> 1)][round % 4];
        assert_eq!(counter.read(|| now as u32), now);
        let interrupted = counter.read(|| {
            counter.advance(|| now as u32);
            now as u32
        });
        assert_eq!(interrupted, now);
    }
    assert!(now > 1 << 45);
}

#[test]
fn the_health_check_passes_noise_and_fails_broken_sources() {
    let mut random = generator();
    let mut noise = || -> [u8; NOISE_BYTES] { std::array::from_fn(|_| (random() >> 24) as u8) };
    assert!((0..2000).all(|_| looks_random(&noise())));
    assert!((0..=255).all(|stuck| !looks_random(&[stuck; NOISE_BYTES])));
    for period in 1..=NOISE_BYTES / 2 {
        let cycle = noise();
        assert!(!looks_random(&std::array::from_fn(|index| cycle[index % period])), "{period}");
    }
    let (first, second) = (noise(), noise());
    assert!(!looks_random(&std::array::from_fn(|index| first[index] & second[index])));
    assert!(!looks_random(&std::array::from_fn(|index| first[index] | second[index])));
}

/// A ring whose cells hold the number of the byte that was last stored there.
struct Dma {
    cells: [u32; 1024],
    count: u32,
    cursor: Cursor,
}

impl Dma {
    fn new() -> Self {
        Self { cells: [u32::MAX; 1024], count: 0, cursor: Cursor::new(1024) }
    }

    fn tick(&mut self, arrivals: u32) {
        for _ in 0..arrivals {
            self.cells[self.count as usize % 1024] = self.count;
            self.count += 1;
        }
        // As an address, of which only the low bits count.
        self.cursor.advance(0x2004_0000 + self.count % 1024);
    }

    fn drain(&mut self) -> Vec<u32> {
        std::iter::from_fn(|| self.cursor.take().map(|place| self.cells[place])).collect()
    }
}

#[test]
fn a_ring_gives_every_byte_once_and_a_tick_after_it_was_announced() {
    let (mut dma, mut random, mut taken) = (Dma::new(), generator(), 0);
    for _ in 0..1000 {
        // Up to 480 bytes in one tick, as after a flash erase.
        let announced = dma.count;
        dma.tick(random() % 481);
        assert!(dma.drain().into_iter().eq(taken..announced));
        taken = announced;
    }
}

#[test]
fn a_full_ring_keeps_the_newest_bytes() {
    let mut dma = Dma::new();
    (0..1000).for_each(|_| dma.tick(12));
    dma.tick(0);
    assert!(dma.drain().into_iter().eq(12_000 - (1024 - MARGIN_BYTES)..12_000));
    assert!(dma.cursor.is_empty());
}
