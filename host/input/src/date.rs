//! Dates, in the forms that have only one reading.

use plqp_core::Date;
use time::format_description::well_known::Iso8601;
use time::{OffsetDateTime, PrimitiveDateTime};

use super::error::excerpt;
use super::{BadInput, duration_s};

const HELP: &str = "no such date; write year-month-day, as 2027-01-31, from 1970 to 2149-06-06";
const MONTHS: &str =
    "january february march april may june july august september october november december";

/// Which comes first in a date that ends with its year.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Order {
    DayFirst,
    MonthFirst,
}

/// Reads a date, or a time after `today` such as `30d`, `2w` or `1y`, which is 365 days.
pub fn expiry(text: &str, today: Date) -> Result<Date, BadInput> {
    let lower = text.trim().trim_start_matches('+').to_lowercase();
    let unit = lower.trim_start_matches(|c: char| c.is_ascii_digit());
    let number = &lower[..lower.len() - unit.len()];
    let days = match (number.parse::<u32>(), unit.trim_start()) {
        (Ok(years), "y" | "year" | "years") => years.saturating_mul(365),
        (Ok(_), unit) if unit.chars().all(char::is_alphabetic) => duration_s(&lower)
            .ok()
            .filter(|_| unit.starts_with(['d', 'w']))
            .map(|seconds| seconds / 86_400)
            .ok_or_else(|| {
                BadInput::about(text, "write days, weeks or years, as 30d, 2w or 1y, or a date")
            })?,
        _ => return date(text),
    };
    let last = today.days().checked_add(days).filter(|&last| last <= Date::MAX.days());
    last.map(Date::from_days).ok_or_else(|| BadInput::about(text, "dates end with 2149-06-06"))
}

/// Reads `2027-01-31`, or another form with a four-digit year that can mean only one day, such as
/// `31 Jan 2027` or `1/31/2027`.
pub fn date(text: &str) -> Result<Date, BadInput> {
    date_in(text, None)
}

/// Whether this is a date in either order, perhaps with a year of two digits.
pub(super) fn is_date(text: &str) -> bool {
    let short =
        text.split(['/', '.', '-']).map(|part| part.len() <= 2 && part.parse::<u8>().is_ok());
    readings(text) != (None, None) || short.eq([true; 3])
}

/// Reads a date among others whose order is known.
pub(super) fn date_in(text: &str, order: Option<Order>) -> Result<Date, BadInput> {
    match (readings(text), order) {
        ((Some(date), Some(_)), Some(Order::DayFirst))
        | ((Some(_), Some(date)), Some(Order::MonthFirst)) => Ok(date),
        ((Some(one), Some(other)), None) if one != other => {
            Err(BadInput::about(text, format!("ambiguous date: write {one} or {other}")))
        }
        ((one, other), _) => one.or(other).ok_or_else(|| BadInput::about(text, HELP)),
    }
}

/// The order that these dates show, if some show one and none another, and all have the same marks.
pub(super) fn order<'a>(dates: impl Iterator<Item = &'a str>) -> Option<Order> {
    let (mut order, mut marks) = (None, None);
    for text in dates.map(without_time) {
        let digits = text.find(|c: char| !c.is_ascii_digit()).unwrap_or(0);
        if !(1..=2).contains(&digits) || text.contains(char::is_alphabetic) {
            continue;
        }
        let shown = match readings(text) {
            (Some(_), None) => Some(Order::DayFirst),
            (None, Some(_)) => Some(Order::MonthFirst),
            _ => None,
        };
        let mark = text[digits..].chars().next();
        if *marks.get_or_insert(mark) != mark || shown.is_some_and(|o| *order.get_or_insert(o) != o)
        {
            return None;
        }
    }
    order
}

/// A spreadsheet or a database may save a date with a time of day, as in `2027-01-31 23:59:59`.
fn without_time(text: &str) -> &str {
    let Some((before, after)) = text.split_once(':') else { return text };
    let day = before.trim_end_matches(|c: char| c.is_ascii_digit());
    let hour = before[day.len()..].parse::<u8>().is_ok_and(|hour| hour <= 24);
    let rest = after.to_lowercase().replace("utc", "").replace("gmt", "");
    let clock = rest.chars().all(|c| c.is_ascii_digit() || ":.+- \u{202f}apmz".contains(c));
    day.strip_suffix([' ', 'T', 't']).filter(|_| hour && clock).unwrap_or(text)
}

/// With the day before the month, and after it.
fn readings(text: &str) -> (Option<Date>, Option<Date>) {
    let day = without_time(text.trim()).to_lowercase();
    let parts: Vec<_> = day.split(['-', '/', '.', ',', ' ']).filter(|p| !p.is_empty()).collect();
    let read = |year: &str, month: &str, day: &str| {
        let named = |name: &str| month.len() >= 3 && name.starts_with(month);
        let month = MONTHS
            .split(' ')
            .zip(1..)
            .find(|(name, _)| named(name))
            .map_or_else(|| month.parse().ok(), |(_, number)| Some(number));
        Date::from_ymd(year.parse().ok()?, month?, day.parse().ok()?)
    };
    match parts[..] {
        [year, month, day] if year.len() == 4 && year.parse::<u16>().is_ok() => {
            (read(year, month, day), None)
        }
        [first, second, year] => (read(year, second, first), read(year, first, second)),
        _ => (None, None),
    }
}

/// A time without a zone is in UTC, as GPX lays down. One before 1970 is a placeholder.
pub(super) fn unix_seconds(text: &str) -> Result<Option<u64>, String> {
    let iso = text.replacen(' ', "T", 1);
    let time = OffsetDateTime::parse(&iso, &Iso8601::DEFAULT)
        .or_else(|_| PrimitiveDateTime::parse(&iso, &Iso8601::DEFAULT).map(|t| t.assume_utc()))
        .map_err(|_| format!("`{}` is no time such as 2027-01-31T12:00:00Z", excerpt(text)))?;
    Ok(time.unix_timestamp().try_into().ok())
}
