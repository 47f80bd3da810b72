//! The `[[rule.zone]]` tables of one rule.

use plqp_core::{Grid, ZonesWriter};
use serde::Deserialize;
use toml::Spanned;
use unicode_normalization::UnicodeNormalization;
use zeroize::Zeroizing;

use super::source::{Quantity, Source};
use crate::BadInput;
use crate::quantity::with_unit;
use crate::zones::{self, Hidden, Naming, Shape};

/// In all rules together. It is more than any one file can hold.
const MAX_CORNERS: usize = 4_000_000;

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct ZoneTable {
    name: Option<String>,
    #[serde(alias = "center")]
    centre: Option<Quantity>,
    radius: Option<Quantity>,
    geojson: Option<String>,
    name_from: Option<Spanned<String>>,
    simplify: Option<Quantity>,
}

/// The shapes of one table.
struct Part {
    line: usize,
    shapes: Vec<Shape>,
    tolerance_m: Option<f64>,
}

fn composed(name: &str) -> String {
    name.trim().nfc().collect()
}

/// The encoding of the zones.
pub(super) fn read(
    source: &Source<'_>,
    outside: &Spanned<String>,
    tables: &[Spanned<ZoneTable>],
    grid: Grid,
) -> Result<Zeroizing<Vec<u8>>, BadInput> {
    let mut parts = tables.iter().map(|at| part(source, at)).collect::<Result<Vec<_>, _>>()?;
    simplify(source, &mut parts);
    let (mut shapes, mut starts) = (Vec::new(), Vec::new());
    for mut part in parts {
        starts.push((shapes.len(), part.line));
        if shapes.is_empty() {
            shapes = part.shapes;
        } else {
            shapes.append(&mut part.shapes);
        }
    }
    if source.simplify_m.is_none() {
        let (hidden, complete) = zones::hidden(&shapes, grid);
        let cause = match grid {
            Grid::EXACT => "zones before it cover it, and the first that holds a position wins",
            _ => "zones before it cover it, or it holds the centre of no cell of the grid",
        };
        for Hidden { index, name, lost } in hidden {
            let (_, line) = starts[starts.partition_point(|&(start, _)| start <= index) - 1];
            if lost {
                let cause = format!(
                    "the zone `{name}` holds the centre of no cell of the grid, so someone in it \
                     would be said to be outside; make the zone larger or the grid finer"
                );
                return Err(BadInput::new(cause).in_line(line));
            }
            source.warn(line, format_args!("the zone `{name}` can never be the answer: {cause}"));
        }
        if !complete && grid != Grid::EXACT {
            let cause = "so many zones overlap that it cannot be checked whether each holds the \
                         centre of a cell; remove those that others cover, or remove the `grid`";
            return Err(BadInput::new(cause).in_line(starts[0].1));
        } else if !complete {
            let note = "so many zones overlap that not all were checked for being covered";
            source.warn(starts[0].1, note);
        }
    }
    zones::encode(&composed(outside.get_ref()), &shapes)
        .map_err(|error| source.error(outside, error))
}

fn part(source: &Source<'_>, at: &Spanned<ZoneTable>) -> Result<Part, BadInput> {
    let (table, line) = (at.get_ref(), source.line(at));
    let name = table.name.as_deref().map(composed);
    let file = match (&name, &table.centre, &table.radius, &table.geojson) {
        (Some(name), Some(centre), Some(radius), None) => {
            if table.name_from.is_some() || table.simplify.is_some() {
                return Err(source.error(at, "`name_from` and `simplify` go with `geojson`"));
            }
            let centre = source.read(centre, crate::position)?;
            let radius_m = source.read(radius, |text| crate::length_m(with_unit(text)?))?;
            let circle = Shape::circle(name, centre, radius_m);
            let shapes = vec![circle.map_err(|error| source.error(at, error))?];
            return Ok(Part { line, shapes, tolerance_m: None });
        }
        (_, None, None, Some(file)) => file,
        _ => {
            let cause = "a zone has `name`, `centre` and `radius`, or else `geojson`";
            return Err(source.error(at, cause));
        }
    };
    let naming = match (&name, &table.name_from) {
        (Some(_), Some(property)) => {
            let cause = "`name` names the whole file and `name_from` each feature; keep one";
            return Err(source.error(property, cause));
        }
        (Some(name), None) => {
            ZonesWriter::new(&mut [0; 128], name).map_err(|error| source.error(at, error))?;
            Naming::Fixed(name)
        }
        (None, property) => Naming::Property(property.as_ref().map(|name| &**name.get_ref())),
    };
    let stated_m = table.simplify.as_ref().map(|length| source.read(length, crate::length_m));
    let tolerance_m = source.simplify_m.or(stated_m.transpose()?);
    let (shapes, warnings) =
        zones::geojson(&source.file(file), naming).map_err(|error| error.in_line(line))?;
    warnings.into_iter().for_each(|warning| source.warn(line, warning));
    source.corners.set(source.corners.get() + shapes.iter().map(Shape::corners).sum::<usize>());
    if source.corners.get() > MAX_CORNERS {
        let cause = format!("the zone files of all rules have at most {MAX_CORNERS} corners");
        return Err(source.error(at, cause));
    }
    Ok(Part { line, shapes, tolerance_m })
}

/// Tables with the same tolerance are thinned together, since neighbours often come in a file each.
fn simplify(source: &Source<'_>, parts: &mut [Part]) {
    while let Some((line, tolerance_m)) =
        parts.iter().find_map(|part| Some((part.line, part.tolerance_m?)))
    {
        let mut shapes = Vec::new();
        for part in parts.iter_mut().filter(|part| part.tolerance_m == Some(tolerance_m)) {
            part.tolerance_m = None;
            shapes.extend(&mut part.shapes);
        }
        let corners = |shapes: &[&mut Shape]| shapes.iter().map(|s| s.corners()).sum::<usize>();
        let before = corners(&shapes);
        let moved_m = zones::simplify(&mut shapes, tolerance_m);
        let (after, moved_m) = (corners(&shapes), (moved_m * 10.0).ceil() / 10.0);
        source.note(
            line,
            format_args!(
                "`simplify` kept {after} of {before} corners, and moved outlines by at most \
                 {moved_m} m"
            ),
        );
    }
}
