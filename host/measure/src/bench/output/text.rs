//! The report as tables for a terminal.

use plqp_input::printable;

use super::compare::Comparison;
use super::{sections, table};
use crate::bench::report::Report;

/// The report as tables for a terminal.
pub fn text(report: &Report, comparison: Option<&Comparison>) -> String {
    let mut text = format!("{}\n", printable(&sections::title(report)));
    text.extend(sections::method(report).iter().map(|paragraph| table::wrapped(paragraph)));
    for table in sections::tables(report, comparison) {
        text += &format!("\n{table}");
    }
    text
}
