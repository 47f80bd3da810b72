//! What a querier gets by looking inside a reply, or by departing from the protocol.

use std::cmp::Ordering;

use anyhow::{Context, Result, bail};
use num_bigint::{BigInt, BigUint};
use plqp_core::hazmat::{Point, surface_m};
use plqp_core::{Finding, Position};
use plqp_peer::show::length;

use super::inferences::{DIAMETER_M, SPREAD_M, conclude, corners, measure};
use super::outcome::Conclusion;
use super::space;
use super::stand_in::{StandIn, pack};

/// Each further answer at least halves the chance that all the δ share a factor.
const MOST_ANSWERS_AT_A_PLACE: usize = 40;

fn gcd(mut a: BigUint, mut b: BigUint) -> BigUint {
    while b != BigUint::ZERO {
        a %= &b;
        std::mem::swap(&mut a, &mut b);
    }
    a
}

/// Levels 1 and 2. The paper's two numbers differ by δ(d² − τ²), so the gcd of two such differences
/// is |d² − τ²| unless the two δ share a factor. If they do, the three distances do not meet in a
/// point, and the querier asks once more at each place.
pub(super) fn common_factor(publisher: &mut StandIn<'_>, start: Position) -> Result<Conclusion> {
    let mut factors = [BigUint::ZERO; 3];
    for answers in 1..=MOST_ANSWERS_AT_A_PLACE {
        let mut distances = Vec::new();
        for (from, factor) in corners(start).into_iter().zip(&mut factors) {
            let (numbers, radius) = publisher.look(from)?;
            let ([distance, threshold], Some(radius)) = (&numbers[..], radius) else {
                return nothing_to_subtract(publisher, from, numbers);
            };
            let (sign, difference) =
                (BigInt::from(distance.clone()) - BigInt::from(threshold.clone())).into_parts();
            *factor = gcd(difference, factor.clone());
            let squared = BigInt::from_biguint(sign, factor.clone()) + radius.chord_squared();
            distances.extend(u64::try_from(squared).map(|squared| (from, squared)));
        }
        if space::intersect(&distances).is_some_and(|(_, miss_m)| miss_m < 3.0) {
            let note =
                format!("the exact distance from three places, by {answers} answers at each");
            return Ok(Conclusion { note: Some(note), ..conclude(distances, None) });
        }
    }
    Ok(Conclusion::default())
}

/// With one number in a reply, all that is left to try is the gcd of two replies.
fn nothing_to_subtract(
    publisher: &mut StandIn<'_>,
    from: Position,
    mut numbers: Vec<BigUint>,
) -> Result<Conclusion> {
    numbers.extend(publisher.look(from)?.0);
    let bits = numbers.iter().map(BigUint::bits).max().unwrap_or(0);
    let factor = numbers.into_iter().fold(BigUint::ZERO, gcd);
    let note =
        format!("a reply holds one masked number of {bits} bits; the gcd of two was {factor}");
    Ok(Conclusion { note: Some(note), ..Default::default() })
}

/// Level 1. The comparison gives the sign of d² − τ², which is the sum of the two shares. A querier
/// that takes s off its own share compares d² with τ² + s, for any s, and so can bisect d².
pub(super) fn shift_the_share(publisher: &mut StandIn<'_>, start: Position) -> Result<Conclusion> {
    let mut compare =
        |from: Position, shift| match publisher.cheat(Some(from), from.into(), shift)? {
            Finding::Comparison { ordering, radius } => Ok((ordering, radius.chord_squared())),
            _ => bail!("level 1 gave no comparison"),
        };
    // An honest query tells the rule's radius.
    let (_, radius_squared) = compare(start, 0)?;
    let (mut distances, mut range_m, mut note) = (Vec::new(), [0.0, DIAMETER_M], None);
    for from in corners(start) {
        let [mut low, mut high] = range_m.map(|metres: f64| metres.max(0.0).powi(2) as u64);
        let mut queries = 1;
        while low < high {
            let middle = low.midpoint(high);
            match compare(from, middle.wrapping_sub(radius_squared))?.0 {
                Ordering::Less => high = middle.saturating_sub(1),
                Ordering::Equal => (low, high) = (middle, middle),
                Ordering::Greater => low = middle + 1,
            }
            queries += 1;
        }
        distances.push((from, low));
        if note.is_none() {
            let away = length(surface_m(low));
            note = Some(format!(
                "the radius does not bind it: from {away} away, {queries} queries gave the exact distance"
            ));
            // The other distances differ from the first by no more than the triangle's side.
            range_m = [-1.02, 1.02].map(|side| (low as f64).sqrt() + side * SPREAD_M);
        }
    }
    let mut conclusion = Conclusion { note, ..conclude(distances, None) };
    for point in &mut conclusion.candidates {
        *point = space::exactly_at(*point, &conclusion.distances).unwrap_or(*point);
    }
    Ok(conclusion)
}

/// Level 3. Coordinates are whole metres, and few of them give one exact d².
pub(super) fn few_points(publisher: &mut StandIn<'_>, from: Position) -> Result<Conclusion> {
    let (_, squared) = measure(publisher, from)?;
    let candidates = space::fitting(from, squared);
    Ok(Conclusion { candidates, distances: vec![(from, squared)], ..Default::default() })
}

/// Level 3 of the paper. With 0 for 1 and |y|², and 2⁶⁴, 2¹²⁸ and 2¹⁹² for the −2yᵢ, the "distance"
/// holds the three coordinates side by side.
pub(super) fn read_coordinates(publisher: &mut StandIn<'_>) -> Result<Conclusion> {
    let [a, b, c] = [64, 128, 192].map(|bit| BigUint::from(1_u8) << bit);
    let reply = publisher.craft(None, &[BigUint::ZERO, BigUint::ZERO, a, b, c])?;
    let words = reply.numbers[0].to_u32_digits();
    let point = Point([2, 4, 6].map(|index| words.get(index).copied().unwrap_or(0)));
    let note = "the reply decrypts to the three coordinates".into();
    Ok(Conclusion { candidates: vec![point], note: Some(note), ..Default::default() })
}

/// Level 3 of the lean profile. The querier's digits may spell any point, also one far underground.
/// A step of one metre from the Earth's centre along an axis changes d² by 1 − 2xᵢ.
pub(super) fn ask_from_the_centre(publisher: &mut StandIn<'_>) -> Result<Conclusion> {
    let mut squared = |point| match publisher.cheat(None, point, 0)? {
        Finding::Distance(distance) => Ok(distance.chord_squared() as i64),
        _ => bail!("level 3 gave no distance"),
    };
    let (from_centre, mut found) = (squared(space::EARTHS_CENTRE)?, space::EARTHS_CENTRE);
    for (axis, coordinate) in found.0.iter_mut().enumerate() {
        let mut beside = space::EARTHS_CENTRE;
        beside.0[axis] += 1;
        *coordinate =
            (i64::from(*coordinate) + (from_centre + 1 - squared(beside)?) / 2).try_into()?;
    }
    let note = "it asks from the centre of the Earth, and from a metre along each axis".into();
    Ok(Conclusion { candidates: vec![found], note: Some(note), ..Default::default() })
}

/// Level 3 of the hardened profile. The mask hides all of the reply but the 49 bits that the
/// publisher's share opens: |x|² − 2x·y, for any y. Adding 2³¹ to one coordinate of y makes them
/// d² − 2³²·xᵢ, which within 65 km is the exact d² and the low 17 bits of that coordinate.
pub(super) fn choose_49_bits(publisher: &mut StandIn<'_>, from: Position) -> Result<Conclusion> {
    const LOW_17: u32 = (1 << 17) - 1;
    let (axis, mut y) = (space::flattest_axis(from), Point::from(from).0.map(u64::from));
    let norm_squared: u64 = y.iter().map(|y| y * y).sum();
    y[axis] += 1 << 31;
    let reply = publisher.craft(Some(from), &[pack(y)])?;
    let slot = reply.numbers[0].iter_u64_digits().nth(4).unwrap_or(0);
    let share = reply.share.context("level 3 gave no share")?;
    let bits = (share + norm_squared).wrapping_sub(slot << 1);
    let (squared, coordinate) = (u64::from(bits as u32), ((bits >> 32) as u32).wrapping_neg());

    let mut candidates = space::fitting(from, squared);
    candidates.retain(|point| (point.0[axis] ^ coordinate) & LOW_17 == 0);
    let note = "the reply is masked but for 49 chosen bits: here d² and one coordinate".into();
    Ok(Conclusion {
        candidates,
        distances: vec![(from, squared)],
        note: Some(note),
        ..Default::default()
    })
}
