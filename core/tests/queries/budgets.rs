//! Budgets.

use plqp_core::*;

use crate::pair::*;

fn twice_an_hour(disclosure: Disclosure<'static>) -> Rule<'static> {
    rule("friend", disclosure, 0)
        .with_budget(Budget { answers: 2, period_s: 3600.try_into().unwrap() })
}

fn spent(retry_after_s: u32) -> Result<Answer, Error> {
    Err(Error::Refused(Refusal::BudgetSpent { retry_after_s }))
}

fn exhausted() -> Pair<'static> {
    let mut pair =
        Pair::new(&[twice_an_hour(Disclosure::Position), twice_an_hour(Disclosure::Distance)]);
    (0..2).for_each(|_| assert_right(&pair.ask(Level::Four).unwrap()));
    assert_eq!(pair.ask(Level::Four), spent(3600));
    pair
}

#[test]
fn only_the_end_of_the_period_refills_a_budget() {
    let mut pair = exhausted();
    pair.world.now_s += 1000;
    pair.observe(at(-30.0, 100.0));
    assert_eq!(pair.ask(Level::Four), spent(2600));
    pair.restart_publisher();
    pair.give_key("friend,other");
    pair.querier = Querier::new(Reuse::Nothing, &mut pair.rng);
    assert_eq!(pair.ask(Level::Four), spent(2600));
    pair.world.now_s += 2600;
    pair.restart_publisher();
    assert_right(&pair.ask(Level::Four).unwrap());
}

#[test]
fn each_rule_has_its_own_budget_which_survives_a_change_of_the_others() {
    let mut pair = exhausted();
    assert_right(&pair.ask(Level::Three).unwrap());
    pair.rules =
        rules(&[rule("family", Disclosure::Position, 0), twice_an_hour(Disclosure::Position)]);
    pair.restart_publisher();
    assert_eq!(pair.ask(Level::Four), spent(3600));
}

#[test]
fn a_clock_that_is_set_back_and_corrected_refills_nothing() {
    for (step_s, left_s) in [(10, 10), (1_000_000, 2800)] {
        let mut pair = exhausted();
        pair.world.now_s -= step_s;
        assert_eq!(pair.ask(Level::Four), spent(left_s));
        pair.world.now_s = START_S + 3595;
        assert_eq!(pair.ask(Level::Four), spent(5));
    }
}

#[test]
fn a_clock_that_is_set_back_again_and_again_refills_nothing() {
    for hours_back in [[5, 10, 0], [5, 0, 3]] {
        let mut pair = exhausted();
        for hours in hours_back {
            pair.world.now_s = START_S - hours * 3600;
            pair.restart_publisher();
            assert_eq!(pair.ask(Level::Four), spent(3600), "{hours_back:?}");
        }
    }
}

#[test]
fn the_accounts_of_old_rules_make_way_when_the_clock_is_set_back() {
    let mut pair = Pair::new(&[]);
    for metres in 1..=15 {
        let edited = rule("friend", Disclosure::Position, 100 * metres);
        pair.rules =
            rules(&[edited.with_budget(twice_an_hour(Disclosure::Position).budget.unwrap())]);
        pair.restart_publisher();
        pair.ask(Level::Four).unwrap();
    }
    pair.rules = rules(&[twice_an_hour(Disclosure::Position)]);
    pair.restart_publisher();
    (0..2).for_each(|_| assert_right(&pair.ask(Level::Four).unwrap()));
    for now_s in [START_S - 5 * 3600, START_S] {
        pair.world.now_s = now_s;
        pair.restart_publisher();
        assert_eq!(pair.ask(Level::Four), spent(3600));
    }
}

#[test]
fn an_answer_under_a_clock_that_was_set_back_still_counts_once_it_is_corrected() {
    let mut pair = Pair::new(&[twice_an_hour(Disclosure::Position)]);
    for now_s in [START_S, START_S - 1_000_000] {
        pair.world.now_s = now_s;
        pair.restart_publisher();
        assert_right(&pair.ask(Level::Four).unwrap());
    }
    pair.world.now_s = START_S;
    pair.restart_publisher();
    assert_eq!(pair.ask(Level::Four), spent(3600));
}

#[test]
fn a_clock_that_was_ten_years_ahead_costs_one_period() {
    let mut pair = Pair::new(&[twice_an_hour(Disclosure::Position)]);
    pair.world.now_s += 10 * 365 * 86_400;
    pair.restart_publisher();
    (0..2).for_each(|_| assert_right(&pair.ask(Level::Four).unwrap()));
    pair.world.now_s = START_S + 600;
    assert_eq!(pair.ask(Level::Four), spent(3000));
    for period in 1..=2 {
        pair.world.now_s = START_S + 3600 * period;
        pair.restart_publisher();
        (0..2).for_each(|_| assert_right(&pair.ask(Level::Four).unwrap()));
        assert_eq!(pair.ask(Level::Four), spent(3600));
    }
}

#[test]
fn a_shorter_period_takes_effect_at_once_and_keeps_the_count() {
    let mut pair = exhausted();
    let budget = Budget { answers: 2, period_s: 60.try_into().unwrap() };
    pair.rules = rules(&[rule("friend", Disclosure::Position, 0).with_budget(budget)]);
    assert_eq!(pair.ask(Level::Four), spent(60));
    pair.world.now_s += 60;
    pair.restart_publisher();
    assert_right(&pair.ask(Level::Four).unwrap());
}

#[test]
fn sixteen_budgets_keep_their_counts_when_the_clock_is_set_back() {
    let budget = Budget { answers: 1, period_s: 3600.try_into().unwrap() };
    let policies: Vec<_> = (0..16).map(|index| format!("a{index}")).collect();
    let list = policies.iter().map(|text| rule(text, Disclosure::Position, 0).with_budget(budget));
    let mut pair = Pair::new(&list.collect::<Vec<_>>());
    for (now_s, answers) in [(START_S, true), (START_S - 7200, false)] {
        pair.world.now_s = now_s;
        pair.restart_publisher();
        for policy in &policies {
            pair.give_key(policy);
            assert_eq!(pair.ask(Level::Four).err(), spent(3600).err().filter(|_| !answers));
        }
    }
}

#[test]
fn no_answer_leaves_unless_its_charge_is_stored_and_a_full_disk_spends_nothing() {
    let mut pair = Pair::new(&[twice_an_hour(Disclosure::Position)]);
    pair.world.can_store = false;
    (0..3).for_each(|_| assert_eq!(pair.ask(Level::Four), Err(Error::Refused(Refusal::Storage))));
    pair.world.can_store = true;
    (0..2).for_each(|_| assert_right(&pair.ask(Level::Four).unwrap()));
    assert_eq!(pair.ask(Level::Four), spent(3600));
}

#[test]
fn a_stale_fix_costs_nothing_and_does_not_show_once_the_budget_is_spent() {
    let mut pair = Pair::new(&[twice_an_hour(Disclosure::Position)]);
    pair.world.now_s += 121;
    assert_eq!(pair.ask(Level::Four), Err(Error::Refused(Refusal::NoFix)));
    assert!(pair.world.stored.is_empty());
    let mut pair = exhausted();
    pair.world.now_s += 121;
    assert_eq!(pair.ask(Level::Four), spent(3479));
}
