//! What the owner of devices keeps.

use std::path::Path;

use plqp_core::{Identity, PublicKey};
use plqp_input::BadInput;

use super::envelope::{Kind, decode, open};
use super::home::{Home, exists, identity};

/// The owner key, which is made on first use.
pub fn owner_identity(home: &Home) -> Result<Identity, BadInput> {
    let path = home.join("owner.key");
    // It never changes once it is there, so a read-only folder will do.
    let _lock = (!exists(&path)?).then(|| home.lock("owner.key")).transpose()?;
    identity(&path, Kind::OwnerKey)
}

/// The keys of the devices that were claimed from here, each with the port or flash file where it
/// was last seen.
pub struct Devices<'a>(pub &'a Home);

impl Devices<'_> {
    fn update<T>(
        &self,
        change: impl FnOnce(&mut Vec<(PublicKey, String)>) -> T,
    ) -> Result<T, BadInput> {
        self.0.update("devices", Kind::Devices, change)
    }

    /// All the devices in a file.
    pub fn read(path: &Path) -> Result<Vec<(PublicKey, String)>, BadInput> {
        open(path, Kind::Devices, decode)
    }

    /// Whether `key` is pinned, at whichever place.
    pub fn knows(&self, key: PublicKey) -> Result<bool, BadInput> {
        self.update(|devices| devices.iter().any(|(known, _)| *known == key))
    }

    /// The device that was last seen at `place`.
    pub fn last_at(&self, place: &str) -> Result<Option<PublicKey>, BadInput> {
        self.update(|devices| devices.iter().rfind(|(_, at)| at == place).map(|(key, _)| *key))
    }

    /// Pins `key`, seen at `place`.
    pub fn pin(&self, key: PublicKey, place: &str) -> Result<(), BadInput> {
        self.update(|devices| {
            devices.retain(|(known, _)| *known != key);
            devices.push((key, place.into()));
        })
    }

    /// Pins `key` at no place, for a device that is about to be claimed. If that is cut short, the
    /// device starts again with another key, and nothing stands in its way.
    pub fn expect(&self, key: PublicKey) -> Result<(), BadInput> {
        self.pin(key, "")
    }

    /// Forgets `key`.
    pub fn forget(&self, key: PublicKey) -> Result<(), BadInput> {
        self.update(|devices| devices.retain(|(known, _)| *known != key))
    }
}
