//! Policies and attributes, as a peer sends them and as people type them.

use plqp_core::hazmat::wire;
use plqp_core::{Attribute, Date, Error, Policy, PolicyError, PublicKey, Refusal};
use plqp_input as input;

use super::fixtures::{key, or_clear_error};

/// The policies and attributes of the core's table, and a policy at each limit.
pub fn seeds() -> Vec<Vec<u8>> {
    let rows = include_str!("../../../core/tests/data/policies.tsv").lines().skip(1);
    let typed = rows.flat_map(|row| row.split('\t').take(2)).map(String::from);
    let limits = [
        "(".repeat(Policy::MAX_NESTING) + "a" + &")".repeat(Policy::MAX_NESTING),
        ["a"; Policy::MAX_LEAVES].join(" or "),
        "a".repeat(Attribute::MAX_NAME_BYTES),
        "2 of (\"Maß\", n > 70000, expires >= today, born < 2001-02-03)".into(),
    ];
    typed.chain(limits).map(String::into_bytes).collect()
}

/// An error points into the text, an accepted policy expands on any date, and folding is stable.
pub fn run(input: &[u8]) -> bool {
    let text = &*String::from_utf8_lossy(input);
    let points_into_text = |error: &PolicyError| assert!(text.get(error.span()).is_some());

    let policy = Policy::parse(text).inspect_err(points_into_text);
    if let Ok(policy) = &policy {
        assert!(text.len() <= Policy::MAX_TEXT_BYTES);
        let any_day = input.iter().fold(0_u16, |day, &byte| day.rotate_left(5) ^ u16::from(byte));
        let days = [0, 255, 256, any_day, u16::MAX].map(|day| Some(Date::from_days(day.into())));
        for today in days.into_iter().chain([None]) {
            // This expands the policy before it finds the encapsulation too short.
            let error = wire::decapsulate(&key(), policy, today, &PublicKey([0; 32]), &[]).err();
            let expands = today.is_some() || !policy.needs_date();
            assert_eq!(error.unwrap() != Error::Refused(Refusal::NoDate), expands);
        }
    }
    if let Ok(attribute) = Attribute::parse(text).inspect_err(points_into_text) {
        assert!((1..=Attribute::MAX_NAME_BYTES).contains(&attribute.name().len()));
        assert!(policy.is_ok(), "no policy can ask for this attribute");
        let again = Attribute::parse(attribute.text()).unwrap();
        assert_eq!((again.name(), again.value()), (attribute.name(), attribute.value()));
    }

    if let Some(folded) = or_clear_error(input::policy(text)) {
        assert_eq!(input::policy(&folded), Ok(folded));
    }
    let list = or_clear_error(input::attributes(text));
    if let Some(list) = &list {
        let written =
            |list: &[Attribute<'_>]| list.iter().map(Attribute::text).collect::<Vec<_>>().join(",");
        assert_eq!(written(&input::attributes(&written(list)).unwrap()), written(list));
    }
    policy.is_ok() || list.is_some()
}
