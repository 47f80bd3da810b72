//! Playing each strategy against a rule.

use anyhow::{Result, bail};
use plqp_core::{Disclosure, Finding, Position, Profile, Rule};

use super::outcome::{Audit, Conclusion, Outcome, Strategy};
use super::stand_in::{Keys, StandIn};
use super::{inferences, leaks, space};

/// How far the querier starts from the reported position, at levels 2 and 3.
const START_M: f64 = 3_100.0;
/// The same for the shifted share, which works from anywhere.
const FAR_START_M: f64 = 19_000_000.0;
/// In which direction, from north. Nothing depends on it, and no strategy is told.
const START_BEARING_RAD: f64 = 0.7;

impl<'a> Audit<'a> {
    /// Plays a querier whom `rule` admits, against a publisher that stays `at` one place. Each
    /// strategy has the budget to itself.
    pub fn run(keys: &Keys, rule: Rule<'a>, at: Position) -> Result<Self> {
        let mut cell = rule;
        (cell.disclosure, cell.budget) = (Disclosure::Position, None);
        let Finding::Position(reported) = StandIn::new(keys, cell, at)?.ask(at, None)? else {
            bail!("level 4 gave no position");
        };
        let outcomes = Strategy::at(rule.level(), keys.profile).map(|strategy| {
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
        (Strategy::ShiftedShare, _) => FAR_START_M,
        _ => START_M,
    };
    space::walk(reported, START_BEARING_RAD, away_m)
}

fn play(strategy: Strategy, publisher: &mut StandIn<'_>, start: Position) -> Result<Conclusion> {
    match (strategy, publisher.profile) {
        (Strategy::Asking, _) => inferences::ask_outright(publisher, start),
        (Strategy::Trilateration, _) => inferences::trilaterate(publisher, start),
        (Strategy::Bisection, _) => inferences::bisect(publisher, start),
        (Strategy::CircleFromInside, _) => inferences::walk_the_circle(publisher, start, 0.0),
        (Strategy::CircleFromOutside, _) => inferences::walk_the_circle(publisher, start, 5.0),
        (Strategy::Gcd, _) => leaks::common_factor(publisher, start),
        (Strategy::ShiftedShare, _) => leaks::shift_the_share(publisher, start),
        (Strategy::FewPoints, _) => leaks::few_points(publisher, start),
        (Strategy::Crafted, Profile::Paper) => leaks::read_coordinates(publisher),
        (Strategy::Crafted, Profile::Lean) => leaks::ask_from_the_centre(publisher),
        (Strategy::Crafted, _) => leaks::choose_49_bits(publisher, start),
    }
}
