//! A publisher's cells and gates, kept over a restart.

use std::path::{Path, PathBuf};

use plqp_core::{FormatError, PublisherRef, Saved};
use plqp_input::BadInput;
use plqp_input::terminal::log;
use zeroize::Zeroizing;

use super::disk::Existing;
use super::envelope::{Kind, open, write};

/// The two files of a publisher's saved state. Each holds one byte that says whether the position came
/// from a receiver, and then the core's saved form.
pub struct SavedState {
    ledger: PathBuf,
    follows_receiver: bool,
}

impl SavedState {
    pub(super) fn beside(ledger: &Path, follows_receiver: bool) -> Self {
        Self { ledger: ledger.to_owned(), follows_receiver }
    }

    fn path(&self, part: Saved) -> PathBuf {
        self.ledger.with_file_name(match part {
            Saved::Cells => "cells",
            Saved::Gates => "gates",
        })
    }

    /// Takes back what can be read, and returns whether that goes on from the same kind of source. If
    /// not, the user has said where the publisher is, and that counts at once.
    pub(crate) fn restore(&self, publisher: &mut PublisherRef<'_>) -> bool {
        let mut restore = |part| {
            let path = Some(self.path(part)).filter(|path| path.exists())?;
            let restored = open(&path, Kind::SavedState, |body| {
                let (&followed, saved) = body.split_first().ok_or(FormatError::Damaged)?;
                publisher.restore(saved).map(|_| followed == 1)
            });
            restored.inspect_err(|error| log(format_args!("{error}; starting without it"))).ok()
        };
        restore(Saved::Gates);
        restore(Saved::Cells) == Some(true) && self.follows_receiver
    }

    /// Writes the parts that have changed. One that cannot be written stops no answer.
    pub fn keep(&self, publisher: &mut PublisherRef<'_>) {
        for part in Saved::ALL {
            if publisher.has_changed(part) {
                self.write(publisher, part).unwrap_or_else(log);
            }
        }
    }

    fn write(&self, publisher: &mut PublisherRef<'_>, part: Saved) -> Result<(), BadInput> {
        let mut body = Zeroizing::new([u8::from(self.follows_receiver); 1 + Saved::MAX_BYTES]);
        let length = publisher.save(part, &mut body[1..]).map_err(BadInput::new)?.len();
        write(&self.path(part), Kind::SavedState, &body[..1 + length], Existing::Replace)
    }
}
