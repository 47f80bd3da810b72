//! A querier without the hardened profile, which has no Paillier key.

use plqp_core::Querier;

use crate::control::Failure;

pub(super) const PRESENT: bool = false;

pub(super) fn is_set(_: &Querier) -> bool {
    false
}

pub(super) fn load(_: &mut Querier, _: &[u8]) -> Result<(), Failure> {
    Err(Failure::Unsupported)
}

pub(super) fn generate<B, S>(_: &mut Querier, _: &mut B, _: &mut S) -> Result<u64, Failure> {
    Err(Failure::Unsupported)
}
