//! The two large buffers, each of which has two uses that never fall together.
//!
//! The rules and the attribute key have no RAM of their own. A publisher gets only short frames, so
//! its rules are read from flash into the end of the buffer for long frames. A querier sends only short
//! messages, so its key is read into the end of the buffer for outgoing ones. In a trial, which
//! stores nothing, those are the only copies.

use embedded_storage::nor_flash::MultiwriteNorFlash;
use plqp_core::link::{Abort, MAX_FRAME_BYTES, Replier};
use plqp_core::{AttributeKey, MAX_CALL_BYTES, MAX_MESSAGE_BYTES};
use zeroize::Zeroize;

use super::HAS_PAILLIER;
use crate::Port;
use crate::store::{self, MAX_RECORD_BYTES, Record, StoreError};

/// A long frame keeps its buffer while its bytes come at least this often.
const FLOWING_MS: u64 = 100;
/// The longest reply that is kept for one port while the other is served: any for ten attributes.
const ASIDE_BYTES: usize = if HAS_PAILLIER { 2600 } else { 1400 };

const _: () = assert!(MAX_RECORD_BYTES <= MAX_FRAME_BYTES);
const _: () = assert!(MAX_CALL_BYTES + AttributeKey::MAX_BYTES <= MAX_MESSAGE_BYTES);

/// A frame that is too long for its port's own buffer, and the rules record until a frame needs
/// its room.
pub(super) struct LongBuffer {
    bytes: [u8; MAX_FRAME_BYTES],
    /// The port whose frame is at the start, and when its last byte came.
    frame: Option<(Port, u64)>,
    /// Where the rules record begins. It goes on to the end.
    rules_at: Option<usize>,
}

impl LongBuffer {
    #[inline(never)]
    pub(super) const fn new() -> Self {
        Self { bytes: [0; _], frame: None, rules_at: None }
    }

    pub(super) fn clear(&mut self) {
        self.bytes.zeroize();
        (self.frame, self.rules_at) = (None, None);
    }

    /// Takes over a frame that began with `start` on `port`.
    pub(super) fn begin_frame(&mut self, port: Port, start: &[u8], now_ms: u64) {
        self.frame = Some((port, now_ms));
        self.frame(port, start.len(), now_ms).copy_from_slice(start);
    }

    /// The first `length` bytes, or none unless the buffer still holds the frame from `port`.
    pub(super) fn frame(&mut self, port: Port, length: usize, now_ms: u64) -> &mut [u8] {
        let Some((_, heard_ms)) = self.frame.as_mut().filter(|(holder, _)| *holder == port) else {
            return &mut [];
        };
        *heard_ms = now_ms;
        if let Some(at) = self.rules_at.take_if(|at| *at < length) {
            self.bytes[at..].zeroize();
        }
        self.bytes.get_mut(..length).unwrap_or_default()
    }

    /// Lets go of the frame from `port`, and returns its `length` bytes if the buffer still held it.
    pub(super) fn end_frame(&mut self, port: Port, length: usize) -> &mut [u8] {
        let held = self.frame.take_if(|(holder, _)| *holder == port);
        held.and(self.bytes.get_mut(..length)).unwrap_or_default()
    }

    /// Whether the rules must wait for a frame that is flowing in.
    pub(super) fn is_taken(&self, now_ms: u64) -> bool {
        self.rules_at.is_none()
            && self.frame.is_some_and(|(_, heard_ms)| now_ms < heard_ms + FLOWING_MS)
    }

    /// Takes a trial's rules record.
    pub(super) fn hold_rules(&mut self, record: &[u8]) {
        self.clear();
        let at = *self.rules_at.insert(MAX_FRAME_BYTES - record.len());
        self.bytes[at..].copy_from_slice(record);
    }

    /// The rules record, which is empty if there is none. A trial has no flash.
    pub(super) fn rules(
        &mut self,
        flash: Option<&mut impl MultiwriteNorFlash>,
    ) -> Result<&[u8], StoreError> {
        if let (None, Some(flash)) = (self.rules_at, flash) {
            self.clear();
            let length = store::load(flash, Record::Rules, &mut self.bytes)?.unwrap_or(0);
            self.bytes.rotate_left(length);
            self.rules_at = Some(MAX_FRAME_BYTES - length);
        }
        Ok(&self.bytes[self.rules_at.unwrap_or(MAX_FRAME_BYTES)..])
    }
}

/// The latest message of either role, kept until it is known to have arrived.
pub(super) struct Messages {
    output: [u8; MAX_MESSAGE_BYTES],
    /// How much of the end of `output` the attribute key takes.
    key_bytes: usize,
    /// The publisher's end of each port's conversation.
    pub(super) repliers: [Replier; 2],
    /// The port whose reply is in `output`. The other's is in `aside`.
    latest: Port,
    aside: [u8; ASIDE_BYTES],
}

impl Messages {
    #[inline(never)]
    pub(super) const fn new() -> Self {
        let repliers = [const { Replier::new() }; 2];
        Self { output: [0; _], key_bytes: 0, repliers, latest: Port::Main, aside: [0; _] }
    }

    /// Takes a querier's call on `port`, and returns the reply that is due. For a new call,
    /// `respond` writes it as for [`Replier::receive`].
    pub(super) fn serve(
        &mut self,
        port: Port,
        frame: plqp_core::link::Frame<'_>,
        respond: impl FnOnce(bool, &mut [u8], &mut [u8]) -> Result<usize, Abort>,
    ) -> Option<Result<&[u8], Abort>> {
        let Self { output, key_bytes, repliers: [main, aux], latest, aside } = self;
        let (own, other) = if port == Port::Main { (main, aux) } else { (aux, main) };
        let reply = own.receive(frame, |first, message| {
            if let (true, Some(length)) = (core::mem::replace(latest, port) != port, other.kept()) {
                match aside.get_mut(..length) {
                    Some(aside) => aside.copy_from_slice(&output[..length]),
                    None => other.forget(Abort::Unknown),
                }
            }
            respond(first, message, &mut output[..MAX_MESSAGE_BYTES - *key_bytes])
        })?;
        Some(reply.map(|length| if *latest == port { &output[..length] } else { &aside[..length] }))
    }

    /// The whole buffer, wiped. The publisher's replies and the key are gone.
    pub(super) fn take_over(&mut self) -> &mut [u8] {
        self.drop_replies();
        self.output.zeroize();
        self.key_bytes = 0;
        &mut self.output
    }

    pub(super) fn drop_replies(&mut self) {
        self.repliers.iter_mut().for_each(|replier| replier.forget(Abort::Busy));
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
