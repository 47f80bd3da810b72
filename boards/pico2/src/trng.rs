//! The RP2350's random source (datasheet, section 12.12), with its three health tests left on.

use plqp_firmware::NoEntropy;
use plqp_silicon::{Chip, NOISE_BYTES};
use rp235x_hal::pac::{RESETS, TRNG};

use crate::{Rp2350, WATCHDOG_MICROSECONDS};

const BLOCK_BYTES: usize = 24;
/// Cycles between samples of the ring oscillator. At the datasheet's 25, the health tests are known
/// to fail often on a quiet chip.
const SAMPLE_CYCLES: u32 = 200;
/// At that rate a block takes 16 to 20 ms, so a seed takes about 60 ms. The tests reject a good block
/// now and then, and one occasionally takes far longer, so this allows half the watchdog's period.
const PATIENCE_MICROSECONDS: u32 = WATCHDOG_MICROSECONDS / 2;

const _: () = assert!(NOISE_BYTES.is_multiple_of(BLOCK_BYTES));

pub(crate) struct Trng(TRNG);

impl Trng {
    pub(crate) fn new(trng: TRNG, resets: &mut RESETS) -> Self {
        resets.reset().modify(|_, w| w.trng().clear_bit());
        while resets.reset_done().read().trng().bit_is_clear() {}
        Self(trng)
    }

    pub(crate) fn fill(&mut self, noise: &mut [u8; NOISE_BYTES]) -> Result<(), NoEntropy> {
        Rp2350::feed_watchdog();
        let start = Rp2350::microseconds();
        let in_time = || match Rp2350::microseconds().wrapping_sub(start) {
            ..PATIENCE_MICROSECONDS => Ok(()),
            _ => Err(NoEntropy),
        };
        let mut blocks = noise.as_chunks_mut().0.iter_mut();
        let outcome = blocks.try_for_each(|block| {
            while !self.try_block(block, in_time)? {}
            Ok(())
        });
        self.0.rnd_source_enable().write(|w| w.rnd_src_en().clear_bit());
        outcome
    }

    /// Gives `false` if a health test fails, which ends the source's run. Each run starts from a
    /// reset, since nothing else clears a failed autocorrelation test.
    fn try_block(
        &self,
        block: &mut [u8; BLOCK_BYTES],
        in_time: impl Fn() -> Result<(), NoEntropy>,
    ) -> Result<bool, NoEntropy> {
        let trng = &self.0;
        trng.trng_sw_reset().write(|w| w.trng_sw_reset().set_bit());
        // Writes are lost until the reset is over, which this one shows by sticking.
        loop {
            in_time()?;
            // SAFETY: any count is valid.
            trng.sample_cnt1().write(|w| unsafe { w.bits(SAMPLE_CYCLES) });
            if trng.sample_cnt1().read().bits() == SAMPLE_CYCLES {
                break;
            }
        }
        // SAFETY: the second of the four oscillator lengths.
        trng.trng_config().write(|w| unsafe { w.rnd_src_sel().bits(1) });
        // The boot ROM bypasses the tests.
        trng.trng_debug_control().reset();
        trng.rnd_source_enable().write(|w| w.rnd_src_en().set_bit());

        loop {
            let status = trng.rng_isr().read();
            if status.autocorr_err().bit() || status.crngt_err().bit() || status.vn_err().bit() {
                return Ok(false);
            } else if status.ehr_valid().bit() {
                break;
            }
            in_time()?;
            // The next tick wakes the core.
            cortex_m::asm::wfi();
        }
        for (index, word) in block.as_chunks_mut().0.iter_mut().enumerate() {
            // SAFETY: EHR_DATA0 to 5 are consecutive. Reading the last one clears them all.
            *word = unsafe { trng.ehr_data0().as_ptr().add(index).read_volatile() }.to_le_bytes();
        }
        Ok(true)
    }
}
