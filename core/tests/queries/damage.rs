//! Changed messages and stored forms give errors, never a panic or a wrong answer.

use plqp_core::*;
use rand_core::Rng;

use crate::pair::*;

fn damage(bytes: &mut Vec<u8>, random: u64) {
    let (place, bit) = ((random >> 8) as usize % bytes.len(), 1 << (random >> 4 & 7));
    match random % 4 {
        0 => bytes.truncate(place),
        1 => bytes.insert(place, bit),
        _ => bytes[place] ^= bit,
    }
}

#[test]
fn a_changed_message_ends_the_query() {
    let mut pair = Pair::new(&every_level());
    for level in Level::ALL {
        pair.ask(level).unwrap();
        pair.ask(level).unwrap();
        for case in 0..4 * pair.messages.len() {
            let mut changed = false;
            let outcome = pair.ask_meddling(level, |pair, message| {
                if pair.messages.len() == 1 + case / 4 {
                    damage(message, pair.rng.next_u64());
                    changed = true;
                }
            });
            assert!(changed && outcome.is_err(), "{level:?}, case {case}");
        }
    }
}

#[test]
fn a_small_buffer_is_an_error() {
    let mut pair = Pair::new(&every_level());
    let mut hello = [0; 34];
    let mut begin = |output: &mut [u8]| {
        Inquiry::new().begin(&mut pair.querier, pair.profile, Question::new(), output)
    };
    for size in 0..34 {
        assert_eq!(begin(&mut hello[..size]), Err(Error::BufferTooSmall));
    }
    for size in 0..150 {
        begin(&mut hello).unwrap();
        let publisher = &mut pair.publisher.with(&pair.rules, &mut pair.world);
        let outcome = Answering::new().respond(publisher, true, &mut hello, &mut vec![0; size]);
        assert_eq!(outcome, Err(Error::BufferTooSmall));
    }
}

#[test]
fn a_damaged_key_gives_an_error_or_the_right_answer() {
    let mut pair = Pair::new(&every_level());
    // Every byte of this key is needed: it has the one entry `friend`.
    pair.key.truncate(pair.key.len() - 80);
    pair.key[1] -= 1;
    let (key, mut refused) = (pair.key.clone(), 0);
    for _ in 0..100 {
        pair.key.clone_from(&key);
        damage(&mut pair.key, pair.rng.next_u64());
        pair.querier = Querier::new(Reuse::Nothing, &mut pair.rng);
        match AttributeKey::from_bytes(&pair.key).is_ok().then(|| pair.ask(Level::Four)) {
            Some(Ok(answer)) => assert_right(&answer),
            _ => refused += 1,
        }
    }
    assert!(refused > 90);
}

#[test]
fn damaged_rules_are_refused_or_work() {
    let mut buffer = [0; 64];
    let mut writer = ZonesWriter::new(&mut buffer, "away").unwrap();
    writer.polygon("home", &[at(0.0, 0.0), at(0.0, 1.0), at(1.0, 1.0)]).unwrap();
    let list = [
        rule("2 of (a, b, age > 3)", Disclosure::Zone(writer.finish().unwrap()), 100),
        every_level()[0],
    ];
    let mut pair = Pair::new(&list);
    let stored = pair.rules.to_bytes(&mut [0; 256]).unwrap().to_vec();
    for _ in 0..5000 {
        let mut bytes = stored.clone();
        damage(&mut bytes, pair.rng.next_u64());
        if let Ok(rules) = Rules::from_bytes(&bytes) {
            pair.publisher.observe(&rules, at(0.2, 0.5), 0);
            let again = rules.to_bytes(&mut [0; 256]).unwrap().to_vec();
            assert_eq!(Rules::from_bytes(&again).unwrap().as_slice().len(), rules.as_slice().len());
        }
    }
}
