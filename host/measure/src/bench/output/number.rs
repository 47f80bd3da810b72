//! Figures as people read them.

use plqp_peer::show::grouped;

/// `value` to three digits or more.
pub(super) fn figure(value: f64) -> String {
    match value {
        0.0 => "0".to_owned(),
        ..0.9995 => format!("{value:.3}"),
        ..9.995 => format!("{value:.2}"),
        ..99.95 => format!("{value:.1}"),
        _ => grouped(value.round() as u64),
    }
}

/// A time in seconds, to three digits or more.
pub(super) fn seconds(ms: f64) -> String {
    match ms {
        0.0 | 99.95.. => figure(ms / 1e3),
        9.995.. => format!("{:.4}", ms / 1e3),
        0.9995.. => format!("{:.5}", ms / 1e3),
        _ => format!("{:.6}", ms / 1e3),
    }
}

pub(super) fn millions(count: u64) -> String {
    figure(count as f64 / 1e6)
}

pub(super) fn range([least, most]: [f64; 2]) -> String {
    format!("{}–{}", figure(least), figure(most))
}

pub(super) fn in_millions(counts: [u64; 2]) -> [f64; 2] {
    counts.map(|count| count as f64 / 1e6)
}
