//! Reading what a publisher offers, without asking anything.

use anyhow::Result;
use plqp_core::link::Kind;
use plqp_core::{
    AuthorityId, Level, MAX_MESSAGE_BYTES, Offer, OfferedRule, PublicKey, Querier, Reuse,
};

use super::{Inputs, Route, Target};
use crate::files::{Home, KeyFile, Pins};
use crate::input::{BadInput, printable};
use crate::link::{Conversation, Link};
use crate::random;

/// A rule in a list, safe to print.
pub fn listed(level: Level, policy: &str) -> String {
    let what = ["(within their radius?)", "(within your radius?)", "(distance)", "(place)"];
    format!("level {} {:22} {}", level.number(), what[level as usize], printable(policy))
}

/// What `read` makes of the offer of the publisher on `link`, which is told nothing.
pub fn greet<T>(
    link: &mut Link,
    read: impl FnOnce(&Offer<'_>, &mut Querier) -> Result<T>,
) -> Result<T> {
    let mut querier = Querier::new(Reuse::Nothing, &mut random::rng());
    let mut hello = vec![0; MAX_MESSAGE_BYTES];
    let (connecting, length) = querier.connect(&mut hello)?;
    let mut welcome = link.call(&mut Conversation::new(Kind::Query), &hello[..length])?;
    read(&connecting.receive(&mut querier, &mut welcome)?, &mut querier)
}

/// What anyone may read of a publisher.
pub struct Listing {
    /// Its key, which has passed the pin.
    pub publisher: PublicKey,
    /// The authority that it trusts.
    pub authority: AuthorityId,
    /// Each rule's level and policy, and whether it admits the key if one was given.
    pub rules: Vec<(Level, String, Option<bool>)>,
}

impl Listing {
    /// Fetches it from `target`.
    pub fn fetch(
        home: &Home,
        route: &Route,
        target: &Target,
        key: Option<&KeyFile>,
    ) -> Result<Self> {
        let question = Inputs::default().question();
        greet(&mut route.connect(&target.address, target.baud)?, |offer, querier| {
            let (publisher, authority) = (offer.publisher(), offer.authority());
            let (pins, address) = (Pins(home), target.address.to_string());
            match pins.check(&address, publisher, target.expected) {
                // The pins can be read, and the key has passed.
                Err(error) if error.is::<BadInput>() && pins.get(&address).is_ok() => {
                    eprintln!("warning: the key of {address} is not pinned: {error}");
                }
                checked => drop(checked?),
            }
            let rules = offer.rules().iter().map(|rule| {
                let same = |other: &OfferedRule| other.policy == rule.policy;
                let admits =
                    key.map(|key| offer.choose(querier, &key.key(), &question, same).is_ok());
                (rule.level, rule.policy.text().to_owned(), admits)
            });
            Ok(Self { publisher, authority, rules: rules.collect() })
        })
    }
}
