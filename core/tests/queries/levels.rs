//! Choosing a rule, and what a query needs.

use plqp_core::*;

use crate::pair::*;

#[test]
fn the_most_telling_rule_that_admits_the_key_is_chosen() {
    let list = [
        rule("friend", Disclosure::Position, 5000),
        rule("family", Disclosure::Position, 0),
        rule("friend", Disclosure::Position, 50_000),
    ];
    let mut pair = Pair::new(&list);
    assert_eq!(pair.ask(Level::Four).unwrap().precision_m, list[0].precision_m());
    pair.give_key("friend,family");
    assert_right(&pair.ask(Level::Four).unwrap());
    assert_eq!(pair.ask(Level::Three), Err(Error::NotAdmitted));
    pair.give_key("stranger");
    assert_eq!(pair.ask(Level::Four), Err(Error::NotAdmitted));
    pair.key = issue(&Authority::generate(&mut pair.rng), "family", &mut pair.rng);
    assert_eq!(pair.ask(Level::Four), Err(Error::OtherAuthority));
    assert_eq!(pair.messages.len(), 2, "nothing about the querier is sent");
}

#[test]
fn sixteen_rules_fit_and_no_more() {
    let names: Vec<_> = (0..16)
        .map(|index| format!("{index:a>120} or {index:b>120} or {index:c>120} or {index:d>120}"))
        .collect();
    let list: Vec<_> = names.iter().map(|name| rule(name, Disclosure::Position, 0)).collect();
    let mut pair = Pair::new(&list);
    pair.give_key(&format!("{:d>120}", 15));
    assert_right(&pair.ask(Level::Four).unwrap());
    assert_eq!(pair.rules.add(rule("a", Disclosure::Position, 0)), Err(RulesError::TooMany));
}

#[test]
fn a_query_says_what_it_lacks_before_it_spends_anything() {
    let mut pair = Pair::new(&every_level());
    pair.question = Question::new();
    assert_eq!(pair.ask(Level::Three), Err(Error::NoPosition));
    pair.question = Question::new().at(at(0.0, 0.0));
    assert_eq!(pair.ask(Level::Two), Err(Error::NoRadius));
    pair.querier = Querier::new(Reuse::Everything, &mut pair.rng);
    assert_eq!(pair.ask(Level::One), Err(Error::NoPaillierKey));
    assert_eq!(pair.messages.len(), 2);
    assert_right(&pair.ask(Level::Four).unwrap());
}

#[test]
fn no_length_shows_a_position_a_radius_a_grid_or_an_outcome() {
    for level in Level::ALL {
        let [near, far] = [(1.0, 0, at(0.0, 0.0)), (2e7, 1_000_000, at(-89.0, 179.0))].map(
            |(radius, grid, place)| {
                let list = [
                    Disclosure::Within(metres(radius)),
                    Disclosure::WithinAsked,
                    Disclosure::Distance,
                    Disclosure::Position,
                ];
                let mut pair = Pair::new(&list.map(|disclosure| rule("friend", disclosure, grid)));
                pair.question = Question::new().at(place).within(metres(radius));
                pair.ask(level).unwrap();
                pair.lengths()
            },
        );
        assert_eq!(near, far);
    }
}

#[test]
fn an_expired_key_is_refused_even_with_a_cached_secret() {
    let mut pair = Pair::new(&[rule("expires >= today", Disclosure::Position, 0)]);
    pair.give_key("expires=2026-12-21");
    assert_right(&pair.ask(Level::Four).unwrap());

    let held_past_midnight = pair.ask_meddling(Level::Four, |pair, _| {
        if pair.messages.len() == 3 {
            pair.world.now_s += 86_400;
            pair.observe(at(1.0, 1.0));
        }
    });
    assert_eq!(held_past_midnight, Err(Error::Refused(Refusal::RulesChanged)));
    assert_eq!(pair.ask(Level::Four), Err(Error::NotAdmitted));
}

#[test]
fn a_change_of_authority_after_the_offer_tells_the_querier_to_ask_again() {
    let mut pair = Pair::new(&[rule("friend", Disclosure::Position, 0)]);
    let overtaken = pair.ask_meddling(Level::Four, |pair, _| {
        if pair.messages.len() == 3 {
            pair.publisher.set_authority(Authority::generate(&mut pair.rng).key());
        }
    });
    assert_eq!(overtaken, Err(Error::Refused(Refusal::RulesChanged)));
}

#[test]
fn a_rule_with_a_date_needs_both_clocks_to_agree() {
    let mut pair = Pair::new(&[rule("expires >= today", Disclosure::Position, 0)]);
    pair.give_key("expires=2030-01-01");
    pair.world.now_s += 2 * 86_400;
    assert_eq!(pair.ask(Level::Four), Err(Error::WrongDate));
    pair.world.has_date = false;
    assert_eq!(pair.ask(Level::Four), Err(Error::Refused(Refusal::NoDate)));
    pair.question = Question::new();
    assert_eq!(pair.ask(Level::Four), Err(Error::NoOwnDate));
}

#[test]
fn debug_output_holds_no_secret() {
    let mut pair = Pair::new(&every_level());
    let answers = Level::ALL.map(|level| pair.ask(level).unwrap().finding);
    let key = AttributeKey::from_bytes(&pair.key).unwrap();
    let recollection = pair.querier.recollection(&pair.identity.public_key()).unwrap();
    let Pair { authority, identity, publisher, querier, question, .. } = &pair;
    let shown = format!(
        "{:?}",
        (
            authority,
            identity,
            publisher,
            querier,
            question,
            key,
            recollection,
            paillier_key(),
            answers,
            at(1.0, 2.0)
        )
    );
    assert!(!shown.contains(|c: char| c.is_ascii_digit()), "{shown}");
}
