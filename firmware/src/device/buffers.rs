//! The two large buffers, each of which has two uses that never fall together.
//!
//! The rules and the attribute key have no RAM of their own. A publisher gets only short frames, so
//! its rules are read from flash into the buffer for long frames. A querier sends only short
//! messages, so its key is read into the end of the buffer for outgoing ones. In a trial, which
//! stores nothing, those are the only copies.

use embedded_storage::nor_flash::MultiwriteNorFlash;
use plqp_core::link::{Abort, MAX_FRAME_BYTES, Replier};
use plqp_core::{AttributeKey, MAX_CALL_BYTES, MAX_MESSAGE_BYTES};
use zeroize::Zeroize;

use crate::Port;
use crate::store::{self, MAX_RECORD_BYTES, Record, StoreError};

/// A long frame keeps its buffer while its bytes come at least this often.
const FLOWING_MS: u64 = 100;
/// The longest reply that is kept for one port while the other is served: any for ten attributes.
const ASIDE_BYTES: usize = 2600;

const _: () = assert!(MAX_RECORD_BYTES <= MAX_FRAME_BYTES);
const _: () = assert!(MAX_CALL_BYTES + AttributeKey::MAX_BYTES <= MAX_MESSAGE_BYTES);

#[derive(Clone, Copy)]
enum Contents {
    Nothing,
    Frame { port: Port, heard_ms: u64 },
    Rules { length: usize },
}

/// A frame that is too long for its port's own buffer, or else the rules record.
pub(super) struct LongBuffer {
    bytes: [u8; MAX_FRAME_BYTES],
    contents: Contents,
}

impl LongBuffer {
    #[inline(always)]
    pub(super) const fn new() -> Self {
        Self { bytes: [0; _], contents: Contents::Nothing }
    }

    pub(super) fn clear(&mut self) {
        self.bytes.zeroize();
        self.contents = Contents::Nothing;
    }

    /// Takes over a frame that began with `start` on `port`.
    pub(super) fn begin_frame(&mut self, port: Port, start: &[u8], now_ms: u64) {
        self.clear();
        self.bytes[..start.len()].copy_from_slice(start);
        self.contents = Contents::Frame { port, heard_ms: now_ms };
    }

    /// The buffer, if it still holds the frame from `port`.
    pub(super) fn frame(&mut self, port: Port, now_ms: u64) -> Option<&mut [u8]> {
        let Contents::Frame { port: holder, heard_ms } = &mut self.contents else { return None };
        (*holder == port).then(|| {
            *heard_ms = now_ms;
            &mut self.bytes[..]
        })
    }

    /// As [`Self::frame`], for its last byte.
    pub(super) fn end_frame(&mut self, port: Port) -> Option<&mut [u8]> {
        self.frame(port, 0)?;
        self.contents = Contents::Nothing;
        Some(&mut self.bytes)
    }

    /// Whether a frame is flowing in, which the rules must wait for.
    pub(super) fn is_taken(&self, now_ms: u64) -> bool {
        matches!(self.contents, Contents::Frame { heard_ms, .. } if now_ms < heard_ms + FLOWING_MS)
    }

    /// Takes a trial's rules record.
    pub(super) fn hold_rules(&mut self, record: &[u8]) {
        self.clear();
        self.bytes[..record.len()].copy_from_slice(record);
        self.contents = Contents::Rules { length: record.len() };
    }

    /// The rules record, which is empty if there is none. A trial has no flash.
    pub(super) fn rules(
        &mut self,
        flash: Option<&mut impl MultiwriteNorFlash>,
    ) -> Result<&[u8], StoreError> {
        let length = match (self.contents, flash) {
            (Contents::Rules { length }, _) => length,
            (_, None) => 0,
            (_, Some(flash)) => {
                self.clear();
                let length = store::load(flash, Record::Rules, &mut self.bytes)?.unwrap_or(0);
                self.contents = Contents::Rules { length };
                length
            }
        };
        Ok(&self.bytes[..length])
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
    #[inline(always)]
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
