//! Numeric comparisons as trees over the bits of a value.
//!
//! The bit chain is Bethencourt, Sahai and Waters's (2007, section 4.3). Here each value also has
//! a width class, so a small bound needs no leaves for the high bits: one marker stands for every
//! value of another class.

use super::error::Cause;
use super::fact::{CLASSES, Class, Fact};
use super::lexer::Operator;
use super::sink::{Sink, join};

impl Operator {
    /// A day on which a comparison with `today` has the most leaves: one whose inclusive bound
    /// needs all 16 bits, being odd for a lower bound and even for an upper one.
    pub(super) fn costliest_day(self) -> u32 {
        match self {
            Self::AtLeast | Self::Below | Self::Equal => 0x8001,
            Self::Above | Self::AtMost => 0x8000,
        }
    }
}

/// Sends the one subtree for `name operator number` to `sink`.
pub(super) fn expand(
    sink: &mut dyn Sink,
    name: &str,
    operator: Operator,
    number: u32,
) -> Result<(), Cause> {
    let (upwards, bound) = match operator {
        Operator::Equal => return sink.leaf(name, Fact::Equals(number)),
        Operator::AtLeast => (true, Some(number)),
        Operator::Above => (true, number.checked_add(1)),
        Operator::AtMost => (false, Some(number)),
        Operator::Below => (false, number.checked_sub(1)),
    };
    let bound = bound.ok_or(Cause::EmptyRange)?;
    let Class { width, first, last } = Class::of(bound);
    let mut chain = Chain { sink, name, all: false, children: 0 };

    if bound == if upwards { first } else { last } {
        chain.push(false, Fact::Class { width })?;
    } else {
        // x <= c is !x >= !c. From the lowest set bit up, a set bit of the bound must be matched
        // as well as the rest, and a clear bit may be exceeded instead of the rest.
        let pattern = if upwards { bound } else { !bound };
        for index in pattern.trailing_zeros() as u8..width {
            chain.push(pattern >> index & 1 == 1, Fact::Bit { width, index, set: upwards })?;
        }
    }
    for other in CLASSES {
        if if upwards { other.first > bound } else { other.last < bound } {
            chain.push(false, Fact::Class { width: other.width })?;
        }
    }
    chain.close()
}

/// Joins each new leaf to all that came before, with one node for each run of ANDs or of ORs.
struct Chain<'a> {
    sink: &'a mut dyn Sink,
    name: &'a str,
    all: bool,
    children: u8,
}

impl Chain<'_> {
    fn push(&mut self, all: bool, fact: Fact) -> Result<(), Cause> {
        if all != self.all && self.children > 1 {
            self.close()?;
            self.children = 1;
        }
        self.all = all;
        self.children += 1;
        self.sink.leaf(self.name, fact)
    }

    fn close(&mut self) -> Result<(), Cause> {
        join(self.sink, if self.all { self.children } else { 1 }, self.children)
    }
}
