//! Reading figures out of a report, and writing them down. A figure that is missing is an error.

use anyhow::{Context, Result};
use serde_json::Value;

pub(crate) const ROLES: [&str; 2] = ["publisher", "querier"];

pub(crate) fn number(row: &Value, field: &str) -> Result<f64> {
    row[field].as_f64().with_context(|| format!("the report has no `{field}` here"))
}

pub(crate) fn text<'a>(row: &'a Value, field: &str) -> Result<&'a str> {
    row[field].as_str().with_context(|| format!("the report has no `{field}` here"))
}

pub(crate) fn rows<'a>(report: &'a Value, list: &str) -> &'a [Value] {
    report[list].as_array().map_or(&[], Vec::as_slice)
}

/// The row of `list` that has each of these values.
pub(crate) fn find<'a>(
    report: &'a Value,
    list: &str,
    values: &[(&str, Value)],
) -> Result<&'a Value> {
    let fits = |row: &&Value| values.iter().all(|(field, value)| row[*field] == *value);
    let row = rows(report, list).iter().find(fits);
    row.with_context(|| {
        format!("`{list}` has no row {values:?}; the notes are {}", report["notes"])
    })
}

pub(crate) fn query<'a>(
    report: &'a Value,
    profile: &str,
    level: u8,
    state: &str,
) -> Result<&'a Value> {
    let values = [("profile", profile.into()), ("level", level.into()), ("state", state.into())];
    find(report, "queries", &values)
}

pub(crate) fn primitive<'a>(report: &'a Value, name: &str) -> Result<&'a Value> {
    find(report, "primitives", &[("name", name.into())])
}

/// A whole number, with a comma before each three digits.
pub(crate) fn whole(value: f64) -> String {
    match value.round() {
        value @ 1000.0.. => format!("{},{:03}", whole((value / 1000.0).floor()), value % 1000.0),
        value => value.to_string(),
    }
}

/// `value` to three digits or more.
pub(crate) fn figure(value: f64) -> String {
    match value {
        ..0.9995 => format!("{value:.3}"),
        ..9.995 => format!("{value:.2}"),
        ..99.95 => format!("{value:.1}"),
        _ => whole(value),
    }
}

pub(crate) fn millions(row: &Value, field: &str) -> Result<String> {
    Ok(figure(number(row, field)? / 1e6))
}

pub(crate) fn seconds(row: &Value, field: &str) -> Result<String> {
    Ok(figure(number(row, field)? / 1e3))
}

pub(crate) fn kib(row: &Value, field: &str) -> Result<String> {
    Ok(figure(number(row, field)? / 1024.0))
}

/// The bytes of a query, both ways together.
pub(crate) fn bytes(row: &Value) -> Result<String> {
    Ok(whole(number(row, "bytes_to_publisher")? + number(row, "bytes_to_querier")?))
}

/// A time with its range.
pub(crate) fn timed(row: &Value, field: &str) -> Result<String> {
    let range = &row[format!("{field}_range")];
    let (least, most) = range[0].as_f64().zip(range[1].as_f64()).context("a time has no range")?;
    Ok(format!("{} ({}–{})", figure(number(row, field)?), figure(least), figure(most)))
}

/// A Markdown table.
pub(crate) struct Table(String);

impl Table {
    /// `headings` are separated by ` | `.
    pub(crate) fn new(headings: &str) -> Self {
        Self(format!("| {headings} |\n|{}\n", "---|".repeat(headings.split(" | ").count())))
    }

    pub(crate) fn row(
        &mut self,
        labels: &[&str],
        cells: impl IntoIterator<Item = Result<String>>,
    ) -> Result<()> {
        let labels = labels.iter().map(|&label| Ok(label.to_owned()));
        let cells = labels.chain(cells).collect::<Result<Vec<_>>>()?;
        self.0 += &format!("| {} |\n", cells.join(" | "));
        Ok(())
    }

    pub(crate) fn end(self) -> Result<String> {
        Ok(self.0)
    }
}
