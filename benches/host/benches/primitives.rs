//! The arithmetic beside `bls12_381` and `crypto-bigint`, by the laboratory image's own code, and the
//! pairing beside blst's.

use std::hint::black_box;
use std::sync::LazyLock;
use std::time::{Duration, Instant};

use blst::{blst_fp12, min_pk};
use criterion::{Criterion, SamplingMode};
use plqp_core::hazmat::curve::{G1Affine, G2Affine, Scalar, pairing};
use plqp_firmware::lab::curve::{self, CurvePrimitive};
use plqp_firmware::lab::paillier::{self, PaillierPrimitive};
use plqp_peer::random;

fn nanoseconds() -> u64 {
    static START: LazyLock<Instant> = LazyLock::new(Instant::now);
    START.elapsed().as_nanos() as u64
}

/// `measure` draws new operands and times one operation, the stock crate's if it is told to.
fn compare(criterion: &mut Criterion, name: &str, measure: impl Fn(bool) -> u64) {
    let mut group = criterion.benchmark_group(name);
    group.sampling_mode(SamplingMode::Flat).sample_size(30);
    for (id, stock) in [("plqp", false), ("stock", true)] {
        group.bench_function(id, |bencher| {
            bencher
                .iter_custom(|runs| Duration::from_nanos((0..runs).map(|_| measure(stock)).sum()))
        });
    }
}

/// The two take turns on the same points, so that a change in the machine's load meets both. It also
/// prints the least time of each, which the load disturbs least.
fn pairing_beside_blst(criterion: &mut Criterion) {
    let rng = &mut random::rng();
    let p = G1Affine::from(G1Affine::generator() * Scalar::random(rng));
    let q = G2Affine::from(G2Affine::generator() * Scalar::random(rng));
    let blst_p = min_pk::PublicKey::from_bytes(&p.to_compressed()).expect("a point").into();
    let blst_q = min_pk::Signature::from_bytes(&q.to_compressed()).expect("a point").into();
    let ours = || pairing(black_box(&p), &q);
    let theirs = || blst_fp12::miller_loop(black_box(&blst_q), &blst_p).final_exp();
    // The two order their coefficients differently after the first two.
    assert_eq!(ours().to_bytes()[..96], theirs().to_bendian()[..96]);

    let mut least = [Duration::MAX; 2];
    let mut group = criterion.benchmark_group("pairing_beside_blst");
    group.sampling_mode(SamplingMode::Flat).sample_size(30);
    for (index, id) in ["plqp", "blst"].into_iter().enumerate() {
        let mut turn = || {
            let times = [time(ours), time(theirs)];
            least = [0, 1].map(|i| least[i].min(times[i]));
            times[index]
        };
        group.bench_function(id, |bencher| {
            bencher.iter_custom(|runs| (0..runs).map(|_| turn()).sum())
        });
    }
    group.finish();
    // A filter may have left the group out.
    if let [ours, theirs] = least
        && ours < Duration::MAX
    {
        let ratio = ours.div_duration_f64(theirs);
        println!(
            "The least times are {ours:.0?} and blst's {theirs:.0?}, a ratio of {ratio:.2}.\n"
        );
    }
}

fn time<T>(work: impl Fn() -> T) -> Duration {
    let start = Instant::now();
    black_box(work());
    start.elapsed()
}

fn main() {
    let criterion = &mut Criterion::default().configure_from_args();
    pairing_beside_blst(criterion);
    for (name, primitive) in [
        ("pairing", CurvePrimitive::Pairing),
        ("g1_mul", CurvePrimitive::G1Mul),
        ("g2_mul", CurvePrimitive::G2Mul),
        ("gt_exp", CurvePrimitive::GtExp),
        ("hash_to_g1", CurvePrimitive::HashToG1),
    ] {
        compare(criterion, name, |stock| {
            curve::measure(primitive, stock, nanoseconds, &mut random::rng())
        });
    }
    for (name, primitive) in [
        ("modexp_2048", PaillierPrimitive::Modexp2048),
        ("paillier_rn", PaillierPrimitive::PaillierRn),
    ] {
        compare(criterion, name, |stock| {
            paillier::measure(primitive, stock, nanoseconds, &mut random::rng())
        });
    }
    criterion.final_summary();
}
