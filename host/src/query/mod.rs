//! Queries over a network: reaching publishers, and being one.

mod address;
mod client;
mod consent;
mod device_client;
mod gate;
mod inputs;
mod listing;
pub mod peer;
mod relay;
mod server;
mod socks;

use std::fmt::Display;

pub use address::{Address, Route, public_key};
pub(crate) use address::{DEFAULT_PORT, host_and_port, listen_address};
pub use client::{Client, Reply, Target};
pub use consent::{Consent, NoConsent};
pub(crate) use device_client::DeviceClient;
pub use inputs::Inputs;
pub(crate) use listing::Listing;
pub(crate) use relay::{Relay, SharedDevice};
pub use server::{Connection, MAX_CONNECTIONS, serve};
pub use socks::Proxy;

/// Adds a line to a publisher's log. A log that nobody reads any more does not stop the publisher.
pub fn log(line: impl Display) {
    let now_s = crate::clock::unix_s();
    let (date, s) = (plqp_core::Date::from_unix_seconds(now_s), now_s % 86_400);
    eprintln!("{date}T{:02}:{:02}:{:02}Z {line}", s / 3600, s / 60 % 60, s % 60);
}
