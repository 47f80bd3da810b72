//! `geo:` URIs and links to maps, given in lower case. Nothing is fetched.

use percent_encoding::percent_decode_str;
use plqp_core::Position;

use super::token::{LATITUDE, LONGITUDE};
use super::{decimal, pair};

const NO_COORDINATES: &str =
    "this link holds no coordinates that can be read; open it, and copy them from the map";

pub(super) fn is_link(text: &str) -> bool {
    let host = text.split_once(['/', '?']).map_or("", |(host, _)| host);
    let ending = host.rsplit_once('.').map_or("", |(_, ending)| ending);
    text.contains("://") || ending.len() > 1 && ending.bytes().all(|c| c.is_ascii_lowercase())
}

/// Reads what follows `geo:` (RFC 5870).
pub(super) fn geo_uri(rest: &str) -> Result<Position, String> {
    let path = unescape(rest.split(['?', '&', '#']).next().unwrap_or(""));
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
    match parameter(rest, &["q"]) {
        Some(query) => typed(&query).unwrap_or_else(|| match position.to_bytes() {
            [0, 0, 0, 0, 0, 0, 0, 0] => Err(NO_COORDINATES.into()),
            _ => Ok(position),
        }),
        None => Ok(position),
    }
}

/// Reads the link's marker, or else the centre of its view.
pub(super) fn map(link: &str) -> Result<Position, String> {
    let link = link.split_once("://").map_or(link, |(_, rest)| rest);
    let host = link.split(['/', '?', '#']).next().unwrap_or("");
    let site = |name| host.split('.').any(|label| label == name);
    let value = |names: &[&str]| parameter(link, names);
    let named = |lat, lon| Some(decimal(&value(lat)?, &value(lon)?));
    if link.contains("/dir/")
        || link.contains("/directions")
        || value(&["daddr", "rtp", "route"]).is_some()
    {
        return Err("ambiguous: this link is a route; give a link to one place".into());
    }
    // The view's centre is not where a place that is given by name or by number lies.
    let sought = |names| {
        let query = value(names).filter(|query| !query.is_empty())?;
        Some(typed(&query).unwrap_or_else(|| Err(NO_COORDINATES.into())))
    };
    // Sites differ in the order of an unnamed pair, so only those of known sites are read.
    let found = if site("google") {
        google(link)
    } else if site("apple") || site("waze") {
        let marker = ["coordinate", "ll"].iter().find_map(|name| typed(&value(&[name])?));
        let sought = || sought(&["q", "query", "address", "place-id", "auid"]);
        marker.or_else(sought).or_else(|| typed(&value(&["center"])?))
    } else if site("bing") {
        let marker = value(&["sp", "ppois"]).map(|pins| {
            match pins.trim_start_matches("point.").split('_').collect::<Vec<_>>()[..] {
                _ if pins.contains("~point.") => {
                    Err("ambiguous: this link has several pins".into())
                }
                [lat, lon, ..] => decimal(lat, lon).map_err(|_| NO_COORDINATES.into()),
                _ => Err(NO_COORDINATES.into()),
            }
        });
        let sought = || sought(&["q", "where1", "ss"]);
        marker.or_else(sought).or_else(|| typed(&value(&["cp"])?.replace('~', ",")))
    } else if site("openstreetmap") || site("osm") {
        let objects = ["node", "way", "relation", "changeset", "note"];
        let object =
            link.split('/').any(|part| objects.contains(&part)) || value(&objects).is_some();
        named(&["mlat"], &["mlon"]).or_else(|| sought(&["query"])).or_else(|| {
            if object {
                let cause = "this link names an object, whose place is not in the link; \
                             right-click it on the map, and choose \"Show address\"";
                return Some(Err(cause.into()));
            }
            let view = value(&["map"])?;
            let [_zoom, lat, lon] = view.split('/').collect::<Vec<_>>()[..] else { return None };
            Some(decimal(lat, lon))
        })
    } else {
        None
    };
    found.or_else(|| named(LATITUDE, LONGITUDE)).unwrap_or_else(|| Err(NO_COORDINATES.into()))
}

fn google(link: &str) -> Option<Result<Position, String>> {
    let after = |mark| link.split_once(mark).and_then(|(_, rest)| rest.split(['/', '?']).next());
    // The data may list places seen earlier, and the chosen one comes last.
    let marker = link.rsplit_once("!3d").and_then(|(_, rest)| {
        let (lat, rest) = rest.split_once("!4d")?;
        Some(decimal(lat, rest.split(['!', '?', '&', '/']).next()?))
    });
    let sought = after("/place/").or(after("/search/")).filter(|place| !place.is_empty());
    match sought.map(unescape).or_else(|| parameter(link, &["q", "query", "cid", "ftid"])) {
        _ if marker.is_some() => marker,
        // The view's centre is not where a place that is given by name lies.
        Some(place) => typed(place.trim_start_matches("loc:")),
        None => match after("/@").filter(|view| !view.is_empty()).map(unescape) {
            Some(view) => view
                .split(',')
                .next()
                .zip(view.split(',').nth(1))
                .map(|(lat, lon)| decimal(lat, lon)),
            None => typed(&parameter(link, &["ll", "center", "viewpoint"])?),
        },
    }
}

/// The coordinates in a search, less a label in brackets, or `None` for a name or an address.
fn typed(query: &str) -> Option<Result<Position, String>> {
    let query = query.split('(').next()?;
    match query.split_once(',').map(|(lat, lon)| (lat.trim(), lon.trim())) {
        Some((lat, lon)) if [lat, lon].iter().all(|part| part.parse::<f64>().is_ok()) => {
            Some(decimal(lat, lon))
        }
        _ => pair::read(query).ok().map(Ok),
    }
}

fn parameter(link: &str, names: &[&str]) -> Option<String> {
    let mut pairs = link.split(['?', '&', '#']).skip(1).filter_map(|pair| pair.split_once('='));
    let found = pairs.find(|(name, _)| names.contains(&name.trim_start_matches("amp;")));
    found.map(|(_, value)| unescape(value))
}

fn unescape(text: &str) -> String {
    percent_decode_str(&text.replace('+', " ")).decode_utf8_lossy().into_owned()
}
