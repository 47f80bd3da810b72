use plqp_input::rules::Config;
use plqp_input::{attributes, date, duration_s, expiry, grid, length_m, policy, printable};

use crate::refused;

#[test]
fn lengths_and_grids() {
    for (text, metres) in
        [("500m", 500.0), (" 1.5 KM ", 1500.0), ("1,5km", 1500.0), ("2mi", 3218.688), ("0", 0.0)]
    {
        assert_eq!(length_m(text), Ok(metres), "{text}");
    }
    for (text, cause) in [
        ("", "expected a number"),
        ("inf", "expected a number"),
        ("-5m", "negative"),
        ("1,500m", "ambiguous"),
        ("5 parsecs", "unknown unit"),
        ("1 500 m", "left over"),
        (&"9".repeat(400), "too large"),
    ] {
        refused(length_m(text), cause);
    }
    for (text, size_m) in [("Exact", 0), ("500", 500), ("4.03km", 4030), ("1mi", 1610)] {
        assert_eq!(grid(text).map(|grid| grid.size_m()), Ok(size_m), "{text}");
    }
    for (text, cause) in [("0", "exact"), ("none", "exact"), ("2001km", "2000"), ("1.500", "whole")]
    {
        refused(grid(text), cause);
    }
}

#[test]
fn a_length_that_protects_a_publisher_needs_its_unit() {
    let read = |rule: &str| {
        let text = format!("version = 1\nauthority = ''\nrule = [{{ policy = 'a', {rule} }}]");
        Config::parse(&text, "".as_ref()).map(drop)
    };
    for rule in [
        "level = 3, grid = LENGTH",
        "level = 4, reveal = 'cell', grid = LENGTH",
        "level = 1, grid = 'exact', radius = LENGTH",
        "level = 4, reveal = 'zone', outside = 'b', zone = [{ name = 'c', centre = '1,2', radius = LENGTH }]",
    ] {
        for (bare, advice) in [("1", "\"1km\""), ("'500'", "\"500m\"")] {
            refused(read(&rule.replace("LENGTH", bare)), advice);
            assert_eq!(read(&rule.replace("LENGTH", advice)), Ok(()));
        }
    }
}

#[test]
fn durations_and_dates() {
    for (text, seconds) in [("90", 90), ("1h30m", 5400), ("1.5 hours", 5400), ("1w 1d", 691_200)] {
        assert_eq!(duration_s(text), Ok(seconds), "{text}");
    }
    for (text, cause) in [
        ("1h30", "needs a unit"),
        ("1m1h", "largest first"),
        ("1 month", "unknown unit"),
        ("0.5s", "whole"),
        ("9999w", "too long"),
    ] {
        refused(duration_s(text), cause);
    }
    for text in [
        "2027-01-31",
        "2027/1/31 00:00:00",
        "31.01.2027",
        "1/31/2027",
        "Jan 31, 2027",
        "31-JAN-2027",
    ] {
        assert_eq!(date(text).map(|date| date.days()), Ok(20_849), "{text}");
    }
    refused(date("01/02/2027"), "write 2027-02-01 or 2027-01-02");
    for text in ["", "31/01/27", "2027-02-29", "46418", "2150-01-01"] {
        refused(date(text), "year-month-day");
    }
}

#[test]
fn every_spelling_of_a_name_is_one_attribute() {
    for (spellings, folded) in [
        (["São", "SA\u{303}O"], "são"),
        (["Straße", "STRASSE"], "strasse"),
        (["ΟΔΟΣ", "οδος"], "οδοσ"),
        (["ｏﬃｃｅ", "Office"], "office"),
        (["한", "\u{1112}\u{1161}\u{11ab}"], "한"),
    ] {
        for spelling in spellings {
            assert_eq!(policy(spelling).as_deref(), Ok(folded));
            assert_eq!(attributes(spelling).unwrap()[0].name(), folded);
        }
    }
    refused(policy("\"a＂ or ＂b\""), "straight double quote");
}

#[test]
fn lists_of_attributes() {
    let list = attributes(" Friend,\"a, b\"; AGE = 21,,friend, expires=2027-01-31,").unwrap();
    let read: Vec<_> = list.iter().map(|item| (item.name(), item.value())).collect();
    assert_eq!(
        read,
        [("friend", None), ("a, b", None), ("age", Some(21)), ("expires", Some(20_849))]
    );
    refused(attributes(" , "), "no attributes");
    refused(attributes("age=1, Age=2"), "already has `age=1`");
    let full =
        "a=1, b=256, c=65536".to_owned() + &(0..34).map(|n| format!(",n{n}")).collect::<String>();
    assert_eq!(attributes(&full).map(|list| list.len()), Ok(37));
    refused(attributes(&(full + ",more")), "96 entries");
}

#[test]
fn carets_stand_under_what_was_typed() {
    refused(policy("Straße 東京 x"), "\n  Straße 東京 x\n         ^^^^");
    refused(policy("a and\n東京 or or"), "\n  東京 or or\n          ^^");
    refused(attributes("Maß, New York"), "\n  Maß, New York\n           ^^^^");
    refused(policy("a\x1b[2J"), "\n  a\\u{1b}[2J\n   ^^^^^^");
    assert_eq!(printable("é\n\u{9b}\u{202e}\u{2066}"), r"é\n\u{9b}\u{202e}\u{2066}");
}

#[test]
fn unequal_is_spelled_out_as_every_release_reads_it() {
    for (typed, offered) in [
        ("Friend and member != 7", "friend and (member < 7 or member > 7)"),
        ("2 of (a≠0,\"b != 1\"<>3, c)", "2 of (a > 0,(\"b != 1\" < 3 or \"b != 1\" > 3), c)"),
        ("(é!=4294967295)or x != 1970-01-01", "(é < 4294967295)or x > 1970-01-01"),
        ("day != today", "(day < today or day > today)"),
    ] {
        assert_eq!(policy(typed).as_deref(), Ok(offered));
    }
    refused(policy("role != admin"), "\n  role != admin\n          ^^^^^");
    refused(policy("a != 70001 and b != 70001"), "each `!=` stands for");
    refused(policy("a and != 3"), "name is missing");
    refused(attributes("a != 3"), "belongs in a policy");
}

#[test]
fn an_expiry_is_a_date_or_a_time_from_today() {
    let read = |text| expiry(text, date("2027-01-31").unwrap()).map(|day| day.to_string());
    for (text, last) in [
        ("30d", "2027-03-02"),
        (" 2 Weeks", "2027-02-14"),
        ("1y", "2028-01-31"),
        ("3 Feb 2030", "2030-02-03"),
    ] {
        assert_eq!(read(text).as_deref(), Ok(last));
    }
    for text in ["30", "6m", "6 months", "12h"] {
        refused(read(text), "as 30d");
    }
    refused(read("200y"), "2149");
}

#[test]
fn a_time_that_protects_a_publisher_needs_its_unit() {
    let read = |every: &str, per: &str| {
        let text = format!(
            "version = 1\nauthority = ''\nupdate_every = {every}\nmax_fix_age = 45\n[[rule]]\n\
             policy = 'a'\nlevel = 3\ngrid = '1km'\nbudget = {{ answers = 1, per = {per} }}"
        );
        Config::parse(&text, "".as_ref()).map(|config| config.rules().update_period_s.get())
    };
    for (advice, seconds) in [("\"5s\"", 5), ("\"5min\"", 300), ("\"5h\"", 18_000)] {
        for bare in ["5", "' 5 '"] {
            refused(read(bare, advice), advice);
            refused(read(advice, bare), advice);
        }
        assert_eq!(read(advice, advice), Ok(seconds));
    }
}
