//! An owner's commands to a blank device, through its channel.

use plqp_core::Profile;
use plqp_core::{Error, Level, MAX_MESSAGE_BYTES};
use plqp_firmware::Port;
use plqp_firmware::control::{Command, Failure, Order};
use plqp_peer::device::native::Native;
use plqp_peer::device::owner::OwnerChannel;
use plqp_peer::link::{Link, NoPublisher};

use super::fixtures::*;
use super::script::{Script, chunk};

/// Provisioning, a trial, and a reset.
pub fn seeds() -> Vec<Vec<u8>> {
    let record = [&AUTHORITY_KEY[..], &RULES].concat();
    let (rules, key) = (Command::StageRules(&record), Command::StageKey(&ATTRIBUTE_KEY));
    let position = Command::SetPosition(Some(campus()));
    let query = Command::Ask(
        Order {
            port: Port::Main,
            level: Some(Level::Four),
            radius: None,
            publisher: None,
            policy: None,
            retry_ms: 100,
            give_up_ms: 300,
        },
        Default::default(),
    );
    let trial = Command::BeginTrial(Profile::Hardened);
    let paillier = Command::LoadPaillierKey(&PAILLIER_KEY);
    let scripts: [&[Command<'_>]; 5] = [
        &[rules, Command::Commit, position, Command::SetTime(1 << 31)],
        &[key, Command::Commit, query, Command::Status],
        &[trial, rules, position, Command::Sleep, Command::TakeCost, Command::EndTrial],
        &[trial, key, paillier, query],
        &[Command::Commit, Command::StageKey(&[]), Command::Reset],
    ];
    let write = |commands: &[Command<'_>]| {
        commands.iter().flat_map(|command| chunk(&encode(command))).collect()
    };
    scripts.map(write).into()
}

/// Each command gets a reply, and nothing that the device accepts keeps it from starting again.
pub fn run(input: &[u8]) -> bool {
    let (native, owner, mut script) = (Native::blank(), identity(), Script(input));
    let mut device = OwnerChannel::connect(Link::new(native.clone()), &owner).unwrap();
    let mut obeyed = false;
    for _ in 0..8 {
        let bytes = script.chunk();
        let command = match decode(bytes).filter(|_| bytes.len() + 16 <= MAX_MESSAGE_BYTES) {
            // These can take seconds.
            None
            | Some(Command::NewPaillierKey | Command::Idle | Command::Lab(_))
            | Some(Command::Fresh { paillier_key: true }) => {
                continue;
            }
            Some(Command::Ask(order, consent)) => {
                Command::Ask(Order { give_up_ms: order.give_up_ms % 1000, ..order }, consent)
            }
            Some(command) => command,
        };
        match device.command(command, &mut NoPublisher) {
            Ok(_) => obeyed = true,
            Err(error) => assert!(error.is::<Failure>() || error.is::<Error>(), "{error:#}"),
        }
        if let Command::Reset = command {
            device.reconnect(&owner).unwrap();
        }
    }
    native.restart();
    device.reconnect(&owner).unwrap();
    device.status().unwrap();
    obeyed
}
