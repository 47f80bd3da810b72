//! Expanded policies admit exactly the keys that their text says.

use std::string::{String, ToString};
use std::vec::Vec;
use std::{format, vec};

use chacha20::ChaCha8Rng;
use rand_core::{Rng, SeedableRng};

use super::error::Cause;
use super::*;

type Holds = fn(&u32, &u32) -> bool;
const OPERATORS: [(&str, Holds); 5] =
    [(">=", u32::ge), (">", u32::gt), ("<=", u32::le), ("<", u32::lt), ("==", u32::eq)];

fn tree(text: &str) -> Tree {
    Policy::parse(text).unwrap().expand(None).unwrap()
}

fn key(attributes: &str) -> Vec<AttributeId> {
    attributes.split(',').flat_map(|text| Attribute::parse(text).unwrap().ids()).collect()
}

/// Evaluates the tree, and checks its shape on the way.
fn admits(tree: &Tree, key: &[AttributeId]) -> bool {
    let mut leaves = tree.leaves.iter();
    let mut stack = Vec::new();
    for node in &tree.nodes {
        let holds = match *node {
            Node::Leaf => key.contains(leaves.next().unwrap()),
            Node::Inner { threshold, children } => {
                assert!(children >= 2 && (1..=children).contains(&threshold));
                let first = stack.len() - usize::from(children);
                stack.drain(first..).filter(|&holds| holds).count() >= threshold.into()
            }
        };
        stack.push(holds);
    }
    assert_eq!((stack.len(), leaves.len()), (1, 0));
    stack[0]
}

#[test]
fn the_table_of_policies_gets_its_verdicts() {
    let rows: Vec<_> = include_str!("../../tests/data/policies.tsv").lines().skip(1).collect();
    assert_eq!(rows.len(), 24);
    for row in rows {
        let [text, attributes, verdict] = row.split('\t').collect::<Vec<_>>()[..] else {
            panic!("{row}")
        };
        match verdict.strip_prefix("error: ") {
            Some(why) => {
                assert!(Policy::parse(text).unwrap_err().to_string().contains(why), "{row}")
            }
            None => assert_eq!(admits(&tree(text), &key(attributes)), verdict == "allow", "{row}"),
        }
    }
}

#[test]
fn comparisons_agree_with_integers() {
    let mut rng = ChaCha8Rng::seed_from_u64(1);
    let mut values: Vec<u32> = (0..=260).collect();
    let random = (0..60).map(|_| rng.next_u32() >> (rng.next_u32() % 24));
    for centre in random.chain([0xffff, 0x1_0000, 1 << 31, u32::MAX]) {
        values.extend([centre.wrapping_sub(1), centre, centre.wrapping_add(1)]);
    }
    let keys: Vec<_> = values.iter().map(|value| key(&format!("X={value}"))).collect();
    let stranger = key("x, y=0, y=300, y=70000");
    for bound in &values {
        for (operator, holds) in OPERATORS {
            let text = format!("x {operator} {bound}");
            if !values.iter().any(|value| holds(value, bound)) {
                assert_eq!(Policy::parse(&text).unwrap_err().cause, Cause::EmptyRange);
                continue;
            }
            let tree = tree(&text);
            assert!(tree.leaves.len() <= 34 && !admits(&tree, &stranger), "{text}");
            for (value, key) in values.iter().zip(&keys) {
                assert_eq!(admits(&tree, key), holds(value, bound), "{text} for {value}");
            }
        }
    }
}

#[test]
fn today_is_counted_at_its_costliest_and_compared_rightly() {
    for (operator, holds) in OPERATORS {
        let text = format!("expires {operator} Today");
        let policy = Policy::parse(&text).unwrap();
        assert!(policy.needs_date() && policy.expand(None).is_none());
        let mut most = 0;
        for day in (0..300).chain((300..65_500).step_by(97)).chain(65_500..=65_535u32) {
            let tree = policy.expand(Some(Date::from_days(day))).unwrap();
            most = most.max(tree.leaves.len());
            for value in [day.saturating_sub(1), day, day + 1] {
                assert_eq!(admits(&tree, &key(&format!("expires={value}"))), holds(&value, &day));
            }
        }
        let mut census = tree::Census::default();
        parser::parse(&text, &mut census).unwrap();
        assert_eq!(census.leaves, most, "{text}");
    }
    assert_eq!(key("expires=2027-01-31"), key("expires=20849"));
}

/// A random formula over a to f, and its truth table: bit k is its value for the subset k.
fn formula(rng: &mut ChaCha8Rng, depth: u32) -> (String, u64) {
    let table = |holds: &dyn Fn(u32) -> bool| (0..64).map(|k| u64::from(holds(k)) << k).sum();
    if depth == 0 {
        let letter = rng.next_u32() % 6;
        return (char::from(b'a' + letter as u8).to_string(), table(&|k| k >> letter & 1 == 1));
    }
    let [(a, x), (b, y), (c, z)] = [1, 1, depth].map(|less| formula(rng, depth - less));
    match rng.next_u32() % 6 {
        0 => (format!("({a} or {b} and {c})"), x | y & z),
        1 => (format!("({a} AND {b} Or {c})"), x & y | z),
        2 => (format!("{a} and {b} and {c}"), x & y & z),
        n => {
            let count = |k: u32| [x, y, z].iter().filter(|&table| table >> k & 1 == 1).count();
            (format!("{} of({a},{b}, {c})", n - 2), table(&|k| count(k) as u32 >= n - 2))
        }
    }
}

#[test]
fn formulas_agree_with_their_truth_tables() {
    let mut rng = ChaCha8Rng::seed_from_u64(2);
    let letters = key("a,b,c,d,e,f");
    for round in 0..300 {
        let (text, table) = formula(&mut rng, round % 5);
        let tree = tree(&text);
        for subset in 0..64 {
            let key: Vec<_> = (0..6).filter(|i| subset >> i & 1 == 1).map(|i| letters[i]).collect();
            assert_eq!(admits(&tree, &key), table >> subset & 1 == 1, "{text} for {subset:b}");
        }
    }
}

#[test]
fn limits_are_exact() {
    let cause = |text: String| Policy::parse(&text).err().map(|error| error.cause);
    let names = |count| vec!["a"; count].join(" or ");
    let nested = |depth| format!("{}a{}", "(".repeat(depth), ")".repeat(depth));
    for (fits, over, why) in [
        (names(64), names(65), Cause::TooManyLeaves),
        (names(47) + " or x >= today", names(48) + " or x >= today", Cause::TooManyLeaves),
        (nested(16), nested(17), Cause::TooDeep),
        ("é".repeat(64), "é".repeat(64) + "e", Cause::NameTooLong),
        (format!("{:4096}", "a"), format!("{:4097}", "a"), Cause::TextTooLong),
    ] {
        assert_eq!((cause(fits), cause(over)), (None, Some(why)));
    }
    assert_eq!(tree("age >= 18").leaves.len(), 9);
    assert_eq!(["a", "a=255", "a=256", "a=65536"].map(|text| key(text).len()), [1, 10, 18, 34]);
}

#[test]
fn errors_point_at_their_cause() {
    for (text, cause, culprit) in [
        ("a and", Cause::NameMissing, ""),
        ("a and or b", Cause::Reserved, "or"),
        ("a) or b", Cause::UnopenedBracket, ")"),
        ("a or 2 of (b, c", Cause::UnclosedBracket, "2 of ("),
        ("999 of (a, b) or c", Cause::ThresholdTooHigh, "999 of (a, b)"),
        ("two of (a, b)", Cause::Threshold, "two of"),
        ("(a, b)", Cause::StrayComma, ","),
        ("a && b", Cause::Symbol, "&"),
        ("age != 3", Cause::NotEqual, "!"),
        ("!boss", Cause::Negation, "!"),
        ("age≥18", Cause::Inequality, "≥"),
        ("a*", Cause::Character, "*"),
        ("age > -1", Cause::Value, "-"),
        ("age > 4294967296", Cause::Value, "4294967296"),
        ("role = admin", Cause::Value, "admin"),
        ("x > 31/01/2027", Cause::Date, "31/01/2027"),
        ("today <= x", Cause::Today, "today"),
        ("“a b”", Cause::WrongQuote, "“"),
        ("é or \"a", Cause::UnclosedQuote, "\""),
        ("\"a\u{202e}b\"", Cause::Invisible, "\u{202e}"),
        ("a\x1b[2J", Cause::Invisible, "\x1b"),
    ] {
        let error = Policy::parse(text).unwrap_err();
        assert_eq!((error.cause, &text[error.span()]), (cause, culprit), "{text}");
    }
    for text in ["", "\"\"", "a b", "a, b", "age>=18", "age=", "expires=today", "and"] {
        assert!(Attribute::parse(text).is_err(), "{text}");
    }
}

#[test]
fn any_text_gives_a_sound_tree_or_a_span_within_it() {
    let pieces = [
        "a", "É", " ", " and ", " or ", "2 of (", "1 of (", "(", ")", ",", "\"", ">=", "<", "=",
        "0", "70000", "today", "-", "\n",
    ];
    let mut rng = ChaCha8Rng::seed_from_u64(3);
    let mut accepted = 0;
    for _ in 0..100_000 {
        let count = rng.next_u32() % 9;
        let text: String =
            (0..count).map(|_| pieces[rng.next_u32() as usize % pieces.len()]).collect();
        match Policy::parse(&text) {
            Ok(policy) => {
                assert!(!admits(&policy.expand(Some(Date::from_days(0))).unwrap(), &[]));
                accepted += 1;
            }
            Err(error) => assert!(text.get(error.span()).is_some(), "{text}"),
        }
    }
    assert!(accepted > 1000);
}

#[test]
fn spelling_does_not_change_the_digest_but_meaning_does() {
    let digest = |text| tree(text).digest();
    assert_eq!(digest("É and age > 17"), digest("(\"é\") AND 1 of (Age>=18)"));
    assert_ne!(digest("a and b"), digest("a or b"));
    assert_ne!(digest("age == 18"), digest("\"age=18\""));
    let same = |a, b| Attribute::parse(a).unwrap().same_number(&Attribute::parse(b).unwrap());
    assert!(same("Âge=1", "\"âge\"=300") && !same("age=1", "age") && !same("a=1", "b=1"));
}
