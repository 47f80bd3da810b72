//! The querier's Paillier key.

use plqp_core::measure::Stretch;
use plqp_core::{PaillierKey, Querier};

use crate::control::Failure;
use crate::{Board, entropy};

pub(super) const PRESENT: bool = true;

pub(super) fn is_set(querier: &Querier) -> bool {
    querier.paillier_key().is_some()
}

#[inline(never)]
pub(super) fn load(querier: &mut Querier, bytes: &[u8]) -> Result<(), Failure> {
    let _stretch = Stretch::begin();
    querier.set_paillier_key(PaillierKey::from_bytes(bytes)?);
    Ok(())
}

/// Makes a key, and sets it once `save` has stored it. Returns what making it cost.
#[inline(never)]
pub(super) fn generate<B: Board>(
    querier: &mut Querier,
    board: &mut B,
    save: &mut impl FnMut(&mut B, &[u8]) -> Result<(), Failure>,
) -> Result<u64, Failure> {
    let (rng, start, stretch) = (&mut entropy::rng(board)?, B::counter(), Stretch::begin());
    let key = PaillierKey::generate(rng);
    drop(stretch);
    let cost = B::counter().wrapping_sub(start);
    save(board, &*key.to_bytes())?;
    querier.set_paillier_key(key);
    Ok(cost)
}
