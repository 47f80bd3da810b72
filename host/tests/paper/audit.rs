//! What each strategy of the audit gets from each profile.

use std::num::NonZeroU32;
use std::process::{Command, Output};
use std::sync::LazyLock;

use num_bigint::BigUint;
use plqp_core::Profile;
use plqp_core::hazmat::Point;
use plqp_core::{Budget, Disclosure, Distance, Grid, Policy, Position, Rule};
use plqp_measure::audit::{Audit, Keys, Outcome, StandIn, Stop, Strategy};
use serde_json::Value;

static PAPER: LazyLock<Keys> = LazyLock::new(|| Keys::generate(Profile::Paper).unwrap());
static LEAN: LazyLock<Keys> = LazyLock::new(|| Keys::generate(Profile::Lean).unwrap());
static HARDENED: LazyLock<Keys> = LazyLock::new(|| Keys::generate(Profile::Hardened).unwrap());

fn campus() -> Position {
    Position::new(41.8349, -87.627).unwrap()
}

fn within(metres: f64) -> Disclosure<'static> {
    Disclosure::Within(Distance::from_metres(metres).unwrap())
}

fn rule(disclosure: Disclosure<'static>, grid: Grid) -> Rule<'static> {
    Rule::new(Policy::parse("friend").unwrap(), disclosure, grid)
}

fn exact(keys: &Keys, disclosure: Disclosure<'static>, at: Position) -> Vec<Outcome> {
    Audit::run(keys, rule(disclosure, Grid::EXACT), at).unwrap().outcomes
}

fn assert_within_the_theorem(outcome: &Outcome, at: Position) {
    let (miss_m, strategy) = (outcome.miss_m(at).unwrap(), outcome.strategy);
    let (used, theorem) =
        (outcome.queries.len(), outcome.conclusion.theorem_queries.unwrap() as usize);
    assert!(miss_m < 4.0, "{strategy:?} missed by {miss_m} m");
    assert!((theorem / 2..=theorem * 5 / 4).contains(&used), "{strategy:?}: {used} for {theorem}");
}

#[test]
fn the_papers_levels_1_and_2_fall_to_its_theorems_and_to_the_gcd() {
    for disclosure in [within(10_000.0), Disclosure::WithinAsked] {
        let outcomes = exact(&PAPER, disclosure, campus());
        let (gcd, inferences) = outcomes.split_last().unwrap();
        inferences.iter().for_each(|outcome| assert_within_the_theorem(outcome, campus()));
        assert_eq!((gcd.strategy, gcd.conclusion.distances.len()), (Strategy::Gcd, 3));
        for &(from, squared) in &gcd.conclusion.distances {
            let sides = Point::from(from).0.into_iter().zip(Point::from(campus()).0);
            assert_eq!(squared, sides.map(|(a, b)| u64::from(a.abs_diff(b)).pow(2)).sum::<u64>());
        }
    }
}

#[test]
fn level_3_without_a_grid_gives_the_position_in_every_profile_all_over_the_earth() {
    let places = [(41.8349, -87.627), (0.0, 180.0), (-90.0, 0.0), (-33.8568, 151.2153)];
    for at in places.map(|(lat, lon)| Position::new(lat, lon).unwrap()) {
        for (keys, queries, points) in [(&*PAPER, 1, 1), (&*HARDENED, 1, 2), (&*LEAN, 4, 1)] {
            let [three, few, crafted] = &exact(keys, Disclosure::Distance, at)[..] else {
                panic!()
            };
            assert_within_the_theorem(three, at);
            for (outcome, queries, most) in [(few, 1, 100), (crafted, queries, points)] {
                let candidates = &outcome.conclusion.candidates;
                assert!(candidates.contains(&at.into()), "{:?}", outcome.strategy);
                assert!(outcome.queries.len() == queries && candidates.len() <= most);
            }
        }
    }
}

#[test]
fn with_a_grid_two_publishers_in_one_cell_give_the_same_answers_and_no_strategy_beats_the_cell() {
    let grid = Grid::new(1000).unwrap();
    let centre =
        Audit::run(&HARDENED, rule(Disclosure::Position, grid), campus()).unwrap().reported;
    let places = [0.003, -0.002]
        .map(|by| Position::new(centre.lat_deg() + by, centre.lon_deg() - by).unwrap());
    let disclosures =
        [within(1000.0), Disclosure::WithinAsked, Disclosure::Distance, Disclosure::Position];
    for (keys, disclosure) in disclosures.into_iter().flat_map(|d| [(&*HARDENED, d), (&*LEAN, d)]) {
        let [one, other] = places.map(|at| Audit::run(keys, rule(disclosure, grid), at).unwrap());
        for (one, other) in one.outcomes.iter().zip(&other.outcomes) {
            let strategy = one.strategy;
            assert!(one.queries == other.queries, "{strategy:?} told the two apart");
            assert!(one.conclusion.candidates == other.conclusion.candidates);
            if strategy == Strategy::Gcd {
                assert!(
                    one.conclusion.candidates.is_empty() && one.conclusion.distances.is_empty()
                );
                continue;
            }
            // Each strategy does work, but what it finds is the centre.
            assert!(one.miss_m(centre).unwrap() < 4.0, "{strategy:?}");
            assert!(places.iter().all(|&at| one.miss_m(at).unwrap() > 250.0), "{strategy:?}");
        }
    }
}

#[test]
fn a_shifted_share_gives_the_exact_position_at_level_1_from_the_far_side_of_the_earth() {
    for keys in [&*HARDENED, &*LEAN] {
        let outcome = exact(keys, within(100.0), campus()).pop().unwrap();
        assert_eq!(outcome.strategy, Strategy::ShiftedShare);
        assert!(outcome.conclusion.candidates == [campus().into()]);
        let places: Vec<_> = outcome.queries.iter().map(|query| query.from.unwrap()).collect();
        assert!(places.iter().all(|from| from.distance_m(&campus()) > 15e6));
        // One to learn the radius, and one for each bit of d².
        assert!(places.iter().filter(|&&from| from == places[0]).count() <= 49);
    }
}

#[test]
fn the_hardened_reply_to_a_crafted_ciphertext_decrypts_to_noise() {
    const REPLIES: usize = 40;
    let mut publisher =
        StandIn::new(&HARDENED, rule(Disclosure::WithinAsked, Grid::EXACT), campus()).unwrap();
    // Without a mask, each of these would decrypt to the three coordinates, 128 bits apart.
    let replies = [(); REPLIES].map(|()| publisher.craft(None, &[1_u8.into()]).unwrap());
    assert!(replies.iter().all(|reply| reply.share.is_none() && reply.numbers.len() == 1));
    let ones = |bit| replies.iter().filter(|reply| reply.numbers[0].bit(bit)).count();
    // Noise fails either check less than once in 10⁸ runs. The top bits follow the modulus.
    assert!((0..2040).all(|bit| (1..REPLIES).contains(&ones(bit))), "a bit is constant");
    assert!((0..2040).map(ones).sum::<usize>().abs_diff(2040 * REPLIES / 2) < 900);

    // The paper profile has no mask.
    let mut publisher =
        StandIn::new(&PAPER, rule(Disclosure::Distance, Grid::EXACT), campus()).unwrap();
    let crafted = [0_u8, 0, 1, 0, 0].map(BigUint::from);
    assert_eq!(
        publisher.craft(None, &crafted).unwrap().numbers,
        [Point::from(campus()).0[0].into()]
    );
}

#[test]
fn a_budget_delays_a_strategy_and_an_empty_one_shuts_it_out() {
    let period_s = NonZeroU32::new(3600).unwrap();
    for keys in [&*PAPER, &*HARDENED] {
        let stops = |answers| {
            let rule =
                rule(Disclosure::Distance, Grid::EXACT).with_budget(Budget { answers, period_s });
            let outcomes = Audit::run(keys, rule, campus()).unwrap().outcomes;
            outcomes.iter().map(|o| (o.stop, o.miss_m(campus()).is_some())).collect::<Vec<_>>()
        };
        let waited = Some(Stop { after_queries: 1, waited_s: Some(7200) });
        assert_eq!(stops(1), [(waited, true), (None, true), (None, true)]);
        assert_eq!(stops(0), [(Some(Stop { after_queries: 0, waited_s: None }), false); 3]);
    }
}

#[test]
fn the_command_reads_a_rules_file_and_writes_only_the_plot() {
    let folder = tempfile::tempdir().unwrap();
    let rules = "version = 1\nauthority = 'absent.pub'\n[[rule]]\nlevel = 3\ngrid = '1km'\n\
        policy = '\"<b>\" and age >= 18'\nbudget = { answers = 2, per = '1h' }\n";
    std::fs::write(folder.path().join("rules.toml"), rules).unwrap();
    let audit = |options: &[&str]| -> Output {
        let mut command = Command::new(env!("CARGO_BIN_EXE_plqp"));
        command.current_dir(folder.path()).env("HOME", folder.path());
        command.args(["audit", "--config", "rules.toml"]).args(options).output().unwrap()
    };

    let json: Value =
        serde_json::from_slice(&audit(&["--json", "--svg", "plot.svg"]).stdout).unwrap();
    let (rule, first) = (&json["rules"][0], &json["rules"][0]["strategies"][0]);
    assert!(first["strategy"] == "trilateration" && first["stopped"]["waited_s"] == 3600);
    let [found, cell] = [&first["error_m"], &rule["reported_error_m"]].map(|m| m.as_f64().unwrap());
    assert!(cell > 50.0 && (found - cell).abs() < 4.0);
    let svg = std::fs::read_to_string(folder.path().join("plot.svg")).unwrap();
    assert!(svg.contains("Trilateration") && !svg.contains("<b>") && !svg.contains("NaN"));
    // Each map shows the cell, which is 1 to 2 km across, beside a scale of 1 km.
    let widths = |class: &str| -> Vec<f64> {
        let lines = svg.lines().filter(|line| line.ends_with(&format!("class=\"{class}\"/>")));
        let points =
            lines.filter_map(|line| line.strip_prefix("<polyline points=\"")?.split('"').next());
        let xs =
            points.map(|points| points.split([' ', ',']).step_by(2).map(|x| x.parse().unwrap()));
        xs.map(|xs| xs.clone().fold(0.0, f64::max) - xs.fold(f64::MAX, f64::min)).collect()
    };
    let (cells, scale) = (widths("cell"), widths("line").into_iter().find(|&w| w > 11.0).unwrap());
    assert!(cells.len() == 3 && (1.0..2.1).contains(&(cells[0] / scale)), "{cells:?} {scale}");

    let output = audit(&["--grid", "exact", "--profile", "paper"]);
    let text = String::from_utf8(output.stdout).unwrap();
    assert!(
        text.contains("the exact position") && text.contains("after 2; it takes 1 h"),
        "{text}"
    );
    assert!(output.stderr.starts_with(b"warning: the paper profile"));

    for bad in [["--svg", "rules.toml"], ["--grid", "-1"], ["--at", "91,0"]] {
        assert_eq!(audit(&bad).status.code(), Some(2), "{bad:?}");
    }
    assert_eq!(std::fs::read_to_string(folder.path().join("rules.toml")).unwrap(), rules);
    assert_eq!(std::fs::read_dir(folder.path()).unwrap().count(), 2);
}
