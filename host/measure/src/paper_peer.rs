//! This computer in either role of the paper profile.

use std::sync::Once;

use anyhow::Result;
use plqp_core::link::Abort;
use plqp_core::paper::{self, Asking, AttributeKey, Offer, Opened, Publisher, Querier, Serving};
use plqp_core::{Level, MAX_MESSAGE_BYTES, Position, Rules, Surroundings};
use plqp_input::BadInput;
use plqp_input::clock;
use plqp_peer::link::Responder;

/// Says on standard error, once in a run, that the profile protects nobody.
pub(crate) fn warn() {
    static WARNED: Once = Once::new();
    WARNED.call_once(|| {
        eprintln!(
            "warning: the paper profile gives away the publisher's position; use it only to \
             measure and to compare"
        );
    });
}

/// Refuses rules that are too large for the profile.
pub(crate) fn check(rules: &Rules<'_>) -> Result<(), BadInput> {
    if rules.as_slice().iter().all(|rule| paper::fits(&rule.policy, Some(clock::today()))) {
        return Ok(());
    }
    let most = paper::MAX_LEAVES;
    Err(BadInput::new(format!("a policy of the paper profile has at most {most} leaves")))
}

/// Runs one query under the first rule at `level` that admits `key`. `call` carries a message to the
/// publisher and returns its reply, and `request` is [`Offer::ask`] or [`Offer::ask_with`].
pub(crate) fn ask(
    mut call: impl FnMut(&[u8]) -> Result<Vec<u8>>,
    querier: &mut Querier,
    key: &AttributeKey<'_>,
    level: Level,
    request: impl FnOnce(
        Offer<'_>,
        &mut Querier,
        &mut [u8],
    ) -> Result<(Asking, usize), plqp_core::Error>,
) -> Result<Opened> {
    let mut output = vec![0; MAX_MESSAGE_BYTES];
    let (connecting, length) = querier.connect(&mut output)?;
    let mut welcome = call(&output[..length])?;
    let offer = connecting.receive(querier, key, &|offered, _| offered == level, &mut welcome)?;
    let (asking, length) = request(offer, querier, &mut output)?;
    Ok(asking.open(querier, key, &mut call(&output[..length])?)?)
}

/// A publisher with its rules, for one link.
pub(crate) struct LocalPublisher {
    publisher: Publisher,
    rules: Vec<u8>,
    surroundings: Box<dyn Surroundings + Send>,
    serving: Option<Serving>,
}

impl LocalPublisher {
    /// `rules` is the stored form of [`Rules`].
    pub(crate) fn new(
        publisher: Publisher,
        rules: &[u8],
        surroundings: impl Surroundings + Send + 'static,
    ) -> Result<Self> {
        check(&Rules::from_bytes(rules)?)?;
        let surroundings = Box::new(surroundings);
        Ok(Self { publisher, rules: rules.to_vec(), surroundings, serving: None })
    }

    /// Takes a fix, which must be repeated before it goes stale.
    pub(crate) fn observe(&mut self, fix: Position) {
        let rules = Rules::from_bytes(&self.rules).unwrap_or_default();
        self.publisher.observe(&rules, fix, self.surroundings.now_s());
    }
}

impl Responder for LocalPublisher {
    fn respond(&mut self, first: bool, message: &mut [u8]) -> Result<Vec<u8>, Abort> {
        let rules = Rules::from_bytes(&self.rules).unwrap_or_default();
        let (surroundings, mut output) = (&*self.surroundings, vec![0; MAX_MESSAGE_BYTES]);
        let length = self.publisher.respond(
            &mut self.serving,
            &rules,
            surroundings,
            first,
            message,
            &mut output,
        )?;
        output.truncate(length);
        Ok(output)
    }
}
