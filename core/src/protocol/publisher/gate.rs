//! The publisher's encapsulations, and the secrets in them.

use core::ops::Range;

use heapless::Vec;
use zeroize::{Zeroize, Zeroizing};

use crate::crypto::abe::{AuthorityKey, Binding, encapsulate, encapsulation_bytes};
use crate::crypto::channel::PublicKey;
use crate::crypto::hash::{Ratchet, Secret, hash, random_secret};
use crate::date::Date;
use crate::policy::Tree;

/// An entry is a binding, its seed, the day on which the seed's life began, a length, and that many
/// bytes of the encapsulation. The length is 0 while there is no room for those.
const SEED: Range<usize> = 32..64;
const DAY: Range<usize> = 64..66;
const LENGTH: Range<usize> = 66..HEAD_BYTES;
const HEAD_BYTES: usize = 68;
/// Room for four policies of ten attributes.
pub(super) const POOL_BYTES: usize = 4 * (HEAD_BYTES + 704);

/// Whoever has opened an encapsulation passes the gate without a key, for this many days at most.
const LIFE_DAYS: u16 = 30;

/// A policy's seed follows from the root, unless it was restored. So an encapsulation stays the same
/// until its expanded policy changes or its life ends, and checking a proof needs no curve arithmetic.
pub(crate) struct Gate {
    pub(super) authority: AuthorityKey,
    publisher: PublicKey,
    /// It is never saved, so a saved state holds no secret of a later policy.
    root: Secret,
    /// The first day that the root was known to be in use, or 0 until there is a date.
    root_day: u16,
    /// Entries, end to end. This is their saved form too.
    pool: Vec<u8, POOL_BYTES>,
    /// Whether the pool differs from what was last saved or restored.
    pub(super) has_changed: bool,
}

impl Drop for Gate {
    fn drop(&mut self) {
        self.pool.as_mut_slice().zeroize();
    }
}

fn number(entry: &[u8], field: Range<usize>) -> u16 {
    entry.get(field).and_then(|bytes| bytes.try_into().ok()).map_or(0, u16::from_le_bytes)
}

/// The whole entry at the start of `bytes`.
fn first_entry(bytes: &[u8]) -> Option<&[u8]> {
    bytes.get(..HEAD_BYTES + usize::from(number(bytes, LENGTH)))
}

fn entries(mut bytes: &[u8]) -> impl Iterator<Item = &[u8]> {
    core::iter::from_fn(move || bytes.split_off(..first_entry(bytes)?.len()))
}

impl Gate {
    pub(super) fn new(authority: &AuthorityKey, publisher: PublicKey, root: Secret) -> Self {
        let authority = authority.clone();
        Self { authority, publisher, root, root_day: 0, pool: Vec::new(), has_changed: false }
    }

    pub(crate) fn binding(&self, tree: &Tree) -> Binding {
        Binding::new(tree, &self.publisher, self.authority.id())
    }

    fn entry(&self, binding: &Binding) -> Option<&[u8]> {
        entries(&self.pool).find(|entry| entry.starts_with(&binding.0))
    }

    pub(super) fn has(&self, binding: &Binding) -> bool {
        self.entry(binding).is_some()
    }

    fn seed(&self, binding: &Binding) -> Secret {
        let kept = self.entry(binding).and_then(|entry| entry[SEED].try_into().ok());
        Zeroizing::new(kept.unwrap_or_else(|| hash("seed", &[&*self.root, &binding.0])))
    }

    pub(crate) fn secret(&self, binding: &Binding) -> Secret {
        binding.secret(&self.seed(binding))
    }

    fn has_room(&self, bytes: usize) -> bool {
        self.pool.len() + bytes <= POOL_BYTES
    }

    /// Adds an entry without its encapsulation, if that is missing and fits.
    fn add(&mut self, binding: &Binding) {
        if !self.has(binding) && self.has_room(HEAD_BYTES) {
            let (seed, day) = (self.seed(binding), self.root_day.to_le_bytes());
            let parts = [&binding.0[..], &*seed, &day, &[0; 2]];
            self.has_changed |= parts.iter().all(|part| self.pool.extend_from_slice(part).is_ok());
        }
    }

    /// Gives an entry that lacks it its encapsulation of `length` bytes, if that fits.
    fn fill(&mut self, tree: &Tree, binding: &Binding, length: usize) -> Option<()> {
        let before = entries(&self.pool).take_while(|entry| !entry.starts_with(&binding.0));
        let (start, seed) = (before.map(<[u8]>::len).sum::<usize>(), self.seed(binding));
        self.entry(binding).filter(|entry| entry.len() == HEAD_BYTES && self.has_room(length))?;
        self.pool[start..].rotate_left(HEAD_BYTES);
        let start = self.pool.len() - HEAD_BYTES;
        self.pool.resize(start + HEAD_BYTES + length, 0).ok()?;
        let (head, body) = self.pool[start..].split_at_mut(HEAD_BYTES);
        head[LENGTH].copy_from_slice(&(length as u16).to_le_bytes());
        encapsulate(&self.authority, tree, binding, &seed, body);
        Some(())
    }

    /// Makes and keeps the encapsulation if it is missing and there is room. Returns whether it did.
    pub(super) fn prepare(&mut self, tree: &Tree, binding: &Binding) -> bool {
        let length = encapsulation_bytes(tree);
        !self.has(binding) && self.has_room(HEAD_BYTES + length) && {
            self.add(binding);
            self.fill(tree, binding, length).is_some()
        }
    }

    /// Writes the encapsulation into `output`, which has its size.
    pub(super) fn write(&mut self, tree: &Tree, binding: &Binding, output: &mut [u8]) {
        let whole = HEAD_BYTES + output.len();
        let lacking = whole.saturating_sub(self.entry(binding).map_or(0, <[u8]>::len));
        if !self.has_room(lacking) && entries(&self.pool).count() * HEAD_BYTES + whole <= POOL_BYTES
        {
            // The others give up their encapsulations, and keep their seeds.
            self.trim(&mut |entry| {
                entry[LENGTH].fill(0);
                HEAD_BYTES
            });
        }
        self.add(binding);
        self.fill(tree, binding, output.len());
        match self.entry(binding).map(|entry| &entry[HEAD_BYTES..]) {
            Some(kept) if kept.len() == output.len() => output.copy_from_slice(kept),
            _ => encapsulate(&self.authority, tree, binding, &self.seed(binding), output),
        }
    }

    /// Cuts each entry to the length that `keep`, which may change it, returns.
    fn trim(&mut self, keep: &mut dyn FnMut(&mut [u8]) -> usize) {
        let (mut from, mut to) = (0, 0);
        while let Some(length) = first_entry(&self.pool[from..]).map(<[u8]>::len) {
            let kept = keep(&mut self.pool[from..from + length]);
            if from != to {
                self.pool.copy_within(from..from + kept, to);
            }
            self.has_changed |= kept == 0;
            (from, to) = (from + length, to + kept);
        }
        self.pool[to..].zeroize();
        self.pool.truncate(to);
    }

    fn retain(&mut self, keep: &mut dyn FnMut(&mut [u8]) -> bool) {
        self.trim(&mut |entry| if keep(entry) { entry.len() } else { 0 });
    }

    /// Drops the entries of all but the `current` policies.
    pub(super) fn keep_only(&mut self, current: &[Binding]) {
        self.retain(&mut |entry| current.iter().any(|binding| entry.starts_with(&binding.0)));
    }

    /// Ends the seeds whose life is over. A day that lies ahead cannot be judged, and ends one too.
    pub(super) fn age(&mut self, today: Date, ratchet: &mut Ratchet) {
        let today = (today.days() as u16).max(1);
        let lives = |day: u16| today.checked_sub(day).is_some_and(|age| age < LIFE_DAYS);
        if self.root_day == 0 {
            self.root_day = today;
        } else if !lives(self.root_day) {
            (self.root, self.root_day) = (random_secret(&mut ratchet.rng()), today);
        }
        self.retain(&mut |entry| {
            if number(entry, DAY) == 0 {
                entry[DAY].copy_from_slice(&today.to_le_bytes());
            }
            lives(number(entry, DAY))
        });
    }

    /// The saved form.
    pub(super) fn as_bytes(&self) -> &[u8] {
        &self.pool
    }

    /// Takes the saved form in place of the entries that there are, unless it is malformed.
    pub(super) fn restore(&mut self, saved: &[u8]) -> Option<()> {
        let dated = entries(saved).take_while(|entry| number(entry, DAY) != 0);
        if dated.map(<[u8]>::len).sum::<usize>() != saved.len() || saved.len() > POOL_BYTES {
            return None;
        }
        self.keep_only(&[]);
        self.has_changed = false;
        self.pool.extend_from_slice(saved).ok()
    }
}
