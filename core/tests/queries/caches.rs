//! What one query leaves for the next changes the cost and never the answer.

use std::cell::Cell;

use plqp_core::*;
use rand_core::Rng;

use crate::pair::*;

#[test]
fn a_second_query_skips_the_encapsulation_and_the_challenge() {
    let mut pair = Pair::new(&every_level());
    assert_right(&pair.ask(Level::One).unwrap());
    let cold = pair.lengths();
    pair.idle();
    assert_right(&pair.ask(Level::One).unwrap());
    let warm = pair.lengths();
    assert_eq!((cold.len(), warm.len()), (10, 8));
    assert_eq!(cold[6] - warm[4], 258, "the root");
    assert_eq!(cold[8] - warm[6], 738, "the batch of transfers");
}

#[test]
fn a_querier_that_reuses_nothing_looks_new_each_time() {
    let mut pair = Pair::new(&every_level());
    pair.querier = Querier::new(Reuse::Nothing, &mut pair.rng);
    pair.querier.set_paillier_key(paillier_key());
    let [first, second] = [(); 2].map(|()| {
        assert_right(&pair.ask(Level::Two).unwrap());
        pair.idle();
        pair.lengths()
    });
    assert_eq!(first, second);
}

#[test]
fn a_recollection_serves_its_own_paillier_key_only() {
    let mut pair = Pair::new(&every_level());
    pair.ask(Level::Three).unwrap();
    let recollection = pair.querier.recollection(&pair.identity.public_key()).unwrap().clone();
    for (key, messages) in [(paillier_key(), 6), (PaillierKey::generate(&mut pair.rng), 8)] {
        pair.querier = Querier::new(Reuse::Stored, &mut pair.rng);
        pair.querier.set_paillier_key(key);
        pair.querier.recall(recollection.clone());
        assert_right(&pair.ask(Level::Three).unwrap());
        assert_eq!(pair.messages.len(), messages);
    }
}

#[test]
fn other_visitors_do_not_displace_a_querier_in_mid_query() {
    let mut pair = Pair::new(&every_level());
    pair.ask(Level::One).unwrap();
    let answer = pair.ask_meddling(Level::One, |pair, _| {
        if pair.messages.len() == 6 {
            let own =
                std::mem::replace(&mut pair.querier, Querier::new(Reuse::Stored, &mut pair.rng));
            for _ in 0..3 {
                pair.querier.set_paillier_key(PaillierKey::generate(&mut pair.rng));
                assert_right(&pair.ask(Level::Three).unwrap());
            }
            pair.querier = own;
        }
    });
    assert_right(&answer.unwrap());
}

/// For each of `visitors` in turn, whether the publisher had worked ahead for it.
fn prepared_for(room: usize, visitors: &[usize]) -> Vec<bool> {
    let Pair { publisher, rules, mut world, mut rng, key, question, .. } =
        Pair::new(&every_level());
    let mut publisher = publisher.into_room(Vec::from_iter((0..room).map(|_| Default::default())));
    let mut queriers = Vec::from_iter((0..=*visitors.iter().max().unwrap()).map(|_| {
        let mut querier = Querier::with_room(Reuse::Stored, [KnownPublisher::default()], &mut rng);
        querier.set_paillier_key(PaillierKey::generate(&mut rng));
        querier
    }));
    let (key, up, down) = (AttributeKey::from_bytes(&key).unwrap(), &mut [0; 2600], &mut [0; 2600]);
    // The hook counts the arithmetic of this thread's queries.
    thread_local!(static TICKS: Cell<u32> = const { Cell::new(0) });
    static HOOK: progress::Hook = progress::Hook::new(|| TICKS.set(TICKS.get() + 1));
    HOOK.install();
    let mut ticks = Vec::new();
    for &visitor in visitors {
        let (querier, mut inquiry, mut answering) =
            (&mut queriers[visitor], Inquiry::new(), Answering::new());
        let mut next =
            inquiry.begin(querier, Profile::Hardened, question.clone(), up).map(Next::Send);
        let mut first = true;
        while let Next::Send(length) = next.unwrap() {
            TICKS.set(0);
            let (both, first) =
                (&mut publisher.with(&rules, &mut world), std::mem::take(&mut first));
            let length = answering.respond(both, first, &mut up[..length], down).unwrap();
            if answering.take_ending().is_some() {
                ticks.push(TICKS.get());
            }
            next = inquiry.receive(
                querier,
                &key,
                &mut down[..length],
                up,
                |offer, querier, question| {
                    offer.choose(querier, &key, question, |rule| rule.level == Level::Three)
                },
            );
        }
        while publisher.idle(&rules, None) {}
    }
    ticks.iter().map(|count| 2 * count < ticks[0]).collect()
}

#[test]
fn one_more_querier_than_there_is_room_for_leaves_the_others_prepared() {
    assert_eq!(prepared_for(3, &[0, 1, 2, 3].repeat(3))[4..], [true, true, true, false].repeat(2));
    assert_eq!(prepared_for(4, &[0, 1, 2, 3].repeat(2))[4..], [true; 4]);
    assert_eq!(prepared_for(0, &[0, 0]), [false; 2]);
}

#[test]
fn a_querier_that_keeps_coming_takes_the_place_of_one_that_stays_away() {
    assert_eq!(prepared_for(1, &[0, 1, 1, 1, 0]), [false, false, false, true, false]);
}

#[test]
fn any_order_of_restarts_idling_and_broken_queries_leaves_the_next_answer_right() {
    let mut pair = Pair::new(&every_level());
    for _ in 0..120 {
        let [action, level, cut, _] = pair.rng.next_u32().to_le_bytes().map(usize::from);
        let level = Level::ALL[level % 4];
        match action % 8 {
            0 => pair.restart_publisher(),
            1 => pair.idle(),
            2 => _ = pair.querier.idle(),
            3 | 4 => {
                _ = pair.ask_meddling(level, |pair, message| {
                    message.retain(|_| pair.messages.len() != 3 + cut % 6)
                })
            }
            _ => assert_right(&pair.ask(level).unwrap()),
        }
    }
}
