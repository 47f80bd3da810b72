//! What a command's output may take the place of.

use std::fs::{self, Permissions};
use std::os::unix::fs::{PermissionsExt, symlink};

use crate::files::veteran;
use crate::people::Person;

const BENCH: &str =
    "bench --only queries --profile lean --level 4 --device-role querier --state cold --runs 1";
const STATUS: &str = "device status --board mps2-an386 --flash";

fn read(user: &Person, name: &str) -> Vec<u8> {
    fs::read(user.path(name)).unwrap()
}

fn mode(user: &Person, name: &str) -> u32 {
    user.path(name).metadata().unwrap().permissions().mode() & 0o777
}

fn released_flash() -> Vec<u8> {
    let mut flash = include_bytes!("../data/v1-flash.bin").to_vec();
    flash.resize(64 << 10, 0xff);
    flash
}

#[test]
fn no_output_replaces_a_key_or_a_state_file_even_by_force() {
    let user = veteran();
    user.ok("embed --key friend.key --out .");
    user.write("m4.flash", released_flash());
    user.write("home/pins.lock", "");
    user.write("home/publishers/default/ledger", "damaged");
    user.write("later.key", "plqp kind-to-come v1\n");
    for name in [
        "authority.key",
        "authority.pub",
        "later.key",
        "key.bin",
        "m4.flash",
        "home/owner.key",
        "home/pins.lock",
        "home/publishers/default/ledger",
    ] {
        let before = read(&user, name);
        for link in ["link.svg", "rules.bin"] {
            let _ = fs::remove_file(user.path(link));
            symlink(user.path(name), user.path(link)).unwrap();
        }
        for command in [
            &format!("bench --html {name}"),
            &format!("bench --csv home/../{name}"),
            "bench --chart link.svg",
            "bench --level 1 --device-role querier --profile-to link.svg",
            "audit --svg link.svg",
            "embed --config rules.toml --out .",
            &format!("publish --init --config {name}"),
            &format!("authority issue --attrs a --out {name}"),
        ] {
            let (_, said) = user.exits(2, &format!("{command} --force"));
            assert!(said.contains("choose another") && !said.contains("--force"), "{said}");
        }
        assert_eq!(read(&user, name), before, "{name}");
    }
    user.fails(2, "bench --csv home/publishers/default/rules --force", "keeps its state");
}

#[test]
fn an_output_replaces_its_own_sort_unasked_and_any_other_by_force() {
    let user = Person::with_authority();
    user.rules(&["level = 4, policy = 'friend', reveal = 'position'"]);
    for (command, names) in [
        (&*format!("{BENCH} --csv c --html h --chart s.svg"), &["c", "h", "s.svg"][..]),
        ("audit --svg plot.svg", &["plot.svg"]),
        (
            "embed --config rules.toml --key friend.key --out .",
            &["rules.bin", "authority.bin", "key.bin"],
        ),
    ] {
        user.ok(command);
        user.ok(command);
        for name in names {
            user.write(name, "my own notes");
            user.fails(2, command, "--force");
            assert_eq!(read(&user, name), b"my own notes");
            user.write(name, "");
        }
        user.write(names[0], "my own notes");
        user.ok(&format!("{command} --force"));
        assert!(names.iter().all(|name| read(&user, name).len() > 12));
    }
    for command in ["bench --csv h", "bench --chart plot.svg", "audit --svg s.svg"] {
        user.fails(2, command, "--force");
    }
    user.fails(2, "bench --csv new --html ./new", "two options");
}

#[test]
fn a_report_goes_through_a_link_or_to_a_pipe_and_keeps_its_mode() {
    let user = Person::new();
    user.write("page", "");
    fs::set_permissions(user.path("page"), Permissions::from_mode(0o600)).unwrap();
    symlink("page", user.path("link")).unwrap();
    assert!(user.ok(&format!("{BENCH} --html link --csv /dev/stdout")).contains("board,kind,"));
    assert!(read(&user, "page").starts_with(b"<!doctype html>"));
    assert_eq!(mode(&user, "page"), 0o600);
}

#[test]
fn a_flash_file_is_known_by_its_contents_and_made_private() {
    let user = Person::new();
    let mut rom = vec![0xff; 64 << 10];
    rom[..5].copy_from_slice(b"a ROM");
    for other in [rom, vec![0; 64 << 10]] {
        user.write("other", &other);
        user.fails(2, &format!("{STATUS} other"), "no flash file");
        assert!(read(&user, "other") == other);
    }
    // As `touch` makes it, and as a full disk leaves it.
    for start in [&[][..], &[0xff; 8192]] {
        user.write("m4.flash", start);
        fs::set_permissions(user.path("m4.flash"), Permissions::from_mode(0o644)).unwrap();
        user.ok(&format!("{STATUS} m4.flash"));
        assert_eq!((read(&user, "m4.flash").len(), mode(&user, "m4.flash")), (64 << 10, 0o600));
    }
}

#[test]
fn rules_are_found_beside_an_audit_and_inspected_in_any_case() {
    let user = Person::with_authority();
    user.rules(&["level = 4, policy = 'chess', reveal = 'position'"]);
    let audit = user.json("audit");
    assert_eq!(audit["config"], "rules.toml");
    assert_eq!(audit["rules"].as_array().unwrap().len(), 1);
    fs::rename(user.path("rules.toml"), user.path("RULES.TOML")).unwrap();
    assert_eq!(user.json("inspect RULES.TOML")["rules"][0]["policy"], "chess");
}

#[test]
fn flash_files_and_embedded_files_are_called_what_they_are() {
    let user = Person::with_authority();
    user.rules(&["level = 4, policy = 'friend', reveal = 'position'"]);
    user.ok("embed --config rules.toml --key friend.key --out .");
    user.write("m4.flash", released_flash());
    for (name, kind, noun) in [
        ("m4.flash", "device-flash", "is a device's flash, where"),
        ("key.bin", "embedded-attribute-key", "is an embedded attribute key, where"),
        ("authority.bin", "embedded-authority-public", "embedded public key, where"),
        ("rules.bin", "embedded-rules", "embedded rules, where"),
    ] {
        assert_eq!(user.json(&format!("inspect {name}"))["kind"], kind);
        user.fails(2, &format!("embed --key {name} --out other"), noun);
    }
}
