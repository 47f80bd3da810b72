//! What `plqp` keeps on disk. `docs/files.md` gives the formats.

mod disk;
mod envelope;
mod home;
mod key;
mod ledger;
mod owner;
mod pins;
mod querier_cache;

pub use disk::Existing;
pub(crate) use disk::{create_folder, write_whole};
pub use envelope::{Kind, open, write};
pub use home::Home;
pub use key::KeyFile;
pub use ledger::{Ledger, ServedRules};
pub use owner::{Devices, owner_identity};
pub use pins::{Accepted, KeyId, Pin, Pins};
pub use querier_cache::QuerierCache;
