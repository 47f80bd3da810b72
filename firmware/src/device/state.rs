//! What the device is set up as: from flash, or for a trial in RAM alone.

use plqp_core::link::{Abort, Frame, Outgoing};
use plqp_core::measure::Cost;
use plqp_core::{FormatError, Identity, Profile, PublicKey};

use super::buffers::{LongBuffer, Messages};
use super::ports;
use super::publishing::Publishing;
use super::querying::Querying;
use super::records::{SmallRecord, read_position};
use super::whereabouts::{News, Whereabouts};
use crate::control::Failure;
use crate::store::Record;
use crate::{Board, Port, entropy};

/// Whose Paillier key and cache the querier holds.
#[derive(Clone, Copy)]
enum Persona {
    /// The device's usual ones.
    Usual,
    /// Those of the next query alone.
    Fresh,
    /// Those of a fresh query that is over.
    Spent,
}

pub(super) struct State {
    /// A blank device has one too, which is stored when it is claimed.
    pub(super) identity: Option<Identity>,
    pub(super) owner: Option<PublicKey>,
    pub(super) whereabouts: Whereabouts,
    /// In a trial: its profile, and the real whereabouts, which the trial must not see.
    trial: Option<(Profile, Whereabouts)>,
    pub(super) publishing: Publishing,
    pub(super) querying: Querying,
    persona: Persona,
    pub(super) messages: Messages,
}

impl State {
    #[inline(never)]
    pub(super) const fn new() -> Self {
        Self {
            identity: None,
            owner: None,
            whereabouts: Whereabouts::new(),
            trial: None,
            publishing: Publishing::new(),
            querying: Querying::new(),
            persona: Persona::Usual,
            messages: Messages::new(),
        }
    }

    pub(super) fn in_trial(&self) -> bool {
        self.trial.is_some()
    }

    pub(super) fn trial_profile(&self) -> Option<Profile> {
        self.trial.as_ref().map(|(profile, _)| *profile)
    }

    /// Takes what the GPS receiver has sent.
    pub(super) fn listen(&mut self, board: &mut impl Board, now_ms: u64) {
        let real = self.trial.as_mut().map_or(&mut self.whereabouts, |(_, real)| real);
        real.listen(board, now_ms);
    }

    fn stop_roles(&mut self, board: &mut impl Board, profile: Profile) -> Result<(), Failure> {
        self.publishing.stop();
        self.messages.take_over();
        self.persona = Persona::Usual;
        self.querying.restart(board, profile)
    }

    pub(super) fn begin_trial(
        &mut self,
        board: &mut impl Board,
        profile: Profile,
    ) -> Result<(), Failure> {
        let latest = core::mem::replace(&mut self.whereabouts, Whereabouts::new());
        self.trial.get_or_insert((profile, latest)).0 = profile;
        self.stop_roles(board, profile)
    }

    /// Ends any trial and takes on what the flash holds.
    #[inline(never)]
    pub(super) fn load(
        &mut self,
        board: &mut impl Board,
        long: &mut LongBuffer,
    ) -> Result<(), Failure> {
        if let Some((_, real)) = self.trial.take() {
            self.whereabouts = real;
        }
        long.clear();
        self.stop_roles(board, Profile::Hardened)?;

        let mut small = SmallRecord::new();
        let record = small.load(board.flash(), Record::Identity)?;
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
        self.whereabouts.fixed = read_position(small.load(board.flash(), Record::Position)?)?;

        if let Some(identity) = &self.identity {
            let ledger = small.load(board.flash(), Record::Ledger)?;
            self.publishing.load(board, identity, ledger, long, &mut self.whereabouts)?;
        }
        let paillier_key = small.load(board.flash(), Record::Paillier)?;
        self.querying.load(board, paillier_key, &mut self.messages)
    }

    /// Gives the publisher the position, or tells it that there is none any more.
    pub(super) fn observe(&mut self, board: &mut impl Board, long: &mut LongBuffer) {
        match self.whereabouts.news(board.uptime_ms()) {
            Some(News::Fix(fix, fix_s)) if self.publishing.rule_count() > 0 => {
                if let Ok(record) = long.rules(self.trial.is_none().then(|| board.flash())) {
                    self.publishing.observe(record, fix, fix_s);
                }
            }
            Some(News::Ended) => self.publishing.forget_fix(),
            Some(News::Fix(..)) | None => (),
        }
    }

    /// Replies to a querier's call. `long` is `None` while the call is in it, as no sound one is.
    pub(super) fn serve(
        &mut self,
        board: &mut impl Board,
        port: Port,
        frame: Frame<'_>,
        long: Option<&mut LongBuffer>,
        now_ms: u64,
    ) {
        let header = frame.header;
        let reply = match long {
            None => Some(Err(Abort::Rejected)),
            Some(_) if self.querying.is_asking() => Some(Err(Abort::Busy)),
            // That frame is soon over, and the querier will call again.
            Some(long) if long.is_taken(now_ms) => None,
            Some(long) => self.messages.serve(port, frame, |first, input, output| {
                let mut flash = self.trial.is_none().then(|| board.flash());
                let record = long.rules(flash.as_deref_mut()).map_err(|_| Abort::Storage)?;
                let surroundings = (self.whereabouts.clock, now_ms, flash);
                self.publishing.respond(port, record, surroundings, first, input, output)
            }),
        };
        if let Some(reply) = reply {
            ports::send(board, port, Outgoing::reply(header, reply));
        }
    }

    /// Makes the querier forget every publisher and hold the stored keys.
    #[inline(never)]
    fn renew_querier(&mut self, board: &mut impl Board) -> Result<(), Failure> {
        // The two roles share the buffer for messages.
        self.publishing.hang_up();
        self.querying.restart(board, Profile::Hardened)?;
        let mut small = SmallRecord::new();
        let paillier_key = small.load(board.flash(), Record::Paillier)?;
        self.querying.load(board, paillier_key, &mut self.messages)
    }

    /// Sets the next query apart from all others, with a Paillier key of its own if `paillier_key`.
    #[inline(never)]
    pub(super) fn go_fresh(
        &mut self,
        board: &mut impl Board,
        paillier_key: bool,
    ) -> Result<(), Failure> {
        self.renew_querier(board)?;
        if paillier_key {
            self.querying.new_paillier_key(board, &mut |_, _| Ok(()))?;
        }
        self.persona = Persona::Fresh;
        Ok(())
    }

    /// Lets what [`Self::go_fresh`] made serve one query, however that ends.
    pub(super) fn before_query(&mut self, board: &mut impl Board) -> Result<(), Failure> {
        self.persona = match self.persona {
            Persona::Usual => Persona::Usual,
            Persona::Fresh => Persona::Spent,
            Persona::Spent => self.renew_querier(board).map(|()| Persona::Usual)?,
        };
        Ok(())
    }

    /// Wipes the attribute key's copy, unless it is the only one.
    pub(super) fn query_ended(&mut self) {
        if !self.in_trial() {
            self.messages.take_over();
        }
    }

    /// Does one piece of work ahead. Returns whether there was any.
    pub(super) fn idle(
        &mut self,
        board: &mut impl Board,
        long: &mut LongBuffer,
        now_ms: u64,
    ) -> bool {
        let (record, clock) =
            (long.rules(self.trial.is_none().then(|| board.flash())), self.whereabouts.clock);
        record.is_ok_and(|record| self.publishing.idle(record, clock.today(now_ms)))
            || self.querying.idle()
    }

    pub(super) fn take_cost(&mut self) -> Cost {
        let mut cost = self.publishing.take_cost();
        cost.add(self.querying.take_cost());
        cost
    }
}
