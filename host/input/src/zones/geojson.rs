//! Zones from GeoJSON (RFC 7946), as governments, OpenStreetMap and drawing tools publish it.

use std::path::Path;
use std::rc::Rc;

use plqp_core::Zones;
use unicode_normalization::UnicodeNormalization;

use super::hidden::Search;
use super::json::{self, Json};
use super::outline::{self, Guess};
use super::properties::{self, property};
use super::ring::{self, Allowance, Corner, DEGREE};
use super::shape::{Area, Shape};
use crate::error::{Notes, excerpt};
use crate::position::checked;
use crate::{BadInput, text};

const MAX_BYTES: usize = 8 << 20;
const MAX_DEPTH: usize = 64;
/// Ten turns: a web map adds one each time that it is dragged round the world.
const MAX_LONGITUDE_DEG: f64 = 3600.0;
/// Queriers are told this. The name of the file might say more than its owner meant to.
const UNNAMED: &str = "unnamed zone";

/// Systems in degrees that are within about 2 m of WGS 84: itself, NAD83, ETRS89 and its national
/// forms, GDA, NZGD2000, SIRGAS 2000, JGD, CGCS2000, Korea 2000 and Hartebeesthoek94.
const NEAR_WGS_84: &[&str] = &[
    "CRS84", "CRS84h", "84", "4326", "4979", "CRS83", "4269", "4152", "4617", "4759", "6318",
    "4258", "4937", "4171", "4619", "6706", "4283", "7844", "4167", "4674", "4612", "6668", "4490",
    "4737", "4148",
];

/// Where the zones of a file get their names.
#[derive(Clone, Copy)]
pub(crate) enum Naming<'a> {
    /// This one for all.
    Fixed(&'a str),
    /// This property of each feature, or else `name`.
    Property(Option<&'a str>),
}

/// The shapes of a file, and warnings of what was guessed. Whatever has a place on the map is read or
/// refused, since someone there would otherwise be said to be outside every zone.
pub(crate) fn read(path: &Path, naming: Naming<'_>) -> Result<(Vec<Shape>, Vec<String>), BadInput> {
    let text = text(path, MAX_BYTES)?;
    let mut reader = Reader {
        naming,
        shapes: Vec::new(),
        notes: Notes::default(),
        allowance: Allowance::for_corners(text.len() / 16),
        features: 0,
        label: String::new(),
        points: Vec::new(),
        named: false,
        properties: Vec::new(),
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
    /// The points that have no radius, each with its name and the number of its feature.
    points: Vec<(Corner, Option<Rc<str>>, usize)>,
    /// Whether any shape has a name.
    named: bool,
    /// Those that could name the first shape that has some and no name.
    properties: Vec<String>,
}

impl Reader<'_> {
    fn file(&mut self, text: &str) -> Result<(), String> {
        if text.trim_start().starts_with('<') {
            return Err("this is XML, such as KML or GPX; convert it to GeoJSON".into());
        }
        self.label = label(0, None);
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
        self.check_points()?;
        match self.naming {
            _ if self.shapes.is_empty() => Err("the file holds no polygon".into()),
            Naming::Property(wanted) if !self.named && !self.properties.is_empty() => Err(format!(
                "no polygon has the property `{}`; give this zone a `name`, or set `name_from` to \
                 one of {}",
                excerpt(wanted.unwrap_or("name")),
                self.properties.join(", ")
            )),
            Naming::Property(Some(_)) if !self.named => {
                Err("the polygons have no properties to name them; give this zone a `name`".into())
            }
            _ => Ok(()),
        }
    }

    /// A point without a radius can only be the label of a zone that it lies in.
    fn check_points(&self) -> Result<(), String> {
        if self.points.is_empty() {
            return Ok(());
        }
        let search = Search::new(&self.shapes, self.points.len());
        let stray = self.points.iter().find(|(place, name, _)| {
            let labels = |shape: &Shape| name.as_ref().is_none_or(|name| *name == shape.name);
            search.is_spent() || !search.holding(*place).any(|index| labels(&self.shapes[index]))
        });
        stray.map_or(Ok(()), |(_, name, number)| {
            Err(format!(
                "{}: a point covers no area; give it a property such as `\"radius\": \"200m\"`, or \
                 remove it",
                label(*number, name.as_deref())
            ))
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
        crs.map(check_system).transpose()?;
        // Some tools put a circle's radius beside its coordinates.
        let radius = [feature.and_then(|feature| feature.properties), Some(object)];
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
            Some("multipolygon") => {
                let (before, mut rings) = (self.shapes.len(), 0);
                json::items(present(coordinates, "coordinates")?, |part| {
                    rings += self.polygon(list(part, corners)?, feature);
                    Ok(())
                })?;
                self.check_area(before, rings)
            }
            Some(kind @ ("polygon" | "linestring" | "multilinestring")) => {
                let written = present(coordinates, "coordinates")?;
                let rings = match kind {
                    "linestring" => vec![corners(written)?],
                    _ => list(written, corners)?,
                };
                if kind != "polygon" && rings.iter().any(|line| line.first() != line.last()) {
                    return Err(
                        "a line that is not closed covers no area; end it where it starts, \
                                or remove it"
                            .into(),
                    );
                }
                let before = self.shapes.len();
                let rings = self.polygon(rings, feature);
                self.check_area(before, rings)
            }
            Some("point" | "circle") => {
                self.point(present(coordinates, "coordinates")?, radius, feature)
            }
            Some("multipoint") => json::items(present(coordinates, "coordinates")?, |point| {
                self.point(point, radius, feature)
            }),
            Some("topology") => Err("this is TopoJSON; convert it to GeoJSON".into()),
            Some(other) => Err(format!("GeoJSON has no type `{}`", excerpt(other))),
            None => Err("expected a GeoJSON object, with a `type`".into()),
        }
    }

    fn feature(&mut self, members: [Option<Json>; 3], depth: usize) -> Result<(), String> {
        let [geometry, properties, id] = members;
        self.features += 1;
        let name = match self.naming {
            Naming::Fixed(_) => None,
            Naming::Property(wanted) => properties
                .and_then(|properties| property(properties, wanted.unwrap_or("name")))
                .or_else(|| json::text(id.filter(|_| wanted == Some("id"))?))
                .map(|name| name.replace(char::is_control, " ").trim().nfc().collect::<String>())
                .filter(|name| !name.is_empty()),
        };
        self.label = label(self.features, name.as_deref());
        let Some(geometry) = geometry else {
            self.notes.add("passed over what has no geometry", &self.label);
            return Ok(());
        };
        let short = name.as_deref().map(|name| {
            let end = (0..=Zones::MAX_NAME_BYTES).rfind(|&end| name.is_char_boundary(end));
            Rc::from(name[..end.unwrap_or(0)].trim_end())
        });
        let (feature, before) = (Feature { name: short, properties }, self.shapes.len());
        let read = self.object(geometry, Some(&feature), depth + 1);
        read.map_err(|cause| format!("{}: {cause}", self.label))?;
        if self.shapes.len() > before && feature.name.as_deref() != name.as_deref() {
            let what = format!("`{}`", feature.name.as_deref().unwrap_or(""));
            self.notes.add("shortened names to 64 bytes", what);
        }
        Ok(())
    }

    /// The name for a shape of this feature.
    fn name(&mut self, feature: Option<&Feature>) -> Rc<str> {
        let name = match (self.naming, feature.and_then(|feature| feature.name.clone())) {
            (Naming::Fixed(name), _) => name,
            (_, Some(name)) => {
                self.named = true;
                return name;
            }
            (_, None) => {
                if self.properties.is_empty() {
                    self.properties.extend(
                        feature
                            .and_then(|one| one.properties)
                            .into_iter()
                            .flat_map(properties::listed),
                    );
                }
                self.notes
                    .add("queriers are told `unnamed zone` for what has no name", &self.label);
                UNNAMED
            }
        };
        let last = self.shapes.last().filter(|last| *last.name == *name);
        last.map_or_else(|| name.into(), |last| last.name.clone())
    }

    /// `holders` are the objects that may state a radius.
    fn point(
        &mut self,
        written: Json,
        holders: [Option<Json>; 2],
        feature: Option<&Feature>,
    ) -> Result<(), String> {
        let place = corner(written)?;
        match holders.into_iter().flatten().find_map(properties::radius_m).transpose()? {
            Some(radius_m) => {
                let circle = Shape::circle(&self.name(feature), ring::position(place), radius_m);
                self.shapes.push(circle.map_err(|error| error.to_string())?);
            }
            None => {
                let name = feature.and_then(|feature| feature.name.clone());
                self.points.push((place, name, self.features));
            }
        }
        Ok(())
    }

    /// Adds the areas that these rings enclose, and says how many of the rings have corners.
    fn polygon(&mut self, written: Vec<Vec<Corner>>, feature: Option<&Feature>) -> usize {
        let (mut rings, mut count) = (Vec::with_capacity(1), 0);
        for corners in written.into_iter().filter(|corners| !corners.is_empty()) {
            let (ring, guess) = outline::ring(corners);
            if let Some(guess) = guess {
                self.notes.add(guessed(guess), &self.label);
            }
            if ring.is_none() {
                self.notes.add("passed over rings that enclose nothing", &self.label);
            }
            rings.extend(ring);
            count += 1;
        }
        let (polygons, sorted) = outline::polygons(rings, &self.allowance);
        if sorted {
            let note = "a ring lies outside its polygon's first, and counts as an area, not a hole";
            self.notes.add(note, &self.label);
        }
        for rings in polygons {
            let name = self.name(feature);
            self.shapes.push(Shape { name, area: Area::Polygon(rings.into()) });
        }
        count
    }

    /// A sliver beside a real area loses nobody, but a geometry of nothing else was meant as a zone.
    fn check_area(&self, shapes_before: usize, rings: usize) -> Result<(), String> {
        if rings > 0 && self.shapes.len() == shapes_before {
            return Err("a ring needs three corners that span an area".into());
        }
        Ok(())
    }
}

/// A feature as a message names it.
fn label(number: usize, name: Option<&str>) -> String {
    match (number, name) {
        (0, _) => "the file".into(),
        (_, Some(name)) => format!("feature {number} (`{}`)", excerpt(name)),
        (_, None) => format!("feature {number}"),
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

fn list<T>(written: Json, read: fn(Json) -> Result<T, String>) -> Result<Vec<T>, String> {
    let mut all = Vec::new();
    json::items(written, |item| read(item).map(|item| all.push(item)))?;
    Ok(all)
}

fn corners(line: Json) -> Result<Vec<Corner>, String> {
    list(line, corner)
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
