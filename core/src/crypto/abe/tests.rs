//! Refusal comes from the mathematics: these tests skip the policy check.

use std::vec::Vec;
use std::{format, vec};

use chacha20::ChaCha20Rng;
use rand_core::{Rng, SeedableRng};
use subtle::Choice;

use super::batch::Batch;
use super::kem::recover_seed;
use super::key::HEAD_BYTES;
use super::sharing::{self, Weights};
use super::*;
use crate::crypto::channel::PublicKey;
use crate::crypto::curve::{G1Affine, G2Affine, Scalar, mul_by_b};
use crate::crypto::hash::Fresh;
use crate::error::Error;
use crate::policy::{Attribute, Policy, Tree};

mod batch;

const SEED: [u8; 32] = [9; 32];
const FRESH: [u8; 32] = [4; 32];

struct Sealed {
    tree: Tree,
    binding: Binding,
    bytes: Vec<u8>,
}

struct Office(Authority, ChaCha20Rng);

impl Office {
    fn new() -> Self {
        let mut rng = ChaCha20Rng::seed_from_u64(1);
        Self(Authority::generate(&mut rng), rng)
    }

    fn issue(&mut self, list: &str) -> Vec<u8> {
        let attributes: Vec<_> =
            list.split(',').map(|text| Attribute::parse(text).unwrap()).collect();
        self.0
            .issue(&attributes, &mut self.1, &mut [0; AttributeKey::MAX_BYTES])
            .unwrap()
            .as_bytes()
            .to_vec()
    }

    fn seal(&self, policy: &str) -> Sealed {
        let tree = tree(policy);
        let binding = Binding::new(&tree, &PublicKey([3; 32]), self.0.key().id());
        let mut bytes = vec![0; encapsulation_bytes(&tree)];
        encapsulate(self.0.key(), &tree, &binding, &SEED, &mut bytes);
        Sealed { tree, binding, bytes }
    }
}

fn tree(policy: &str) -> Tree {
    Policy::parse(policy).unwrap().expand(None).unwrap()
}

impl Sealed {
    fn open(&self, key: &[u8]) -> Result<[u8; 32], Error> {
        let key = &AttributeKey::from_bytes(key).unwrap();
        decapsulate(key, &self.tree, &self.binding, &self.bytes, &Fresh::assumed(FRESH))
            .map(|secret| *secret)
    }

    fn yields_to(&self, key: &[u8], weights: &Weights) -> bool {
        let (key, batch) =
            (&AttributeKey::from_bytes(key).unwrap(), &mut Batch::new(&Fresh::assumed(FRESH), &[]));
        *recover_seed(key, &self.tree, weights, &self.bytes, batch).unwrap() == SEED
    }

    /// Whether `key` gets the seed with any weights of 0, 1 and −1, or with those that some other
    /// set of attributes would use.
    fn yields_somehow(&self, key: &[u8]) -> bool {
        let leaves = self.tree.leaves.len() as u32;
        let pretended = (0..1_u32 << leaves).any(|set| {
            let index =
                |id: &AttributeId| self.tree.leaves.iter().position(|leaf| leaf == id).unwrap();
            self.yields_to(
                key,
                &sharing::weights(&self.tree, |id| Choice::from((set >> index(id)) as u8 & 1)),
            )
        });
        pretended
            || (0..3_u32.pow(leaves)).any(|code| {
                let digit = |leaf: usize| {
                    if leaf < leaves as usize { code / 3_u32.pow(leaf as u32) % 3 } else { 0 }
                };
                let values = core::array::from_fn(|leaf| {
                    [Scalar::ZERO, Scalar::ONE, -Scalar::ONE][digit(leaf) as usize]
                });
                self.yields_to(key, &Weights { values: values.into(), scaled: u64::MAX })
            })
    }
}

/// The head of one key, with the entries of both.
fn mixed(first: &[u8], second: &[u8]) -> Vec<u8> {
    let mut key = [first, &second[HEAD_BYTES..]].concat();
    key[1] += second[1];
    key
}

#[test]
fn every_row_of_the_policy_table_gets_its_verdict_from_decapsulation() {
    let mut office = Office::new();
    for row in include_str!("../../../tests/data/policies.tsv").lines().skip(1) {
        let [policy, attributes, verdict] = row.split('\t').collect::<Vec<_>>()[..] else {
            panic!("{row}")
        };
        if verdict.starts_with("error") {
            assert!(Policy::parse(policy).is_err(), "{row}");
            continue;
        }
        let (sealed, key) = (office.seal(policy), office.issue(attributes));
        let expected = if verdict == "allow" {
            Ok(*sealed.binding.secret(&SEED))
        } else {
            Err(Error::BadEncapsulation)
        };
        assert_eq!(sealed.open(&key), expected, "{row}");
        assert_eq!(
            AttributeKey::from_bytes(&key).unwrap().satisfies(&sealed.tree),
            verdict == "allow",
            "{row}"
        );
    }
}

#[test]
fn an_unqualified_key_fails_whatever_weights_it_tries() {
    let mut office = Office::new();
    for (policy, enough, too_little) in [
        ("a and b", "a,b", &["a", "b", "c"][..]),
        ("2 of (a, b, c)", "a,c", &["a", "c"]),
        ("(a or b) and c", "b,c", &["a,b", "c"]),
    ] {
        let sealed = office.seal(policy);
        assert!(sealed.yields_somehow(&office.issue(enough)), "{policy}");
        for attributes in too_little {
            assert!(
                !sealed.yields_somehow(&office.issue(attributes)),
                "{policy} fell to {attributes}"
            );
        }
    }
}

/// Were two leaves of `a` to share a t, their quotient would cancel H(a) and `b, c` would open this.
#[test]
fn a_repeated_attribute_does_not_cancel_itself() {
    let mut office = Office::new();
    let sealed = office.seal("(a or b) and (a or c) and d");
    assert_eq!(sealed.bytes.len(), 32 + 3 * G2_BYTES + 5 * G1_BYTES);
    let sealed = office.seal("a or (a and b)");
    let (first, second) = (
        &sealed.bytes[32 + G2_BYTES..][..G2_BYTES],
        &sealed.bytes[32 + 2 * G2_BYTES..][..G2_BYTES],
    );
    assert_ne!(first, second);
    assert!(sealed.yields_somehow(&office.issue("a")));
    assert!(!sealed.yields_somehow(&office.issue("b")));
    let sealed = office.seal("(a and b) or (a and c)");
    assert!(!sealed.yields_somehow(&office.issue("b,c")));
}

#[test]
fn two_users_keys_do_not_add_up() {
    let mut office = Office::new();
    for (policy, first, second) in [
        ("a and b", "a", "b"),
        ("2 of (a, b, c)", "a", "c"),
        ("(a and b) or (a and c)", "a", "b,c"),
    ] {
        let (sealed, first, second) =
            (office.seal(policy), office.issue(first), office.issue(second));
        for key in [mixed(&first, &second), mixed(&second, &first)] {
            assert!(AttributeKey::from_bytes(&key).unwrap().satisfies(&sealed.tree));
            assert_eq!(sealed.open(&key), Err(Error::BadEncapsulation));
            assert!(!sealed.yields_somehow(&key), "{policy}");
        }
    }
}

#[test]
fn inconsistent_shares_are_refused_whichever_branch_the_key_uses() {
    let mut office = Office::new();
    let mut sealed = office.seal("a or b");
    let last = sealed.bytes.last_chunk_mut::<G1_BYTES>().unwrap();
    *last = G1Affine::from(mul_by_b(&Scalar::ONE) + G1Affine::from_compressed(last).unwrap())
        .to_compressed();
    let [a, b] = ["a", "b"].map(|name| office.issue(name));
    assert!(sealed.yields_somehow(&a), "the untouched branch still carries the seed");
    assert_eq!([sealed.open(&a), sealed.open(&b)], [Err(Error::BadEncapsulation); 2]);
}

#[test]
fn points_off_the_curve_or_the_subgroup_are_refused() {
    fn small_x<const N: usize>(wanted: impl Fn(&[u8; N]) -> bool) -> [u8; N] {
        let encoding = |x| {
            core::array::from_fn(|i| {
                if i == 0 {
                    0x80
                } else if i == N - 1 {
                    x
                } else {
                    0
                }
            })
        };
        (1..=255).map(encoding).find(wanted).unwrap()
    }
    let on_g1 = |bytes: &_| bool::from(G1Affine::from_compressed_unchecked(bytes).is_some());
    let on_g2 = |bytes: &_| bool::from(G2Affine::from_compressed_unchecked(bytes).is_some());
    let g1 = [
        small_x(|b| !on_g1(b)),
        small_x(|b| on_g1(b) && G1Affine::from_compressed(b).is_none().into()),
    ];
    let g2 = [
        small_x(|b| !on_g2(b)),
        small_x(|b| on_g2(b) && G2Affine::from_compressed(b).is_none().into()),
    ];

    let mut office = Office::new();
    let key = office.issue("a");
    let g2_places = [32, 32 + G2_BYTES].map(|at| g2.iter().map(move |point| (at, &point[..])));
    let g1_places =
        [0, G1_BYTES].map(|at| g1.iter().map(move |point| (32 + 2 * G2_BYTES + at, &point[..])));
    for (at, point) in g2_places.into_iter().flatten().chain(g1_places.into_iter().flatten()) {
        let mut sealed = office.seal("a or b");
        sealed.bytes[at..at + point.len()].copy_from_slice(point);
        assert_eq!(sealed.open(&key), Err(Error::BadEncapsulation), "at {at}");
    }
}

#[test]
fn an_encapsulation_opens_for_its_own_publisher_and_length_only() {
    let mut office = Office::new();
    let (mut sealed, key) = (office.seal("a"), office.issue("a"));
    assert!(sealed.open(&key).is_ok());
    sealed.bytes.push(0);
    assert_eq!(sealed.open(&key), Err(Error::BadEncapsulation));
    sealed.bytes.pop();
    sealed.binding = Binding::new(&sealed.tree, &PublicKey([4; 32]), office.0.key().id());
    assert_eq!(sealed.open(&key), Err(Error::BadEncapsulation));
}

/// A random policy over eight names, and whether `held` satisfies it, worked out directly.
fn random_policy(rng: &mut ChaCha20Rng, depth: u32, held: u32) -> (std::string::String, bool) {
    if depth == 0 || rng.next_u32().is_multiple_of(4) {
        let name = rng.next_u32() % 8;
        return (format!("n{name}"), held >> name & 1 == 1);
    }
    let children: Vec<_> =
        (0..2 + rng.next_u32() % 3).map(|_| random_policy(rng, depth - 1, held)).collect();
    let threshold = 1 + rng.next_u32() as usize % children.len();
    let texts: Vec<_> = children.iter().map(|child| &*child.0).collect();
    (
        format!("{threshold} of ({})", texts.join(", ")),
        children.iter().filter(|child| child.1).count() >= threshold,
    )
}

#[test]
fn the_weights_rebuild_the_secret_exactly_when_the_policy_holds() {
    let rng = &mut ChaCha20Rng::seed_from_u64(5);
    let names: Vec<_> = (0..8).map(|name| tree(&format!("n{name}")).leaves[0]).collect();
    for _ in 0..300 {
        let held = rng.next_u32();
        let (policy, holds) = random_policy(rng, 3, held);
        let has = |id: &AttributeId| {
            Choice::from((held >> names.iter().position(|name| name == id).unwrap()) as u8 & 1)
        };
        let (tree, secret) = (tree(&policy), Scalar::random(rng));
        let (shares, weights) =
            (sharing::share(&tree, &secret, || Scalar::random(rng)), sharing::weights(&tree, has));
        let usable = (0..tree.leaves.len()).filter(|&leaf| has(&tree.leaves[leaf]).into());
        assert_eq!(
            usable
                .map(|leaf| shares[leaf] * weights.values[leaf])
                .fold(Scalar::ZERO, |sum, term| sum + term)
                == secret,
            holds,
            "{policy}"
        );
        assert_eq!(bool::from(sharing::satisfied(&tree, has)), holds, "{policy}");
    }
}

fn threshold_tree(threshold: u64, children: u64) -> Tree {
    let names: Vec<_> = (0..children).map(|name| format!("n{name}")).collect();
    tree(&format!("{threshold} of ({})", names.join(",")))
}

const THRESHOLDS: [(u64, u64); 8] =
    [(2, 3), (3, 5), (2, 21), (2, 22), (20, 43), (2, 64), (32, 64), (63, 64)];

fn ratio(above: Scalar, below: Scalar) -> Scalar {
    above * below.invert().unwrap()
}

#[test]
fn a_thresholds_shares_are_the_documented_polynomial() {
    let rng = &mut ChaCha20Rng::seed_from_u64(6);
    for (threshold, children) in THRESHOLDS {
        let (secret, mut drawn) = (Scalar::random(rng), Vec::new());
        let shares = sharing::share(&threshold_tree(threshold, children), &secret, || {
            drawn.push(Scalar::random(rng));
            drawn[drawn.len() - 1]
        });
        assert_eq!(drawn.len() as u64, threshold - 1);
        for x in 1..=children {
            let (mut expected, mut binomial) = (secret, Scalar::ONE);
            for (j, coefficient) in (1..).zip(drawn.iter().rev()) {
                binomial *= ratio((x + j - 1).into(), j.into());
                expected += coefficient * binomial;
            }
            assert_eq!(shares[x as usize - 1], expected, "{threshold} of {children} at {x}");
        }
    }
}

#[test]
fn a_thresholds_weights_are_the_textbooks() {
    let rng = &mut ChaCha20Rng::seed_from_u64(7);
    for (threshold, children) in THRESHOLDS {
        let tree = threshold_tree(threshold, children);
        let last = u64::MAX << (children - threshold);
        for held in [u64::MAX, last, rng.next_u64() | last, rng.next_u64() | last] {
            let weights = sharing::weights(&tree, |id| {
                let leaf = tree.leaves.iter().position(|leaf| leaf == id).unwrap();
                Choice::from((held >> leaf) as u8 & 1)
            });
            let used: Vec<_> = (1..=children)
                .filter(|x| held >> (x - 1) & 1 == 1)
                .take(threshold as usize)
                .map(Scalar::from)
                .collect();
            for (own, weight) in (1..=children).map(Scalar::from).zip(*weights.values) {
                let others = used.iter().filter(|x| **x != own);
                let expected = match used.contains(&own) {
                    true => others.fold(Scalar::ONE, |product, x| product * ratio(*x, x - own)),
                    false => Scalar::ZERO,
                };
                assert_eq!(weight, expected, "{threshold} of {children}, holding {held:x}");
            }
        }
    }
}

#[test]
fn the_largest_policies_open() {
    let mut office = Office::new();
    let names: Vec<_> = (0..64).map(|name| format!("n{name}")).collect();
    let key = office.issue(&names.join(","));
    for policy in
        [names.join(" and "), format!("33 of ({})", names.join(",")), ["n7"; 64].join(" and ")]
    {
        let sealed = office.seal(&policy);
        assert!(sealed.bytes.len() + 17 <= crate::MAX_MESSAGE_BYTES);
        assert_eq!(sealed.open(&key), Ok(*sealed.binding.secret(&SEED)));
    }
}

#[test]
fn a_key_is_not_issued_past_its_limits() {
    let Office(authority, mut rng) = Office::new();
    let mut issue = |list: &[&str]| {
        let attributes: Vec<_> = list.iter().map(|text| Attribute::parse(text).unwrap()).collect();
        authority.issue(&attributes, &mut rng, &mut [0; AttributeKey::MAX_BYTES]).err()
    };
    assert_eq!(issue(&[]), Some(IssueError::Empty));
    assert_eq!(issue(&["age=17", "AGE=17"]), None);
    assert_eq!(issue(&["age=17", "x", "AGE=64"]), Some(IssueError::TwoValues(2)));
    let names: Vec<_> = (0..96).map(|name| format!("n{name}")).collect();
    assert_eq!(issue(&Vec::from_iter(names.iter().map(|name| &**name))), None);
    assert_eq!(issue(&["a=100000", "b=100000", "c=100000"]), Some(IssueError::TooMany));
}
