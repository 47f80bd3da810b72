//! What a GPS receiver says: NMEA sentences, or gpsd's JSON reports.

use plqp_firmware::nmea::{Nmea, Reading};
use serde_json::Value;

use super::date::unix_seconds;
use super::position::gpsd_report;

/// gpsd's longest report lists some 200 satellites.
const MAX_LINE_BYTES: usize = 64 << 10;

/// Finds readings in a stream of bytes, and passes over everything else.
#[derive(Default)]
pub(crate) struct Receiver {
    nmea: Nmea,
    /// From the line's first `{`.
    line: Vec<u8>,
    /// gpsd states the HDOP in a report of its own.
    hdop_tenths: Option<u16>,
    /// Whether gpsd has spoken, and has no receiver.
    pub(crate) gpsd_is_idle: bool,
}

impl Receiver {
    /// Takes the next byte. A report of gpsd's counts at the end of its line.
    pub(crate) fn push(&mut self, byte: u8) -> Option<Reading> {
        let mut report = None;
        if matches!(byte, b'\n' | b'\r') || self.line.len() == MAX_LINE_BYTES {
            if !self.line.is_empty() {
                report = serde_json::from_slice(&self.line).ok().and_then(|line| self.read(&line));
                self.line.clear();
            }
        } else if byte == b'{' || !self.line.is_empty() {
            self.line.push(byte);
        }
        self.nmea.push(byte).or(report)
    }

    fn read(&mut self, report: &Value) -> Option<Reading> {
        match report["class"].as_str()? {
            "DEVICES" => self.gpsd_is_idle = report["devices"].as_array()?.is_empty(),
            "DEVICE" => self.gpsd_is_idle = report["activated"] == 0,
            "SKY" => {
                let hdop = report["hdop"].as_f64().filter(|hdop| *hdop > 0.0)?;
                self.hdop_tenths = Some((hdop * 10.0 - 1e-6).ceil() as u16);
            }
            _ => (),
        }
        let mut reading = gpsd_report(report)?;
        if let Reading::Fix { unix_seconds: time, hdop_tenths, .. } = &mut reading {
            *time = report["time"].as_str().and_then(|text| unix_seconds(text).ok()?);
            *hdop_tenths = self.hdop_tenths;
        }
        Some(reading)
    }
}
