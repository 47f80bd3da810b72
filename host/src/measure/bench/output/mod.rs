//! A report as a table, JSON, CSV, a web page and a chart.

// For programs.
mod csv;
mod json;

// For people: what the tables and charts say, and then how they are drawn.
mod charts;
mod html;
mod sections;
mod svg;
mod table;

pub use self::charts::chart;
pub use self::csv::csv;
pub use self::html::html;
pub use self::json::json;
use super::report::Report;
use crate::input::printable;
use crate::show::grouped;

/// The report as tables for a terminal.
pub fn text(report: &Report) -> String {
    let mut text = format!("{}\n", printable(&sections::title(report)));
    text += &table::wrapped(&sections::method(report));
    for table in sections::tables(report) {
        text += &format!("\n{table}");
    }
    text
}

/// `value` to three digits or more.
fn figure(value: f64) -> String {
    match value {
        0.0 => "0".to_owned(),
        ..0.9995 => format!("{value:.3}"),
        ..9.995 => format!("{value:.2}"),
        ..99.95 => format!("{value:.1}"),
        _ => grouped(value.round() as u64),
    }
}

fn millions(count: u64) -> String {
    figure(count as f64 / 1e6)
}

/// `text` as the content of an element or of a quoted attribute, in HTML or SVG.
fn markup(text: &str) -> String {
    // XML has no place for these two, even escaped.
    let text = printable(text).replace(['\u{fffe}', '\u{ffff}'], "\u{fffd}");
    quick_xml::escape::escape(text).into_owned()
}
