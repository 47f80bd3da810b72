//! Zones from GeoJSON (RFC 7946), as governments, OpenStreetMap and drawing tools publish it.

use std::path::Path;
use std::rc::Rc;

use plqp_core::Zones;
use unicode_normalization::UnicodeNormalization;

use super::json::{self, Json};
use super::outline::{self, Guess};
use super::ring::{Allowance, Corner, DEGREE};
use super::shape::{Area, Shape};
use crate::input::error::{Notes, excerpt};
use crate::input::position::checked;
use crate::input::{BadInput, text};

const MAX_BYTES: usize = 8 << 20;
const MAX_DEPTH: usize = 64;
/// Ten turns: a web map adds one each time that it is dragged round the world.
const MAX_LONGITUDE_DEG: f64 = 3600.0;
const MAX_PROPERTIES_SHOWN: usize = 24;

/// Systems in degrees that are within about 2 m of WGS 84: itself, NAD83, ETRS89 and its national
/// forms, GDA, NZGD2000, SIRGAS 2000, JGD, CGCS2000, Korea 2000 and Hartebeesthoek94.
const NEAR_WGS_84: &[&str] = &[
    "CRS84", "CRS84h", "84", "4326", "4979", "CRS83", "4269", "4152", "4617", "4759", "6318",
    "4258", "4937", "4171", "4619", "6706", "4283", "7844", "4167", "4674", "4612", "6668", "4490",
    "4737", "4148",
];

/// Where the zones of a file get their names.
#[derive(Clone, Copy)]
pub(in crate::input) enum Naming<'a> {
    /// This one for all.
    Fixed(&'a str),
    /// This property of each feature.
    Property(&'a str),
}

/// The polygons of a file, and warnings of what was passed over or guessed.
pub(in crate::input) fn read(
    path: &Path,
    naming: Naming<'_>,
) -> Result<(Vec<Shape>, Vec<String>), BadInput> {
    let text = text(path, MAX_BYTES)?;
    let mut reader = Reader {
        naming,
        shapes: Vec::new(),
        notes: Notes::default(),
        allowance: Allowance::for_corners(text.len() / 16),
        features: 0,
        label: String::new(),
        first_fault: None,
        out_of_range: 0,
        foreign_system: false,
        properties: None,
    };
    reader.file(&text).map_err(|cause| BadInput::new(cause).in_file(path))?;
    let warnings = reader.notes.lines().map(|line| BadInput::new(line).in_file(path).to_string());
    Ok((reader.shapes, warnings.collect()))
}

struct Reader<'a> {
    naming: Naming<'a>,
    shapes: Vec<Shape>,
    notes: Notes,
    allowance: Allowance,
    features: usize,
    /// The feature that is being read, as a warning names it.
    label: String,
    /// The first thing that was passed over.
    first_fault: Option<String>,
    /// The features with a corner that is no position.
    out_of_range: usize,
    foreign_system: bool,
    /// Those of the first polygon that had no name.
    properties: Option<Vec<String>>,
}

impl Reader<'_> {
    fn file(&mut self, text: &str) -> Result<(), String> {
        if text.trim_start().starts_with('<') {
            return Err("this is XML, such as KML or GPX; convert it to GeoJSON".into());
        }
        self.label = "the file".into();
        // Large exports have one feature on each line, perhaps after a record separator.
        for part in text.split('\x1e') {
            for root in serde_json::Deserializer::from_str(part).into_iter::<Json>() {
                let root = root.map_err(|error| format!("bad JSON: {error}"))?;
                match root.get().starts_with('[') {
                    true => json::items(root, |item| self.object(item, None, 0))?,
                    false => self.object(root, None, 0)?,
                }
            }
        }
        if !self.shapes.is_empty() {
            return Ok(());
        }
        Err(match (&self.properties, self.naming, &self.first_fault) {
            (Some(found), ..) if found.is_empty() => {
                "the polygons have no properties to name them; give this zone a `name`".into()
            }
            (Some(found), Naming::Property(wanted), _) => format!(
                "no polygon has the property `{}`; give this zone a `name`, or set `name_from` to \
                 one of {}",
                excerpt(wanted),
                found.join(", ")
            ),
            (.., Some(fault)) => format!("the file holds no polygon that can be used: {fault}"),
            _ => "the file holds no polygon".into(),
        })
    }

    /// `feature` is the one that the object is the geometry of.
    fn object(
        &mut self,
        object: Json,
        feature: Option<&Feature>,
        depth: usize,
    ) -> Result<(), String> {
        if depth > MAX_DEPTH {
            return Err(format!("collections nest more than {MAX_DEPTH} deep"));
        }
        let [kind, crs, features, geometry, geometries, coordinates, properties, id] = json::pick(
            object,
            [
                "type",
                "crs",
                "features",
                "geometry",
                "geometries",
                "coordinates",
                "properties",
                "id",
            ],
        );
        crs.map(check_system).transpose().inspect_err(|_| self.foreign_system = true)?;
        let present = |member: Option<_>, name| member.ok_or(format!("`{name}` is missing"));
        let kind = kind.and_then(json::text);
        match kind.as_ref().map(|kind| kind.trim().to_ascii_lowercase()).as_deref() {
            Some("featurecollection") => json::items(present(features, "features")?, |item| {
                match json::pick(item, ["type"]) {
                    [Some(_)] => self.object(item, None, depth + 1),
                    [None] => {
                        self.feature(json::pick(item, ["geometry", "properties", "id"]), depth)
                    }
                }
            }),
            Some("feature") => self.feature([geometry, properties, id], depth),
            Some("geometrycollection") => json::items(present(geometries, "geometries")?, |part| {
                self.object(part, feature, depth + 1)
            }),
            Some("multipolygon") => json::items(present(coordinates, "coordinates")?, |rings| {
                self.polygon(rings, feature)
            }),
            Some("polygon") => self.polygon(present(coordinates, "coordinates")?, feature),
            Some("topology") => Err("this is TopoJSON; convert it to GeoJSON".into()),
            Some("point" | "multipoint" | "linestring" | "multilinestring") => {
                let other = excerpt(&kind.unwrap_or_default());
                self.first_fault.get_or_insert_with(|| {
                    format!("a zone is a Polygon or a MultiPolygon, not a {other}")
                });
                let what = format!("a {other} in {}", self.label);
                self.notes.add("passed over what is no polygon", what);
                Ok(())
            }
            Some(other) => Err(format!("GeoJSON has no type `{}`", excerpt(other))),
            None => Err("expected a GeoJSON object, with a `type`".into()),
        }
    }

    /// A fault in one feature costs only that feature, unless it shows the whole file to be misread.
    fn feature(&mut self, members: [Option<Json>; 3], depth: usize) -> Result<(), String> {
        let [geometry, properties, id] = members;
        self.features += 1;
        let name = match self.naming {
            Naming::Fixed(_) => None,
            Naming::Property(wanted) => properties
                .and_then(|properties| property(properties, wanted))
                .or_else(|| json::text(id.filter(|_| wanted == "id")?))
                .map(|name| name.replace(char::is_control, " ").trim().nfc().collect::<String>())
                .filter(|name| !name.is_empty()),
        };
        let shown = name.as_ref().map(|name| format!(" (`{}`)", excerpt(name))).unwrap_or_default();
        self.label = format!("feature {}{shown}", self.features);
        let Some(geometry) = geometry else {
            self.notes.add("passed over what has no geometry", &self.label);
            return Ok(());
        };
        let short = name.as_deref().map(|name| {
            let end = (0..=Zones::MAX_NAME_BYTES).rfind(|&end| name.is_char_boundary(end));
            Rc::from(name[..end.unwrap_or(0)].trim_end())
        });
        let (feature, before) = (Feature { name: short, properties }, self.shapes.len());
        match self.object(geometry, Some(&feature), depth + 1) {
            Err(cause) => {
                let fault = format!("{}: {cause}", self.label);
                // Swapped or projected coordinates put the features that do fit in the wrong place.
                if self.foreign_system || self.out_of_range > 1.max(self.features / 50) {
                    return Err(fault);
                }
                self.shapes.truncate(before);
                self.notes.add("passed over what cannot be read", &fault);
                self.first_fault = Some(fault);
            }
            Ok(()) if self.shapes.len() > before && feature.name.as_deref() != name.as_deref() => {
                let what = format!("`{}`", feature.name.as_deref().unwrap_or(""));
                self.notes.add("shortened names to 64 bytes", what);
            }
            Ok(()) => (),
        }
        Ok(())
    }

    fn polygon(&mut self, written: Json, feature: Option<&Feature>) -> Result<(), String> {
        let name = match (self.naming, self.shapes.last()) {
            (Naming::Fixed(_), Some(last)) => Some(last.name.clone()),
            (Naming::Fixed(name), None) => Some(name.into()),
            (Naming::Property(_), _) => feature.and_then(|feature| feature.name.clone()),
        };
        let Some(name) = name else {
            let properties = feature.and_then(|feature| feature.properties);
            self.properties.get_or_insert_with(|| properties.map(listed).unwrap_or_default());
            self.notes.add("passed over polygons that have no name", &self.label);
            return Ok(());
        };
        let mut rings = Vec::with_capacity(1);
        json::items(written, |ring| {
            let mut corners = Vec::new();
            json::items(ring, |pair| {
                corners.push(corner(pair).inspect_err(|_| self.out_of_range += 1)?);
                Ok(())
            })?;
            let (ring, guess) = outline::ring(corners);
            if let Some(guess) = guess {
                self.notes.add(guessed(guess), &self.label);
            }
            if ring.is_none() {
                self.first_fault
                    .get_or_insert_with(|| "a ring needs three corners that span an area".into());
                self.notes.add("passed over rings that enclose nothing", &self.label);
            }
            rings.extend(ring);
            Ok(())
        })?;
        let (polygons, sorted) = outline::polygons(rings, &self.allowance);
        if sorted {
            let note = "a ring lies outside its polygon's first, and counts as an area, not a hole";
            self.notes.add(note, &self.label);
        }
        let shape = |rings: Vec<_>| Shape { name: name.clone(), area: Area::Polygon(rings.into()) };
        self.shapes.extend(polygons.into_iter().map(shape));
        Ok(())
    }
}

struct Feature<'a> {
    name: Option<Rc<str>>,
    properties: Option<Json<'a>>,
}

fn guessed(guess: Guess) -> &'static str {
    match guess {
        Guess::AcrossAntimeridian => {
            "took an edge across the antimeridian (to confirm that, write 190 for -170; to go the \
             long way, add a corner along it)"
        }
        Guess::LongWay => {
            "took an edge of over 180 degrees the long way (to confirm that, add a corner along it; \
             to cross the antimeridian, write 190 for -170)"
        }
    }
}

fn check_system(crs: Json) -> Result<(), String> {
    let [Some(properties)] = json::pick(crs, ["properties"]) else { return Ok(()) };
    let system =
        json::pick(properties, ["name", "code"]).into_iter().flatten().find_map(json::text);
    match system {
        Some(name) if !NEAR_WGS_84.contains(&name.rsplit([':', '/', '#']).next().unwrap_or("")) => {
            Err(format!("the coordinates are in {}; export in WGS 84", excerpt(&name)))
        }
        _ => Ok(()),
    }
}

/// The exact spelling comes first, then any case, then the `tags` of older OpenStreetMap exports.
fn property(properties: Json, wanted: &str) -> Option<String> {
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
fn listed(properties: Json) -> Vec<String> {
    let mut found = Vec::new();
    json::members(properties, |name, value| match (json::text(value), found.len()) {
        (Some(value), ..MAX_PROPERTIES_SHOWN) => {
            found.push(format!("`{}` ({})", excerpt(name), excerpt(&value)));
        }
        (Some(_), MAX_PROPERTIES_SHOWN) => found.push("and more".into()),
        _ => (),
    });
    found
}

fn corner(pair: Json) -> Result<Corner, String> {
    let inner = pair.get().strip_prefix('[').and_then(|rest| rest.strip_suffix(']'));
    // Some exports put their numbers in quotes.
    let mut numbers = inner.unwrap_or("").split(',').map(|number| {
        number.trim().trim_matches('"').parse::<f64>().ok().filter(|number| number.is_finite())
    });
    let quoted_comma = pair.get().split('"').skip(1).step_by(2).any(|text| text.contains(','));
    let cause = match (numbers.next().flatten(), numbers.next().flatten()) {
        // Reprojection leaves a pole a hair beyond 90°.
        (Some(lon), Some(lat)) if !quoted_comma => {
            if lon.abs() <= MAX_LONGITUDE_DEG && lat.abs() <= 90.001 {
                let units = |degrees: f64| (degrees * DEGREE as f64).round() as i64;
                return Ok([units(lon), units(lat.clamp(-90.0, 90.0))]);
            }
            match lon.abs().max(lat.abs()) > MAX_LONGITUDE_DEG {
                true => "these look like metres; export in WGS 84".into(),
                false => checked(lat, lon).err().unwrap_or_default(),
            }
        }
        _ => "not two numbers".into(),
    };
    let shown: String = pair.get().split_whitespace().take(40).collect();
    Err(format!("{} is no [longitude, latitude] in degrees: {cause}", excerpt(&shown)))
}
