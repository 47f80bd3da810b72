//! Damaged input gives a value or a short, printable error.

use chacha20::ChaCha8Rng;
use plqp_input::{self as input, BadInput};
use rand_core::{Rng, SeedableRng};

use crate::{file, rosters, sentence, tracks, zones};

const SPICE: &str = "019.,;:-+eEsSNm\"'°″ \t\n\r()<>=/@?&%$*\0\x1bßİ\u{301}\u{202e}東，😀";

fn damaged(seed: u64, samples: &[&str], count: usize) -> Vec<String> {
    let mut rng = ChaCha8Rng::seed_from_u64(seed);
    let mut below = |limit: usize| rng.next_u32() as usize % limit;
    let spice: Vec<_> = SPICE.chars().collect();
    let damage = |sample: &&str| {
        let mut chars: Vec<_> = sample.chars().collect();
        for _ in 0..=below(4) {
            let start = below(chars.len() + 1);
            let end = (start + [0, 0, 1, 1, 3, 30][below(6)]).min(chars.len());
            chars.splice(start..end, (0..below(3)).map(|_| spice[below(spice.len())]));
        }
        String::from_iter(chars)
    };
    samples.iter().cycle().take(count).map(damage).collect()
}

fn check<T>(result: Result<T, BadInput>) {
    let message = result.err().map(|error| error.to_string()).unwrap_or_default();
    assert!(message.split('\n').all(|line| input::printable(line) == line), "{message:?}");
    assert!(message.len() < 2000, "{message}");
}

#[test]
fn typed_text() {
    let table = include_str!("../data/positions.tsv").lines();
    let mut samples: Vec<_> = table.filter_map(|row| row.split('\t').next()).collect();
    samples.extend([
        "https://www.google.com/maps/place/1,2/@3,4,9z/data=!3d5!4d6?q=7,8",
        "33d30m36sS 1511536E",
        r#"{"type":"Point","coordinates":[1,2]}"#,
        "POINT(1 2)",
        "1,5 km",
        "1h 30min",
        "31 Jan 2027",
        "2 of (Maß, \"São Paulo\", age >= 18, id != 7)",
        "Maß, \"São Paulo\", age=18",
    ]);
    for text in damaged(1, &samples, 10_000) {
        check(input::position(&text));
        check(input::length_m(&text));
        check(input::grid(&text));
        check(input::duration_s(&text));
        check(input::date(&text));
        check(input::policy(&text));
        check(input::attributes(&text));
    }
}

#[test]
fn sentences_whose_checksum_holds() {
    let log = tracks::log();
    let bodies: Vec<_> = log.lines().map(|line| &line[1..line.len() - 3]).collect();
    for body in damaged(2, &bodies, 20_000) {
        check(input::position(&sentence(&body)));
    }
}

#[test]
fn saved_files() {
    let columns = "sep=;\nname;friend;age\na;yes;21\nb;;3";
    for text in damaged(3, &[rosters::LIST, columns, tracks::GPX, zones::ZONES], 3000) {
        let path = file(&text);
        check(input::roster(&path));
        check(input::track(&path));
        check(zones::load(&path, "simplify = '100km'"));
    }
}
