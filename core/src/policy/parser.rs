//! The grammar. Open brackets are kept in a small array, so the stack does not grow with the text.

use core::mem;
use core::ops::Range;

use heapless::Vec;

use super::comparison;
use super::error::{Cause, PolicyError};
use super::fact::Fact;
use super::lexer::{Lexer, Operator, Token, Value, is_number};
use super::limits::MAX_NESTING;
use super::sink::{Sink, join};

/// The whole policy, or what stands between two brackets. Every count is of subtrees that the sink
/// has accepted, so none passes the limit on leaves.
#[derive(Default)]
struct Group {
    /// Where `(`, or `k of (`, stands.
    opening: Range<usize>,
    threshold: Option<u8>,
    items: u8,
    alternatives: u8,
    terms: u8,
}

impl Group {
    fn end_alternative(&mut self, sink: &mut dyn Sink) -> Result<(), Cause> {
        let terms = mem::take(&mut self.terms);
        self.alternatives += 1;
        join(sink, terms, terms)
    }

    fn end_item(&mut self, sink: &mut dyn Sink) -> Result<(), Cause> {
        self.end_alternative(sink)?;
        self.items += 1;
        join(sink, 1, mem::take(&mut self.alternatives))
    }

    fn end(&mut self, sink: &mut dyn Sink) -> Result<(), Cause> {
        self.end_item(sink)?;
        match self.threshold.unwrap_or(1) {
            0 => Err(Cause::ThresholdZero),
            threshold if threshold > self.items => Err(Cause::ThresholdTooHigh),
            threshold => join(sink, threshold, self.items),
        }
    }
}

/// Sends the tree to `sink`, and returns how deep its brackets nest.
pub(super) fn parse(text: &str, sink: &mut dyn Sink) -> Result<usize, PolicyError> {
    let mut lexer = Lexer::new(text)?;
    if lexer.token == Token::End {
        return Err(Cause::Empty.at(0..0));
    }
    let mut outer = Vec::<Group, MAX_NESTING>::new();
    let (mut group, mut depth) = (Group::default(), 0);
    loop {
        while let Some(inner) = term_or_opening(&mut lexer, sink)? {
            let too_deep = Cause::TooDeep.at(inner.opening.clone());
            outer.push(mem::replace(&mut group, inner)).map_err(|_| too_deep)?;
        }
        depth = depth.max(outer.len());
        group.terms += 1;

        while lexer.token == Token::Close {
            let parent = outer.pop().ok_or(lexer.error(Cause::UnopenedBracket))?;
            group.end(sink).map_err(|cause| cause.at(group.opening.start..lexer.span.end))?;
            group = parent;
            group.terms += 1;
            lexer.advance()?;
        }

        match lexer.token {
            Token::And => Ok(()),
            Token::Or => group.end_alternative(sink),
            Token::Comma if group.threshold.is_some() => group.end_item(sink),
            Token::Comma => Err(Cause::StrayComma),
            Token::End if outer.is_empty() => {
                return group.end(sink).map(|()| depth).map_err(|cause| lexer.error(cause));
            }
            Token::End => return Err(Cause::UnclosedBracket.at(group.opening)),
            _ => Err(Cause::LeftOver),
        }
        .map_err(|cause| lexer.error(cause))?;
        lexer.advance()?;
    }
}

/// Sends a name or a comparison to `sink`, or returns the group that opens here.
fn term_or_opening(lexer: &mut Lexer, sink: &mut dyn Sink) -> Result<Option<Group>, PolicyError> {
    let first = lexer.span.clone();
    let mut threshold = None;
    if lexer.token != Token::Open {
        let name = lexer.name()?;
        match lexer.token {
            Token::Of if is_number(name) => {
                threshold = Some(name.parse().unwrap_or(u8::MAX));
                lexer.advance()?;
            }
            Token::Of => return Err(Cause::Threshold.at(first.start..lexer.span.end)),
            Token::Operator(operator) => {
                lexer.advance()?;
                let value = lexer.value()?;
                compare(sink, name, operator, value)
                    .map_err(|cause| cause.at(first.start..lexer.span.end))?;
                return lexer.advance().map(|()| None);
            }
            _ => {
                return sink.leaf(name, Fact::Held).map(|()| None).map_err(|cause| cause.at(first));
            }
        }
    }
    if lexer.token != Token::Open {
        return Err(lexer.error(Cause::Threshold));
    }
    let opening = first.start..lexer.span.end;
    lexer.advance()?;
    Ok(Some(Group { opening, threshold, ..Group::default() }))
}

fn compare(sink: &mut dyn Sink, name: &str, operator: Operator, value: Value) -> Result<(), Cause> {
    let number = match value {
        Value::Number(number) => number,
        Value::Today => sink.today(operator),
    };
    match comparison::expand(sink, name, operator, number) {
        // `x < today` is a fair policy, though nobody meets it on the calendar's first day.
        Err(Cause::EmptyRange) if value == Value::Today => sink.leaf(name, Fact::Never),
        result => result,
    }?;
    sink.compared(name, operator, value);
    Ok(())
}
