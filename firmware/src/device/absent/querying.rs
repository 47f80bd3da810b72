//! An image that cannot ask.

use plqp_core::link::{Damaged, Frame};
use plqp_core::measure::Cost;
use plqp_core::{AuthorityId, Profile, Question};

use super::buffers::Messages;
use super::ports::Ports;
use crate::control::{Consent, Failure, Order, Response};
use crate::{Board, Port};

pub(super) const PRESENT: bool = false;
pub(super) const NO_KEY: Failure = Failure::Unsupported;
const UNSUPPORTED: Result<(), Failure> = Err(Failure::Unsupported);

pub(super) fn check(_: &[u8]) -> Result<(), Failure> {
    UNSUPPORTED
}

pub(super) struct Querying;

impl Querying {
    pub(super) const fn new() -> Self {
        Self
    }

    pub(super) fn new_paillier_key<B>(
        &self,
        _: &mut B,
        _: &mut impl FnMut(&mut B, &[u8]) -> Result<(), Failure>,
    ) -> Result<(), Failure> {
        UNSUPPORTED
    }

    stub_methods! {
        restart(&mut impl Board, Profile) -> Result<(), Failure> = Ok(());
        load(&mut impl Board, &[u8], &mut Messages) -> Result<(), Failure> = Ok(());
        hold_key(&[u8], &mut Messages) -> Result<(), Failure> = UNSUPPORTED;
        load_paillier_key(&[u8]) -> Result<(), Failure> = UNSUPPORTED;
        port() -> Option<Port> = None;
        authority() -> Option<AuthorityId> = None;
        has_paillier_key() -> bool = false;
        is_asking() -> bool = false;
        idle() -> bool = false;
        take_cost() -> Cost = Cost::ZERO;
        begin(&mut impl Board, Order, Option<Consent<'_>>, Question, &mut Messages)
            -> Result<(), Failure> = UNSUPPORTED;
        tick(&mut impl Board, &Ports, &mut Messages) -> Option<Response<'static>> = None;
        receive(Port, Result<Frame<'_>, Damaged>, &mut Messages) -> Option<Response<'static>> = None;
    }
}
