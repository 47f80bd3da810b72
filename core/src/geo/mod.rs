//! Positions, distances, grids and zones. This runs once for each fix, outside the query path, and
//! is not constant time unless a function says so.

mod angle;
mod earth;
mod grid;
mod position;
#[cfg(test)]
mod tests;
mod zones;

pub(crate) use earth::surface_error_m;
pub use earth::{Point, chord_squared, surface_m};
pub(crate) use grid::{Cell, JITTER_M};
pub use grid::{Grid, GridError};
pub use position::{Position, PositionError};
pub use zones::{Zones, ZonesError, ZonesWriter};
