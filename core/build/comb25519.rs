//! Computes the comb of Curve25519's generator, as Rust source.

use std::path::Path;
use std::{fs, io};

use num_bigint::BigUint;

// The shape that src/crypto/curve25519/comb.rs reads.
const TABLES: usize = 4;
const TEETH: usize = 4;
const SPACING: usize = 16;

/// The generator's x, from RFC 7748. Its y is 4/5.
const GENERATOR_X: &[u8] =
    b"15112221349535400772501151409588531511454012693041857206046113283949847762202";

type Point = [BigUint; 2];

/// −x² + y² = 1 + dx²y² modulo p.
struct Curve {
    p: BigUint,
    d: BigUint,
}

impl Curve {
    fn divide(&self, a: BigUint, b: BigUint) -> BigUint {
        a * b.modinv(&self.p).expect("no denominator is zero") % &self.p
    }

    fn add(&self, [x1, y1]: &Point, [x2, y2]: &Point) -> Point {
        let product = &self.d * x1 * x2 * y1 * y2 % &self.p;
        [
            self.divide(x1 * y2 + y1 * x2, &product + 1_u8),
            self.divide(y1 * y2 + x1 * x2, &self.p + 1_u8 - product),
        ]
    }

    /// The highest tooth, plus those whose bits are set in `index`, minus the rest.
    fn entry(&self, teeth: &[Point], index: usize) -> Point {
        (0..TEETH - 1).fold(teeth[TEETH - 1].clone(), |sum, tooth| {
            let [x, y] = teeth[tooth].clone();
            self.add(&sum, &[if index >> tooth & 1 == 1 { x } else { &self.p - x }, y])
        })
    }

    /// (y + x)/2, (y − x)/2 and dxy.
    fn parts(&self, [x, y]: Point) -> [String; 3] {
        [&y + &x, &y + &self.p - &x, &self.d * x * y * 2_u8].map(|twice| {
            let mut words = self.divide(twice, 2_u8.into()).to_u32_digits();
            words.resize(8, 0);
            format!("Fe::from_words({words:?}),\n")
        })
    }
}

pub(crate) fn write(folder: &Path) -> io::Result<()> {
    let mut curve = Curve { p: (BigUint::from(1_u8) << 255) - 19_u8, d: BigUint::ZERO };
    curve.d = curve.divide(&curve.p - 121_665_u32, 121_666_u32.into());
    let x = BigUint::parse_bytes(GENERATOR_X, 10).expect("it is decimal");
    let generator = [x, curve.divide(4_u8.into(), 5_u8.into())];
    let spaced = |tooth: &Point| Some((0..SPACING).fold(tooth.clone(), |p, _| curve.add(&p, &p)));
    let teeth: Vec<_> =
        std::iter::successors(Some(generator), spaced).take(TABLES * TEETH).collect();
    let tables = teeth.chunks(TEETH).map(|teeth| {
        let entries: Vec<_> =
            (0..1 << (TEETH - 1)).map(|index| curve.parts(curve.entry(teeth, index))).collect();
        let [sums, differences, products] =
            [0, 1, 2].map(|part| entries.iter().map(|entry| &*entry[part]).collect::<String>());
        format!("Table([[{sums}], [{differences}], [{products}]]),")
    });
    fs::write(folder.join("comb25519.rs"), format!("Comb([{}])", tables.collect::<String>()))
}
