//! The optimal ate pairing.

use core::fmt;

use zeroize::Zeroize;

use super::constants::Z;
use super::field::{Coordinate, Linear};
use super::fp::Fp;
use super::fp2::Fp2;
use super::fp12::Fp12;
use super::{G1Affine, G2Affine, G2Projective, Gt};
use crate::kernel::field::{Pair, Triple, loose_add, loose_neg};
use crate::progress::tick;

/// Terms that share the loop's squarings. Each takes 576 bytes of stack.
const SHARED: usize = 3;

/// A product of pairings before the final exponentiation, written additively like [`Gt`].
#[derive(Clone, Copy, Zeroize)]
pub struct MillerLoopResult(Fp12);

impl MillerLoopResult {
    /// The product of the pairings.
    pub fn final_exponentiation(&self) -> Gt {
        Gt(self.0.final_exponentiation())
    }

    pub(super) fn plus(&self, other: &Self) -> Self {
        let mut sum = *self;
        sum.0.mul_assign(&other.0);
        sum
    }
}

impl Default for MillerLoopResult {
    fn default() -> Self {
        Self(Fp12::ONE)
    }
}

impl fmt::Debug for MillerLoopResult {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("MillerLoopResult").finish_non_exhaustive()
    }
}

/// One pairing's state: its points, and the multiple of `q` reached so far.
#[derive(Clone, Copy, Zeroize)]
struct Term {
    p: Pair<Fp>,
    q: Pair<Fp2>,
    multiple: G2Projective,
}

impl Term {
    const UNUSED: Self = Self { p: Pair::ZERO, q: Pair::ZERO, multiple: G2Projective::identity() };

    /// A term with an identity runs on `p = (0, 0)` and the generator. Its lines then lie in Fp2 and
    /// are not zero, so the final exponentiation sends them to 1.
    #[inline(never)]
    fn start(&mut self, p: &G1Affine, q: &G2Affine) {
        let trivial = p.is_identity() | q.is_identity();
        (self.p, self.q) = (p.0, q.0);
        self.p.assign_if(&Pair::ZERO, trivial);
        self.q.assign_if(&Fp2::GENERATOR, trivial);
        self.multiple.0 = Triple(self.q.0, self.q.1, Fp2::ONE);
    }

    /// Doubles the multiple, and sets `product` to `f` times its tangent at `p` (Costello, Lange and
    /// Naehrig, 2010).
    #[inline(never)]
    fn double(&mut self, f: &Fp12, product: &mut Fp12) {
        let Triple(x, y, z) = &self.multiple.0;
        let (xx, yy, bzz, yz) = (&x.square(), &y.square(), &z.square().mul_by_3b(), &y.mul(z));
        self.multiple.double_from(yy, bzz, yz);
        let (by_x, by_y) = (&loose_neg(&self.p.0).scale(3), &loose_add(&self.p.1, &self.p.1));
        product.set_mul_by_line(f, [&yy.sub(bzz), &xx.mul_by_fp(by_x), &yz.mul_by_fp(by_y)]);
    }

    /// Adds `q` to the multiple, and sets `product` to `f` times their chord at `p`.
    #[inline(never)]
    fn add(&mut self, f: &Fp12, product: &mut Fp12) {
        let (Triple(x, y, z), Pair(qx, qy)) = (&self.multiple.0, &self.q);
        let (fall, run) = (&qy.mul(z).sub(y), &x.sub(&qx.mul(z)));
        self.multiple.accumulate_finite(&self.q);
        let constant = &Fp2::mul_sum(fall, qx, run, qy).neg();
        product
            .set_mul_by_line(f, [constant, &fall.mul_by_fp(&self.p.0), &run.mul_by_fp(&self.p.1)]);
    }
}

/// Miller's loop for at most [`SHARED`] terms.
#[inline(never)]
fn shared_loop(points: &[(G1Affine, G2Affine)]) -> Fp12 {
    let mut terms = [Term::UNUSED; SHARED];
    terms.iter_mut().zip(points).for_each(|(term, (p, q))| term.start(p, q));
    // Each step writes to the spare place, and then the two change roles.
    let mut places = [Fp12::ONE; 2];
    let [f, spare] = &mut places;
    let (mut f, mut spare) = (f, spare);
    for bit in (0..Z.ilog2()).rev() {
        tick();
        for term in terms.iter_mut().take(points.len()) {
            term.double(f, spare);
            if Z >> bit & 1 == 1 {
                term.add(spare, f);
            } else {
                (f, spare) = (spare, f);
            }
        }
        if bit > 0 {
            spare.set_square(f);
            (f, spare) = (spare, f);
        }
    }
    // The curve's parameter is -z.
    f.conjugate_assign();
    let product = *f;
    terms.iter_mut().zeroize();
    places.iter_mut().zeroize();
    product
}

/// The product of the terms' pairings, short of the final exponentiation. The time depends on the
/// number of terms alone.
#[inline(never)]
pub fn multi_miller_loop(terms: &[(G1Affine, G2Affine)]) -> MillerLoopResult {
    let (first, rest) = terms.split_at(terms.len().min(SHARED));
    let mut product = shared_loop(first);
    rest.chunks(SHARED).for_each(|terms| product.mul_assign(&shared_loop(terms)));
    MillerLoopResult(product)
}

/// The pairing of two points.
pub fn pairing(p: &G1Affine, q: &G2Affine) -> Gt {
    Gt(shared_loop(&[(*p, *q)]).final_exponentiation())
}
