//! Multiples of an element that is multiplied often, by a signed comb (Hamburg, "Fast and compact
//! elliptic-curve cryptography", 2012).
//!
//! The *teeth* are the element times 1, 2¹⁶, 2³² and so on, four to a table. One look-up stands for
//! four bits of the scalar that lie 16 apart, so a multiple takes 64 additions and 15 doublings.

use super::edwards::Element;
use super::field::invert_all;
use super::scalar::{Scalar, Signs};
use crate::kernel::field25519::{Fe, formulas, lookup};
use crate::progress::tick;

// The shape that build/comb25519.rs writes.
const TABLES: usize = 4;
const SPACING: usize = 16;

/// An entry adds the highest tooth and those whose bits are set in its index, and subtracts the
/// rest. Each column holds one part of an [`Addend`](super::Addend), divided by its scale.
struct Table([[Fe; 8]; 3]);

impl Table {
    const EMPTY: Self = Self([[Fe::ZERO; 8]; 3]);

    /// Fills the table for the lowest `tooth`, and leaves that as the highest. The division by the
    /// `scales` is still to be done.
    #[inline(never)]
    fn fill(&mut self, scales: &mut [Fe; 8], tooth: &mut Element) {
        let mut entry = Element::IDENTITY;
        let doubled_teeth = [(); 3].map(|()| {
            entry.subtract(&tooth.addend());
            tooth.double();
            let doubled = tooth.addend();
            tooth.double_times(SPACING as u32 - 1);
            doubled
        });
        entry.add(&tooth.addend());
        // In the order of a Gray code, each entry differs from the last in the sign of one tooth.
        for step in 0..8_usize {
            let (index, changed) = (step ^ step >> 1, step.trailing_zeros() as usize);
            match doubled_teeth.get(changed) {
                Some(doubled) if index >> changed & 1 == 1 => entry.add(doubled),
                Some(doubled) => entry.subtract(doubled),
                None => (),
            }
            let addend = entry.addend();
            self.0.iter_mut().zip(&addend.parts).for_each(|(column, part)| column[index] = *part);
            scales[index] = addend.scale;
        }
    }
}

/// 3 KiB of one element's multiples, with which a further multiple takes a third of the time.
pub struct Comb([Table; TABLES]);

static GENERATOR: Comb = include!(concat!(env!("OUT_DIR"), "/comb25519.rs"));

impl Comb {
    /// The comb of the group's generator, G.
    pub fn generator() -> &'static Self {
        &GENERATOR
    }

    /// Lends `work` the comb of `base`, which is public. Returning it would copy it on the stack.
    #[inline(always)]
    pub fn with<T>(base: &Element, work: impl FnOnce(&Self) -> T) -> T {
        let mut comb = const { Self([Table::EMPTY; TABLES]) };
        comb.fill(base);
        work(&comb)
    }

    #[inline(never)]
    fn fill(&mut self, base: &Element) {
        tick();
        let mut tooth = base.clone();
        let mut scales = [Fe::ZERO; 8 * TABLES];
        for (index, (table, scales)) in self.0.iter_mut().zip(scales.as_chunks_mut().0).enumerate()
        {
            if index > 0 {
                tooth.double_times(SPACING as u32);
            }
            table.fill(scales, &mut tooth);
        }
        invert_all(&mut scales, &mut [Fe::ZERO; 8 * TABLES], &mut Fe::invert);
        for (table, inverses) in self.0.iter_mut().zip(scales.as_chunks::<8>().0) {
            for parts in &mut table.0 {
                parts.iter_mut().zip(inverses).for_each(|(part, inverse)| *part = &*part * inverse);
            }
        }
    }

    /// The multiple of the comb's element.
    pub fn times(&self, scalar: &Scalar) -> Element {
        self.times_signs(&scalar.signs())
    }

    /// To subtract an entry, this adds it to the total's negative. An addition can negate its result
    /// almost for nothing, so each leaves the total with the sign that the next one wants.
    #[inline(never)]
    pub(super) fn times_signs(&self, signs: &Signs) -> Element {
        tick();
        let (mut total, mut digit) = (Element::IDENTITY, signs.digit(0, SPACING - 1));
        let entry = &mut [Fe::ZERO; 3];
        for left in (0..SPACING * TABLES).rev() {
            let table = !left % TABLES;
            // The highest sign of a digit is the entry's, and the result's is plus.
            let next = match left.checked_sub(1) {
                Some(left) => signs.digit(!left % TABLES, left / TABLES),
                None => 8,
            };
            let index = (digit ^ (digit >> 3).wrapping_sub(1)) & 7;
            lookup(entry, &self.0[table].0, index);
            formulas::add(&mut total.0, entry, (digit ^ next) >> 3);
            if table == TABLES - 1 && left > 0 {
                total.double();
            }
            digit = next;
        }
        total
    }
}
