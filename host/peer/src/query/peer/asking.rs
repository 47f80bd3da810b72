//! This computer as a querier that takes any publisher's word, for trials and tests.

use anyhow::Result;
use plqp_core::{Answer, AttributeKey, Level, Offer, Profile, Querier, Question};

use crate::link::Link;

/// Runs one hardened query under the first rule at `level` that admits `key`, whoever the publisher is.
pub fn ask_at_level(
    link: &mut Link,
    querier: &mut Querier,
    key: &AttributeKey<'_>,
    question: &Question,
    level: Level,
) -> Result<Answer> {
    link.ask(querier, key, question, Profile::Hardened, first_at(level, key, question))
}

/// Chooses the first rule at `level` that admits `key`.
pub fn first_at(
    level: Level,
    key: &AttributeKey<'_>,
    question: &Question,
) -> impl FnOnce(&Offer<'_>, &mut Querier) -> Result<usize> {
    move |offer, querier| Ok(offer.choose(querier, key, question, |rule| rule.level == level)?)
}
