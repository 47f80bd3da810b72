//! The publisher, against a querier that holds a sound key and sends anything under it.

use std::num::NonZeroU32;
use std::sync::LazyLock;

use plqp_core::channel::Channel;
use plqp_core::hazmat::paillier::{Primes, SecretKey};
use plqp_core::hazmat::wire::{self, Bytes, Modulus, ToPublisher, ToQuerier};
use plqp_core::*;

use super::fixtures::*;
use super::script::Script;

const ANSWERS: u32 = 2;
/// The rules by index, in the order of the offer. The querier is no `family`.
const FOR_FAMILY: u8 = 0;
const FREE_CELL: u8 = 1;
const RULE_COUNT: usize = 6;

/// The steps of a script. Each is followed by a rule, and a choice for [`Script::alter`].
const CHOOSE: u8 = 0;
const PROVE: u8 = 1;
const ENCRYPTED: u8 = 2;
const CHOICES: u8 = 3;
const DEPOSITED: u8 = 4;
const HELLO: u8 = 5;
const BREAK_STORAGE: u8 = 6;

static PAILLIER: LazyLock<(SecretKey, [u8; 256])> = LazyLock::new(|| {
    let key = SecretKey::from_bytes(Primes::Two, PAILLIER_KEY[1..].try_into().unwrap()).unwrap();
    let n = key.modulus();
    (key, n)
});

pub(super) fn modulus() -> Modulus<'static> {
    Modulus { n: &PAILLIER.1, token_proof: None, returning: true }
}

/// A query at each level, a return with a token and a deposit, a budget used up, and a hello in the
/// lean profile.
pub fn seeds() -> Vec<Vec<u8>> {
    let scripts: [(u8, &[u8]); 6] = [
        (1, &[HELLO, CHOOSE, PROVE]),
        (2, &[PROVE, PROVE, PROVE]),
        (2, &[PROVE, BREAK_STORAGE, PROVE]),
        (3, &[PROVE, ENCRYPTED]),
        (4, &[PROVE, ENCRYPTED, CHOICES, PROVE, ENCRYPTED, DEPOSITED]),
        (5, &[PROVE, ENCRYPTED, CHOICES]),
    ];
    let queries =
        scripts.map(|(rule, steps)| steps.iter().flat_map(|&step| [step, rule, 0]).collect());
    let lean_hello = vec![HELLO, 0, 3, 1, 0, 2, 0, PROVE, FREE_CELL, 0];
    queries.into_iter().chain([lean_hello]).collect()
}

fn rules() -> Rules<'static> {
    let grid = Grid::new(1000).unwrap();
    let budget = Budget { answers: ANSWERS, period_s: NonZeroU32::MAX };
    let mut rules = Rules::new();
    for rule in [
        Rule::new(Policy::parse("family").unwrap(), Disclosure::Position, Grid::EXACT),
        Rule::new(friend(), Disclosure::Position, grid),
        Rule::new(friend(), Disclosure::Position, Grid::new(9000).unwrap()).with_budget(budget),
        Rule::new(friend(), Disclosure::Distance, grid).with_budget(budget),
        Rule::new(friend(), Disclosure::WithinAsked, grid),
        Rule::new(friend(), Disclosure::Within(radius()), grid).with_budget(budget),
    ] {
        rules.add(rule).unwrap();
    }
    rules
}

/// Where the protocol says that a connection stands.
#[derive(Clone, Copy)]
#[expect(clippy::large_enum_variant, reason = "there is one at a time")]
enum Stage {
    Gate { encapsulated: bool },
    Admitted { rule: usize, sound_modulus: bool, root: Option<[u8; 256]> },
    Comparing,
}

struct Bench {
    publisher: Publisher,
    rules: Rules<'static>,
    ledger: Ledger,
    line: Option<(Channel, Answering, Stage)>,
    granted: [u32; RULE_COUNT],
    tokens: [Option<[u8; 16]>; RULE_COUNT],
}

/// Nothing passes the gate without its proof, or the challenge without its root or token. Each rule
/// discloses its own level only, within a budget that is stored first. A sound query still works
/// afterwards.
pub fn run(input: &[u8]) -> bool {
    let mut bench = Bench {
        publisher: publisher(Spending::default()),
        rules: rules(),
        ledger: Ledger::default(),
        line: None,
        granted: [0; _],
        tokens: [None; _],
    };
    bench.publisher.observe(&bench.rules, campus(), NOW_S);
    let (mut script, mut answered) = (Script(input), false);
    for _ in 0..8 {
        match (script.is_over(), script.byte() % 7, script.byte() % 8) {
            (true, ..) => break,
            (_, HELLO, _) => bench.greet(script.alter([&[1, 0], &[9; 32][..]].concat())),
            (_, BREAK_STORAGE, _) => bench.ledger.broken = script.byte().is_multiple_of(2),
            (_, step, rule) => answered |= bench.step(step, rule, &mut script),
        }
    }
    bench.line = None;
    assert!(bench.step(PROVE, FREE_CELL, &mut Script(&[])));
    answered
}

impl Bench {
    /// Another querier's first message, in the middle of this one's query.
    fn greet(&mut self, mut hello: Vec<u8>) {
        // Version 1 of the hardened or the lean profile.
        let sound = hello.len() == 34 && matches!(hello[..], [1, 0 | 2, ..]);
        let (mut answering, publisher) =
            (Answering::new(), &mut self.publisher.with(&self.rules, &mut self.ledger));
        let replied = answering.respond(publisher, true, &mut hello, &mut [0; 256]);
        assert!(sound || replied.is_err() || matches!(answering.take_ending(), Some(Err(_))));
    }

    fn token_proof(&self, rule: usize, channel: &Channel) -> Option<[u8; 16]> {
        Some(wire::token_proof(self.tokens.get(rule)?.as_ref()?, channel))
    }

    fn sound_message(&self, step: u8, rule: u8, channel: &Channel, stage: &Stage) -> Vec<u8> {
        // Zeros encode the group's identity, which is a sound point.
        let (corrections, points) = ([0; 7], Some(Bytes(&[0; _])));
        encode(&match step {
            CHOOSE => ToPublisher::Choose { rule },
            PROVE => {
                let token_proof = self.token_proof(rule.into(), channel);
                let offered = self.rules.as_slice().get(usize::from(rule));
                let modulus = offered
                    .filter(|offered| offered.level() != Level::Four)
                    .map(|_| Modulus { token_proof, ..modulus() });
                let proof = wire::gate_proof(&GATE.secret, channel, rule);
                ToPublisher::Prove { rule, proof, modulus }
            }
            ENCRYPTED => {
                let root = if let Stage::Admitted { root, .. } = stage { root } else { &None };
                ToPublisher::Encrypted {
                    root: root.as_ref().map(Bytes),
                    ciphertext: Bytes(&[1; _]),
                }
            }
            DEPOSITED => ToPublisher::Choices { corrections, batch: None, deposit: None },
            _ => ToPublisher::Choices { corrections, batch: points, deposit: points },
        })
    }

    /// One message, on a new connection if the last has ended. Returns whether it was answered.
    fn step(&mut self, step: u8, rule: u8, script: &mut Script<'_>) -> bool {
        let (mut channel, mut answering, stage) = self.line.take().unwrap_or_else(|| {
            let (channel, answering) = connect(&mut self.publisher, &self.rules);
            (channel, answering, Stage::Gate { encapsulated: false })
        });
        let plaintext = script.alter(self.sound_message(step, rule, &channel, &stage));
        let (mut call, mut reply) = (seal(&mut channel, &plaintext), vec![0; MAX_MESSAGE_BYTES]);
        let stores = self.ledger.stores;
        let publisher = &mut self.publisher.with(&self.rules, &mut self.ledger);
        let outcome = answering.respond(publisher, false, &mut call, &mut reply);
        assert!(call.iter().all(|&byte| byte == 0), "the input was not wiped");
        let charged = self.ledger.stores - stores;
        let ending = answering.take_ending();
        let Ok(length) = outcome else {
            assert_eq!((outcome.err(), charged), (Some(Error::Malformed), 0));
            return false;
        };

        // What a profile adds to `Prove` is read behind the gate only.
        let unread = || match postcard::take_from_bytes::<(u32, u8, [u8; 16])>(&plaintext).ok()?.0 {
            (1, rule, proof) if proof != wire::gate_proof(&GATE.secret, &channel, rule) => {
                Some(ToPublisher::Prove { rule, proof, modulus: None })
            }
            (1, FOR_FAMILY, proof) => {
                Some(ToPublisher::Prove { rule: FOR_FAMILY, proof, modulus: None })
            }
            _ => None,
        };
        let sent = decode(&plaintext).or_else(unread).expect("a malformed message got a reply");
        let proved = matches!((&stage, &sent), (Stage::Gate { .. }, ToPublisher::Prove { rule, proof, .. })
            if *rule != FOR_FAMILY && *proof == wire::gate_proof(&GATE.secret, &channel, *rule));
        if proved {
            channel = channel.gated(&GATE.secret);
        }
        let length = channel.open(&mut reply[..length]).expect("sealed under the wrong keys");
        let next = match (stage, sent, postcard::from_bytes(&reply[..length]).unwrap()) {
            (_, _, ToQuerier::Refused(refusal)) => {
                assert!(ending == Some(Err(refusal)) && charged == 0);
                assert!(proved || !matches!(stage, Stage::Gate { .. }) || refusal == Refusal::Gate);
                return false;
            }
            (_, ToPublisher::Prove { rule, modulus, .. }, reply) if proved => {
                self.grant(rule.into(), charged, &channel, modulus, reply)
            }
            (stage, sent, reply) => {
                assert_eq!(charged, 0);
                self.advance(stage, sent, reply)
            }
        };
        match (ending, next) {
            (None, Some(next)) => self.line = Some((channel, answering, next)),
            (Some(Ok(_)), None) => (),
            (ending, _) => panic!("{ending:?} is not what the protocol says"),
        }
        self.line.is_none()
    }

    /// Checks what comes through the gate.
    fn grant(
        &mut self,
        index: usize,
        charged: u32,
        channel: &Channel,
        modulus: Option<Modulus<'_>>,
        reply: ToQuerier<'_>,
    ) -> Option<Stage> {
        let rule = self.rules.as_slice()[index];
        self.granted[index] += charged;
        assert!(charged == u32::from(rule.budget.is_some()) && self.granted[index] <= ANSWERS);
        match (rule.level(), modulus, reply) {
            (Level::Four, None, ToQuerier::Position { position, .. }) => {
                let off_m = Position::from_bytes(position).unwrap().distance_m(&campus());
                assert!(off_m > 10.0 && off_m <= rule.precision_m().into());
                None
            }
            (Level::One | Level::Two | Level::Three, Some(modulus), ToQuerier::Terms(terms)) => {
                let (key, n) = &*PAILLIER;
                let sound_modulus = modulus.n == n;
                let token_proof = self.token_proof(index, channel).filter(|_| sound_modulus);
                let has_token = token_proof.is_some() && modulus.token_proof == token_proof;
                assert_eq!(terms.nonce.is_none(), has_token);
                let root =
                    terms.nonce.map(|nonce| key.nth_root(&wire::challenge(n, channel, &nonce)));
                Some(Stage::Admitted { rule: index, sound_modulus, root })
            }
            _ => panic!("the reply does not fit the rule's level"),
        }
    }

    /// Checks every other reply.
    fn advance(&mut self, stage: Stage, sent: ToPublisher, reply: ToQuerier) -> Option<Stage> {
        match (stage, sent, reply) {
            (
                Stage::Gate { encapsulated: false },
                ToPublisher::Choose { .. } | ToPublisher::Prove { .. },
                ToQuerier::Encapsulation,
            ) => Some(Stage::Gate { encapsulated: true }),
            (
                Stage::Admitted { rule, sound_modulus: true, root },
                ToPublisher::Encrypted { root: given, ciphertext },
                ToQuerier::Product { token, share, .. },
            ) => {
                assert!(root.is_none() || root == given.map(|root| *root.0));
                assert!(ciphertext.0 != &[0; 512] && ciphertext.0 != &[0xff; 512]);
                assert_eq!(share.is_some(), self.rules.as_slice()[rule].level() == Level::Three);
                self.tokens[rule] = token.or(self.tokens[rule]);
                share.is_none().then_some(Stage::Comparing)
            }
            (Stage::Comparing, ToPublisher::Choices { .. }, ToQuerier::Garbled) => None,
            _ => panic!("a reply that was not due"),
        }
    }
}
