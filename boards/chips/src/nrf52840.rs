//! Just enough of an nRF52840 for the constant-time check to trace its image, whose instructions are
//! a subset of the Cortex-M33's. It checks none of the image's set-up: Renode does that.

use std::collections::HashMap;
use std::ops::Range;
use std::sync::Arc;

use rp2350_emu::threaded::CoreAtomics;

use crate::Result;
use crate::hardware::{Chip, Hardware, SECTOR_BYTES};

const APPROTECT: u32 = 0x1000_1208;
const CRYSTAL_STARTED: u32 = 0x4000_0100;
const START_RECEIVING: u32 = 0x4000_2000;
const START_SENDING: u32 = 0x4000_2008;
const SENT: u32 = 0x4000_2120;
const SENDER_STOPPED: u32 = 0x4000_2158;
const RING_START: u32 = 0x4000_2534;
const RING_BYTES: u32 = 0x4000_2538;
const OUTPUT_START: u32 = 0x4000_2544;
const OUTPUT_BYTES: u32 = 0x4000_2548;
const SENT_BYTES: u32 = 0x4000_254c;
const MICROSECONDS: u32 = 0x4000_8540;
const RECEIVED_BYTES: u32 = 0x4000_9540;
const NOISE_READY: u32 = 0x4000_d100;
const NOISE: u32 = 0x4000_d508;
const START_TICKING: u32 = 0x4001_a000;
const FLASH_READY: u32 = 0x4001_e400;
const ERASE_PAGE: u32 = 0x4001_e508;
const TICK_INTERRUPT: u32 = 26;

#[derive(Default)]
pub(crate) struct Nrf52840 {
    registers: HashMap<u32, u32>,
    received_bytes: u32,
    ticked_us: u64,
}

impl Nrf52840 {
    fn get(&self, address: u32) -> u32 {
        self.registers.get(&address).copied().unwrap_or(0)
    }
}

impl Chip for Nrf52840 {
    const FLASH: Range<u32> = 0..0x10_0000;
    const CODE_RAM_START: Option<u32> = Some(0x0080_0000);
    const RAM_BYTES: usize = 256 * 1024;
    const MEGAHERTZ: u64 = 64;

    fn new(_: &Hardware, _: &Arc<CoreAtomics>) -> Result<Self> {
        Ok(Self::default())
    }

    fn read(&mut self, hardware: &mut Hardware, address: u32, _: usize) -> Result<u32> {
        Ok(match address {
            CRYSTAL_STARTED | SENT | SENDER_STOPPED | NOISE_READY | FLASH_READY => 1,
            APPROTECT => u32::MAX,
            SENT_BYTES => self.get(OUTPUT_BYTES),
            MICROSECONDS => hardware.now_us as u32,
            RECEIVED_BYTES => self.received_bytes,
            NOISE => hardware.noise()? & 0xff,
            _ => self.get(address),
        })
    }

    fn write(&mut self, hardware: &mut Hardware, address: u32, size: usize, value: u32) -> Result {
        match address {
            _ if Self::FLASH.contains(&address) => {
                hardware.program(address, &value.to_le_bytes()[..size])?;
            }
            ERASE_PAGE => hardware.erase(value, SECTOR_BYTES)?,
            START_SENDING => {
                let bytes =
                    hardware.ram(self.get(OUTPUT_START), self.get(OUTPUT_BYTES) as usize)?;
                let bytes = bytes.to_vec();
                hardware.uart.send(&bytes);
            }
            _ => drop(self.registers.insert(address, value)),
        }
        Ok(())
    }

    fn advance(&mut self, hardware: &mut Hardware, may_interrupt: bool) -> Result<Option<u32>> {
        while self.get(START_RECEIVING) == 1
            && let Some(byte) = hardware.uart.receive(hardware.now_us)
        {
            let place = self.get(RING_START) + self.received_bytes % self.get(RING_BYTES);
            hardware.ram(place, 1)?[0] = byte;
            self.received_bytes += 1;
        }
        let is_due = self.get(START_TICKING) == 1 && hardware.now_us >= self.ticked_us + 1000;
        Ok((may_interrupt && is_due).then(|| {
            self.ticked_us = hardware.now_us;
            TICK_INTERRUPT
        }))
    }
}
