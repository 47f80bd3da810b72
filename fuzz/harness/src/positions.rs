//! Positions as typed text and as a receiver's stream.

use plqp_core::Position;
use plqp_core::fix::Reading;
use plqp_firmware::nmea::{self, Nmea};
use plqp_input as input;

use super::fixtures::or_clear_error;

/// The host's table of positions, and sentences without their `$` and checksum.
pub fn seeds() -> Vec<Vec<u8>> {
    let rows = include_str!("../../../host/tests/data/positions.tsv").lines().skip(1);
    let more = [
        "GPRMC,101504.00,A,4150.094,N,08737.620,W,0.0,0.0,211226,,,A",
        "GNGGA,101504.00,4150.094,N,08737.620,W,1,08,0.9,180.0,M,-34.0,M,,",
        "GNGNS,101504.00,4150.094,S,08737.620,E,AN,08,0.9,180.0,-34.0,,",
        "GPGST,101504.00,1.2,3.4,2.1,45.0,2.9,2.7,5.0",
        "GPGLL,4150.094,N,08737.620,W,101504.00,A,A",
        "https://www.google.com/maps/place/1,2/@3,4,9z/data=!3d5!4d6?q=7,8",
        r#"{"type":"Point","coordinates":[1,2]}"#,
        "POINT(1 2)",
    ];
    rows.filter_map(|row| row.split('\t').next()).chain(more).map(Vec::from).collect()
}

/// A position that was read can be written and read again, and a stream gives what a sentence
/// gives, whatever came before it.
pub fn run(input: &[u8]) -> bool {
    let typed = or_clear_error(input::position(&String::from_utf8_lossy(input)));

    let checksum = input.iter().fold(0, |sum, byte| sum ^ byte);
    let sentence = [b"$", input, format!("*{checksum:02X}").as_bytes()].concat();
    let reading = nmea::parse(&sentence).ok();
    let mut stream = Nmea::new();
    input.iter().for_each(|&byte| _ = stream.push(byte));
    let streamed = sentence.iter().map(|&byte| stream.push(byte)).fold(None, |_, last| last);
    if input.iter().all(|byte| matches!(byte, b' '..=b'~') && !b"$*".contains(byte)) {
        assert_eq!(streamed, reading.filter(|_| sentence.len() <= 160));
    }

    let received = if let Some(Reading::Fix(fix)) = reading { Some(fix.position) } else { None };
    for position in typed.iter().chain(&received) {
        assert_eq!(Position::from_bytes(position.to_bytes()), Some(*position));
        let text = format!("{:.7}, {:.7}", position.lat_deg(), position.lon_deg());
        assert_eq!(input::position(&text), Ok(*position), "{text}");
    }
    typed.or(received).is_some()
}
