//! Commands on a computer that is short of disk or of memory.

use std::fs;
use std::net::TcpListener;
use std::process::{Command, Stdio};

use serde_json::Value;

use crate::people::{CAMPUS, PARK, Person, is_apart};

/// The command `line` under the shell's `ulimit` with these options.
fn limited(user: &Person, limit: &str, line: &str) -> Command {
    let mut command = Command::new("/bin/sh");
    command.args(["-c", &format!("ulimit {limit} && exec \"$0\" {line}")]);
    command.arg(env!("CARGO_BIN_EXE_plqp")).current_dir(user.path(""));
    command.env("PLQP_HOME", user.path("home")).env_remove("MALLOC_ARENA_MAX");
    command
}

#[test]
fn a_cache_that_cannot_be_written_or_read_stops_no_query() {
    let user = Person::with_authority();
    user.rules(&["level = 3, policy = 'friend', grid = 'exact'"]);
    let publisher = user.publish(&format!("--at {CAMPUS}"));
    let ask = format!("query {} --key friend.key --at {PARK} --json", publisher.address);
    user.ok(&ask);

    fs::remove_file(user.path("home/memory")).unwrap();
    let output = limited(&user, "-f 0", &ask).output().unwrap();
    let said = String::from_utf8_lossy(&output.stderr);
    assert!(output.status.success() && said.contains("without the cache"), "{said}");
    assert!(!said.contains("delete"), "{said}");
    is_apart(&serde_json::from_slice(&output.stdout).unwrap());

    user.write("home/memory", "damaged");
    assert!(user.exits(0, &ask).1.contains("you may delete"));
    fs::remove_file(user.path("home/memory")).unwrap();
    assert_eq!(user.exits(0, &ask).1, "");
}

#[test]
fn a_full_disk_is_named_and_leaves_no_half_of_a_flash_file() {
    let (user, provision) = (Person::new(), "device provision --board mps2-an386 --flash m4.flash");
    let output = limited(&user, "-f 20", provision).output().unwrap();
    let said = String::from_utf8_lossy(&output.stderr);
    assert!(output.status.code() == Some(2) && said.contains("m4.flash: cannot write"), "{said}");
    user.ok(provision);
}

#[test]
fn nearby_asks_its_thousand_peers_in_a_gigabyte_of_addresses() {
    let (user, proxy) = (Person::with_authority(), TcpListener::bind("127.0.0.1:0").unwrap());
    user.write("list", (0..1000).map(|index| format!("p{index}.onion\n")).collect::<String>());
    let nearby = format!(
        "nearby --from list --key friend.key --at {PARK} --level 4 --json --proxy socks5://{}",
        proxy.local_addr().unwrap()
    );
    let mut command = limited(&user, "-v 1000000", &nearby);
    let child = command.stdout(Stdio::piped()).stderr(Stdio::null()).spawn().unwrap();
    let (status, (sizes, size)) =
        (format!("/proc/{}/status", child.id()), std::sync::mpsc::channel());
    std::thread::spawn(move || {
        let all_threads: Vec<_> = proxy.incoming().take(64).collect();
        sizes.send(fs::read_to_string(status).unwrap()).unwrap();
        drop(all_threads);
        proxy.incoming().for_each(drop);
    });
    let output = child.wait_with_output().unwrap();
    assert_eq!(output.status.code(), Some(5));
    let ranked: Value = serde_json::from_slice(&output.stdout).unwrap();
    assert_eq!(ranked["publishers"].as_array().unwrap().len(), 1000);

    // At the limit, it is luck whether an allocation fails.
    let status = size.try_recv().expect("64 peers were asked at once");
    let peak_kib = status.lines().find_map(|line| line.strip_prefix("VmPeak:")).unwrap();
    assert!(peak_kib.trim().trim_end_matches(" kB").parse::<u32>().unwrap() < 500_000, "{status}");
}
