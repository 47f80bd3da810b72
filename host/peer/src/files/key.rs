//! A querier's attribute key, with a note of what it attests.

use std::path::Path;

use plqp_core::{Attribute, AttributeKey, Authority, Date};
use plqp_input::BadInput;
use serde::{Deserialize, Serialize};
use zeroize::{ZeroizeOnDrop, Zeroizing};

use super::disk::Existing;
use super::envelope::{Kind, decode, encode, open, write};
use crate::random;

/// A key and its note. The note only explains refusals: changing it grants nothing.
#[derive(Serialize, Deserialize, ZeroizeOnDrop)]
pub struct KeyFile {
    /// As they were issued, with commas between them. Escape them to print them.
    pub attributes: String,
    /// Its last day, unless it never ends.
    #[zeroize(skip)]
    pub expires: Option<Date>,
    key: Vec<u8>,
}

impl KeyFile {
    /// A new key. `expires` joins the attributes, unless they have an expiry of their own.
    pub fn issue(
        authority: &Authority,
        attributes: &[Attribute<'_>],
        expires: Option<Date>,
    ) -> Result<Self, BadInput> {
        let expiry = |attribute: &Attribute| attribute.value().filter(|_| attribute.is_expiry());
        let own = attributes.iter().find_map(expiry).map(Date::from_days);
        let added = expires.filter(|_| own.is_none()).map(|date| format!("expires={date}"));
        let mut attributes = attributes.to_vec();
        attributes
            .extend(added.as_deref().map(Attribute::parse).transpose().map_err(BadInput::new)?);
        let mut buffer = Zeroizing::new([0; AttributeKey::MAX_BYTES]);
        let key = authority.issue(&attributes, &mut random::rng(), &mut buffer);
        Ok(Self {
            key: key.map_err(BadInput::new)?.as_bytes().to_vec(),
            attributes: attributes.iter().map(Attribute::text).collect::<Vec<_>>().join(", "),
            expires: own.or(expires),
        })
    }

    /// Reads the file at `path`.
    pub fn read(path: &Path) -> Result<Self, BadInput> {
        open(path, Kind::AttributeKey, |body| {
            let file: Self = decode(body)?;
            AttributeKey::from_bytes(&file.key)?;
            Ok(file)
        })
    }

    /// Writes the file at `path`.
    pub fn write(&self, path: &Path, existing: Existing) -> Result<(), BadInput> {
        write(path, Kind::AttributeKey, &encode(self)?, existing)
    }

    /// The key itself.
    pub fn key(&self) -> AttributeKey<'_> {
        AttributeKey::from_bytes(&self.key).expect("it was checked when it was read or issued")
    }
}
