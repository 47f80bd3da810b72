//! Queries over a byte stream that loses and garbles things: a UART, USB or TCP.
//!
//! A publisher needs a [`Server`] and a querier a [`Client`]. Neither does I/O or reads a clock, so
//! they suit blocking and async code alike. A link with its own framing and retries needs none of
//! this, only an [`Answering`](crate::Answering) or an [`Inquiry`](crate::Inquiry).
//!
//! The rest is what those two are made of, for a device that carries other conversations over the
//! same stream. A [`Receiver`] finds frames, and [`Outgoing`] writes them. One side calls and the
//! other replies, a frame each in turn. The [`Caller`] sends its frame again until the reply arrives
//! whole. The [`Replier`] gives a repeated call the same bytes, so nothing is done or charged twice.

mod call;
#[cfg(feature = "querier-role")]
mod client;
mod frame;
mod outgoing;
mod receiver;
#[cfg(feature = "publisher-role")]
mod server;

pub use call::{Call, Callee, Caller, Due, Patience, Replier};
#[cfg(feature = "querier-role")]
pub use client::{Action, Client, Failure};
pub use frame::{
    Abort, Damaged, Frame, Header, Kind, MAX_CALL_FRAME_BYTES, MAX_FRAME_BYTES, frame_bytes,
};
pub use outgoing::{Outgoing, encode};
pub use receiver::{Decoder, Receiver};
#[cfg(feature = "publisher-role")]
pub use server::Server;
