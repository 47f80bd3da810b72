//! Policies, attributes, and the threshold trees that they expand to. `docs/policies.md` is the
//! specification.

// From the bottom up. Each group uses only those above it.
mod limits;
mod lower_case;

mod error;
mod fact;

mod lexer;

mod attribute;
mod sink;

mod comparison;
mod tree;

mod parser;

#[cfg(test)]
mod tests;

use core::fmt;

pub use attribute::Attribute;
pub use error::PolicyError;
pub(crate) use fact::AttributeId;
pub(crate) use tree::{Node, Tree};

use crate::date::Date;

/// A condition on a querier's attributes.
///
/// ```
/// use plqp_core::Policy;
///
/// let policy = Policy::parse("(friend or 2 of (chess, hiking, choir)) and expires >= today")?;
/// assert!(policy.needs_date());
/// assert_eq!(Policy::parse("friend family").unwrap_err().span(), 7..13);
/// # Ok::<(), plqp_core::PolicyError>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Policy<'a> {
    text: &'a str,
    needs_date: bool,
}

impl<'a> Policy<'a> {
    /// The most leaves that a policy may expand to, on any date.
    pub const MAX_LEAVES: usize = limits::MAX_LEAVES;
    /// The deepest that brackets may nest.
    pub const MAX_NESTING: usize = limits::MAX_NESTING;
    /// The longest text.
    pub const MAX_TEXT_BYTES: usize = limits::MAX_TEXT_BYTES;

    /// Checks `text` against the grammar and the limits.
    pub fn parse(text: &'a str) -> Result<Self, PolicyError> {
        let mut census = tree::Census::default();
        parser::parse(text, &mut census)?;
        Ok(Self { text, needs_date: census.needs_date })
    }

    /// The text as it was given.
    pub fn text(&self) -> &'a str {
        self.text
    }

    /// Whether the policy compares something with `today`.
    pub fn needs_date(&self) -> bool {
        self.needs_date
    }

    /// The threshold tree for `today`, or `None` if the policy needs a date and has none.
    pub(crate) fn expand(&self, today: Option<Date>) -> Option<Tree> {
        if self.needs_date && today.is_none() {
            return None;
        }
        let mut tree = Tree::default();
        let today = today.map_or(0, Date::days);
        parser::parse(self.text, &mut tree::Builder { tree: &mut tree, today }).ok()?;
        Some(tree)
    }
}

impl fmt::Display for Policy<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.text)
    }
}
