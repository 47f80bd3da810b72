//! What the device is set up as: from flash, or for a trial in RAM alone.

use plqp_core::measure::Cost;
use plqp_core::{FormatError, Identity, Position, PublicKey};
use zeroize::Zeroizing;

use super::held::Held;
#[cfg(feature = "publisher")]
use super::publishing::Publishing;
#[cfg(feature = "querier")]
use super::querying::Querying;
use super::whereabouts::Whereabouts;
use crate::control::Failure;
use crate::store::Record;
use crate::{Board, entropy};

/// The version of the position record. The other records begin with a format of the core's.
const POSITION_VERSION: u8 = 1;
const IDENTITY_RECORD_BYTES: usize = Identity::BYTES + 32;

/// The identity record: the device's identity, then its owner's key.
pub(super) fn identity_record(
    identity: &Identity,
    owner: PublicKey,
) -> Zeroizing<[u8; IDENTITY_RECORD_BYTES]> {
    let mut record = Zeroizing::new([0; IDENTITY_RECORD_BYTES]);
    record[..Identity::BYTES].copy_from_slice(&*identity.to_bytes());
    record[Identity::BYTES..].copy_from_slice(&owner.0);
    record
}

/// The position record: a version, whether there is a position, and the position.
pub(super) fn position_record(position: Option<Position>) -> Zeroizing<[u8; 10]> {
    let mut record = Zeroizing::new([0; 10]);
    record[..2].copy_from_slice(&[POSITION_VERSION, position.is_some().into()]);
    record[2..].copy_from_slice(&position.map_or([0; 8], |position| position.to_bytes()));
    record
}

fn read_position(record: &[u8]) -> Result<Option<Position>, FormatError> {
    match record {
        [] | [POSITION_VERSION, 0, ..] => Ok(None),
        [POSITION_VERSION, _, bytes @ ..] => bytes
            .try_into()
            .ok()
            .and_then(Position::from_bytes)
            .map(Some)
            .ok_or(FormatError::Damaged),
        [version, ..] => Err(FormatError::Version(*version)),
    }
}

pub(super) struct State {
    /// A blank device has one too, which is stored when it is claimed.
    pub(super) identity: Option<Identity>,
    pub(super) owner: Option<PublicKey>,
    pub(super) whereabouts: Whereabouts,
    /// In a trial: the real whereabouts, which the trial must not see.
    set_aside: Option<Whereabouts>,
    /// What a trial has spent outside the two roles.
    pub(super) cost: Cost,
    #[cfg(feature = "publisher")]
    pub(super) publishing: Publishing,
    #[cfg(feature = "querier")]
    pub(super) querying: Querying,
}

impl State {
    #[inline(always)]
    pub(super) const fn new() -> Self {
        Self {
            identity: None,
            owner: None,
            whereabouts: Whereabouts::new(),
            set_aside: None,
            cost: Cost::ZERO,
            #[cfg(feature = "publisher")]
            publishing: Publishing::new(),
            #[cfg(feature = "querier")]
            querying: Querying::new(),
        }
    }

    pub(super) fn in_trial(&self) -> bool {
        self.set_aside.is_some()
    }

    /// Takes what the GPS receiver has sent.
    pub(super) fn listen(&mut self, board: &mut impl Board, now_ms: u64) {
        self.set_aside.as_mut().unwrap_or(&mut self.whereabouts).listen(board, now_ms);
    }

    fn stop_roles(&mut self, board: &mut impl Board) -> Result<(), Failure> {
        #[cfg(feature = "publisher")]
        self.publishing.stop();
        #[cfg(feature = "querier")]
        self.querying.restart(board)?;
        let _ = board;
        Ok(())
    }

    pub(super) fn begin_trial(&mut self, board: &mut impl Board) -> Result<(), Failure> {
        let whereabouts = core::mem::replace(&mut self.whereabouts, Whereabouts::new());
        self.set_aside.get_or_insert(whereabouts);
        self.cost = Cost::ZERO;
        self.stop_roles(board)
    }

    /// Ends any trial and takes on what the flash holds.
    #[inline(never)]
    pub(super) fn load(&mut self, board: &mut impl Board) -> Result<(), Failure> {
        if let Some(whereabouts) = self.set_aside.take() {
            self.whereabouts = whereabouts;
        }
        self.stop_roles(board)?;

        let mut held = Held::<512>::new();
        let record = held.load(board.flash(), Record::Identity)?;
        match record.split_last_chunk() {
            Some((identity, owner)) => {
                (self.identity, self.owner) =
                    (Some(Identity::from_bytes(identity)?), Some(PublicKey(*owner)));
            }
            // Taken for blank, the device would let anyone claim it and its keys.
            None if !record.is_empty() => return Err(FormatError::Damaged.into()),
            None if self.owner.take().is_none() && self.identity.is_some() => (),
            None => self.identity = Some(Identity::generate(&mut entropy::rng(board)?)),
        }
        self.whereabouts.fixed = read_position(held.load(board.flash(), Record::Position)?)?;

        #[cfg(feature = "publisher")]
        if let Some(identity) = &self.identity {
            use plqp_core::Spending;
            const { assert!(Spending::MAX_BYTES <= 512) };
            let spending = match held.load(board.flash(), Record::Ledger)? {
                [] => Spending::default(),
                bytes => Spending::from_bytes(bytes)?,
            };
            self.whereabouts.clock.resume(spending.latest_s(), board.uptime_ms());
            self.publishing.record.load(board.flash(), Record::Rules)?;
            self.publishing.start(board, identity, spending)?;
        }
        #[cfg(feature = "querier")]
        {
            self.querying.key.load(board.flash(), Record::Key)?;
            if let bytes @ [_, ..] = held.load(board.flash(), Record::Paillier)? {
                self.load_paillier_key(bytes)?;
            }
        }
        Ok(())
    }

    #[cfg(feature = "querier")]
    #[inline(never)]
    pub(super) fn load_paillier_key(&mut self, bytes: &[u8]) -> Result<(), Failure> {
        let _stretch = plqp_core::measure::Stretch::begin();
        self.querying.set_paillier_key(plqp_core::PaillierKey::from_bytes(bytes)?);
        Ok(())
    }

    /// Gives the publisher the position, if it is no older than `max_age_ms`.
    pub(super) fn observe(&mut self, max_age_ms: u64, now_ms: u64) {
        #[cfg(feature = "publisher")]
        if let Some(fix) = self.whereabouts.within(max_age_ms, now_ms) {
            self.publishing.observe(fix, self.whereabouts.clock.now_s(now_ms));
        }
        let _ = (max_age_ms, now_ms);
    }

    /// Does one piece of work ahead. Returns whether there was any.
    pub(super) fn idle(&mut self, now_ms: u64) -> bool {
        #[cfg(feature = "publisher")]
        if self.publishing.idle(self.whereabouts.clock.today(now_ms)) {
            return true;
        }
        #[cfg(feature = "querier")]
        if self.querying.idle() {
            return true;
        }
        let _ = now_ms;
        false
    }

    pub(super) fn take_cost(&mut self) -> Cost {
        #[cfg(feature = "publisher")]
        self.cost.add(self.publishing.take_cost());
        #[cfg(feature = "querier")]
        self.cost.add(self.querying.take_cost());
        core::mem::take(&mut self.cost)
    }
}
