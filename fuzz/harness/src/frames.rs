//! Any bytes or packets at an endpoint, and then a call that carries them.

use plqp_core::MAX_MESSAGE_BYTES;
use plqp_core::link::{
    Carrier, Due, Endpoint, Event, MAX_FRAME_BYTES, Packets, Party, Patience, Stream,
};

use super::script::Script;

/// Longer than any conversation holds its place.
const LATER_MS: u64 = 1_000_000;

/// All that `endpoint` has to send, with `message` as its call and as every reply.
fn pieces(endpoint: &mut Endpoint<impl Carrier>, message: &[u8], now_ms: u64) -> Vec<Vec<u8>> {
    let mut pieces = Vec::new();
    while let Due::Send(mut outgoing) = endpoint.poll(now_ms, |_| message) {
        while let Some(piece) = outgoing.next_piece() {
            assert!(piece.len() <= 256);
            pieces.push(piece.to_vec());
        }
    }
    pieces
}

/// The calls that `units` bring, each of which gets a reply.
fn calls(endpoint: &mut Endpoint<impl Carrier>, units: &[Vec<u8>], start_ms: u64) -> Vec<Vec<u8>> {
    let (mut calls, buffer) = (Vec::new(), &mut [0; MAX_FRAME_BYTES]);
    for (unit, now_ms) in units.iter().zip((start_ms..).step_by(5)) {
        let mut unit = &unit[..];
        while let Some(event) = endpoint.receive(&mut unit, buffer, now_ms) {
            if let Event::Call { party, message, .. } = event {
                assert!(message.len() <= MAX_MESSAGE_BYTES);
                calls.push(message.to_vec());
                endpoint.reply(party, Ok(100));
            }
        }
        pieces(endpoint, &[1; 100], now_ms);
    }
    calls
}

/// A conversation whose second call is `message`.
fn conversation(carrier: impl Carrier, number: [u8; 4], message: &[u8]) -> Vec<Vec<u8>> {
    let mut caller = Endpoint::new(carrier);
    caller.begin(Party::Querier, number, 0, Patience::DEFAULT);
    let first = pieces(&mut caller, &[], 0);
    caller.call(Party::Querier, message.len(), Patience::DEFAULT);
    [first, pieces(&mut caller, message, 0)].concat()
}

fn packets(size: u8) -> Packets {
    Packets::new(Packets::MIN_BYTES + usize::from(size)).unwrap()
}

/// Frames that end around the edge of a COBS block, the largest, one a byte larger, and packets.
pub fn seeds() -> Vec<Vec<u8>> {
    let sound = [0, 1, 242, 243, 244, MAX_MESSAGE_BYTES].map(|length| vec![7; length]);
    let oversized = vec![0; MAX_MESSAGE_BYTES + 1];
    let frames = sound.iter().chain([&oversized]);
    let frames = frames.map(|message| conversation(Stream::new(), [1; 4], message).concat());
    let prefixed = |packet: Vec<u8>| [vec![packet.len() as u8], packet].concat();
    let cut = |size| conversation(packets(size), [1; 4], &[7; 300]).into_iter().flat_map(prefixed);
    frames.chain([0, 180].map(|size| cut(size).collect())).collect()
}

/// Gives `endpoint` the `noise`, and then a call of `message`. Returns whether the noise held a call.
fn withstands(
    carrier: impl Carrier + Clone,
    noise: &[Vec<u8>],
    number: [u8; 4],
    message: &[u8],
) -> bool {
    let mut endpoint = Endpoint::new(carrier.clone());
    endpoint.begin(Party::Owner, [2; 4], 100, Patience::DEFAULT);
    let found = calls(&mut endpoint, noise, 0);
    endpoint.hang_up(Party::Owner);
    // Silence ends half a frame.
    calls(&mut endpoint, &[vec![]], LATER_MS);
    let arrived = calls(&mut endpoint, &conversation(carrier, number, message), LATER_MS);
    let expected = (message.len() <= MAX_MESSAGE_BYTES).then_some(message);
    assert_eq!(arrived, [Some(&[][..]), expected].into_iter().flatten().collect::<Vec<_>>());
    !found.is_empty()
}

/// No message exceeds the limit, and whatever came before, the next call arrives as it was sent.
pub fn run(input: &[u8]) -> bool {
    // As packets, each has its length before it.
    let mut rest = input;
    let units = std::iter::from_fn(|| {
        let length = usize::from(*rest.split_off_first()?);
        Some(rest.split_off(..length.min(rest.len()))?.to_vec())
    });
    let (units, mut script) = (units.collect::<Vec<_>>(), Script(input));
    // No conversation in the input can have a number that depends on all of it.
    let number = std::hash::BuildHasher::hash_one(
        &std::hash::BuildHasherDefault::<std::hash::DefaultHasher>::default(),
        input,
    );
    let (number, size) = ((number as u32).to_le_bytes(), script.byte());
    withstands(packets(size), &units, number, script.0)
        | withstands(Stream::new(), &[input.to_vec()], number, script.0)
}
