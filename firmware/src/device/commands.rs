//! Carrying out the owner's commands.

use plqp_core::{Level, Position, Profile, Profiles, PublicKey, Question};

use super::buffers::LongBuffer;
use super::records::{identity_record, position_record};
use super::state::State;
use super::{laboratory, publishing, querying};
use crate::control::{Abilities, Command, Consent, Failure, Order, Response, Status};
use crate::log::info;
use crate::store::{self, MAX_RECORD_BYTES, Record, StoreError, Transaction};
use crate::{Board, Port};

/// What the rest of the device must do after a command.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Effect {
    None,
    /// Give the publisher the position.
    Observe,
    /// A trial's rules record of this length is at the start of the buffer for messages. Move it to
    /// the long buffer, which the command may have come in, and observe.
    HoldRules(usize),
    /// Load the state from flash, before anything else.
    Reload,
}

/// What a command works on.
pub(super) struct Context<'a, B> {
    pub(super) board: &'a mut B,
    pub(super) state: &'a mut State,
    pub(super) peer: PublicKey,
    pub(super) port: Port,
    pub(super) staged: &'a mut Transaction,
    /// `None` while the command is in it.
    pub(super) long: Option<&'a mut LongBuffer>,
    pub(super) effect: &'a mut Effect,
}

impl<B: Board> Context<'_, B> {
    /// Returns the response, or `None` for a query that has begun.
    pub(super) fn execute<'s>(
        &mut self,
        command: Command<'_>,
        scratch: &'s mut [u8],
    ) -> Result<Option<Response<'s>>, Failure> {
        let (trial, now_ms) = (self.state.in_trial(), self.board.uptime_ms());
        match command {
            Command::Status => return Ok(Some(Response::Status(self.status(now_ms)?))),
            Command::Abilities => return Ok(Some(Response::Abilities(self.abilities()))),
            Command::Reception => {
                return Ok(Some(Response::Reception(self.state.whereabouts.reception(now_ms))));
            }
            Command::SetPosition(position) => self.set_position(position)?,
            Command::SetTime(unix_s) => self.state.whereabouts.clock.set(unix_s, now_ms),
            Command::BeginTrial(profile) if PROFILES.contains(profile) => {
                self.state.begin_trial(self.board, profile)?;
                *self.effect = Effect::HoldRules(0);
            }
            Command::BeginTrial(_) => return Err(Failure::Unsupported),
            Command::EndTrial if trial => *self.effect = Effect::Reload,
            Command::EndTrial => (),

            Command::StageRules(record) => self.stage_rules(record)?,
            Command::StageKey(record) => self.stage_key(record)?,
            Command::NewPaillierKey => self.new_paillier_key()?,
            Command::Query(order) => return self.query(order, None, now_ms).map(|()| None),
            Command::Ask(order, consent) => {
                return self.query(order, Some(consent), now_ms).map(|()| None);
            }

            Command::Commit | Command::Reset | Command::ResetBudgets | Command::Fresh { .. }
                if trial =>
            {
                return Err(Failure::Trial);
            }
            Command::Fresh { paillier_key } => self.state.go_fresh(self.board, paillier_key)?,
            Command::ResetBudgets => self.staged.remove(Record::Ledger),
            Command::Commit => self.commit()?,
            Command::Reset => {
                *self.effect = Effect::Reload;
                *self.staged = Transaction::new();
                store::wipe(self.board.flash())?;
                info!("erased by its owner");
            }

            Command::TakeCost | Command::Idle | Command::LoadPaillierKey(_) | Command::Lab(_)
                if !trial =>
            {
                return Err(Failure::Trial);
            }
            Command::TakeCost => return Ok(Some(Response::Cost(self.state.take_cost()))),
            Command::Idle => {
                let long = self.long.as_mut().ok_or(Failure::Unsupported)?;
                while self.state.idle(self.board, long, now_ms) {}
            }
            Command::LoadPaillierKey(bytes) => self.state.querying.load_paillier_key(bytes)?,
            Command::Lab(request) => {
                let length = laboratory::serve(self.board, request, scratch)?;
                return Ok(Some(Response::Lab(&scratch[..length])));
            }
        }
        if *self.effect == Effect::None {
            *self.effect = Effect::Observe;
        }
        Ok(Some(Response::Done))
    }

    #[inline(never)]
    fn status(&mut self, now_ms: u64) -> Result<Status<'static>, Failure> {
        let state = &*self.state;
        Ok(Status {
            board: B::NAME,
            release: env!("CARGO_PKG_VERSION"),
            lab: laboratory::PRESENT,
            counter: B::COUNTER_UNIT,
            stored_bytes: store::used_bytes(self.board.flash())? as u32,
            memory: self.board.memory(),
            claimed: state.owner.is_some(),
            rules: state.publishing.rule_count(),
            key: state.querying.authority(),
            paillier_key: state.querying.has_paillier_key(),
            fix: state.whereabouts.source(now_ms),
            unix_time_s: state.whereabouts.clock.unix_s(now_ms),
        })
    }

    fn abilities(&self) -> Abilities {
        Abilities {
            port: self.port,
            publisher: publishing::PRESENT,
            querier: querying::PRESENT,
            profiles: PROFILES,
            longest_gap: laboratory::take_longest_gap(),
        }
    }

    #[inline(never)]
    fn set_position(&mut self, position: Option<Position>) -> Result<(), Failure> {
        let Self { board, state, effect, .. } = self;
        let stores = stores(state)?;
        save(*board, stores, effect, Record::Position, &*position_record(position))?;
        state.whereabouts.fixed = position;
        Ok(())
    }

    #[inline(never)]
    fn new_paillier_key(&mut self) -> Result<(), Failure> {
        let Self { board, state, effect, .. } = self;
        let stores = stores(state)?;
        state.querying.new_paillier_key(*board, &mut |board, key| {
            save(board, stores, effect, Record::Paillier, key)
        })
    }

    #[inline(never)]
    fn stage(&mut self, record: Record, bytes: &[u8]) -> Result<(), Failure> {
        match bytes {
            [] => self.staged.remove(record),
            _ => self.staged.stage(self.board.flash(), record, bytes)?,
        }
        Ok(())
    }

    #[inline(never)]
    fn commit(&mut self) -> Result<(), Failure> {
        if let (Some(identity), None) = (&self.state.identity, self.state.owner) {
            self.stage(Record::Identity, &*identity_record(identity, self.peer))?;
        }
        *self.effect = Effect::Reload;
        core::mem::take(self.staged).commit(self.board.flash())?;
        info!("provisioned");
        Ok(())
    }

    #[inline(never)]
    fn stage_rules(&mut self, record: &[u8]) -> Result<(), Failure> {
        let Some(profile) = self.state.trial_profile() else {
            publishing::check(record)?;
            return self.stage(Record::Rules, record);
        };
        self.state.messages.drop_replies();
        let room = self.state.messages.split().0.get_mut(..record.len());
        let room =
            room.filter(|room| room.len() <= MAX_RECORD_BYTES).ok_or(StoreError::TooLarge)?;
        self.state.publishing.start_trial(self.board, profile, record)?;
        room.copy_from_slice(record);
        *self.effect = Effect::HoldRules(record.len());
        Ok(())
    }

    #[inline(never)]
    fn stage_key(&mut self, record: &[u8]) -> Result<(), Failure> {
        if self.state.in_trial() {
            return self.state.querying.hold_key(record, &mut self.state.messages);
        }
        querying::check(record)?;
        self.stage(Record::Key, record)
    }

    #[inline(never)]
    fn query(
        &mut self,
        order: Order,
        consent: Option<Consent<'_>>,
        now_ms: u64,
    ) -> Result<(), Failure> {
        let (in_trial, state) = (self.state.in_trial(), &mut *self.state);
        state.querying.authority().ok_or(querying::NO_KEY)?;
        self.board.link(order.port).ok_or(Failure::Unsupported)?;
        let mut question = Question::new();
        match state.whereabouts.recent(now_ms) {
            Some(position) => question = question.at(position),
            None if order.level == Some(Level::Four) => (),
            // To say hello and then hang up would tell the publisher that there is no fix.
            None => return Err(plqp_core::Error::NoPosition.into()),
        }
        if let Some(radius) = order.radius {
            question = question.within(radius);
        }
        if let Some(today) = state.whereabouts.clock.today(now_ms) {
            question = question.on(today);
        }

        // The two roles share the buffer for messages.
        state.publishing.hang_up();
        state.messages.drop_replies();
        if !in_trial {
            state.before_query(self.board)?;
            state.messages.load_key(self.board.flash())?;
        }
        let begun = state.querying.begin(self.board, order, consent, question, &mut state.messages);
        begun.inspect_err(|_| state.query_ended())
    }
}

/// What this image can run a trial of.
const PROFILES: Profiles =
    if laboratory::PRESENT { Profiles::BUILT.with(Profile::Paper) } else { Profiles::BUILT };

/// Whether a setting goes into flash. In a trial it does not, and a blank device takes none.
fn stores(state: &State) -> Result<bool, Failure> {
    if state.in_trial() { Ok(false) } else { state.owner.map(|_| true).ok_or(Failure::Unclaimed) }
}

/// Stores a record at once, if `stores`.
fn save(
    board: &mut impl Board,
    stores: bool,
    effect: &mut Effect,
    record: Record,
    bytes: &[u8],
) -> Result<(), Failure> {
    if stores {
        // After a failure, only the flash knows which contents stand.
        store::save(board.flash(), record, bytes).inspect_err(|_| *effect = Effect::Reload)?;
    }
    Ok(())
}
