//! The formulas in which G1's time is spent, on Jacobian coordinates. Each is a list of calls of
//! kernels, which the assembly makes with no registers to save and no result to copy.
//!
//! Two kernels appear only here. `three_halves(a)` is loose, at most `(3a + p)/2`, and
//! `square_plus(a, b, c)` is `a² + bc`. A formula with a count runs so many times, and at least once.

use super::{Fp, Pair, Triple};

formula! {
    /// Doubles the point and negates it, which is cheaper than doubling alone. The new `Z` is `YZ`.
    ///
    /// A square is below 1.41p, so the slope is below 2.62p and no sum of products reaches `9p²`.
    fn double_and_negate(Triple(x, y, z)) repeat count {
        let slope, yy, run;
        slope = square(x);
        slope = three_halves(slope);
        yy = square(y);
        z = mul(y, z);
        run = loose_neg(yy);
        run = mul(x, run);
        x = square(slope);
        x = combine(x, 1, run, 2);
        run = add(x, run);
        y = square_plus(yy, slope, run);
    }
}

formula! {
    /// Adds a point with `Z = 1`. Neither may be the identity, and their `x` must differ.
    /// With `run` and `rise` taken this way round, `Y` and `Z` both come out negated: the same point.
    fn add_distinct(Triple(x, y, z), Pair(x2, y2): &Pair<Fp>) {
        let run, rise, power, scaled_x;
        power = square(z);
        run = mul(x2, power);
        run = sub(x, run);
        power = mul(power, z);
        rise = mul(y2, power);
        rise = sub(y, rise);
        z = mul(z, run);
        power = square(run);
        scaled_x = mul(x, power);
        power = mul(power, run);
        x = square(rise);
        x = add(x, power);
        x = sub(x, scaled_x);
        x = sub(x, scaled_x);
        run = sub(scaled_x, x);
        y = loose_neg(y);
        y = mul_sum(rise, run, y, power);
    }
}
