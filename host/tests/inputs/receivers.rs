//! Which fixes of a log count.

use plqp_core::fix::Limits;
use plqp_input::{position, position_or_file, track, track_within};

use crate::{at, file, refused, sample, sentence};

fn latitudes(lines: &[String]) -> Vec<u8> {
    let fixes = track(&file(lines.join("\n")));
    fixes.into_iter().flatten().map(|fix| fix.position.lat_deg() as u8).collect()
}

fn gga(lat: u8, time: u32, quality: u8, hdop: &str) -> String {
    sentence(&format!("GPGGA,{time:06},{lat}00.0,N,01000.0,E,{quality},09,{hdop},1,M,1,M,,"))
}

fn rmc(lat: u8, time: u32, rest: &str) -> String {
    sentence(&format!("GPRMC,{time:06},A,{lat}00.0,N,01000.0,E,0,0,{rest}"))
}

#[test]
fn the_logs_among_the_samples_give_their_place() {
    let last = |name| position_or_file(sample(name).to_str().unwrap());
    for name in ["zeros.nmea", "late.nmea", "frozen.nmea", "poor-fix.nmea", "tpv-then-sky.json"] {
        assert_eq!(last(name), Ok(at(50.0, 10.0)), "{name}");
    }
    assert_eq!(last("unpadded.nmea"), Ok(at(51.5, -0.125)));
    assert_eq!(position("0, 0"), Ok(at(0.0, 0.0)));
    refused(position(&sentence("GPGLL,0000.0,N,00000.0,E,101500,A")), "no fix");
    refused(position(&gga(50, 1, 1, "50")), "HDOP");
}

#[test]
fn a_fix_is_judged_by_every_sentence_about_it() {
    let stated = |body: &str| latitudes(&[rmc(50, 1, "221226,,,A"), sentence(body)]).len();
    for (hdop, count) in [("10", 1), ("10.001", 0), ("99999999999.9", 0), ("", 1), ("0.0", 1)] {
        assert_eq!(
            stated(&format!("GPGGA,000001,5000.0,N,01000.0,E,1,09,{hdop},1,M,1,M,,")),
            count
        );
        assert_eq!(stated(&format!("GNGSA,A,3,1,2,3,4,,,,,,,,,1.0,{hdop},1.0,1")), count, "{hdop}");
    }
    for (errors, count) in [("150.0,200.0", 1), ("150.1,200.0", 0), (",", 1), ("5e3,1", 1)] {
        assert_eq!(stated(&format!("GPGST,000001.00,1.0,,,,{errors},1.0")), count, "{errors}");
        assert_eq!(stated(&format!("GPGST,000001.00,1.0,{errors},,,,")), count, "{errors}");
        assert_eq!(stated(&format!("GPGBS,000001.00,{errors},1.0,,,,")), count, "{errors}");
    }
}

#[test]
fn invented_fixes_are_passed_over() {
    let old_rmc = |time| rmc(50, time, "221226,,");
    let gns = |modes| sentence(&format!("GNGNS,000002,5000.0,N,01000.0,E,{modes},07,1.1,1,1,,"));
    let modes = ["221226,,,M", "221226,,,S"].map(|rest| rmc(50, 1, rest));
    let qualities = [6, 7, 8].map(|quality| gga(50, 1, quality, "1"));
    for invented in qualities.into_iter().chain(modes).chain([gns("SN"), gns("M")]) {
        assert_eq!(latitudes(&[invented.clone(), old_rmc(2), old_rmc(3)]), [0; 0], "{invented}");
        assert_eq!(latitudes(&[invented.clone(), gns("AS"), old_rmc(3)]), [50; 2], "{invented}");
    }
}

#[test]
fn a_log_goes_on_after_a_wrong_date_or_a_night() {
    for wrong in ["221236,,,A", "221206,,,A"] {
        let log = [(50, "221226,,,A"), (51, wrong), (52, "221226,,,A")];
        let log = log.map(|(lat, rest)| rmc(lat, 120_000 + u32::from(lat), rest));
        assert_eq!(latitudes(&log).last(), Some(&52));
    }
    assert_eq!(latitudes(&[gga(50, 180_000, 1, "1"), gga(51, 90_000, 1, "1")]), [50, 51]);
}

#[test]
fn gpsd_and_gpx_state_their_accuracy_too() {
    let tpv = |lat, rest| format!(r#"{{"class":"TPV","mode":3,"lat":{lat},"lon":10{rest}}}"#);
    let log =
        [tpv(50, r#","eph":250"#), tpv(40, r#","eph":251"#), tpv(41, r#","epx":200,"epy":200"#)];
    assert_eq!(latitudes(&[&log[..], &[tpv(51, "")]].concat()), [50, 51]);

    let point = |lat, hdop| format!("<trkpt lat='{lat}' lon='10'><hdop>{hdop}</hdop></trkpt>");
    let gpx = |points: String| format!("<gpx><trk><trkseg>{points}</trkseg></trk></gpx>");
    assert_eq!(latitudes(&[gpx(point(50, "10") + &point(51, "") + &point(40, "10,5"))]), [50, 51]);
    let mut lifted = Limits::default();
    lifted.max_hdop = None;
    for poor in [gpx(point(40, "50")), gga(40, 1, 1, "50")].map(file) {
        refused(track(&poor), "HDOP");
        assert_eq!(track_within(&poor, &lifted).unwrap().len(), 1);
    }
}
