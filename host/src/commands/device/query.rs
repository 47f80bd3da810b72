//! `plqp device query`.

use anyhow::{Result, anyhow};
use plqp_core::{Error, PublicKey};
use plqp_firmware::Port;
use plqp_firmware::control::{Failure, Order};
use serde_json::json;

use super::reach::{Place, Reached};
use crate::commands::query::options::{Asking, Format};
use crate::files::Pins;
use crate::input::BadInput;
use crate::link::NoPublisher;
use crate::query::{self, Address, Relay, Route};

/// Have a device ask a publisher, with its own key and position
#[derive(clap::Args)]
#[command(after_help = "Examples:
  plqp device query alice.example --port /dev/ttyACM0
  plqp device query --port /dev/ttyACM0 --radius 500m")]
pub(super) struct Args {
    /// The publisher, to which this computer relays [default: the one on the device's UART]
    #[arg(value_name = "PEER", value_parser = Address::parse)]
    peer: Option<Address>,
    /// The key that the publisher must have; it takes the place of a pinned one
    #[arg(long, value_name = "KEY", value_parser = query::public_key)]
    expect: Option<PublicKey>,
    #[command(flatten)]
    asking: Asking,
    #[command(flatten)]
    format: Format,
    #[command(flatten)]
    route: Route,
    #[command(flatten)]
    place: Place,
}

pub(super) fn run(args: Args) -> Result<()> {
    let inputs = args.format.narrow(args.asking.inputs(true)?)?;
    let mut reached = Reached::owned(&args.place)?;
    reached.set_clock()?;
    let Reached { device, home, .. } = &mut reached;
    let (name, address, port) = match &args.peer {
        Some(peer) => (peer.to_string(), peer.to_string(), Port::Main),
        None => ("The publisher".into(), format!("the UART of {}", device.key), Port::Aux),
    };
    let pins = Pins(home);
    // The device tells a publisher's key only afterwards, so a first contact is pinned from here.
    let link = args.peer.as_ref().map(|peer| {
        let mut link = args.route.connect(peer, None)?;
        query::greet(&mut link, |offer, _| pins.check(&address, offer.publisher(), args.expect))?;
        anyhow::Ok(link)
    });
    let (link, pin) = (link.transpose()?, pins.get(&address)?);
    let publisher = args.expect.or(pin.as_ref().map(|pin| pin.key));
    // The device checks both before it sends anything. An order has room for one policy.
    let policy =
        pin.and_then(|pin| pin.policies.last().copied()).filter(|_| !args.asking.accept_policy);
    let give_up_ms = args.route.timeout_s.saturating_mul(1000);
    let order =
        Order { publisher, policy, give_up_ms, ..device.order(port, inputs.level, inputs.radius) };

    let outcome = match link {
        Some(link) => {
            let mut relay = Relay::new(link);
            device.query(order, &mut relay).map_err(|error| relay.failure.map_or(error, Into::into))
        }
        None => device.query(order, &mut NoPublisher),
    };
    if let Some((publisher, policy)) = device.unanswered {
        pins.check(&address, publisher, args.expect)?;
        pins.accept(&address, policy)?;
    }
    let answered = outcome.map_err(|error| match (error.downcast_ref(), error.downcast_ref()) {
        (Some(&Error::NotAdmitted), _) if policy.is_some() => {
            anyhow!("only the pinned policy was tried; --accept-policy allows another")
                .context(Error::NotAdmitted)
        }
        (Some(Error::NoPosition), _) => {
            BadInput::new("the device has no fix; wait for one, or use `plqp device set-position`")
                .into()
        }
        (_, Some(&Failure::OtherPublisher(shown))) => {
            pins.check(&address, shown, args.expect).err().unwrap_or(error)
        }
        (_, Some(Failure::NoKey)) => BadInput::new(Failure::NoKey).into(),
        _ => error,
    })?;
    pins.check(&address, answered.publisher, args.expect)?;
    pins.accept(&address, answered.policy)?;
    args.format.print(&name, &answered.answer, json!({"publisher": answered.publisher.to_string()}))
}
