//! A publisher inside someone else's firmware: a tracker that tells friends whether it is within
//! 500 m of them, over any link that delivers whole messages.
#![no_std]

use core::num::NonZeroU32;

use plqp_core::{
    AuthorityKey, Budget, Disclosure, Distance, Error, Grid, Identity, Policy, Position, Publisher,
    Rule, Rules, Served, Serving, Spending, Surroundings,
};
use rand_core::CryptoRng;

/// The firmware's own driver for its clock and flash goes in `S`.
pub struct Tracker<S> {
    board: S,
    rules: Rules<'static>,
    publisher: Publisher,
    serving: Option<Serving>,
}

fn rules() -> Option<Rules<'static>> {
    let within = Disclosure::Within(Distance::from_metres(500.0)?);
    let rule = Rule::new(Policy::parse("friend").ok()?, within, Grid::new(100).ok()?);
    let mut rules = Rules::new();
    rules.add(rule.with_budget(Budget { answers: 20, period_s: NonZeroU32::new(3600)? })).ok()?;
    Some(rules)
}

impl<S: Surroundings> Tracker<S> {
    /// `identity`, `authority` and `spending` come from flash, and `rng` from the hardware.
    pub fn new(
        board: S,
        identity: &Identity,
        authority: &AuthorityKey,
        spending: Spending,
        rng: &mut impl CryptoRng,
    ) -> Option<Self> {
        let publisher = Publisher::new(identity, authority, spending, rng);
        Some(Self { board, rules: rules()?, publisher, serving: None })
    }

    /// Call it for each fix.
    pub fn on_fix(&mut self, fix: Position) {
        self.publisher.observe(&self.rules, fix, self.board.now_s());
    }

    /// Call it when a querier connects.
    pub fn on_connect(&mut self) {
        self.serving = None;
    }

    /// Call it for each message, and send back the bytes that it returns.
    pub fn on_message<'a>(
        &mut self,
        input: &mut [u8],
        output: &'a mut [u8],
    ) -> Result<&'a [u8], Error> {
        let Self { board, rules, publisher, serving } = self;
        let (served, length) = match serving.take() {
            None => publisher.accept(rules, board, input, output)?,
            Some(serving) => serving.step(publisher, rules, board, input, output)?,
        };
        if let Served::Continue(next) = served {
            *serving = Some(next);
        }
        Ok(&output[..length])
    }

    /// Call it when there is nothing else to do, until it returns false.
    pub fn on_idle(&mut self) -> bool {
        self.publisher.idle(&self.rules, self.board.today())
    }
}
