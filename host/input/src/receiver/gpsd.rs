//! gpsd's reports, as its manual page gpsd_json(5) describes them.

use plqp_core::Position;
use plqp_core::fix::{Accuracy, Fix, Reading, Time};
use serde_json::Value;
use time::OffsetDateTime;
use time::format_description::well_known::Iso8601;

/// What a `TPV` report says of the position, or a `SKY` or `GST` report of its accuracy.
pub(crate) fn reading(report: &Value) -> Option<Reading> {
    let (time, number) = (time(report), |name: &str| report[name].as_f64());
    let error = |north, east| Some(number(north)?.hypot(number(east)?));
    let stated = match report["class"].as_str()? {
        "TPV" => accuracy(None, number("eph").or_else(|| error("epy", "epx"))),
        "SKY" => return Some(Reading::Accuracy(time, accuracy(number("hdop"), None))),
        "GST" => return Some(Reading::Accuracy(time, accuracy(None, error("lat", "lon")))),
        _ => return None,
    };
    let position = number("lat").zip(number("lon")).and_then(|at| Position::new(at.0, at.1).ok());
    Some(match (report["status"].as_u64(), report["mode"].as_u64(), position) {
        // Dead reckoning, a position that was given to the receiver, and a simulation.
        (Some(5 | 7 | 8), ..) => Reading::Unmeasured,
        (_, Some(2 | 3), Some(position)) => Reading::Fix(Fix::new(position, time, stated)),
        _ => Reading::Lost(time),
    })
}

/// Rounds both up.
pub(crate) fn accuracy(hdop: Option<f64>, error_m: Option<f64>) -> Accuracy {
    let up = |number: f64| (number - 1e-6).ceil();
    Accuracy::new(hdop.map(|hdop| up(hdop * 10.0) as u16), error_m.map(|error| up(error) as u32))
}

fn time(report: &Value) -> Option<Time> {
    let time = OffsetDateTime::parse(report["time"].as_str()?, &Iso8601::DEFAULT).ok()?;
    (time.unix_timestamp_nanos() / 1_000_000).try_into().ok().map(Time::from_unix_ms)
}
