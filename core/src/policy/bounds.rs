//! Whether policies test one value against several constants, and so could narrow it down.

use heapless::Vec;

use super::error::Cause;
use super::fact::{AttributeId, Fact};
use super::lexer::{Operator, Value};
use super::sink::Sink;
use super::{Policy, parser};

/// The constant that each name has been compared with. A name is four bytes of its hash. Names that
/// share those, or more names than there is room for, count as several constants.
#[derive(Default)]
struct Bounds {
    seen: Vec<([u8; 4], Value), 32>,
    several: bool,
}

impl Sink for Bounds {
    fn leaf(&mut self, _name: &str, _fact: Fact) -> Result<(), Cause> {
        Ok(())
    }

    fn inner(&mut self, _threshold: u8, _children: u8) -> Result<(), Cause> {
        Ok(())
    }

    fn today(&mut self, operator: Operator) -> u32 {
        operator.costliest_day()
    }

    fn compared(&mut self, name: &str, _operator: Operator, value: Value) {
        let [a, b, c, d, ..] = AttributeId::new(name, Fact::Held).0;
        self.several |= match self.seen.iter().find(|(name, _)| *name == [a, b, c, d]) {
            Some((_, first)) => *first != value,
            None => self.seen.push(([a, b, c, d], value)).is_err(),
        };
    }
}

/// Whether the texts of `policies`, taken together, compare some name with more than one constant.
/// `today` counts as one.
pub(crate) fn have_several_bounds(policies: &[Policy<'_>]) -> bool {
    let mut bounds = Bounds::default();
    policies
        .iter()
        .any(|policy| parser::parse(policy.text(), &mut bounds).is_err() || bounds.several)
}
