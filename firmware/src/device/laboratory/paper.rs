//! Both roles of the paper profile, for a trial.

use plqp_core::link::Abort;
use plqp_core::measure::{Cost, Stretch};
use plqp_core::paper::{
    Asking, AttributeKey, AuthorityKey, Connecting, PaillierKey, Publisher, Querier, Serving,
};
use plqp_core::{
    AuthorityId, Error, FormatError, Identity, Next, Position, Question, Rules, Surroundings,
};

use crate::control::{Failure, policy_digest};
use crate::device::querying::Choice;
use crate::{Board, entropy};

/// The rules in a record of the paper profile, whose authority's key has a size of its own.
fn rules_in(record: &[u8]) -> Result<Rules<'_>, FormatError> {
    Rules::from_bytes(record.get(AuthorityKey::BYTES..).ok_or(FormatError::Damaged)?)
}

/// The authority of the attribute key in `record`, unless that is empty.
pub(super) fn check_key(record: &[u8]) -> Result<Option<AuthorityId>, Failure> {
    Ok(if record.is_empty() { None } else { Some(AttributeKey::from_bytes(record)?.authority()) })
}

#[expect(clippy::large_enum_variant, reason = "there is no allocator")]
enum Stage {
    Connecting(Connecting, Question),
    Asking(Asking),
}

pub(in crate::device) struct Paper {
    publisher: Option<Publisher>,
    serving: Option<Serving>,
    querier: Querier,
    stage: Option<Stage>,
}

impl Paper {
    pub(super) fn new<B: Board>(board: &mut B) -> Result<Self, Failure> {
        let mut querier = Querier::new(&mut entropy::rng(board)?);
        querier.stopwatch().set_counter(B::counter);
        Ok(Self { publisher: None, serving: None, querier, stage: None })
    }

    /// Publishes under `record` with a throwaway identity, or stops if it is empty.
    #[inline(never)]
    pub(super) fn publish<B: Board>(
        &mut self,
        board: &mut B,
        record: &[u8],
    ) -> Result<(), Failure> {
        (self.publisher, self.serving) = (None, None);
        if !record.is_empty() {
            rules_in(record)?;
            let authority = AuthorityKey::from_bytes(&record[..AuthorityKey::BYTES])?;
            let rng = &mut entropy::rng(board)?;
            let publisher = Publisher::new(&Identity::generate(rng), &authority, rng);
            self.publisher.insert(publisher).stopwatch().set_counter(B::counter);
        }
        Ok(())
    }

    pub(in crate::device) fn observe(&mut self, record: &[u8], fix: Position, now_s: u64) {
        if let (Some(publisher), Ok(rules)) = (&mut self.publisher, rules_in(record)) {
            publisher.observe(&rules, fix, now_s);
        }
    }

    /// Takes a querier's message and returns the length of the reply.
    #[inline(never)]
    pub(in crate::device) fn respond(
        &mut self,
        record: &[u8],
        surroundings: &dyn Surroundings,
        first: bool,
        input: &mut [u8],
        output: &mut [u8],
    ) -> Result<usize, Abort> {
        let (Some(publisher), Ok(rules)) = (&mut self.publisher, &rules_in(record)) else {
            return Err(Abort::NotServing);
        };
        Ok(publisher.respond(&mut self.serving, rules, surroundings, first, input, output)?)
    }

    #[inline(never)]
    pub(super) fn load_paillier_key(&mut self, bytes: &[u8]) -> Result<(), Failure> {
        self.querier.set_paillier_key(PaillierKey::from_bytes(bytes)?);
        Ok(())
    }

    /// Returns what it cost.
    #[inline(never)]
    pub(super) fn new_paillier_key<B: Board>(&mut self, board: &mut B) -> Result<u64, Failure> {
        let (rng, start, stretch) = (&mut entropy::rng(board)?, B::counter(), Stretch::begin());
        self.querier.set_paillier_key(PaillierKey::generate(rng));
        drop(stretch);
        Ok(B::counter().wrapping_sub(start))
    }

    pub(super) fn take_cost(&mut self) -> Cost {
        let mut cost = self.querier.stopwatch().take();
        self.publisher.iter_mut().for_each(|publisher| cost.add(publisher.stopwatch().take()));
        cost
    }

    /// Writes the first message of a query and returns its length.
    pub(in crate::device) fn begin(
        &mut self,
        question: Question,
        output: &mut [u8],
    ) -> Result<usize, Failure> {
        let (connecting, length) = self.querier.connect(output)?;
        self.stage = Some(Stage::Connecting(connecting, question));
        Ok(length)
    }

    /// Takes the publisher's message.
    #[inline(never)]
    pub(in crate::device) fn step(
        &mut self,
        choice: &mut Choice,
        key: &[u8],
        input: &mut [u8],
        output: &mut [u8],
    ) -> Result<Next, Failure> {
        let (querier, key) = (&mut self.querier, AttributeKey::from_bytes(key)?);
        match self.stage.take().ok_or(Error::Superseded)? {
            Stage::Connecting(connecting, question) => {
                let allows = &|level, policy: &str| choice.allows(level, policy);
                let offer = connecting.receive(querier, &key, allows, input)?;
                (choice.seen, choice.chosen) =
                    (Some((offer.publisher, [0; 16])), Some(policy_digest(offer.policy)));
                let (asking, length) = offer.ask(querier, &question, output)?;
                self.stage = Some(Stage::Asking(asking));
                Ok(Next::Send(length))
            }
            Stage::Asking(asking) => {
                Ok(Next::Answered(asking.open(querier, &key, input)?.answer.clone()))
            }
        }
    }
}
