//! The commands of `docs/guide/walkthrough.md`, read from that page, with the output that it shows.

use std::collections::HashMap;
use std::fs;
use std::net::TcpStream;

use plqp_peer::device::owner::OwnerChannel;
use plqp_peer::link::Link;

use crate::people::{Person, Publishing};
use crate::proxy;

/// `publish` starts Alice's publisher at a position. `route` gives Bob's further options.
fn play(
    publish: impl Fn(&Person, &str) -> Publishing,
    mut route: impl FnMut(&Publishing) -> String,
) -> (HashMap<&'static str, Person>, Publishing) {
    let page =
        fs::read_to_string(concat!(env!("CARGO_MANIFEST_DIR"), "/../docs/guide/walkthrough.md"));
    let people = HashMap::from(["carol", "alice", "bob"].map(|name| (name, Person::new())));
    let (mut alice, mut peer, mut options) = (None, String::new(), String::new());
    let (mut printed, mut answers) = (String::new(), 0);
    for line in page.unwrap().lines().filter_map(|line| line.strip_prefix("    ")) {
        let Some((name, line)) = line.split_once("$ ") else {
            assert_eq!(printed.trim_end(), line.replace("alice.example:7577", &peer));
            answers += 1;
            continue;
        };
        match line.split(' ').collect::<Vec<_>>()[..] {
            ["scp", file, host] => {
                let to = &people[host.trim_end_matches(".example:")];
                fs::copy(people[name].path(file), to.path(file)).unwrap();
            }
            ["plqp", "publish", "--at", position, "--listen", _] => {
                let publishing = alice.insert(publish(&people[name], position));
                peer = publishing.address.replace("127.0.0.1", "localhost");
                options = route(publishing);
            }
            _ => {
                let line = line.replace("alice.example", &peer).replace("2035", "2135");
                printed = people[name].ok(&format!("{} {options}", &line["plqp ".len()..]));
            }
        }
    }
    assert_eq!(answers, 2);
    (people, alice.unwrap())
}

fn on_this_computer(alice: &Person, position: &str) -> Publishing {
    alice.publish(&format!("--at {position}"))
}

#[test]
fn directly() {
    play(on_this_computer, |_| String::new());
}

#[test]
fn through_a_proxy_that_looks_up_the_name() {
    let mut requests = None;
    let (_, alice) = play(on_this_computer, |alice| {
        let (address, seen) = proxy::start(&alice.address);
        requests = Some(seen);
        format!("--proxy socks5://bob:p%40ss@{address}")
    });
    let request = alice.address.replace("127.0.0.1", "bob:p@ss@localhost");
    assert_eq!(requests.unwrap().try_iter().collect::<Vec<_>>(), [&*request; 2]);
}

#[test]
fn with_the_publisher_on_the_emulated_m4() {
    const M4: &str = "--board mps2-an386 --flash m4.flash";
    let on_the_m4 = |alice: &Person, position: &str| {
        alice.ok(&format!("device provision {M4} --config rules.toml --at {position}"));
        alice.publish(M4)
    };
    let (people, alice) = play(on_the_m4, |alice| format!("--expect {}", alice.key));

    // Queriers take turns, and none of them ends another's query.
    let ask = format!("query {} --key bob.key --at 0,0 --level 3", alice.address);
    std::thread::scope(|scope| (0..3).for_each(|_| drop(scope.spawn(|| people["bob"].ok(&ask)))));

    // Not even the owner reaches the device through the relay.
    let owner =
        plqp_peer::files::owner_identity(&plqp_peer::files::Home::at(people["alice"].path("home")));
    let mut link = Link::new(TcpStream::connect(&alice.address).unwrap());
    link.patience.give_up_ms = 2000;
    let error =
        OwnerChannel::connect(link, &owner.unwrap()).err().expect("owner frames were relayed");
    assert!(error.to_string().contains("did not reply"), "{error}");
}
