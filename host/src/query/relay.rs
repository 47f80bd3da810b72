//! Passing queries from one link to another. Each message is framed anew as a query, so nothing
//! that a querier sends can reach a device as its owner's.

use std::sync::{Condvar, Mutex, PoisonError};
use std::time::Duration;

use plqp_core::link::{Abort, Kind};

use crate::link::{Conversation, Link, LinkError, Responder};

/// How long a querier waits for the device: less than its own default patience.
const TURN_LIMIT: Duration = Duration::from_secs(45);

/// A responder that has the publisher on another link respond.
pub struct Relay {
    link: Link,
    conversation: Option<Conversation>,
    /// Why that link last failed. The querier hears only that the publisher is not there.
    pub failure: Option<LinkError>,
}

impl Relay {
    /// A relay to the publisher on `link`.
    pub fn new(link: Link) -> Self {
        Self { link, conversation: None, failure: None }
    }
}

impl Responder for Relay {
    fn respond(&mut self, first: bool, message: &mut [u8]) -> Result<Vec<u8>, Abort> {
        if first {
            self.conversation = Some(Conversation::new(Kind::Query));
        }
        let conversation = self.conversation.as_mut().ok_or(Abort::Unknown)?;
        self.link.call(conversation, message).map_err(|error| match error {
            LinkError::Aborted(abort) => abort,
            failure => {
                self.failure = Some(failure);
                Abort::NotServing
            }
        })
    }
}

/// A device that queriers take turns at, since it holds one query at a time.
pub struct SharedDevice {
    free: Mutex<Option<Relay>>,
    returned: Condvar,
}

impl SharedDevice {
    /// The device on `link`.
    pub fn new(link: Link) -> Self {
        Self { free: Mutex::new(Some(Relay::new(link))), returned: Condvar::new() }
    }

    /// Serves a querier, whose turn lasts from its first call to the end of its connection. Returns
    /// whether it had a turn, or else how the device's link failed.
    pub fn serve(&self, mut connection: super::Connection) -> Result<bool, LinkError> {
        let mut turn = Turn { device: self, relay: None };
        while connection.next(&mut turn) {
            if let Some(failure) = turn.relay.as_mut().and_then(|relay| relay.failure.take()) {
                return Err(failure);
            }
        }
        Ok(turn.relay.is_some())
    }
}

struct Turn<'a> {
    device: &'a SharedDevice,
    relay: Option<Relay>,
}

impl Responder for Turn<'_> {
    fn respond(&mut self, first: bool, message: &mut [u8]) -> Result<Vec<u8>, Abort> {
        if first && self.relay.is_none() {
            let SharedDevice { free, returned } = self.device;
            let free = free.lock().unwrap_or_else(PoisonError::into_inner);
            let waited = returned.wait_timeout_while(free, TURN_LIMIT, |free| free.is_none());
            self.relay = waited.unwrap_or_else(PoisonError::into_inner).0.take();
        }
        self.relay.as_mut().ok_or(Abort::Busy)?.respond(first, message)
    }
}

impl Drop for Turn<'_> {
    fn drop(&mut self) {
        if let Some(relay) = self.relay.take() {
            *self.device.free.lock().unwrap_or_else(PoisonError::into_inner) = Some(relay);
            self.device.returned.notify_one();
        }
    }
}
