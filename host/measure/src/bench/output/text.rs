//! The report as tables for a terminal.

use plqp_input::printable;

use super::compare::Comparison;
use super::sections;
use super::table::{Table, wrapped};
use crate::bench::report::Report;

/// The report as tables for a terminal.
pub fn text(report: &Report, comparison: Option<&Comparison>) -> String {
    let tables = sections::tables(report, comparison);
    screen(&sections::title(report), &sections::method(report), &tables)
}

pub(super) fn screen(title: &str, paragraphs: &[String], tables: &[Table]) -> String {
    let mut text = format!("{}\n", printable(title));
    text.extend(paragraphs.iter().map(|paragraph| wrapped(paragraph)));
    text.extend(tables.iter().map(|table| format!("\n{table}")));
    text
}
