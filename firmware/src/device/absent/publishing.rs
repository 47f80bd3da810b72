//! An image that cannot publish.

use plqp_core::link::Abort;
use plqp_core::measure::Cost;
use plqp_core::{Date, Identity, Position, Profile};

use super::buffers::LongBuffer;
use super::whereabouts::{Clock, Whereabouts};
use crate::control::Failure;
use crate::{Board, Port};

pub(super) const PRESENT: bool = false;

pub(super) fn check(_: &[u8]) -> Result<(), Failure> {
    Err(Failure::Unsupported)
}

pub(super) struct Publishing;

impl Publishing {
    pub(super) const fn new() -> Self {
        Self
    }

    stub_methods! {
        stop() -> () = ();
        load(&mut impl Board, &Identity, &[u8], &mut LongBuffer, &mut Whereabouts)
            -> Result<(), Failure> = Ok(());
        start_trial(&mut impl Board, Profile, &[u8]) -> Result<(), Failure> = check(&[]);
        rule_count() -> u8 = 0;
        is_mid_query() -> bool = false;
        hang_up() -> () = ();
        observe(&[u8], Position, u64) -> () = ();
        forget_fix() -> () = ();
        idle(&[u8], Option<Date>) -> bool = false;
        take_cost() -> Cost = Cost::ZERO;
        respond(Port, &[u8], (Clock, u64, impl Sized), bool, &mut [u8], &mut [u8])
            -> Result<usize, Abort> = Err(Abort::NotServing);
    }
}
