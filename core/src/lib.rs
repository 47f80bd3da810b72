#![doc = include_str!("../README.md")]
#![no_std]
#![cfg_attr(
    not(all(feature = "hazmat", feature = "publisher", feature = "querier")),
    allow(dead_code, unreachable_pub, unused_imports, reason = "the full build checks these")
)]

#[cfg(test)]
extern crate std;

// From the bottom up. Each layer uses only those above it in this list.
mod kernel;

mod date;
mod error;
pub mod measure;
pub mod progress;
mod stored;
pub mod wipe;

mod geo;
mod policy;

mod crypto;

mod protocol;

pub mod link;

#[cfg(feature = "hazmat")]
pub mod hazmat;

pub use rand_core;

pub use crate::crypto::abe::{AttributeKey, Authority, AuthorityId, AuthorityKey, IssueError};
pub use crate::crypto::channel::{Identity, PublicKey};
pub use crate::date::{Date, DateError};
pub use crate::error::{Error, FormatError, Refusal};
pub use crate::geo::{Grid, GridError, Position, PositionError, Zones, ZonesError, ZonesWriter};
pub use crate::policy::{Attribute, Policy, PolicyError};
pub use crate::protocol::answer::{Answer, Distance, Finding, Level, Question, ZoneName};
#[cfg(feature = "paper")]
pub use crate::protocol::paper;
#[cfg(feature = "publisher")]
pub use crate::protocol::publisher::{
    NotStored, Publisher, Served, Serving, Spending, Surroundings,
};
#[cfg(feature = "querier")]
pub use crate::protocol::querier::{
    Asked, Asking, Connecting, Offer, OfferedRule, PaillierKey, Querier, Recollection, Reuse,
};
pub use crate::protocol::rule::{Budget, Disclosure, Rule, Rules, RulesError};
pub use crate::protocol::wire::{MAX_MESSAGE_BYTES, PROTOCOL_VERSION, Profile};

pub mod channel {
    //! The Noise channel that queries run in, for a device's own commands.

    pub use crate::crypto::channel::{Channel, Handshake, Pattern};
}

#[deprecated(note = "use `measure`")]
pub mod probe {
    //! The former name of [`measure`](crate::measure).

    pub use crate::measure::{Cost, Stopwatch};
}
