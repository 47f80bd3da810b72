//! Carrying out the owner's commands.

use plqp_core::Profile;
use plqp_core::{Position, PublicKey};

use super::state::{State, identity_record, position_record};
use crate::Board;
use crate::control::{Command, Failure, Response, Status};
use crate::log::info;
use crate::store::{self, Record, Transaction};

/// What the rest of the device must do after a command.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Effect {
    None,
    /// The buffer for queries' messages has a new use, so its old reply is gone.
    Querying,
    /// Load the state from flash, before anything else.
    Reload,
}

/// What a command works on.
pub(super) struct Context<'a, B> {
    pub(super) board: &'a mut B,
    pub(super) state: &'a mut State,
    pub(super) peer: PublicKey,
    pub(super) staged: &'a mut Transaction,
    pub(super) query: &'a mut [u8],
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
        #[cfg(feature = "lab")]
        if super::paper::execute(self.board, self.state, command)? {
            return Ok(Some(Response::Done));
        }
        match command {
            Command::Status => return Ok(Some(Response::Status(self.status(now_ms)?))),
            Command::SetPosition(position) => self.set_position(position)?,
            Command::SetTime(unix_s) => self.state.whereabouts.clock.set(unix_s, now_ms),
            Command::BeginTrial(Profile::Hardened) => self.state.begin_trial(self.board)?,
            #[cfg(feature = "lab")]
            Command::BeginTrial(Profile::Paper) => {
                self.state.begin_trial(self.board)?;
                self.state.querying.paper = Some(super::paper::Asker::new(self.board)?);
            }
            Command::EndTrial if trial => *self.effect = Effect::Reload,
            Command::EndTrial => (),

            #[cfg(feature = "publisher")]
            Command::StageRules(record) => self.stage_rules(record)?,
            #[cfg(feature = "querier")]
            Command::StageKey(record) => self.stage_key(record)?,
            #[cfg(feature = "querier")]
            Command::NewPaillierKey => self.new_paillier_key()?,
            #[cfg(feature = "querier")]
            Command::Query(order) => return self.query(order, now_ms).map(|()| None),

            Command::Commit | Command::Reset if trial => return Err(Failure::Trial),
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
            Command::Idle => while self.state.idle(now_ms) {},
            #[cfg(feature = "querier")]
            Command::LoadPaillierKey(bytes) => self.state.load_paillier_key(bytes)?,
            #[cfg(feature = "lab")]
            Command::Lab(request) => {
                let length = crate::lab::serve(self.board, request, scratch)?;
                return Ok(Some(Response::Lab(&scratch[..length])));
            }
            #[cfg(not(feature = "lab"))]
            _ => return Err(Failure::Unsupported),
        }
        let _ = scratch;
        // A new position, clock or set of rules counts from the next query on.
        self.state.observe(0, self.board.uptime_ms());
        Ok(Some(Response::Done))
    }

    fn status(&mut self, now_ms: u64) -> Result<Status<'static>, Failure> {
        let state = &mut *self.state;
        let status = Status {
            board: B::NAME,
            release: env!("CARGO_PKG_VERSION"),
            lab: cfg!(feature = "lab"),
            counter: B::COUNTER_UNIT,
            stored_bytes: store::used_bytes(self.board.flash())? as u32,
            memory: self.board.memory(),
            claimed: state.owner.is_some(),
            rules: 0,
            key: None,
            paillier_key: false,
            fix: state.whereabouts.source(now_ms),
            unix_time_s: state.whereabouts.clock.unix_s(now_ms),
        };
        #[cfg(feature = "publisher")]
        let status = Status { rules: state.publishing.rule_count() as u8, ..status };
        #[cfg(feature = "querier")]
        let status = Status {
            key: plqp_core::AttributeKey::from_bytes(state.querying.key.get())
                .ok()
                .map(|key| key.authority()),
            paillier_key: state.querying.has_paillier_key(),
            ..status
        };
        Ok(status)
    }

    /// Stores a record at once, outside a trial.
    fn save(&mut self, record: Record, bytes: &[u8]) -> Result<(), Failure> {
        if self.state.in_trial() {
            return Ok(());
        }
        self.state.owner.ok_or(Failure::Unclaimed)?;
        // After a failure, only the flash knows which contents stand.
        Ok(store::save(self.board.flash(), record, bytes)
            .inspect_err(|_| *self.effect = Effect::Reload)?)
    }

    fn stage(&mut self, record: Record, bytes: &[u8]) -> Result<(), Failure> {
        match bytes {
            [] => self.staged.remove(record),
            _ => self.staged.stage(self.board.flash(), record, bytes)?,
        }
        Ok(())
    }

    fn set_position(&mut self, position: Option<Position>) -> Result<(), Failure> {
        self.save(Record::Position, &*position_record(position))?;
        self.state.whereabouts.fixed = position;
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

    #[cfg(feature = "publisher")]
    #[inline(never)]
    fn stage_rules(&mut self, record: &[u8]) -> Result<(), Failure> {
        if !record.is_empty() {
            super::publishing::open(record)?;
        }
        if !self.state.in_trial() {
            return self.stage(Record::Rules, record);
        }
        let identity = plqp_core::Identity::generate(&mut crate::entropy::rng(self.board)?);
        self.state.publishing.record.set(record)?;
        self.state.publishing.start(self.board, &identity, Default::default())
    }

    #[cfg(feature = "querier")]
    fn stage_key(&mut self, record: &[u8]) -> Result<(), Failure> {
        if !record.is_empty() {
            plqp_core::AttributeKey::from_bytes(record)?;
        }
        if self.state.in_trial() {
            Ok(self.state.querying.key.set(record)?)
        } else {
            self.stage(Record::Key, record)
        }
    }

    #[cfg(feature = "querier")]
    #[inline(never)]
    fn new_paillier_key(&mut self) -> Result<(), Failure> {
        if self.state.owner.is_none() && !self.state.in_trial() {
            return Err(Failure::Unclaimed);
        }
        let rng = &mut crate::entropy::rng(self.board)?;
        let start = B::counter();
        plqp_core::measure::mark();
        let key = plqp_core::PaillierKey::generate(rng);
        plqp_core::measure::mark();
        self.state.cost.paillier += B::counter().wrapping_sub(start);
        self.save(Record::Paillier, &*key.to_bytes())?;
        self.state.querying.set_paillier_key(key);
        Ok(())
    }

    #[cfg(feature = "querier")]
    fn query(&mut self, order: crate::control::Order, now_ms: u64) -> Result<(), Failure> {
        let whereabouts = &self.state.whereabouts;
        let mut question = plqp_core::Question::new();
        if let Some(position) = whereabouts.recent(now_ms) {
            question = question.at(position);
        }
        if let Some(radius) = order.radius {
            question = question.within(radius);
        }
        if let Some(today) = whereabouts.clock.today(now_ms) {
            question = question.on(today);
        }
        *self.effect = Effect::Querying;
        self.state.querying.begin(self.board, order, question, self.query)
    }
}
