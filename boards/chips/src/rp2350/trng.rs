//! The RP2350's random source (datasheet, section 12.12). A run lasts until it has a block or a
//! health test fails, and then nothing more happens until the source is started again.

use crate::Result;
use crate::hardware::Hardware;

const STATUS: u32 = 0x104;
const CLEAR: u32 = 0x108;
const VALID: u32 = 0x110;
const FIRST_WORD: u32 = 0x114;
const LAST_WORD: u32 = 0x128;
const ENABLE: u32 = 0x12c;
const SAMPLE_CYCLES: u32 = 0x130;
const BYPASS: u32 = 0x138;
const RESET: u32 = 0x140;

// The bits of the status.
const HAS_BLOCK: u32 = 1;
const AUTOCORRELATION: u32 = 2;
const CRNGT: u32 = 4;
const VON_NEUMANN: u32 = 8;

/// How the runs end, in turn. Drawing the first seed meets all three failures.
const OUTCOMES: [u32; 7] =
    [CRNGT, HAS_BLOCK, VON_NEUMANN, AUTOCORRELATION, HAS_BLOCK, HAS_BLOCK, HAS_BLOCK];
/// The datasheet gives 2 ms for a sample every 20 to 25 cycles, and more in proportion.
const RUN_US_PER_SAMPLE_CYCLE: u64 = 100;

#[derive(Default)]
pub(super) struct Trng {
    registers: Registers,
    runs: usize,
    /// The runs that a health test has ended.
    pub(super) failures: u64,
}

/// What a reset clears.
#[derive(Default)]
struct Registers {
    status: u32,
    is_enabled: bool,
    sample_cycles: Option<u32>,
    run_ends_us: Option<u64>,
    /// Writes are lost until the reset is over.
    reset_ends_us: u64,
}

impl Trng {
    pub(super) fn read(&mut self, hardware: &mut Hardware, offset: u32) -> Result<u32> {
        if self.registers.run_ends_us.take_if(|end| *end <= hardware.now_us).is_some() {
            let outcome = match hardware.noise_is_stuck {
                true => VON_NEUMANN,
                false => OUTCOMES[self.runs % OUTCOMES.len()],
            };
            self.registers.status |= outcome;
            self.runs += 1;
            self.failures += u64::from(outcome != HAS_BLOCK);
        }
        let registers = &mut self.registers;
        Ok(match offset {
            STATUS => registers.status,
            VALID => registers.status & HAS_BLOCK,
            FIRST_WORD..=LAST_WORD if registers.status & HAS_BLOCK != 0 => {
                if offset == LAST_WORD {
                    registers.status &= !HAS_BLOCK;
                    registers.start_run(hardware.now_us);
                }
                hardware.noise()?
            }
            ENABLE => registers.is_enabled.into(),
            SAMPLE_CYCLES => registers.sample_cycles(),
            _ => 0,
        })
    }

    pub(super) fn write(&mut self, now_us: u64, offset: u32, value: u32) -> Result {
        let registers = &mut self.registers;
        match offset {
            _ if now_us < registers.reset_ends_us => (),
            RESET if value == 1 => {
                *registers = Registers { reset_ends_us: now_us + 1, ..Registers::default() };
            }
            // Only a reset clears a failed autocorrelation test.
            CLEAR => registers.status &= !value | AUTOCORRELATION,
            ENABLE if registers.is_enabled != (value == 1) => {
                registers.is_enabled = value == 1;
                registers.start_run(now_us);
            }
            SAMPLE_CYCLES => registers.sample_cycles = Some(value),
            BYPASS if value != 0 => return Err("the image bypassed a health test".into()),
            _ => (),
        }
        Ok(())
    }
}

impl Registers {
    fn sample_cycles(&self) -> u32 {
        self.sample_cycles.unwrap_or(0xffff)
    }

    /// Drops the run that is under way, and starts another if the source can.
    fn start_run(&mut self, now_us: u64) {
        let can_run = self.is_enabled && self.status & AUTOCORRELATION == 0;
        let length_us = RUN_US_PER_SAMPLE_CYCLE * u64::from(self.sample_cycles());
        self.run_ends_us = can_run.then_some(now_us + length_us);
    }
}
