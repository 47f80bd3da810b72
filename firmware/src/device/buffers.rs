//! The two large buffers, each of which has two uses that never fall together.
//!
//! The rules and the attribute key have no RAM of their own. A publisher gets only short frames, so
//! its rules are read from flash into the end of the buffer for long frames. A querier sends only short
//! messages, so its key is read into the end of the buffer for outgoing ones. In a trial, which
//! stores nothing, those are the only copies.

use core::ops::Range;

use embedded_io::Write;
use embedded_storage::nor_flash::MultiwriteNorFlash;
use plqp_core::link::{Abort, Due, Endpoint, MAX_FRAME_BYTES, Message, Party, Stream};
use plqp_core::{AttributeKey, MAX_CALL_BYTES, MAX_MESSAGE_BYTES};
use zeroize::Zeroize;

use super::HAS_PAILLIER;
use crate::store::{self, MAX_RECORD_BYTES, Record, StoreError};
use crate::{Board, Port};

/// An expected frame keeps the rules out of its buffer while its bytes come at least this often.
const FLOWING_MS: u64 = 100;
/// The longest reply that is kept for one port while the other is served: any for ten attributes.
const ASIDE_BYTES: usize = if HAS_PAILLIER { 2600 } else { 1400 };

const _: () = assert!(MAX_RECORD_BYTES.next_multiple_of(RULES_STEP_BYTES) <= MAX_FRAME_BYTES);
const _: () = assert!(MAX_CALL_BYTES + AttributeKey::MAX_BYTES <= MAX_MESSAGE_BYTES);

/// The rules start at a multiple of this from the end, so that no address shows their exact length.
const RULES_STEP_BYTES: usize = 1024;

/// Whose frame is in the long buffer.
#[derive(Clone, Copy)]
struct Holder {
    port: Port,
    /// Whether a long frame was due on that port. Any other may be noise, and gives way.
    is_expected: bool,
    heard_ms: u64,
}

/// A frame that is too long for its port's own buffer, and the rules record until a frame needs
/// its room.
pub(super) struct LongBuffer {
    bytes: [u8; MAX_FRAME_BYTES],
    holder: Option<Holder>,
    rules: Option<Range<usize>>,
}

impl LongBuffer {
    #[inline(never)]
    pub(super) const fn new() -> Self {
        Self { bytes: [0; _], holder: None, rules: None }
    }

    pub(super) fn clear(&mut self) {
        self.bytes.zeroize();
        (self.holder, self.rules) = (None, None);
    }

    /// Takes over a frame that began with `start` on `port`, unless it must give way.
    pub(super) fn begin_frame(&mut self, port: Port, start: &[u8], is_expected: bool, now_ms: u64) {
        if is_expected
            || self.holder.is_none_or(|holder| holder.port == port || !holder.is_expected)
        {
            self.holder = Some(Holder { port, is_expected, heard_ms: now_ms });
            self.frame(port, start.len(), now_ms).copy_from_slice(start);
        }
    }

    /// The first `length` bytes, or none unless the buffer still holds the frame from `port`.
    pub(super) fn frame(&mut self, port: Port, length: usize, now_ms: u64) -> &mut [u8] {
        let Some(holder) = self.holder.as_mut().filter(|holder| holder.port == port) else {
            return &mut [];
        };
        holder.heard_ms = now_ms;
        if let Some(rules) = self.rules.take_if(|rules| rules.start < length) {
            self.bytes[rules].zeroize();
        }
        self.bytes.get_mut(..length).unwrap_or_default()
    }

    /// Lets go of the frame from `port`, and returns its `length` bytes if the buffer still held it.
    pub(super) fn end_frame(&mut self, port: Port, length: usize) -> &mut [u8] {
        let holder = self.holder.take_if(|holder| holder.port == port);
        holder.and(self.bytes.get_mut(..length)).unwrap_or_default()
    }

    /// Whether the rules must wait for a frame that is flowing in.
    pub(super) fn is_taken(&self, now_ms: u64) -> bool {
        let holds = |holder: Holder| holder.is_expected && now_ms < holder.heard_ms + FLOWING_MS;
        self.rules.is_none() && self.holder.is_some_and(holds)
    }

    fn place_rules(&mut self, length: usize) -> Range<usize> {
        let start = MAX_FRAME_BYTES - length.next_multiple_of(RULES_STEP_BYTES);
        self.rules.insert(start..start + length).clone()
    }

    /// Takes a trial's rules record.
    pub(super) fn hold_rules(&mut self, record: &[u8]) {
        self.clear();
        let place = self.place_rules(record.len());
        self.bytes[place].copy_from_slice(record);
    }

    /// The rules record, which is empty if there is none. A trial has no flash.
    pub(super) fn rules(
        &mut self,
        flash: Option<&mut impl MultiwriteNorFlash>,
    ) -> Result<&[u8], StoreError> {
        if let (None, Some(flash)) = (&self.rules, flash) {
            self.clear();
            let room = &mut self.bytes[..MAX_RECORD_BYTES];
            let length = store::load(flash, Record::Rules, room)?.unwrap_or(0);
            let start = self.place_rules(length).start;
            self.bytes.rotate_right(start);
        }
        Ok(&self.bytes[self.rules.clone().unwrap_or(0..0)])
    }
}

/// Each port's endpoint, and the latest message of either role until it is known to have arrived.
pub(super) struct Messages {
    output: [u8; MAX_MESSAGE_BYTES],
    /// How much of the end of `output` the attribute key takes.
    key_bytes: usize,
    pub(super) endpoints: [Endpoint; 2],
    /// The port whose reply is in `output`. The other's is in `aside`.
    latest: Port,
    aside: [u8; ASIDE_BYTES],
}

impl Messages {
    #[inline(never)]
    pub(super) const fn new() -> Self {
        let endpoints = [const { Endpoint::new(Stream::new()) }; 2];
        Self { output: [0; _], key_bytes: 0, endpoints, latest: Port::Main, aside: [0; _] }
    }

    /// The room for a new reply to the querier on `port`. The other port's is put aside.
    pub(super) fn room_for_reply(&mut self, port: Port) -> &mut [u8] {
        let before = core::mem::replace(&mut self.latest, port);
        let other = &mut self.endpoints[before as usize];
        if let (true, Some(length)) = (before != port, other.kept_reply(Party::Querier)) {
            match self.aside.get_mut(..length) {
                Some(aside) => aside.copy_from_slice(&self.output[..length]),
                None => other.forget_reply(Party::Querier, Abort::Unknown),
            }
        }
        self.split().0
    }

    /// Sends whatever is due. If a link fails, the caller's retry or time-out deals with it.
    #[inline(never)]
    pub(super) fn send_due(&mut self, board: &mut impl Board, to_owner: &[u8]) {
        for (port, endpoint) in [Port::Main, Port::Aux].into_iter().zip(&mut self.endpoints) {
            let to_querier = if port == self.latest { &self.output[..] } else { &self.aside[..] };
            while let Due::Send(outgoing) =
                endpoint.poll(board.uptime_ms(), |message| match message {
                    Message::Call => &self.output[..],
                    Message::ReplyTo(Party::Querier) => to_querier,
                    Message::ReplyTo(Party::Owner) => to_owner,
                })
            {
                board.set_busy(false);
                if let Some(link) = board.link(port) {
                    let _ =
                        outgoing.write_to(|bytes| link.write_all(bytes)).and_then(|_| link.flush());
                }
            }
        }
    }

    /// The whole buffer, wiped. The messages of both roles and the key are gone.
    pub(super) fn take_over(&mut self) -> &mut [u8] {
        self.drop_messages();
        self.output.zeroize();
        self.key_bytes = 0;
        &mut self.output
    }

    /// Frees the room for a message. A querier that calls again hears that the device is busy.
    pub(super) fn drop_messages(&mut self) {
        for endpoint in &mut self.endpoints {
            endpoint.forget_reply(Party::Querier, Abort::Busy);
            endpoint.hang_up(Party::Querier);
        }
    }

    /// Takes a trial's attribute key.
    pub(super) fn hold_key(&mut self, key: &[u8]) -> Result<(), StoreError> {
        let start = MAX_MESSAGE_BYTES.checked_sub(key.len()).ok_or(StoreError::TooLarge)?;
        self.take_over()[start..].copy_from_slice(key);
        self.key_bytes = key.len();
        Ok(())
    }

    /// Reads the stored attribute key, if there is one.
    pub(super) fn load_key(
        &mut self,
        flash: &mut impl MultiwriteNorFlash,
    ) -> Result<(), StoreError> {
        let length = store::load(flash, Record::Key, self.take_over())?.unwrap_or(0);
        self.output.rotate_left(length);
        self.key_bytes = length;
        Ok(())
    }

    /// The room for a message, and the attribute key, which is empty if none is held.
    pub(super) fn split(&mut self) -> (&mut [u8], &[u8]) {
        let (output, key) = self.output.split_at_mut(MAX_MESSAGE_BYTES - self.key_bytes);
        (output, key)
    }
}
