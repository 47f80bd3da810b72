//! The encoding of ristretto255 (RFC 9496, section 4.3).

use subtle::{Choice, ConstantTimeEq};
use zeroize::{Zeroize, Zeroizing};

use super::edwards::Element;
use super::field::invert_all;
use super::montgomery::multiply;
use super::scalar::Scalar;
use crate::kernel::field25519::{Fe, formulas};
use crate::progress::tick;

/// An element as it was decoded, which is the form that can be multiplied without a comb.
pub struct Decoded {
    x: Fe,
    y: Fe,
    /// The encoding's square, which is (1 − y)/(1 + y).
    ss: Fe,
}

impl Decoded {
    /// The neutral element.
    pub const IDENTITY: Self = Self { x: Fe::ZERO, y: Fe::ONE, ss: Fe::ZERO };

    /// `None` unless `bytes` are an element's one encoding. Only that verdict is public.
    pub fn new(bytes: &[u8; 32]) -> Option<Self> {
        Self::by_root(bytes, &mut Fe::inverse_root)
    }

    #[inline(never)]
    fn by_root(
        bytes: &[u8; 32],
        inverse_root: &mut dyn FnMut(&Fe) -> (Fe, Choice),
    ) -> Option<Self> {
        tick();
        let s = &Fe::from_bytes(bytes);
        let is_canonical = s.to_bytes().ct_eq(bytes) & !s.is_negative();
        let ss = &s.square();
        let (u1, u2) = (&(&Fe::ONE - ss), &(&Fe::ONE + ss));
        let u2_squared = &u2.square();
        let v = &-&(&(&Fe::D * &u1.square()) + u2_squared);
        let (root, is_square) = inverse_root(&(v * u2_squared));
        let x_factor = &(&root * u2);
        let x = (&(s + s) * x_factor).abs();
        let y = &(u1 * &root) * &(x_factor * v);
        let is_valid = is_canonical & is_square & !(&x * &y).is_negative() & !y.is_zero();
        bool::from(is_valid).then_some(Self { x, y, ss: *ss })
    }

    /// The element.
    pub fn element(&self) -> Element {
        Element([self.x, self.y, Fe::ONE, self.x, self.y])
    }

    /// The multiple.
    pub fn times(&self, scalar: &Scalar) -> Element {
        // (−x, −y) stands for the same element, and its u needs no division.
        multiply(&-&self.x, &-&self.y, &self.ss, scalar)
    }
}

impl Element {
    /// `None` unless `bytes` are an element's one encoding.
    pub fn decode(bytes: &[u8; 32]) -> Option<Self> {
        Decoded::new(bytes).map(|decoded| decoded.element())
    }

    /// The element's encoding. It takes a root; [`DoubleEncoder`] is far quicker for many.
    #[inline(never)]
    pub fn encode(&self) -> [u8; 32] {
        let [x, y, z, e, h] = &self.0;
        let (t, u1, u2) = (&(e * h), &(&(z + y) * &(z - y)), &(x * y));
        let root = &(u1 * &u2.square()).inverse_root().0;
        let (factor_1, factor_2) = (&(root * u1), &(root * u2));
        let z_inverse = &(&(factor_1 * factor_2) * t);
        let rotate = (t * z_inverse).is_negative();
        let (x, y) = (&x.or_if(rotate, &(y * &Fe::I)), &y.or_if(rotate, &(x * &Fe::I)));
        let factor = &factor_2.or_if(rotate, &(factor_1 * &Fe::INVSQRT_A_MINUS_D));
        let y = &y.negated_if((x * z_inverse).is_negative());
        (factor * &(z - y)).abs().to_bytes()
    }
}

/// How many elements share an inversion. Each takes 256 bytes of the stack.
const BATCH: usize = 16;

/// Encodes the doubles of a run of elements. The root that a double's encoding needs is a quotient
/// of the terms of the doubling, and many quotients can share one inversion.
pub struct DoubleEncoder<'a> {
    /// Each double is the point (e/f, g/h). After those four come its T and Z, eg and fh.
    terms: &'a mut [[Fe; 6]],
    /// The products efgh.
    denominators: &'a mut [Fe; BATCH],
    pushed: usize,
    encoded: usize,
    each: &'a mut dyn FnMut(usize, &[u8; 32]),
}

impl DoubleEncoder<'_> {
    /// Runs `source`, which pushes elements. `each` gets the number of each, from 0 and in order,
    /// and the encoding of its double.
    #[inline(never)]
    pub fn run(
        source: &mut dyn FnMut(&mut DoubleEncoder<'_>),
        each: &mut dyn FnMut(usize, &[u8; 32]),
    ) {
        let (terms, denominators) = (&mut [Fe::ZERO; 6 * BATCH], &mut [Fe::ZERO; BATCH]);
        let mut encoder = DoubleEncoder {
            terms: terms.as_chunks_mut().0,
            denominators,
            pushed: 0,
            encoded: 0,
            each,
        };
        source(&mut encoder);
        if encoder.encoded < encoder.pushed {
            encoder.flush(&mut Fe::invert);
        }
        terms.zeroize();
        denominators.zeroize();
    }

    /// Adds `element` to the run.
    #[inline(never)]
    pub fn push(&mut self, element: &Element) {
        if self.pushed - self.encoded == BATCH {
            self.flush(&mut Fe::invert);
        }
        let at = self.pushed - self.encoded;
        let terms = &mut self.terms[at];
        formulas::terms_of_double(terms, &element.0.as_chunks().0[0], 0);
        // T is zero for the identity alone, which would spoil the whole batch's inverses. With a Z of
        // zero too, its encoding comes out as zero.
        let [.., t, z] = terms;
        let is_identity = t.is_zero();
        self.denominators[at] = (&*t * z).or_if(is_identity, &Fe::ONE);
        *z = z.or_if(is_identity, &Fe::ZERO);
        self.pushed += 1;
    }

    /// [`Decoded::new`], which also encodes the elements pushed so far. One power serves both: for
    /// their denominator d, the inverse root r of wd² gives 1/√w as rd, and 1/d as r²wd.
    #[inline(never)]
    pub fn decode(&mut self, bytes: &[u8; 32]) -> Option<Decoded> {
        let mut decoded = None;
        self.flush(&mut |d| {
            let mut inverse = Fe::ZERO;
            decoded = Decoded::by_root(bytes, &mut |w| {
                let wd = &(w * d);
                let (root, is_square) = (wd * d).inverse_root();
                inverse = &root.square() * wd;
                (&root * d, is_square)
            });
            // Outside the group there may be no root, and a wrong inverse could make all keys one.
            if decoded.is_some() { inverse } else { d.invert() }
        });
        decoded
    }

    #[inline(never)]
    fn flush(&mut self, invert: &mut dyn FnMut(&Fe) -> Fe) {
        tick();
        let inverses = &mut self.denominators[..self.pushed - self.encoded];
        let mut scratch = [Fe::ZERO; BATCH];
        invert_all(inverses, &mut scratch, invert);
        scratch.zeroize();
        let mut places = Zeroizing::new([Fe::ZERO, Fe::I, Fe::INVSQRT_A_MINUS_D]);
        for (terms, inverse) in self.terms.iter().zip(&*inverses) {
            places[0] = *inverse;
            formulas::encode_double(&mut places, terms, 0);
            (self.each)(self.encoded, &places[0].to_bytes());
            self.encoded += 1;
        }
    }
}
