//! The points of a GPX 1.0 or 1.1 file. The `gpx` crate holds a file to the schema, and only
//! coordinates, times and the HDOP matter here.

use plqp_core::Position;
use plqp_core::fix::{self, Accuracy, Flaw, Limits};
use quick_xml::Reader;
use quick_xml::errors::{Error, IllFormedError};
use quick_xml::events::{BytesStart, Event};

use super::date::unix_seconds;
use super::error::Notes;
use super::position::decimal;
use super::receiver::gpsd::accuracy;
use super::text::line_at;
use super::{BadInput, Fix};

/// The kinds of point, the preferred one first: waypoints beside a track are only landmarks.
const KINDS: [&[u8]; 3] = [b"trkpt", b"rtept", b"wpt"];
const MAX_DEPTH: usize = 64;
/// GPS counts weeks in ten bits, and an old receiver's date falls back when the count runs over.
const ROLLOVER_S: u64 = 1024 * 7 * 86_400;
const YEAR_S: u64 = 365 * 86_400;
/// A wrong date puts a point further than this from its neighbours.
const HALF_DAY_S: u64 = 43_200;

/// What to do with a planned route, which can be replayed but does not say where anyone is.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Routes {
    Replay,
    Refuse,
}

/// A point, which has no position if the receiver had no fix.
#[derive(Clone, Copy)]
struct Point {
    position: Option<Position>,
    unix_seconds: Option<u64>,
    hdop_tenths: Option<u16>,
}

/// The offset of the first flaw of each kind that reading goes past.
#[derive(Default)]
struct Flaws {
    ampersand: Option<usize>,
    empty_point: Option<usize>,
}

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

/// The fixes, of which there is at least one, in the order of their times.
pub(super) fn read(
    text: &str,
    routes: Routes,
    limits: &Limits,
    notes: &mut Notes,
) -> Result<Vec<Fix>, BadInput> {
    let mut reader = Reader::from_str(text);
    reader.config_mut().expand_empty_elements = true;
    reader.config_mut().allow_dangling_amp = true;
    let (mut lists, mut flaws) = ([const { Vec::new() }; 3], Flaws::default());
    let result = points(&mut reader, &mut lists, &mut flaws);
    let end = reader.buffer_position() as usize;
    let found = KINDS.into_iter().zip(lists).find(|(_, list)| !list.is_empty());
    let fault = match (result, &found) {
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
    for (at, note) in [
        (flaws.ampersand, "passed over an `&` that XML would write as `&amp;`"),
        (flaws.empty_point, "passed over points with empty coordinates"),
    ] {
        at.into_iter().for_each(|at| notes.add(note, format!("line {}", line_at(text, at))));
    }
    let (kind, points) = found.ok_or_else(|| {
        BadInput::new("this GPX file has no track point, route point or waypoint")
    })?;
    let planned = routes == Routes::Refuse && points.iter().any(|one| one.unix_seconds.is_none());
    let what = match (kind, points.len()) {
        (b"wpt", count @ 2..) => format!("{count} saved places"),
        (b"rtept", 2..) if planned => "a planned route".into(),
        _ => return in_order(points, limits),
    };
    Err(BadInput::new(format!(
        "this GPX file holds {what} and no track, so it does not say where anyone is; give a \
         recorded track, or the coordinates of one place"
    )))
}

/// A point without a time, or with a stray one, stays behind the one that was recorded before it.
fn in_order(mut points: Vec<Point>, limits: &Limits) -> Result<Vec<Fix>, BadInput> {
    let mut last_flaw = Flaw::Lost;
    points.retain(|point| {
        let stated = Accuracy::new(point.hdop_tenths, None);
        let checked = point.position.map(|at| fix::Fix::new(at, None, stated).check(limits));
        checked.is_some_and(|checked| checked.inspect_err(|&flaw| last_flaw = flaw).is_ok())
    });
    let latest = points.iter().filter_map(|point| point.unix_seconds).max().unwrap_or(0);
    let unrolled = |seconds: u64| {
        let moved = seconds + (latest - seconds + YEAR_S) / ROLLOVER_S * ROLLOVER_S;
        if moved.abs_diff(latest) <= YEAR_S { moved } else { seconds }
    };
    let timed = |point: Point| {
        let unix_seconds = point.unix_seconds.map(unrolled);
        Some((unix_seconds, Fix { position: point.position?, unix_seconds }))
    };
    let mut timed: Vec<_> = points.into_iter().filter_map(timed).collect();
    if timed.is_empty() {
        return Err(BadInput::new(format!(
            "no point of this GPX file counts; at its end, {last_flaw}"
        )));
    }
    let stated: Vec<_> = timed.iter().filter_map(|(time, _)| *time).collect();
    for (index, (time, _)) in timed.iter_mut().filter(|(time, _)| time.is_some()).enumerate() {
        time.take_if(|_| is_stray(&stated, index));
    }
    let trusted: Vec<_> = timed.iter().filter_map(|(time, _)| *time).collect();
    let is_newest_first = trusted.windows(2).map(|two| two[0].cmp(&two[1]) as i64).sum::<i64>() > 0;
    if is_newest_first {
        timed.reverse();
    }
    for index in 1..timed.len() {
        timed[index].0 = timed[index].0.or(timed[index - 1].0);
    }
    timed.sort_by_key(|(time, _)| *time);
    Ok(timed.into_iter().map(|(_, fix)| fix).collect())
}

/// Whether the time at `index` is far from the two nearest in the file, and further than those are
/// from each other.
fn is_stray(times: &[u64], index: usize) -> bool {
    let [a, b] = match (&times[..index], &times[index + 1..]) {
        (&[.., a], &[b, ..]) | (&[], &[a, b, ..]) | (&[.., a, b], &[]) => [a, b],
        _ => return false,
    };
    times[index].abs_diff(a).min(times[index].abs_diff(b)) > a.abs_diff(b).max(HALF_DAY_S)
}

fn points(
    reader: &mut Reader<&[u8]>,
    lists: &mut [Vec<Point>; 3],
    flaws: &mut Flaws,
) -> Result<(), Stop> {
    // The point that is open: its kind, the depth of its element, and what is known of it.
    let (mut open, mut depth) = (None::<(usize, usize, Point)>, 0);
    loop {
        match reader.read_event()? {
            Event::Start(_) if depth == MAX_DEPTH => {
                return Err(format!("elements nest more than {MAX_DEPTH} deep").into());
            }
            Event::Start(element) => match (element.local_name().as_ref(), &mut open) {
                (name @ (b"time" | b"fix" | b"hdop"), Some((_, at, fix))) if *at + 1 == depth => {
                    let content = reader.read_text(element.name())?;
                    let content = content.trim().trim_start_matches("<![CDATA[");
                    match (name, content.trim_end_matches("]]>")) {
                        (b"fix", "none") => fix.position = None,
                        (b"fix", _) | (_, "") => {}
                        (b"hdop", hdop) => {
                            let hdop = hdop.replace(',', ".").parse().ok();
                            fix.hdop_tenths = accuracy(hdop, None).hdop_tenths;
                        }
                        (_, time) => fix.unix_seconds = unix_seconds(time)?,
                    }
                }
                (name, _) => {
                    if let Some(kind) = KINDS.iter().position(|&kind| kind == name) {
                        let stated = coordinates(&element)?;
                        if stated.is_none() {
                            flaws.empty_point.get_or_insert(reader.buffer_position() as usize);
                        }
                        let point =
                            Point { position: stated, unix_seconds: None, hdop_tenths: None };
                        open = Some((kind, depth, point));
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
                flaws.ampersand.get_or_insert(reader.buffer_position() as usize);
            }
            _ => {}
        }
    }
}

/// `None` if they are left empty.
fn coordinates(element: &BytesStart) -> Result<Option<Position>, String> {
    let angle = |name| match element.try_get_attribute(name) {
        // Some programs write the decimal comma of their locale.
        Ok(Some(found)) => Ok(String::from_utf8_lossy(&found.value).replace(',', ".")),
        Ok(None) => Err(format!("a point has no `{name}`")),
        Err(error) => Err(format!("bad XML: {error}")),
    };
    let (lat, lon) = (angle("lat")?, angle("lon")?);
    let empty = |text: &str| ["", "nan", "null"].contains(&&*text.trim().to_lowercase());
    (!empty(&lat) && !empty(&lon)).then(|| decimal(&lat, &lon)).transpose()
}
