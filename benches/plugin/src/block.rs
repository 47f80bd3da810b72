//! QEMU's translation blocks, costed once when they are translated.

use std::ops::AddAssign;

use plqp_trace::thumb_instruction;

use crate::timing::Timing;

/// Instructions counted, and cycles modelled.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Cost {
    pub(crate) instructions: u64,
    pub(crate) cycles: u64,
}

impl AddAssign for Cost {
    fn add_assign(&mut self, other: Self) {
        self.instructions += other.instructions;
        self.cycles += other.cycles;
    }
}

pub(crate) struct Instruction {
    pub(crate) address: u64,
    /// The address that follows it.
    pub(crate) end: u64,
    pub(crate) timing: Timing,
    /// Cycles from the block's second instruction up to and including this one. The first one's
    /// cost depends on how the block was reached.
    pub(crate) cycles_so_far: u64,
}

/// Instructions that run in order. There is at least one.
pub(crate) struct Block {
    /// Blocks are numbered from zero as they are translated.
    pub(crate) number: usize,
    pub(crate) instructions: Vec<Instruction>,
}

impl Block {
    /// Takes each instruction's address and bytes.
    pub(crate) fn new(number: usize, code: &[(u64, Vec<u8>)]) -> Option<Self> {
        let mut instructions: Vec<Instruction> = Vec::with_capacity(code.len());
        for (address, bytes) in code {
            let bytes = thumb_instruction(bytes);
            let timing = Timing::decode(bytes);
            let after = |last: &Instruction| last.cycles_so_far + timing.cycles(Some(last.timing));
            instructions.push(Instruction {
                address: *address,
                end: address + bytes.len() as u64,
                timing,
                cycles_so_far: instructions.last().map_or(0, after),
            });
        }
        (!instructions.is_empty()).then_some(Self { number, instructions })
    }

    pub(crate) fn address(&self) -> u64 {
        self.instructions[0].address
    }
}
