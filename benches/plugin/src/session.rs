//! Turns QEMU's callbacks into an exact account of what ran, for the modes.
//!
//! QEMU announces a block before it runs, and may not finish it: at an access to a device in the
//! middle, it abandons the block, replays that one instruction in a block that it does not
//! announce, and carries on with a new one. So a block is charged only when the next begins, and
//! a memory access from a one-instruction block that was not announced cuts it short.

use std::io;

use crate::block::{Block, Cost};
use crate::flash::Flash;
use crate::timing::REFILL;

/// One way of reporting on a run. Each is a file, and one line in `configure`.
pub(crate) trait Mode: Send {
    /// Whether the mode is useless without `mark`.
    fn needs_mark(&self) -> bool {
        false
    }

    /// The first `cost.instructions` instructions of `block` have run.
    fn ran(&mut self, block: &Block, cost: Cost);

    /// The marked function is about to run.
    fn mark(&mut self) -> io::Result<()> {
        Ok(())
    }

    /// The emulator is exiting.
    fn finish(&mut self) -> io::Result<()> {
        Ok(())
    }
}

/// The block that is running.
#[derive(Clone, Copy)]
struct Running {
    number: usize,
    first_cycles: u64,
    /// The index of the last instruction that it will run.
    last: usize,
    /// The cycles that it has waited for data in flash.
    waited: u64,
}

pub(crate) struct Session {
    mark: Option<u64>,
    modes: Vec<Box<dyn Mode>>,
    blocks: Vec<Block>,
    running: Option<Running>,
    flash: Option<Flash>,
    /// Whether each block lies in that flash, by its number.
    in_flash: Vec<bool>,
}

impl Session {
    pub(crate) fn new(mark: Option<u64>, modes: Vec<Box<dyn Mode>>, flash: Option<Flash>) -> Self {
        Self { mark, modes, blocks: Vec::new(), running: None, flash, in_flash: Vec::new() }
    }

    /// Records a block, and returns its number unless it is empty.
    pub(crate) fn translate(&mut self, code: &[(u64, Vec<u8>)]) -> Option<usize> {
        let number = self.blocks.len();
        let block = Block::new(number, code)?;
        self.in_flash.push(self.flash.as_ref().is_some_and(|flash| flash.holds(block.address())));
        self.blocks.push(block);
        Some(number)
    }

    /// Whether [`Session::access`] must hear of a block's memory accesses.
    pub(crate) fn watches_memory(&self, number: usize) -> bool {
        self.blocks[number].instructions.len() == 1
    }

    /// Whether [`Session::read`] must hear of every memory access.
    pub(crate) fn has_flash(&self) -> bool {
        self.flash.is_some()
    }

    pub(crate) fn read(&mut self, address: u64) {
        if let (Some(flash), Some(running)) = (&mut self.flash, &mut self.running) {
            running.waited += flash.read(address);
        }
    }

    pub(crate) fn enter(&mut self, number: usize) -> io::Result<()> {
        let block = &self.blocks[number];
        let (address, first) = (block.address(), block.instructions[0].timing);
        let last = block.instructions.len() - 1;
        let previous = self.running.map(|run| &self.blocks[run.number].instructions[run.last]);
        let fell_from = previous.filter(|previous| previous.end == address);
        let first_cycles = first.cycles(fell_from.map(|previous| previous.timing));
        self.charge(if fell_from.is_some() { 0 } else { REFILL });
        self.running = Some(Running { number, first_cycles, last, waited: 0 });
        if self.mark == Some(address) {
            self.modes.iter_mut().try_for_each(|mode| mode.mark())?;
        }
        Ok(())
    }

    pub(crate) fn access(&mut self, number: usize) {
        if let Some(running) = self.running.as_mut().filter(|running| running.number != number) {
            let replayed = self.blocks[number].address();
            let abandoned = &self.blocks[running.number].instructions;
            let index = abandoned.iter().position(|instruction| instruction.address == replayed);
            running.last = index.unwrap_or(running.last);
        }
    }

    pub(crate) fn finish(&mut self) -> io::Result<()> {
        self.charge(0);
        self.modes.iter_mut().try_for_each(|mode| mode.finish())
    }

    fn charge(&mut self, refill: u64) {
        let Some(Running { number, first_cycles, last, waited }) = self.running.take() else {
            return;
        };
        let block = &self.blocks[number];
        let mut cycles = first_cycles + block.instructions[last].cycles_so_far + refill + waited;
        if let Some(flash) = self.flash.as_mut().filter(|_| self.in_flash[number]) {
            cycles += flash.fetch(block.address()..block.instructions[last].end);
        }
        for mode in &mut self.modes {
            mode.ran(block, Cost { instructions: last as u64 + 1, cycles });
        }
    }
}

#[cfg(test)]
mod tests {
    use std::io::{Read, pipe};

    use super::*;
    use crate::cycles::Cycles;
    use crate::profile::Profile;

    const MARK: u64 = 0x100;
    const ADD: u16 = 0x3001;
    const LOAD: u16 = 0x6808;
    const BRANCH: u16 = 0xd1fc;

    /// Translates 16-bit instructions.
    fn block(session: &mut Session, address: u64, ops: &[u16]) -> usize {
        let code = (address..).step_by(2).zip(ops.iter().map(|op| op.to_le_bytes().to_vec()));
        session.translate(&code.collect::<Vec<_>>()).unwrap()
    }

    /// What the two modes write for `run`, followed by a call of the mark.
    fn reports(run: impl FnOnce(&mut Session)) -> [String; 2] {
        let [(cycles, to_cycles), (profile, to_profile)] = [pipe().unwrap(), pipe().unwrap()];
        let modes: Vec<Box<dyn Mode>> =
            vec![Box::new(Cycles::new(to_cycles)), Box::new(Profile::new(to_profile))];
        let mut session = Session::new(Some(MARK), modes, None);
        run(&mut session);
        let mark = block(&mut session, MARK, &[ADD]);
        session.enter(mark).unwrap();
        session.finish().unwrap();
        drop(session);
        [cycles, profile].map(|mut pipe| {
            let mut text = String::new();
            pipe.read_to_string(&mut text).unwrap();
            text
        })
    }

    #[test]
    fn only_taken_branches_refill_the_pipeline() {
        let [cycles, profile] = reports(|session| {
            let (body, after) = (block(session, 0, &[ADD, BRANCH]), block(session, 4, &[BRANCH]));
            for number in [body, body, body, after] {
                session.enter(number).unwrap();
            }
        });
        assert_eq!(cycles, "7 13\n");
        assert_eq!(profile, "0x0 6 10\n0x4 1 3\n0x100 1 1\n");
    }

    #[test]
    fn a_chip_waits_for_code_and_data_in_flash_but_not_in_ram() {
        let cycles = |in_ram| {
            let [cycles, _] = reports(|session| {
                session.flash = Flash::new("nrf52840", Vec::from_iter(in_ram));
                let number = block(session, 6, &[LOAD, BRANCH]);
                for _ in 0..2 {
                    session.enter(number).unwrap();
                    session.read(0x80);
                }
            });
            cycles
        };
        // The block lies across two lines.
        let all = [Some(0..0x100), Some(0..0x10), None].map(cycles);
        assert_eq!(all, ["4 10\n", "4 16\n", "4 22\n"]);
    }

    #[test]
    fn the_totals_do_not_depend_on_where_blocks_are_cut() {
        let code = [ADD, LOAD, LOAD, ADD, BRANCH];
        let [whole, _] = reports(|session| {
            let number = block(session, 0, &code);
            session.enter(number).unwrap();
        });
        let [split, _] = reports(|session| {
            for number in [block(session, 0, &code[..2]), block(session, 4, &code[2..])] {
                session.enter(number).unwrap();
            }
        });
        let [replayed, _] = reports(|session| {
            let abandoned = block(session, 0, &code);
            session.enter(abandoned).unwrap();
            let device_access = block(session, 2, &code[1..2]);
            assert!(session.watches_memory(device_access));
            session.access(device_access);
            let rest = block(session, 4, &code[2..]);
            session.enter(rest).unwrap();
        });
        let [read_ahead, _] = reports(|session| {
            let bytes = [ADD, LOAD].map(u16::to_le_bytes).concat();
            let page_end = session.translate(&[(0x3fc, bytes)]).unwrap();
            for number in [page_end, block(session, 0x3fe, &code[1..])] {
                session.enter(number).unwrap();
            }
        });
        assert_eq!([whole, split, replayed, read_ahead], ["5 8\n"; 4]);
    }
}
