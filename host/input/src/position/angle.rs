//! One coordinate: degrees, perhaps minutes and seconds, and a sign or a hemisphere.

use std::ops::Range;

use super::token::{Axis, Kind, Token};

pub(super) struct Angle<'a> {
    pub label: Option<Axis>,
    pub hemisphere: Option<(Axis, f64)>,
    pub sign: Option<f64>,
    /// Degrees, minutes and seconds, as far as they are given.
    pub parts: Vec<&'a Token>,
    /// Nothing but space sets its parts apart.
    pub spaced: bool,
    pub span: Range<usize>,
}

/// A cause, and the bytes at fault.
pub(super) type Fault = (Range<usize>, &'static str);

impl<'a> Angle<'a> {
    /// The angle that all of `tokens` spell, if they have the shape of one.
    pub(super) fn new(tokens: &'a [Token]) -> Option<Self> {
        let span = tokens.first()?.span.start..tokens.last()?.span.end;
        let (mut label, mut hemisphere, mut sign) = (None, None, None);
        let (mut parts, mut marked, mut previous) = (Vec::new(), false, None);
        for (index, token) in tokens.iter().enumerate() {
            let (leading, last) = (parts.is_empty() && sign.is_none(), index + 1 == tokens.len());
            let after_number = matches!(previous, Some(Kind::Number { .. }));
            match token.kind {
                Kind::Label(axis) if (index == 0 || last) && label.is_none() => label = Some(axis),
                Kind::Hemisphere(axis, side) if (leading || last) && hemisphere.is_none() => {
                    hemisphere = Some((axis, side));
                }
                Kind::Sign(side) if leading => sign = Some(side),
                Kind::Number { .. } if parts.len() < 3 => parts.push(token),
                Kind::Unit(unit) if after_number && unit + 1 == parts.len() => marked = true,
                Kind::Colon if after_number && !last => marked = true,
                _ => return None,
            }
            previous = Some(token.kind);
        }
        // Only the last part can have decimals.
        let (_, larger) = parts.split_last()?;
        let whole = larger.iter().all(|part| matches!(part.kind, Kind::Number { whole: true, .. }));
        let spaced = !marked && !larger.is_empty();
        whole.then_some(Self { label, hemisphere, sign, parts, spaced, span })
    }

    pub(super) fn axis(&self) -> Option<Axis> {
        self.hemisphere.map(|(axis, _)| axis).or(self.label)
    }

    pub(super) fn degrees(&self) -> Result<f64, Fault> {
        if self.sign == Some(-1.0) && self.hemisphere.is_some() {
            return Err((
                self.span.clone(),
                "ambiguous: give a minus sign or a hemisphere, not both",
            ));
        }
        if self.label.is_some() && self.label != self.axis() {
            return Err((self.span.clone(), "the hemisphere belongs to the other coordinate"));
        }
        let causes = [
            "minutes out of range: they stay below 60",
            "seconds out of range: they stay below 60",
        ];
        let mut degrees = 0.0;
        for (index, (value, span)) in self.values().into_iter().enumerate() {
            if index > 0 && value >= 60.0 {
                return Err((span, causes[index - 1]));
            }
            degrees += value / [1.0, 60.0, 3600.0][index];
        }
        Ok(degrees * self.hemisphere.map(|(_, side)| side).or(self.sign).unwrap_or(1.0))
    }

    /// The parts, also where they are run together as in aviation: 4150N 08737W, 415006N 0873737W.
    fn values(&self) -> Vec<(f64, Range<usize>)> {
        let degree_digits = match self.hemisphere {
            Some((Axis::Latitude, _)) if self.parts.len() == 1 => Some(2),
            Some((Axis::Longitude, _)) if self.parts.len() == 1 => Some(3),
            _ => None,
        };
        let values = self.parts.iter().flat_map(|part| {
            let values = match (part.kind, degree_digits) {
                (Kind::Number { value, digits, .. }, Some(width)) if digits == width + 2 => {
                    vec![(value / 100.0).floor(), value % 100.0]
                }
                (Kind::Number { value, digits, .. }, Some(width)) if digits == width + 4 => {
                    vec![(value / 1e4).floor(), (value / 100.0).floor() % 100.0, value % 100.0]
                }
                (Kind::Number { value, .. }, _) => vec![value],
                _ => vec![],
            };
            values.into_iter().map(|value| (value, part.span.clone()))
        });
        values.collect()
    }
}
