//! From boundary files to the core's zones. `docs/reference/grid.md` says how files are read.

mod json;
mod properties;
mod ring;

mod boxes;
mod shape;

mod hidden;
mod outline;
mod simplify;

mod geojson;

pub(super) use geojson::{Naming, read as geojson};
pub(super) use hidden::{Hidden, hidden};
pub(super) use shape::{Shape, encode};
pub(super) use simplify::simplify;
