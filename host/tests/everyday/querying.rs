//! `plqp query` and `plqp nearby`.

use std::fs;
use std::net::TcpListener;

use plqp_core::Profile;
use plqp_peer::files::{Home, KeyFile, QuerierCache};
use serde_json::{Value, json};

use crate::people::{CAMPUS, PARK, Person, is_apart};

const WITHIN: &str = "level = 1, policy = 'friend', radius = '8km', grid = '100m'";
const ASKED: &str = "level = 2, policy = 'friend', grid = '100m'";
const DISTANCE: &str = "level = 3, policy = 'friend', grid = 'exact'";
const PLACE: &str = "level = 4, policy = 'friend', reveal = 'position'";

#[test]
fn the_most_telling_open_rule_answers_unless_another_is_asked_for() {
    let user = Person::with_authority();
    user.rules(&[WITHIN, ASKED, DISTANCE, &PLACE.replace("friend", "family")]);
    let publisher = user.publish(&format!("--at {CAMPUS}"));
    let query = format!("query {}", publisher.address);
    let ask = format!("{query} --key friend.key --at {PARK}");
    is_apart(&user.json(&ask));
    assert_eq!(user.json(&format!("{ask} --radius 3mi"))["comparison"], "greater");
    assert_eq!(user.json(&format!("{ask} --level 1"))["comparison"], "less");
    user.fails(3, &format!("{ask} --level 4"), "level 4 (place)");
    user.fails(2, &format!("{query} --key friend.key"), "give --at");
    let rules = user.json(&format!("{ask} --list"))["rules"].take();
    assert_eq!(rules[0], json!({"level": 4, "policy": "family", "admits": false}));
    assert_eq!(rules[3], json!({"level": 1, "policy": "friend", "admits": true}));

    user.ok("authority issue --attrs FAMILY --out family.key");
    let ask = format!("{query} --key family.key --accept-policy");
    assert_eq!(user.ok(&format!("{ask} --geo-uri")), format!("geo:{CAMPUS}\n"));
    let feature: Value = serde_json::from_str(&user.ok(&format!("{ask} --geojson"))).unwrap();
    assert_eq!(feature["geometry"], json!({"type": "Point", "coordinates": [-87.627, 41.8349]}));

    user.ok("authority issue --attrs chess --expires 2020-02-02 --out old.key");
    user.fails(3, &format!("{query} --key old.key"), "expired after 2020-02-02");
    Person::with_authority().fails(3, &format!("{query} --key friend.key"), "another authority");
}

#[test]
fn a_changed_key_is_refused_until_it_is_expected() {
    let user = Person::with_authority();
    user.rules(&[PLACE]);
    let first = user.publish("--at 1,1");
    let (ask, first_key) = (format!("query {} --key friend.key", first.address), first.key.clone());
    user.fails(5, &format!("{ask} --expect {}", "0".repeat(64)), "not the expected");
    assert!(
        user.exits(0, &ask)
            .1
            .contains(&format!("Pinned the key of {}: {first_key}", first.address))
    );
    assert_eq!(user.exits(0, &ask).1, "");

    let second = user.publish_on(&first.stop(), "--at 2,2 --name impostor");
    for option in ["", "--accept-policy", "--fresh-key", "--list"] {
        user.fails(5, &format!("{ask} {option}"), "has changed");
    }
    user.fails(5, &format!("{ask} --expect {first_key}"), "not the expected");
    assert_eq!(second.log(), "");
    user.ok(&format!("{ask} --expect {}", second.key));
    assert_eq!(user.json(&ask)["lat"], 2.0);
}

#[test]
fn another_policy_needs_a_yes() {
    let user = Person::with_authority();
    user.rules(&[DISTANCE]);
    let publisher = user.publish(&format!("--at {CAMPUS}"));
    let ask = format!("query {} --key friend.key --at {PARK}", publisher.address);
    user.ok(&ask);

    // Neither taking the bait nor hanging up may show that the key has `chess`.
    let probe = PLACE.replace("friend", "chess");
    user.rules(&[DISTANCE, &probe]);
    let publisher = user.publish_on(&publisher.stop(), &format!("--at {CAMPUS}"));
    assert_eq!(user.json(&ask)["policy"], "friend");

    user.rules(&[&probe]);
    let publisher = user.publish_on(&publisher.stop(), &format!("--at {CAMPUS}"));
    user.fails(3, &ask, "the policy `chess` is new");
    let typing = |reply| crate::pins::typing(&user, &ask, reply);
    assert_eq!((typing("\n"), &*publisher.log()), (Some(3), ""));
    assert_eq!(typing("yes\n"), Some(0));
    assert_eq!(user.json(&ask)["policy"], "chess");
}

#[test]
fn the_paillier_key_is_kept_until_it_is_old_or_unwanted() {
    let user = Person::with_authority();
    user.rules(&[DISTANCE]);
    let publisher = user.publish(&format!("--at {CAMPUS}"));
    let ask = format!("query {} --key friend.key --at {PARK}", publisher.address);
    is_apart(&user.json(&format!("{ask} --fresh-key")));
    assert!(!user.path("home/memory").exists());

    let (home, key) =
        (Home::at(user.path("home")), KeyFile::read(&user.path("friend.key")).unwrap());
    let kept = |later_s| {
        let age = (plqp_input::clock::unix_s() + later_s, 86_400);
        let memory =
            QuerierCache::load(&home, (&key.key(), Profile::Hardened), age, false).unwrap();
        let recalls =
            memory.recollection(&plqp_peer::query::public_key(&publisher.key).unwrap()).is_some();
        (memory.querier().unwrap().paillier_key().map(|key| key.to_bytes()), recalls)
    };
    user.ok(&ask);
    let (first, file) = (kept(0), fs::read(user.path("home/memory")).unwrap());
    assert!(first.0.is_some() && first.1);
    is_apart(&user.json(&ask));
    assert_eq!(fs::read(user.path("home/memory")).unwrap(), file);

    is_apart(&user.json(&format!("{ask} --rotate-key")));
    assert!(kept(0).0.is_some_and(|second| Some(second) != first.0));
    assert_eq!(kept(86_400), (None, false));
}

#[test]
fn nearby_ranks_by_what_each_allows_whoever_fails() {
    let user = Person::with_authority();
    let zone = "level = 4, policy = 'friend', reveal = 'zone', outside = \"a\\u202eway\", \
                zone = [{ name = 'home', centre = '0,0', radius = '9m' }]";
    let closed = PLACE.replace("friend", "family");
    let cast = [
        ("closed", &*closed, CAMPUS),
        ("zone", zone, CAMPUS),
        ("beyond", ASKED, CAMPUS),
        ("far", PLACE, "42,-87"),
        ("within", WITHIN, CAMPUS),
        ("near", DISTANCE, CAMPUS),
    ];
    let mute = TcpListener::bind("127.0.0.1:0").unwrap();
    let mut list =
        format!("\u{feff}Name;Address;Key\r\n\r\nhangs up;{};\r\n", mute.local_addr().unwrap());
    std::thread::spawn(move || mute.incoming().for_each(drop));
    let _running = cast.map(|(name, rule, at)| {
        user.rules(&[rule]);
        // A publisher follows its file, so each needs its own.
        std::fs::rename(user.path("rules.toml"), user.path(name)).unwrap();
        let publisher = user.publish(&format!("--at {at} --name {name} --config {name}"));
        list += &format!("{name};{};{}\r\n", publisher.address, publisher.key);
        publisher
    });
    user.write("friends.csv", list);
    let nearby = format!("nearby --from friends.csv --key friend.key --at {PARK} --radius 1km");
    let ranked = user.json(&nearby)["publishers"].take();
    let names: Vec<_> = ranked.as_array().unwrap().iter().map(|row| row["name"].clone()).collect();
    assert_eq!(names, ["near", "within", "far", "beyond", "zone", "hangs up", "closed"]);
    is_apart(&ranked[0]);
    assert_eq!([&ranked[5]["code"], &ranked[6]["code"]], [5, 3]);
    let table = user.ok(&nearby);
    assert!(table.contains(r#"zone      in the zone "a\u{202e}way""#), "{table}");
}

#[test]
fn an_option_that_changes_nothing_says_so() {
    let user = Person::with_authority();
    user.rules(&[PLACE]);
    let publisher = user.publish("--at 1,2");
    let ask = format!("query {} --key friend.key", publisher.address);
    for (option, others) in [
        ("--baud", "9600"),
        ("--at", "1,1 --level 4"),
        ("--at", "1,1 --list"),
        ("--fresh-key", "--list"),
        ("--accept-policy", "--list"),
        ("--rotate-after", "1h --fresh-key"),
    ] {
        let (_, said) = user.exits(0, &format!("{ask} {option} {others}"));
        assert!(said.contains(&format!("{option} has no effect")), "{option}: {said}");
    }
    user.fails(2, "device query --port x --proxy socks5://localhost", "takes no --proxy");
}

#[test]
fn a_list_gives_the_same_publishers_however_it_is_saved() {
    let user = Person::with_authority();
    user.rules(&[PLACE]);
    let publisher = user.publish(&format!("--at {CAMPUS}"));
    let (address, key) = (&publisher.address, &publisher.key);
    for separator in [',', ';', '\t'] {
        let list = format!("Name|Address|Key\n\"Frau Müller, Zürich\"|{address}|{key}\n");
        for saved in crate::saved::as_saved(&list.replace('|', &separator.to_string())) {
            user.write("list.csv", &saved);
            let nearby =
                format!("nearby --from list.csv --key friend.key --at {PARK} --profile lean");
            let found = user.json(&nearby)["publishers"].take();
            let [row] = &found.as_array().unwrap()[..] else { panic!("{saved:?}: {found}") };
            assert!(row["name"] == "Frau Müller, Zürich" && row["level"] == 4, "{saved:?}: {row}");
        }
    }
}
