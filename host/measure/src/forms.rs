//! How each file that measuring writes is known again, so that the next run may replace it.

use plqp_peer::files::{Form, holds};

const SVG: &str = "<svg xmlns=\"http://www.w3.org/2000/svg\"";
/// The start of the title of an audit's plot.
pub(super) const PLOT_TITLE: &str = "What an admitted querier can find";

/// What `bench --csv` writes.
pub const CSV: Form =
    Form::Report(|old| old.starts_with(b"board,kind,name,level,state,leaves,role,unit,count,"));

/// What `report --csv` writes.
pub const SIDE_BY_SIDE_CSV: Form =
    Form::Report(|old| old.starts_with(b"report,board,kind,name,level,state,publisher_ms,"));

/// What `bench --html` and `report --html` write.
pub const HTML: Form = Form::Report(|old| {
    old.starts_with(b"<!doctype html>\n") && holds(old, "'unsafe-inline'\">\n<title>plqp ")
});

/// What `bench --chart` writes.
pub const CHART: Form = Form::Report(|old| {
    old.starts_with(format!("{SVG} class=\"plqp\"").as_bytes()) && !holds(old, PLOT_TITLE)
});

/// The plot that `audit` writes.
pub const PLOT: Form =
    Form::Report(|old| old.starts_with(SVG.as_bytes()) && holds(old, PLOT_TITLE));

/// Lines of an address and two counts.
pub const HOTSPOTS: Form = Form::Report(|old| {
    let is_count = |word: &str| word.parse::<u64>().is_ok();
    String::from_utf8_lossy(old).lines().all(|line| {
        matches!(line.split(' ').collect::<Vec<_>>()[..], [address, instructions, cycles]
            if address.starts_with("0x") && is_count(instructions) && is_count(cycles))
    })
});
