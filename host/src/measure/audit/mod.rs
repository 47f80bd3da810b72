//! What a rule gives away to a querier who tries. `docs/audit.md` describes the strategies.
//!
//! Every query goes through the real protocol, to a publisher that the audit makes in this process
//! with its own keys, clock and budget. Nothing here opens a link or a file.

mod by_hand;
mod inferences;
mod leaks;
pub mod plot;
pub mod report;
mod space;
mod stand_in;

use std::cmp::Ordering;

use anyhow::{Result, bail};
use plqp_core::Profile;
use plqp_core::hazmat::Point;
use plqp_core::hazmat::surface_m;
use plqp_core::{Disclosure, Finding, Level, Position, Rule};
use serde::Serialize;

pub use self::stand_in::{Decrypted, Keys, StandIn};

/// How far the querier starts from the reported position, at levels 2 and 3.
const START_M: f64 = 3_100.0;
/// In which direction, from north. Nothing depends on it, and no strategy is told.
const START_BEARING_RAD: f64 = 0.7;

/// A way to get more from a rule than one answer says.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum Strategy {
    /// Level 4 needs no strategy.
    Asking,
    /// Level 3: distances from three places.
    Trilateration,
    /// Level 3: the points of the surface that fit one answer exactly.
    FewPoints,
    /// Level 3: encrypting something that is no position.
    Crafted,
    /// Level 2: bisecting the radius, from three places.
    Bisection,
    /// Level 1: finding three points of the circle, from inside it.
    CircleFromInside,
    /// Level 1: the same, after a search for a place inside.
    CircleFromOutside,
    /// Levels 1 and 2: the common factor of blinded answers.
    Gcd,
}

impl Strategy {
    /// The strategies for a rule at `level`.
    pub fn at(level: Level) -> &'static [Self] {
        match level {
            Level::One => &[Self::CircleFromInside, Self::CircleFromOutside, Self::Gcd],
            Level::Two => &[Self::Bisection, Self::Gcd],
            Level::Three => &[Self::Trilateration, Self::FewPoints, Self::Crafted],
            Level::Four => &[Self::Asking],
        }
    }
}

/// One answered query.
#[derive(Clone, PartialEq, Eq)]
pub struct Query {
    /// Where the querier claimed to be, if the query holds a position.
    pub from: Option<Position>,
    /// The answer, if the querier waited for it and it has a meaning.
    pub finding: Option<Finding>,
}

/// What a strategy concluded, from the answers alone.
#[derive(Clone, Default)]
pub struct Conclusion {
    /// Where the publisher may be: one point, a few, or none if the strategy failed.
    pub candidates: Vec<Point>,
    /// The squared chords to the publisher that it worked out, each from some place.
    pub distances: Vec<(Position, u64)>,
    /// The number of queries that the paper's theorem gives, if there is one.
    pub theorem_queries: Option<u32>,
    /// What else there is to say. It is safe to print.
    pub note: Option<String>,
}

/// How a budget held a strategy up.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
pub struct Stop {
    /// The answers before the first refusal.
    pub after_queries: usize,
    /// The whole wait for the budget to refill, or `None` if it never allows an answer.
    pub waited_s: Option<u64>,
}

/// One strategy against one rule.
#[derive(Clone)]
pub struct Outcome {
    /// The strategy.
    pub strategy: Strategy,
    /// Its queries, in order.
    pub queries: Vec<Query>,
    /// What it made of them.
    pub conclusion: Conclusion,
    /// Whether the budget refused it.
    pub stop: Option<Stop>,
}

impl Outcome {
    /// How far the nearest candidate is from `position`.
    pub fn miss_m(&self, position: Position) -> Option<f64> {
        let squares = self.conclusion.candidates.iter();
        squares.map(|&point| space::chord_squared(point, position.into())).min().map(surface_m)
    }
}

/// Every strategy against one rule.
pub struct Audit<'a> {
    /// The rule.
    pub rule: Rule<'a>,
    /// Where the publisher is.
    pub at: Position,
    /// The position that the rule answers for: with a grid, the centre of the cell.
    pub reported: Position,
    /// In the order of [`Strategy::at`].
    pub outcomes: Vec<Outcome>,
}

impl<'a> Audit<'a> {
    /// Plays a querier whom `rule` admits, against a publisher that stays `at` one place. Each
    /// strategy has the budget to itself.
    pub fn run(keys: &Keys, rule: Rule<'a>, at: Position) -> Result<Self> {
        let mut cell = rule;
        (cell.disclosure, cell.budget) = (Disclosure::Position, None);
        let Finding::Position(reported) = StandIn::new(keys, cell, at)?.ask(at, None)? else {
            bail!("level 4 gave no position");
        };
        let outcomes = Strategy::at(rule.level()).iter().map(|&strategy| {
            let mut stand_in = StandIn::new(keys, rule, at)?;
            let conclusion = match play(strategy, &mut stand_in, start(strategy, &rule, reported)) {
                Err(_) if stand_in.is_shut() => Conclusion::default(),
                other => other?,
            };
            let (queries, stop) = stand_in.record();
            Ok(Outcome { strategy, queries, conclusion, stop })
        });
        Ok(Self { rule, at, reported, outcomes: outcomes.collect::<Result<_>>()? })
    }
}

/// Where the querier begins. It follows from the reported position, so that it tells no more.
fn start(strategy: Strategy, rule: &Rule<'_>, reported: Position) -> Position {
    let away_m = match (strategy, rule.disclosure) {
        (Strategy::CircleFromInside, Disclosure::Within(radius)) => 0.4 * radius.metres(),
        (Strategy::CircleFromOutside, Disclosure::Within(radius)) => {
            3.6 * radius.metres().min(inferences::WIDEST_SEARCH_STEP_M)
        }
        _ => START_M,
    };
    space::walk(reported, START_BEARING_RAD, away_m)
}

fn play(strategy: Strategy, publisher: &mut StandIn<'_>, start: Position) -> Result<Conclusion> {
    match (strategy, publisher.profile()) {
        (Strategy::Asking, _) => inferences::ask_outright(publisher, start),
        (Strategy::Trilateration, _) => inferences::trilaterate(publisher, start),
        (Strategy::Bisection, _) => inferences::bisect(publisher, start),
        (Strategy::CircleFromInside, _) => inferences::walk_the_circle(publisher, start, 0.0),
        (Strategy::CircleFromOutside, _) => inferences::walk_the_circle(publisher, start, 5.0),
        (Strategy::Gcd, _) => leaks::common_factor(publisher, start),
        (Strategy::FewPoints, _) => leaks::few_points(publisher, start),
        (Strategy::Crafted, Profile::Paper) => leaks::read_coordinates(publisher),
        (Strategy::Crafted, Profile::Hardened) => leaks::choose_49_bits(publisher, start),
    }
}

impl Query {
    fn ordering(&self) -> Option<Ordering> {
        match self.finding {
            Some(Finding::Comparison { ordering, .. }) => Some(ordering),
            _ => None,
        }
    }
}
