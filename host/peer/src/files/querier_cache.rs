//! What makes a querier's next query quick: its Paillier key, and what it recalls of publishers.

use std::collections::BTreeMap;

use plqp_core::{
    AttributeKey, FormatError, PaillierKey, Profile, PublicKey, Querier, Recollection, Reuse,
};
use plqp_input::BadInput;
use serde::{Deserialize, Serialize};
use sha2::{Digest, Sha256};
use zeroize::ZeroizeOnDrop;

use super::envelope::{Kind, decode, open};
use super::home::Home;
use crate::random;

const FILE: &str = "memory";
const MAX_RECOLLECTIONS: usize = 1024;

/// All that a publisher could link queries by. It is kept and forgotten as one.
#[derive(Clone, Default, Serialize, Deserialize, ZeroizeOnDrop)]
struct Persona {
    made_s: u64,
    forget_s: u64,
    /// Empty until a query needs it.
    paillier: Vec<u8>,
    /// Publishers' keys and their stored recollections, the latest last.
    recollections: Vec<([u8; 32], Vec<u8>)>,
}

type Personas = BTreeMap<[u8; 16], Persona>;

/// The cache of one attribute key in one profile. Sharing it more widely would tie a lean query to a
/// Paillier key, or two keys to one person.
pub struct QuerierCache {
    home: Home,
    id: [u8; 16],
    persona: Persona,
}

impl QuerierCache {
    /// Loads it, after forgetting all of it if it is `max_age_s` old. With `needs_paillier`, it has
    /// a Paillier key from then on.
    pub fn load(
        home: &Home,
        (key, profile): (&AttributeKey<'_>, Profile),
        (now_s, max_age_s): (u64, u32),
        needs_paillier: bool,
    ) -> Result<Self, BadInput> {
        // The number is part of the stored name.
        let way = if profile == Profile::Lean { 2 } else { 0 };
        let digest = Sha256::new().chain_update([way]).chain_update(key.as_bytes()).finalize();
        let id = std::array::from_fn(|i| digest[i]);
        let persona = update(home, |personas| {
            personas.retain(|other, persona| match *other == id {
                true => now_s.abs_diff(persona.made_s) < max_age_s.into(),
                false => now_s < persona.forget_s,
            });
            let persona = personas.entry(id).or_insert_with(|| {
                let mut new = Persona::default();
                new.made_s = now_s;
                new
            });
            persona.forget_s = persona.made_s.saturating_add(max_age_s.into());
            if needs_paillier && persona.paillier.is_empty() {
                persona.paillier = PaillierKey::generate(&mut random::rng()).to_bytes().to_vec();
            }
            persona.clone()
        })?;
        Ok(Self { home: home.clone(), id, persona })
    }

    /// A querier with the Paillier key, if there is one.
    pub fn querier(&self) -> Result<Querier, FormatError> {
        let mut querier = Querier::new(Reuse::Stored, &mut random::rng());
        if !self.persona.paillier.is_empty() {
            querier.set_paillier_key(PaillierKey::from_bytes(&self.persona.paillier)?);
        }
        Ok(querier)
    }

    /// What was kept of `publisher`.
    pub fn recollection(&self, publisher: &PublicKey) -> Option<Recollection> {
        let (_, bytes) = self.persona.recollections.iter().find(|(key, _)| *key == publisher.0)?;
        Recollection::from_bytes(bytes).ok()
    }

    /// Stores recollections, unless another run has changed the Paillier key meanwhile.
    pub fn keep(&self, new: &[(PublicKey, Recollection)]) -> Result<(), BadInput> {
        update(&self.home, |personas| {
            let Some(persona) = personas.get_mut(&self.id) else { return };
            if (persona.made_s, &persona.paillier) != (self.persona.made_s, &self.persona.paillier)
            {
                return;
            }
            let kept = &mut persona.recollections;
            let mut buffer = zeroize::Zeroizing::new([0; Recollection::MAX_BYTES]);
            for (publisher, recollection) in new {
                let bytes = recollection.to_bytes(&mut buffer);
                kept.retain(|(key, _)| *key != publisher.0);
                kept.push((publisher.0, bytes.to_vec()));
            }
            kept.drain(..kept.len().saturating_sub(MAX_RECOLLECTIONS));
        })
    }
}

fn update<T>(home: &Home, change: impl FnOnce(&mut Personas) -> T) -> Result<T, BadInput> {
    home.update(FILE, Kind::QuerierCache, change).map_err(|error| {
        let path = home.join(FILE);
        match path.is_file() && open(&path, Kind::QuerierCache, decode::<Personas>).is_err() {
            true => BadInput::new(format!("{error}; it is a cache, which you may delete")),
            false => error,
        }
    })
}
