//! A querier that keeps to a pin.

use std::collections::BTreeSet;

use plqp_core::pins::{Consent, Pin, policy_digest};
use plqp_core::*;

use crate::pair::*;

fn offer<'a>(pair: &mut Pair<'a>, policies: &[&'a str]) {
    pair.rules = rules(&Vec::from_iter(policies.iter().map(|p| rule(p, Disclosure::Position, 0))));
    pair.observe(at(41.8349, -87.627));
}

/// Asks under what the querier has pinned so far, after that has been stored and read back.
fn ask(pair: &mut Pair<'_>, consent: Consent) -> Result<(), Error> {
    let pin = pair.querier.pin().cloned().unwrap_or_default();
    let stored = Pin::from_bytes(pin.to_bytes(&mut [0; _])).unwrap();
    assert_eq!(stored, pin);
    pair.querier.set_pin(stored, consent);
    let outcome = pair.ask(Level::Four).map(|answer| assert_right(&answer));
    assert!(outcome.is_ok() || pair.messages.len() == 2, "nothing about the querier is sent");
    outcome
}

#[test]
fn an_impostor_is_called_one_whatever_the_consent() {
    let mut pair = Pair::new(&every_level());
    assert_eq!(ask(&mut pair, Consent::default()), Ok(()));
    let known = std::mem::replace(&mut pair.identity, Identity::generate(&mut pair.rng));
    pair.restart_publisher();
    for consent in [Consent::default(), Consent::Any, Consent::Wanted] {
        assert_eq!(ask(&mut pair, consent), Err(Error::Impostor));
    }
    assert_eq!(pair.querier.pin().unwrap().publisher, Some(known.public_key()));
    assert_eq!(Pin::from_bytes(&known.public_key().0), Ok(Pin::of(known.public_key())));
}

#[test]
fn a_changed_offer_is_used_only_under_a_pinned_policy_or_with_consent() {
    let mut pair = Pair::new(&[]);
    pair.give_key("friend,chess");
    offer(&mut pair, &["golf"]);
    assert_eq!(ask(&mut pair, Consent::default()), Err(Error::NotAdmitted));
    offer(&mut pair, &["friend"]);
    assert_eq!(ask(&mut pair, Consent::default()), Err(Error::NoConsent));
    assert_eq!(ask(&mut pair, Consent::Any), Ok(()));
    offer(&mut pair, &["chess", "friend"]);
    assert_eq!(ask(&mut pair, Consent::default()), Ok(()));
    let pin = pair.querier.pin().unwrap().clone();
    assert_eq!(pin.policies, [policy_digest("friend")]);

    // A querier that is not to be recognised does not show which policy it knows.
    pair.querier = Querier::new(Reuse::Nothing, &mut pair.rng);
    pair.querier.set_pin(pin.clone(), Consent::default());
    assert_eq!(pair.ask(Level::Four), Err(Error::NoConsent));
    assert_eq!(ask(&mut pair, Consent::Any), Ok(()));
    assert_eq!(pair.querier.pin().unwrap().policies, pin.policies);
}

#[test]
fn a_first_offer_that_could_probe_needs_consent() {
    let offers: [(&[&str], bool); 9] = [
        (&["a", "b", "c", "friend", "a", "b"], false),
        (&["a", "b", "c", "d", "friend"], true),
        (&["age >= 18", "age < 18 or age > 18", "height >= 20", "friend"], false),
        (&["age >= 20", "age >= 25", "friend"], true),
        (&["age = 20", "\"AGE\" = 21", "friend"], true),
        (&["friend or age >= 20 and age < 30"], true),
        (&["expires >= today", "friend and expires >= today"], false),
        (&["expires >= 2030-01-01", "friend and expires >= today"], true),
        (&["born < 2000-01-01", "born < 1990-01-01", "friend"], true),
    ];
    for (policies, is_probe) in offers {
        let mut pair = Pair::new(&[]);
        offer(&mut pair, policies);
        if is_probe {
            assert_eq!(ask(&mut pair, Consent::default()), Err(Error::Probe), "{policies:?}");
            assert_eq!(pair.querier.pin().unwrap().offer, None);
            assert_eq!(ask(&mut pair, Consent::Any), Ok(()));
        }
        assert_eq!(ask(&mut pair, Consent::default()), Ok(()), "{policies:?}");
    }
}

/// The numbers that the threat model gives.
#[test]
fn a_first_offer_sorts_keys_into_five_classes_and_into_nine_if_the_date_is_withheld() {
    let policies = [("a or z = today", 100), ("b or z = today", 200), ("c", 400), ("d", 800)];
    let mut pair =
        Pair::new(&policies.map(|(text, grid_m)| rule(text, Disclosure::Position, grid_m)));
    let classes = BTreeSet::from_iter((0..16).map(|held| {
        let names = ["a", "b", "c", "d", "other"].into_iter().enumerate();
        let names = names.filter(|(bit, _)| (held | 16) >> bit & 1 == 1).map(|(_, name)| name);
        pair.give_key(&Vec::from_iter(names).join(","));
        pair.querier = Querier::new(Reuse::Everything, &mut pair.rng);
        pair.querier.set_pin(Pin::default(), Consent::default());
        // The grid shows which rule was chosen.
        [true, false].map(|has_date| {
            pair.world.has_date = has_date;
            pair.ask(Level::Four).ok().map(|answer| answer.precision_m)
        })
    }));
    assert_eq!(BTreeSet::from_iter(classes.iter().map(|[dated, _]| dated)).len(), 5);
    assert_eq!(classes.len(), 9);
}

#[test]
fn a_new_term_needs_no_new_consent() {
    let mut pair = Pair::new(&[rule("expires >= 2020-01-01", Disclosure::Position, 0)]);
    assert_eq!(ask(&mut pair, Consent::default()), Ok(()));
    let before = pair.querier.pin().cloned();
    pair.give_key("expires=2030-01-01");
    pair.restart_publisher();
    assert_eq!(ask(&mut pair, Consent::Nothing), Ok(()));
    assert_eq!(pair.querier.pin().cloned(), before);
}

#[test]
fn a_full_pin_forgets_its_oldest_policy_and_fits_its_stored_form() {
    let policies = Vec::from_iter((0..17).map(|index| format!("friend or t{index}")));
    let mut pair = Pair::new(&[]);
    for policy in &policies {
        offer(&mut pair, &[policy]);
        assert_eq!(ask(&mut pair, Consent::Any), Ok(()));
    }
    let pin = pair.querier.pin().unwrap();
    assert!(pin.policies.iter().copied().eq(policies[1..].iter().map(|text| policy_digest(text))));
    assert_eq!(pin.to_bytes(&mut [0; _]).len(), Pin::MAX_BYTES);
}
