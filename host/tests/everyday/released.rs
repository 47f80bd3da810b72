//! This checkout against the first release's command and firmware, which `cargo xtask peers` builds.

use std::fs;
use std::path::PathBuf;

use plqp::device::images::find_image;

use crate::lean::{RULES, answers_at_every_level};
use crate::people::{AGES, CAMPUS, PARK, Person, is_apart};

fn released(name: &str) -> PathBuf {
    PathBuf::from(std::env::var_os("PLQP_RELEASED").expect("run `cargo xtask peers`")).join(name)
}

/// Someone with the released command and someone with this one, under one authority.
fn old_and_new() -> [Person; 2] {
    let people = [Person::running(released("plqp")), Person::new()];
    people[0].ok("authority init");
    people[0].ok("authority issue --attrs friend,member=3 --out friend.key");
    for name in ["authority.pub", "friend.key"] {
        people[1].write(name, fs::read(people[0].path(name)).unwrap());
    }
    people.iter().for_each(|person| person.rules(&RULES));
    people
}

fn board(image: PathBuf) -> String {
    format!("--board mps2-an386 --firmware {}", image.display())
}

#[test]
#[ignore = "cargo xtask peers runs this"]
fn each_command_asks_the_other() {
    let [old, new] = old_and_new();
    new.rules(&RULES.map(|rule| rule.replace("friend", "member != 7")).each_ref().map(|r| &**r));
    for (querier, publisher) in [(&old, &new), (&new, &old)] {
        let publishing = publisher.publish(&format!("--at {CAMPUS}"));
        let ask = format!("query {} --key friend.key --at {PARK}", publishing.address);
        answers_at_every_level(querier, &ask);
    }
    let publishing = old.publish(&format!("--at {CAMPUS}"));
    let lean = format!("query {} --key friend.key --profile lean", publishing.address);
    new.fails(5, &lean, "--profile lean");
}

#[test]
#[ignore = "cargo xtask peers runs this"]
fn each_command_manages_the_others_firmware() {
    let [old, new] = old_and_new();
    let images = [find_image("mps2-an386", false).unwrap(), released("mps2-an386.elf")];
    for (owner, board) in [&old, &new].into_iter().zip(images.map(board)) {
        for role in ["publisher", "querier"] {
            is_apart(
                &owner.json(&format!("demo --level 3 --device-role {role} {board}"))["answers"][0],
            );
        }
        let report = owner.json(&format!("bench --only queries --level 3 --no-model {board}"));
        assert!(report["queries"][0]["querier_instructions"].is_u64(), "{report}");

        let device = format!("{board} --flash flash.bin");
        owner.ok(&format!("device provision --config rules.toml --key friend.key {device}"));
        owner.ok(&format!("device set-position {PARK} {device}"));
        let publishing = owner.publish(&format!("--at {CAMPUS}"));
        is_apart(&owner.json(&format!("device query {} --level 3 {device}", publishing.address)));
        let relay = owner.publish(&device);
        let ask = format!("query {} --key friend.key --at {CAMPUS} --level 3", relay.address);
        is_apart(&owner.json(&ask));
    }
}

#[test]
#[ignore = "cargo xtask peers runs this"]
fn a_device_and_its_owner_keep_their_keys_and_budgets_through_an_upgrade() {
    let [owner, _] = old_and_new();
    let device = format!("{} --flash flash.bin", board(released("mps2-an386.elf")));
    owner.rules(&[&format!("{}, budget = {{ answers = 2, per = '{AGES}' }}", RULES[2])]);
    owner.ok(&format!("device provision --config rules.toml --key friend.key {device}"));
    owner.ok(&format!("device set-position {PARK} {device}"));
    let relay = owner.publish(&device);
    let ask = format!("query {} --key friend.key --at {CAMPUS}", relay.address);
    is_apart(&owner.json(&ask));

    let (address, owner) = (relay.stop(), owner.upgraded());
    let device = "--board mps2-an386 --flash flash.bin";
    let relay = owner.publish_on(&address, device);
    is_apart(&owner.json(&format!("{ask} --profile lean")));
    owner.fails(4, &ask, "budget is spent");
    drop(relay);
    let publishing = owner.publish(&format!("--at {CAMPUS}"));
    is_apart(&owner.json(&format!("device query {} {device}", publishing.address)));
}
