//! The RP2350. `rp2350-emu` models its resets, clocks and pins; these are stand-ins for the rest of
//! what the image uses, written from the datasheet's register lists.

mod trng;

use std::collections::HashMap;
use std::ops::Range;
use std::sync::Arc;

use rp2350_emu::core::Registers;
use rp2350_emu::threaded::CoreAtomics;

use self::trng::Trng;
use crate::Result;
use crate::hardware::{Chip, Hardware, RAM_START, WHOLE_RESET};

const SYSCFG: u32 = 0x4000_8000;
const IO_BANK: u32 = 0x4002_8000;
const SYSTEM_PLL: u32 = 0x4005_0000;
const USB_PLL: u32 = 0x4005_8000;
const UART0: u32 = 0x4007_0000;
const UART1: u32 = 0x4007_8000;
const TIMER: u32 = 0x400b_0000;
const WATCHDOG: u32 = 0x400d_8000;
const BOOT_RAM: u32 = 0x400e_0000;
const TRNG: u32 = 0x400f_0000;
const DMA: u32 = 0x5000_0000;
const STAND_INS: [u32; 7] = [SYSCFG, UART0, UART1, TIMER, WATCHDOG, BOOT_RAM, DMA];
/// These bits of an address choose between writing, toggling, setting and clearing.
const ALIAS: u32 = 0x3000;

const ROM_LOOKUP: u32 = 0x100;
/// The ROM's functions by their codes. Each has an address of its own after the lookup's.
const ROM_FUNCTIONS: [&[u8; 2]; 7] = [b"GS", b"RB", b"IF", b"EX", b"RE", b"RP", b"FC"];
const BLOCK_START: u32 = 0xffff_ded3;
const RETURN: u32 = 0x4770;
const UART0_RECEIVES: u32 = 29;
const BUSY_PIN: u32 = 1 << 2;
const LED: u32 = 1 << 25;

pub(crate) struct Rp2350 {
    model: rp2350_emu::Bus,
    registers: HashMap<u32, u32>,
    trng: Trng,
    alarm_is_armed: bool,
    fed_us: u64,
    longest_unfed_us: u64,
    /// How often the busy pin and the LED have come on together.
    busy_pulses: u64,
}

impl Rp2350 {
    fn get(&self, address: u32) -> u32 {
        self.registers.get(&address).copied().unwrap_or(0)
    }

    /// Whether UART0 is on, within 2% of 115,200 baud, and reaches `pin`.
    fn uart_reaches(&mut self, pin: u32) -> bool {
        let divider = u64::from(self.get(UART0 + 0x24) * 64 + self.get(UART0 + 0x28));
        let baud = (4 * u64::from(self.model.sys_clk_hz())).checked_div(divider).unwrap_or(0);
        self.get(UART0 + 0x30) & 0x301 == 0x301
            && baud.abs_diff(115_200) < 2304
            && self.model.read32(IO_BANK + 8 * pin + 4, 0) & 0x1f == 2
    }

    /// DMA channel 0 stores a byte if it is set up to, and otherwise the byte is lost.
    fn receive(&mut self, hardware: &mut Hardware, byte: u8) -> Result {
        let (to, control) = (self.get(DMA + 4), self.get(DMA + 0xc));
        let moves_bytes_into_a_ring = control & 0x105d == 0x1041;
        let is_paced = control >> 17 & 0x3f == UART0_RECEIVES && self.get(UART0 + 0x48) & 1 == 1;
        let is_endless = self.get(DMA + 8) >> 28 == 0xf;
        let reads_the_uart = self.get(DMA) == UART0 && self.uart_reaches(1);
        if moves_bytes_into_a_ring && is_paced && is_endless && reads_the_uart {
            hardware.ram(to, 1)?[0] = byte;
            let ring = (1 << (control >> 8 & 0xf)) - 1;
            self.registers.insert(DMA + 4, to & !ring | (to + 1) & ring);
        }
        Ok(())
    }

    fn check_model(&mut self, address: u32) -> Result {
        match self.model.bus_fault(0) {
            true => Err(format!("nothing is at {address:#x}").into()),
            false => Ok(()),
        }
    }
}

impl Chip for Rp2350 {
    const FLASH: Range<u32> = 0x1000_0000..0x1040_0000;
    const RAM_BYTES: usize = 520 * 1024;
    const ROM: Range<u32> = 0..0x8000;
    const MEGAHERTZ: u64 = 150;
    const ON_RESET_REQUEST: &str = "the image restarted one core, and left the rest running";

    fn new(hardware: &Hardware, atomics: &Arc<CoreAtomics>) -> Result<Self> {
        if !hardware.flash[..4096].as_chunks().0.contains(&BLOCK_START.to_le_bytes()) {
            return Err("the boot ROM would find no image in this flash".into());
        }
        Ok(Self {
            model: rp2350_emu::Bus::with_atomics(atomics.clone()),
            // The boot ROM leaves a routine there that restores the flash's read mode.
            registers: HashMap::from([(BOOT_RAM, RETURN)]),
            trng: Trng::default(),
            alarm_is_armed: false,
            fed_us: 0,
            longest_unfed_us: 0,
            busy_pulses: 0,
        })
    }

    fn read(&mut self, hardware: &mut Hardware, address: u32, size: usize) -> Result<u32> {
        let value = match (address & !ALIAS & !0xfff, address & 0xfff) {
            // The ROM's version, and where its lookup function is.
            (0, 0x13) => 2,
            (0, 0x16) => ROM_LOOKUP | 1,
            // The model's time stands still, so a PLL locks as soon as it has power.
            (pll @ (SYSTEM_PLL | USB_PLL), 0) => {
                self.model.read32(pll, 0)
                    | u32::from(self.model.read32(pll + 4, 0) & 0x21 == 0) << 31
            }
            // Both queues are always empty.
            (UART0 | UART1, 0x18) => 0x90,
            (TIMER, 0x24) => (hardware.now_us >> 32) as u32,
            (TIMER, 0x28) => hardware.now_us as u32,
            (TRNG, offset) => self.trng.read(hardware, offset)?,
            (block, offset) if STAND_INS.contains(&block) => self.get(block + offset),
            _ if size == 1 => self.model.read8(address, 0).into(),
            _ if size == 2 => self.model.read16(address, 0).into(),
            _ => self.model.read32(address, 0),
        };
        self.check_model(address).map(|()| value)
    }

    fn write(&mut self, hardware: &mut Hardware, address: u32, size: usize, value: u32) -> Result {
        let (block, offset) = (address & !ALIAS & !0xfff, address & 0xfff);
        if address < RAM_START {
            return Err(format!("a write to {address:#x}, which is read-only").into());
        } else if block == TRNG {
            return self.trng.write(hardware.now_us, offset, value);
        } else if !STAND_INS.contains(&block) {
            let was_busy = self.is_busy();
            match size {
                1 => self.model.write8(address, value as u8, 0),
                2 => self.model.write16(address, value as u16, 0),
                _ => self.model.write32(address, value, 0),
            }
            self.busy_pulses += u64::from(self.is_busy() && !was_busy);
            return self.check_model(address);
        }
        let old = self.get(block + offset);
        let new = [value, old ^ value, old | value, old & !value][(address & ALIAS) as usize >> 12];
        self.registers.insert(block + offset, new);
        match (block, offset) {
            (UART0, 0) if self.uart_reaches(0) => hardware.uart.send(&[value as u8]),
            (TIMER, 0x10) => self.alarm_is_armed = true,
            (WATCHDOG, 4) => self.fed_us = hardware.now_us,
            _ => (),
        }
        Ok(())
    }

    fn advance(&mut self, hardware: &mut Hardware, may_interrupt: bool) -> Result<Option<u32>> {
        let now_us = hardware.now_us;
        while let Some(byte) = hardware.uart.receive(now_us) {
            self.receive(hardware, byte)?;
        }
        if self.get(WATCHDOG) & 1 << 30 != 0 {
            self.longest_unfed_us = self.longest_unfed_us.max(now_us - self.fed_us);
            if now_us - self.fed_us > self.get(WATCHDOG + 4).into() {
                return Err("the watchdog was not fed, and reset the chip".into());
            }
        }
        let is_due = (now_us as u32).wrapping_sub(self.get(TIMER + 0x10)) < 1 << 31;
        let rings = may_interrupt && self.alarm_is_armed && is_due && self.get(TIMER + 0x40) == 1;
        self.alarm_is_armed &= !rings;
        Ok(rings.then_some(0))
    }

    fn call_rom(&mut self, regs: &mut Registers, hardware: &mut Hardware) -> Result {
        let ([r0, r1, r2, ..], caller) = (regs.r, regs.lr() & !1);
        let index = (regs.pc().wrapping_sub(ROM_LOOKUP) / 2) as usize;
        match index.checked_sub(1).map(|index| ROM_FUNCTIONS.get(index).copied()) {
            None => {
                let index = ROM_FUNCTIONS.iter().position(|code| **code == r0.to_le_bytes()[..2]);
                let index = index.ok_or_else(|| format!("no stand-in for ROM function {r0:#x}"))?;
                regs.r[0] = (ROM_LOOKUP + 2 + 2 * index as u32) | 1;
            }
            Some(None) => return Err(format!("a jump to {:#x}, in the ROM", regs.pc()).into()),
            Some(Some(b"GS")) => {
                // The flag for the chip's identity, then its package, device and wafer.
                hardware
                    .ram(r0, 16)?
                    .copy_from_slice([1, 0, 1, 2].map(u32::to_le_bytes).as_flattened());
                regs.r[0] = 4;
            }
            // The lowest bits choose what to boot, and zero is the image in flash.
            Some(Some(b"RB")) if r0 & 0xf == 0 => return Err(WHOLE_RESET.into()),
            Some(Some(b"RB")) => return Err("the image rebooted into something else".into()),
            Some(Some(_)) if regs.primask == 0 => {
                return Err("the flash went offline with interrupts on".into());
            }
            Some(Some(_)) if caller < RAM_START => {
                return Err(format!("{caller:#x} is in flash, and took the flash offline").into());
            }
            Some(Some(b"RE")) => hardware.erase(r0, r1 as usize)?,
            Some(Some(b"RP")) => {
                let page = hardware.ram(r1, r2 as usize)?.to_vec();
                hardware.program(r0, &page)?;
            }
            Some(Some(_)) => (),
        }
        regs.set_pc(caller);
        Ok(())
    }

    fn is_busy(&self) -> bool {
        self.model.sio.gpio_out & self.model.sio.gpio_oe & (BUSY_PIN | LED) == BUSY_PIN | LED
    }

    fn report(&self) -> Vec<(&'static str, u64)> {
        vec![
            ("busy_pulses", self.busy_pulses),
            ("noise_failures", self.trng.failures),
            ("longest_unfed_us", self.longest_unfed_us),
            ("debug_port_detached", (self.get(SYSCFG + 0xc) >> 3 & 1).into()),
        ]
    }
}
