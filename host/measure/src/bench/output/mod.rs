//! A report as tables, JSON, CSV, a web page and a chart, alone or beside an earlier one.

// For programs.
mod compare;
mod csv;
mod json;

// For people: what the tables and charts say, and then how they are drawn.
mod charts;
mod html;
mod number;
mod panel;
mod sections;
mod table;
mod text;

#[cfg(test)]
mod tests;

pub use self::charts::chart;
pub use self::compare::{Comparison, Earlier};
pub use self::csv::csv;
pub use self::html::html;
pub use self::json::json;
pub use self::text::text;
