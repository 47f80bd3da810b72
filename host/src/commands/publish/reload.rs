//! Taking up changed rules while publishing.

use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, PoisonError};
use std::time::Duration;
use std::{io, thread};

use plqp_core::{AuthorityKey, Rules};

use super::feed::Limits;
use crate::files::{self, Kind, ServedRules};
use crate::input::BadInput;
use crate::input::rules::{Config, Stamp};
use crate::query::log;

/// Between two looks at the files. A change counts once two looks agree, so that a file is not read
/// while an editor is still writing it.
const PAUSE: Duration = Duration::from_millis(200);

/// Whether the process has had a SIGHUP, which then no longer ends it.
pub(super) struct Hangup(Arc<AtomicBool>);

impl Hangup {
    pub(super) fn catch() -> io::Result<Self> {
        let flag = Arc::new(AtomicBool::new(false));
        signal_hook::flag::register(signal_hook::consts::SIGHUP, flag.clone())?;
        Ok(Self(flag))
    }

    /// Whether one has come since the last call.
    pub(super) fn take(&self) -> bool {
        self.0.swap(false, Ordering::Relaxed)
    }
}

/// What the feed and `plqp inspect` need to know of the rules that are being served.
pub(super) struct InForce {
    record: ServedRules,
    limits: Mutex<Limits>,
}

impl InForce {
    pub(super) fn new(record: ServedRules, rules: &Rules<'_>) -> Self {
        let this = Self { record, limits: Mutex::new(Limits::of(rules)) };
        this.replace(rules);
        this
    }

    pub(super) fn replace(&self, rules: &Rules<'_>) {
        *self.limits.lock().unwrap_or_else(PoisonError::into_inner) = Limits::of(rules);
        if let Err(error) = self.record.write(rules) {
            log(format_args!("warning: `plqp inspect` will not show these rules: {error}"));
        }
    }

    pub(super) fn limits(&self) -> Limits {
        *self.limits.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

/// A rules file, and the files that it names.
pub(super) struct Watched {
    path: PathBuf,
    stamps: Vec<Stamp>,
}

impl Watched {
    pub(super) fn new(path: &Path) -> Self {
        Self { path: path.into(), stamps: Vec::new() }
    }

    pub(super) fn read(&mut self) -> Result<(Config, AuthorityKey), BadInput> {
        self.stamps.clear();
        let config = Config::read_stamped(&self.path, &mut self.stamps)?;
        config.warn();
        let authority =
            files::open(&config.authority, Kind::AuthorityPublic, AuthorityKey::from_bytes)?;
        Ok((config, authority))
    }

    /// Gives `take_up` the rules after each change and each SIGHUP, for ever.
    pub(super) fn run(
        mut self,
        hangup: Hangup,
        mut take_up: impl FnMut(&Config, &AuthorityKey) -> anyhow::Result<()>,
    ) -> ! {
        let mut last_look = self.stamps.clone();
        loop {
            thread::sleep(PAUSE);
            let look: Vec<_> = self.stamps.iter().map(Stamp::again).collect();
            let settled = look == last_look;
            if settled && (hangup.take() || look != self.stamps) {
                let read = self.read().map_err(Into::into);
                match read.and_then(|(config, authority)| take_up(&config, &authority)) {
                    Ok(()) => log(format_args!("took up the rules of {}", self.path.display())),
                    Err(error) => log(format_args!(
                        "error: THE OLD RULES ARE STILL IN FORCE, since the new ones cannot be \
                         used: {error}"
                    )),
                }
                last_look.clone_from(&self.stamps);
            } else {
                last_look = look;
            }
        }
    }
}
