//! Why a policy or an attribute is refused.

use core::ops::Range;

use super::limits::{MAX_LEAVES, MAX_NAME_BYTES, MAX_NESTING, MAX_TEXT_BYTES};
use crate::date::DateError;

/// What is wrong with a policy or an attribute, and where. The message never quotes the text, so
/// it is safe to print whoever wrote the policy.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{cause}")]
pub struct PolicyError {
    pub(super) cause: Cause,
    start: usize,
    end: usize,
}

impl PolicyError {
    /// The bytes of the text that are at fault. Empty where something is missing.
    pub fn span(&self) -> Range<usize> {
        self.start..self.end
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub(super) enum Cause {
    #[error("the policy is empty; name at least one attribute, such as `friend`")]
    Empty,
    #[error("the text is longer than {} bytes; shorten it", MAX_TEXT_BYTES)]
    TextTooLong,
    #[error("the name is longer than {} bytes; shorten it", MAX_NAME_BYTES)]
    NameTooLong,
    #[error("brackets nest more than {} deep; flatten the policy", MAX_NESTING)]
    TooDeep,
    #[error(
        "the policy expands to more than {} leaves (a name takes 1, a comparison up to 34); \
         split it over several rules",
        MAX_LEAVES
    )]
    TooManyLeaves,
    #[error("a name is missing here")]
    NameMissing,
    #[error("this word is reserved, and a name belongs here; to use it as one, put it in quotes")]
    Reserved,
    #[error(
        "text left over; join terms with `and` or `or`, and quote a whole name that has spaces"
    )]
    LeftOver,
    #[error(
        "text left over; an attribute is `name` or `name=number`, \
         and a name that has spaces goes in quotes"
    )]
    AttributeLeftOver,
    #[error("unclosed bracket; add a `)`")]
    UnclosedBracket,
    #[error("this bracket closes nothing; remove it or add a `(`")]
    UnopenedBracket,
    #[error("unclosed quote; add a `\"`")]
    UnclosedQuote,
    #[error("a comma belongs in `k of (a, b)` only; join terms with `and` or `or`")]
    StrayComma,
    #[error("negation is not supported; issue an attribute for it")]
    Negation,
    #[error(
        "`!=` belongs in a policy, where `plqp` spells it out; \
         for `plqp-core`, write `x != 7` as `(x < 7 or x > 7)`"
    )]
    NotEqual,
    #[error("write `and` and `or` as words")]
    Symbol,
    #[error("write names in straight double quotes, as \"New York\"")]
    WrongQuote,
    #[error("this character cannot stand here; write `>=` or `<=`, or put the name in quotes")]
    Character,
    #[error("a control or invisible character cannot be part of a name; remove it")]
    Invisible,
    #[error("a threshold is a number and a list in brackets, as `2 of (a, b, c)`")]
    Threshold,
    #[error("this can never hold: it asks for more terms than the list has")]
    ThresholdTooHigh,
    #[error("this admits everyone; ask for at least 1 of the list")]
    ThresholdZero,
    #[error("this can never hold: values run from 0 to 4294967295")]
    EmptyRange,
    #[error(
        "expected a whole number from 0 to 4294967295 or a date such as 2027-01-31; \
         for a word, use a colon, as `role:admin`"
    )]
    Value,
    #[error("{}", DateError)]
    Date,
    #[error("`today` stands only on the right of a policy's comparison, as `expires >= today`")]
    Today,
}

impl Cause {
    pub(super) fn at(self, span: Range<usize>) -> PolicyError {
        PolicyError { cause: self, start: span.start, end: span.end }
    }
}
