//! Answers and quantities, as sentences and as JSON.

use std::cmp::Ordering;

use plqp_core::{Answer, Finding};
use plqp_firmware::CounterUnit;
use serde_json::{Value, json};

use crate::input::printable;
use crate::terminal;

/// A length to three or four digits, in metres or kilometres.
pub fn length(metres: f64) -> String {
    match metres.round() {
        ..1000.0 => format!("{metres:.0} m"),
        ..100_000.0 => format!("{} km", (metres / 10.0).round() / 100.0),
        _ => format!("{} km", grouped((metres / 1000.0).round() as u64)),
    }
}

/// A number with a comma before each three digits.
pub(crate) fn grouped(number: u64) -> String {
    match number {
        ..1000 => number.to_string(),
        _ => format!("{},{:03}", grouped(number / 1000), number % 1000),
    }
}

/// An amount of a device's work.
pub fn work(count: u64, unit: CounterUnit) -> String {
    let millions = count as f64 / 1e6;
    match unit {
        CounterUnit::Instructions => format!("{millions:.1} M instructions"),
        CounterUnit::Cycles { hertz } => {
            format!("{millions:.1} M cycles ({:.2} s)", count as f64 / f64::from(hertz))
        }
        CounterUnit::Nanoseconds => format!("{millions:.1} ms"),
        _ => format!("{millions:.1} M counts"),
    }
}

/// What an answer says of the publisher, to follow its name and "is".
pub fn sentence(answer: &Answer) -> String {
    let exact = answer.precision_m == 0;
    let about = if exact { "" } else { "about " };
    let finding = match &answer.finding {
        Finding::Comparison { ordering, radius } => match ordering {
            Ordering::Less => format!("within {}", length(radius.metres())),
            Ordering::Equal => format!("exactly {} away", length(radius.metres())),
            Ordering::Greater => format!("more than {} away", length(radius.metres())),
        },
        Finding::Distance(distance) if exact => {
            format!("{} m away", grouped(distance.metres().round() as u64))
        }
        // Whole kilometres would be coarser than the precision.
        Finding::Distance(distance) if answer.precision_m < 500 && distance.metres() > 1e5 => {
            format!("about {} m away", grouped(distance.metres().round() as u64))
        }
        Finding::Distance(distance) => format!("about {} away", length(distance.metres())),
        Finding::Position(position) => {
            format!("at {about}{}, {}", position.lat_deg(), position.lon_deg())
        }
        Finding::Zone(name) => format!("in the zone \"{}\"", printable(name.as_str())),
        _ => "somewhere that this release cannot put into words".into(),
    };
    if exact { finding } else { format!("{finding}, ±{}", length(answer.precision_m.into())) }
}

/// An answer as one JSON object.
pub fn json(answer: &Answer) -> Value {
    let decimetres = |metres: f64| (metres * 10.0).round() / 10.0;
    let mut object = json!({ "level": answer.level.number() });
    match &answer.finding {
        Finding::Comparison { ordering, radius } => {
            object["comparison"] =
                ["less", "equal", "greater"][(*ordering as i8 + 1) as usize].into();
            object["radius_m"] = decimetres(radius.metres()).into();
        }
        Finding::Distance(distance) => object["distance_m"] = decimetres(distance.metres()).into(),
        Finding::Position(position) => {
            object["lat"] = position.lat_deg().into();
            object["lon"] = position.lon_deg().into();
        }
        Finding::Zone(name) => object["zone"] = name.as_str().into(),
        _ => (),
    }
    object["precision_m"] = answer.precision_m.into();
    object
}

/// JSON text in which no character can steer a terminal. serde_json escapes the ASCII controls only.
pub(crate) fn json_text(value: &Value) -> String {
    terminal::escaped(&value.to_string())
}

/// An error and its causes. Some errors quote their cause and name it as their source too; it is
/// said once.
pub fn error(error: &anyhow::Error) -> String {
    let mut text = error.to_string();
    for cause in error.chain().skip(1).map(ToString::to_string) {
        if !text.contains(&cause) {
            text = format!("{text}: {cause}");
        }
    }
    text
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn json_text_is_the_same_value_without_controls() {
        let value = json!({ "zone": "a\u{9b}2J\u{7f}\u{202e}\u{e0041}" });
        let text = json_text(&value);
        assert!(text.bytes().all(|byte| byte.is_ascii_graphic()), "{text}");
        assert_eq!(serde_json::from_str::<Value>(&text).unwrap(), value);
    }

    #[test]
    fn a_cause_is_said_once() {
        let failure = plqp_firmware::control::Failure::Format(plqp_core::FormatError::Damaged);
        let said = error(&anyhow::Error::new(failure).context("staging"));
        assert_eq!(said, format!("staging: {failure}"));
        assert_eq!(error(&anyhow::anyhow!("no disk").context("saving")), "saving: no disk");
    }

    #[test]
    fn lengths_round_before_they_take_a_unit() {
        let shown = [0.2, 999.4, 999.6, 1200.0, 5310.6, 99_999.9, 20_015_114.0].map(length);
        assert_eq!(shown, ["0 m", "999 m", "1 km", "1.2 km", "5.31 km", "100 km", "20,015 km"]);
    }
}
