//! The fields. Fp and Fp2 go in and come out as the kernels' own representatives, so that the edge
//! values are edges for the limbs, and the bound on each result is checked too.

use std::array;
use std::sync::LazyLock;

use num_bigint::BigUint;

use super::tower::{Fp12, P, Z};
use super::{Checker, Op, encode};

static FROM_MONTGOMERY: LazyLock<BigUint> =
    LazyLock::new(|| (int(1) << 384_u32).modinv(&P).unwrap());

fn int(value: u32) -> BigUint {
    value.into()
}

fn value(raw: &BigUint) -> BigUint {
    raw * &*FROM_MONTGOMERY % &*P
}

fn is_square(a: &BigUint) -> bool {
    a.modpow(&(&*P >> 1), &P) <= int(1)
}

/// The largest number below `2p` whose lower words are all ones.
fn all_ones() -> BigUint {
    (&*P >> 351 << 352) - 1u8
}

fn edges() -> Vec<BigUint> {
    let (p, top) = (&*P, int(1) << 352_u32);
    let mut edges = vec![int(0), int(1), p - 1u8, p.clone(), p + 1u8, p * 2u8 - 1u8, all_ones()];
    edges.extend([all_ones() + 1u8, &top - 1u8, top, (int(1) << 381) - 1u8, (int(1) << 192) - 1u8]);
    // One and minus one.
    edges.extend([(int(1) << 384) % p, p - (int(1) << 384) % p]);
    edges
}

impl Checker<'_> {
    /// A representative that is random, an edge, or made of words that cause long carry chains.
    fn representative(&mut self) -> BigUint {
        let words = [0, 0, 1, 1 << 31, u32::MAX >> 1, u32::MAX - 1, u32::MAX, u32::MAX];
        let low = BigUint::new((0..11).map(|_| self.pick(&words)).collect());
        let patterned = (self.below(&(&*P >> 351)) << 352) + low;
        let choices = [self.below(&(&*P * 2u8)), self.pick(&edges()), patterned];
        self.pick(&choices)
    }

    /// The values of the results.
    fn raw<const N: usize>(&mut self, op: Op, operands: &[BigUint]) -> [BigUint; N] {
        let output = (self.run)(op, &encode(operands));
        assert_eq!(output.len(), 48 * N, "{op:?} of {operands:x?}");
        array::from_fn(|i| {
            let result = BigUint::from_bytes_be(&output[48 * i..][..48]);
            assert!(result < &*P * 2u8, "result {i} of {op:?} of {operands:x?} is too large");
            value(&result)
        })
    }

    pub(super) fn fp(&mut self) {
        let p = &*P;
        let mut pairs: Vec<_> = edges()
            .into_iter()
            .flat_map(|a| edges().into_iter().map(move |b| [a.clone(), b]))
            .collect();
        pairs.extend((0..150).map(|_| [self.representative(), self.representative()]));
        for pair in pairs {
            let [a, b] = &pair.each_ref().map(value);
            let equal = int((a == b).into());
            let expected =
                [a + b, a + p - b, p - a, a * b, a * a, a * 12u8, a * 3u8 + b * 127u8, equal];
            assert_eq!(self.raw(Op::FpArithmetic, &pair), expected.map(|c| c % p), "{pair:x?}");
        }

        // The inversion works on values, so small ones and powers of two are its edges.
        let mut singles = edges();
        singles.extend([1, 29, 30, 31, 190, 380].map(|bit| (int(1) << (384 + bit)) % p));
        singles.extend((0..40).map(|_| self.representative()));
        for raw in singles {
            let a = value(&raw);
            let [inverse, root] = self.raw(Op::FpInverseAndRoot, &[raw]);
            assert_eq!(inverse, a.modinv(p).unwrap_or_default(), "1/{a:x}");
            assert_eq!(&root * &root % p, &a * u8::from(is_square(&a)), "√{a:x}");
        }

        let mut dozens: Vec<_> = edges().into_iter().map(|a| vec![a; 12]).collect();
        dozens.extend((0..40).map(|_| (0..12).map(|_| self.representative()).collect()));
        for dozen in dozens {
            let products = || dozen.chunks(2).map(|pair| value(&pair[0]) * value(&pair[1]));
            let expected = [2, 4, 6].map(|count| products().take(count).sum::<BigUint>() % p);
            assert_eq!(self.raw(Op::FpDot, &dozen), expected, "{dozen:x?}");
        }
    }

    /// The fused formulas rely on bounds that only extreme representatives come near.
    pub(super) fn formulas(&mut self) {
        let p = &*P;
        let minus = |a: BigUint| p - a % p;
        let mut cases: Vec<[BigUint; 5]> =
            edges().into_iter().map(|edge| array::from_fn(|_| edge.clone())).collect();
        cases.extend((0..150).map(|_| array::from_fn(|_| self.representative())));
        for case in cases {
            let [x, y, z, u, v] = &case.each_ref().map(value);
            let (slope, xyy): (BigUint, BigUint) = (x * x * 3u8 * ((p + 1u8) >> 1), x * y * y);
            let twice_x = &slope * &slope + minus(&xyy * 2u8);
            let twice_y = slope * (xyy + minus(twice_x.clone())) + minus(y.pow(4));
            let (run, rise) = (u * z * z + p - x, v * z.pow(3) + p - y);
            let (scaled_x, cube) = (x * &run * &run, run.pow(3));
            let sum_x = &rise * &rise + minus(&cube + &scaled_x * 2u8);
            let sum_y = rise * (scaled_x + minus(sum_x.clone())) + minus(y * cube);
            let [u, v] = [u, v].map(|c| if case[0].bit(0) { p - c } else { c.clone() });
            let (twice_y, sum_y, sum_z) = (minus(twice_y), minus(sum_y), minus(z * run));
            let expected = [twice_x, twice_y, y * z, sum_x, sum_y, sum_z, x.pow(8), u, v];
            assert_eq!(self.raw(Op::FpFormulas, &case), expected.map(|c| c % p), "{case:x?}");
        }
    }

    pub(super) fn fp2(&mut self) {
        let p = &*P;
        let mul = |a: &[BigUint], b: &[BigUint]| {
            [(&a[0] * &b[0] + &a[1] * (p - &b[1])) % p, (&a[0] * &b[1] + &a[1] * &b[0]) % p]
        };
        let mut cases = Vec::new();
        for edge in edges() {
            cases.push([edge.clone(), int(0), edge.clone(), int(0)]);
            cases.push([int(0), edge.clone(), edge.clone(), edge.clone()]);
            cases.push(array::from_fn(|_| edge.clone()));
        }
        cases.extend((0..30).map(|_| array::from_fn(|_| self.representative())));
        for case in cases {
            let values = case.each_ref().map(value);
            let (a, b) = values.split_at(2);
            let results: [_; 10] = self.raw(Op::Fp2Arithmetic, &case);
            let expected = [mul(a, b), mul(a, a), mul(a, &[int(12), int(12)])].concat();
            assert_eq!(results[..6], expected, "{case:x?}");
            let norm = (&a[0] * &a[0] + &a[1] * &a[1]) % p;
            let scale = norm.modinv(p).unwrap_or_default();
            assert_eq!(
                results[6..8],
                mul(&[a[0].clone(), p - &a[1]], &[scale, int(0)]),
                "1/{a:x?}"
            );
            let square = mul(a, &[int(is_square(&norm).into()), int(0)]);
            assert_eq!(mul(&results[8..], &results[8..]), square, "√{a:x?}");
        }
    }

    pub(super) fn random_fp12(&mut self) -> Fp12 {
        Fp12::new(&[(); 12].map(|()| self.below(&P)))
    }

    pub(super) fn fp12(&mut self) {
        let mut elements = vec![Fp12::default(), Fp12::one(), self.random_fp12()];
        elements.extend([&*P - 1u8, value(&all_ones())].map(|edge| Fp12::new(&vec![edge; 12])));
        elements
            .extend((0..3).map(|_| Fp12::new(&[(); 12].map(|()| value(&self.representative())))));
        for a in &elements {
            for b in &elements {
                self.expect(Op::Fp12Mul, &[&a.bytes(), &b.bytes()], &a.mul(b).bytes());
                self.expect(
                    Op::Fp12MulByLine,
                    &[&a.bytes(), &b.bytes()],
                    &a.mul(&b.line()).bytes(),
                );
            }
            self.expect(Op::Fp12Square, &[&a.bytes()], &a.mul(a).bytes());
            let inverse = (self.run)(Op::Fp12Invert, &a.bytes());
            let unit = if *a == Fp12::default() { a.clone() } else { Fp12::one() };
            self.expect(Op::Fp12Mul, &[&a.bytes(), &inverse], &unit.bytes());
        }

        let (a, z) = (self.random_fp12(), BigUint::from(Z));
        self.expect(Op::Fp12Frobenius, &[&a.bytes()], &a.pow(&P).bytes());
        let exponent = (P.pow(12) - 1u8) / (z.pow(4) - z.pow(2) + 1u8) * 3u8;
        self.expect(Op::FinalExponentiation, &[&a.bytes()], &a.pow(&exponent).bytes());
        for fixed in [Fp12::default(), Fp12::one()] {
            self.expect(Op::FinalExponentiation, &[&fixed.bytes()], &fixed.bytes());
        }
        self.refuse(Op::Fp12Square, &[&a.bytes()[48..], &encode([&*P])]);
    }
}
