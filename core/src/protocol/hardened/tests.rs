//! A querier that passes the gate and then cheats, driven by hand.

use core::num::NonZeroU32;
use std::vec;
use std::vec::Vec;

use chacha20::ChaCha20Rng;
use num_bigint::BigUint;
use rand_core::SeedableRng;

use crate::crypto::channel::Channel;
use crate::crypto::paillier::{Primes, SecretKey};
use crate::crypto::shares::challenge;
use crate::hazmat::wire::{self, Bytes, Modulus, Profile, Terms, ToPublisher, ToQuerier};
use crate::*;

/// The rules: exact distances with a budget, then comparisons without one.
const BUDGETED: u8 = 0;
const FREE: u8 = 1;

#[derive(Default)]
struct Ledger {
    charges: u32,
}

impl Surroundings for Ledger {
    fn now_s(&self) -> u64 {
        0
    }

    fn today(&self) -> Option<Date> {
        None
    }

    fn store(&mut self, _: &Spending) -> Result<(), NotStored> {
        self.charges += 1;
        Ok(())
    }
}

struct Bench {
    publisher: Publisher,
    rules: Rules<'static>,
    ledger: Ledger,
    key: SecretKey,
    rng: ChaCha20Rng,
}

struct Line {
    channel: Channel,
    answering: Answering,
    reply: Vec<u8>,
}

impl Line {
    fn read(&mut self) -> ToQuerier<'_> {
        let length = self.channel.open(&mut self.reply).unwrap();
        postcard::from_bytes(&self.reply[..length]).unwrap()
    }

    fn refusal(&mut self) -> Option<Refusal> {
        if let ToQuerier::Refused(refusal) = self.read() { Some(refusal) } else { None }
    }

    fn terms(&mut self) -> Terms {
        let ToQuerier::Terms(terms) = self.read() else { panic!("no terms") };
        terms
    }
}

impl Bench {
    fn new() -> Self {
        let mut rng = ChaCha20Rng::seed_from_u64(1);
        let (policy, mut rules) = (Policy::parse("a").unwrap(), Rules::new());
        let budget = Budget { answers: 100, period_s: NonZeroU32::MAX };
        rules
            .add(Rule::new(policy, Disclosure::Distance, Grid::EXACT).with_budget(budget))
            .unwrap();
        rules.add(Rule::new(policy, Disclosure::WithinAsked, Grid::EXACT)).unwrap();
        let (identity, authority) = (Identity::generate(&mut rng), Authority::generate(&mut rng));
        let mut publisher =
            Publisher::new(&identity, authority.key(), Spending::default(), &mut rng);
        publisher.observe(&rules, Position::new(1.0, 2.0).unwrap(), 0);
        Self {
            publisher,
            rules,
            ledger: Ledger::default(),
            key: SecretKey::generate_with(Primes::Two, &mut rng),
            rng,
        }
    }

    fn secret(&self) -> [u8; 32] {
        let (gate, tree) =
            (&self.publisher.state.gate, self.rules.as_slice()[0].policy.expand(None).unwrap());
        *gate.secret(&gate.binding(&tree))
    }

    fn greet(&mut self, profile: Profile, version: u8) -> Result<Line, Error> {
        let (mut hello, mut welcome) = ([0; 64], [0; 256]);
        let (handshake, length) = wire::hello(profile, &mut self.rng, &mut hello).unwrap();
        hello[0] = version;
        let (mut answering, publisher) =
            (Answering::new(), &mut self.publisher.with(&self.rules, &mut self.ledger));
        let length = answering.respond(publisher, true, &mut hello[..length], &mut welcome)?;
        let (channel, ..) = wire::read_welcome(handshake, &mut welcome[..length])?;
        Ok(Line { channel, answering, reply: Vec::new() })
    }

    fn connect(&mut self) -> Line {
        self.greet(Profile::Hardened, wire::PROTOCOL_VERSION).unwrap()
    }

    fn deliver(&mut self, line: &mut Line, sealed: &mut [u8]) -> Result<(), Error> {
        line.reply = vec![0; MAX_MESSAGE_BYTES];
        let publisher = &mut self.publisher.with(&self.rules, &mut self.ledger);
        let length = line.answering.respond(publisher, false, sealed, &mut line.reply)?;
        line.reply.truncate(length);
        Ok(())
    }

    fn send(&mut self, line: &mut Line, message: &ToPublisher<'_>) -> Result<(), Error> {
        let mut sealed = [0; 2048];
        let length = line.channel.send(message, &mut sealed).unwrap();
        self.deliver(line, &mut sealed[..length])
    }

    /// Passes the gate with the modulus `n`, and leaves the reply unread.
    fn enter(&mut self, rule: u8, n: &[u8], token: Option<[u8; 16]>) -> Line {
        let (mut line, secret) = (self.connect(), self.secret());
        let token_proof = token.map(|token| wire::token_proof(&token, &line.channel));
        let modulus = Some(Modulus { n, token_proof, returning: true });
        let proof = wire::gate_proof(&secret, &line.channel, rule);
        self.send(&mut line, &ToPublisher::Prove { rule, proof, modulus }).unwrap();
        line.channel = line.channel.gated(&secret);
        line
    }

    /// Answers the challenge honestly and sends `ciphertext`.
    fn multiply(&mut self, rule: u8, ciphertext: &[u8; 512]) -> Line {
        let n = self.key.modulus();
        let mut line = self.enter(rule, &n, None);
        let nonce = line.terms().nonce.unwrap();
        let root = self.key.nth_root(&challenge(&n, line.channel.transcript(), &nonce));
        self.send(
            &mut line,
            &ToPublisher::Encrypted { root: Some(Bytes(&root)), ciphertext: Bytes(ciphertext) },
        )
        .unwrap();
        line
    }

    fn prime(&self) -> BigUint {
        BigUint::from_bytes_be(&self.key.to_bytes()[..128])
    }
}

fn bytes<const N: usize>(number: &BigUint) -> [u8; N] {
    let digits = number.to_bytes_le();
    core::array::from_fn(|i| digits.get(N - 1 - i).copied().unwrap_or(0))
}

fn unit() -> [u8; 512] {
    bytes(&2_u8.into())
}

#[test]
fn a_short_or_even_modulus_or_one_with_a_small_factor_is_refused_at_no_charge() {
    let mut bench = Bench::new();
    let n = BigUint::from_bytes_be(&bench.key.modulus());
    let multiple = |factor: u32| ((&n / factor) | BigUint::from(1_u8)) * factor;
    let full_width = [&n >> 1_u8 | BigUint::from(1_u8), &n - 1_u8, multiple(3), multiple(65_521)];
    let cases = full_width.iter().map(|n| bytes::<256>(n).to_vec()).chain([
        bench.prime().to_bytes_be(),
        vec![],
        vec![0xff; 257],
    ]);
    for (case, n) in cases.collect::<Vec<_>>().iter().enumerate() {
        assert_eq!(bench.enter(BUDGETED, n, None).refusal(), Some(Refusal::Modulus), "case {case}");
    }
    assert_eq!(bench.ledger.charges, 0);
}

#[test]
fn a_modulus_that_shares_a_factor_with_its_totient_fails_the_challenge_and_is_charged() {
    let mut bench = Bench::new();
    let p = bench.prime();
    let n = bytes(&(&p * &p));
    for answers in [true, false] {
        let mut line = bench.enter(BUDGETED, &n, None);
        let nonce = line.terms().nonce.unwrap();
        // The best there is: modulo p, every number is its own p²-th root.
        let root = bytes(
            &(BigUint::from_bytes_be(&challenge(&n, line.channel.transcript(), &nonce)) % &p),
        );
        let message = ToPublisher::Encrypted {
            root: answers.then_some(Bytes(&root)),
            ciphertext: Bytes(&unit()),
        };
        bench.send(&mut line, &message).unwrap();
        assert_eq!(line.refusal(), Some(Refusal::Root));
    }
    assert_eq!(bench.ledger.charges, 2);
}

#[test]
fn a_ciphertext_that_is_no_unit_is_refused() {
    let mut bench = Bench::new();
    let n = BigUint::from_bytes_be(&bench.key.modulus());
    for ciphertext in [BigUint::ZERO, bench.prime(), n.clone(), &n * &n, &n * &n + 2_u8] {
        assert_eq!(bench.multiply(FREE, &bytes(&ciphertext)).refusal(), Some(Refusal::Ciphertext));
    }
    assert_eq!(bench.multiply(FREE, &unit()).refusal(), None);
}

#[test]
fn only_its_token_spares_a_modulus_the_challenge_and_only_under_that_rule() {
    let mut bench = Bench::new();
    let n = bench.key.modulus();
    let ToQuerier::Product { token, .. } = bench.multiply(FREE, &unit()).read() else { panic!() };
    assert!(bench.enter(FREE, &n, token).terms().nonce.is_none());
    assert!(bench.enter(FREE, &n, None).terms().nonce.is_some());
    assert!(bench.enter(BUDGETED, &n, token).terms().nonce.is_some());
    assert!(bench.enter(FREE, &bytes::<256>(&bench.prime().pow(2)), token).terms().nonce.is_some());
}

#[test]
fn a_replayed_or_relayed_proof_fails_the_gate_and_spends_nothing() {
    let mut bench = Bench::new();
    let (secret, n, elsewhere) = (bench.secret(), bench.key.modulus(), bench.connect());
    type Forge = fn(&[u8; 32], &Channel, &Channel) -> [u8; 16];
    let forgeries: [Forge; 3] = [
        |secret, _, elsewhere| wire::gate_proof(secret, elsewhere, BUDGETED),
        |secret, here, _| wire::gate_proof(secret, here, FREE),
        |_, here, _| wire::gate_proof(&[0; 32], here, BUDGETED),
    ];
    for forge in forgeries {
        let mut line = bench.connect();
        let modulus = Some(Modulus { n: &n, token_proof: None, returning: true });
        let message = ToPublisher::Prove {
            rule: BUDGETED,
            proof: forge(&secret, &line.channel, &elsewhere.channel),
            modulus,
        };
        bench.send(&mut line, &message).unwrap();
        assert!(matches!(line.read(), ToQuerier::Encapsulation));
        bench.send(&mut line, &message).unwrap();
        assert_eq!(line.refusal(), Some(Refusal::Gate));
        assert!(!line.answering.is_mid_query());
    }

    let (mut recorded, mut sealed) = (elsewhere, [0; 64]);
    let proof = wire::gate_proof(&secret, &recorded.channel, BUDGETED);
    let length = recorded
        .channel
        .send(&ToPublisher::Prove { rule: BUDGETED, proof, modulus: None }, &mut sealed)
        .unwrap();
    let mut line = bench.connect();
    assert_eq!(bench.deliver(&mut line, &mut sealed[..length]), Err(Error::Unauthentic));
    assert_eq!(bench.ledger.charges, 0);
}

#[test]
fn what_follows_the_gate_is_sealed_under_its_secret() {
    let mut bench = Bench::new();
    let (mut line, secret, n) = (bench.connect(), bench.secret(), bench.key.modulus());
    let modulus = Some(Modulus { n: &n, token_proof: None, returning: false });
    let proof = wire::gate_proof(&secret, &line.channel, FREE);
    bench.send(&mut line, &ToPublisher::Prove { rule: FREE, proof, modulus }).unwrap();
    assert_eq!(line.channel.open(&mut line.reply), Err(Error::Unauthentic));
    assert!(line.channel.gated(&secret).open(&mut line.reply).is_ok());
}

#[test]
fn the_gate_cannot_be_skipped() {
    let mut bench = Bench::new();
    let mut line = bench.connect();
    let message = ToPublisher::Encrypted { root: None, ciphertext: Bytes(&unit()) };
    assert_eq!(bench.send(&mut line, &message), Err(Error::Malformed));
    let mut line = bench.connect();
    assert_eq!(bench.send(&mut line, &ToPublisher::Choose { rule: 2 }), Err(Error::Malformed));
}

#[test]
fn transfers_that_are_missing_or_outside_the_group_are_refused() {
    let mut bench = Bench::new();
    for batch in [None, Some(Bytes(&[0xff; _]))] {
        let mut line = bench.multiply(FREE, &unit());
        assert_eq!(line.refusal(), None);
        bench
            .send(&mut line, &ToPublisher::Choices { corrections: [0; 7], batch, deposit: None })
            .unwrap();
        assert_eq!(line.refusal(), Some(Refusal::Transfer));
    }
}

#[test]
fn a_request_for_the_paper_profile_or_another_version_is_refused() {
    let mut bench = Bench::new();
    assert_eq!(bench.greet(Profile::Paper, 1).err(), Some(Error::Refused(Refusal::Profile)));
    assert_eq!(bench.greet(Profile::Hardened, 2).err(), Some(Error::Refused(Refusal::Version(1))));
}
