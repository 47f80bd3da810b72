//! The curve −x² + y² = 1 + dx²y², with the formulas of Hisil, Wong, Carter and Dawson ("Twisted
//! Edwards curves revisited", 2008). They are complete: no point is a special case.

use zeroize::Zeroize;

use crate::kernel::field25519::{Fe, formulas, select};

/// An element of ristretto255, as any of the four points (X/Z, Y/Z) that stand for it.
///
/// It holds X, Y, Z, and two factors of the fourth coordinate, T = XY/Z. Only an addition needs T, so
/// a doubling is spared the product.
#[derive(Clone, Zeroize)]
pub struct Element(pub(super) [Fe; 5]);

/// An element made ready to be added.
#[derive(Clone, Zeroize)]
pub struct Addend {
    /// Y + X, Y − X and 2dT.
    pub(super) parts: [Fe; 3],
    /// 2Z.
    pub(super) scale: Fe,
}

impl Element {
    /// The neutral element.
    pub const IDENTITY: Self = Self([Fe::ZERO, Fe::ONE, Fe::ONE, Fe::ZERO, Fe::ZERO]);

    /// Prepares for additions of this element.
    pub fn addend(&self) -> Addend {
        let [x, y, z, e, h] = &self.0;
        let product = &(&(e * h) * &Fe::D);
        Addend { parts: [y + x, y - x, product + product], scale: z + z }
    }

    /// The element that this adds up with to the identity.
    pub(crate) fn negative(&self) -> Self {
        let [x, y, z, e, h] = &self.0;
        Self([-x, *y, *z, -e, *h])
    }

    /// Doubles in place.
    pub fn double(&mut self) {
        self.double_times(1);
    }

    /// Doubles in place, at least once.
    pub(super) fn double_times(&mut self, count: u32) {
        formulas::double(&mut self.0, &[], count);
    }

    /// Adds in place.
    pub fn add(&mut self, other: &Addend) {
        self.add_parts(&other.parts, &other.scale);
    }

    /// Subtracts in place.
    #[inline(never)]
    pub fn subtract(&mut self, Addend { parts: [sum, difference, product], scale }: &Addend) {
        self.add_parts(&[*difference, *sum, -product], scale);
    }

    #[inline(never)]
    fn add_parts(&mut self, parts: &[Fe; 3], scale: &Fe) {
        // The formulas use Z only in this product.
        self.0[2] = &self.0[2] * scale;
        formulas::add(&mut self.0, parts, 0);
    }

    /// Adds in place if the secret `bit` is 1.
    #[inline(never)]
    pub(crate) fn add_if(&mut self, other: &Addend, bit: u32) {
        const NOTHING: [Fe; 3] = [Fe::ONE, Fe::ONE, Fe::ZERO];
        const TWO: Fe = Fe::from_words([2, 0, 0, 0, 0, 0, 0, 0]);
        let part = |i: usize| select(&NOTHING[i], &other.parts[i], bit);
        self.add_parts(&[part(0), part(1), part(2)], &select(&TWO, &other.scale, bit));
    }

    /// The multiple by a secret `factor` of `bits` bits.
    pub fn times_small(&self, factor: u8, bits: usize) -> Self {
        let (addend, mut multiple) = (self.addend(), Self::IDENTITY);
        for bit in (0..bits).rev() {
            multiple.double();
            multiple.add_if(&addend, u32::from(factor >> bit & 1));
        }
        multiple
    }
}
