//! `geo:` URIs and links to maps, given in lower case. Nothing is fetched.

mod china;
mod clues;

use plqp_core::Position;
use url::Url;

use self::clues::{Clues, Order, Pair, unescape};
use super::{checked, decimal, pair};
use crate::lists;

const NO_COORDINATES: &str =
    "this link holds no coordinates that can be read; open it, and copy them from the map";
const SHIFTED: &str = "commercial maps of mainland China are shifted by hundreds of metres (GCJ-02 \
    or BD-09), so this link does not give the true place; take it from OpenStreetMap or a GPS receiver";

/// The sites that write longitude first. Nothing in a pair of numbers shows that.
const LONGITUDE_FIRST: &str =
    "yandex ya 2gis mapy arcgis mapbox maptiler naver amap gaode geoportail";
/// The sites on which even the centre of the view is known to have latitude first.
const LATITUDE_FIRST: &str = "google apple bing waze mapquest here openstreetmap osm";
/// The sites whose maps of China are not shifted.
const UNSHIFTED: &str = "openstreetmap osm osmand opentopomap opencyclemap openrailwaymap \
                         organicmaps omaps comaps mapy geohack";
/// The sites that write shifted coordinates, often in a form of their own.
const CHINESE: &str = "baidu amap gaode qq";

pub(super) fn is_link(text: &str) -> bool {
    let host = text.split_once(['/', '?']).map_or("", |(host, _)| host);
    let ending = host.rsplit_once('.').map_or("", |(_, ending)| ending);
    text.contains("://") || ending.len() > 1 && ending.bytes().all(|c| c.is_ascii_lowercase())
}

/// Reads what follows `geo:` (RFC 5870).
pub(super) fn geo_uri(rest: &str) -> Result<Position, String> {
    let (path, query) = rest.split_once(['?', '&', '#']).unwrap_or((rest, ""));
    let path = unescape(path);
    let mut parts = path.split(';');
    let coordinates: Vec<_> = parts.next().unwrap_or("").split(',').collect();
    if parts.any(|part| part.starts_with("crs=") && part != "crs=wgs84") {
        return Err("only the reference system wgs84 is supported".into());
    }
    let ([lat, lon] | [lat, lon, _]) = coordinates[..] else {
        return Err("a geo: URI is written geo:latitude,longitude".into());
    };
    let position = decimal(lat, lon)?;
    // Android writes geo:0,0?q=place, where the zeros mean nothing.
    match clues::parameters(query).find(|(name, _)| name == "q").map(|(_, place)| typed(&place)) {
        Some(Some([lat, lon])) => checked(lat, lon),
        Some(None) if position.to_bytes() == [0; 8] => Err(NO_COORDINATES.into()),
        _ => Ok(position),
    }
}

/// Reads the link's pin, or else the centre of its view.
pub(super) fn map(link: &str) -> Result<Position, String> {
    let whole = if link.contains("://") { link.into() } else { format!("https://{link}") };
    let url = Url::parse(&whole).map_err(|error| format!("this is no link: {error}"))?;
    let site = |names| url.host_str().unwrap_or("").split('.').any(|label| lists(names, label));
    let says = |systems: &[&str]| systems.iter().any(|system| link.contains(system));
    if says(&["gcj02", "gcj-02", "bd09", "bd-09"]) || site(CHINESE) && !says(&["wgs84"]) {
        return Err(SHIFTED.into());
    }
    let clues = Clues::of(&url, site("apple waze"));
    if clues.route {
        return Err("ambiguous: this link is a route; give a link to one place".into());
    }
    let usual = match () {
        () if site(LONGITUDE_FIRST) => Some(Order::LongitudeFirst),
        () if site(LATITUDE_FIRST) => Some(Order::LatitudeFirst),
        () => None,
    };
    let position = choose(&clues, usual)?;
    if china::holds(position) && !site(UNSHIFTED) && !says(&["wgs84"]) {
        return Err(SHIFTED.into());
    }
    Ok(position)
}

/// `usual` is the order in which the site writes a pair, if that is known.
fn choose(clues: &Clues, usual: Option<Order>) -> Result<Position, String> {
    let view = clues.views.iter().find_map(|view| view.read(view.order?).ok());
    // A pin lies in or near the view, which shows its order. Most sites have latitude first.
    let pin = |pair: &Pair| {
        let nearer = match (view, pair.both_ways()) {
            (Some(view), [Ok(one), Ok(other)]) => {
                view.distance_m(&other) * 10.0 < view.distance_m(&one)
            }
            (_, [one, other]) => one.is_err() && other.is_ok(),
        };
        let shown = if nearer { Order::LongitudeFirst } else { Order::LatitudeFirst };
        pair.read(pair.order.or(usual).unwrap_or(shown))
    };
    if let Some(pins) = [&clues.pins, &clues.places].into_iter().find(|pins| !pins.is_empty()) {
        let (first, all) = (pin(&pins[0])?, pins.iter().map(pin).collect::<Result<Vec<_>, _>>()?);
        // A link may hold its pin twice, rounded differently.
        return match all.iter().all(|other| first.distance_m(other) < 20.0) {
            true => Ok(first),
            false => Err("ambiguous: this link has several pins; give a link to one place".into()),
        };
    }
    if clues.object {
        return Err(
            "this link names an object, whose place is not in the link; right-click it on \
                    the map, and copy its coordinates"
                .into(),
        );
    }
    // The view's centre is not where a place that is given by name lies.
    let centre = clues.views.first().filter(|_| !clues.sought).ok_or(NO_COORDINATES)?;
    match (centre.order.or(usual), centre.both_ways()) {
        (Some(order), _) => centre.read(order),
        (None, [Ok(one), Ok(other)]) if clues.disputed && one != other => Err(
            "ambiguous: the order of this link's coordinates is unclear; copy them from the map"
                .into(),
        ),
        (None, [one, other]) => one.or(other),
    }
}

/// The coordinates in a search, less a label, or `None` for a name or an address.
fn typed(query: &str) -> Option<[f64; 2]> {
    let query = query.rsplit('@').next()?.split('(').next()?.trim_start_matches("loc:");
    let plain = query
        .split_once(',')
        .and_then(|(lat, lon)| Some([lat.trim().parse().ok()?, lon.trim().parse().ok()?]));
    plain.or_else(|| pair::read(query).ok().map(|place| [place.lat_deg(), place.lon_deg()]))
}
