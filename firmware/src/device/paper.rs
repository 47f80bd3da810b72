//! The two roles of the paper profile, for a trial on the laboratory image. They take the place of
//! the hardened roles' state machines, and use their records and their side of the link.

use plqp_core::link::Abort;
use plqp_core::measure::{self, Cost};
use plqp_core::paper::{
    Asking, AttributeKey, AuthorityKey, Connecting, PaillierKey, Publisher, Querier, Serving,
};
use plqp_core::{FormatError, Identity, Position, PublicKey, Question, Rules, Surroundings};

use super::state::State;
use crate::control::{Answered, Command, Failure, Order, policy_digest};
use crate::log::problem;
use crate::{Board, entropy};

/// Carries out the commands whose bytes differ between the profiles. Returns whether this was one.
#[inline(never)]
pub(super) fn execute<B: Board>(
    board: &mut B,
    state: &mut State,
    command: Command<'_>,
) -> Result<bool, Failure> {
    let Some(asker) = &mut state.querying.paper else { return Ok(false) };
    match command {
        Command::StageRules(record @ [_, ..]) => {
            let (authority, rules) =
                record.split_at_checked(AuthorityKey::BYTES).ok_or(FormatError::Damaged)?;
            let authority = AuthorityKey::from_bytes(authority)?;
            Rules::from_bytes(rules)?;
            let rng = &mut entropy::rng(board)?;
            let mut publisher = Publisher::new(&Identity::generate(rng), &authority, rng);
            publisher.stopwatch().set_counter(B::counter);
            state.publishing.stop();
            state.publishing.record.set(rules)?;
            state.publishing.paper = Some(Server { publisher, serving: None });
        }
        Command::StageRules([]) => state.publishing.stop(),
        Command::StageKey(record @ [_, ..]) => {
            state.querying.key.set(AttributeKey::from_bytes(record)?.as_bytes())?;
        }
        Command::LoadPaillierKey(bytes) => {
            asker.querier.set_paillier_key(PaillierKey::from_bytes(bytes)?);
        }
        Command::NewPaillierKey => {
            let (rng, start) = (&mut entropy::rng(board)?, B::counter());
            measure::mark();
            asker.querier.set_paillier_key(PaillierKey::generate(rng));
            measure::mark();
            state.cost.paillier += B::counter().wrapping_sub(start);
        }
        _ => return Ok(false),
    }
    state.observe(0, board.uptime_ms());
    Ok(true)
}

/// The publisher.
pub(super) struct Server {
    publisher: Publisher,
    serving: Option<Serving>,
}

impl Server {
    pub(super) fn observe(&mut self, rules: &[u8], fix: Position, now_s: u64) {
        if let Ok(rules) = Rules::from_bytes(rules) {
            self.publisher.observe(&rules, fix, now_s);
        }
    }

    pub(super) fn take_cost(&mut self) -> Cost {
        self.publisher.stopwatch().take()
    }

    /// Takes a querier's message and returns the length of the reply.
    #[inline(never)]
    pub(super) fn respond(
        &mut self,
        rules: &[u8],
        first: bool,
        around: &dyn Surroundings,
        input: &mut [u8],
        output: &mut [u8],
    ) -> Result<usize, Abort> {
        let rules = Rules::from_bytes(rules).map_err(|_| Abort::NotServing)?;
        let stepped = match self.serving.take() {
            _ if first => self.publisher.accept(&rules, around, input, output),
            Some(serving) => serving
                .answer(&mut self.publisher, &rules, around, input, output)
                .map(|length| (None, length)),
            None => return Err(Abort::Unknown),
        };
        let length;
        (self.serving, length) = stepped.map_err(|error| {
            problem!("a query failed: {}", error);
            Abort::Rejected
        })?;
        Ok(length)
    }
}

#[expect(clippy::large_enum_variant, reason = "there is no allocator")]
enum Stage {
    Connecting(Connecting, Question),
    Asking(Asking, PublicKey, [u8; 16]),
}

/// What follows a message from the publisher.
pub(super) enum Next {
    /// Send this many bytes of the output.
    Send(usize),
    Answered(Answered),
}

/// The querier.
pub(super) struct Asker {
    querier: Querier,
    stage: Option<Stage>,
}

impl Asker {
    pub(super) fn new<B: Board>(board: &mut B) -> Result<Self, Failure> {
        let mut querier = Querier::new(&mut entropy::rng(board)?);
        querier.stopwatch().set_counter(B::counter);
        Ok(Self { querier, stage: None })
    }

    pub(super) fn take_cost(&mut self) -> Cost {
        self.querier.stopwatch().take()
    }

    /// Writes the first message of a query and returns its length.
    pub(super) fn begin(
        &mut self,
        question: Question,
        output: &mut [u8],
    ) -> Result<usize, Failure> {
        let (connecting, length) = self.querier.connect(output)?;
        self.stage = Some(Stage::Connecting(connecting, question));
        Ok(length)
    }

    #[inline(never)]
    pub(super) fn step(
        &mut self,
        key: &[u8],
        order: &Order,
        input: &mut [u8],
        output: &mut [u8],
    ) -> Result<Next, Failure> {
        let (querier, key) = (&mut self.querier, AttributeKey::from_bytes(key)?);
        match self.stage.take().ok_or(Failure::NoKey)? {
            Stage::Connecting(connecting, question) => {
                let wanted = |level, policy: &str| order.wants(level, policy);
                let offer = connecting.receive(querier, &key, &wanted, input)?;
                let (publisher, policy) = (offer.publisher, policy_digest(offer.policy));
                if order.publisher.is_some_and(|pinned| pinned != publisher) {
                    return Err(Failure::OtherPublisher(publisher));
                }
                let (asking, length) = offer.ask(querier, &question, output)?;
                self.stage = Some(Stage::Asking(asking, publisher, policy));
                Ok(Next::Send(length))
            }
            Stage::Asking(asking, publisher, policy) => {
                let answer = asking.open(querier, &key, input)?.answer.clone();
                Ok(Next::Answered(Answered { publisher, policy, answer }))
            }
        }
    }
}
