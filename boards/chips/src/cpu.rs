//! The processor of `rp2350-emu` 0.2.6, with the instructions that it gets wrong mended.
//!
//! An instruction that has a sound equivalent is replaced by it when it is fetched. Any other becomes
//! SEV, which the images do not use: it obeys the instruction's condition, and raises a flag that
//! has [`step`] do the work.

use rp2350_emu::CortexM33;
use rp2350_emu::core::{CoreBus, Registers};

use crate::bus::Bus;
use crate::hardware::Chip;

const NOP: [u16; 2] = [0xf3af, 0x8000];
const SEV: [u16; 2] = [0xf3af, 0x8004];
const FPCCR_LAZY_STACKING: u32 = 1 << 30;
const CONTROL_FLOATS_IN_USE: u32 = 1 << 2;

/// A core about to run the image whose vector table is at `vectors`.
pub(crate) fn reset<C: Chip>(bus: &mut Bus<C>, vectors: u32) -> CortexM33 {
    let mut core = CortexM33::new(0, bus.atomics().clone());
    core.ppb.vtor = vectors;
    // The moves in this file would not trigger a lazy save.
    core.ppb.fpccr &= !FPCCR_LAZY_STACKING;
    core.regs.msp = bus.read32(vectors, 0);
    core.regs.r[13] = core.regs.msp;
    core.regs.set_pc(bus.read32(vectors + 4, 0) & !1);
    core
}

/// What the processor is to run in place of an instruction.
pub(crate) fn mend([first, second]: [u16; 2]) -> [u16; 2] {
    let (base, data) = (first & 0xf, second & 0xf000);
    match (first & 0xfff0, second & 0x0ff0) {
        // CPSIE and CPSID have their two flags swapped.
        (0xb660 | 0xb670, _) => [first & !3 | (first & 1) << 1 | (first & 2) >> 1, second],
        // LDAB, LDAH and LDA, then STLB, STLH and STL, as plain loads and stores.
        (0xe8d0, 0xf80 | 0xf90 | 0xfa0) => [0xf890 | (second & 0x30) << 1 | base, data],
        (0xe8c0, 0xf80 | 0xf90 | 0xfa0) => [0xf880 | (second & 0x30) << 1 | base, data],
        // LDAEX and STLEX, of each size, as LDREX and STREX.
        (0xe8d0 | 0xe8c0, 0xfc0 | 0xfd0) => [first, second & !0x80],
        (0xe8d0, 0xfe0) => [0xe850 | base, data | 0xf00],
        (0xe8c0, 0xfe0) => [0xe840 | base, data | (second & 0xf) << 8],
        // ISB would empty the whole cache of decoded instructions.
        (0xf3b0, 0xf60) if base == 0xf => NOP,
        _ if packs_halfwords(first) || moves_doubles(first, second) => SEV,
        _ => [first, second],
    }
}

fn packs_halfwords(first: u16) -> bool {
    first & 0xfff0 == 0xeac0
}

fn moves_doubles(first: u16, second: u16) -> bool {
    second & 0x0f00 == 0x0b00
        && (first & 0xfe00 == 0xec00 || first & 0xffc0 == 0xee00 && second & 0x7f == 0x10)
}

/// Runs one instruction, or takes an exception.
#[inline(always)]
pub(crate) fn step<C: Chip>(core: &mut CortexM33, bus: &mut Bus<C>) {
    let cycles = core.cycles();
    core.ppb.update_latest_cycles(cycles);
    core.step_no_atomics(bus);
    if bus.atomics().event_flag_load(0) {
        bus.atomics().event_flag_consume(0);
        match bus.instruction() {
            [first, second] if packs_halfwords(first) => pack(&mut core.regs, first, second),
            [first, second] if moves_doubles(first, second) => {
                move_doubles(&mut core.regs, bus, first, second);
            }
            _ => (),
        }
    }
}

fn field(halfword: u16, lowest_bit: u32, bits: u32) -> usize {
    usize::from(halfword >> lowest_bit) & ((1 << bits) - 1)
}

/// PKHBT and PKHTB.
fn pack(regs: &mut Registers, first: u16, second: u16) {
    let (n, m) = (regs.r[field(first, 0, 4)], regs.r[field(second, 0, 4)]);
    let shift = field(second, 12, 3) << 2 | field(second, 6, 2);
    regs.r[field(second, 8, 4)] = if field(second, 5, 1) == 0 {
        n & 0xffff | m << shift & 0xffff_0000
    } else {
        n & 0xffff_0000 | (m as i32 >> if shift == 0 { 31 } else { shift }) as u32 & 0xffff
    };
}

/// VMOV, VLDR, VSTR, VLDM and VSTM on D registers, each of which is two S registers.
fn move_doubles<C: Chip>(regs: &mut Registers, bus: &mut Bus<C>, first: u16, second: u16) {
    regs.control |= CONTROL_FLOATS_IN_USE;
    let [before, up, _, write_back, load] = [8, 7, 6, 5, 4].map(|bit| field(first, bit, 1) == 1);
    let (n, t) = (field(first, 0, 4), field(second, 12, 4));
    let mut exchange = |core: usize, single: usize| match load {
        true => regs.r[core] = regs.s[single].to_bits(),
        false => regs.s[single] = f32::from_bits(regs.r[core]),
    };
    if first & 0xff00 == 0xee00 {
        return exchange(t, 2 * n + field(first, 5, 1));
    } else if !before && !up {
        exchange(t, 2 * field(second, 0, 4));
        return exchange(n, 2 * field(second, 0, 4) + 1);
    }
    let base = if n == 15 { (bus.pc + 4) & !3 } else { regs.r[n] };
    let offset = 4 * field(second, 0, 8) as u32;
    let moved = if up { base + offset } else { base - offset };
    let words = if before && !write_back { 2 } else { field(second, 0, 8) };
    let addresses = (if before { moved } else { base }..).step_by(4);
    for (single, address) in regs.s[2 * t..][..words].iter_mut().zip(addresses) {
        match load {
            true => *single = f32::from_bits(bus.read32(address, 0)),
            false => bus.write32(address, single.to_bits(), 0),
        }
    }
    if write_back {
        regs.r[n] = moved;
    }
}
