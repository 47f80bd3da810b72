//! Rules, answers, messages and the two roles.

pub(crate) mod answer;
#[cfg(feature = "paper")]
pub mod paper;
#[cfg(feature = "publisher")]
pub(crate) mod publisher;
#[cfg(feature = "querier")]
pub(crate) mod querier;
pub(crate) mod rule;
pub(crate) mod wire;
