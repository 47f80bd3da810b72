//! `plqp query`: asking one publisher.

pub(super) mod options;

use std::io::{self, Write};
use std::path::PathBuf;

use anyhow::Result;
use plqp_core::PublicKey;
use plqp_firmware::control::policy_digest;
use serde_json::json;

use self::options::{Asking, Format, Linking};
use crate::files::{Home, KeyFile};
use crate::input::printable;
use crate::query::{self, Address, Consent, Inputs, Listing, NewPolicy, Route, Target};
use crate::terminal::confirmed;

/// Ask a publisher where it is
#[derive(clap::Args)]
#[command(after_help = "Examples:
  plqp query alice.example --key bob.key --at 41.8826,-87.6226
  plqp query alice.example --key bob.key --at 41.8826,-87.6226 --radius 5km
  plqp query alice.example --list
  plqp query /dev/ttyACM0 --key bob.key --geo-uri
  plqp query NAME.onion --key bob.key --proxy socks5://127.0.0.1:9050 --fresh-key")]
pub struct Args {
    /// HOST, HOST:PORT, or the path of a serial port
    #[arg(value_name = "PEER", value_parser = Address::parse)]
    peer: Address,
    /// Your attribute key
    #[arg(long, value_name = "FILE", required_unless_present = "list")]
    key: Option<PathBuf>,
    /// Where you are, for levels 1 to 3; the publisher does not learn it
    #[arg(long, value_name = "POS", allow_hyphen_values = true)]
    at: Option<String>,
    /// List the publisher's rules, and ask nothing
    #[arg(long, conflicts_with_all = ["level", "radius", "geojson", "geo_uri"])]
    list: bool,
    /// The key that the publisher must have; it takes the place of a pinned one
    #[arg(long, value_name = "KEY", value_parser = query::public_key)]
    expect: Option<PublicKey>,
    /// The speed of a serial port, in bits a second [default: 115200]
    #[arg(long, value_name = "RATE", value_parser = clap::value_parser!(u32).range(1..))]
    baud: Option<u32>,
    #[command(flatten)]
    asking: Asking,
    #[command(flatten)]
    format: Format,
    #[command(flatten)]
    route: Route,
    #[command(flatten)]
    linking: Linking,
}

/// Prints the answer, or the rules.
pub fn run(args: Args) -> Result<()> {
    let target = Target { address: args.peer.clone(), baud: args.baud, expected: args.expect };
    let Some(key) = args.key.as_ref().filter(|_| !args.list) else { return list(&args, &target) };
    let inputs = Inputs { at: options::at(args.at.as_deref())?, ..args.asking.inputs(true)? };
    let client = args.linking.client(key, args.format.narrow(inputs)?, args.route)?;
    // The question is put after hanging up, so that the publisher cannot time the user.
    let reply =
        client.ask(&target, args.asking.consent()).or_else(|error| match error.downcast_ref() {
            Some(NewPolicy(policy)) if agrees(policy) => {
                client.ask(&target, Consent::Also(policy_digest(policy)))
            }
            _ => Err(error),
        })?;
    let peer = target.address.to_string();
    let source =
        json!({"peer": peer, "publisher": reply.publisher.to_string(), "policy": reply.policy});
    args.format.print(&peer, &reply.answer, source)
}

fn agrees(policy: &str) -> bool {
    confirmed(&format!(
        "This policy is new, and using it tells the publisher that your key satisfies it:\n  {}\nUse it?",
        printable(policy)
    ))
}

fn list(args: &Args, target: &Target) -> Result<()> {
    let key = args.key.as_deref().map(KeyFile::read).transpose()?;
    let Listing { publisher, authority, rules } =
        Listing::fetch(&Home::find()?, &args.route, target, key.as_ref())?;
    let mut out = io::stdout().lock();
    if args.format.json {
        let rules = rules.iter().map(|(level, policy, admits)| {
            json!({"level": level.number(), "policy": policy, "admits": admits})
        });
        let (publisher, authority) = (publisher.to_string(), authority.to_string());
        let rules: Vec<_> = rules.collect();
        writeln!(
            out,
            "{}",
            crate::show::json_text(
                &json!({"publisher": publisher, "authority": authority, "rules": rules})
            )
        )?;
        return Ok(());
    }
    writeln!(out, "Key {publisher}, authority {authority}")?;
    for (level, policy, admits) in &rules {
        let verdict = admits.map_or("", |admits| if admits { "open    " } else { "closed  " });
        writeln!(out, "{verdict}{}", crate::query::listed(*level, policy))?;
    }
    Ok(())
}
