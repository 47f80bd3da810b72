//! The server and the client, over a stream that loses and garbles bytes.

use chacha20::ChaCha20Rng;
use plqp_core::link::*;
use plqp_core::*;
use rand_core::{Rng, SeedableRng};

use crate::pair::*;

fn bytes_of(mut frame: Outgoing<'_>) -> Vec<u8> {
    let mut bytes = Vec::new();
    while let Some(piece) = frame.next_piece() {
        assert!(piece.len() <= 256);
        bytes.extend_from_slice(piece);
    }
    bytes
}

/// One query, in which `meddle` gets each frame and the bytes come a few at a time. Also returns
/// how long it took.
fn ask(
    pair: &mut Pair<'_>,
    level: Level,
    reply_bytes: usize,
    mut meddle: impl FnMut(&mut Vec<u8>),
) -> (Result<Answer, Failure>, u64) {
    let mut server = Server::new([0; MAX_CALL_FRAME_BYTES], vec![0; reply_bytes]);
    let mut client = Client::new([0; 2700], [0; MAX_CALL_BYTES], Patience::DEFAULT);
    let Pair { querier, publisher, rules, world, key, question, profile, .. } = pair;
    let key = AttributeKey::from_bytes(key).unwrap();
    client.begin(querier, *profile, question.clone()).unwrap();
    let (mut up, mut down) = (Vec::new(), Vec::new());
    let mut carry = |frame, stream: &mut Vec<u8>| {
        let mut bytes: Vec<u8> = frame;
        meddle(&mut bytes);
        stream.extend(bytes);
    };
    for now_ms in (5000..).step_by(10) {
        let arrived: Vec<u8> = down.drain(..down.len().min(200)).collect();
        match client.feed(&arrived, now_ms, querier, &key, |_, rule| rule.level == level) {
            Action::Send(frame) => carry(bytes_of(frame), &mut up),
            Action::Wait(wait_ms) => assert!(wait_ms > 0),
            Action::Done(outcome) => return (outcome, now_ms - 5000),
        }
        let arrived: Vec<u8> = up.drain(..up.len().min(200)).collect();
        if let Some(frame) = server.feed(&arrived, now_ms, &mut publisher.with(rules, world)) {
            carry(bytes_of(frame), &mut down);
        }
    }
    unreachable!()
}

#[test]
fn faults_never_change_an_answer_or_charge_it_twice() {
    let budget = Budget { answers: 30, period_s: 3600.try_into().unwrap() };
    let mut pair = Pair::new(&every_level().map(|rule| rule.with_budget(budget)));
    let mut rng = ChaCha20Rng::seed_from_u64(3);
    for round in 0..120 {
        pair.profile = [Profile::Hardened, Profile::Lean][round / 4 % 2];
        let mut faults = 2;
        let (answer, _) = ask(&mut pair, Level::ALL[round % 4], 2600, |frame| {
            let (kind, place) = (rng.next_u32() % 12, rng.next_u32() as usize % frame.len());
            match kind {
                _ if faults == 0 => return,
                0 => frame[place] ^= 4,
                1 => frame.truncate(place),
                2 => frame.clear(),
                3 => frame.extend_from_within(..),
                4 => drop(frame.splice(place..place, [0x55; 3000])),
                _ => return,
            }
            faults -= 1;
        });
        assert_right(&answer.unwrap());
    }
    for level in Level::ALL {
        let spent = Refusal::BudgetSpent { retry_after_s: 3600 };
        assert_eq!(ask(&mut pair, level, 2600, |_| ()).0, Err(Error::Refused(spent).into()));
    }
}

#[test]
fn half_a_frame_costs_a_second_and_silence_a_minute() {
    let mut pair = Pair::new(&every_level());
    for victim in 0..2 {
        let mut frames = 0..;
        let (answer, taken_ms) = ask(&mut pair, Level::Four, 2600, |frame| {
            frame.truncate(if frames.next() == Some(victim) { 20 } else { usize::MAX })
        });
        assert_right(&answer.unwrap());
        assert!((1000..1500).contains(&taken_ms), "{taken_ms}");
    }
    assert_eq!(ask(&mut pair, Level::Four, 2600, Vec::clear), (Err(Failure::Silence), 60_010));
}

/// A client that has handed out its hello at time 0, and the hello.
fn after_hello(pair: &mut Pair<'_>, stream: Stream) -> (Client<Vec<u8>, Vec<u8>>, Vec<u8>) {
    let mut client =
        Client::over(stream, vec![0; 2700], vec![0; MAX_CALL_BYTES], Patience::DEFAULT);
    client.begin(&mut pair.querier, Profile::Lean, Question::new()).unwrap();
    let Action::Send(hello) = feed(&mut client, pair, &[], 0) else { panic!() };
    let hello = bytes_of(hello);
    (client, hello)
}

fn feed<'c>(
    client: &'c mut Client<Vec<u8>, Vec<u8>>,
    pair: &mut Pair<'_>,
    bytes: &[u8],
    now_ms: u64,
) -> Action<'c> {
    let key = AttributeKey::from_bytes(&pair.key).unwrap();
    client.feed(bytes, now_ms, &mut pair.querier, &key, |_, _| true)
}

#[test]
fn the_clock_starts_once_the_last_byte_has_left() {
    let pair = &mut Pair::new(&every_level());
    // The arithmetic and the writing took longer than all its patience.
    let (mut client, _) = after_hello(pair, Stream::new());
    assert!(matches!(feed(&mut client, pair, &[], 70_000), Action::Wait(10_000)));
    // At 300 baud a hello takes over a second and a half to leave the UART.
    let (mut client, _) = after_hello(pair, Stream::new().at_baud(300));
    assert!(matches!(feed(&mut client, pair, &[], 0), Action::Wait(11_500..11_700)));
}

#[test]
fn a_link_that_echoes_is_named_at_once() {
    let pair = &mut Pair::new(&every_level());
    let shown = |byte: &u8| if *byte < 32 { vec![b'^', byte + 64] } else { vec![*byte] };
    for by_a_terminal in [false, true] {
        let (mut client, hello) = after_hello(pair, Stream::new());
        let echo = if by_a_terminal { hello.iter().flat_map(shown).collect() } else { hello };
        assert!(matches!(feed(&mut client, pair, &echo, 1), Action::Done(Err(Failure::Echo))));
    }
}

#[test]
fn a_query_is_charged_from_its_proof_to_its_answer() {
    use Standing::{AtGate, Charged, Idle};
    let mut pair = Pair::new(&every_level());
    let mut server = Server::new([0; MAX_CALL_FRAME_BYTES], [0; 2600]);
    let mut client = Client::new([0; 2700], [0; MAX_CALL_BYTES], Patience::DEFAULT);
    let Pair { querier, publisher, rules, world, key, question, .. } = &mut pair;
    let key = AttributeKey::from_bytes(key).unwrap();
    for expected in [&[AtGate, AtGate, Charged, Idle][..], &[AtGate, Charged, Idle]] {
        client.begin(querier, Profile::Lean, question.clone()).unwrap();
        let (mut reply, mut standings) = (Vec::new(), Vec::new());
        while let Action::Send(call) =
            client.feed(&reply, 0, querier, &key, |_, rule| rule.level == Level::One)
        {
            reply = bytes_of(
                server.feed(&bytes_of(call), 0, &mut publisher.with(rules, world)).unwrap(),
            );
            standings.push(server.standing());
        }
        assert_eq!(standings, expected);
    }
}

#[test]
fn a_reply_may_come_later_and_a_repeat_meanwhile_is_no_new_call() {
    let (mut endpoint, buffer) = (Endpoint::new(Stream::new()), &mut [0; 64]);
    let header = Header { kind: Kind::Owner, conversation: [7; 4], sequence: 0 };
    let call = bytes_of(Outgoing::new(header, b"when you can"));
    let mut is_new =
        |endpoint: &mut Endpoint| endpoint.receive(&mut &call[..], buffer, 0).is_some();
    assert!(is_new(&mut endpoint) && !is_new(&mut endpoint));
    assert!(matches!(endpoint.poll(0, |_| b"late"), Due::Wait(_)));
    endpoint.put_off(Party::Owner);
    assert!(is_new(&mut endpoint));
    endpoint.reply(Party::Owner, Ok(4));
    for _again in 0..2 {
        let Due::Send(reply) = endpoint.poll(0, |_| b"late") else { panic!() };
        assert_eq!(
            bytes_of(reply),
            bytes_of(Outgoing::new(header.with_kind(Kind::Reply), b"late"))
        );
        assert!(!is_new(&mut endpoint));
    }
}

#[test]
fn a_buffer_that_is_too_small_ends_the_query() {
    let outcome = ask(&mut Pair::new(&every_level()), Level::One, 1000, |_| ()).0;
    assert_eq!(outcome, Err(Abort::Rejected.into()));
}

#[test]
fn frames_are_what_the_cobs_and_crc_crates_make_of_them() {
    let mut rng = ChaCha20Rng::seed_from_u64(4);
    let header = Header { kind: Kind::Reply, conversation: [1, 2, 3, 4], sequence: 5 };
    for (length, zero_every) in (0..800).flat_map(|length| [(length, 7), (length, u32::MAX)]) {
        let byte = |_| if rng.next_u32() % zero_every == 0 { 0 } else { 0x5a };
        let payload: Vec<u8> = (0..length).map(byte).collect();
        let frame = bytes_of(Outgoing::new(header, &payload));
        assert!(frame.len() <= frame_bytes(length) + 2);
        let [0, inner @ .., 0] = &mut frame.clone()[..] else { panic!("{length}") };
        let decoded = cobs::decode_in_place(inner).unwrap();
        let mut plain = [&[1, 2, 1, 2, 3, 4, 5], &payload[..]].concat();
        plain.extend(crc::Crc::<u32>::new(&crc::CRC_32_ISO_HDLC).checksum(&plain).to_le_bytes());
        assert_eq!(inner[..decoded], plain);
    }
}
