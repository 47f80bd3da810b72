//! Finding the outlines near a place by their bounding boxes.

use rstar::primitives::{GeomWithData, Rectangle};
use rstar::{AABB, RTree};

use super::ring::{Corner, DEGREE, TURN, wrap};

pub(super) struct Boxes(RTree<GeomWithData<Rectangle<[f32; 2]>, u32>>);

impl Boxes {
    /// Numbers the boxes from 0. Each is its south-western and its north-eastern corner.
    pub(super) fn new(bounds: impl Iterator<Item = [Corner; 2]>) -> Self {
        let entry = |(bounds, index)| GeomWithData::new(envelope(bounds, 0).into(), index);
        Self(RTree::bulk_load(bounds.zip(0..).map(entry).collect()))
    }

    /// The boxes that meet `bounds`, in no order, and some perhaps twice.
    pub(super) fn meeting(&self, bounds: [Corner; 2]) -> impl Iterator<Item = usize> {
        let found = move |shift| self.0.locate_in_envelope_intersecting(&envelope(bounds, shift));
        [0, TURN, -TURN].into_iter().flat_map(found).map(|entry| entry.data as usize)
    }
}

/// Rounding keeps the order of numbers, so boxes that meet still do.
fn envelope([[west, south], [east, north]]: [Corner; 2], shift: i64) -> AABB<[f32; 2]> {
    let (start, width) = (wrap(west) + shift, (east - west).min(TURN));
    let degrees = |corner: Corner| corner.map(|units| units as f32 / DEGREE as f32);
    AABB::from_corners(degrees([start, south]), degrees([start + width, north]))
}
