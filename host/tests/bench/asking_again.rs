//! What the benchmark calls warm is what a second `plqp query` costs a device.

use std::fs;
use std::process::Command;

use plqp_core::{AuthorityKey, Identity, Position, Profile};
use plqp_firmware::Port;
use plqp_firmware::control::Command::{BeginTrial, Idle, SetPosition, SetTime, StageRules};
use plqp_input::clock;
use plqp_input::rules::Config;
use plqp_peer::device::emulator::{Emulator, Machine, Options, find_image};
use plqp_peer::device::owner::{OwnerChannel, rules_record};
use plqp_peer::files::{self, Kind};
use plqp_peer::link::Link;
use plqp_peer::random;

use crate::{json, number};

#[test]
fn a_second_query_costs_the_device_what_the_warm_row_says() {
    let folder = tempfile::tempdir().unwrap();
    let plqp = |line: &str| {
        let mut command = Command::new(env!("CARGO_BIN_EXE_plqp"));
        command.args(line.split(' ')).current_dir(&folder).env("PLQP_HOME", folder.path());
        let output = command.output().unwrap();
        assert!(output.status.success(), "{line}: {}", String::from_utf8_lossy(&output.stderr));
    };
    let options = "--board mps2-an386 --no-model --only queries --profile hardened --level 1";
    let report = json(&format!("{options} --state warm --device-role publisher"), &folder);

    // The benchmark's own workload, as a user would set it up.
    let policy = report["workload"]["policy"].as_str().unwrap();
    plqp("authority init");
    plqp(&format!("authority issue --attrs {} --out bob.key", policy.replace(" and ", ",")));
    let rules = format!(
        "version = 1\nauthority = 'authority.pub'\n\
         [[rule]]\nlevel = 1\nradius = '10km'\ngrid = 'exact'\npolicy = '{policy}'\n"
    );
    fs::write(folder.path().join("rules.toml"), rules).unwrap();
    let config = Config::read(&folder.path().join("rules.toml")).unwrap();
    let authority = files::open(&config.authority, Kind::AuthorityPublic, AuthorityKey::from_bytes);
    let record = rules_record(&authority.unwrap(), &config.rules()).unwrap();

    // The command has one port. On the other, a trial lets the owner read the device's counter.
    let image = find_image("mps2-an386", false).unwrap();
    let options = Options { image, main_on_pty: true, ..Options::default() };
    let mut emulator = Emulator::start(Machine::Mps2An386, &options).unwrap();
    let link = Link::new(emulator.take_port(Port::Aux).unwrap());
    let mut device = OwnerChannel::connect(link, &Identity::generate(&mut random::rng())).unwrap();
    let at = Position::new(41.8349, -87.627).ok();
    for command in [
        BeginTrial(Profile::Hardened),
        SetTime(clock::unix_s()),
        StageRules(&record),
        SetPosition(at),
    ] {
        device.tell(command).unwrap();
    }

    let port = emulator.pty().unwrap().display();
    let [first, second] = [(); 2].map(|()| {
        device.take_cost().unwrap();
        plqp(&format!("query {port} --key bob.key --at 41.8826,-87.6226 --timeout 300"));
        let waited = device.take_cost().unwrap().total();
        device.tell(Idle).unwrap();
        [waited, waited + device.take_cost().unwrap().total()].map(|count| count as f64)
    });
    let warm = &report["queries"][0];
    for (counted, field) in second.into_iter().zip(["instructions", "total_instructions"]) {
        let reported = number(warm, &format!("publisher_{field}"));
        assert!((counted / reported - 1.0).abs() < 0.1, "{field}: {counted} for {reported}");
    }
    assert!(first[0] > 3.0 * second[0], "the first query was not cold");
}
