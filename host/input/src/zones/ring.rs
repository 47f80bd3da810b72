//! A closed outline, and what it holds. It agrees with `plqp_core::Zones`, but has an index, so that
//! checking every zone of a file against the others takes about linear time.

use std::cell::Cell;

use plqp_core::Position;

/// East and north, in the core's units of 10⁻⁷ degrees. The longitude may run past 180°.
pub(super) type Corner = [i64; 2];

pub(super) const DEGREE: i64 = 10_000_000;
pub(super) const POLE: i64 = 90 * DEGREE;
pub(super) const HALF_TURN: i64 = 180 * DEGREE;
pub(super) const TURN: i64 = 360 * DEGREE;
/// The edges under one leaf of the index.
const LEAF_EDGES: usize = 16;

/// The same angle, from -180° up to but not including 180°.
pub(super) fn wrap(angle: i64) -> i64 {
    (angle + HALF_TURN).rem_euclid(TURN) - HALF_TURN
}

pub(super) fn corner(position: Position) -> Corner {
    [position.lon_deg(), position.lat_deg()].map(|angle| (angle * DEGREE as f64).round() as i64)
}

pub(super) fn position([east, north]: Corner) -> Position {
    let degrees = |units| units as f64 / DEGREE as f64;
    Position::new(degrees(north.clamp(-POLE, POLE)), degrees(wrap(east)))
        .expect("both angles are in range")
}

/// The steps that a search may still take. Outlines that all overlap would take quadratic time.
pub(super) struct Allowance(Cell<usize>);

impl Allowance {
    pub(super) fn for_corners(corners: usize) -> Self {
        Self(Cell::new(5_000_000 + 100 * corners))
    }

    pub(super) fn spend(&self, steps: usize) {
        self.0.set(self.0.get().saturating_sub(steps));
    }

    pub(super) fn is_spent(&self) -> bool {
        self.0.get() == 0
    }
}

pub(super) struct Ring {
    /// Edges are straight lines between these. The last is the first again, or whole turns from it
    /// if the ring goes round the Earth.
    corners: Box<[Corner]>,
    /// A binary tree over runs of edges, with its root at 1: how far west and east each run reaches.
    spans: Box<[[i64; 2]]>,
    /// The pole that it holds by going round the Earth, as 1 or -1, or else 0.
    pole: i8,
}

impl Ring {
    /// `None` if the corners lie on one line, and so enclose nothing.
    pub(super) fn new(corners: Vec<Corner>) -> Option<Self> {
        let (&first, &last) = corners.first().zip(corners.last())?;
        let from_first = |to: &Corner| [0, 1].map(|axis| i128::from(to[axis] - first[axis]));
        let [east, north] = corners.iter().map(from_first).find(|step| *step != [0, 0])?;
        let pole = if first != last {
            let [south, north] = extent(&corners, 1);
            if south + north >= 0 { 1 } else { -1 }
        } else if corners.iter().map(from_first).all(|[x, y]| x * north == y * east) {
            return None;
        } else {
            0
        };
        let leaves = (corners.len() - 1).div_ceil(LEAF_EDGES).next_power_of_two();
        let mut spans = vec![[0; 2]; 2 * leaves];
        for node in (1..2 * leaves).rev() {
            spans[node] = match spans.get(2 * node..2 * node + 2) {
                Some(&[left, right]) => [left[0].min(right[0]), left[1].max(right[1])],
                _ => extent(leaf(&corners, node - leaves), 0),
            };
        }
        Some(Self { corners: corners.into(), spans: spans.into(), pole })
    }

    pub(super) fn corners(&self) -> &[Corner] {
        &self.corners
    }

    /// The corners for the core, which takes each edge the shorter way round.
    pub(super) fn positions(&self) -> Vec<Position> {
        let pieces = |edge: &[Corner]| {
            let (from, to) = (edge[0], edge[1]);
            let width = (to[0] - from[0]).abs();
            let count = if width < HALF_TURN { 1 } else { width / (120 * DEGREE) + 1 };
            (0..count).map(move |n| [0, 1].map(|i| from[i] + (to[i] - from[i]) * n / count))
        };
        self.corners.windows(2).flat_map(pieces).map(position).collect()
    }

    /// Its south-western and north-eastern limits.
    pub(super) fn bounds(&self) -> [Corner; 2] {
        let ([west, east], [south, north]) = (self.spans[1], extent(&self.corners, 1));
        let (south, north) = match self.pole {
            0 => (south, north),
            1 => (south, POLE),
            _ => (-POLE, north),
        };
        [[west, south], [east, north]]
    }

    /// In square units of angle, which is enough to tell an outline from one inside it.
    pub(super) fn area(&self) -> f64 {
        let base = if self.pole == 0 { self.corners[0][1] } else { i64::from(self.pole) * POLE };
        let strip = |edge: &[Corner]| {
            (edge[1][0] - edge[0][0]) as f64 * (edge[0][1] + edge[1][1] - 2 * base) as f64
        };
        self.corners.windows(2).map(strip).sum::<f64>().abs() / 2.0
    }

    pub(super) fn holds(&self, [east, north]: Corner, allowance: &Allowance) -> bool {
        let mut odd = self.pole == 1;
        self.cross(east, allowance, &mut |crossing| odd ^= crossing > north as f64);
        odd
    }

    /// The middle of each stretch that it holds of one meridian, the longest first. `fraction` runs
    /// from 0 at its western limit to 1 at its eastern.
    pub(super) fn inner_points(&self, fraction: f64, allowance: &Allowance) -> Vec<Corner> {
        let [west, east] = self.spans[1];
        let meridian = west + ((east - west) as f64 * fraction) as i64;
        let mut ends = Vec::from_iter((self.pole != 0).then(|| i64::from(self.pole) * POLE));
        self.cross(meridian, allowance, &mut |crossing| ends.push(crossing as i64));
        ends.sort_unstable();
        let mut stretches: Vec<_> = ends.chunks_exact(2).collect();
        stretches.sort_by_key(|ends| ends[0] - ends[1]);
        stretches.iter().map(|ends| [meridian, ends[0].midpoint(ends[1])]).collect()
    }

    /// Gives `each` the latitude of every edge that crosses a meridian.
    fn cross(&self, meridian: i64, allowance: &Allowance, each: &mut impl FnMut(f64)) {
        let [west, east] = self.spans[1];
        for east in (west + (meridian - west).rem_euclid(TURN)..east).step_by(TURN as usize) {
            self.cross_below(1, east, allowance, each);
        }
    }

    fn cross_below(&self, node: usize, x: i64, allowance: &Allowance, each: &mut impl FnMut(f64)) {
        allowance.spend(1);
        let [west, east] = self.spans[node];
        if !(west..east).contains(&x) {
            return;
        }
        let Some(index) = node.checked_sub(self.spans.len() / 2) else {
            self.cross_below(2 * node, x, allowance, each);
            return self.cross_below(2 * node + 1, x, allowance, each);
        };
        allowance.spend(LEAF_EDGES / 2);
        for edge in leaf(&self.corners, index).windows(2) {
            let ([x0, y0], [x1, y1]) = (edge[0].min(edge[1]), edge[0].max(edge[1]));
            if (x0..x1).contains(&x) {
                each(y0 as f64 + (y1 - y0) as f64 * ((x - x0) as f64 / (x1 - x0) as f64));
            }
        }
    }
}

fn leaf(corners: &[Corner], index: usize) -> &[Corner] {
    let rest = corners.get(index * LEAF_EDGES..).unwrap_or_default();
    &rest[..rest.len().min(LEAF_EDGES + 1)]
}

/// The least and the greatest value on one axis.
pub(super) fn extent(corners: &[Corner], axis: usize) -> [i64; 2] {
    let values = corners.iter().map(|corner| corner[axis]);
    values.fold([i64::MAX, i64::MIN], |[low, high], value| [low.min(value), high.max(value)])
}
