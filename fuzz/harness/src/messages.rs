//! The plaintext of every message, in a query and between a device and its owner.

use plqp_core::Level;
use plqp_core::hazmat::wire::{Bytes, Modulus, Offer, ToPublisher, ToQuerier};
use plqp_core::link::Abort;
use plqp_firmware::control::{Command, Failure, Response};
use plqp_firmware::lab;

use super::fixtures::{authority, campus, decode, encode};

/// Some messages of each type.
pub fn seeds() -> Vec<Vec<u8>> {
    let modulus = Some(Modulus { n: &[1; 256], token_proof: Some([2; 16]), returning: true });
    let rules = [(Level::Two, "friend")].into_iter().collect();
    vec![
        encode(&Offer { extra: &[], authority: authority().id(), today: None, rules }),
        encode(&ToPublisher::Prove { rule: 0, proof: [3; 16], modulus }),
        encode(&ToPublisher::Encrypted { root: None, ciphertext: Bytes(&[4; _]) }),
        encode(&ToPublisher::Choices {
            corrections: [5; 7],
            batch: Some(Bytes(&[6; _])),
            deposit: None,
        }),
        encode(&ToQuerier::Product { ciphertext: Bytes(&[7; _]), token: None, share: None }),
        encode(&ToQuerier::Position { precision_m: 8, position: campus().to_bytes() }),
        encode(&Command::SetPosition(Some(campus()))),
        encode(&Response::Failed(Failure::Link(Abort::Busy))),
    ]
}

/// What is read can be written, in no more bytes, and reads back the same.
pub fn run(input: &[u8]) -> bool {
    macro_rules! round_trip {
        ($($message:ty),+) => {[$(
            decode::<$message>(input).map(|message| {
                let bytes = encode(&message);
                assert!(bytes.len() <= input.len());
                assert_eq!(encode(&decode::<$message>(&bytes).unwrap()), bytes);
            })
        ),+]};
    }
    let read = round_trip!(Offer, ToPublisher, ToQuerier, Command, Response, lab::Request, Abort);
    read.iter().any(Option::is_some)
}
