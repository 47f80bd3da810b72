//! The example firmware in `boards/examples`, on the emulated M4, against the `plqp` command.

use std::net::{TcpListener, TcpStream};
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Stdio};
use std::{fs, io, thread};

use object::{Object, ObjectSection};
use plqp_peer::device::images::{find_image, find_program};

use crate::people::*;

fn examples() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("../boards/examples")
}

/// Someone who has the examples' rules and keys.
fn with_samples() -> Person {
    let person = Person::new();
    for name in ["rules.toml", "authority.pub", "friend.key"] {
        person.write(name, fs::read(examples().join("sample").join(name)).unwrap());
    }
    person
}

/// An example in QEMU, which is killed when this is dropped.
struct Running(Child);

impl Running {
    /// Its UART connects to `address`, and its storage is `person`'s folder.
    fn start(role: &str, person: &Person, address: &str) -> Self {
        let image = find_image(&format!("example-{role}"), false).unwrap();
        let mut qemu = Command::new(find_program("qemu-system-arm"));
        qemu.args(["-M", "mps2-an386", "-display", "none", "-semihosting", "-kernel"]).arg(image);
        qemu.args(["-serial", &format!("tcp:{address},nodelay=on")]).current_dir(person.path(""));
        Self(qemu.stdin(Stdio::null()).stdout(Stdio::piped()).spawn().unwrap())
    }
}

impl Drop for Running {
    fn drop(&mut self) {
        let _ = self.0.kill();
        let _ = self.0.wait();
    }
}

#[test]
fn the_examples_are_short_and_their_bytes_come_from_plqp_embed() {
    for role in ["publisher", "querier"] {
        let source = fs::read_to_string(examples().join(format!("src/bin/{role}.rs"))).unwrap();
        assert!(source.lines().count() < 80, "{role}");
    }
    let person = with_samples();
    person.ok("embed --config rules.toml --key friend.key --out .");
    for name in ["rules.bin", "authority.bin", "key.bin"] {
        let committed = fs::read(examples().join("sample").join(name)).unwrap();
        assert!(fs::read(person.path(name)).unwrap() == committed, "{name}");
    }
}

#[test]
fn the_example_publisher_answers_plqp_query_and_keeps_its_key() {
    let person = with_samples();
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let address = listener.local_addr().unwrap().to_string();
    // Each start is at the same address, so the pin checks the stored identity.
    for (example, profile) in
        [("publisher", "hardened"), ("publisher", "lean"), ("lean-publisher", "lean")]
    {
        let _qemu = Running::start(example, &person, &address);
        let (uart, listener) = (listener.accept().unwrap().0, listener.try_clone().unwrap());
        thread::spawn(move || {
            let querier = listener.accept().unwrap().0;
            let copy = |from: &TcpStream, to: &TcpStream| io::copy(&mut &*from, &mut &*to);
            thread::scope(|scope| {
                scope.spawn(|| copy(&querier, &uart));
                let _ = copy(&uart, &querier);
            });
        });
        let answer = person
            .json(&format!("query {address} --key friend.key --at {PARK} --profile {profile}"));
        let [distance_m, precision_m] =
            ["distance_m", "precision_m"].map(|field| answer[field].as_f64().unwrap());
        assert!((distance_m - APART_M).abs() <= precision_m && precision_m < 500.0, "{answer}");
    }
    assert!(person.path("spending").exists());
}

#[test]
fn the_lean_publisher_stays_small() {
    let elf = fs::read(find_image("example-lean-publisher", false).unwrap()).unwrap();
    let image = object::File::parse(&*elf).unwrap();
    let flash_bytes: u64 = [".vector_table", ".text", ".rodata", ".data"]
        .map(|name| image.section_by_name(name).unwrap().size())
        .iter()
        .sum();
    assert!(flash_bytes <= 144 * 1024, "{flash_bytes}");
}

#[test]
fn the_example_querier_asks_plqp_publish_and_pins_it() {
    let person = with_samples();
    let ask = |name: &str| {
        let publishing = person.publish(&format!("--at {PARK} --name {name}"));
        let mut qemu = Running::start("querier", &person, &publishing.address);
        let said = io::read_to_string(qemu.0.stdout.take().unwrap()).unwrap();
        (qemu.0.wait().unwrap().success(), said)
    };
    let (succeeded, said) = ask("first");
    let numbers: Vec<f64> = said.split(' ').filter_map(|word| word.parse().ok()).collect();
    assert!(succeeded && (numbers[0] - APART_M).abs() <= numbers[1], "{said}");
    // A bare key will do as a pin too.
    let pin = plqp_core::pins::Pin::from_bytes(&fs::read(person.path("publisher")).unwrap());
    person.write("publisher", pin.unwrap().publisher.unwrap().0);
    for _ in 0..2 {
        let (succeeded, said) = ask("second");
        assert!(!succeeded && said.contains("impostor"), "{said}");
    }
}
