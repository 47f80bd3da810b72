//! The device as a querier.

use plqp_core::link::{Abort, Caller, Due, Frame, Kind, Patience};
use plqp_core::measure::Cost;
use plqp_core::wipe::Slot;
use plqp_core::{
    Asked, Asking, AttributeKey, Connecting, PaillierKey, PublicKey, Querier, Question, Reuse,
};
use rand_core::Rng;

use super::held::Held;
use super::ports;
use crate::control::{Answered, Failure, Order, Response, policy_digest};
use crate::{Board, Port, entropy};

/// How a query ended.
pub(super) type Outcome = Response<'static>;

enum Stage {
    Connecting(Connecting, Question),
    Asking(Asking, PublicKey, [u8; 16]),
}

/// The link's side of a query in progress.
struct Errand {
    order: Order,
    caller: Caller,
    /// Of the message in the output buffer.
    length: usize,
}

impl Errand {
    fn call(&mut self, length: usize, now_ms: u64) {
        self.length = length;
        let Order { retry_ms, give_up_ms, .. } = self.order;
        self.caller
            .call(Patience { retry_ms: retry_ms.into(), give_up_ms: give_up_ms.into() }, now_ms);
    }
}

pub(super) struct Querying {
    pub(super) key: Held<{ AttributeKey::MAX_BYTES }>,
    querier: Option<Querier>,
    errand: Slot<Errand>,
    /// The publisher's key and the policy's digest, once the latest query has chosen a rule.
    chosen: Option<(PublicKey, [u8; 16])>,
    stage: Slot<Stage>,
    /// In place of `querier`, in a trial of the paper profile.
    #[cfg(feature = "lab")]
    pub(super) paper: Option<super::paper::Asker>,
}

impl Querying {
    #[inline(always)]
    pub(super) const fn new() -> Self {
        Self {
            key: Held::new(),
            querier: None,
            errand: Slot::EMPTY,
            chosen: None,
            stage: Slot::EMPTY,
            #[cfg(feature = "lab")]
            paper: None,
        }
    }

    /// Starts again with no keys.
    #[inline(never)]
    pub(super) fn restart<B: Board>(&mut self, board: &mut B) -> Result<(), Failure> {
        self.key.clear();
        #[cfg(feature = "lab")]
        {
            self.paper = None;
        }
        self.hang_up();
        let querier =
            self.querier.insert(Querier::new(Reuse::Everything, &mut entropy::rng(board)?));
        querier.stopwatch().set_counter(B::counter);
        Ok(())
    }

    pub(super) fn set_paillier_key(&mut self, key: PaillierKey) {
        if let Some(querier) = &mut self.querier {
            querier.set_paillier_key(key);
        }
    }

    pub(super) fn has_paillier_key(&self) -> bool {
        self.querier.as_ref().is_some_and(|querier| querier.paillier_key().is_some())
    }

    pub(super) fn is_asking(&self) -> bool {
        self.errand.get().is_some()
    }

    pub(super) fn hang_up(&mut self) {
        self.errand.clear();
        self.stage.clear();
    }

    pub(super) fn idle(&mut self) -> bool {
        self.querier.as_mut().is_some_and(Querier::idle)
    }

    pub(super) fn take_cost(&mut self) -> Cost {
        #[cfg(feature = "lab")]
        if let Some(paper) = &mut self.paper {
            return paper.take_cost();
        }
        self.querier.as_mut().map(|querier| querier.stopwatch().take()).unwrap_or_default()
    }

    /// Writes the first message of a query into `output`.
    #[inline(never)]
    pub(super) fn begin(
        &mut self,
        board: &mut impl Board,
        order: Order,
        question: Question,
        output: &mut [u8],
    ) -> Result<(), Failure> {
        self.chosen = None;
        board.link(order.port).ok_or(Failure::Unsupported)?;
        if self.key.get().is_empty() {
            return Err(Failure::NoKey);
        }
        let conversation = entropy::rng(board)?.next_u32().to_le_bytes();
        let length = match self {
            #[cfg(feature = "lab")]
            Self { paper: Some(paper), .. } => paper.begin(question, output)?,
            _ => {
                let querier = self.querier.as_mut().ok_or(Failure::NoKey)?;
                let (connecting, length) = querier.connect(output)?;
                self.stage.put(Stage::Connecting(connecting, question));
                length
            }
        };
        let errand = Errand { order, caller: Caller::new(Kind::Query, conversation), length };
        self.errand.put(errand).call(length, board.uptime_ms());
        Ok(())
    }

    /// Sends the message in `output` if that is due.
    pub(super) fn tick(&mut self, board: &mut impl Board, output: &[u8]) -> Option<Outcome> {
        let errand = self.errand.get_mut()?;
        match errand.caller.due(board.uptime_ms()) {
            Due::Send(header) => {
                ports::send(board, errand.order.port, header, &output[..errand.length])
            }
            Due::Wait(_) => (),
            Due::GiveUp => {
                return Some(self.end(Err(Failure::Silence)));
            }
        }
        None
    }

    pub(super) fn damaged(&mut self, port: Port) {
        if let Some(errand) = self.errand.get_mut().filter(|errand| errand.order.port == port) {
            errand.caller.damaged();
        }
    }

    /// Takes a frame that may be the publisher's reply.
    pub(super) fn receive(
        &mut self,
        board: &mut impl Board,
        port: Port,
        frame: Frame<'_>,
        output: &mut [u8],
    ) -> Option<Outcome> {
        self.errand.get().filter(|errand| {
            errand.order.port == port && errand.caller.is_answered_by(frame.header)
        })?;
        let outcome = match frame.header.kind {
            Kind::Abort => Err(Abort::from_payload(frame.payload).into()),
            #[cfg(feature = "lab")]
            _ if self.paper.is_some() => {
                self.step_paper(board, frame.payload, output).transpose()?
            }
            _ => self.step(board, frame.payload, output).transpose()?,
        };
        Some(self.end(outcome))
    }

    fn end(&mut self, outcome: Result<Answered, Failure>) -> Outcome {
        self.hang_up();
        match (outcome, self.chosen.take()) {
            (Ok(answered), _) => Response::Answer(answered),
            (Err(failure), Some(chosen)) => Response::Unanswered { chosen, failure },
            (Err(failure), None) => Response::Failed(failure),
        }
    }

    #[cfg(feature = "lab")]
    fn step_paper(
        &mut self,
        board: &mut impl Board,
        input: &mut [u8],
        output: &mut [u8],
    ) -> Result<Option<Answered>, Failure> {
        use super::paper::Next;
        let (paper, errand) =
            self.paper.as_mut().zip(self.errand.get_mut()).ok_or(Failure::NoKey)?;
        match paper.step(self.key.get(), &errand.order, input, output)? {
            Next::Send(length) => errand.call(length, board.uptime_ms()),
            Next::Answered(answered) => return Ok(Some(answered)),
        }
        Ok(None)
    }

    #[inline(never)]
    fn step(
        &mut self,
        board: &mut impl Board,
        input: &mut [u8],
        output: &mut [u8],
    ) -> Result<Option<Answered>, Failure> {
        let (Some(querier), Some(errand), Some(stage)) =
            (&mut self.querier, self.errand.get_mut(), self.stage.take())
        else {
            return Err(Failure::NoKey);
        };
        let key = AttributeKey::from_bytes(self.key.get())?;
        let length = match stage {
            Stage::Connecting(connecting, question) => {
                let (stage, length) =
                    choose(connecting, querier, &key, &errand.order, &question, input, output)?;
                if let Stage::Asking(_, publisher, policy) = self.stage.put(stage) {
                    self.chosen = Some((*publisher, *policy));
                }
                length
            }
            Stage::Asking(asking, publisher, policy) => match asking
                .step(querier, &key, input, output)?
            {
                Asked::Answered(answer) => return Ok(Some(Answered { publisher, policy, answer })),
                Asked::Continue(asking, length) => {
                    self.stage.put(Stage::Asking(asking, publisher, policy));
                    length
                }
            },
        };
        errand.call(length, board.uptime_ms());
        Ok(None)
    }
}

/// Reads the offer and asks under the most telling rule that the order allows.
#[inline(never)]
fn choose(
    connecting: Connecting,
    querier: &mut Querier,
    key: &AttributeKey<'_>,
    order: &Order,
    question: &Question,
    input: &mut [u8],
    output: &mut [u8],
) -> Result<(Stage, usize), Failure> {
    let offer = connecting.receive(querier, input)?;
    let publisher = offer.publisher();
    if order.publisher.is_some_and(|pinned| pinned != publisher) {
        return Err(Failure::OtherPublisher(publisher));
    }
    let index =
        offer.choose(querier, key, question, |rule| order.wants(rule.level, rule.policy.text()))?;
    let policy = policy_digest(offer.rules()[index].policy.text());
    let (asking, length) = offer.ask(querier, key, index, question, output)?;
    Ok((Stage::Asking(asking, publisher, policy), length))
}
