//! Recorded positions: logs of NMEA or of gpsd's JSON, and GPX files.

use std::path::Path;

use encoding_rs::UTF_8;
use plqp_core::Position;
use plqp_firmware::nmea::Reading;

use super::error::{Notes, warn};
use super::gpx::Routes;
use super::{BadInput, Receiver, gpx, position, text};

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
    fixes(path, Routes::Replay)
}

fn fixes(path: &Path, routes: Routes) -> Result<Vec<Fix>, BadInput> {
    let (bytes, mut notes) = (text::bytes(path, MAX_BYTES)?, Notes::default());
    // Only ASCII matters in these files, and a receiver mixes binary messages into its log.
    let fixes = read(&UTF_8.decode(&bytes).0, routes, &mut notes).map_err(|e| e.in_file(path))?;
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
            let last = fixes(path, Routes::Refuse)?.pop();
            last.map(|fix| fix.position).ok_or_else(|| BadInput::new("no fix"))
        }
        typed => typed,
    }
}

fn read(text: &str, routes: Routes, notes: &mut Notes) -> Result<Vec<Fix>, BadInput> {
    if ["<gpx", ":gpx "].iter().any(|root| text.find(root).is_some_and(|at| at < HEAD_BYTES)) {
        return gpx::read(text, routes, notes);
    }
    if let Some(fixes) = log(text.as_bytes()) {
        let lost = || {
            BadInput::new(
                "the receiver had no fix anywhere in this log; a simulated, typed-in or estimated position is none",
            )
        };
        return if fixes.is_empty() { Err(lost()) } else { Ok(fixes) };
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

/// The fixes in a log, or `None` if no sentence in it tells of one, held or lost.
fn log(bytes: &[u8]) -> Option<Vec<Fix>> {
    let mut receiver = Receiver::default();
    let mut readings = bytes.iter().chain(b"\n").filter_map(|&byte| receiver.push(byte)).peekable();
    readings.peek()?;
    let mut fixes: Vec<_> = readings
        .filter_map(|reading| match reading {
            Reading::Fix { position, unix_seconds, .. } => Some(Fix { position, unix_seconds }),
            Reading::Lost | Reading::Unmeasured => None,
        })
        .collect();
    // A receiver tells each fix in several sentences, of which one has the date.
    if fixes.iter().any(|fix| fix.unix_seconds.is_some()) {
        fixes.dedup_by(|next, kept| {
            let undated = next.unix_seconds.is_none() || kept.unix_seconds.is_none();
            let repeat = undated && next.position == kept.position;
            if repeat {
                kept.unix_seconds = kept.unix_seconds.or(next.unix_seconds);
            }
            repeat
        });
    }
    Some(fixes)
}
