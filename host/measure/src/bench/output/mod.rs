//! A report as tables, JSON, CSV, a web page and a chart, alone or beside saved ones.

// For programs.
mod compare;
mod csv;
mod json;
mod saved;

// For people: what the tables and charts say, and then how they are drawn.
mod charts;
mod end_to_end;
mod html;
mod number;
mod panel;
mod sections;
pub mod side_by_side;
mod table;
mod text;

#[cfg(test)]
mod tests;

pub use self::charts::chart;
pub use self::compare::Comparison;
pub use self::csv::csv;
pub use self::html::html;
pub use self::json::json;
pub use self::saved::Saved;
pub use self::text::text;
