//! Grids that blur a position. `docs/reference/grid.md` is the specification.
//!
//! Rows come from halving the meridian, and each row's cells from halving its parallels, for as
//! long as the pieces keep the stated size. A smaller size only ever halves further, so any two
//! grids nest. The row at each pole is one round cell.

use core::f64::consts::{FRAC_PI_2, PI};
use core::fmt;

use serde::{Deserialize, Serialize};
use zeroize::Zeroize;

use super::earth::{arc_m, fine_distance_m, parallel_m};
use super::position::{HALF_TURN, QUARTER_TURN, TURN, wrap};
use super::{Position, angle};

/// The meridian's radius of curvature at the equator, rounded down, and at a pole, rounded up.
const MERIDIAN_RADII_M: (f64, f64) = (6_335_439.0, 6_399_594.0);
/// What a cell can lose because its edges fall on whole units of angle.
const ROUNDING_M: f64 = 0.03;
/// The wander of a consumer receiver among buildings.
pub(crate) const JITTER_M: f64 = 25.0;

/// How coarsely a publisher reports its position.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(try_from = "u32", into = "u32")]
pub struct Grid {
    size_m: u32,
}

/// The size is outside what [`Grid::new`] takes.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[error("a grid's size runs from 1 m to {} km; for no grid, say `exact`", Grid::MAX_SIZE_M / 1000)]
#[non_exhaustive]
pub struct GridError;

/// One cell of one grid. `Debug` does not show which.
#[derive(Clone, Copy, PartialEq, Eq, Zeroize)]
pub(crate) struct Cell {
    size_m: u32,
    centre: Position,
}

/// The angles that a cell covers, both ends included.
pub(super) struct Extent {
    pub south: i64,
    pub north: i64,
    pub west: i64,
    pub east: i64,
}

impl Grid {
    /// No grid: the position itself is reported.
    pub const EXACT: Self = Self { size_m: 0 };
    /// The largest size.
    pub const MAX_SIZE_M: u32 = 2_000_000;

    /// The grid whose cells are at least `size_m` across, from north to south and from east to west.
    pub fn new(size_m: u32) -> Result<Self, GridError> {
        (1..=Self::MAX_SIZE_M).contains(&size_m).then_some(Self { size_m }).ok_or(GridError)
    }

    /// The stated size, or 0 for [`Grid::EXACT`].
    pub fn size_m(&self) -> u32 {
        self.size_m
    }

    /// How far a position can be from the centre that is reported for it, anywhere on Earth.
    pub fn precision_m(&self) -> u32 {
        if *self == Self::EXACT {
            return 0;
        }
        let rows = self.rows();
        let height_rad = PI / rows as f64;
        let height_m = MERIDIAN_RADII_M.1 * height_rad;

        // The squared chord from a centre to a corner is at most (height/2)² + r₁r₂·q², for the
        // radii of their parallels and the chord q of half a cell on the unit circle. The three
        // rows around a polar cell flare the most, and are worked out one by one.
        let radius_m = |rows_from_pole: f64| parallel_m(FRAC_PI_2 - rows_from_pole * height_rad).0;
        let flaring = (1..4u8).map(|row| {
            let q = 2.0 * angle::sin(FRAC_PI_2 / self.columns(row.into(), rows) as f64);
            radius_m(f64::from(row) + 0.5) * radius_m(f64::from(row) + 1.0) * q * q
        });
        // In row n, r·q is below the size at the inner edge, or the cells would have been halved,
        // and r₁r₂/r² is at most (n + ½)(n + 1)/n², which falls from 45/32 at n = 4.
        let others = 45.0 / 32.0 * self.least_m() * self.least_m();
        let corner_m =
            arc_m(libm::sqrt(height_m * height_m / 4.0 + flaring.fold(others, f64::max)));

        // A polar cell's radius is one height. The factor and the 2 m cover the error of an arc.
        libm::ceil((corner_m.max(height_m) + self.margin_m()) * 1.002 + 2.0) as u32
    }

    /// The centre of the cell that holds `position`.
    pub fn centre(&self, position: Position) -> Position {
        self.cell(position).centre
    }

    /// The cell that holds `position`.
    pub(crate) fn cell(&self, position: Position) -> Cell {
        if *self == Self::EXACT {
            return Cell { size_m: 0, centre: position };
        }
        let Extent { south, north, west, east } = self.extent(position);
        let centre = match (south == -QUARTER_TURN, north == QUARTER_TURN) {
            (true, _) => Position::from_units(south, 0),
            (_, true) => Position::from_units(north, 0),
            _ => Position::from_units((south + north + 1) >> 1, (west + east + 1) >> 1),
        };
        Cell { size_m: self.size_m, centre }
    }

    #[cfg(feature = "hazmat")]
    pub(crate) fn corners(&self, position: Position) -> [Position; 2] {
        if *self == Self::EXACT {
            return [position; 2];
        }
        let Extent { south, north, west, east } = self.extent(position);
        [Position::from_units(south, west), Position::from_units(north, east)]
    }

    /// The cell to report next: `previous` until the position is clearly outside it.
    pub(crate) fn follow(&self, previous: Option<Cell>, position: Position) -> Cell {
        previous
            .filter(|cell| *self != Self::EXACT && cell.size_m == self.size_m)
            .filter(|cell| {
                let nearest = self.extent(cell.centre).clamp(position);
                fine_distance_m(position, nearest) <= self.margin_m()
            })
            .unwrap_or_else(|| self.cell(position))
    }

    /// How far outside its reported cell a position may stray.
    pub(super) fn margin_m(&self) -> f64 {
        let size_m = f64::from(self.size_m);
        (size_m / 8.0).max(JITTER_M.min(size_m / 2.0))
    }

    fn least_m(&self) -> f64 {
        f64::from(self.size_m) + ROUNDING_M
    }

    /// At least 8, given the largest size.
    fn rows(&self) -> i64 {
        power_of_two_below(PI * MERIDIAN_RADII_M.0 / self.least_m())
    }

    /// The cells in a row, such that the chord across each one's narrower edge has the size.
    fn columns(&self, rows_from_pole: i64, rows: i64) -> i64 {
        if rows_from_pole == 0 {
            return 1;
        }
        let (radius_m, _) = parallel_m(FRAC_PI_2 - PI * (rows_from_pole as f64 / rows as f64));
        power_of_two_below(PI / libm::asin((self.least_m() / (2.0 * radius_m)).min(1.0)))
    }

    pub(super) fn extent(&self, position: Position) -> Extent {
        let (lat, lon) = position.units();
        let rows = self.rows();
        let row = ((lat + QUARTER_TURN) * rows / HALF_TURN).min(rows - 1);
        let columns = self.columns(row.min(rows - 1 - row), rows);
        let column = (wrap(lon) + HALF_TURN) * columns / TURN;
        let edge =
            |index: i64, count: i64, span: i64| (index * span + count - 1) / count - span / 2;
        Extent {
            south: edge(row, rows, HALF_TURN),
            north: edge(row + 1, rows, HALF_TURN) - i64::from(row + 1 < rows),
            west: edge(column, columns, TURN),
            east: edge(column + 1, columns, TURN) - 1,
        }
    }
}

/// The largest power of two that is not above `limit`, and at least 1.
fn power_of_two_below(limit: f64) -> i64 {
    1 << (limit as u32).max(1).ilog2()
}

impl Extent {
    /// The position within the extent that is nearest in latitude and in longitude.
    fn clamp(&self, position: Position) -> Position {
        let (lat, lon) = position.units();
        let middle = (self.west + self.east + 1) >> 1;
        let lon = middle + wrap(lon - middle);
        Position::from_units(lat.max(self.south).min(self.north), lon.max(self.west).min(self.east))
    }
}

impl Cell {
    /// The position that is reported for everything in the cell.
    pub(crate) fn centre(&self) -> Position {
        self.centre
    }
}

impl fmt::Debug for Cell {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Cell(..)")
    }
}

/// The inverse of [`Grid::size_m`]: 0 is [`Grid::EXACT`].
impl TryFrom<u32> for Grid {
    type Error = GridError;

    fn try_from(size_m: u32) -> Result<Self, GridError> {
        if size_m == 0 { Ok(Self::EXACT) } else { Self::new(size_m) }
    }
}

impl From<Grid> for u32 {
    fn from(grid: Grid) -> u32 {
        grid.size_m
    }
}
