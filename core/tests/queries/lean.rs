//! The lean profile beside the hardened one.

use std::cmp::Ordering;

use plqp_core::*;

use crate::pair::*;

/// Its querier has no Paillier key.
fn lean<'a>(list: &[Rule<'a>]) -> Pair<'a> {
    let mut pair = Pair::new(list);
    (pair.profile, pair.querier) = (Profile::Lean, Querier::new(Reuse::Everything, &mut pair.rng));
    pair
}

#[test]
fn every_level_answers_cold_and_warm_and_leaves_no_work_for_later() {
    for (level, round_trips) in Level::ALL.into_iter().zip([4, 4, 3, 3]) {
        let mut pair = lean(&every_level());
        for round_trips in [round_trips, round_trips - 1] {
            assert_right(&pair.ask(level).unwrap());
            assert_eq!(pair.messages.len(), 2 * round_trips);
            assert!(!pair.publisher.idle(&pair.rules, None) && !pair.querier.idle());
        }
    }
}

#[test]
fn both_profiles_find_the_same_distance_and_tell_it_from_one_unit_to_either_side() {
    let finding = Pair::new(&every_level()).ask(Level::Three).unwrap().finding;
    assert_eq!(lean(&every_level()).ask(Level::Three).unwrap().finding, finding);
    let Finding::Distance(distance) = finding else { panic!() };
    for (step, ordering) in [(-1, Ordering::Greater), (0, Ordering::Equal), (1, Ordering::Less)] {
        let radius =
            Distance::from_chord_squared(distance.chord_squared().wrapping_add_signed(step));
        let disclosures = [Disclosure::Within(radius), Disclosure::WithinAsked];
        let mut pair = lean(&disclosures.map(|disclosure| rule("friend", disclosure, 0)));
        pair.question = pair.question.clone().within(radius);
        for level in [Level::One, Level::Two] {
            assert_eq!(pair.ask(level).unwrap().finding, Finding::Comparison { ordering, radius });
        }
    }
}

#[test]
fn the_profiles_share_one_budget() {
    let budget = Budget { answers: 2, period_s: 3600.try_into().unwrap() };
    let mut pair = Pair::new(&[rule("friend", Disclosure::Distance, 0).with_budget(budget)]);
    for (index, profile) in [Profile::Lean, Profile::Hardened].repeat(2).into_iter().enumerate() {
        pair.profile = profile;
        assert_eq!(pair.ask(Level::Three).is_ok(), index < 2);
    }
}

#[test]
fn a_profile_that_the_rules_leave_out_is_refused_and_nobody_falls_back() {
    for [served, asked] in [[Profile::Lean, Profile::Hardened], [Profile::Hardened, Profile::Lean]]
    {
        let mut pair = Pair::new(&every_level());
        pair.rules.profiles = Profiles::NONE.with(served);
        let stored = pair.rules.to_bytes(&mut [0; 256]).unwrap().to_vec();
        assert_eq!(
            (stored[0], Rules::from_bytes(&stored).unwrap().profiles),
            (3, pair.rules.profiles)
        );

        pair.profile = asked;
        assert_eq!(pair.ask(Level::Three), Err(Error::Refused(Refusal::Profile)));
        assert_eq!(pair.messages.len(), 2);
        // Nor can anyone on the link turn the hello into one for the other profile.
        let outcome = pair.ask_meddling(Level::Three, |pair, message| {
            if pair.messages.len() == 1 {
                message[1] = served as u8;
            }
        });
        assert_eq!(outcome, Err(Error::Unauthentic));
        pair.profile = served;
        assert_right(&pair.ask(Level::Three).unwrap());
    }
}

#[test]
fn a_stale_secret_costs_one_more_round_trip() {
    let mut pair = lean(&every_level());
    pair.ask(Level::One).unwrap();
    pair.restart_publisher();
    assert_right(&pair.ask(Level::One).unwrap());
    assert_eq!(pair.messages.len(), 8);
}

#[test]
fn the_publisher_answers_from_the_position_that_it_charged_for() {
    let answer = lean(&every_level()).ask_meddling(Level::One, |pair, _| {
        if pair.messages.len() == 7 {
            pair.observe(at(-40.0, 100.0));
        }
    });
    assert_right(&answer.unwrap());
}
