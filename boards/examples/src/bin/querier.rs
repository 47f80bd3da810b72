//! A whole querier: it asks the publisher on the board's UART how far away it is, in the lean profile.
#![no_std]
#![no_main]

use plqp_core::link::{Action, Client, Patience};
use plqp_core::pins::{Consent, Pin};
use plqp_core::{
    AttributeKey, Finding, Level, MAX_CALL_BYTES, Profile, Querier, Question, Reuse, Surroundings,
    wipe,
};
use plqp_examples::{Board, exit, println};

// From `plqp embed --key sample/friend.key --out sample`.
const KEY: &[u8] = include_bytes!("../../sample/key.bin");

#[cortex_m_rt::entry]
fn main() -> ! {
    plqp_core::self_test().unwrap();
    let (mut board, buffer) = (Board::start(), &mut [0; Pin::MAX_BYTES]);
    let key = AttributeKey::from_bytes(KEY).unwrap();
    let question = Question::new().at(board.fix().unwrap()).on(board.today().unwrap());
    // The publisher's key from the first meeting, which every later one must match.
    let pin = board.load(c"publisher", buffer).map(|stored| Pin::from_bytes(stored).unwrap());

    let mut querier = Querier::new(Reuse::Nothing, &mut board.rng());
    querier.set_pin(pin.unwrap_or_default(), Consent::Wanted);
    let mut client = Client::new([0; 2700], [0; MAX_CALL_BYTES], Patience::DEFAULT);
    client.begin(&mut querier, Profile::Lean, question).unwrap();
    let outcome = loop {
        let (bytes, now_ms) = (board.read(buffer), board.now_ms());
        // The publisher learns that the key satisfies the policy, so accept the expected one only.
        let action = client.feed(bytes, now_ms, &mut querier, &key, |_, rule| {
            (rule.level, rule.policy.text()) == (Level::Three, "friend")
        });
        match action {
            Action::Send(mut frame) => {
                while let Some(piece) = frame.next_piece() {
                    board.write(piece);
                }
            }
            Action::Wait(_) => (),
            Action::Done(outcome) => break outcome,
        }
    };
    wipe::stack::<{ 20 * 1024 }>();

    board.save(c"publisher", querier.pin().unwrap().to_bytes(buffer)).unwrap();
    let answer = outcome.unwrap_or_else(|failure| panic!("{failure}"));
    if let Finding::Distance(distance) = answer.finding {
        println!("{} m away, give or take {} m", distance.metres() as u32, answer.precision_m);
    }
    exit(0)
}
