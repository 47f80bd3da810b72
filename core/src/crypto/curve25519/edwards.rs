//! The curve −x² + y² = 1 + dx²y², with the formulas of Hisil, Wong, Carter and Dawson ("Twisted
//! Edwards curves revisited", 2008). They are complete: no point is a special case.

use zeroize::Zeroize;

use crate::kernel::field25519::{Fe, mul_into, select, sub_into};

/// An element of ristretto255, as any of the four points (X/Z, Y/Z) that stand for it.
///
/// The fourth coordinate, T = XY/Z, is kept as two factors. Only an addition needs it, so a
/// doubling is spared the product.
#[derive(Clone, Zeroize)]
pub struct Element {
    pub(super) x: Fe,
    pub(super) y: Fe,
    pub(super) z: Fe,
    pub(super) t: [Fe; 2],
}

/// An element made ready to be added: Y + X, Y − X, 2dT and 2Z.
#[derive(Clone, Zeroize)]
pub struct Addend {
    pub(super) sum: Fe,
    pub(super) difference: Fe,
    pub(super) product: Fe,
    pub(super) scale: Fe,
}

impl Element {
    /// The neutral element.
    pub const IDENTITY: Self = Self { x: Fe::ZERO, y: Fe::ONE, z: Fe::ONE, t: [Fe::ZERO; 2] };

    /// Prepares for additions of this element.
    pub fn addend(&self) -> Addend {
        let product = &(&self.t[0] * &self.t[1]) * &Fe::D;
        Addend {
            sum: &self.y + &self.x,
            difference: &self.y - &self.x,
            product: &product + &product,
            scale: &self.z + &self.z,
        }
    }

    /// Doubles in place.
    #[inline(never)]
    pub fn double(&mut self) {
        let Self { x, y, z, t: [e, h] } = self;
        let (xx, yy) = (&x.square(), &y.square());
        *h = xx + yy;
        sub_into(e, h, &(&*x + y).square());
        let g = &(xx - yy);
        let f = &g.add_scaled(&z.square(), 2);
        mul_into(x, e, f);
        mul_into(y, g, h);
        mul_into(z, f, g);
    }

    /// Adds in place.
    pub fn add(&mut self, other: &Addend) {
        self.add_signed(other, 0);
    }

    /// Subtracts in place.
    pub fn subtract(&mut self, other: &Addend) {
        self.add_signed(other, 1);
    }

    #[inline(never)]
    fn add_signed(&mut self, other: &Addend, minus: u32) {
        // The formulas use Z only in this product.
        self.z = &self.z * &other.scale;
        self.add_parts(&other.sum, &other.difference, &other.product, minus);
    }

    /// Adds the parts of an [`Addend`] whose scale is 1, or subtracts them if the secret bit `minus`
    /// is 1.
    #[inline(never)]
    pub(super) fn add_parts(&mut self, sum: &Fe, difference: &Fe, product: &Fe, minus: u32) {
        let Self { x, y, z, t: [e, h] } = self;
        // A negative has the sum and the difference exchanged, and the product negated.
        let a = &(&(&*y - x) * &select(difference, sum, minus));
        let b = &(&(&*y + x) * &select(sum, difference, minus));
        let c = &(&(&*e * h) * product);
        let (less, more) = (&(&*z - c), &(&*z + c));
        sub_into(e, b, a);
        *h = b + a;
        mul_into(x, e, &select(less, more, minus));
        mul_into(y, h, &select(more, less, minus));
        mul_into(z, less, more);
    }

    /// The multiple by a secret `factor` of `bits` bits.
    pub fn times_small(&self, factor: u8, bits: usize) -> Self {
        let (addend, mut multiple) = (self.addend(), Self::IDENTITY);
        for bit in (0..bits).rev() {
            let is_set = u32::from(factor >> bit & 1);
            multiple.double();
            // Parts of 1, 1, 0 and 2 are the identity's.
            multiple.add(&Addend {
                sum: select(&Fe::ONE, &addend.sum, is_set),
                difference: select(&Fe::ONE, &addend.difference, is_set),
                product: select(&Fe::ZERO, &addend.product, is_set),
                scale: select(&(&Fe::ONE + &Fe::ONE), &addend.scale, is_set),
            });
        }
        multiple
    }
}
