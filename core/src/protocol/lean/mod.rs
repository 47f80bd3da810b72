//! The lean profile: oblivious transfers compute the shares of the squared distance as well as open
//! their comparison. It has no Paillier, and keeps nothing about a querier.
//! `docs/internals/protocol.md` is the specification.

mod messages;
#[cfg(feature = "publisher-role")]
pub(crate) mod publisher;
#[cfg(feature = "querier-role")]
pub(crate) mod querier;

#[cfg(all(test, feature = "publisher-role", feature = "querier-role"))]
mod tests;
