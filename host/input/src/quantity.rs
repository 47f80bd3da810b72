//! Lengths, grids and durations.

use plqp_core::Grid;

use super::BadInput;

/// The spellings of a unit, and its size.
type Unit = (&'static [&'static str], f64);

const LENGTHS: &[Unit] = &[
    (&["", "m", "metre", "metres", "meter", "meters"], 1.0),
    (&["km", "kilometre", "kilometres", "kilometer", "kilometers"], 1000.0),
    (&["mi", "mile", "miles"], 1609.344),
    (&["ft", "foot", "feet"], 0.3048),
    (&["yd", "yard", "yards"], 0.9144),
    (&["nmi"], 1852.0),
];

const DURATIONS: &[Unit] = &[
    (&["", "s", "sec", "secs", "second", "seconds"], 1.0),
    (&["m", "min", "mins", "minute", "minutes"], 60.0),
    (&["h", "hr", "hrs", "hour", "hours"], 3600.0),
    (&["d", "day", "days"], 86_400.0),
    (&["w", "week", "weeks"], 604_800.0),
];

/// Reads `500m`, `1.5km`, `2mi`, or a bare number of metres.
pub fn length_m(text: &str) -> Result<f64, BadInput> {
    length(text).map(|(number, unit_m)| number * unit_m)
}

/// Refuses a bare number, where a forgotten `km` would tell others far more than was meant.
pub(super) fn with_unit(text: &str) -> Result<&str, BadInput> {
    match text.trim() {
        number if length(number).is_ok() && !number.ends_with(char::is_alphabetic) => {
            let cause = format!("this length needs its unit, as \"{number}m\" or \"{number}km\"");
            Err(BadInput::about(text, cause))
        }
        _ => Ok(text),
    }
}

/// Reads `exact` or a length, which is rounded up to whole metres.
pub fn grid(text: &str) -> Result<Grid, BadInput> {
    if text.trim().eq_ignore_ascii_case("exact") {
        return Ok(Grid::EXACT);
    }
    if text.trim_start().starts_with(char::is_alphabetic) {
        return Err(BadInput::about(text, "a grid is a length, such as 500m, or `exact`"));
    }
    let (number, unit_m) = length(text)?;
    // Whoever writes 1.500 for fifteen hundred must not get a grid of two metres.
    if unit_m == 1.0 && text.contains(['.', ',']) {
        return Err(BadInput::about(text, "write a grid in whole metres, as 1500m, or as 1.5km"));
    }
    // The micrometre keeps 4.03 km, which is 4030.0000000000005 m in binary, at 4,030 m.
    Grid::new((number * unit_m - 1e-6).ceil() as u32).map_err(|error| BadInput::about(text, error))
}

/// Reads `90s`, `15min`, `1h30m`, `7d`, or a bare number of seconds. Zero is a duration.
pub fn duration_s(text: &str) -> Result<u32, BadInput> {
    const HELP: &str = "a duration is written as 90s, 15min, 1h30m, 1d or 2w";
    let (mut seconds, mut start, mut last_unit_s) = (0.0, 0, f64::INFINITY);
    loop {
        let (number, unit_s, end) = term(text, start, DURATIONS, HELP)?;
        let bare = !text[start..end].ends_with(char::is_alphabetic);
        if unit_s >= last_unit_s || bare && start > 0 {
            let cause = format!("each part needs a unit, the largest first; {HELP}");
            return Err(BadInput::at(text, start..end, cause));
        }
        (seconds, start, last_unit_s) = (seconds + number * unit_s, end, unit_s);
        if text[end..].trim().is_empty() {
            break;
        }
    }
    if seconds > f64::from(u32::MAX) {
        return Err(BadInput::about(text, "too long: a duration is at most 136 years"));
    }
    if (seconds - seconds.round()).abs() > 1e-6 {
        return Err(BadInput::about(text, "a duration is a whole number of seconds"));
    }
    Ok(seconds.round() as u32)
}

fn length(text: &str) -> Result<(f64, f64), BadInput> {
    const HELP: &str = "a length is written as 500m, 1.5km, 2mi or 300ft";
    let (number, unit_m, end) = term(text, 0, LENGTHS, HELP)?;
    if !text[end..].trim().is_empty() {
        return Err(BadInput::at(text, end..text.len(), format!("text left over; {HELP}")));
    }
    Ok((number, unit_m))
}

/// The number at `start`, the size of its unit, and where the two end.
fn term(
    text: &str,
    start: usize,
    units: &[Unit],
    help: &str,
) -> Result<(f64, f64, usize), BadInput> {
    let skip = |from: usize, part: fn(char) -> bool| {
        text.len() - text[from..].trim_start_matches(part).len()
    };
    let start = skip(start, char::is_whitespace);
    let end = skip(start, |c| matches!(c, '0'..='9' | '.' | ',' | '-' | '−' | '+'));
    let digits = &text[start..end];
    let refuse = |span, cause: &str| BadInput::at(text, span, format!("{cause}; {help}"));
    if digits.starts_with(['-', '−']) {
        return Err(refuse(start..end, "this cannot be negative"));
    }
    if digits.split_once(',').is_some_and(|(whole, rest)| whole != "0" && rest.len() == 3) {
        return Err(refuse(start..end, "ambiguous: the comma may mark thousands or decimals"));
    }
    let number: f64 =
        digits.replace(',', ".").parse().map_err(|_| refuse(start..end, "expected a number"))?;
    if number > 1e15 {
        return Err(refuse(start..end, "the number is too large"));
    }
    let unit_start = skip(end, char::is_whitespace);
    let end = skip(unit_start, char::is_alphabetic);
    let name = text[unit_start..end].to_lowercase();
    let unit = units.iter().find(|(names, _)| names.contains(&name.as_str()));
    Ok((number, unit.ok_or_else(|| refuse(unit_start..end, "unknown unit"))?.1, end))
}
