//! The batched check, against a publisher that deals wrong leaves.

use std::cell::Cell;
use std::string::String;

use super::*;
use crate::crypto::abe::kem::examine;
use crate::crypto::curve::{G2Projective, pairing};
use crate::progress::Hook;

const REFUSED: Result<[u8; 32], Error> = Err(Error::BadEncapsulation);

/// Each policy, with keys that satisfy it by different leaves.
const POLICIES: [(&str, &[&str]); 3] = [
    ("a or b or c", &["a", "b", "c"]),
    ("2 of (a, b, c)", &["a,b", "a,c", "b,c"]),
    ("(a and b) or (c and a) or d", &["a,b", "a,c", "d"]),
];

impl Sealed {
    /// The same, with a point added to each of some leaves.
    fn with(&self, errors: &[(usize, G1Projective)]) -> Self {
        let mut bytes = self.bytes.clone();
        let first = bytes.len() - self.tree.leaves.len() * G1_BYTES;
        for (leaf, error) in errors {
            let leaf = &mut bytes[first..].as_chunks_mut().0[*leaf];
            let point = G1Affine::from_compressed_unchecked(leaf).unwrap();
            *leaf = G1Affine::from(error + point).to_compressed();
        }
        Self { tree: self.tree.clone(), binding: self.binding, bytes }
    }

    /// Whether the points of G2 and the leaves pass.
    fn comparisons(&self, key: &[u8]) -> [bool; 2] {
        let key = &AttributeKey::from_bytes(key).unwrap();
        examine(key, &self.tree, &self.binding, &self.bytes, &Fresh::assumed(FRESH))
            .unwrap()
            .1
            .map(bool::from)
    }
}

fn error() -> G1Projective {
    mul_by_b(&Scalar::ONE)
}

/// A multiple by doubling and adding, which is right outside G1 too.
fn times(point: G1Projective, k: &[u8]) -> G1Projective {
    (0..8 * k.len()).rev().fold(G1Projective::identity(), |sum, bit| {
        if k[bit / 8] >> (bit % 8) & 1 == 1 { sum.double() + point } else { sum.double() }
    })
}

/// Points with no part in G1: one of a large order, and one of each prime order that there is.
fn small_points() -> Vec<G1Projective> {
    const EXPONENT: u64 = 0xd201_0000_0001_0001;
    let point = map_attribute(&tree("outside").leaves[0]);
    let outside = times(point, &(-Scalar::ONE).to_bytes()) + point;
    let points = [EXPONENT, 3, 11, 10_177, 859_267, 52_437_899].map(|order| {
        let point = times(outside, &(EXPONENT / order).to_le_bytes());
        assert!(bool::from(times(point, &order.to_le_bytes()).is_identity()));
        assert!(!bool::from(point.is_identity()), "{order}");
        point
    });
    points.into()
}

#[test]
fn a_wrong_leaf_in_any_place_is_refused_by_every_key() {
    let mut office = Office::new();
    for (policy, keys) in POLICIES {
        let sealed = office.seal(policy);
        for key in keys.iter().map(|attributes| office.issue(attributes)) {
            assert!(sealed.open(&key).is_ok());
            for leaf in 0..sealed.tree.leaves.len() {
                assert_eq!(sealed.with(&[(leaf, error())]).open(&key), REFUSED, "{policy}, {leaf}");
            }
        }
    }
}

#[test]
fn no_leaf_of_the_largest_policy_is_left_out() {
    let mut office = Office::new();
    let names: Vec<String> = (0..64).map(|name| format!("n{}", name % 50)).collect();
    let (sealed, key) = (office.seal(&names.join(" or ")), office.issue("n0"));
    assert!(sealed.open(&key).is_ok());
    // The ends of the runs that share their doublings, and of those that share a t.
    for leaf in [1, 21, 22, 43, 44, 49, 50, 63] {
        assert_eq!(sealed.with(&[(leaf, error())]).comparisons(&key), [true, false], "{leaf}");
    }
}

#[test]
fn errors_that_cancel_in_a_plain_sum_are_refused() {
    let mut office = Office::new();
    let (all, any) = (office.seal("a and b and c"), office.seal("a or b or c or d"));
    let (every, last) = (office.issue("a,b,c"), office.issue("d"));
    for (first, second) in [(0, 1), (0, 2), (1, 2)] {
        let errors = [(first, error()), (second, -error())];
        assert_eq!(all.with(&errors).comparisons(&every), [true, false]);
        assert_eq!(any.with(&errors).comparisons(&last), [true, false]);
        assert_eq!(all.with(&errors).open(&every), REFUSED);
    }
}

/// Even a publisher that knew the querier's secret would change the coefficients by using them.
#[test]
fn errors_made_to_cancel_under_earlier_coefficients_are_refused() {
    let mut office = Office::new();
    let (sealed, key) = (office.seal("a or b or c"), office.issue("a"));
    let rho = |batch: &Batch, leaf| batch.coefficient(leaf).scalar();
    let known = || Batch::new(&Fresh::assumed(FRESH), &sealed.bytes);
    let forged = sealed.with(&[(1, error() * rho(&known(), 2)), (2, -error() * rho(&known(), 1))]);

    let (batch, view) = (&mut known(), &AttributeKey::from_bytes(&key).unwrap());
    let weights = &sharing::weights(&sealed.tree, |attribute| view.holds(attribute));
    let seed = recover_seed(view, &sealed.tree, weights, &forged.bytes, batch).unwrap();
    let coins = &kem::Coins::new(&sealed.binding, &seed);
    assert!(bool::from(batch.matches(&sealed.tree, coins)), "they do cancel under those");
    assert_eq!(forged.open(&key), REFUSED);
    assert_ne!(rho(&known(), 1), rho(&Batch::new(&Fresh::assumed([5; 32]), &sealed.bytes), 1));
}

#[test]
fn the_secret_behind_the_coefficients_is_new_after_each_use_of_the_generator() {
    let mut ratchet = crate::crypto::hash::Ratchet::new(&mut ChaCha20Rng::seed_from_u64(2));
    let before = ratchet.aside();
    ratchet.rng();
    assert_ne!(before.bytes(), ratchet.aside().bytes());
}

#[test]
fn the_pairing_and_a_multiple_keep_a_part_outside_g1_apart() {
    let (k, q) = (Scalar::from_bytes_wide(&[7; 64]), G2Affine::generator());
    let expected = pairing(&(error() * k).into(), &q);
    for outside in small_points() {
        assert_eq!(pairing(&(error() * k + outside).into(), &q), expected);
        assert_eq!(pairing(&((error() + outside) * k).into(), &q), expected);
    }
}

/// So the bytes are malleable, and the secret is not.
#[test]
fn a_part_outside_g1_gives_other_bytes_and_the_same_secret_for_every_key() {
    let (mut office, points) = (Office::new(), small_points());
    for (policy, keys) in POLICIES {
        let sealed = office.seal(policy);
        let keys: Vec<_> = keys.iter().map(|attributes| office.issue(attributes)).collect();
        for (index, &outside) in points.iter().enumerate() {
            let leaf = index % sealed.tree.leaves.len();
            let (changed, wrong) =
                (sealed.with(&[(leaf, outside)]), sealed.with(&[(leaf, outside + error())]));
            assert_ne!(changed.bytes, sealed.bytes);
            for key in &keys {
                assert_eq!(changed.open(key), Ok(*sealed.binding.secret(&SEED)), "{policy}");
                assert_eq!(wrong.open(key), REFUSED, "{policy}");
            }
        }
    }
}

/// These meet the special cases of the formulas that multiply a leaf by its weight.
#[test]
fn a_leaf_with_no_part_in_g1_is_refused_by_every_key() {
    let mut office = Office::new();
    let (policy, keys) = POLICIES[1];
    let mut sealed = office.seal(policy);
    let keys: Vec<_> = keys.iter().map(|attributes| office.issue(attributes)).collect();
    for point in small_points().into_iter().chain([G1Projective::identity()]) {
        *sealed.bytes.last_chunk_mut().unwrap() = G1Affine::from(point).to_compressed();
        keys.iter().for_each(|key| assert_eq!(sealed.open(key), REFUSED));
    }
}

/// How often `work` calls the progress hook, as every root, multiple and pairing does.
fn ticks(work: impl FnOnce()) -> u32 {
    std::thread_local!(static TICKS: Cell<u32> = const { Cell::new(0) });
    static HOOK: Hook = Hook::new(|| TICKS.set(TICKS.get() + 1));
    HOOK.install();
    TICKS.set(0);
    work();
    assert!(TICKS.get() > 0, "another hook is installed");
    TICKS.get()
}

#[test]
fn either_comparison_refuses_alone_and_both_always_run() {
    let mut office = Office::new();
    let honest = office.seal("(a and b) or (a and c)");
    let (first, second) = (office.issue("a,b"), office.issue("a,c"));
    let wrong_leaf = honest.with(&[(3, error())]);
    let mut wrong_t = honest.with(&[]);
    wrong_t.bytes[32 + 2 * G2_BYTES..][..G2_BYTES]
        .copy_from_slice(&G2Affine::from(G2Projective::generator()).to_compressed());

    let usual = ticks(|| assert!(honest.open(&first).is_ok()));
    for (sealed, key, comparisons) in [
        (&wrong_leaf, &first, [true, false]),
        (&wrong_leaf, &second, [false, false]),
        (&wrong_t, &first, [false, true]),
        (&wrong_t, &second, [false, false]),
    ] {
        assert_eq!(sealed.comparisons(key), comparisons);
        assert_eq!(ticks(|| assert_eq!(sealed.open(key), REFUSED)), usual);
    }
}

#[test]
fn no_hash_is_spared_for_an_attribute_that_is_held_or_was_met_before() {
    let mut office = Office::new();
    let mut work = |policy, attributes| {
        let (sealed, key) = (office.seal(policy), office.issue(attributes));
        ticks(|| assert!(sealed.open(&key).is_ok()))
    };
    let usual = work("x or y or z", "x");
    assert_eq!(work("x or y or z", "x"), usual);
    assert_eq!(work("x or y or z", "x,y,z"), usual);
    assert_eq!(work("u or v or w", "w"), usual);
}
