//! The circles and polygons of a rule, on their way to the core's encoding.

use std::rc::Rc;

use plqp_core::{Position, Zones, ZonesError, ZonesWriter};
use zeroize::Zeroizing;

use super::ring::Ring;

/// A zone, or one of its parts.
pub(crate) struct Shape {
    pub(super) name: Rc<str>,
    pub(super) area: Area,
}

pub(super) enum Area {
    Circle {
        centre: Position,
        radius_m: f64,
    },
    /// An outline and then its holes. It has no ring if simplifying left nothing of it.
    Polygon(Box<[Ring]>),
}

impl Shape {
    pub(crate) fn circle(name: &str, centre: Position, radius_m: f64) -> Result<Self, ZonesError> {
        ZonesWriter::new(&mut [0; 256], "-")?.circle(name, centre, radius_m)?;
        Ok(Self { name: name.into(), area: Area::Circle { centre, radius_m } })
    }

    pub(super) fn rings(&self) -> &[Ring] {
        match &self.area {
            Area::Circle { .. } => &[],
            Area::Polygon(rings) => rings,
        }
    }

    pub(crate) fn corners(&self) -> usize {
        self.rings().iter().map(|ring| ring.corners().len() - 1).sum()
    }
}

/// The bytes of the core's [`Zones`].
pub(crate) fn encode(outside: &str, shapes: &[Shape]) -> Result<Zeroizing<Vec<u8>>, ZonesError> {
    // Enough for most outlines. Trying again costs no more than counting would.
    let mut room = 256 + shapes.iter().map(|shape| 32 + 6 * shape.corners()).sum::<usize>();
    loop {
        let mut buffer = Zeroizing::new(vec![0; room]);
        match write(&mut buffer, outside, shapes).map(|zones| zones.as_bytes().len()) {
            Err(ZonesError::Full) => room *= 2,
            length => {
                buffer.truncate(length?);
                return Ok(buffer);
            }
        }
    }
}

fn write<'a>(
    buffer: &'a mut [u8],
    outside: &str,
    shapes: &[Shape],
) -> Result<Zones<'a>, ZonesError> {
    let mut writer = ZonesWriter::new(buffer, outside)?;
    for shape in shapes {
        if let Area::Circle { centre, radius_m } = shape.area {
            writer.circle(&shape.name, centre, radius_m)?;
        } else if let [outline, holes @ ..] = shape.rings() {
            writer.polygon(&shape.name, &outline.positions())?;
            holes.iter().try_for_each(|hole| writer.hole(&hole.positions()))?;
        }
    }
    writer.finish()
}
