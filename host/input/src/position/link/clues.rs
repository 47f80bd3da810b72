//! What a link holds, found by its shape and by the names of its parts, whoever serves it.

use percent_encoding::percent_decode_str;
use plqp_core::Position;
use url::{Url, form_urlencoded};

use super::typed;
use crate::lists;
use crate::position::checked;
use crate::position::token::{LATITUDE, LONGITUDE};

/// The names of parameters, by what they hold. Any other that holds coordinates is a pin.
const VIEWS: &str = "map center centre c cp m ll view viewpoint viewport camera";
const PINS: &str = "pin pins marker markers point pt sp ppois coordinate coordinates coords latlng \
                    latlon lnglat lonlat whatshere[point] poi[point]";
const SEARCHES: &str = "q query search text where1 address";
/// These give a place by name or by number.
const NAMES: &str = "ss id cid ftid oid auid place place-id place_id placeid query_place_id poi \
                     poi[uri] osmid";
const OBJECTS: &str = "node way relation changeset note";
const ROUTES: &str = "dir directions route routes rtp rtext daddr saddr";
/// These hold sizes, boxes and the place from which a search was made.
const OTHERS: &str = "spn sspn span sll near bbox viewbox bounds size scale cbp v version";
/// In a path, each of these stands before the name or the coordinates of a place.
const BEFORE_A_PLACE: &str = "place places search org firm geo house poi";
/// No map zooms further.
const MAX_ZOOM: f64 = 24.0;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Order {
    LatitudeFirst,
    LongitudeFirst,
}

/// Two numbers as they were written, and their order if the link shows it.
#[derive(Clone, Copy)]
pub(super) struct Pair {
    numbers: [f64; 2],
    pub order: Option<Order>,
}

impl Pair {
    fn latitude_first(numbers: [f64; 2]) -> Self {
        Self { numbers, order: Some(Order::LatitudeFirst) }
    }

    pub(super) fn read(&self, order: Order) -> Result<Position, String> {
        let [first, second] = self.numbers;
        match order {
            Order::LatitudeFirst => checked(first, second),
            Order::LongitudeFirst => checked(second, first),
        }
    }

    pub(super) fn both_ways(&self) -> [Result<Position, String>; 2] {
        [Order::LatitudeFirst, Order::LongitudeFirst].map(|order| self.read(order))
    }
}

#[derive(Default)]
pub(super) struct Clues {
    pub pins: Vec<Pair>,
    /// Coordinates that are the pin unless the link has another, such as `lat=` and `lon=`.
    pub places: Vec<Pair>,
    /// The centre of the view.
    pub views: Vec<Pair>,
    /// Whether that stands under a name with which sites differ in the order.
    pub disputed: bool,
    /// Whether it gives a place by name or by number.
    pub sought: bool,
    /// Whether that is an object of OpenStreetMap.
    pub object: bool,
    pub route: bool,
}

pub(super) fn unescape(text: &str) -> String {
    percent_decode_str(&text.replace('+', " ")).decode_utf8_lossy().to_lowercase()
}

/// A link that was copied from a page's source has `&amp;` between its parameters.
pub(super) fn parameters(query: &str) -> impl Iterator<Item = (String, String)> {
    let all = form_urlencoded::parse(query.as_bytes());
    all.map(|(name, value)| (name.trim_start_matches("amp;").into(), value.into()))
}

impl Clues {
    /// `ll_is_pin` is for the sites on which `ll` marks the place, and not only the view.
    pub(super) fn of(url: &Url, ll_is_pin: bool) -> Self {
        let mut clues = Self::default();
        clues.path(url.path(), false);
        // A page that routes by its fragment has a second path and query there.
        let parts = [url.query(), url.fragment()]
            .into_iter()
            .flatten()
            .flat_map(|part| part.split(['?', '#']));
        let all: Vec<_> = parts.flat_map(parameters).collect();
        for (name, value) in &all {
            match value.is_empty() {
                true => clues.path(name, true),
                false => clues.parameter(name, value, ll_is_pin),
            }
        }
        clues.named_pairs(&all);
        // Google's data may list places seen earlier, and the chosen one comes last.
        let marker = unescape(url.as_str()).rsplit_once("!3d").and_then(|(_, rest)| {
            let (lat, rest) = rest.split_once("!4d")?;
            Some([lat.parse().ok()?, rest.split(['!', '?', '&', '/', '#']).next()?.parse().ok()?])
        });
        if let Some(numbers) = marker {
            clues.pins = vec![Pair::latitude_first(numbers)];
        }
        clues
    }

    /// Reads a path, or with `bare` a fragment or a query that names nothing.
    fn path(&mut self, path: &str, bare: bool) {
        let (mut rest, mut before) = (Vec::new(), String::new());
        for segment in path.split('/').map(unescape) {
            self.route |= lists(ROUTES, &segment);
            self.object |= lists(OBJECTS, &before) && segment.parse::<u64>().is_ok();
            if let Some(view) = segment.strip_prefix('@') {
                self.views.extend(
                    pairs(view, true).first().map(|pair| Pair::latitude_first(pair.numbers)),
                );
            } else if lists("place search", &before)
                && let Some(numbers) = typed(&segment)
            {
                self.pins.push(Pair::latitude_first(numbers));
            } else if !segment.starts_with("data=") {
                self.sought |= lists(BEFORE_A_PLACE, &before) && !segment.is_empty();
                rest.push(segment.clone());
            }
            before = segment;
        }
        // Whole numbers in a path are more often the numbers of things.
        for pair in pairs(&rest.join("/"), bare && rest.len() == 3) {
            match (bare, pair.order) {
                (false, None) => self.places.push(pair),
                _ => self.views.push(pair),
            }
        }
    }

    fn parameter(&mut self, name: &str, value: &str, ll_is_pin: bool) {
        let name = name.rsplit(['/', '!']).next().unwrap_or(name);
        let stated = match name {
            "latlng" | "latlon" | "cp" => Some(Order::LatitudeFirst),
            "lnglat" | "lonlat" | "whatshere[point]" | "poi[point]" => Some(Order::LongitudeFirst),
            // Gaia GPS writes zoom/longitude/latitude.
            "loc" if value.contains('/') => Some(Order::LongitudeFirst),
            _ => None,
        };
        let value = if name == "cp" { &value.replace('~', ",") } else { value };
        let found = pairs(value, lists(VIEWS, name) || lists(PINS, name));
        let found: Vec<_> =
            found.into_iter().map(|pair| Pair { order: stated.or(pair.order), ..pair }).collect();
        match name {
            _ if lists(ROUTES, name) => self.route = true,
            _ if lists(OBJECTS, name) && value.parse::<u64>().is_ok() => self.object = true,
            _ if lists(OTHERS, name) => (),
            _ if lists(SEARCHES, name) => match typed(value) {
                Some(numbers) => self.pins.push(Pair::latitude_first(numbers)),
                None => self.sought = true,
            },
            "ll" if ll_is_pin => self.places.extend(found),
            _ if lists(VIEWS, name) => {
                self.disputed |= lists("center centre c m", name) && !found.is_empty();
                self.views.extend(found);
            }
            _ => {
                self.sought |= found.is_empty() && (lists(PINS, name) || lists(NAMES, name));
                self.pins.extend(found);
            }
        }
    }

    /// Finds `lat` and `lon`, and their kin such as `mlat` and `mlon` or `pin_lat` and `pin_lng`.
    fn named_pairs(&mut self, all: &[(String, String)]) {
        let number = |wanted: &str| {
            let (_, value) = all.iter().find(|(name, _)| name == wanted)?;
            value.trim().replace(',', ".").parse::<f64>().ok()
        };
        let zoomed = ["z", "zoom"].into_iter().any(|name| number(name).is_some());
        for (name, _) in all {
            let around = LATITUDE.iter().rev().find_map(|word| name.split_once(word));
            let Some(((before, after), lat)) = around.zip(number(name)) else { continue };
            let lon = LONGITUDE.iter().find_map(|word| number(&format!("{before}{word}{after}")));
            let list = match format!("{before}{after}").trim_matches(|c: char| !c.is_alphanumeric())
            {
                "" if self.sought && zoomed => &mut self.views,
                "" => &mut self.places,
                kind if lists(VIEWS, kind) && kind != "m" => &mut self.views,
                _ => &mut self.pins,
            };
            list.extend(lon.map(|lon| Pair::latitude_first([lat, lon])));
        }
        // Without a zoom these may be anything, and as whole numbers they count tiles.
        let centre =
            number("y").zip(number("x")).filter(|(y, x)| zoomed && y.fract() + x.fract() != 0.0);
        self.views.extend(centre.map(|(lat, lon)| Pair::latitude_first([lat, lon])));
    }
}

/// The coordinates among the numbers in `text`. Unless `whole` allows it, each has a decimal point.
fn pairs(text: &str, whole: bool) -> Vec<Pair> {
    let mut found = Vec::new();
    for item in text.split(['|', '~']) {
        let words = item
            .split([',', ';', '/', '_', ':', '!', '@', '(', ')', ' '])
            .filter(|word| !word.is_empty());
        // Bing writes `point.50.1` and Waze `ll.50.1`.
        let words: Vec<_> =
            words.map(|word| word.trim_start_matches("point.").trim_start_matches("ll.")).collect();
        let number = |word: &str| word.parse::<f64>().ok().filter(|number| number.is_finite());
        let decimals = |word: &str| word.split_once('.').map_or(0, |(_, fraction)| fraction.len());
        for run in words.split(|word| number(word).is_none()) {
            let (run, order) = match run {
                // Maps that are made of tiles write zoom/latitude/longitude.
                [zoom, lat, lon, ..]
                    if decimals(zoom) <= 2
                        && number(zoom).is_some_and(|zoom| (0.0..=MAX_ZOOM).contains(&zoom))
                        && item.replace('!', "/").contains(&format!("{zoom}/{lat}/{lon}")) =>
                {
                    (&run[1..3], Some(Order::LatitudeFirst))
                }
                // A number of a thing, or a zoom, may stand before the two.
                [first, one, other, ..]
                    if decimals(first) == 0 && decimals(one).min(decimals(other)) > 0 =>
                {
                    (&run[1..], None)
                }
                _ => (run, None),
            };
            for (index, two) in run.chunks_exact(2).enumerate() {
                let precise = decimals(two[0]).min(decimals(two[1])) > 0;
                let numbers =
                    number(two[0]).zip(number(two[1])).filter(|_| precise || whole && index == 0);
                found.extend(numbers.map(|both| Pair { numbers: both.into(), order }));
            }
        }
    }
    found
}
