//! Positions as people type or paste them. `docs/reference/positions.md` lists the forms.

mod angle;
mod link;
mod pair;
mod token;

use plqp_core::fix::{Flaw, Limits, Reading};
use plqp_core::{Position, PositionError};
use plqp_firmware::nmea::{self, SentenceError};
use serde_json::Value;

use super::BadInput;
use super::error::is_invisible;
use super::receiver::gpsd;

/// Links to maps are the longest form.
const MAX_TEXT_BYTES: usize = 4096;
const EXAMPLE: &str = "write latitude, then longitude, as 41.8349, -87.627";

/// Reads coordinates, a `geo:` URI, a link to a map, a point in JSON or WKT, or an NMEA sentence.
pub fn position(text: &str) -> Result<Position, BadInput> {
    if text.len() > MAX_TEXT_BYTES {
        return Err(BadInput::new(format!("a position takes at most {MAX_TEXT_BYTES} bytes")));
    }
    let text = unquote(text.trim_matches(|c: char| c.is_whitespace() || is_invisible(c)));
    let lower = text.to_ascii_lowercase();
    let read = if text.starts_with('$') {
        sentence(text)
    } else if text.starts_with('{') {
        json(text)
    } else if let Some(rest) = lower.strip_prefix("geo:") {
        link::geo_uri(rest)
    } else if let Some(rest) = lower.trim_start_matches("srid=4326;").strip_prefix("point") {
        well_known_text(rest)
    } else if link::is_link(&lower) {
        link::map(&lower)
    } else {
        return pair::read(text);
    };
    read.map_err(|cause| BadInput::about(text, cause))
}

/// Drops the quotes that a spreadsheet, a mail or `cmd.exe` leaves around the text.
fn unquote(text: &str) -> &str {
    let pairs = [('"', '"'), ('\'', '\''), ('“', '”'), ('<', '>')];
    let inner =
        pairs.iter().find_map(|&(open, close)| text.strip_prefix(open)?.strip_suffix(close));
    inner.unwrap_or(text).trim()
}

/// The position, or the cause with a hint if the two would fit the other way round.
pub(super) fn checked(lat_deg: f64, lon_deg: f64) -> Result<Position, String> {
    Position::new(lat_deg, lon_deg).map_err(|error| match error {
        PositionError::Latitude if Position::new(lon_deg, lat_deg).is_ok() => {
            format!("{error}; are the two swapped?")
        }
        _ => error.to_string(),
    })
}

/// Reads two plain decimal numbers.
pub(super) fn decimal(lat: &str, lon: &str) -> Result<Position, String> {
    let number =
        |text: &str| text.trim().parse().map_err(|_| PositionError::NotANumber.to_string());
    checked(number(lat)?, number(lon)?)
}

fn sentence(text: &str) -> Result<Position, String> {
    fix(nmea::parse(text.as_bytes()).map_err(|error| error.to_string())?)
}

/// One message of a receiver's, under the limits that rules have by default.
fn fix(reading: Reading) -> Result<Position, String> {
    let checked = match reading {
        Reading::Fix(fix) => fix.check(&Limits::default()).map(|()| fix.position),
        Reading::Lost(_) => Err(Flaw::Lost),
        Reading::Unmeasured => Err(Flaw::Unmeasured),
        _ => return Err(SentenceError::Kind.to_string()),
    };
    checked.map_err(|flaw| flaw.to_string())
}

fn json(text: &str) -> Result<Position, String> {
    let value: Value = serde_json::from_str(text).map_err(|error| format!("bad JSON: {error}"))?;
    if let Some(reading) = gpsd::reading(&value) {
        return fix(reading);
    }
    let point = match value["features"].as_array() {
        Some(features) => {
            let geometries = features.iter().map(|feature| &feature["geometry"]);
            match geometries.filter(|one| one["type"] == "Point").collect::<Vec<_>>()[..] {
                [point] => point,
                [] => return Err("this collection holds no Point".into()),
                _ => return Err("ambiguous: this collection holds several points".into()),
            }
        }
        None => value.get("geometry").unwrap_or(&value),
    };
    let member = |names: &[&str]| {
        let found =
            value.as_object()?.iter().find(|(key, _)| names.contains(&&*key.to_lowercase()));
        found.map(|(_, number)| number)
    };
    let both = if point["type"] == "Point" {
        Some((&point["coordinates"][1], &point["coordinates"][0]))
    } else {
        member(token::LATITUDE).zip(member(token::LONGITUDE))
    };
    let (lat, lon) = both.ok_or("expected a GeoJSON Point, or an object with `lat` and `lon`")?;
    decimal(lat.to_string().trim_matches('"'), lon.to_string().trim_matches('"'))
}

fn well_known_text(rest: &str) -> Result<Position, String> {
    let inner = rest.trim_start_matches([' ', 'z']).strip_prefix('(');
    let numbers = inner.and_then(|inner| inner.strip_suffix(')')).unwrap_or("");
    match numbers.split_whitespace().collect::<Vec<_>>()[..] {
        [lon, lat] | [lon, lat, _] => decimal(lat, lon),
        _ => Err("a point in WKT is written POINT(longitude latitude)".into()),
    }
}
