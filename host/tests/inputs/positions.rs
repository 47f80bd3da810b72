use chacha20::ChaCha8Rng;
use plqp_input::position;
use rand_core::{Rng, SeedableRng};

use crate::{at, refused, sentence};

#[track_caller]
fn reads(text: &str, lat: f64, lon: f64) {
    let read = position(text).unwrap_or_else(|error| panic!("{error}"));
    let off = (read.lat_deg() - lat).abs().max((read.lon_deg() - lon).abs());
    assert!(off < 1e-6, "{text} gave {}, {}", read.lat_deg(), read.lon_deg());
}

#[test]
fn every_row_of_the_table_gets_its_reading() {
    let rows: Vec<_> = include_str!("../data/positions.tsv").lines().skip(1).collect();
    assert_eq!(rows.len(), 27);
    for row in rows {
        match row.split('\t').collect::<Vec<_>>()[..] {
            [text, "error", causes] => {
                let causes =
                    causes.trim_end_matches(", never 0,0").replace("fields ", "fields are ");
                causes.split([':', ',']).take(1).for_each(|cause| refused(position(text), cause));
            }
            [text, lat, lon] => reads(text, lat.parse().unwrap(), lon.parse().unwrap()),
            _ => panic!("bad row: {row}"),
        }
    }
}

#[test]
fn one_place_in_every_form() {
    for text in [
        " -33.51\t+151.26\n",
        "-33,51 151,26",
        "-33,51, 151,26",
        "-33,51;151,26;",
        "\"-33.51, 151.26\"",
        "\u{200e}–33.51°,\u{a0}151.26°\u{200e}",
        "－３３．５１，１５１．２６",
        "-33.51+151.26/",
        "-33.51 / 151.26",
        "S33.51 E151.26",
        "33.51s,151.26e",
        "33.51 South, 151.26 East",
        "E 151º15,6’ S 33º30,6’",
        "33°30′36″S151°15′36″E",
        "33°30'36''S 151°15'36''E",
        "-33°30'36\" 151°15'36\"",
        "33d30m36sS 151d15m36sE",
        "33 deg 30' 36.00\" S, 151 deg 15' 36.00\" E",
        "33 30 36 S 151 15 36 E",
        "-33 30 36, 151 15 36",
        "33:30.6S 151:15.6E",
        "33-30-36S 151-15-36E",
        "333036S 1511536E",
        "3330.6S/15115.6E",
        "Lat: -33.51 Long: 151.26",
        "lng=151.26&lat=-33.51",
        r#"{"lat": -33.51, "lon": 151.26}"#,
        r#"{"Longitude": "151.26", "Latitude": "-33.51"}"#,
        r#"{"type": "Feature", "geometry": {"type": "Point", "coordinates": [151.26, -33.51, 4]}}"#,
        "SRID=4326;POINT (151.26 -33.51)",
        "GEO:-33.51,151.26,12;crs=WGS84;u=5",
        "geo:-33.51,151.26?z=11",
        "geo:0,0?q=-33.51,151.26(Our+camp)",
        "https://www.google.com/maps/@-33.51,151.26,17z",
        "https://www.google.com/maps/place/Camp/@-33,151,9z/data=!3m1!8m2!3d-33.51!4d151.26?hl=en",
        "https://www.google.de/maps/place/33%C2%B030'36.0%22S+151%C2%B015'36.0%22E/@-33,151,9z",
        "https://www.google.com/maps/search/?api=1&query=-33.51%2C151.26",
        "https://www.google.com/maps/search/-33.51,+151.26?entry=tts",
        "maps.google.com/?q=-33.51,151.26&ll=1,2",
        "<https://maps.apple.com/?q=Camp&ll=-33.51,151.26>",
        "https://www.openstreetmap.org/?mlat=-33.51&mlon=151.26#map=9/-33/151",
        "https://www.openstreetmap.org/#map=17/-33.51/151.26&layers=C",
        "https://www.bing.com/maps?cp=-33.51%7E151.26&lvl=11",
        "https://www.bing.com/maps?q=-33.51%2C151.26&cp=1~2",
        "https://waze.com/ul?ll=-33.51,151.26&navigate=yes",
        "https://example.org/map?lon=151.26&lat=-33.51",
        &sentence("GBGLL,3330.6,S,15115.6,E,101500,A"),
        &sentence("QZGNS,101500,3330.6,S,15115.6,E,NAN,07,1.1,196.4,8.3,,"),
    ] {
        reads(text, -33.51, 151.26);
    }
    reads("5e-05,-5E-05", 0.000_05, -0.000_05);
    reads("-90 -180", -90.0, -180.0);
}

#[test]
fn what_is_unclear_is_refused_with_the_reason() {
    for (text, cause) in [
        ("", "no position"),
        ("151.2153,-33.8568", "swapped"),
        ("10, 181", "longitude out of range"),
        ("40°41'60\"N 74°W", "seconds out of range"),
        ("40°41'21\"N", "only one"),
        ("41.8,-87.6,181", "ambiguous"),
        ("41.8 - 87.6", "minus sign or a separator"),
        ("41.8-87.6", "minus sign or a separator"),
        ("48,5,2", "ambiguous"),
        ("40 41 74 2", "ambiguous"),
        ("40.5°30'N 74°W", "ambiguous"),
        ("-33.5 S, 151 E", "not both"),
        ("46 N 71", "only one coordinate has a hemisphere"),
        ("46 N 71 S", "east or west"),
        ("lat 46 E lon 7 N", "other coordinate"),
        ("48 N 2 O", "German"),
        ("[2.29, 48.85]", "GeoJSON"),
        ("Chicago", "not looked up"),
        ("geo:1,2;crs=moon", "wgs84"),
        ("geo:0,0?q=1+Main+Street", "no coordinates"),
        ("geo:nan,0", "not a number"),
        ("https://maps.app.goo.gl/abc", "no coordinates"),
        ("https://www.google.com/maps/place/Camp/@-33,151,9z", "no coordinates"),
        ("https://www.openstreetmap.org/search?query=Camp#map=9/-33/151", "no coordinates"),
        ("https://www.openstreetmap.org/relation/7#map=9/-33/151", "names an object"),
        ("https://www.bing.com/maps?q=Camp&cp=-33~151", "no coordinates"),
        ("https://maps.apple.com/?q=Camp&center=-33,151", "no coordinates"),
        ("https://www.google.com/maps/dir/1,2/3,4/@2,3,9z", "route"),
        ("$GPGLL,3330.6,S,15115.6,E,101500,A", "cut off"),
        (&sentence("GPGSV,1,1,00"), "holds no position"),
        (&sentence("PGRMC,1,A,3330.6,S,15115.6,E,0,0,211226"), "holds no position"),
        (&sentence("GPGLL,3360.0,S,15115.6,E,101500,A"), "out of range"),
        (&sentence("GPGLL,3330.6,,15115.6,E,101500,A"), "malformed"),
        (&sentence("GPGLL,3330.6,S,15115.6,E,101500,A,E"), "no fix"),
        (&sentence("GNGNS,101500,3330.6,S,15115.6,E,NN,00,,,,,"), "no fix"),
        (&"1".repeat(5000), "at most 4096"),
    ] {
        refused(position(text), cause);
    }
    refused(position("40°61'N 74°W"), "\n  40°61'N 74°W\n     ^^");
}

#[test]
fn formatted_positions_read_back() {
    let mut rng = ChaCha8Rng::seed_from_u64(1);
    for round in 0..1000 {
        // In thousandths of a second, and often within a degree of zero, where signs get lost.
        let [lat, lon] = [90, 180].map(|most: u32| {
            let total = rng.next_u32() % (if round % 4 == 0 { 1 } else { most } * 3_600_000);
            (rng.next_u32() % 2 == 1, total)
        });
        let degrees = |(minus, total)| f64::from(total) / if minus { -3.6e6 } else { 3.6e6 };
        let spell = |(minus, total): (bool, u32), letters: [char; 2], width: usize| {
            let (sign, letter) = (if minus { "-" } else { "" }, letters[usize::from(minus)]);
            let (d, m) = (total / 3_600_000, total / 60_000 % 60);
            let (minutes, s) =
                (f64::from(total % 3_600_000) / 6e4, f64::from(total % 60_000) / 1e3);
            [
                format!("{:.7}", degrees((minus, total))),
                format!("{:.7}° {letter}", degrees((false, total))),
                format!("{d}°{m:02}'{s:.3}\"{letter}"),
                format!("{letter} {d} {minutes:.6}"),
                format!("{sign}{d}:{m:02}:{s:.3}"),
                format!("{d:0width$}{minutes:09.6}{letter}"),
            ]
        };
        for (north, east) in spell(lat, ['N', 'S'], 2).iter().zip(spell(lon, ['E', 'W'], 3)) {
            for between in [" ", ", ", ";"] {
                let text = format!("{north}{between}{east}");
                reads(&text, degrees(lat), degrees(lon));
                reads(&text.replace('.', ","), degrees(lat), degrees(lon));
            }
        }
        let exact = at(degrees(lat), degrees(lon));
        let (lat, lon) = (exact.lat_deg(), exact.lon_deg());
        for text in [format!("{lat},{lon}"), format!("geo:{lat},{lon}")] {
            assert_eq!(position(&text), Ok(exact), "{text}");
        }
    }
}
