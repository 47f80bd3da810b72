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

pub(crate) use self::charts::chart;
pub(crate) use self::compare::{Comparison, Earlier};
pub(crate) use self::csv::csv;
pub(crate) use self::html::html;
pub(crate) use self::json::json;
pub(crate) use self::text::text;
