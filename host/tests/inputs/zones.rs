//! Boundary files, through a rule that names them.

use std::f64::consts::TAU;
use std::path::{Path, PathBuf};
use std::{env, fs};

use chacha20::ChaCha8Rng;
use plqp_core::{AuthorityKey, Disclosure};
use plqp_firmware::store::MAX_RECORD_BYTES;
use plqp_input::BadInput;
use plqp_input::rules::Config;
use rand_core::{Rng, SeedableRng};
use serde_json::{Value, json};

use crate::{as_saved, at, file, refused, sample};

pub(crate) const ZONES: &str = r#"{"type": "FeatureCollection", "features": [
{"type": "Feature", "properties": {"NAME": "Zürich"}, "geometry": {"type": "Polygon", "coordinates":
  [[[0,0], [9,0], [9,3], [0,3], [0,0]], [[4,1], [6,1], [6,2], [4,2], [4,1]]]}},
{"type": "Feature", "properties": {"name": 60616}, "geometry": {"type": "MultiPolygon", "coordinates":
  [[[[20,0,5], [22,0,5], [21,2,5]]], [[[179,0], [181,0], [181,2], [179,2]]]]}}]}"#;
const DEVICE_BYTES: usize = MAX_RECORD_BYTES - AuthorityKey::BYTES;

/// A rules file. `zones` follows the line `[[rule.zone]]`.
pub(crate) fn rules(grid: &str, zones: &str) -> String {
    format!(
        "version = 1\nauthority = ''\n[[rule]]\nlevel = 4\npolicy = 'a'\nreveal = 'zone'\n\
         grid = '{grid}'\noutside = 'away'\n[[rule.zone]]\n{zones}"
    )
}

fn naming(path: &Path, keys: &str) -> String {
    rules("exact", &format!("geojson = '{}'\n{keys}", path.display()))
}

pub(crate) fn load(path: &Path, keys: &str) -> Result<Loaded, BadInput> {
    Config::parse(&naming(path, keys), Path::new("")).map(Loaded)
}

pub(crate) struct Loaded(Config);

impl std::fmt::Debug for Loaded {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        self.0.warnings.fmt(f)
    }
}

impl Loaded {
    /// The answers at these latitudes and longitudes.
    fn at(&self, places: &[(f64, f64)]) -> String {
        let Disclosure::Zone(zones) = self.0.rules().as_slice()[0].disclosure else { panic!() };
        places.iter().map(|&(lat, lon)| zones.name_at(at(lat, lon))).collect::<Vec<_>>().join(" ")
    }

    /// There is one warning, with this text, or none if that is empty.
    #[track_caller]
    fn warns(&self, text: &str) {
        match &self.0.warnings[..] {
            [] => assert_eq!(text, ""),
            [warning] => assert!(!text.is_empty() && warning.contains(text), "{warning}"),
            several => panic!("{several:?}"),
        }
    }
}

fn collection(features: impl IntoIterator<Item = (impl ToString, Value)>) -> String {
    let features = features.into_iter().map(|(name, rings)| {
        let geometry = json!({"type": "Polygon", "coordinates": rings});
        json!({"type": "Feature", "properties": {"name": name.to_string()}, "geometry": geometry})
    });
    json!({"type": "FeatureCollection", "features": features.collect::<Vec<_>>()}).to_string()
}

fn rectangle(west: f64, south: f64, east: f64, north: f64) -> Value {
    json!([[west, south], [east, south], [east, north], [west, north], [west, south]])
}

fn polygon(rings: Value) -> Loaded {
    load(&file(collection([("in", rings)])), "").unwrap()
}

#[test]
fn the_samples_give_their_zone_and_their_warning() {
    for (name, keys, zone, warning) in [
        ("two-outer-rings", "", "Alpha", "counts as an area, not a hole: feature 1 (`Alpha`)"),
        ("wide-box", "", "Eurasia", "the long way"),
        ("nested", "", "City", "`District` can never be the answer"),
        ("prop-nom", "name_from = 'nom'", "Alpha", ""),
        ("overpass-label-point", "", "Alpha", ""),
        ("null-geom", "", "Alpha", "no geometry: feature 1 (`X`)"),
        ("sliver", "", "Alpha", "enclose nothing"),
        ("name-long", "", "Северо-Западный административный", "shortened"),
        ("crs-4269", "", "Alpha", ""),
        ("spun-world", "", "Alpha", ""),
    ] {
        let loaded = load(&sample(&format!("{name}.geojson")), keys).unwrap();
        assert_eq!(loaded.at(&[(50.0, 10.0), (41.88, -87.63)]), format!("{zone} away"), "{name}");
        loaded.warns(warning);
    }
    refused(load(&sample("prop-nom.geojson"), ""), "`name_from` to one of `nom` (Alpha)");
}

#[test]
fn every_layout_and_encoding_gives_the_same_zones() {
    let places = [(1.0, 8.0), (8.0, 1.0), (1.5, 5.0), (1.0, 21.0), (1.0, -179.5)];
    let whole: Value = serde_json::from_str(ZONES).unwrap();
    let features = whole["features"].as_array().unwrap();
    let layouts = [
        ZONES.replace('ü', "u\u{308}"),
        ZONES.replace("[9,3]", "[ \"9\" , \"3.0\" ]"),
        format!("{whole:#}"),
        whole["features"].to_string(),
        features.iter().map(|feature| format!("\x1e{feature}\n")).collect(),
    ];
    for bytes in as_saved(ZONES).into_iter().chain(layouts.map(String::into_bytes)) {
        let loaded = load(&file(bytes), "").unwrap();
        assert_eq!(loaded.at(&places), "Zürich away away 60616 60616");
        loaded.warns("");
    }
    assert_eq!(load(&file(ZONES), "name = 'in'").unwrap().at(&places), "in away away in in");
}

#[test]
fn what_people_draw_is_a_zone() {
    let drawn = |properties: Value, kind: &str, coordinates: &Value| {
        let geometry = json!({"type": kind, "coordinates": coordinates});
        let feature = json!({"type": "Feature", "properties": properties, "geometry": geometry});
        let beside = load(&file(format!("{ZONES}\n{feature}")), "").unwrap();
        let places = [(50.0, 10.0), (50.004, 10.0), (50.005, 10.0)];
        assert_eq!(load(&file(feature.to_string()), "").unwrap().at(&places), beside.at(&places));
        beside.at(&places)
    };
    let (centre, square) = (json!([10, 50]), rectangle(9.99, 49.99, 10.01, 50.0045));
    for radius in [
        json!({"name": "hut", "radius": 500}),
        json!({"name": "hut", "Radius": "0.5 km"}),
        json!({"name": "hut", "radius_km": 0.5}),
        json!({"name": "hut", "radius": 0.5, "radius_units": "km"}),
    ] {
        assert_eq!(drawn(radius, "Point", &centre), "hut hut away");
    }
    assert_eq!(drawn(json!({"name": "hut"}), "LineString", &square), "hut hut away");
    assert_eq!(drawn(json!({"name": "hut"}), "MultiLineString", &json!([square])), "hut hut away");
    for properties in [json!({}), json!(null), json!({"stroke": "#555", "fill-opacity": 0.5})] {
        assert_eq!(
            drawn(properties, "Polygon", &json!([square])),
            "unnamed zone unnamed zone away"
        );
    }
}

#[test]
fn whatever_else_has_a_place_on_the_map_is_refused() {
    for (properties, kind, coordinates, cause) in [
        (json!({"name": "hut"}), "Point", json!([10, 50]), "feature 3 (`hut`): a point covers no"),
        (json!({"name": "hut"}), "Point", json!([8, 1]), "a point covers no area"),
        (json!({}), "MultiPoint", json!([[8, 1], [10, 50]]), "a point covers no area"),
        (json!({"radius": 2}), "Point", json!([10, 50]), "needs its unit"),
        (json!({"radius": "wide"}), "Point", json!([10, 50]), "no length"),
        (json!({}), "LineString", json!([[10, 50], [11, 50], [11, 51]]), "not closed"),
        (json!({}), "Polygon", json!([[[10, 50], [11, 50], [10, 50]]]), "three corners"),
        (json!({}), "Polygon", json!([[[10, 50], [9, 93]]]), "[9,93] is no [longitude, latitude]"),
        (json!({}), "Polygon", json!([[[10, 50], null]]), "not two numbers"),
        (json!({}), "CurvePolygon", json!([]), "no type `curvepolygon`"),
    ] {
        let geometry = json!({"type": kind, "coordinates": coordinates});
        let feature = json!({"type": "Feature", "properties": properties, "geometry": geometry});
        refused(load(&file(format!("{ZONES}\n{feature}")), ""), cause);
    }
    let small = |grid| rules(grid, "name = 'hut'\ncentre = '50, 10'\nradius = '100m'");
    refused(Config::parse(&small("2km"), Path::new("")).map(drop), "the grid finer");
    assert!(Config::parse(&small("50m"), Path::new("")).is_ok());
}

#[test]
fn a_misread_file_is_refused() {
    let swapped =
        [0.0, 100.0, 120.0].map(|lon| ("a", json!([rectangle(0.0, lon, 5.0, lon + 5.0)])));
    for (text, cause) in [
        (&*collection(swapped), "are the two swapped?"),
        (&collection([("a", json!([rectangle(5e5, 4e6, 6e5, 5e6)]))]), "look like metres"),
        (r#"{"type": "Point", "coordinates": [1, 2]}"#, "a point covers no area"),
        (r#"{"type": "FeatureCollection", "features": []}"#, "no polygon"),
        (r#"{"crs": {"properties": {"name": "EPSG:3857"}}}"#, "WGS 84"),
        (r#"{"type": "Topology"}"#, "TopoJSON"),
        ("<kml/>", "convert it"),
        (&"[".repeat(100_000), "bad JSON"),
    ] {
        refused(load(&file(text), ""), cause);
    }
    refused(load(&file(ZONES), "name = 'a'\nname_from = 'b'"), "keep one");
}

#[test]
fn wide_edges_go_the_way_that_was_meant() {
    let places = [(5.0, 0.0), (5.0, 175.0), (5.0, -175.0), (5.0, -100.0), (60.0, 0.0)];
    for (west, east, expected, warning) in [
        (170.0, -170.0, "away in in away away", "across the antimeridian"),
        (-170.0, 170.0, "away in in away away", "across the antimeridian"),
        (170.0, 190.0, "away in in away away", ""),
        (-530.0, -550.0, "away in in away away", ""),
        (-179.0, 12.0, "in away in in away", "the long way"),
        (-180.0, 100.0, "in away in in away", "the long way"),
        (-90.0, 90.0, "in away away away away", ""),
        (-180.0, 180.0, "in in in in away", ""),
        (-250.0, 250.0, "in in in in away", ""),
        (100.0, 300.0, "away in in in away", ""),
        (350.0, 10.0, "in away away away away", ""),
    ] {
        let loaded = polygon(json!([rectangle(west, 0.0, east, 10.0)]));
        assert_eq!(loaded.at(&places), expected, "{west} to {east}");
        loaded.warns(warning);
    }
    let south = [(-89.0, 7.0), (-75.0, 179.0), (-60.0, 0.0), (89.0, 0.0)];
    for cap in [
        rectangle(-180.0, -90.0, 180.0, -70.0),
        json!([[-180, -70], [-60, -71], [60, -70], [180, -70], [-180, -70]]),
        json!([[0, -70], [120, -70], [-120, -70]]),
    ] {
        assert_eq!(polygon(json!([cap])).at(&south), "in in away away", "{cap}");
    }
}

#[test]
fn rings_are_areas_or_holes_by_where_they_lie() {
    let square = |centre: f64, half: f64| rectangle(centre - half, -half, centre + half, half);
    let mut rings = [
        square(0.0, 9.0),
        square(0.0, 6.0),
        square(0.0, 3.0),
        square(30.0, 4.0),
        square(30.0, 1.0),
    ];
    for _ in 0..rings.len() {
        let places = [8.0, 5.0, 0.0, 20.0, 27.0, 30.0].map(|lon| (0.5, lon));
        assert_eq!(polygon(json!(rings)).at(&places), "in away in away in away");
        rings.rotate_left(1);
    }
    polygon(json!([square(0.0, 9.0), [[9, 0], [0, 1], [0, -1]]])).warns("");
}

#[test]
fn a_zone_that_can_never_be_the_answer_gets_a_warning() {
    let check = |grid, zones: &[&str], warning| {
        let text = rules(grid, &zones.join("\n[[rule.zone]]\n"));
        Loaded(Config::parse(&text, Path::new("")).unwrap()).warns(warning);
    };
    let circle =
        |name, centre, radius| format!("name = '{name}'\ncentre = '{centre}'\nradius = '{radius}'");
    let (town, home) = (&circle("town", "50, 10", "5km"), &circle("home", "50.01, 10", "100m"));
    check("exact", &[town, home], "line 13: the zone `home` can never");
    check("exact", &[home, town], "");
    check("exact", &[town, &circle("edge", "50.0445, 10", "100m")], "");
    check("exact", &[town, &circle("twin", "50, 10", "5km")], "`twin`");
    check("exact", &[town, home, &circle("home", "0, 180", "100m")], "");
    check("2km", &[home, town], "`home` can never be the answer: zones before it cover it, or it");

    let halves = [rectangle(9.0, 49.0, 10.0, 51.0), rectangle(10.0, 49.0, 11.0, 51.0)];
    let pierced = json!([halves[1], rectangle(10.0301, 50.0101, 10.0302, 50.0102)]);
    for (east, warning) in [(json!([halves[1]]), "`town`"), (pierced, "")] {
        let path = file(collection([("west", json!([halves[0]])), ("east", east)]));
        check("exact", &[&format!("geojson = '{}'", path.display()), town], warning);
    }
}

/// Squares of 0.1° with wavy borders in common, which cover 50° to 50.4° north without a gap.
fn patchwork(columns: u32, corners_per_side: u32) -> String {
    let side = |from: [u32; 2], to: [u32; 2]| {
        (0..corners_per_side).map(move |n| {
            let along = |axis: usize| {
                let steps = from[axis] * (corners_per_side - n) + to[axis] * n;
                f64::from(steps) / f64::from(corners_per_side)
            };
            let (x, y) = (along(0), along(1));
            let wave = |t: f64| 0.02 * (3.0 * TAU * t).sin() + 0.002 * (31.0 * TAU * t).sin();
            [(x + wave(y)) / 10.0, 50.0 + (y + wave(x)) / 10.0].map(|deg| (deg * 1e7).round() / 1e7)
        })
    };
    collection((0..4 * columns).map(|n| {
        let (x, y) = (n / 4, n % 4);
        let path = [[x, y], [x + 1, y], [x + 1, y + 1], [x, y + 1], [x, y]];
        (n, json!([path.windows(2).flat_map(|two| side(two[0], two[1])).collect::<Vec<_>>()]))
    }))
}

#[test]
fn simplify_leaves_no_gap_and_moves_no_outline_farther_than_it_says() {
    let path = file(patchwork(4, 200));
    let (fine, thin) = (load(&path, "").unwrap(), load(&path, "simplify = '60m'").unwrap());
    assert!(thin.0.stored().len() < fine.0.stored().len() / 5);
    thin.warns("");
    let said = thin.0.notes[0].rsplit(' ').nth(1).unwrap().parse::<f64>().unwrap();
    assert!((15.0..=60.0).contains(&said), "{:?}", thin.0.notes);

    let (mut rng, mut changed) = (ChaCha8Rng::seed_from_u64(1), 0);
    let mut unit = || f64::from(rng.next_u32()) / f64::from(u32::MAX);
    for _ in 0..2000 {
        let (lat, lon) = (50.0975 + 0.005 * unit(), 0.01 + 0.38 * unit());
        let name = thin.at(&[(lat, lon)]);
        assert_ne!(name, "away", "a gap at {lat}, {lon}");
        if name != fine.at(&[(lat, lon)]) {
            let reach = 1.05 * said / 111_200.0;
            let around = (0..16).map(|n| (f64::from(n) * TAU / 16.0).sin_cos());
            let mut around = around.map(|(y, x)| (lat + reach * y, lon + reach * x / 0.64));
            assert!(around.any(|near| fine.at(&[near]) == name), "{lat}, {lon}");
            changed += 1;
        }
    }
    assert!(changed > 20, "only {changed} places were near enough to a border");
}

#[test]
fn simplify_keeps_a_part_of_every_zone() {
    let kiosk = rectangle(0.5, 0.5, 0.5002, 0.5002);
    let town = json!([rectangle(0.0, 0.0, 1.0, 1.0), kiosk]);
    let loaded =
        load(&file(collection([("town", town), ("kiosk", json!([kiosk]))])), "simplify = '1km'");
    let loaded = loaded.unwrap();
    loaded.warns("");
    assert!(loaded.at(&[(0.500_05, 0.500_15), (0.500_15, 0.500_05)]).contains("kiosk"));
}

/// The zones with the `simplify` that the error for a device gives.
fn fitted(path: &Path, keys: &str) -> Loaded {
    let rules = file(naming(path, keys));
    let error = Config::read(&rules).unwrap().too_large(&rules, DEVICE_BYTES).to_string();
    let advice = error.split('`').nth(1).filter(|key| key.contains('=')).expect(&error);
    let loaded = load(path, &format!("{keys}\n{advice}")).unwrap();
    assert!(loaded.0.stored().len() <= DEVICE_BYTES, "{error}");
    println!("{error}\n{:?}\n{loaded:?}", loaded.0.notes);
    loaded
}

#[test]
fn rules_too_large_for_a_device_are_told_a_simplify_that_fits() {
    assert_eq!(fitted(&file(patchwork(4, 100)), "").at(&[(50.15, 0.25)]), "9");
    let zones = file(ZONES);
    let rules = file(naming(&zones, ""));
    let error = Config::read(&rules).unwrap().too_large(&rules, 40).to_string();
    assert!(error.contains("no `simplify` makes them fit"), "{error}");
}

#[test]
#[ignore = "needs published boundaries and expected.csv in the folder that PLQP_ZONES names"]
fn published_boundaries_agree_with_shapely() {
    let folder = PathBuf::from(env::var_os("PLQP_ZONES").expect("PLQP_ZONES is not set"));
    let table = fs::read_to_string(folder.join("expected.csv")).unwrap();
    let rows: Vec<Vec<_>> = table.lines().skip(1).map(|row| row.split(',').collect()).collect();
    assert!(rows.iter().any(|row| row[0].starts_with("dc-")));
    for rows in rows.chunk_by(|a, b| a[0] == b[0]) {
        let (path, keys) = (folder.join(rows[0][0]), format!("name_from = '{}'", rows[0][1]));
        let mut forms = vec![load(&path, &keys).unwrap()];
        forms.extend(rows[0][0].starts_with("dc-").then(|| fitted(&path, &keys)));
        for loaded in forms {
            assert!(!format!("{loaded:?}").contains("passed over"), "{loaded:?}");
            println!("{}: {} bytes, {loaded:?}", rows[0][0], loaded.0.stored().len());
            for row in rows {
                assert_eq!(
                    loaded.at(&[(row[2].parse().unwrap(), row[3].parse().unwrap())]),
                    row[4]
                );
            }
        }
    }
}

#[test]
fn a_zone_too_small_for_its_grid_is_refused_behind_many_covered_ones() {
    let circle = |name: &str, centre, radius| {
        format!("name = '{name}'\ncentre = '{centre}'\nradius = '{radius}'")
    };
    let mut zones = vec![circle("town", "50, 10", "20km")];
    zones.extend((0..11).map(|n| circle(&format!("shop {n}"), "50.01, 10", "100m")));
    let load = |zones: &[String]| {
        Config::parse(&rules("2km", &zones.join("\n[[rule.zone]]\n")), Path::new("")).map(Loaded)
    };
    assert_eq!(load(&zones).unwrap().0.warnings.len(), 10);
    zones.push(circle("hut", "40.003, 20.004", "20m"));
    refused(load(&zones), "`hut` holds the centre of no cell");
}
