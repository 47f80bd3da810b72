//! The device as a querier.

use plqp_core::link::{Caller, Damaged, Due, Frame, Kind, Outgoing, Patience};
use plqp_core::measure::Cost;
use plqp_core::pins::{self, Digests, Pin};
use plqp_core::wipe::Slot;
use plqp_core::{
    Answer, AttributeKey, AuthorityId, Error, Inquiry, Level, Next, Profile, PublicKey, Querier,
    Question, Reuse,
};
use rand_core::Rng;

use super::buffers::Messages;
use super::laboratory::PaperQuerier;
use super::paillier;
use super::ports::{self, Ports};
use crate::control::{Answered, Asked, Consent, Failure, Order, Response, policy_digest};
use crate::{Board, Port, entropy};

pub(super) const PRESENT: bool = true;
/// Why a query without an attribute key fails.
pub(super) const NO_KEY: Failure = Failure::NoKey;

/// Whether `record` is an attribute key, or empty.
pub(super) fn check(record: &[u8]) -> Result<Option<AuthorityId>, Failure> {
    Ok(if record.is_empty() { None } else { Some(AttributeKey::from_bytes(record)?.authority()) })
}

/// A query in progress, as the link and the owner see it.
struct Underway {
    caller: Caller,
    /// Of the message in the output buffer.
    length: usize,
    choice: Choice,
}

/// Which rule the owner wants, and what the publisher has offered.
struct Choice {
    order: Order,
    /// Whether the command was `Ask`, which has a response of its own.
    has_consent: bool,
    seen: Option<(PublicKey, [u8; 16])>,
    chosen: Option<[u8; 16]>,
}

impl Choice {
    /// Whether the order asks for a rule of this level and policy.
    fn allows(&self, level: Level, policy: &str) -> bool {
        let order = &self.order;
        order.level.map_or(level != Level::Two || order.radius.is_some(), |only| only == level)
            && order.policy.is_none_or(|only| only == policy_digest(policy))
    }

    fn patience(&self) -> Patience {
        Patience { retry_ms: self.order.retry_ms.into(), give_up_ms: self.order.give_up_ms.into() }
    }

    fn response(&self, outcome: Result<Answer, Failure>) -> Response<'static> {
        let chosen = self.seen.map(|(publisher, _)| publisher).zip(self.chosen);
        match (outcome, chosen) {
            (outcome, _) if self.has_consent => {
                Response::Asked(Asked { seen: self.seen, policy: self.chosen, outcome })
            }
            (Ok(answer), Some((publisher, policy))) => {
                Response::Answer(Answered { publisher, policy, answer })
            }
            (Err(failure), Some(chosen)) => Response::Unanswered { chosen, failure },
            (outcome, None) => Response::Failed(outcome.err().unwrap_or(Error::Malformed.into())),
        }
    }
}

pub(super) struct Querying {
    querier: Option<Querier>,
    /// In place of `querier`, in a trial of the paper profile.
    paper: Option<PaperQuerier>,
    /// Of the attribute key, if there is one.
    authority: Option<AuthorityId>,
    /// What making Paillier keys has cost.
    key_cost: u64,
    inquiry: Inquiry,
    underway: Slot<Underway>,
}

impl Querying {
    #[inline(never)]
    pub(super) const fn new() -> Self {
        Self {
            querier: None,
            paper: None,
            authority: None,
            key_cost: 0,
            inquiry: Inquiry::new(),
            underway: Slot::EMPTY,
        }
    }

    /// Starts again with no keys.
    #[inline(never)]
    pub(super) fn restart<B: Board>(
        &mut self,
        board: &mut B,
        profile: Profile,
    ) -> Result<(), Failure> {
        (self.authority, self.key_cost) = (None, 0);
        self.hang_up();
        self.paper = None;
        if profile == Profile::Paper {
            self.paper = Some(PaperQuerier::new(board)?);
        }
        let querier =
            self.querier.insert(Querier::new(Reuse::Everything, &mut entropy::rng(board)?));
        querier.stopwatch().set_counter(B::counter);
        Ok(())
    }

    /// Takes on the stored keys. The attribute key is read again for each query.
    pub(super) fn load(
        &mut self,
        board: &mut impl Board,
        paillier_key: &[u8],
        messages: &mut Messages,
    ) -> Result<(), Failure> {
        messages.load_key(board.flash())?;
        self.authority = check(messages.split().1).ok().flatten();
        messages.take_over();
        match (&mut self.querier, paillier_key) {
            (Some(querier), [_, ..]) if paillier::PRESENT => paillier::load(querier, paillier_key),
            _ => Ok(()),
        }
    }

    /// Takes a trial's attribute key.
    #[inline(never)]
    pub(super) fn hold_key(
        &mut self,
        record: &[u8],
        messages: &mut Messages,
    ) -> Result<(), Failure> {
        self.authority = match &self.paper {
            Some(paper) if !record.is_empty() => Some(paper.check_key(record)?),
            _ => check(record)?,
        };
        Ok(messages.hold_key(record)?)
    }

    #[inline(never)]
    pub(super) fn load_paillier_key(&mut self, bytes: &[u8]) -> Result<(), Failure> {
        match (&mut self.paper, &mut self.querier) {
            (Some(paper), _) => paper.load_paillier_key(bytes),
            (_, querier) => paillier::load(querier.as_mut().ok_or(NO_KEY)?, bytes),
        }
    }

    /// Makes a Paillier key, and uses it once `save` has stored it.
    pub(super) fn new_paillier_key<B: Board>(
        &mut self,
        board: &mut B,
        save: &mut impl FnMut(&mut B, &[u8]) -> Result<(), Failure>,
    ) -> Result<(), Failure> {
        self.key_cost += match (&mut self.paper, &mut self.querier) {
            (Some(paper), _) => paper.new_paillier_key(board)?,
            (_, querier) => paillier::generate(querier.as_mut().ok_or(NO_KEY)?, board, save)?,
        };
        Ok(())
    }

    pub(super) fn authority(&self) -> Option<AuthorityId> {
        self.authority
    }

    pub(super) fn has_paillier_key(&self) -> bool {
        self.querier.as_ref().is_some_and(paillier::is_set)
    }

    pub(super) fn is_asking(&self) -> bool {
        self.underway.get().is_some()
    }

    /// Where it is asking.
    pub(super) fn port(&self) -> Option<Port> {
        self.underway.get().map(|underway| underway.choice.order.port)
    }

    fn hang_up(&mut self) {
        self.underway.clear();
        self.inquiry.hang_up();
    }

    pub(super) fn idle(&mut self) -> bool {
        self.querier.as_mut().is_some_and(Querier::idle)
    }

    pub(super) fn take_cost(&mut self) -> Cost {
        let mut cost = match (&mut self.paper, &mut self.querier) {
            (Some(paper), _) => paper.take_cost(),
            (_, Some(querier)) => querier.stopwatch().take(),
            _ => Cost::ZERO,
        };
        cost.paillier += core::mem::take(&mut self.key_cost);
        cost
    }

    /// Writes the first message of a query.
    #[inline(never)]
    pub(super) fn begin(
        &mut self,
        board: &mut impl Board,
        order: Order,
        consent: Option<Consent<'_>>,
        question: Question,
        messages: &mut Messages,
    ) -> Result<(), Failure> {
        self.hang_up();
        let Consent { profile, offer, policies } = consent.unwrap_or_default();
        if let Some(querier) = &mut self.querier {
            // The owner keeps the pins, and sends the one for this publisher with each order.
            let beyond = policies.map_or(pins::Consent::Any, |_| pins::Consent::Nothing);
            let policies = Digests::from_slice(policies.unwrap_or_default().as_chunks().0);
            let policies = policies.map_err(|_| Failure::Unsupported)?;
            querier.set_pin(Pin { publisher: order.publisher, offer, policies }, beyond);
        }
        let has_consent = consent.is_some();
        let choice = Choice { order, has_consent, seen: None, chosen: None };
        let mut caller = Caller::new(Kind::Query, entropy::rng(board)?.next_u32().to_le_bytes());
        caller.queue(choice.patience());

        // Whatever would end the query after its hello ends it here, unseen by the publisher.
        let (output, lacks_key) = (messages.split().0, !self.has_paillier_key());
        let length = match (&mut self.paper, &mut self.querier, order.level) {
            (.., Some(Level::Two)) if order.radius.is_none() => Err(Error::NoRadius),
            (Some(paper), ..) => paper.begin(question, output),
            (.., level)
                if profile == Profile::Hardened && lacks_key && level != Some(Level::Four) =>
            {
                Err(Error::NoPaillierKey)
            }
            (_, querier, _) => {
                self.inquiry.begin(querier.as_mut().ok_or(NO_KEY)?, profile, question, output)
            }
        }?;
        self.underway.put(Underway { caller, length, choice });
        Ok(())
    }

    /// Sends the query's message if that is due. Returns how the query ended, if it has.
    pub(super) fn tick(
        &mut self,
        board: &mut impl Board,
        ports: &Ports,
        messages: &mut Messages,
    ) -> Option<Response<'static>> {
        let Underway { caller, length, choice } = self.underway.get_mut()?;
        caller.hold_while(ports.receiver(choice.order.port));
        match caller.due(board.uptime_ms()) {
            Due::Send(header) => {
                let frame = Outgoing::new(header, &messages.split().0[..*length]);
                ports::send(board, choice.order.port, frame);
                None
            }
            Due::Wait(_) => None,
            Due::GiveUp => self.end(Err(Failure::Silence)),
        }
    }

    /// Takes what may be the publisher's reply. Returns how the query ended, if it has.
    #[inline(never)]
    pub(super) fn receive(
        &mut self,
        port: Port,
        arrival: Result<Frame<'_>, Damaged>,
        messages: &mut Messages,
    ) -> Option<Response<'static>> {
        let Underway { caller, length, choice } =
            self.underway.get_mut().filter(|underway| underway.choice.order.port == port)?;
        let (output, key) = messages.split();
        let next = match (caller.reply_in(arrival)?, &mut self.paper, &mut self.querier) {
            (Err(abort), ..) => Err(abort.into()),
            (Ok(input), Some(paper), _) => {
                let allows = &|level, policy: &str| choice.allows(level, policy);
                paper.receive(key, allows, input, output).map(|(next, chosen)| {
                    if let Some((publisher, policy)) = chosen {
                        (choice.seen, choice.chosen) = (Some((publisher, [0; 16])), Some(policy));
                    }
                    next
                })
            }
            (Ok(input), _, Some(querier)) => {
                step(&mut self.inquiry, querier, key, choice, input, output)
            }
            _ => Err(NO_KEY),
        };
        match next {
            Ok(Next::Send(next)) => {
                *length = next;
                caller.queue(choice.patience());
                None
            }
            Ok(Next::Answered(answer)) => self.end(Ok(answer)),
            Err(failure) => self.end(Err(failure)),
        }
    }

    fn end(&mut self, outcome: Result<Answer, Failure>) -> Option<Response<'static>> {
        let response = self.underway.get().map(|underway| underway.choice.response(outcome));
        self.hang_up();
        response
    }
}

/// Takes the publisher's message. From the offer it chooses the most telling rule that is allowed.
fn step(
    inquiry: &mut Inquiry,
    querier: &mut Querier,
    key: &[u8],
    choice: &mut Choice,
    input: &mut [u8],
    output: &mut [u8],
) -> Result<Next, Failure> {
    let key = &AttributeKey::from_bytes(key)?;
    inquiry.receive(querier, key, input, output, |offer, querier, question| {
        choice.seen = Some((offer.publisher(), offer.digest()));
        let index = offer
            .choose(querier, key, question, |rule| choice.allows(rule.level, rule.policy.text()))
            .map_err(|error| match error {
                Error::Impostor => Failure::OtherPublisher(offer.publisher()),
                other => other.into(),
            })?;
        choice.chosen = offer.rules().get(index).map(|rule| policy_digest(rule.policy.text()));
        Ok(index)
    })
}
