//! An image that is not the laboratory's. No value of its two types can be made.

use plqp_core::Error;
use plqp_core::measure::Cost;

use crate::Board;
use crate::control::Failure;

pub(super) const PRESENT: bool = false;
pub(super) const RESULT_BYTES: usize = 0;

pub(super) fn note_progress(_: fn() -> u64) {}

pub(super) fn take_longest_gap() -> Option<u32> {
    None
}

pub(super) fn serve(_: &mut impl Board, _: &[u8], _: &mut [u8]) -> Result<usize, Failure> {
    Err(Failure::Unsupported)
}

/// Gives a type without values its methods, none of which can be called.
macro_rules! unreachable_methods {
    ($($name:ident($($argument:ty),*) -> $result:ty;)+) => {$(
        pub(super) fn $name(&self, $(_: $argument),*) -> $result {
            match *self {}
        }
    )+};
}

pub(super) enum PaperPublisher {}

#[cfg(feature = "publisher-role")]
impl PaperPublisher {
    pub(super) fn new(
        _: &mut impl Board,
        _: &plqp_core::Identity,
        _: &[u8],
    ) -> Result<Self, Failure> {
        Err(Failure::Unsupported)
    }

    unreachable_methods! {
        rule_count() -> u8;
        observe(&[u8], plqp_core::Position, u64) -> ();
        take_cost() -> Cost;
        respond(&[u8], &dyn plqp_core::Surroundings, bool, &mut [u8], &mut [u8]) -> Result<usize, Error>;
    }
}

pub(super) enum PaperQuerier {}

#[cfg(feature = "querier-role")]
type Chosen = Option<(plqp_core::PublicKey, [u8; 16])>;

#[cfg(feature = "querier-role")]
impl PaperQuerier {
    pub(super) fn new(_: &mut impl Board) -> Result<Self, Failure> {
        Err(Failure::Unsupported)
    }

    unreachable_methods! {
        check_key(&[u8]) -> Result<plqp_core::AuthorityId, Failure>;
        load_paillier_key(&[u8]) -> Result<(), Failure>;
        new_paillier_key(&mut impl Board) -> Result<u64, Failure>;
        take_cost() -> Cost;
        begin(plqp_core::Question, &mut [u8]) -> Result<usize, Error>;
        receive(&[u8], &dyn Fn(plqp_core::Level, &str) -> bool, &mut [u8], &mut [u8])
            -> Result<(plqp_core::Next, Chosen), Failure>;
    }
}
