//! Zones that can never be the answer, because earlier ones cover them or they hold the centre of no
//! cell. For each name, this looks for one position that gives it: inside its shapes, then along
//! their outlines, then along those of the shapes that overlap them.

use std::collections::HashSet;
use std::f64::consts::TAU;

use plqp_core::{Grid, Position, ZonesWriter};

use super::boxes::Boxes;
use super::ring::{Allowance, Corner, DEGREE, HALF_TURN, POLE, corner, position};
use super::shape::{Area, Shape};

/// Proving a zone hidden takes the longest, so the search stops at this many. With a grid it goes
/// on, since a later zone may be lost.
const MAX_HIDDEN: usize = 10;
/// How far beside an edge positions are tried: about 20 cm.
const BESIDE_UNITS: f64 = 20.0;
const MEAN_RADIUS_M: f64 = 6_371_008.8;

/// A zone that can never be the answer.
pub(crate) struct Hidden<'a> {
    /// Its first shape.
    pub index: usize,
    pub name: &'a str,
    /// Whether someone inside it would be said to be outside every zone.
    pub lost: bool,
}

/// Such zones, and whether every zone was checked.
pub(crate) fn hidden(shapes: &[Shape], grid: Grid) -> (Vec<Hidden<'_>>, bool) {
    let search = Search::new(shapes, 0);
    let mut by_name: Vec<_> = (0..shapes.len()).collect();
    by_name.sort_by_key(|&index| &shapes[index].name);
    let mut zones: Vec<_> = by_name.chunk_by(|&a, &b| shapes[a].name == shapes[b].name).collect();
    zones.sort_unstable_by_key(|parts| parts[0]);

    let mut hidden = Vec::new();
    for parts in zones {
        let found = search.finds(parts, grid);
        if search.allowance.is_spent() || grid == Grid::EXACT && hidden.len() == MAX_HIDDEN {
            return (hidden, false);
        }
        if !found {
            let outside = |fix| search.holding(corner(grid.centre(position(fix)))).next().is_none();
            let lost = grid != Grid::EXACT && search.inside(parts).any(outside);
            if lost || hidden.len() < MAX_HIDDEN {
                hidden.push(Hidden { index: parts[0], name: &shapes[parts[0]].name, lost });
            }
        }
    }
    (hidden, !search.allowance.is_spent())
}

/// Finds the shapes that hold a position.
pub(super) struct Search<'a> {
    shapes: &'a [Shape],
    boxes: Boxes,
    allowance: Allowance,
}

impl<'a> Search<'a> {
    /// Its allowance grows with the shapes, and with the `points` that will be looked up.
    pub(super) fn new(shapes: &'a [Shape], points: usize) -> Self {
        let corners = points + shapes.iter().map(|shape| 8 + shape.corners()).sum::<usize>();
        let boxes = Boxes::new(shapes.iter().map(bounds));
        Self { shapes, boxes, allowance: Allowance::for_corners(corners) }
    }

    pub(super) fn is_spent(&self) -> bool {
        self.allowance.is_spent()
    }

    /// The numbers of the shapes that hold `place`, in no order.
    pub(super) fn holding(&self, place: Corner) -> impl Iterator<Item = usize> {
        self.meeting([place; 2]).filter(move |&index| self.holds(index, place))
    }

    /// Positions within the outlines of these shapes.
    fn inside(&self, parts: &[usize]) -> impl Iterator<Item = Corner> {
        [8, 4, 12, 2, 6, 10, 14, 1, 3, 5, 7, 9, 11, 13, 15].into_iter().flat_map(move |n| {
            parts.iter().flat_map(move |&index| match &self.shapes[index].area {
                Area::Circle { centre, .. } => vec![corner(*centre)],
                Area::Polygon(rings) => rings.first().map_or_else(Vec::new, |outline| {
                    outline.inner_points(f64::from(n) / 16.0, &self.allowance)
                }),
            })
        })
    }

    /// Whether some position gives the name of these shapes. It gives up with the allowance.
    fn finds(&self, parts: &[usize], grid: Grid) -> bool {
        let own = || parts.iter().map(|&index| &self.shapes[index]);
        let mut seen = HashSet::new();
        let earlier = parts
            .iter()
            .flat_map(|&own| self.meeting(bounds(&self.shapes[own])).filter(move |&n| n < own))
            .filter(|&other| seen.insert(other))
            .map(|other| &self.shapes[other]);
        let name = &self.shapes[parts[0]].name;
        self.inside(parts).chain(own().chain(earlier).flat_map(beside)).any(|fix| {
            let holding = self.holding(corner(grid.centre(position(fix))));
            holding.min().is_some_and(|first| self.shapes[first].name == *name)
                || self.allowance.is_spent()
        })
    }

    fn meeting(&self, bounds: [Corner; 2]) -> impl Iterator<Item = usize> {
        self.allowance.spend(1);
        self.boxes.meeting(bounds).inspect(|_| self.allowance.spend(1))
    }

    fn holds(&self, index: usize, place: Corner) -> bool {
        let shape = &self.shapes[index];
        if let Area::Circle { centre, radius_m } = shape.area {
            // The core's own measure decides.
            let mut buffer = [0; 32];
            let zones = ZonesWriter::new(&mut buffer, "out").and_then(|mut writer| {
                writer.circle("in", centre, radius_m)?;
                writer.finish()
            });
            return zones.is_ok_and(|zones| zones.name_at(position(place)) == "in");
        }
        let mut holding = shape.rings().iter().map(|ring| {
            self.allowance.spend(1);
            ring.holds(place, &self.allowance)
        });
        holding.next() == Some(true) && !holding.any(|hole| hole)
    }
}

fn bounds(shape: &Shape) -> [Corner; 2] {
    let Area::Circle { centre, radius_m } = shape.area else {
        return shape.rings().first().map_or([[0; 2]; 2], |outline| outline.bounds());
    };
    let units = |radians: f64| (radians.to_degrees() * DEGREE as f64) as i64 + 1;
    let ([east, north], reach) = (corner(centre), 1.01 * radius_m / MEAN_RADIUS_M);
    let (south, north) = (north - units(reach), north + units(reach));
    let width = match south > -POLE && north < POLE {
        true => units((reach.sin() / centre.lat_deg().to_radians().cos()).min(1.0).asin()),
        false => HALF_TURN,
    };
    [[east - width, south], [east + width, north]]
}

/// Positions on both sides of a shape's outlines.
fn beside(shape: &Shape) -> impl Iterator<Item = Corner> {
    let circle = match shape.area {
        Area::Circle { centre, radius_m } => Some((centre, radius_m)),
        Area::Polygon(_) => None,
    };
    // A sphere is within 0.6% of the ellipsoid.
    let round = circle.into_iter().flat_map(|(centre, radius_m)| {
        [0.5, 0.9, 0.99, 1.0, 1.01].into_iter().flat_map(move |scale| {
            (0..64).map(move |n| away(centre, scale * radius_m, TAU * f64::from(n) / 64.0))
        })
    });
    let edges = shape.rings().iter().flat_map(|ring| ring.corners().windows(2));
    round.chain(edges.flat_map(|edge| {
        let ([x, y], to) = (edge[0], edge[1]);
        let (east, north) = ((to[0] - x) as f64, (to[1] - y) as f64);
        let side = BESIDE_UNITS / east.hypot(north).max(1.0);
        [(0.5, side), (0.5, -side), (0.02, side), (0.02, -side)].map(|(along, side)| {
            [x + (along * east - side * north) as i64, y + (along * north + side * east) as i64]
        })
    }))
}

/// The end of a great circle's arc, by the spherical law of cosines.
fn away(from: Position, distance_m: f64, bearing: f64) -> Corner {
    let (sin_lat, cos_lat) = from.lat_deg().to_radians().sin_cos();
    let (sin, cos) = (distance_m / MEAN_RADIUS_M).sin_cos();
    let sin_end = (sin_lat * cos + cos_lat * sin * bearing.cos()).clamp(-1.0, 1.0);
    let turn = (bearing.sin() * sin * cos_lat).atan2(cos - sin_lat * sin_end);
    [from.lon_deg() + turn.to_degrees(), sin_end.asin().to_degrees()]
        .map(|degrees| (degrees * DEGREE as f64) as i64)
}
