//! The report as tables for a terminal.

use super::compare::Comparison;
use super::{sections, table};
use crate::input::printable;
use crate::measure::bench::report::Report;

pub(crate) fn text(report: &Report, comparison: Option<&Comparison>) -> String {
    let mut text = format!("{}\n", printable(&sections::title(report)));
    text.extend(sections::method(report).iter().map(|paragraph| table::wrapped(paragraph)));
    for table in sections::tables(report, comparison) {
        text += &format!("\n{table}");
    }
    text
}
