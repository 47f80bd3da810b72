//! The hardened profile: shares of the squared distance from Paillier encryption, opened by a
//! garbled comparison. Both sides can work ahead for a querier that returns.

pub(crate) mod messages;

#[cfg(feature = "publisher-role")]
pub(crate) mod publisher;
#[cfg(feature = "publisher-role")]
pub(crate) mod returning;

#[cfg(feature = "querier-role")]
pub(crate) mod paillier_key;
#[cfg(feature = "querier-role")]
pub(crate) mod prepared;
#[cfg(feature = "querier-role")]
pub(crate) mod querier;

#[cfg(all(test, feature = "hazmat", feature = "publisher", feature = "querier"))]
mod tests;
