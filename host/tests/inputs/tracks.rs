use std::path::PathBuf;
use std::{env, fs};

use plqp_core::fix::Reading;
use plqp_firmware::nmea::Nmea;
use plqp_input::{Fix, position_or_file, track};

use crate::{as_saved, at, file, refused, sample, sentence};

pub(crate) const GPX: &str = r#"<?xml version="1.0"?>
<gpx version="1.1" xmlns="http://www.topografix.com/GPX/1/1">
<metadata><time>2020-01-01T00:00:00Z</time></metadata>
<wpt lat="1" lon="2"><name>Café &amp; bar</name></wpt>
<rte><rtept lon='4' lat='3'/></rte>
<trk><trkseg><trkpt lat="41.8349" lon="-87.627"><time>2026-12-21T11:15:08.5+01:00</time></trkpt>
</trkseg><trkseg><trkpt lat="5" lon="6"><extensions><time>9</time></extensions></trkpt>
<trkpt lat="7" lon="8"><time> 2026-12-21T10:15:09 </time></trkpt>
<trkpt lat="0" lon="0"><fix>none</fix></trkpt><!-- <trkpt lat="9" lon="9"/> --></trkseg></trk>
</gpx>
"#;

/// 2026-12-21T10:15:08Z, by GNU date.
const START: u64 = 1_797_848_108;

fn fix(lat: f64, lon: f64, unix_seconds: Option<u64>) -> Fix {
    Fix { position: at(lat, lon), unix_seconds }
}

pub(crate) fn log() -> String {
    let bodies = [
        "GPGGA,101507,,,,,0,00,99.99,,,,,,",
        "GNGGA,101508,4150.094,N,08737.62,W,1,09,0.9,181.0,M,-34.0,M,,",
        "GARMC,101508.00,A,4150.094,N,08737.62,W,0.1,,211226,,,A",
        "GPGSV,1,1,00",
        "BDGLL,0030.0,S,00030.0,E,101509,A,D",
        "GPRMC,101510,V,4150.094,N,08737.62,W,,,211226,,,N",
    ];
    bodies.map(|body| sentence(body) + "\n").concat()
}

#[test]
fn tracks_and_logs_read_the_same_however_saved() {
    let first = fix(41.8349, -87.627, Some(START));
    for bytes in as_saved(GPX) {
        let expected = [first, fix(5.0, 6.0, None), fix(7.0, 8.0, Some(START + 1))];
        assert_eq!(track(&file(bytes)).unwrap(), expected);
    }
    for bytes in as_saved(&format!("Café log\n\n{}$GPGGA,1015", log())) {
        assert_eq!(track(&file(bytes)).unwrap(), [first, fix(-0.5, 0.5, None)]);
    }
}

#[test]
fn routes_stand_in_for_tracks_and_waypoints_for_routes() {
    let last = |text: &str| position_or_file(file(text).to_str().unwrap());
    assert_eq!(last(GPX), Ok(at(7.0, 8.0)));
    assert_eq!(last(&GPX.replace("trkpt", "x")), Ok(at(3.0, 4.0)));
    assert_eq!(last(&GPX.replace("trkpt", "x").replace("rtept", "x")), Ok(at(1.0, 2.0)));
    assert_eq!(last("\u{feff}geo:1,2\r\n"), Ok(at(1.0, 2.0)));
}

#[test]
fn saved_places_and_planned_routes_say_where_nobody_is() {
    let last = |text: &str| position_or_file(file(text).to_str().unwrap());
    let places = "<gpx><wpt lat='1' lon='2'><time>2026-01-01T00:00:00Z</time></wpt>\
                  <wpt lat='3' lon='4'/></gpx>";
    refused(last(places), "2 saved places and no track");
    refused(track(&file(places)), "2 saved places and no track");
    let route = places.replace("wpt", "rtept");
    refused(last(&route), "a planned route");
    assert_eq!(track(&file(route)).unwrap().len(), 2);
    refused(last("<gpx><wpt lat='1' lon='2'/><trk><trkpt lat='0' lon='0'/></trk></gpx>"), "no fix");
}

#[test]
fn a_track_is_replayed_without_its_zeros_and_across_a_rollover() {
    let steps = |name| {
        let fixes = track(&sample(name)).unwrap();
        let start = fixes[0].unix_seconds.unwrap();
        fixes.iter().map(|fix| fix.unix_seconds.unwrap() - start).collect::<Vec<_>>()
    };
    assert_eq!(steps("zeros.gpx"), [0, 5]);
    assert_eq!(steps("rollover.gpx"), [0, 300, 600]);
}

#[test]
fn one_wrong_date_moves_no_point_of_a_track() {
    let point = |lat: usize, date: &str| {
        format!("<trkpt lat='{lat}' lon='5'><time>{date}T09:0{lat}:00Z</time></trkpt>")
    };
    let gpx = |points: &[String]| file(format!("<gpx><trk>{}</trk></gpx>", points.concat()));
    let order = |points: &[String]| {
        Vec::from_iter(track(&gpx(points)).unwrap().iter().map(|fix| fix.position))
    };
    let places = |count: usize| Vec::from_iter((1..=count).map(|lat| at(lat as f64, 5.0)));
    for date in ["2026-03-15", "2026-03-13", "2046-01-01", "2080-01-06", "1999-12-31"] {
        for (count, wrong) in [3, 5].into_iter().flat_map(|n| (1..=n).map(move |at| (n, at))) {
            let dated = |lat| point(lat, if lat == wrong { date } else { "2026-03-14" });
            let mut points = Vec::from_iter((1..=count).map(dated));
            for _direction in 0..2 {
                assert_eq!(order(&points), places(count), "{points:?}");
                assert_eq!(
                    position_or_file(gpx(&points).to_str().unwrap()),
                    Ok(at(count as f64, 5.0))
                );
                points.reverse();
            }
        }
    }
    // Two outings, of which the later comes first, have no wrong date.
    let outings =
        [3, 4, 1, 2].map(|lat| point(lat, if lat > 2 { "2026-05-01" } else { "2026-03-14" }));
    assert_eq!(order(&outings), places(4));
}

#[test]
fn noise_and_cut_off_lines_cost_no_later_sentence() {
    let read = |stream: &[u8]| {
        let mut nmea = Nmea::new();
        stream.iter().filter_map(|&byte| nmea.push(byte)).collect::<Vec<_>>()
    };
    let (log, all) = (log(), read(log().as_bytes()));
    assert!(matches!(all[..], [Reading::Lost(_), _, _, Reading::Fix(_), Reading::Lost(_)]));
    for cut in 0..log.len() {
        for noise in [&b""[..], b"\xb5b\x01\0$\xff", &[b'9'; 300]] {
            let stream = [&log.as_bytes()[..cut], noise, log.as_bytes()].concat();
            assert!(read(&stream).ends_with(&all));
        }
        for bit in 0..8 {
            let mut damaged = log.clone().into_bytes();
            damaged[cut] ^= 1 << bit;
            let readings = read(&damaged);
            assert!(readings.len() >= 4 && readings.iter().all(|reading| all.contains(reading)));
        }
    }
}

#[test]
fn the_samples_give_their_place() {
    let last = |name| position_or_file(sample(name).to_str().unwrap());
    let names = "link-osm-search.txt link-bing-pin.txt link-geo-amp.txt point-fc.geojson gpsd.json \
                 sim.nmea manual.nmea newest-first.gpx cut.gpx amp.gpx link-lat-lon.txt link-pin.txt \
                 zeros.gpx empty-point.gpx rollover.gpx";
    for name in names.split(' ') {
        assert_eq!(last(name), Ok(at(50.0, 10.0)), "{name}");
    }
    refused(last("link-china.txt"), "GCJ-02");
    refused(last("link-osm-object.txt"), "place is not in the link");
}

#[test]
fn a_track_that_is_cut_anywhere_keeps_its_whole_points() {
    let (whole, start) = (track(&file(GPX)).unwrap(), GPX.find("</trkpt>").unwrap() + 8);
    for end in start..GPX.len() {
        let fixes = track(&file(&GPX.as_bytes()[..end])).unwrap();
        assert_eq!(
            fixes,
            whole[..GPX[..end].matches("</trkpt>").count().min(3)],
            "{}",
            &GPX[..end]
        );
    }
}

#[test]
fn files_without_a_fix_say_why() {
    for (text, cause) in [
        ("", "empty"),
        ("two\nlines", "no GPX file"),
        (log().lines().next().unwrap(), "no fix"),
        ("<gpx/>", "no track point"),
        ("<gpx><trk><trkpt lat='1", "cut off"),
        (&GPX.replace("-->", ""), "not closed"),
        (r#"{"class":"TPV","mode":1,"lat":1,"lon":2}"#, "no fix"),
        (r#"{"class":"TPV","mode":3,"status":8,"lat":1,"lon":2}"#, "simulated"),
        (&GPX.replace("lat=\"5\"", "lat=\"95\""), "line 7: latitude out of range"),
        (&GPX.replace("lat=\"5\"", ""), "line 7: a point has no `lat`"),
        (&GPX.replace("2026-12-21T10", "noon"), "line 8: `noon:15:09` is no time"),
        (&"<gpx>".repeat(100_000), "nest"),
    ] {
        refused(track(&file(text)), cause);
    }
    refused(position_or_file("missing.gpx"), "missing.gpx: cannot read it");
}

#[test]
#[ignore = "needs gpsd's receiver logs and expected.csv in the folder that PLQP_NMEA_LOGS names"]
fn real_receivers_agree_with_gpsd() {
    let folder = PathBuf::from(env::var_os("PLQP_NMEA_LOGS").expect("PLQP_NMEA_LOGS is not set"));
    let table = fs::read_to_string(folder.join("expected.csv")).unwrap();
    let rows: Vec<_> = table.lines().skip(1).map(|row| row.split_once(',').unwrap()).collect();
    let names = fs::read_dir(&folder).unwrap().map(|entry| entry.unwrap().path());
    let logs = names.filter(|path| path.extension().is_some_and(|ending| ending == "log")).count();
    assert!(logs > 0 && logs == rows.len(), "{logs} logs, but {} expected readings", rows.len());
    for (name, angles) in rows {
        let angles: Vec<f64> = angles.split(',').map(|angle| angle.parse().unwrap()).collect();
        let fixes = track(&folder.join(name)).unwrap();
        for (fix, expected) in [fixes[0], fixes[fixes.len() - 1]].iter().zip(angles.chunks(2)) {
            let north = fix.position.lat_deg() - expected[0];
            let off_m = north.hypot(fix.position.lon_deg() - expected[1]) * 111_700.0;
            println!("{name}: within {off_m:.3} m");
            assert!(off_m < 1.0, "{name} is off by {off_m} m");
        }
    }
}
