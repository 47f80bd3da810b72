//! Recorded positions: logs of NMEA or of gpsd's JSON, and GPX files.

use std::path::Path;

use encoding_rs::UTF_8;
use plqp_core::Position;
use plqp_core::fix::Limits;

use super::error::{Notes, warn};
use super::gpx::Routes;
use super::receiver::log;
use super::{BadInput, gpx, position, text};

/// More than a day of a receiver's full output.
const MAX_BYTES: usize = 128 << 20;
/// A GPX file names its root element within this many bytes, and a typed position ends in them.
const HEAD_BYTES: usize = 16 << 10;

/// One recorded position.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Fix {
    /// Where.
    pub position: Position,
    /// When, if the file says.
    pub unix_seconds: Option<u64>,
}

/// The valid fixes of a GPX file or a log, the latest last. There is at least one. A file
/// that holds just a position is a track of one fix.
pub fn track(path: &Path) -> Result<Vec<Fix>, BadInput> {
    track_within(path, &Limits::default())
}

/// The same under other limits on a fix's accuracy than the default ones.
pub fn track_within(path: &Path, limits: &Limits) -> Result<Vec<Fix>, BadInput> {
    fixes(path, Routes::Replay, limits)
}

fn fixes(path: &Path, routes: Routes, limits: &Limits) -> Result<Vec<Fix>, BadInput> {
    let (bytes, mut notes) = (text::bytes(path, MAX_BYTES)?, Notes::default());
    // Only ASCII matters in these files, and a receiver mixes binary messages into its log.
    let fixes =
        read(&UTF_8.decode(&bytes).0, routes, limits, &mut notes).map_err(|e| e.in_file(path))?;
    notes.lines().for_each(|line| warn(path, &line));
    Ok(fixes)
}

/// Reads a position, or else the last valid fix of the file with that name.
pub fn position_or_file(text: &str) -> Result<Position, BadInput> {
    let path = Path::new(text);
    let file_like = path.extension().and_then(|ending| ending.to_str()).is_some_and(|ending| {
        ["gpx", "nmea", "nma", "log", "txt", "json", "geojson"].contains(&&*ending.to_lowercase())
    });
    match position(text) {
        Err(_) if path.exists() || file_like && !text.contains("://") => {
            let last = fixes(path, Routes::Refuse, &Limits::default())?.pop();
            last.map(|fix| fix.position).ok_or_else(|| BadInput::new("no fix"))
        }
        typed => typed,
    }
}

fn read(
    text: &str,
    routes: Routes,
    limits: &Limits,
    notes: &mut Notes,
) -> Result<Vec<Fix>, BadInput> {
    if ["<gpx", ":gpx "].iter().any(|root| text.find(root).is_some_and(|at| at < HEAD_BYTES)) {
        return gpx::read(text, routes, limits, notes);
    }
    if let Some(fixes) = log::fixes(text.as_bytes(), limits) {
        let none = |flaw| BadInput::new(format!("no fix in this log counts; at its end, {flaw}"));
        return fixes.map_err(none);
    }
    match text.trim() {
        "" => Err(BadInput::new("the file is empty")),
        typed
            if text.len() <= HEAD_BYTES
                && (typed.starts_with('{') || !typed.contains(['\n', '\0', '\u{fffd}'])) =>
        {
            Ok(vec![Fix { position: position(typed)?, unix_seconds: None }])
        }
        _ => Err(BadInput::new(
            "this is no GPX file, and has no NMEA sentence (GGA, RMC, GLL or GNS) with a sound \
             checksum; if it is one of those, save it with the encoding UTF-8",
        )),
    }
}
