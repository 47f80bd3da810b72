//! Secrets leave no copy in the emulated M4's RAM, on its stack included.

use std::io::{Read, Write};
use std::os::unix::net::UnixStream;
use std::path::Path;

use plqp::device::emulator::{self, Emulator, Machine};
use plqp::measure::trial::Role;
use plqp::random;
use plqp_core::Profile;
use plqp_core::hazmat::Point;
use plqp_core::*;
use plqp_firmware::Port;
use plqp_firmware::control::Command;

use crate::rig::*;

/// Asks QEMU's monitor for all of the board's RAM.
fn ram(rig: &mut Rig, folder: &Path) -> Vec<u8> {
    // Once this is answered, the device has tidied up after what came before.
    rig.device.status().unwrap();
    let mut monitor = UnixStream::connect(folder.join("monitor")).unwrap();
    writeln!(monitor, "pmemsave 0x20000000 0x80000 \"{}\"", folder.join("ram").display()).unwrap();
    let mut said = Vec::new();
    while String::from_utf8_lossy(&said).matches("(qemu)").count() < 2 {
        let mut byte = [0];
        monitor.read_exact(&mut byte).unwrap();
        said.push(byte[0]);
    }
    std::fs::read(folder.join("ram")).unwrap()
}

/// How often any eight aligned bytes of `secret` occur, in either byte order.
fn copies(ram: &[u8], secret: &[u8]) -> usize {
    let pieces = secret
        .as_chunks()
        .0
        .iter()
        .flat_map(|piece| [u64::from_le_bytes(*piece), u64::from_be_bytes(*piece)]);
    let pieces: std::collections::HashSet<_> = pieces.collect();
    ram.windows(8)
        .filter(|window| pieces.contains(&u64::from_le_bytes((*window).try_into().unwrap())))
        .count()
}

fn point(position: Position) -> Vec<u8> {
    Point::from(position).0.map(u32::to_le_bytes).concat()
}

#[test]
fn nothing_secret_outlives_its_use() {
    PROFILES.into_iter().for_each(search_after_queries);
}

fn search_after_queries(profile: Profile) {
    let folder = tempfile::tempdir().unwrap();
    let options = emulator::Options {
        monitor: Some(folder.path().join("monitor")),
        ..options(Machine::Mps2An386, None)
    };
    let mut emulator = Emulator::start(Machine::Mps2An386, &options).unwrap();
    let mut rig = Rig::new(emulator.take_port(Port::Main).unwrap());
    rig.profile = profile;
    let paillier = PaillierKey::generate(&mut random::rng()).to_bytes();
    let (record, key) = (
        plqp::device::owner::rules_record(
            rig.authority.key(),
            &every_level(metres(10_000.0), None),
        )
        .unwrap(),
        rig.key.clone(),
    );
    for command in [
        Command::BeginTrial(profile),
        Command::StageRules(&record),
        Command::StageKey(&key),
        Command::LoadPaillierKey(&*paillier),
        Command::SetPosition(Some(campus())),
    ] {
        rig.device.tell(command).unwrap();
    }
    for level in Level::ALL {
        Role::ALL.into_iter().for_each(|role| rig.check(role, level).unwrap());
    }

    let squared = Distance::from_metres(park().distance_m(&campus())).unwrap().chord_squared();
    let learned = [
        ("the answer at level 4", park().to_bytes().to_vec()),
        ("the answer at level 3", squared.to_le_bytes().to_vec()),
    ];
    let held = [
        ("the primes", paillier[1..].to_vec()),
        ("the attribute key", key[10..].to_vec()),
        ("the position", campus().to_bytes().to_vec()),
        ("the coordinates", point(campus())),
    ];
    let after_queries = ram(&mut rig, folder.path());
    for (name, secret) in &learned {
        assert_eq!(copies(&after_queries, secret), 0, "{name}");
    }
    rig.device.tell(Command::EndTrial).unwrap();
    let after_trial = ram(&mut rig, folder.path());
    for (name, secret) in &held {
        assert!(copies(&after_queries, secret) > 0, "the search cannot find {name}");
        assert_eq!(copies(&after_trial, secret), 0, "{name}");
    }
}
