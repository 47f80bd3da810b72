//! What a publisher can learn of a querier by the rules that it offers.

use std::fs::File;
use std::io::Write;

use plqp_peer::files::{Home, Pins};
use serialport::{SerialPort, TTYPort};

use crate::devices::socket;
use crate::people::{CAMPUS, PARK, Person, Publishing};
use crate::{files, proxy};

/// Writes a level 4 rule for each policy.
pub(crate) fn write_rules(user: &Person, policies: &[&str]) {
    let rule = |policy| format!("level = 4, policy = '{policy}', reveal = 'position'");
    let rules: Vec<_> = policies.iter().map(rule).collect();
    user.rules(&rules.iter().map(String::as_str).collect::<Vec<_>>());
}

/// Publishes such rules, in the place of `old`.
pub(crate) fn offer(user: &Person, old: Option<Publishing>, policies: &[&str]) -> Publishing {
    write_rules(user, policies);
    user.publish_on(&old.map_or("127.0.0.1:0".into(), Publishing::stop), "--at 1,2")
}

/// The exit code of a command at a terminal where `reply` is typed.
pub(crate) fn typing(user: &Person, line: &str, reply: &str) -> Option<i32> {
    let (mut keyboard, terminal) = TTYPort::pair().unwrap();
    keyboard.write_all(reply.as_bytes()).unwrap();
    let open = || File::options().read(true).write(true).open(terminal.name().unwrap()).unwrap();
    user.command(line).stdin(open()).stderr(open()).output().unwrap().status.code()
}

const MARKS: [&str; 3] = ["friend or t6", "friend or t7", "friend or t8"];

#[test]
fn a_policy_of_ones_own_does_not_give_away_who_asks() {
    let user = Person::with_authority();
    let publisher = offer(&user, None, &MARKS[1..2]);
    let (socks, _requests) = proxy::start(&publisher.address);
    let ask = format!("query {} --key friend.key", publisher.address);
    let unlinked = [
        format!("{ask} --fresh-key"),
        format!("{ask} --profile lean"),
        format!("query alice.onion --key friend.key --proxy socks5://{socks}"),
        format!("nearby {} --key friend.key --at 1,1 --fresh-key", publisher.address),
    ];
    assert_eq!(user.json(&ask)["policy"], MARKS[1]);
    unlinked.iter().for_each(|line| drop(user.ok(line)));

    let publisher = offer(&user, Some(publisher), &MARKS);
    for line in &unlinked {
        assert!(user.exits(3, line).1.contains("offer has changed"), "{line}");
    }
    assert_eq!(publisher.log(), "");

    // Another key chooses as any newcomer does, and so does one that accepts the offer.
    user.ok("authority issue --attrs friend --out other.key");
    assert_eq!(user.json(&ask.replace("friend.key", "other.key"))["policy"], MARKS[0]);
    let (answer, warning) = user.exits(0, &format!("{ask} --json"));
    assert!(answer.contains(MARKS[1]) && warning.contains("has changed"), "{answer}{warning}");
    assert_eq!(user.json(&format!("{} --accept-policy", unlinked[0]))["policy"], MARKS[0]);
    assert_eq!(user.json(&unlinked[0])["policy"], MARKS[0]);
}

#[test]
fn an_open_query_does_not_give_away_an_unlinked_one() {
    let user = Person::with_authority();
    let publisher = offer(&user, None, &MARKS[1..2]);
    let ask = format!("query {} --key friend.key", publisher.address);
    user.ok(&format!("{ask} --fresh-key"));
    let _publisher = offer(&user, Some(publisher), &MARKS);
    user.fails(3, &ask, "--accept-policy");
}

#[test]
fn a_first_offer_is_pinned_even_if_no_rule_fits() {
    let user = Person::with_authority();
    let publisher = offer(&user, None, &["golf"]);
    let ask = format!("query {} --key friend.key", publisher.address);
    user.fails(3, &ask, "does not satisfy `golf`");
    let publisher = offer(&user, Some(publisher), &["chess"]);
    user.fails(3, &ask, "the policy `chess` is new");
    assert_eq!(publisher.log(), "");
}

#[test]
fn a_first_contact_asks_a_person_and_tells_a_script() {
    let user = Person::with_authority();
    user.ok("authority issue --attrs nobody --out nobody.key");
    let publisher = offer(&user, None, &["golf", "chess", "friend"]);
    let ask = |key: &str| format!("query {} --key {key}.key", publisher.address);
    assert_eq!(typing(&user, &ask("friend"), "n\n"), Some(3));
    assert_eq!(typing(&user, &ask("nobody"), "n\n"), Some(3));
    let pin = || Pins(&Home::at(user.path("home"))).get(&publisher.address).unwrap().unwrap();
    assert!(pin().accepted.is_empty() && publisher.log().is_empty());
    // A key that fits no rule is asked too, and so connects again like any other.
    assert_eq!(typing(&user, &ask("nobody"), "y\n"), Some(3));
    assert_eq!(pin().accepted.len(), 1);
    assert_eq!(typing(&user, &ask("friend"), "y\n"), Some(0));
    assert_eq!(typing(&user, &ask("friend"), "n\n"), Some(0));

    std::fs::remove_file(user.path("home/pins")).unwrap();
    let (_, told) = user.exits(0, &ask("friend"));
    assert!(told.contains("satisfies `chess`, and not `golf`"), "{told}");
    let publisher = offer(&user, Some(publisher), &["friend"]);
    std::fs::remove_file(user.path("home/pins")).unwrap();
    let ask = format!("query {} --key friend.key", publisher.address);
    assert_eq!(typing(&user, &ask, "n\n"), Some(0));
}

#[test]
fn a_named_policy_is_used_or_none() {
    let user = Person::with_authority();
    let publisher = offer(&user, None, &["chess", "golf", "(friend or x)and chess", "friend"]);
    let ask = format!("query {} --key friend.key --policy", publisher.address);
    assert_eq!(user.json(&format!("{ask} FRIEND"))["policy"], "friend");
    let mut spaced = user.command(&ask);
    assert!(spaced.arg("( friend or x ) AND chess").output().unwrap().status.success());
    user.fails(3, &format!("{ask} golf"), "with the policy `golf`");
    user.fails(3, &format!("{ask} family"), "with the policy `family`");
    user.fails(2, &format!("{ask} (friend"), "--policy");
    user.fails(2, &format!("{ask} friend --accept-policy"), "cannot be used with");
    user.exits(3, &format!("nearby {} --key friend.key --at 1,1 --policy golf", publisher.address));

    // Naming one policy accepts no other, and a key that has changed is still refused.
    let plain = format!("query {} --key friend.key", publisher.address);
    assert_eq!(user.json(&plain)["policy"], "(friend or x)and chess");
    user.fails(3, &format!("{plain} --fresh-key"), "--accept-policy");
    let _impostor = user.publish_on(&publisher.stop(), "--at 0,0 --name impostor");
    user.fails(5, &format!("{ask} friend"), "has changed");
}

#[test]
fn any_rule_of_an_unchanged_offer_may_be_used() {
    let user = Person::new();
    user.ok("authority init");
    user.ok("authority issue --attrs friend --expires 2140-01-01 --out friend.key");
    user.ok("publish --init");
    let publisher = user.publish(&format!("--at {CAMPUS}"));
    let ask = format!("query {} --key friend.key --at {PARK}", publisher.address);
    assert_eq!(user.json(&ask)["level"], 3);
    assert_eq!(user.json(&format!("{ask} --level 1"))["comparison"], "less");
}

#[test]
fn a_policy_from_version_1_still_holds() {
    const OLD: &str = "friend and expires >= today";
    let user = files::veteran();
    let publisher = offer(&user, None, &["friend", OLD]);
    let ask = format!("query {} --key friend.key", publisher.address);
    user.fails(3, &format!("{ask} --fresh-key"), "--accept-policy");
    assert_eq!(user.json(&ask)["policy"], OLD);
    let _publisher = offer(&user, Some(publisher), &[OLD, "friend"]);
    assert_eq!(user.json(&format!("{ask} --fresh-key"))["policy"], OLD);
}

#[test]
fn a_first_offer_that_could_probe_stops_a_script_until_it_follows_the_advice() {
    let (user, (port, _device)) = (Person::with_authority(), socket());
    user.ok("authority issue --attrs friend,age=27 --out aged.key");
    user.ok(&format!("device provision --port {port} --key aged.key --at 1,1"));
    let offers: [&[&str]; 2] =
        [&["age >= 30", "age >= 25", "friend"], &["a", "b", "c", "d", "friend"]];
    for policies in offers {
        let publisher = offer(&user, None, policies);
        let (peer, mut answers) = (&publisher.address, 0);
        for ask in [
            format!("query {peer} --key aged.key"),
            format!("nearby {peer} --key aged.key --at 1,1 --profile lean"),
            format!("device query {peer} --port {port}"),
        ] {
            let _ = std::fs::remove_file(user.path("home/pins"));
            for _ in 0..2 {
                let (_, advice) = user.exits(3, &ask);
                assert!(
                    advice.contains("could probe") && advice.contains("--accept-policy"),
                    "{advice}"
                );
            }
            assert!(publisher.log().lines().count() <= answers, "{}", publisher.log());
            for option in ["--policy friend", "--accept-policy", ""] {
                user.ok(&format!("{ask} {option}"));
                answers += 1;
            }
        }
    }
    let publisher = offer(&user, None, &["a", "b", "age >= 18 and c", "age >= 18"]);
    std::fs::remove_file(user.path("home/pins")).unwrap();
    user.ok(&format!("query {} --key aged.key", publisher.address));
}
