//! This computer in either role, over a [`Link`](crate::link::Link).

mod asking;
mod publisher;

pub use asking::{ask_at_level, first_at};
pub use publisher::{Forgetful, LocalPublisher, Visit};
