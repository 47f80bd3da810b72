//! This computer as a querier.

use anyhow::Result;
use plqp_core::{
    Answer, AttributeKey, Inquiry, Level, MAX_CALL_BYTES, Next, Offer, Profile, Querier, Question,
};

use crate::link::Link;

/// Runs one query. `choose` sees the publisher's key and rules before anything about the querier
/// has been sent, and returns the index of the rule to ask under.
pub fn ask(
    link: &mut Link,
    querier: &mut Querier,
    key: &AttributeKey<'_>,
    question: &Question,
    profile: Profile,
    choose: impl FnOnce(&Offer<'_>, &mut Querier) -> Result<usize>,
) -> Result<Answer> {
    ask_through(link.query_calls(), querier, key, question, profile, choose)
}

/// As [`ask`], where `call` carries each message to the publisher and returns its reply.
pub fn ask_through(
    mut call: impl FnMut(&[u8]) -> Result<Vec<u8>>,
    querier: &mut Querier,
    key: &AttributeKey<'_>,
    question: &Question,
    profile: Profile,
    choose: impl FnOnce(&Offer<'_>, &mut Querier) -> Result<usize>,
) -> Result<Answer> {
    let (mut inquiry, mut choose, output) =
        (Inquiry::new(), Some(choose), &mut [0; MAX_CALL_BYTES]);
    let mut length = inquiry.begin(querier, profile, question.clone(), output)?;
    loop {
        let reply = &mut call(&output[..length])?;
        let next = inquiry.receive(querier, key, reply, output, |offer, querier, _| {
            choose.take().ok_or(plqp_core::Error::Superseded)?(offer, querier)
        });
        match next? {
            Next::Send(next) => length = next,
            Next::Answered(answer) => return Ok(answer),
        }
    }
}

/// Runs one hardened query under the first rule at `level` that admits `key`, whoever the publisher is.
pub fn ask_at_level(
    link: &mut Link,
    querier: &mut Querier,
    key: &AttributeKey<'_>,
    question: &Question,
    level: Level,
) -> Result<Answer> {
    ask(link, querier, key, question, Profile::Hardened, first_at(level, key, question))
}

/// Chooses the first rule at `level` that admits `key`.
pub fn first_at(
    level: Level,
    key: &AttributeKey<'_>,
    question: &Question,
) -> impl FnOnce(&Offer<'_>, &mut Querier) -> Result<usize> {
    move |offer, querier| Ok(offer.choose(querier, key, question, |rule| rule.level == level)?)
}
