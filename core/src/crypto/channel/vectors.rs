//! The cipher suite against the Noise test vectors of the Cacophony project (public domain).

use std::vec::Vec;

use super::*;

struct Vector {
    pattern: Pattern,
    prologue: &'static str,
    /// The initiator's, then the responder's.
    statics: [Option<&'static str>; 2],
    ephemerals: [&'static str; 2],
    transcript: &'static str,
    /// Payload and ciphertext.
    messages: &'static [(&'static str, &'static str)],
}

const VECTORS: [Vector; 2] = [
    Vector {
        pattern: Pattern::Nx,
        prologue: "4a6f686e2047616c74",
        statics: [None, Some("4a3acbfdb163dec651dfa3194dece676d437029c62a408b4c5ea9114246e4893")],
        ephemerals: [
            "893e28b9dc6ca8d611ab664754b8ceb7bac5117349a4439a6b0569da977c464a",
            "bbdb4cdbd309f1a1f2e1456967fe288cadd6f712d65dc7b7793d5e63da6b375b",
        ],
        transcript: "6959d38aed4b70824a50c722b47c07e00e88eb3eb14f351c11cbee4f56dac33b",
        messages: &[
            (
                "4c756477696720766f6e204d69736573",
                "ca35def5ae56cec33dc2036731ab14896bc4c75dbb07a61f879f8e3afa4c79444c756477696720766f6e204d69736573",
            ),
            (
                "4d757272617920526f746862617264",
                "95ebc60d2b1fa672c1f46a8aa265ef51bfe38e7ccb39ec5be34069f1448088430da8899553a0e2d18bb3bcdf632634e25dd60e400ecc50c371de2cd83257c7636c5913e463b6bd3f3efe3eb1c9e92f10dde5d45c312e42ff98cfadd9f9e92b01ec7604e5d2150eef5db0aed53ab203",
            ),
            ("462e20412e20486179656b", "deefd230bea16077f1ceecaad5e4284c3bf2c564e20f694a61b9d4"),
            ("4361726c204d656e676572", "6bfa60de93cf432f460dcc86cf66716c22ffb502125832433808c0"),
            (
                "4a65616e2d426170746973746520536179",
                "9c9608d8fc3ef689ae393775e8bb60c16f28ab12ff5c94015961e54addb3d64983",
            ),
            (
                "457567656e2042f6686d20766f6e2042617765726b",
                "2490983755cc8a904f08a5876acb67db6821de003421b2f72f9f2389b21105ed4d43c4c799",
            ),
        ],
    },
    Vector {
        pattern: Pattern::Xx,
        prologue: "4a6f686e2047616c74",
        statics: [
            Some("e61ef9919cde45dd5f82166404bd08e38bceb5dfdfded0a34c8df7ed542214d1"),
            Some("4a3acbfdb163dec651dfa3194dece676d437029c62a408b4c5ea9114246e4893"),
        ],
        ephemerals: [
            "893e28b9dc6ca8d611ab664754b8ceb7bac5117349a4439a6b0569da977c464a",
            "bbdb4cdbd309f1a1f2e1456967fe288cadd6f712d65dc7b7793d5e63da6b375b",
        ],
        transcript: "c8e5f64e846193be2a834104c2a009868d6c9f3bd3c186299888b488b2f1f58e",
        messages: &[
            (
                "4c756477696720766f6e204d69736573",
                "ca35def5ae56cec33dc2036731ab14896bc4c75dbb07a61f879f8e3afa4c79444c756477696720766f6e204d69736573",
            ),
            (
                "4d757272617920526f746862617264",
                "95ebc60d2b1fa672c1f46a8aa265ef51bfe38e7ccb39ec5be34069f14480884381cbad1f276e038c48378ffce2b65285e08d6b68aaa3629a5a8639392490e5b9bd5269c2f1e4f488ed8831161f19b7815528f8982ffe09be9b5c412f8a0db50f8814c7194e83f23dbd8d162c9326ad",
            ),
            (
                "462e20412e20486179656b",
                "c7195ffacac1307ff99046f219750fc47693e23c3cb08b89c2af808b444850a80ae475b9df0f169ae80a89be0865b57f58c9fea0d4ec82a286427402f113e4b6ae769a1d95941d49b25030",
            ),
            ("4361726c204d656e676572", "96763ed773f8e47bb3712f0e29b3060ffc956ffc146cee53d5e1df"),
            (
                "4a65616e2d426170746973746520536179",
                "3e40f15f6f3a46ae446b253bf8b1d9ffb6ed9b174d272328ff91a7e2e5c79c07f5",
            ),
            (
                "457567656e2042f6686d20766f6e2042617765726b",
                "eb3f3515110702e047a6c9da4478b6ead94873c11c0f2d710ddb3f09fce024b3a58502ae3f",
            ),
        ],
    },
];

fn unhex(text: &str) -> Vec<u8> {
    (0..text.len()).step_by(2).map(|i| u8::from_str_radix(&text[i..i + 2], 16).unwrap()).collect()
}

fn identity(text: &str) -> Identity {
    Identity::from_secret(Zeroizing::new(unhex(text).try_into().unwrap()))
}

#[test]
fn handshakes_and_transport_match() {
    for vector in VECTORS {
        let mut sides = [0, 1].map(|side| {
            let own = vector.statics[side].map(identity);
            let ephemeral = identity(vector.ephemerals[side]);
            Handshake::new(
                vector.pattern,
                side == 0,
                &unhex(vector.prologue),
                own.as_ref(),
                &ephemeral,
            )
        });
        let mut messages = vector.messages.iter().map(|(p, c)| (unhex(p), unhex(c))).enumerate();
        while !sides[0].0.completed() {
            let (turn, (payload, expected)) = messages.next().unwrap();
            let (mut sent, mut read) = (std::vec![0; expected.len()], std::vec![0; payload.len()]);
            sides[turn % 2].0.write_message(&payload, &mut sent).unwrap();
            sides[1 - turn % 2].0.read_message(&sent, &mut read).unwrap();
            assert_eq!((sent, read), (expected, payload));
        }
        let mut channels = sides.map(|side| side.finish().unwrap());
        assert_eq!(channels[0].transcript()[..], unhex(vector.transcript));
        for (turn, (payload, expected)) in messages {
            let mut buffer = [&payload[..], &[0; TAG_BYTES]].concat();
            channels[turn % 2].seal(&mut buffer, payload.len());
            assert_eq!(buffer, expected);
            let length = channels[1 - turn % 2].open(&mut buffer).unwrap();
            assert_eq!(buffer[..length], payload);
        }
    }
}
