//! Where the parser sends a tree.

use super::error::Cause;
use super::fact::Fact;
use super::lexer::{Operator, Value};

/// Receives a tree in postfix order.
pub(super) trait Sink {
    fn leaf(&mut self, name: &str, fact: Fact) -> Result<(), Cause>;
    /// An inner node over the last `children` subtrees, of which there are at least two.
    fn inner(&mut self, threshold: u8, children: u8) -> Result<(), Cause>;
    /// The day number that stands for `today` in a comparison by `operator`.
    fn today(&mut self, operator: Operator) -> u32;
    /// Says that the last subtree stands for `name operator value`.
    fn compared(&mut self, _name: &str, _operator: Operator, _value: Value) {}
}

/// Makes one subtree of the last `children`. A single one needs no node above it.
pub(super) fn join(sink: &mut dyn Sink, threshold: u8, children: u8) -> Result<(), Cause> {
    if children > 1 { sink.inner(threshold, children) } else { Ok(()) }
}
