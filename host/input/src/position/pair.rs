//! Two typed coordinates. Every way to cut the text in two is tried, with commas as separators and
//! as decimal marks, and exactly one must have the shape of a position.

use plqp_core::Position;

use super::angle::Angle;
use super::token::{self, Axis, Kind, Token};
use super::{EXAMPLE, checked};
use crate::BadInput;

pub(super) fn read(text: &str) -> Result<Position, BadInput> {
    let separated = token::split(text, false);
    let decimal = token::split(text, true);
    let mut readings = Vec::new();
    for tokens in [&separated, &decimal].into_iter().flatten() {
        for [first, second] in cuts(tokens) {
            let reading = evaluate(text, &first, &second);
            if !readings.contains(&reading) {
                readings.push(reading);
            }
        }
    }
    if readings.len() == 1 {
        return readings.remove(0);
    }
    let tokens = separated?;
    let count = |kind: fn(&Kind) -> bool| tokens.iter().filter(|token| kind(&token.kind)).count();
    let numbers = count(|kind| matches!(kind, Kind::Number { .. }));
    let cause = match (numbers, count(|kind| matches!(kind, Kind::Hemisphere(..)))) {
        (0, _) => "no position given",
        _ if Angle::new(&tokens).is_some_and(|angle| !angle.spaced) && readings.is_empty() => {
            "only one number or coordinate, where a position has two"
        }
        (1, _) => "only one number, where a position has two",
        (_, 1) => "ambiguous: only one coordinate has a hemisphere",
        (2, _) => "these two numbers are not set out as a position",
        _ => "ambiguous: it is unclear which numbers make up each coordinate (leave out a height)",
    };
    Err(BadInput::about(text, format!("{cause}; {EXAMPLE}")))
}

fn cuts(tokens: &[Token]) -> impl Iterator<Item = [Angle<'_>; 2]> {
    // ISO 6709 ends in a slash, and a row of CSV may end in a separator.
    let end = tokens.iter().rposition(|token| token.kind != Kind::Separator).map_or(0, |at| at + 1);
    (1..end).filter_map(move |cut| {
        let separated = tokens[cut].kind == Kind::Separator;
        let first = Angle::new(&tokens[..cut])?;
        let second = Angle::new(&tokens[cut + usize::from(separated)..end])?;
        // Bare numbers are minutes and seconds only where the cut is plain, and both sides agree.
        let plain = separated || second.sign.is_some() || second.axis().is_some();
        let alike = plain && first.parts.len() == second.parts.len();
        let sound = (alike || !first.spaced && !second.spaced)
            && first.hemisphere.is_some() == second.hemisphere.is_some()
            && first.label.is_some() == second.label.is_some();
        sound.then_some([first, second])
    })
}

fn evaluate(text: &str, first: &Angle, second: &Angle) -> Result<Position, BadInput> {
    let (lat, lon) = match (first.axis(), second.axis()) {
        (None, None) if text.starts_with('[') => {
            let cause = "ambiguous: in square brackets, GeoJSON puts longitude first and others \
                         latitude; leave the brackets out, and put latitude first";
            return Err(BadInput::about(text, cause));
        }
        (Some(one), Some(other)) if one == other => {
            let cause = "one coordinate must be north or south, and the other east or west";
            return Err(BadInput::about(text, cause));
        }
        (Some(Axis::Longitude), _) => (second, first),
        _ => (first, second),
    };
    let degrees =
        |angle: &Angle| angle.degrees().map_err(|(span, cause)| BadInput::at(text, span, cause));
    let (lat_deg, lon_deg) = (degrees(lat)?, degrees(lon)?);
    let fault = if lat_deg.abs() > 90.0 { lat } else { lon };
    checked(lat_deg, lon_deg).map_err(|cause| BadInput::at(text, fault.span.clone(), cause))
}
