//! Only its owner configures a device.

use plqp_core::Profile;
use plqp_core::*;
use plqp_firmware::Port;
use plqp_firmware::control::{Command, Failure, Fix};
use plqp_measure::trial::Role;
use plqp_peer::device::native::Native;
use plqp_peer::device::owner::{OwnerChannel, rules_record};
use plqp_peer::link::{Link, NoPublisher};
use plqp_peer::random;

use crate::rig::*;

fn failure(device: &mut OwnerChannel, command: Command<'_>) -> Option<Failure> {
    device.command(command, &mut NoPublisher).err().map(|error| error.downcast().unwrap())
}

fn flash(native: &Native) -> Vec<u8> {
    native.with_board(|board| board.flash.bytes().to_vec())
}

const MEASUREMENTS: [Command<'static>; 4] =
    [Command::TakeCost, Command::Idle, Command::LoadPaillierKey(&[]), Command::Lab(&[])];

#[test]
fn a_strangers_attempt_at_each_command_is_refused_and_shows_no_key() {
    let native = Native::blank();
    let mut rig = Rig::provisioned(native.clone(), 10);
    let (before, key) = (flash(&native), rig.device.key);
    let stranger = Identity::generate(&mut random::rng());
    let mut device = OwnerChannel::connect(Link::new(native.clone()), &stranger).unwrap();
    let rules = rules_record(rig.authority.key(), &Rules::new()).unwrap();
    let commands = [
        Command::Status,
        Command::StageRules(&rules),
        Command::StageKey(&rig.key),
        Command::Commit,
        Command::SetPosition(Some(park())),
        Command::SetTime(u64::MAX),
        Command::NewPaillierKey,
        Command::Reset,
        Command::Ask(device.order(Port::Main, None, None), Default::default()),
        Command::BeginTrial(Profile::Hardened),
        Command::BeginTrial(Profile::Paper),
        Command::EndTrial,
    ];
    for command in commands.into_iter().chain(MEASUREMENTS) {
        assert_eq!(failure(&mut device, command), Some(Failure::Denied));
    }
    let shown = device.key;
    device.reconnect(&stranger).unwrap();
    assert!(shown != key && shown != device.key);

    assert!(flash(&native) == before);
    rig.reconnect();
    assert_eq!(rig.device.key, key);
    rig.check(Role::Publisher, Level::Four).unwrap();
}

#[test]
fn the_owner_shows_its_key_to_a_trusted_device_only() {
    let native = Native::blank();
    let rig = Rig::provisioned(native.clone(), 10);
    for trusted in [false, true] {
        let mut device = OwnerChannel::connect_if(Link::new(native.clone()), &rig.owner, |key| {
            Ok(trusted && key == rig.device.key)
        })
        .unwrap();
        assert_eq!(failure(&mut device, Command::Status), (!trusted).then_some(Failure::Denied));
    }
}

#[test]
fn a_device_tells_its_owner_what_it_asked_under_even_without_an_answer() {
    let mut rig = Rig::provisioned(Native::blank(), 10);
    // This local has had no fix, so it declines behind the gate.
    let order = rig.device.order(Port::Main, Some(Level::Four), None);
    let asked = rig.device.ask(order, Default::default(), &mut rig.local.visit()).unwrap();
    assert_eq!(asked.outcome, Err(Failure::Query(Error::Refused(Refusal::NoFix))));
    assert_eq!(asked.policy, Some(plqp_firmware::control::policy_digest("friend")));
}

#[test]
fn a_stranger_cannot_commit_what_the_owner_staged() {
    let native = Native::blank();
    let mut rig = Rig::provisioned(native.clone(), 10);
    rig.device.tell(Command::StageRules(&[])).unwrap();
    let mut stranger =
        OwnerChannel::connect(Link::new(native), &Identity::generate(&mut random::rng())).unwrap();
    assert_eq!(failure(&mut stranger, Command::Commit), Some(Failure::Denied));
    rig.reconnect();
    rig.device.tell(Command::Commit).unwrap();
    assert_eq!(rig.device.status().unwrap().rules, 4);
}

#[test]
fn measurements_run_in_a_trial_only_which_sees_nothing_stored() {
    let native = Native::blank();
    let mut rig = Rig::provisioned(native.clone(), 10);
    // With the date and some quiet it stores its gates, and then has nothing more to write.
    rig.device.tell(Command::SetTime(1_797_811_200)).unwrap();
    native.pass_ms(1000);
    let before = flash(&native);
    for command in MEASUREMENTS {
        assert_eq!(failure(&mut rig.device, command), Some(Failure::Trial));
    }
    rig.device.tell(Command::BeginTrial(Profile::Hardened)).unwrap();
    native.with_board(|board| board.gps.extend(crate::standing_alone::rmc("211226").bytes()));
    let status = rig.device.status().unwrap();
    assert_eq!(
        (status.rules, status.key, status.paillier_key, status.fix),
        (0, None, false, Fix::None)
    );
    rig.device.tell(Command::SetPosition(Some(park()))).unwrap();
    rig.device.tell(Command::NewPaillierKey).unwrap();
    assert_eq!(failure(&mut rig.device, Command::Commit), Some(Failure::Trial));

    // An abandoned trial ends by itself, and its next command does not reach the stored state.
    native.pass_ms(601_000);
    assert!(rig.device.tell(Command::SetPosition(Some(park()))).is_err());
    assert!(flash(&native) == before);
    rig.check(Role::Publisher, Level::Four).unwrap();
}

#[test]
fn a_reset_leaves_a_blank_device_for_a_new_owner() {
    let native = Native::blank();
    let mut rig = Rig::provisioned(native.clone(), 10);
    rig.device.tell(Command::Reset).unwrap();
    assert!(flash(&native).iter().all(|&byte| byte == 0xff));
    let mut next = Rig::new(native);
    assert_ne!(next.device.key, rig.device.key);
    let status = next.device.status().unwrap();
    assert_eq!((status.claimed, status.rules, status.key, status.fix), (false, 0, None, Fix::None));
    assert_eq!(failure(&mut next.device, Command::SetPosition(None)), Some(Failure::Unclaimed));
    assert_eq!(
        failure(&mut next.device, Command::StageKey(&[2])),
        Some(FormatError::Version(2).into())
    );
}
