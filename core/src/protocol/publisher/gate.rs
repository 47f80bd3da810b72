//! The publisher's encapsulations.

use heapless::Vec;
use zeroize::Zeroizing;

use crate::crypto::abe::{AuthorityKey, Binding, encapsulate, encapsulation_bytes};
use crate::crypto::channel::PublicKey;
use crate::crypto::hash::{Secret, hash};
use crate::policy::Tree;

/// Room for four policies of ten attributes.
const POOL_BYTES: usize = 3072;

/// Each policy's seed follows from one secret of this run, so an encapsulation stays the same until
/// its expanded policy changes, and checking a proof needs no curve arithmetic.
pub(crate) struct Gate {
    pub(super) authority: AuthorityKey,
    publisher: PublicKey,
    root: Secret,
    /// Encapsulations already made: their bindings and lengths, and their bytes end to end.
    kept: Vec<(Binding, usize), 8>,
    pool: Vec<u8, POOL_BYTES>,
}

impl Gate {
    pub(super) fn new(authority: &AuthorityKey, publisher: PublicKey, root: Secret) -> Self {
        Self { authority: authority.clone(), publisher, root, kept: Vec::new(), pool: Vec::new() }
    }

    pub(crate) fn binding(&self, tree: &Tree) -> Binding {
        Binding::new(tree, &self.publisher, self.authority.id())
    }

    fn seed(&self, binding: &Binding) -> Secret {
        Zeroizing::new(hash("seed", &[&*self.root, &binding.0]))
    }

    pub(crate) fn secret(&self, binding: &Binding) -> Secret {
        binding.secret(&self.seed(binding))
    }

    fn find(&self, binding: &Binding) -> Option<&[u8]> {
        let index = self.kept.iter().position(|(kept, _)| kept == binding)?;
        let start = self.kept[..index].iter().map(|(_, length)| length).sum();
        self.pool.get(start..start + self.kept[index].1)
    }

    /// Makes and keeps the encapsulation if it is missing and there is room. Returns whether it did.
    pub(super) fn prepare(&mut self, tree: &Tree) -> bool {
        let (binding, start, length) =
            (self.binding(tree), self.pool.len(), encapsulation_bytes(tree));
        if self.find(&binding).is_some()
            || self.kept.is_full()
            || self.pool.resize(start + length, 0).is_err()
        {
            return false;
        }
        let seed = self.seed(&binding);
        encapsulate(&self.authority, tree, &binding, &seed, &mut self.pool[start..]);
        self.kept.push((binding, length)).is_ok()
    }

    /// Writes the encapsulation into `output`, which has its size.
    pub(super) fn write(&mut self, tree: &Tree, output: &mut [u8]) {
        let binding = self.binding(tree);
        if self.find(&binding).is_none() && !self.prepare(tree) && output.len() <= POOL_BYTES {
            // Full, perhaps of other days' policies: start again.
            self.kept.clear();
            self.pool.clear();
            self.prepare(tree);
        }
        match self.find(&binding) {
            Some(kept) => output.copy_from_slice(kept),
            None => encapsulate(&self.authority, tree, &binding, &self.seed(&binding), output),
        }
    }
}
