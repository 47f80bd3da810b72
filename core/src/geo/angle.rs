//! Sines and cosines of the angles that occur on a globe.
//!
//! Cells and points are stored and sent, so these give the very bits that `libm` gives. They leave
//! out its reduction of huge angles, which takes 4 KiB of a device's flash.

/// π/2 as 33 leading bits and the rest, and that rest in the same way (Cody and Waite). A leading
/// part times a small whole number is exact.
const QUARTER_TURN: [f64; 2] = [1.570_796_326_734_125_6, 6.077_100_506_506_192e-11];
const QUARTER_TURN_REST: [f64; 2] = [6.077_100_506_303_966e-11, 2.022_266_248_795_950_6e-21];

/// fdlibm's coefficients for |x| ≤ π/4: those of x³ to x¹³, and those of x⁴ to x¹⁴.
const SINE: [f64; 6] = [
    -0.166_666_666_666_666_32,
    0.008_333_333_333_322_49,
    -0.000_198_412_698_298_579_5,
    2.755_731_370_707_006_8e-6,
    -2.505_076_025_340_686_3e-8,
    1.589_690_995_211_55e-10,
];
const COSINE: [f64; 6] = [
    0.041_666_666_666_666_6,
    -0.001_388_888_888_887_411,
    2.480_158_728_947_673e-5,
    -2.755_731_435_139_066_3e-7,
    2.087_572_321_298_175e-9,
    -1.135_964_755_778_819_5e-11,
];

/// For at most one turn either way.
pub(super) fn sin(angle_rad: f64) -> f64 {
    sin_ahead(angle_rad, 0)
}

/// For at most one turn either way.
pub(super) fn cos(angle_rad: f64) -> f64 {
    sin_ahead(angle_rad, 1)
}

/// The sine of the angle that lies so many `quarters` of a turn further on.
#[inline(never)]
fn sin_ahead(angle_rad: f64, quarters: i32) -> f64 {
    let (whole, x, tail) = reduce(angle_rad);
    let (quarters, x2) = (whole.wrapping_add(quarters), x * x);
    let x4 = x2 * x2;
    let value = if quarters & 1 == 0 {
        let ([a, b, c, d, e, f], x3) = (SINE, x2 * x);
        let series = b + x2 * (c + x2 * d) + x2 * x4 * (e + x2 * f);
        match whole {
            0 => x + x3 * (a + x2 * series),
            _ => x - ((x2 * (0.5 * tail - x3 * series) - tail) - x3 * a),
        }
    } else {
        let ([a, b, c, d, e, f], half) = (COSINE, 0.5 * x2);
        let series = x2 * (a + x2 * (b + x2 * c)) + x4 * x4 * (d + x2 * (e + x2 * f));
        let rough = 1.0 - half;
        rough + (((1.0 - rough) - half) + (x2 * series - x * tail))
    };
    if quarters & 2 == 0 { value } else { -value }
}

/// The nearest whole number of quarter turns, what remains, and the error in rounding that.
fn reduce(angle_rad: f64) -> (i32, f64, f64) {
    // The choices go by the upper 32 bits, without the sign.
    let upper = |x: f64| (x.abs().to_bits() >> 32) as u32;
    let size = upper(angle_rad);
    let eighths = [0x3fe9_21fb, 0x4002_d97c, 0x400f_6a7a, 0x4015_fdbc];
    let whole = eighths.iter().filter(|&&odd_eighth| size > odd_eighth).count() as i32;
    if whole == 0 {
        return (0, angle_rad, 0.0);
    }
    let whole = if angle_rad.is_sign_negative() { -whole } else { whole };
    let n = f64::from(whole);
    let (mut left, mut excess) = (angle_rad - n * QUARTER_TURN[0], n * QUARTER_TURN[1]);
    // Next to a whole quarter the leading bits cancel, so more bits of π are needed.
    if size == upper(n * QUARTER_TURN[0]) {
        let (before, step) = (left, n * QUARTER_TURN_REST[0]);
        left = before - step;
        excess = n * QUARTER_TURN_REST[1] - ((before - left) - step);
    }
    let rest = left - excess;
    (whole, rest, (left - rest) - excess)
}

#[cfg(test)]
mod tests {
    use core::f64::consts::{FRAC_PI_4, TAU};

    fn check(angle: f64) {
        for angle in [angle, -angle] {
            assert_eq!(super::sin(angle), libm::sin(angle), "{angle:e}");
            assert_eq!(super::cos(angle), libm::cos(angle), "{angle:e}");
        }
    }

    #[test]
    fn they_match_libm_exactly() {
        (0..=200_003).for_each(|step| check(TAU * f64::from(step) / 200_003.0));
        // Every way of reducing an angle begins or ends near an eighth of a turn.
        for eighth in (0..=8).map(|eighths| f64::from(eighths) * FRAC_PI_4) {
            for scale in (10..70).map(|bits| libm::ldexp(1.0, -bits)) {
                (-100..=100).for_each(|step| check(eighth + f64::from(step) * scale));
            }
        }
    }
}
