//! The processor's view of memory.

use std::sync::Arc;

use rp2350_emu::core::CoreBus;
use rp2350_emu::threaded::CoreAtomics;

use crate::hardware::{Chip, Hardware, RAM_START};
use crate::tracing::Tracing;
use crate::{Result, cpu};

pub(crate) struct Bus<C> {
    pub(crate) chip: C,
    pub(crate) hardware: Hardware,
    pub(crate) tracing: Option<Tracing>,
    /// The first thing that went wrong.
    pub(crate) failure: Option<Box<dyn std::error::Error>>,
    /// The running instruction.
    pub(crate) pc: u32,
    atomics: Arc<CoreAtomics>,
}

impl<C: Chip> Bus<C> {
    pub(crate) fn new(
        chip: C,
        hardware: Hardware,
        tracing: Option<Tracing>,
        atomics: Arc<CoreAtomics>,
    ) -> Self {
        Self { chip, hardware, tracing, failure: None, pc: 0, atomics }
    }

    /// The two halfwords at the running instruction.
    pub(crate) fn instruction(&mut self) -> [u16; 2] {
        [self.pc, self.pc + 2].map(|address| self.peek::<2>(address) as u16)
    }

    #[inline(always)]
    fn peek<const N: usize>(&mut self, address: u32) -> u32 {
        let within = |memory: &[u8], start: u32| {
            let offset = address.wrapping_sub(start) as usize;
            let mut word = [0; 4];
            word[..N].copy_from_slice(memory.get(offset..offset + N)?);
            Some(u32::from_le_bytes(word))
        };
        within(&self.hardware.ram, RAM_START)
            .or_else(|| within(&self.hardware.flash, C::FLASH.start))
            .or_else(|| within(&self.hardware.ram, C::CODE_RAM_START?))
            .unwrap_or_else(|| {
                let outcome = self.chip.read(&mut self.hardware, address, N);
                self.note(outcome)
            })
    }

    #[inline(always)]
    fn read<const N: usize>(&mut self, address: u32) -> u32 {
        if let Some(tracing) = &mut self.tracing {
            tracing.access(address);
        }
        self.peek::<N>(address)
    }

    #[inline(always)]
    fn write<const N: usize>(&mut self, address: u32, value: u32) {
        if let Some(tracing) = &mut self.tracing {
            tracing.access(address);
        }
        let offset = address.wrapping_sub(RAM_START) as usize;
        if let Some(bytes) = self.hardware.ram.get_mut(offset..offset + N) {
            bytes.copy_from_slice(&value.to_le_bytes()[..N]);
        } else {
            let outcome = self.chip.write(&mut self.hardware, address, N, value);
            self.note(outcome);
        }
    }

    #[cold]
    pub(crate) fn note<T: Default>(&mut self, outcome: Result<T>) -> T {
        outcome.unwrap_or_else(|error| {
            self.failure.get_or_insert(error);
            T::default()
        })
    }

    #[inline(never)]
    fn trace_instruction(&mut self) {
        let [first, second] = self.instruction().map(u16::to_le_bytes);
        let code = [first[0], first[1], second[0], second[1]];
        let is_in_flash = C::FLASH.contains(&self.pc);
        if let Some(Err(error)) = self.tracing.as_mut().map(|t| t.enter(self.pc, is_in_flash, code))
        {
            self.note::<()>(Err(error.into()));
        }
    }
}

/// The trait's methods for wait states, bus faults and the GPIO coprocessor, none of which is
/// modelled.
macro_rules! unmodelled {
    ($(fn $name:ident($($receiver:ty)? $(, $argument:ty)*) $(-> $result:ty)?;)+) => {$(
        fn $name($(self: $receiver)? $(, _: $argument)*) $(-> $result)? {
            Default::default()
        }
    )+};
}

impl<C: Chip> CoreBus for Bus<C> {
    fn read8(&mut self, address: u32, _: u8) -> u8 {
        self.read::<1>(address) as u8
    }

    /// The processor fetches through this as well.
    fn read16(&mut self, address: u32, _: u8) -> u16 {
        match address.wrapping_sub(self.pc) {
            0 => cpu::mend(self.instruction())[0],
            2 => cpu::mend(self.instruction())[1],
            _ => self.read::<2>(address) as u16,
        }
    }

    #[inline(always)]
    fn read32(&mut self, address: u32, _: u8) -> u32 {
        self.read::<4>(address)
    }

    fn write8(&mut self, address: u32, value: u8, _: u8) {
        self.write::<1>(address, value.into());
    }

    fn write16(&mut self, address: u32, value: u16, _: u8) {
        self.write::<2>(address, value.into());
    }

    #[inline(always)]
    fn write32(&mut self, address: u32, value: u32, _: u8) {
        self.write::<4>(address, value);
    }

    #[inline(always)]
    fn set_active_pc(&mut self, pc: u32, _: u8) {
        self.pc = pc;
        // The processor gives the last addresses while it enters or leaves an exception.
        if self.tracing.is_some() && pc < 0xffff_ff00 {
            self.trace_instruction();
        }
    }

    fn last_fetch_addr(&self) -> u32 {
        self.pc.wrapping_sub(2)
    }

    fn atomics(&self) -> &Arc<CoreAtomics> {
        &self.atomics
    }

    unmodelled! {
        fn bus_fault(&Self, u8) -> bool;
        fn bus_fault_addr(&Self, u8) -> u32;
        fn clear_bus_fault(&mut Self, u8);
        fn set_burst_mode(&mut Self, bool);
        fn add_extra_wait_states(&mut Self, u32);
        fn take_extra_wait_states(&mut Self) -> u32;
        fn extra_wait_states(&Self) -> u32;
        fn reset_extra_wait_states(&mut Self);
        fn set_last_fetch_addr(&mut Self, u32);
        fn gpio_read_out(&Self) -> u32;
        fn gpio_write_out(&mut Self, u32);
        fn gpio_set_out(&mut Self, u32);
        fn gpio_clear_out(&mut Self, u32);
        fn gpio_xor_out(&mut Self, u32);
        fn gpio_read_oe(&Self) -> u32;
        fn gpio_write_oe(&mut Self, u32);
        fn gpio_set_oe(&mut Self, u32);
        fn gpio_clear_oe(&mut Self, u32);
        fn gpio_xor_oe(&mut Self, u32);
        fn gpio_read_in(&Self) -> u32;
        fn mmio_trace_enabled(&Self) -> bool;
        fn emit_mmio_trace(&mut Self, char, u32, u32, u32, u8);
    }
}
