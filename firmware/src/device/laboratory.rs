//! What only the laboratory image has: arithmetic on request, the gaps between calls of the progress
//! hook, and the two roles of the paper profile for a trial.

use core::sync::atomic::AtomicU32;
use core::sync::atomic::Ordering::Relaxed;

use plqp_core::measure::{Cost, Stretch};
use plqp_core::paper::{
    Asking, AttributeKey, AuthorityKey, Connecting, PaillierKey, Publisher, Querier, Serving,
};
use plqp_core::{
    AuthorityId, Error, FormatError, Identity, Level, Next, Position, PublicKey, Question, Rules,
    Surroundings,
};
use subtle::{ConditionallySelectable, ConstantTimeGreater};

use crate::control::{Failure, policy_digest};
pub(super) use crate::lab::serve;
use crate::{Board, entropy};

pub(super) const PRESENT: bool = true;
/// The longest result of [`serve`].
pub(super) const RESULT_BYTES: usize = 704;

static LAST_PROGRESS: AtomicU32 = AtomicU32::new(0);
static LONGEST_GAP: AtomicU32 = AtomicU32::new(0);

/// It has no branch, since it runs inside the stretches that the constant-time check compares.
pub(super) fn note_progress(counter: fn() -> u64) {
    let now = counter() as u32;
    let (gap, longest) = (now.wrapping_sub(LAST_PROGRESS.load(Relaxed)), LONGEST_GAP.load(Relaxed));
    LONGEST_GAP.store(u32::conditional_select(&longest, &gap, gap.ct_gt(&longest)), Relaxed);
    LAST_PROGRESS.store(now, Relaxed);
}

pub(super) fn take_longest_gap() -> Option<u32> {
    Some(LONGEST_GAP.swap(0, Relaxed))
}

/// The rules in a record of the paper profile, whose authority's key has a size of its own.
fn rules_in(record: &[u8]) -> Result<Rules<'_>, FormatError> {
    Rules::from_bytes(record.get(AuthorityKey::BYTES..).ok_or(FormatError::Damaged)?)
}

pub(super) struct PaperPublisher {
    publisher: Publisher,
    serving: Option<Serving>,
    rule_count: u8,
}

impl PaperPublisher {
    #[inline(never)]
    pub(super) fn new<B: Board>(
        board: &mut B,
        identity: &Identity,
        record: &[u8],
    ) -> Result<Self, Failure> {
        let rule_count = rules_in(record)?.as_slice().len() as u8;
        let authority = AuthorityKey::from_bytes(&record[..AuthorityKey::BYTES])?;
        let mut publisher = Publisher::new(identity, &authority, &mut entropy::rng(board)?);
        publisher.stopwatch().set_counter(B::counter);
        Ok(Self { publisher, serving: None, rule_count })
    }

    pub(super) fn rule_count(&self) -> u8 {
        self.rule_count
    }

    pub(super) fn observe(&mut self, record: &[u8], fix: Position, now_s: u64) {
        if let Ok(rules) = rules_in(record) {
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
        record: &[u8],
        surroundings: &dyn Surroundings,
        first: bool,
        input: &mut [u8],
        output: &mut [u8],
    ) -> Result<usize, Error> {
        let rules = &rules_in(record).map_err(|_| Error::Superseded)?;
        self.publisher.respond(&mut self.serving, rules, surroundings, first, input, output)
    }
}

#[expect(clippy::large_enum_variant, reason = "there is no allocator")]
enum Stage {
    Connecting(Connecting, Question),
    Asking(Asking),
}

/// The publisher's key and the digest of the chosen policy.
type Chosen = Option<(PublicKey, [u8; 16])>;

pub(super) struct PaperQuerier {
    querier: Querier,
    stage: Option<Stage>,
}

impl PaperQuerier {
    pub(super) fn new<B: Board>(board: &mut B) -> Result<Self, Failure> {
        let mut querier = Querier::new(&mut entropy::rng(board)?);
        querier.stopwatch().set_counter(B::counter);
        Ok(Self { querier, stage: None })
    }

    pub(super) fn check_key(&self, record: &[u8]) -> Result<AuthorityId, Failure> {
        Ok(AttributeKey::from_bytes(record)?.authority())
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
        self.querier.stopwatch().take()
    }

    /// Writes the first message of a query and returns its length.
    pub(super) fn begin(&mut self, question: Question, output: &mut [u8]) -> Result<usize, Error> {
        let (connecting, length) = self.querier.connect(output)?;
        self.stage = Some(Stage::Connecting(connecting, question));
        Ok(length)
    }

    #[inline(never)]
    pub(super) fn receive(
        &mut self,
        key: &[u8],
        allows: &dyn Fn(Level, &str) -> bool,
        input: &mut [u8],
        output: &mut [u8],
    ) -> Result<(Next, Chosen), Failure> {
        let (querier, key) = (&mut self.querier, AttributeKey::from_bytes(key)?);
        match self.stage.take().ok_or(Error::Superseded)? {
            Stage::Connecting(connecting, question) => {
                let offer = connecting.receive(querier, &key, allows, input)?;
                let chosen = (offer.publisher, policy_digest(offer.policy));
                let (asking, length) = offer.ask(querier, &question, output)?;
                self.stage = Some(Stage::Asking(asking));
                Ok((Next::Send(length), Some(chosen)))
            }
            Stage::Asking(asking) => {
                Ok((Next::Answered(asking.open(querier, &key, input)?.answer.clone()), None))
            }
        }
    }
}
