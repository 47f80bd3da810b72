//! An audit as text and as JSON.

use plqp_core::{Disclosure, Grid, Rule};
use plqp_input::printable;
use plqp_peer::show::length;
use serde_json::{Value, json};

use super::outcome::{Audit, Outcome, Stop, Strategy};
use super::space;

impl Strategy {
    pub(super) fn title(self) -> &'static str {
        match self {
            Self::Asking => "Asking outright",
            Self::Trilateration => "Trilateration",
            Self::FewPoints => "Points that fit one answer",
            Self::Crafted => "Crafted query",
            Self::Bisection => "Bisecting the radius",
            Self::CircleFromInside => "Circle, from inside",
            Self::CircleFromOutside => "Circle, from outside",
            Self::ShiftedShare => "Shifted share",
            Self::Gcd => "Gcd of blinded answers",
        }
    }
}

/// A whole number of the largest unit that divides it.
fn duration(seconds: u64) -> String {
    let (size, unit) = [(86_400, "d"), (3_600, "h"), (60, "min")]
        .into_iter()
        .find(|&(size, _)| seconds.is_multiple_of(size))
        .unwrap_or((1, "s"));
    format!("{} {unit}", seconds / size)
}

fn counted(count: usize, one: &str, many: &str) -> String {
    format!("{count} {}", if count == 1 { one } else { many })
}

/// A rule without its policy.
pub(super) fn terms(rule: &Rule<'_>) -> String {
    let mut text = format!("Level {}", rule.level().number());
    if let Disclosure::Within(radius) = rule.disclosure {
        text += &format!(", radius {}", length(radius.metres()));
    }
    text += &match rule.grid.size_m() {
        0 => ", no grid".into(),
        size_m => format!(", grid {}", length(size_m.into())),
    };
    text + &rule.budget.map_or(", no budget".into(), |budget| {
        let answers = counted(budget.answers as usize, "answer", "answers");
        format!(", {answers} in {}", duration(budget.period_s.get().into()))
    })
}

pub(super) fn queries(outcome: &Outcome) -> String {
    counted(outcome.queries.len(), "query", "queries")
}

/// How closely the position was found.
pub(super) fn verdict(audit: &Audit<'_>, outcome: &Outcome) -> String {
    let Some(miss_m) = outcome.miss_m(audit.at) else { return "no position".into() };
    let miss = if miss_m == 0.0 { "exact".into() } else { format!("{} off", length(miss_m)) };
    match outcome.conclusion.candidates.len() {
        1 if miss_m == 0.0 => "the exact position".into(),
        1 => miss,
        count if miss_m == 0.0 => format!("{count} points, one of them exact"),
        count => format!("{count} points, the best {miss}"),
    }
}

pub(super) fn hold_up(Stop { after_queries, waited_s }: Stop) -> String {
    waited_s.map_or("the budget allows no answer".into(), |seconds| {
        format!("the budget stopped it after {after_queries}; it takes {}", duration(seconds))
    })
}

/// One rule's lines.
pub fn text(audit: &Audit<'_>) -> String {
    let policy = printable(audit.rule.policy.text());
    let mut lines = vec![format!("{}; for: {policy}", terms(&audit.rule))];
    if audit.rule.grid != Grid::EXACT {
        let away = length(audit.at.distance_m(&audit.reported));
        lines.push(format!("  It answers for the centre of the cell, {away} from the publisher."));
    }
    for outcome in &audit.outcomes {
        let (title, conclusion) = (outcome.strategy.title(), &outcome.conclusion);
        let theorem = conclusion.theorem_queries.map(|count| format!("(theorem: {count})"));
        let (queries, theorem) = (queries(outcome), theorem.unwrap_or_default());
        let (count, unit) = queries.split_once(' ').unwrap_or_default();
        lines.push(format!(
            "  {title:<27}{count:>4} {unit:<7} {theorem:<14} {}",
            verdict(audit, outcome)
        ));
        let remarks = conclusion.note.clone().into_iter().chain(outcome.stop.map(hold_up));
        lines.extend(remarks.map(|remark| format!("      {remark}")));
    }
    lines.join("\n")
}

/// One rule's object.
pub fn json(audit: &Audit<'_>) -> Value {
    let decimetres = |metres: f64| (metres * 10.0).round() / 10.0;
    let strategies = audit.outcomes.iter().map(|outcome| {
        let candidates = outcome.conclusion.candidates.iter().map(|&point| {
            let position = space::position(point);
            json!({ "lat": position.lat_deg(), "lon": position.lon_deg() })
        });
        json!({
            "strategy": outcome.strategy,
            "queries": outcome.queries.len(),
            "theorem_queries": outcome.conclusion.theorem_queries,
            "error_m": outcome.miss_m(audit.at).map(decimetres),
            "candidates": candidates.collect::<Value>(),
            "stopped": outcome.stop,
            "note": outcome.conclusion.note,
        })
    });
    json!({
        "level": audit.rule.level().number(),
        "policy": audit.rule.policy.text(),
        "grid_m": audit.rule.grid.size_m(),
        "budget": audit.rule.budget,
        "reported_error_m": decimetres(audit.at.distance_m(&audit.reported)),
        "strategies": strategies.collect::<Value>(),
    })
}
