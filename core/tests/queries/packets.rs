//! The server and the client over a radio that loses, repeats and reorders packets.

use std::collections::VecDeque;

use plqp_core::link::faults::{Injector, Rates};
use plqp_core::link::*;
use plqp_core::*;

use crate::pair::*;

const BAD: Rates = Rates { lose: 5, repeat: 3, delay: 2, reorder: 3, damage: 1, max_delay_ms: 700 };

type Packet = Vec<u8>;

/// One direction of the radio.
struct Air {
    injector: Injector<256>,
    arrived: VecDeque<Packet>,
    /// All that was sent, with the time.
    sent: Vec<(u64, Packet)>,
}

impl Air {
    fn send(&mut self, mut outgoing: Outgoing<'_>, size: usize, now_ms: u64) {
        while let Some(packet) = outgoing.next_piece() {
            assert!(packet.len() <= size);
            self.sent.push((now_ms, packet.to_vec()));
            self.injector.pass(packet, now_ms, |packet| self.arrived.push_back(packet.to_vec()));
        }
    }

    fn receive(&mut self, now_ms: u64) -> Packet {
        self.injector.release(now_ms, |packet| self.arrived.push_back(packet.to_vec()));
        self.arrived.pop_front().unwrap_or_default()
    }
}

/// Both ends, which last from one query to the next, as late packets do.
struct Radio {
    server: Server<Vec<u8>, Vec<u8>, Packets>,
    client: Client<Vec<u8>, Vec<u8>, Packets>,
    /// The querier's and the publisher's.
    sizes: [usize; 2],
    up: Air,
    down: Air,
    now_ms: u64,
}

impl Radio {
    fn new(sizes: [usize; 2], rates: Rates, seed: u64) -> Self {
        let air =
            |seed| Air { injector: Injector::new(rates, seed), arrived: [].into(), sent: vec![] };
        let [querier, publisher] = sizes.map(|size| Packets::new(size).unwrap());
        let (calls, replies) = (vec![0; MAX_CALL_BYTES], vec![0; MAX_MESSAGE_BYTES]);
        Self {
            server: Server::over(publisher, calls.clone(), replies.clone()),
            client: Client::over(querier, replies, calls, Patience::DEFAULT),
            sizes,
            up: air(seed),
            down: air(!seed),
            now_ms: 0,
        }
    }

    fn ask(&mut self, pair: &mut Pair<'_>, level: Level) -> Result<Answer, Failure> {
        self.ask_amid(pair, level, |_| ())
    }

    /// One query, with a call of `meddle` at each tick.
    fn ask_amid(
        &mut self,
        pair: &mut Pair<'_>,
        level: Level,
        mut meddle: impl FnMut(&mut Self),
    ) -> Result<Answer, Failure> {
        let Pair { querier, publisher, rules, world, key, question, profile, .. } = pair;
        let key = AttributeKey::from_bytes(key).unwrap();
        self.client.begin(querier, *profile, question.clone()).unwrap();
        loop {
            meddle(self);
            let Self { server, client, sizes, up, down, now_ms } = self;
            *now_ms += 5;
            match client
                .feed(&down.receive(*now_ms), *now_ms, querier, &key, |_, rule| rule.level == level)
            {
                Action::Send(outgoing) => up.send(outgoing, sizes[0], *now_ms),
                Action::Wait(wait_ms) => assert!(wait_ms > 0),
                Action::Done(outcome) => return outcome,
            }
            if let Some(outgoing) =
                server.feed(&up.receive(*now_ms), *now_ms, &mut publisher.with(rules, world))
            {
                down.send(outgoing, sizes[1], *now_ms);
            }
        }
    }
}

#[test]
fn a_hundred_queries_get_through_a_bad_radio_and_each_is_charged_once() {
    let budget = Budget { answers: 1000, period_s: 3600.try_into().unwrap() };
    for (seed, size) in (0..).zip([20, 200]) {
        for profile in [Profile::Hardened, Profile::Lean] {
            let mut pair = Pair::new(&every_level().map(|rule| rule.with_budget(budget)));
            let mut radio = Radio::new([size; 2], BAD, 2 * seed + profile as u64);
            pair.profile = profile;
            let (mut answered, mut spent) = (0, 0);
            for round in 0..100 {
                let answer = radio.ask(&mut pair, Level::ALL[round % 4]).inspect(assert_right);
                let spending = Spending::from_bytes(&pair.world.stored).unwrap();
                let left = pair.rules.as_slice().iter().map(|rule| spending.left(rule, START_S));
                let charges = left.map(|left| 1000 - left.unwrap().0).sum::<u32>() - spent;
                assert!(charges == 1 || (charges == 0 && answer.is_err()), "{charges} charges");
                (answered, spent) = (answered + u32::from(answer.is_ok()), spent + charges);
            }
            assert!(answered >= 99, "{answered} in packets of {size}, {profile:?}");
        }
    }
}

#[test]
fn what_the_querier_sends_does_not_depend_on_the_answer() {
    for profile in [Profile::Hardened, Profile::Lean] {
        let runs = [1.0, 1e7].map(|radius_m| {
            let mut pair = Pair::new(&every_level());
            let radius = Distance::from_metres(radius_m).unwrap();
            (pair.profile, pair.question) = (profile, pair.question.clone().within(radius));
            let mut radio = Radio::new([20; 2], BAD, 5);
            let answer = radio.ask(&mut pair, Level::Two).unwrap();
            let Finding::Comparison { ordering, .. } = answer.finding else { panic!() };
            // The time, the length, and the head with its purpose and index.
            let seen =
                radio.up.sent.iter().map(|(at, packet)| (*at, packet.len(), packet[..3].to_vec()));
            (ordering, seen.collect::<Vec<_>>())
        });
        assert_ne!(runs[0].0, runs[1].0);
        assert_eq!(runs[0].1, runs[1].1);
    }
}

#[test]
fn only_what_is_missing_is_sent_again() {
    let [clean, lossy] = [0, 5].map(|lose| {
        let mut radio = Radio::new([20; 2], Rates { lose, ..Rates::NONE }, 6);
        assert_right(&radio.ask(&mut Pair::new(&every_level()), Level::One).unwrap());
        assert_eq!(radio.client.take_traffic().round_trips, 5);
        radio.up.sent.len() + radio.down.sent.len()
    });
    assert!(clean < lossy && lossy < clean * 115 / 100, "{clean} and {lossy}");
}

#[test]
fn packets_of_another_conversation_end_nothing() {
    for size in [20, 200] {
        let (mut pair, mut other) =
            (Pair::new(&every_level()), Radio::new([size; 2], Rates::NONE, 0));
        other.ask(&mut pair, Level::One).unwrap();
        let (mut radio, mut tick) = (Radio::new([size; 2], BAD, 7), 0);
        // The whole of that query, hello and parting too, over and over in both directions.
        let answer = radio.ask_amid(&mut pair, Level::One, |radio| {
            tick += 1;
            if tick % 3 == 0 && !radio.down.sent.is_empty() {
                for (air, sent) in
                    [(&mut radio.up, &other.up.sent), (&mut radio.down, &other.down.sent)]
                {
                    air.arrived.push_back(sent[tick / 3 % sent.len()].1.clone());
                }
            }
        });
        assert_right(&answer.unwrap());
    }
}

#[test]
fn fragments_of_a_reply_and_of_an_abort_in_turn_hold_no_call_for_ever() {
    let (mut endpoint, buffer) = (Endpoint::new(Packets::new(20).unwrap()), &mut [0; 100]);
    endpoint.begin(Party::Querier, [1, 2, 3, 4], 0, Patience::DEFAULT);
    let gives_up = (0..200).any(|second: u64| {
        let fragment = packet(&[[0x50, 0x58][second as usize % 2], 0, 0], b"not the last");
        assert!(endpoint.receive(&mut &fragment[..], buffer, second * 1000).is_none());
        matches!(endpoint.poll(second * 1000, |_| &[]), Due::GiveUp)
    });
    assert!(gives_up);
}

/// A packet of the conversation 1, 2, 3, 4.
fn packet(head: &[u8], data: &[u8]) -> Packet {
    let body = [head, data].concat();
    let check = crc::Crc::<u32>::new(&crc::CRC_32_ISO_HDLC).checksum(&body) ^ 0x0403_0201;
    [body, check.to_le_bytes().into()].concat()
}

#[test]
fn a_querier_that_has_vanished_gives_way_in_time() {
    let (mut pair, mut radio) = (Pair::new(&every_level()), Radio::new([200; 2], Rates::NONE, 0));
    // Its parting is lost, so the publisher cannot know that it has the answer.
    let lose_parting = |radio: &mut Radio| {
        radio.up.injector.rates.lose = if radio.down.sent.len() >= 4 { 100 } else { 0 };
    };
    radio.ask_amid(&mut pair, Level::Four, lose_parting).unwrap();
    radio.up.injector.rates.lose = 0;
    let start_ms = radio.now_ms;
    assert_right(&radio.ask(&mut pair, Level::Four).unwrap());
    assert!((20_000..31_000).contains(&(radio.now_ms - start_ms)));
    let start_ms = radio.now_ms;
    assert_right(&radio.ask(&mut pair, Level::Four).unwrap());
    assert!(radio.now_ms - start_ms < 1000);
}

#[test]
fn the_two_ends_may_have_packets_of_different_sizes() {
    assert!(Packets::new(19).is_none());
    for sizes in [[20, 244], [51, 20], [1500, 23]] {
        let mut radio = Radio::new(sizes, BAD, 8);
        assert_right(&radio.ask(&mut Pair::new(&every_level()), Level::Two).unwrap());
    }
}

#[test]
fn the_longest_message_crosses_in_the_smallest_packets() {
    let policy = vec!["friend"; Policy::MAX_LEAVES].join(" and ");
    let rule = Rule::new(Policy::parse(&policy).unwrap(), Disclosure::Position, Grid::EXACT);
    let mut radio = Radio::new([20; 2], Rates { lose: 20, ..BAD }, 9);
    assert_right(&radio.ask(&mut Pair::new(&[rule]), Level::Four).unwrap());
    assert!(radio.down.sent.len() > 700);
}

#[test]
fn a_packet_has_the_bytes_that_the_manual_gives() {
    let mut endpoint = Endpoint::new(Packets::new(20).unwrap());
    let mut sent = |first| {
        match first {
            true => endpoint.begin(Party::Querier, [1, 2, 3, 4], 14, Patience::DEFAULT),
            false => endpoint.call(Party::Querier, 14, Patience::DEFAULT),
        }
        let Due::Send(mut outgoing) = endpoint.poll(0, |_| b"fourteen bytes") else { panic!() };
        std::iter::from_fn(|| outgoing.next_piece().map(<[u8]>::to_vec)).collect::<Vec<_>>()
    };
    let first = [
        packet(&[0x40, 0, 0, 1, 2, 3, 4], b"fourteen "),
        packet(&[0x44, 1, 0, 1, 2, 3, 4], b"bytes"),
    ];
    assert_eq!(sent(true), first);
    assert_eq!(sent(false), [packet(&[0x40, 0, 1], b"fourteen byte"), packet(&[0x44, 1, 1], b"s")]);
}
