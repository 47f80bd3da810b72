//! This computer as a querier.

use anyhow::Result;
use plqp_core::link::Kind;
use plqp_core::{Answer, Asked, AttributeKey, Level, MAX_MESSAGE_BYTES, Offer, Querier, Question};

use crate::link::{Conversation, Link};

/// Runs one query. `choose` sees the publisher's key and rules before anything about the querier
/// has been sent, and returns the index of the rule to ask under.
pub fn ask(
    link: &mut Link,
    querier: &mut Querier,
    key: &AttributeKey<'_>,
    question: &Question,
    choose: impl FnOnce(&Offer<'_>, &mut Querier) -> Result<usize>,
) -> Result<Answer> {
    let mut conversation = Conversation::new(Kind::Query);
    let mut output = vec![0; MAX_MESSAGE_BYTES];
    let (connecting, length) = querier.connect(&mut output)?;
    let mut welcome = link.call(&mut conversation, &output[..length])?;
    let offer = connecting.receive(querier, &mut welcome)?;
    let index = choose(&offer, querier)?;
    let (mut asking, mut length) = offer.ask(querier, key, index, question, &mut output)?;
    loop {
        let mut reply = link.call(&mut conversation, &output[..length])?;
        (asking, length) = match asking.step(querier, key, &mut reply, &mut output)? {
            Asked::Continue(asking, length) => (asking, length),
            Asked::Answered(answer) => return Ok(answer),
        };
    }
}

/// Runs one query under the first rule at `level` that admits `key`, whoever the publisher is.
pub fn ask_at_level(
    link: &mut Link,
    querier: &mut Querier,
    key: &AttributeKey<'_>,
    question: &Question,
    level: Level,
) -> Result<Answer> {
    ask(link, querier, key, question, |offer, querier| {
        Ok(offer.choose(querier, key, question, |rule| rule.level == level)?)
    })
}
