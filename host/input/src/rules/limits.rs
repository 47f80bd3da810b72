//! The limits on a fix's accuracy. The word `none` lifts one.

use std::num::{NonZeroU16, NonZeroU32};

use toml::Value;

use super::source::{Quantity, Source};
use crate::BadInput;

fn is_lifted(stated: &Quantity) -> bool {
    stated.get_ref().as_str().is_some_and(|text| text.trim().eq_ignore_ascii_case("none"))
}

/// In tenths.
pub(super) fn max_hdop(
    source: &Source<'_>,
    stated: &Quantity,
) -> Result<Option<NonZeroU16>, BadInput> {
    const HELP: &str = "an HDOP is a number from 0.1 to 100, with at most one decimal, or \"none\"";
    let hdop = match stated.get_ref() {
        _ if is_lifted(stated) => return Ok(None),
        Value::Float(hdop) => Some(*hdop),
        Value::Integer(hdop) => Some(*hdop as f64),
        Value::String(text) => text.trim().replace(',', ".").parse().ok(),
        _ => None,
    };
    let tenths = hdop.filter(|hdop| (0.1..=100.0).contains(hdop)).map(|hdop| hdop * 10.0);
    let whole = tenths.filter(|tenths| (tenths - tenths.round()).abs() < 1e-6);
    let whole = whole.ok_or_else(|| source.error(stated, HELP))?;
    Ok(NonZeroU16::new(whole.round() as u16))
}

pub(super) fn max_error_m(
    source: &Source<'_>,
    stated: &Quantity,
) -> Result<Option<NonZeroU32>, BadInput> {
    if is_lifted(stated) {
        return Ok(None);
    }
    let metres = source.read(stated, crate::length_m)?;
    if metres < 1.0 {
        return Err(source.error(stated, "this must be at least a metre, or \"none\""));
    }
    Ok(NonZeroU32::new(metres.round() as u32))
}
