use core::cmp::Ordering;
use core::num::NonZeroU32;
use std::vec::Vec;

use chacha20::ChaCha20Rng;
use num_bigint::BigUint;
use rand_core::SeedableRng;

use super::abe::{ciphertext_bytes, decrypt, encrypt};
use super::arithmetic::Evaluator;
use super::*;
use crate::crypto::abe::sharing::weights;
use crate::{
    Answering, Attribute, Budget, Disclosure, Error, Finding, Grid, Identity, Inquiry,
    MAX_MESSAGE_BYTES, NotStored, Position, Question, Reuse, Rule, Rules, Spending, Surroundings,
};

const TEN: &str = "attrib00 and attrib01 and attrib02 and attrib03 and attrib04 and attrib05 \
    and attrib06 and attrib07 and attrib08 and attrib09";

struct Noon;

impl Surroundings for Noon {
    fn now_s(&self) -> u64 {
        43_200
    }

    fn today(&self) -> Option<Date> {
        None
    }

    fn store(&mut self, _: &Spending) -> Result<(), NotStored> {
        Err(NotStored)
    }
}

fn issue(authority: &Authority, names: &str, rng: &mut ChaCha20Rng) -> Vec<u8> {
    let attributes: Vec<_> = names.split(" and ").map(|n| Attribute::parse(n).unwrap()).collect();
    let buffer = &mut [0; AttributeKey::MAX_BYTES];
    authority.issue(&attributes, rng, buffer).unwrap().as_bytes().to_vec()
}

struct Pair {
    publisher: Publisher,
    querier: Querier,
    key: Vec<u8>,
    /// The lengths of the latest request and reply.
    lengths: [usize; 2],
}

impl Pair {
    fn new() -> Self {
        let rng = &mut ChaCha20Rng::seed_from_u64(1);
        let authority = Authority::generate(rng);
        let public = AuthorityKey::from_bytes(&authority.key().to_bytes()).unwrap();
        let mut querier = Querier::new(rng);
        let paillier = PaillierKey::generate(rng).to_bytes();
        querier.set_paillier_key(PaillierKey::from_bytes(&*paillier).unwrap());
        let publisher = Publisher::new(&Identity::generate(rng), &public, rng);
        Self { publisher, querier, key: issue(&authority, TEN, rng), lengths: [0; 2] }
    }

    fn ask(&mut self, rule: Rule<'_>, question: &Question) -> Result<Opened, Error> {
        let Self { publisher, querier, .. } = self;
        let (key, mut rules) = (AttributeKey::from_bytes(&self.key).unwrap(), Rules::new());
        rules.add(rule).unwrap();
        publisher.observe(&rules, campus(), Noon.now_s());
        let (up, down) = (&mut [0; MAX_MESSAGE_BYTES], &mut [0; MAX_MESSAGE_BYTES]);
        let (connecting, length) = querier.connect(up)?;
        let (serving, length) = publisher.accept(&rules, &Noon, &mut up[..length], down)?;
        let offer = connecting.receive(querier, &key, &|_, _| true, &mut down[..length])?;
        let (asking, request) = offer.ask(querier, question, up)?;
        let reply = serving.unwrap().answer(publisher, &rules, &Noon, &mut up[..request], down)?;
        self.lengths = [request, reply];
        asking.open(querier, &key, &mut down[..reply])
    }
}

fn campus() -> Position {
    Position::new(41.8349, -87.627).unwrap()
}

fn from_park() -> Question {
    Question::new().at(Position::new(41.8826, -87.6226).unwrap())
}

fn rule<'a>(policy: &'a str, disclosure: Disclosure<'a>) -> Rule<'a> {
    Rule::new(Policy::parse(policy).unwrap(), disclosure, Grid::EXACT)
}

#[test]
fn each_level_answers_rightly_and_equal_means_equal() {
    let pair = &mut Pair::new();
    let mut find = |disclosure, question: &Question| {
        pair.ask(rule("attrib00", disclosure), question).unwrap().answer.finding.clone()
    };
    assert_eq!(find(Disclosure::Position, &Question::new()), Finding::Position(campus()));
    let Finding::Distance(distance) = find(Disclosure::Distance, &from_park()) else { panic!() };
    assert!((distance.metres() - 5310.6).abs() < 2.0);
    let d = distance.chord_squared();
    for tau in [0, d - 1, d, d + 1, u64::MAX] {
        let radius = Distance::from_chord_squared(tau);
        let expected = Finding::Comparison { ordering: d.cmp(&tau), radius };
        assert_eq!(find(Disclosure::Within(radius), &from_park()), expected);
        assert_eq!(find(Disclosure::WithinAsked, &from_park().within(radius)), expected);
    }
}

#[test]
fn the_requests_ciphertexts_take_the_bytes_of_the_papers_table() {
    let (pair, radius) = (&mut Pair::new(), Distance::from_chord_squared(1));
    for (disclosure, ciphertexts, reply) in [
        (Disclosure::Within(radius), 1280, 3545),
        (Disclosure::WithinAsked, 1536, 3539),
        (Disclosure::Distance, 1280, 1779),
        (Disclosure::Position, 0, 1530),
    ] {
        pair.ask(rule(TEN, disclosure), &from_park().within(radius)).unwrap();
        // The rule's index, an option's flag and the channel's tag; then n and its length.
        let around = 2 + 16 + if ciphertexts == 0 { 0 } else { 128 + 2 };
        assert_eq!(pair.lengths, [ciphertexts + around, reply]);
    }
}

#[test]
fn a_reply_is_the_papers_product_of_powers_and_the_deltas_fill_their_ranges() {
    let rng = &mut ChaCha20Rng::seed_from_u64(2);
    let (key, x) = (PaillierKey::generate(rng), [(1 << 24) - 1, 5, 1 << 23]);
    let plaintexts = key.plaintexts([0, (1 << 23) + 9, 7], 0);
    let request = core::array::from_fn(|i| key.encrypt(&plaintexts[i], rng));
    let big = |bytes: &[u8]| BigUint::from_bytes_be(bytes);
    let (n2, c) = (big(&key.modulus()).pow(2), request.each_ref().map(|c| big(c)));
    let norm: u64 = x.iter().map(|&x| u64::from(x).pow(2)).sum();
    let evaluator = &mut Evaluator::new(&key.modulus()).unwrap();
    let listing = |delta: &BigUint, delta_prime: &BigUint| {
        let start = c[1].modpow(delta, &n2) * c[0].modpow(&(delta * norm + delta_prime), &n2);
        (0..3).fold(start, |product, i| product * c[2 + i].modpow(&(delta * x[i]), &n2) % &n2)
    };
    let distance = evaluator.distance(&request, x);
    assert_eq!(big(&distance), listing(&1_u8.into(), &BigUint::ZERO));

    let (d, mut widest) = (big(&key.decrypt(&distance)), [0; 2]);
    for _ in 0..8 {
        // With τ = 0 the second number is δ′ itself.
        let reply = evaluator.comparison(&request, x, None, 0, rng);
        let [first, delta_prime] = reply.each_ref().map(|c| big(&key.decrypt(c)));
        assert_eq!(first.cmp(&delta_prime), Ordering::Greater);
        let delta = (first - &delta_prime) / &d;
        assert_eq!(big(&reply[0]), listing(&delta, &delta_prime));
        widest = [widest[0].max(delta.bits()), widest[1].max(delta_prime.bits())];
    }
    assert_eq!(widest, [970, 1022]);
}

#[test]
fn only_a_satisfying_key_decrypts_even_with_the_policy_check_skipped() {
    let rng = &mut ChaCha20Rng::seed_from_u64(3);
    let authority = Authority::generate(rng);
    let tree = Policy::parse("a and 2 of (b, c, d or a2)").unwrap().expand(None).unwrap();
    let mut ciphertext = std::vec![0; ciphertext_bytes(5, 4)];
    encrypt(authority.key(), &tree, b"here", rng, &mut ciphertext);
    let open = |key: &[u8], claimed: &[u8]| {
        let [key, claimed] = [key, claimed].map(|key| AttributeKey::from_bytes(key).unwrap());
        let weights = weights(&tree, |attribute| claimed.holds(attribute));
        decrypt::<4>(&key, &tree, &weights, &ciphertext).map(|message| *message)
    };
    let [good, also, half, rest] = ["a and b and d", "a2 and c and a", "a and b", "d"]
        .map(|names| issue(&authority, names, rng));
    assert_eq!([open(&good, &good), open(&also, &also)], [Some(*b"here"); 2]);
    assert_eq!([open(&half, &half), open(&half, &good)], [None; 2]);
    let pooled = [&half[..], &rest[rest.len() - 176..]].concat();
    assert_eq!(open(&pooled, &pooled), None);
}

#[test]
fn a_budget_runs_out_and_a_stranger_is_not_admitted() {
    let pair = &mut Pair::new();
    let budget = Budget { answers: 1, period_s: NonZeroU32::new(86_400).unwrap() };
    let limited = rule("attrib00", Disclosure::Position).with_budget(budget);
    pair.ask(limited, &Question::new()).unwrap();
    let spent = Error::Refused(Refusal::BudgetSpent { retry_after_s: 43_200 });
    assert_eq!(pair.ask(limited, &Question::new()).unwrap_err(), spent);
    let closed = rule("family", Disclosure::Position);
    assert_eq!(pair.ask(closed, &Question::new()).unwrap_err(), Error::NotAdmitted);
}

#[test]
fn neither_profile_talks_to_the_other() {
    let rng = &mut ChaCha20Rng::seed_from_u64(4);
    let (Pair { mut publisher, mut querier, key, .. }, rules) = (Pair::new(), Rules::new());
    let key = AttributeKey::from_bytes(&key).unwrap();
    let (authority, identity) = (crate::Authority::generate(rng), Identity::generate(rng));
    let mut hardened = crate::Publisher::new(&identity, authority.key(), Spending::default(), rng);
    let (up, down) = (&mut [0; MAX_MESSAGE_BYTES], &mut [0; MAX_MESSAGE_BYTES]);

    // Someone on the link may rewrite the profile's byte, but it is bound into the handshake.
    for (rewritten, expected) in
        [(false, Error::Refused(Refusal::Profile)), (true, Error::Unauthentic)]
    {
        let (connecting, length) = querier.connect(up).unwrap();
        up[1] ^= u8::from(rewritten);
        let (mut answering, noon) = (Answering::new(), &mut Noon);
        let hardened = &mut hardened.with(&rules, noon);
        let length = answering.respond(hardened, true, &mut up[..length], down).unwrap();
        assert_eq!(answering.take_ending(), (!rewritten).then_some(Err(Refusal::Profile)));
        let offer = connecting.receive(&mut querier, &key, &|_, _| true, &mut down[..length]);
        assert_eq!(offer.unwrap_err(), expected);

        let careful = &mut crate::Querier::new(Reuse::Nothing, rng);
        let mut inquiry = Inquiry::new();
        let length = inquiry.begin(careful, crate::Profile::Hardened, Question::new(), up).unwrap();
        up[1] ^= u8::from(rewritten);
        let (serving, length) = publisher.accept(&rules, &Noon, &mut up[..length], down).unwrap();
        assert_eq!(serving.is_none(), !rewritten);
        assert_eq!(inquiry.look(&mut down[..length]).unwrap_err(), expected);
    }
}
