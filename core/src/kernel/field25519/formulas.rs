//! The formulas in which Curve25519's time is spent. Each is a list of steps on one running value,
//! which the assembly keeps in registers from one step to the next.
//!
//! A formula takes the elements that it changes, those that it only reads, and one word.
//!
//! | Step | Does |
//! |---|---|
//! | `load x`, `store x` | Copies `x` to the value, or the value to `x` |
//! | `add x`, `add x * k`, `sub x`, `mul x`, `square()` | Changes the value so |
//! | `repeat { .. }` | Runs its steps while the word counts down to 1. It must not start at 0 |
//! | `decide x` | Takes the bit of `x` that the word numbers |
//! | `decide(word)` | Takes the word, which is 0 or 1, as that bit |
//! | `decide(sign)` | Takes the lowest bit of the value's representative below p |
//! | `choose x`, `negate_if()` | Copies `x` to the value, or negates the value, if the bit taken is set |

use super::Fe;

formula! {
    /// Squares `power` so many times, and then multiplies it by `factor`.
    fn shift_in([power], [factor], squarings) {
        let;
        load power;
        repeat { square(); };
        mul factor; store power;
    }
}

formula! {
    /// Montgomery's ladder (RFC 7748), on points that are each given as X + Z and X − Z.
    ///
    /// `a` and `b` are the last double, and `c` and `d` the last sum. The next sum does not depend on
    /// their order, so in place of a swap it is enough to choose which to double. That is the sum
    /// where the scalar's bits change: bit `i` of `changes` says whether bits `i` and `i - 1` differ.
    fn ladder([a0, b0, c0, d0], [u, changes], bits) {
        let a, b, c, d, aa, bb, s, t;
        load d0; store d; load c0; store c; load b0; store b; load a0; store a;
        repeat {
            decide changes;
            choose c; square(); store aa;
            load b; choose d; square(); store bb;
            // The sum has X = (cb + da)² and Z = u(cb − da)².
            load d; mul a; store s;
            load c; mul b; store t;
            sub s; square(); mul u; store b;
            load t; add s; square();
            sub b; store d; add b * 2; store c;
            // With s = aa − bb, the double has X = aa bb and Z = s(bb + s(A + 2)/4).
            load aa; sub bb; store s;
            load bb; add s * 121_666; mul s; store t;
            load aa; mul bb;
            sub t; store b; add t * 2; store a;
        };
        store a0; load b; store b0; load c; store c0; load d; store d0;
    }
}

formula! {
    /// Doubles an Edwards point so many times. Its T is `e h`.
    fn double([x, y, z, e, h], [], count) {
        let f, g, s, yy;
        repeat {
            load x; add y; square(); store s;
            load y; square(); store yy;
            load z; square(); store f;
            load x; square();
            sub yy; store g; add yy * 2; store h; mul g; store y;
            load g; add f * 2; store f; mul g; store z;
            load h; sub s; store e; mul f; store x;
        };
    }
}

formula! {
    /// Adds the Edwards point with these Y + X, Y − X and 2dT, and with 2Z = 1. It then negates the
    /// result if the secret bit `flip` is 1.
    fn add([x, y, z, e, h], [sum, difference, product], flip) {
        let a, b, c, less;
        load y; sub x; store a; add x * 2; mul sum; store b;
        load a; mul difference; store a;
        load e; mul h; mul product; store c;
        load z; sub c; store less; add c * 2; store c; mul less; store z;
        load b; add a; store h; mul c; store y;
        load b; sub a; decide(word); negate_if(); store e; mul less; store x;
    }
}

formula! {
    /// For the Edwards point (`x0` : `y0` : `z0`), whose double is (e/f, g/h): those four, and the
    /// double's T and Z.
    fn terms_of_double([e, f, g, h, t, z], [x0, y0, z0], _unused) {
        let xx, zz;
        load z0; square(); store zz;
        load x0; square(); store xx;
        load y0; square(); sub xx; store f; add xx * 2; store g;
        load y0; add y0; mul x0; store e; mul g; store t;
        load zz; add zz; sub f; store h; mul f; store z;
    }
}

formula! {
    /// Ristretto255's encoding (RFC 9496, section 4.3.2) of (X, Y, Z, T) = (eh, gf, fh, eg), which is a
    /// double. On the curve, h² − g² = (−1 − d)e², so its root is known.
    ///
    /// `s` comes as 1/efgh and leaves as the encoding. `i` and `c` are roots of −1 and of 1/(−1 − d).
    fn encode_double([s, i, c], [e, f, g, h, t, z], _unused) {
        let z_inverse, factor, g2, h2;
        load t; mul s; store z_inverse;
        // Whether to rotate the point, to (e, g, h) = (g, −e, fi).
        mul t; decide(sign);
        load g; choose e; negate_if(); store g2;
        load f; mul i; store h2; load h; choose h2; store h2;
        load c; choose i; mul g2; mul z; mul s; store factor;
        load e; choose g; mul h2; mul z_inverse; decide(sign);
        load g2; negate_if(); sub h2; mul factor;
        decide(sign); negate_if(); store s;
    }
}
