//! Runs a real board's image on the Cortex-M33 of `rp2350-emu`.
//!
//! ```text
//! plqp-chip-emulator pico2|nrf52840-dk FLASH [stuck-noise] [mark=0xADDR trace=FILE exempt=.. detail=..]
//! ```
//!
//! `FLASH` holds the chip's flash from its first byte, and what the image programs is written back to
//! it. Standard input and output are the protocol UART. The end of the input cuts the power, and
//! the emulator then prints what it saw to standard error, as lines of a name and a number. A reset,
//! a hungry watchdog or a bad access ends it with an error.
//!
//! `stuck-noise` breaks the random source. The other arguments are the QEMU plugin's, and give the
//! same trace for the constant-time check.

mod bus;
mod cpu;
mod hardware;
mod nrf52840;
mod rp2350;
mod tracing;

use std::fmt::Display;
use std::process::ExitCode;
use std::sync::Arc;

use rp2350_emu::CortexM33;
use rp2350_emu::threaded::CoreAtomics;

use crate::bus::Bus;
use crate::hardware::{Chip, Hardware};
use crate::nrf52840::Nrf52840;
use crate::rp2350::Rp2350;
use crate::tracing::Tracing;

type Result<T = ()> = std::result::Result<T, Box<dyn std::error::Error>>;

/// The instructions between two looks at the peripherals.
const SLICE: u64 = 2048;
const HARD_FAULT: u32 = 3;
/// How long the handler of a hard fault may take to reset the chip.
const FAULT_HANDLING_US: u64 = 5_000_000;
const RESET_REQUEST: u32 = 1 << 2;

fn main() -> ExitCode {
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    let outcome = match &arguments[..] {
        [board, flash, rest @ ..] if board == "pico2" => run::<Rp2350>(flash, rest),
        [board, flash, rest @ ..] if board == "nrf52840-dk" => run::<Nrf52840>(flash, rest),
        _ => Err("usage: plqp-chip-emulator pico2|nrf52840-dk FLASH [OPTION...]".into()),
    };
    match outcome {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            eprintln!("error: {error}");
            ExitCode::FAILURE
        }
    }
}

fn run<C: Chip>(flash: &str, options: &[String]) -> Result {
    let (noise_is_stuck, trace_options) = match options {
        [first, rest @ ..] if first == "stuck-noise" => (true, rest),
        _ => (false, options),
    };
    let atomics = Arc::new(CoreAtomics::default());
    let hardware = Hardware::new::<C>(flash, noise_is_stuck)?;
    let chip = C::new(&hardware, &atomics)?;
    let mut bus = Bus::new(chip, hardware, Tracing::new(trace_options)?, atomics.clone());
    let mut core = cpu::reset(&mut bus, C::FLASH.start);

    let (mut instructions, mut from_ram, mut slept_us) = (0_u64, 0_u64, 0);
    let mut faulted_us = None;
    while bus.hardware.uart.is_connected() {
        // Waiting takes as many instructions as the computer is slow, so only work is counted.
        let counted = u64::from(bus.chip.is_busy());
        for _ in 0..SLICE {
            if core.is_halted() {
                break;
            }
            instructions += counted;
            from_ram += counted & u64::from(core.regs.pc() >= hardware::RAM_START);
            if C::ROM.contains(&core.regs.pc()) {
                let outcome = bus.chip.call_rom(&mut core.regs, &mut bus.hardware);
                outcome.map_err(|error| explain(&error, &core))?;
            } else {
                cpu::step(&mut core, &mut bus);
            }
        }
        check(&core, &mut bus, &mut faulted_us).map_err(|error| explain(&error, &core))?;
        if core.is_halted() {
            slept_us += bus.hardware.uart.sleep();
        }
        bus.hardware.now_us = core.cycles() / C::MEGAHERTZ + slept_us;
        // An interrupt comes at no fixed point, so it would make two traces differ.
        let may_interrupt = !bus.tracing.as_ref().is_some_and(Tracing::is_in_stretch);
        if let Some(interrupt) = bus.chip.advance(&mut bus.hardware, may_interrupt)? {
            core.ppb.write32(0xe000_e200, 1 << interrupt);
            core.wake();
        }
    }
    eprintln!("instructions {instructions}\ninstructions_from_ram {from_ram}");
    bus.chip.report().iter().for_each(|(name, value)| eprintln!("{name} {value}"));
    Ok(())
}

fn check<C: Chip>(core: &CortexM33, bus: &mut Bus<C>, faulted_us: &mut Option<u64>) -> Result {
    let now_us = bus.hardware.now_us;
    if let Some(error) = bus.failure.take() {
        Err(error)
    } else if core.ppb.aircr & RESET_REQUEST != 0 {
        Err(C::ON_RESET_REQUEST.into())
    } else if has_faulted(core) && now_us - *faulted_us.get_or_insert(now_us) > FAULT_HANDLING_US {
        Err("the image hung".into())
    } else {
        Ok(())
    }
}

fn has_faulted(core: &CortexM33) -> bool {
    core.regs.xpsr & 0x1ff == HARD_FAULT
}

/// Adds what the core was doing.
fn explain(error: &dyn Display, core: &CortexM33) -> String {
    match has_faulted(core) {
        true => format!("{error}, after a hard fault with CFSR {:#x}", core.ppb.cfsr),
        false => format!("{error}, near {:#x}", core.regs.pc()),
    }
}
