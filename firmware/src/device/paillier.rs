//! The querier's Paillier key, which only an image with the hardened profile has.

use plqp_core::PaillierKey;
use plqp_core::measure::Stretch;

use super::querying::Querying;
use super::records::SmallRecord;
use crate::control::Failure;
use crate::store::Record;
use crate::{Board, entropy};

impl Querying {
    fn set_paillier_key(&mut self, key: PaillierKey) -> Result<(), Failure> {
        self.querier.as_mut().ok_or(Failure::NoKey)?.set_paillier_key(key);
        self.has_paillier_key = true;
        Ok(())
    }

    #[inline(never)]
    pub(super) fn load_paillier_key(&mut self, bytes: &[u8]) -> Result<(), Failure> {
        let _stretch = Stretch::begin();
        self.set_paillier_key(PaillierKey::from_bytes(bytes)?)
    }

    #[inline(never)]
    pub(super) fn load_stored_paillier_key(
        &mut self,
        board: &mut impl Board,
    ) -> Result<(), Failure> {
        match SmallRecord::new().load(board.flash(), Record::Paillier)? {
            [] => Ok(()),
            stored => self.load_paillier_key(stored),
        }
    }

    /// Makes a key, and uses it once `save` has stored it. Returns what making it cost.
    #[inline(never)]
    pub(super) fn new_paillier_key<B: Board>(
        &mut self,
        board: &mut B,
        save: &mut impl FnMut(&mut B, &[u8]) -> Result<(), Failure>,
    ) -> Result<u64, Failure> {
        let (rng, start, stretch) = (&mut entropy::rng(board)?, B::counter(), Stretch::begin());
        let key = PaillierKey::generate(rng);
        drop(stretch);
        let cost = B::counter().wrapping_sub(start);
        save(board, &*key.to_bytes())?;
        self.set_paillier_key(key).map(|()| cost)
    }
}
