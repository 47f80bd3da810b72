//! The strategies, and the record of what each of them found.

use plqp_core::hazmat::{Point, surface_m};
use plqp_core::{Finding, Level, Position, Profile, Rule};
use serde::Serialize;

use super::space;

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
    /// Level 3: asking with something that is no position.
    Crafted,
    /// Level 2: bisecting the radius, from three places.
    Bisection,
    /// Level 1: finding three points of the circle, from inside it.
    CircleFromInside,
    /// Level 1: the same, after a search for a place inside.
    CircleFromOutside,
    /// Levels 1 and 2: the common factor of blinded answers.
    Gcd,
    /// Level 1: shifting the querier's share, which puts any radius in place of the rule's.
    ShiftedShare,
}

impl Strategy {
    /// The strategies that apply to a rule at `level` in `profile`.
    pub(super) fn at(level: Level, profile: Profile) -> impl Iterator<Item = Self> {
        let all: &[Self] = match level {
            Level::One => {
                &[Self::CircleFromInside, Self::CircleFromOutside, Self::Gcd, Self::ShiftedShare]
            }
            Level::Two => &[Self::Bisection, Self::Gcd],
            Level::Three => &[Self::Trilateration, Self::FewPoints, Self::Crafted],
            Level::Four => &[Self::Asking],
        };
        all.iter().copied().filter(move |strategy| match strategy {
            // The paper has no shares.
            Self::ShiftedShare => profile != Profile::Paper,
            // Nothing is decrypted in the lean profile, so there are no numbers to look at.
            Self::Gcd => profile != Profile::Lean,
            _ => true,
        })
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
    /// One for each strategy that applies.
    pub outcomes: Vec<Outcome>,
}
