//! Both roles of the lean profile, each against a peer that completes the handshake and sends
//! anything under it.

use std::collections::HashSet;

use plqp_core::hazmat::wire;
use plqp_core::*;

use super::fixtures::*;
use super::script::Script;

/// A script's first byte says which role is tested.
const PUBLISHER: u8 = 0;
const QUERIER: u8 = 1;

/// The messages of a script. Each is followed by a choice for [`Script::alter`].
const AT_GATE: u8 = 0;
const WITH_POINTS: u8 = 1;
const COMPARING: u8 = 2;
const OTHER: u8 = 3;

/// A query at each level, for each role.
pub fn seeds() -> Vec<Vec<u8>> {
    let script = |role, level: u8, messages: &[u8]| -> Vec<u8> {
        let head = [role, level - 1].into_iter().chain((role == QUERIER).then_some(0));
        head.chain(messages.iter().flat_map(|&message| [message, 0])).collect()
    };
    let whole = [AT_GATE, WITH_POINTS, COMPARING];
    let levels = [(1, &whole[..]), (2, &whole), (3, &whole[..2])];
    let mut seeds =
        vec![script(PUBLISHER, 4, &[WITH_POINTS]), script(QUERIER, 4, &[AT_GATE, OTHER])];
    for role in [PUBLISHER, QUERIER] {
        seeds.extend(levels.map(|(level, messages)| script(role, level, messages)));
    }
    seeds
}

/// Returns whether the query was answered.
pub fn run(input: &[u8]) -> bool {
    let script = &mut Script(input);
    let (role, level) = (script.byte() % 2, Level::ALL[usize::from(script.byte() % 4)]);
    if role == PUBLISHER { publisher_holds(level, script) } else { querier_holds(level, script) }
        .is_some()
}

fn point_count(level: Level) -> usize {
    [30, 30, 18, 0][level as usize]
}

/// Nothing but an encapsulation or a refusal leaves before the proof and the stored charge, and one
/// charge buys one set of tables.
fn publisher_holds(level: Level, script: &mut Script<'_>) -> Option<()> {
    let disclosures = [
        Disclosure::Within(radius()),
        Disclosure::WithinAsked,
        Disclosure::Distance,
        Disclosure::Position,
    ];
    let rule = Rule::new(friend(), disclosures[level as usize], Grid::EXACT);
    let mut rules = Rules::new();
    rules.add(rule.with_budget(Budget { answers: 1, period_s: 60.try_into().unwrap() })).unwrap();
    let (mut publisher, mut ledger) = (publisher(Spending::default()), Ledger::default());
    publisher.observe(&rules, campus(), NOW_S);

    let (mut answering, mut hello, mut reply) =
        (Answering::new(), [0; 34], vec![0; MAX_MESSAGE_BYTES]);
    let (handshake, _) = wire::hello(Profile::Lean, &mut rng(), &mut hello).unwrap();
    let length =
        answering.respond(&mut publisher.with(&rules, &mut ledger), true, &mut hello, &mut reply);
    let (mut channel, ..) = wire::read_welcome(handshake, &mut reply[..length.unwrap()]).unwrap();
    let prove = [&[1, 0], &wire::gate_proof(&GATE.secret, &channel, 0)[..]].concat();

    let (mut passed, mut numbers) = (false, Vec::new());
    while !script.is_over() {
        let sound = match script.byte() % 4 {
            AT_GATE => vec![0, 0],
            WITH_POINTS => [&prove[..], &GENERATOR.repeat(point_count(level))].concat(),
            COMPARING => vec![2; 8],
            _ => Vec::new(),
        };
        let message = script.alter(sound);
        let call = &mut seal(&mut channel, &message);
        let length =
            answering.respond(&mut publisher.with(&rules, &mut ledger), false, call, &mut reply);
        if !passed && message.starts_with(&prove) {
            (passed, channel) = (true, channel.gated(&GATE.secret));
        }
        channel.open(&mut reply[..length.ok()?]).unwrap();
        numbers.push(reply[0]);
        assert!(reply[0] < 2 || (passed && ledger.stores == 1), "{numbers:?}");
        if let Some(ending) = answering.take_ending() {
            assert_eq!(ending.ok()?, level);
            let expected: &[u8] = [&[2, 3][..], &[2, 3], &[2], &[5]][level as usize];
            assert_eq!(numbers.strip_prefix(&[1]).unwrap_or(&numbers), expected);
            return Some(());
        }
    }
    None
}

/// The querier sends its points only with a proof and never one twice, sends one set of corrections
/// and only through the gate, and keeps to the level that it chose.
fn querier_holds(level: Level, script: &mut Script<'_>) -> Option<()> {
    let (mut querier, mut inquiry) = (Querier::new(Reuse::Nothing, &mut rng()), Inquiry::new());
    let (question, call) =
        (Question::new().at(campus()).within(radius()), &mut [0; MAX_CALL_BYTES]);
    let length = inquiry.begin(&mut querier, Profile::Lean, question, call).unwrap();
    let (mut channel, mut reply) = welcome(&mut call[..length], &GENERATOR, script);

    let (mut chosen, mut numbers) = (None, Vec::new());
    loop {
        let next =
            inquiry.receive(&mut querier, &key(), &mut reply, call, |offer, querier, question| {
                let index = offer.choose(querier, &key(), question, |rule| rule.level == level)?;
                chosen = Some(offer.rules()[index].policy == friend());
                Ok::<_, Error>(index)
            });
        let length = match next.ok()? {
            Next::Send(length) => channel.open(&mut call[..length]).unwrap(),
            Next::Answered(answer) => {
                assert_eq!((answer.level, &numbers[..2]), (level, &[0, 1][..]));
                return Some(());
            }
        };
        numbers.push(call[0]);
        assert!([0, 1, 2].starts_with(&numbers), "{numbers:?}");
        if call[0] == 1 {
            let points: HashSet<_> = call[18..length].chunks(32).collect();
            assert_eq!((points.len(), length), (point_count(level), 18 + 32 * point_count(level)));
            channel = channel.gated(&GATE.secret);
        }
        chosen.filter(|is_friend| *is_friend && !script.is_over())?;

        let sound = match script.byte() % 4 {
            AT_GATE => [&[1], &GATE.encapsulation[..]].concat(),
            WITH_POINTS => {
                let terms = encode(&(2_u8, [0_u8; 4], (level == Level::One).then(radius)));
                [terms, vec![7; if level == Level::Three { 1283 + 7 } else { 1283 }]].concat()
            }
            COMPARING => vec![3; 1 + 328],
            _ => encode(&(5_u8, [0_u8; 4], campus().to_bytes())),
        };
        reply = seal(&mut channel, &script.alter(sound));
    }
}
