//! What a publisher keeps between runs.

use std::fs::{File, TryLockError};
use std::path::PathBuf;

use plqp_core::{Date, Identity, NotStored, Spending, Surroundings};

use super::disk::{Existing, failed};
use super::envelope::{Kind, open, write};
use super::home::{Home, exists, identity};
use crate::clock;
use crate::input::BadInput;
use crate::query::log;

/// This computer's clock, and the sole right to spend one publisher's budgets.
pub struct Ledger {
    path: PathBuf,
    _lock: File,
}

impl Ledger {
    /// Locks the publisher `name` until the ledger is dropped, and makes it if it is new. `reset`
    /// starts every budget afresh.
    pub fn open(
        home: &Home,
        name: &str,
        reset: bool,
    ) -> Result<(Self, Identity, Spending), BadInput> {
        if name.is_empty() || !name.chars().all(|c| c.is_alphanumeric() || "-_".contains(c)) {
            return Err(BadInput::new("a publisher's name takes letters, digits, `-` and `_`"));
        }
        let folder = Home::at(home.join("publishers").join(name));
        let (path, identity_path) = (folder.join("ledger"), folder.join("identity"));
        let lock = folder.lock_file("ledger")?;
        lock.try_lock().map_err(|error| match error {
            TryLockError::WouldBlock => BadInput::new(format!(
                "the publisher `{name}` is running already; stop it, or start another with --name"
            )),
            TryLockError::Error(error) => failed("lock", &path, error),
        })?;
        let ledger = Self { path, _lock: lock };
        // The ledger is made first, so an identity without one has lost it.
        if reset || !(exists(&identity_path)? || exists(&ledger.path)?) {
            ledger.write(&Spending::default())?;
        }
        let spending = open(&ledger.path, Kind::Ledger, Spending::from_bytes).map_err(|error| {
            BadInput::new(format!("{error}; to go on with full budgets, add --reset-budgets once"))
        })?;
        Ok((ledger, identity(&identity_path, Kind::PublisherIdentity)?, spending))
    }

    fn write(&self, spending: &Spending) -> Result<(), BadInput> {
        let mut buffer = [0; Spending::MAX_BYTES];
        write(&self.path, Kind::Ledger, spending.to_bytes(&mut buffer), Existing::Replace)
    }
}

impl Surroundings for Ledger {
    fn now_s(&self) -> u64 {
        clock::unix_s()
    }

    fn today(&self) -> Option<Date> {
        Some(clock::today())
    }

    fn store(&mut self, spending: &Spending) -> Result<(), NotStored> {
        self.write(spending).inspect_err(|error| log(error)).map_err(|_| NotStored)
    }
}
