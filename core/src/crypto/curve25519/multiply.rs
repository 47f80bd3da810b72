//! Multiples by a secret scalar, four signed bits at a time.
//!
//! A table has four *teeth*: a point times 1, 2ˢ, 2²ˢ and 2³ˢ, for a spacing s. With s = 1 it is a
//! window of odd multiples, which serves a point that is multiplied once. Four tables with s = 16
//! are a comb (Hamburg, "Fast and compact elliptic-curve cryptography", 2012). It costs about one
//! multiplication to make, and then needs 15 doublings where a window needs 252.

use super::edwards::Element;
use super::field::invert_all;
use super::scalar::{Scalar, Signs};
use crate::kernel::field25519::{Fe, lookup};
use crate::progress::tick;

// The shape that build/comb25519.rs writes.
const TABLES: usize = 4;
const SPACING: usize = 16;

/// An entry adds the highest tooth and those whose bits are set in its index, and subtracts the
/// rest. The parts are those of an [`Addend`](super::Addend), whose scales are kept apart.
struct Table {
    sums: [Fe; 8],
    differences: [Fe; 8],
    products: [Fe; 8],
}

impl Table {
    const EMPTY: Self =
        Self { sums: [Fe::ZERO; 8], differences: [Fe::ZERO; 8], products: [Fe::ZERO; 8] };

    /// Fills the table for `tooth`, and leaves that as the highest tooth.
    #[inline(never)]
    fn fill(&mut self, scales: &mut [Fe; 8], tooth: &mut Element, spacing: usize) {
        let mut entry = Element::IDENTITY;
        let doubled_teeth = [(); 3].map(|()| {
            entry.subtract(&tooth.addend());
            tooth.double();
            let doubled = tooth.addend();
            (1..spacing).for_each(|_| tooth.double());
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
            (self.sums[index], self.differences[index]) = (addend.sum, addend.difference);
            (self.products[index], scales[index]) = (addend.product, addend.scale);
        }
    }

    /// Adds the teeth to `total`, with the four secret signs in `digit`.
    #[inline(never)]
    fn add_to(&self, total: &mut Element, scales: Option<&[Fe; 8]>, digit: u32) {
        let minus = !digit >> 3 & 1;
        let index = (digit ^ minus.wrapping_neg()) & 7;
        let sum = &lookup(&self.sums, index);
        let difference = &lookup(&self.differences, index);
        let product = &lookup(&self.products, index);
        match scales {
            Some(scales) => {
                total.add_parts(sum, difference, product, Some(&lookup(scales, index)), minus);
            }
            None => total.add_parts(sum, difference, product, None, minus),
        }
    }
}

impl Element {
    /// The multiple.
    #[inline(never)]
    pub fn times(&self, scalar: &Scalar) -> Self {
        tick();
        let (mut table, mut scales) = (Table::EMPTY, [Fe::ZERO; 8]);
        table.fill(&mut scales, &mut self.clone(), 1);
        let (signs, mut total) = (scalar.signs(), Self::IDENTITY);
        for window in (0..64).rev() {
            table.add_to(&mut total, Some(&scales), signs.digit(4 * window, 1));
            if window > 0 {
                (0..4).for_each(|_| total.double());
            }
        }
        total
    }
}

/// 3 KiB of one element's multiples, with which a further multiple takes a quarter of the time.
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
        let mut comb = Self([Table::EMPTY; TABLES]);
        comb.fill(base);
        work(&comb)
    }

    #[inline(never)]
    fn fill(&mut self, base: &Element) {
        tick();
        let (mut tooth, mut scales) = (base.clone(), [[Fe::ZERO; 8]; TABLES]);
        for (index, (table, scales)) in self.0.iter_mut().zip(&mut scales).enumerate() {
            if index > 0 {
                (0..SPACING).for_each(|_| tooth.double());
            }
            table.fill(scales, &mut tooth, SPACING);
        }
        invert_all(scales.as_flattened_mut(), &mut [Fe::ZERO; 8 * TABLES]);
        for (table, inverses) in self.0.iter_mut().zip(&scales) {
            for parts in [&mut table.sums, &mut table.differences, &mut table.products] {
                parts.iter_mut().zip(inverses).for_each(|(part, inverse)| *part = &*part * inverse);
            }
        }
    }

    /// The multiple of the comb's element.
    pub fn times(&self, scalar: &Scalar) -> Element {
        self.times_signs(&scalar.signs())
    }

    #[inline(never)]
    pub(super) fn times_signs(&self, signs: &Signs) -> Element {
        tick();
        let mut total = Element::IDENTITY;
        for offset in (0..SPACING).rev() {
            for (index, table) in self.0.iter().enumerate() {
                table.add_to(&mut total, None, signs.digit(4 * SPACING * index + offset, SPACING));
            }
            if offset > 0 {
                total.double();
            }
        }
        total
    }
}
