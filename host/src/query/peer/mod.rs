//! This computer in either role, over a [`Link`](crate::link::Link).

mod asking;
mod publisher;

pub use asking::{ask, ask_at_level, ask_through, first_at};
pub use publisher::{Forgetful, LocalPublisher, Visit};
