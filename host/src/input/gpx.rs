//! The points of a GPX 1.0 or 1.1 file. The `gpx` crate holds a file to the schema, and only
//! coordinates and times matter here.

use quick_xml::Reader;
use quick_xml::errors::{Error, IllFormedError};
use quick_xml::events::{BytesStart, Event};

use super::date::unix_seconds;
use super::error::Notes;
use super::position::decimal;
use super::text::line_at;
use super::{BadInput, Fix};

/// The kinds of point, the preferred one first: waypoints beside a track are only landmarks.
const KINDS: [&[u8]; 3] = [b"trkpt", b"rtept", b"wpt"];
const MAX_DEPTH: usize = 64;

/// Why reading stopped before the end.
enum Stop {
    /// As a logger leaves its file when it is killed.
    CutOff,
    Fault(String),
}

impl From<String> for Stop {
    fn from(cause: String) -> Self {
        Self::Fault(cause)
    }
}

impl From<Error> for Stop {
    fn from(error: Error) -> Self {
        match error {
            Error::IllFormed(IllFormedError::MissingEndTag(_)) => Self::CutOff,
            Error::Syntax(_) => Self::CutOff,
            error => Self::Fault(format!("bad XML: {error}")),
        }
    }
}

/// The points in the order of their times. One without a time stays behind the one before it.
pub(super) fn read(text: &str, notes: &mut Notes) -> Result<Vec<Fix>, BadInput> {
    let mut reader = Reader::from_str(text);
    reader.config_mut().expand_empty_elements = true;
    reader.config_mut().allow_dangling_amp = true;
    let (mut lists, mut ampersand) = ([const { Vec::new() }; 3], None);
    let result = points(&mut reader, &mut lists, &mut ampersand);
    let end = reader.buffer_position() as usize;
    let fixes = lists.into_iter().find(|list| !list.is_empty());
    let fault = match (result, &fixes) {
        (Ok(()), _) => None,
        (Err(Stop::Fault(cause)), _) => Some(cause),
        (Err(Stop::CutOff), _) if text.trim_end().ends_with("gpx>") => {
            Some("bad XML: a tag, a quote or a comment is not closed".into())
        }
        (Err(Stop::CutOff), None) => Some("the GPX file is cut off here, before a point".into()),
        (Err(Stop::CutOff), Some(_)) => {
            let line = format!("line {}", line_at(text, end));
            notes.add("the file is cut off, and was read up to its last whole point", line);
            None
        }
    };
    if let Some(cause) = fault {
        return Err(BadInput::new(cause).in_line(line_at(text, end)));
    }
    if let Some(at) = ampersand {
        let line = format!("line {}", line_at(text, at));
        notes.add("passed over an `&` that XML would write as `&amp;`", line);
    }
    let fixes = fixes.ok_or_else(|| {
        BadInput::new("this GPX file has no track point, route point or waypoint")
    })?;
    let mut time = None;
    let timed = |fix: Fix| {
        time = fix.unix_seconds.or(time);
        (time, fix)
    };
    let mut timed: Vec<_> = fixes.into_iter().map(timed).collect();
    timed.sort_by_key(|(time, _)| *time);
    Ok(timed.into_iter().map(|(_, fix)| fix).collect())
}

/// `ampersand` becomes the offset of the first bare `&`.
fn points(
    reader: &mut Reader<&[u8]>,
    lists: &mut [Vec<Fix>; 3],
    ampersand: &mut Option<usize>,
) -> Result<(), Stop> {
    // The point that is open: its kind, the depth of its element, and what is known of it.
    let (mut open, mut depth) = (None::<(usize, usize, Fix)>, 0);
    loop {
        match reader.read_event()? {
            Event::Start(_) if depth == MAX_DEPTH => {
                return Err(format!("elements nest more than {MAX_DEPTH} deep").into());
            }
            Event::Start(element) => match (element.local_name().as_ref(), &mut open) {
                (name @ (b"time" | b"fix"), Some((_, at, fix))) if *at + 1 == depth => {
                    let content = reader.read_text(element.name())?;
                    let content = content.trim().trim_start_matches("<![CDATA[");
                    match (name, content.trim_end_matches("]]>")) {
                        (b"fix", "none") => open = None,
                        (b"fix", _) | (_, "") => {}
                        (_, time) => fix.unix_seconds = unix_seconds(time)?,
                    }
                }
                (name, _) => {
                    if let Some(kind) = KINDS.iter().position(|&kind| kind == name) {
                        open = Some((kind, depth, point(&element)?));
                    }
                    depth += 1;
                }
            },
            Event::End(_) => {
                depth = depth.saturating_sub(1);
                if let Some((kind, _, fix)) = open.take_if(|(_, at, _)| *at == depth) {
                    lists[kind].push(fix);
                }
            }
            Event::Eof if depth > 0 => return Err(Stop::CutOff),
            Event::Eof => return Ok(()),
            Event::Text(text) if text.contains(&b'&') => {
                ampersand.get_or_insert(reader.buffer_position() as usize);
            }
            _ => {}
        }
    }
}

fn point(element: &BytesStart) -> Result<Fix, String> {
    let angle = |name| match element.try_get_attribute(name) {
        // Some programs write the decimal comma of their locale.
        Ok(Some(found)) => Ok(String::from_utf8_lossy(&found.value).replace(',', ".")),
        Ok(None) => Err(format!("a point has no `{name}`")),
        Err(error) => Err(format!("bad XML: {error}")),
    };
    Ok(Fix { position: decimal(&angle("lat")?, &angle("lon")?)?, unix_seconds: None })
}
