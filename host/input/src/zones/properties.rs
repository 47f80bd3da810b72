//! What the properties of a GeoJSON feature say: its name, and the radius that makes a point a circle.

use unicode_normalization::UnicodeNormalization;

use super::json::{self, Json};
use crate::error::excerpt;
use crate::length_m;

const MAX_PROPERTIES_SHOWN: usize = 24;
/// How the properties start that drawing tools add of themselves.
const STYLES: [&str; 10] =
    ["stroke", "fill", "marker", "color", "opacity", "weight", "style", "shape", "radius", "_"];
/// No fix is good enough for a smaller circle, so such a bare number may well be kilometres.
const MIN_BARE_RADIUS_M: f64 = 10.0;

/// The exact spelling comes first, then any case, then the `tags` of older OpenStreetMap exports.
pub(super) fn property(properties: Json, wanted: &str) -> Option<String> {
    let find = |object| {
        let (mut exact, mut similar) = (None, None);
        json::members(object, |name, value| {
            if name == wanted {
                exact = json::text(value);
            } else if name.nfc().flat_map(char::to_lowercase).eq(wanted.to_lowercase().nfc()) {
                similar = similar.take().or_else(|| json::text(value));
            }
        });
        exact.or(similar)
    };
    find(properties).or_else(|| find(json::pick(properties, ["tags"])[0]?))
}

/// The properties that could name a feature, each with its value.
pub(super) fn listed(properties: Json) -> Vec<String> {
    let mut found = Vec::new();
    json::members(properties, |name, value| match (json::text(value), found.len()) {
        _ if STYLES.iter().any(|style| name.to_lowercase().starts_with(style)) => (),
        (Some(value), ..MAX_PROPERTIES_SHOWN) => {
            found.push(format!("`{}` ({})", excerpt(name), excerpt(&value)));
        }
        (Some(_), MAX_PROPERTIES_SHOWN) => found.push("and more".into()),
        _ => (),
    });
    found
}

/// The radius that an object states. A bare number is metres, as drawing tools write it, unless the
/// property's name or another property gives the unit, as `radius_km` and `radius_units` do.
pub(super) fn radius_m(object: Json) -> Option<Result<f64, String>> {
    let (mut radius, mut unit) = (None, String::new());
    json::members(object, |name, value| {
        let name = name.to_lowercase().replace(|c: char| !c.is_alphabetic(), "");
        match (name.strip_prefix("radius").map(|rest| rest.trim_start_matches("in")), &*name) {
            (Some("unit" | "units"), _) | (_, "unit" | "units") => {
                unit = json::text(value).unwrap_or_default();
            }
            (Some(suffix), _) if length_m(&format!("1{suffix}")).is_ok() => {
                radius = json::text(value).map(|number| number + suffix).or(radius.take());
            }
            _ => (),
        }
    });
    let mut text = radius?;
    let bare = |text: &str| !text.trim_end().ends_with(char::is_alphabetic);
    if bare(&text) {
        text += &unit;
    }
    let shown = excerpt(&text);
    Some(match length_m(&text) {
        Ok(metres) if bare(&text) && metres < MIN_BARE_RADIUS_M => {
            Err(format!("the radius {shown} needs its unit, as \"{shown}m\" or \"{shown}km\""))
        }
        read => read.map_err(|_| format!("the radius `{shown}` is no length such as \"200m\"")),
    })
}
