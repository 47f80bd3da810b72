//! All four levels of the paper profile, with the device in either role.

use std::cmp::Ordering;
use std::process::Command;

use plqp_core::Profile;
use plqp_core::{
    Attribute, Disclosure, Distance, Finding, Grid, Identity, Level, Policy, Position, Rule, Rules,
};
use plqp_input::BadInput;
use plqp_measure::trial::{Role, Scenario, Trial};
use plqp_peer::device::board::BoardArgs;
use plqp_peer::device::owner::OwnerChannel;
use plqp_peer::random;

fn scenario<'a>(policy: &'a str, attributes: &'a [Attribute<'a>]) -> Scenario<'a> {
    let mut rules = Rules::new();
    let within = Disclosure::Within(Distance::from_metres(5400.0).unwrap());
    for disclosure in [within, Disclosure::WithinAsked, Disclosure::Distance, Disclosure::Position]
    {
        rules.add(Rule::new(Policy::parse(policy).unwrap(), disclosure, Grid::EXACT)).unwrap();
    }
    let publisher_at = Position::new(41.8349, -87.627).unwrap();
    Scenario {
        rules,
        attributes,
        publisher_at,
        querier_at: Position::new(41.8826, -87.6226).unwrap(),
    }
}

fn on_board(board: &str, lab: bool, test: impl FnOnce(&mut Trial)) {
    let (link, _emulator) = BoardArgs::named(board).open(lab).unwrap();
    let device = OwnerChannel::connect(link, &Identity::generate(&mut random::rng())).unwrap();
    let mut trial = Trial::new(device, Role::Publisher);
    trial.profile = Profile::Paper;
    test(&mut trial);
}

fn all_levels_in_both_roles(trial: &mut Trial) {
    let attributes = ["friend", "city:chicago"].map(|name| Attribute::parse(name).unwrap());
    let scenario = scenario("2 of (friend, family, city:chicago)", &attributes);
    let radius = Distance::from_metres(5200.0);
    for role in Role::ALL {
        trial.role = role;
        trial.stage(&scenario).unwrap();
        for level in Level::ALL {
            let run = trial.query(level, radius).unwrap();
            match (level, run.answer.finding) {
                (Level::One, Finding::Comparison { ordering: Ordering::Less, .. })
                | (Level::Two, Finding::Comparison { ordering: Ordering::Greater, .. }) => (),
                (Level::Three, Finding::Distance(d)) => assert!((d.metres() - 5310.6).abs() < 2.0),
                (Level::Four, Finding::Position(at)) => assert_eq!(at, scenario.publisher_at),
                _ => panic!("a wrong answer at {level:?} with the device as {role:?}"),
            }
            assert!(run.cost.abe > 0 && run.cost.comparison == 0);
            assert!(level == Level::Four || run.cost.paillier > 0);
        }
    }
    // The device returns to the hardened profile, whose key would not fit the paper's.
    trial.profile = Profile::Hardened;
    trial.stage(&scenario).unwrap();
    assert_eq!(
        trial.ask(Level::Four, None).unwrap().finding,
        Finding::Position(scenario.publisher_at)
    );
}

#[test]
fn all_levels_run_natively() {
    on_board("native", true, all_levels_in_both_roles);
}

#[test]
fn all_levels_run_on_the_emulated_m4() {
    on_board("mps2-an386", true, all_levels_in_both_roles);
}

#[test]
fn the_emulated_product_image_lacks_the_profile() {
    on_board("mps2-an386", false, |trial| {
        let error = trial.stage(&scenario("a", &[Attribute::parse("a").unwrap()])).unwrap_err();
        assert!(error.to_string().contains("laboratory image"), "{error}");
    });
}

#[test]
fn thirty_leaves_fit_and_more_are_bad_input() {
    let attributes = [Attribute::parse("a0").unwrap()];
    let names: Vec<_> = (0..31).map(|index| format!("a{index}")).collect();
    on_board("native", true, |trial| {
        trial.stage(&scenario(&names[..30].join(" or "), &attributes)).unwrap();
        trial.ask(Level::One, None).unwrap();
        let error = trial.stage(&scenario(&names.join(" or "), &attributes)).unwrap_err();
        assert!(error.is::<BadInput>() && error.to_string().contains("30 leaves"), "{error}");
    });
}

#[test]
fn the_demo_warns_of_the_paper_profile_alone() {
    for (profile, warns) in [("paper", true), ("hardened", false), ("lean", false)] {
        let options = ["demo", "--level", "4", "--json", "--profile", profile];
        let output = Command::new(env!("CARGO_BIN_EXE_plqp")).args(options).output().unwrap();
        let json: serde_json::Value = serde_json::from_slice(&output.stdout).unwrap();
        assert!(json["profile"] == profile && json["answers"][0]["lat"] == 41.8349);
        assert_eq!(output.stderr.starts_with(b"warning: the paper profile"), warns);
    }
}
