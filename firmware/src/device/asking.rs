//! A query of the device's own, from its owner's order to the report of how it ended.

use plqp_core::link::{self, Party};
use plqp_core::{Error, Level, Next, Question};
use rand_core::Rng;

use super::querying::{Choice, Persona};
use super::state::State;
use crate::control::{Asked, Consent, Failure, Order};
use crate::{Board, entropy};

impl State {
    /// Begins a query. Whatever would end it after its hello ends it here, unseen by the publisher.
    #[inline(never)]
    pub(super) fn ask(
        &mut self,
        board: &mut impl Board,
        order: Order,
        consent: Consent<'_>,
    ) -> Result<(), Failure> {
        self.querying()?.authority.ok_or(Failure::NoKey)?;
        board.link(order.port).ok_or(Failure::Unsupported)?;
        let question = self.question(&order, board.uptime_ms())?;
        let number = entropy::rng(board)?.next_u32().to_le_bytes();

        // The two roles share the buffer for messages.
        self.hang_up();
        if !self.in_trial() {
            self.querying()?.persona = match self.querying()?.persona {
                Persona::Usual => Persona::Usual,
                Persona::Fresh => Persona::Spent,
                Persona::Spent => self.renew_querier(board).map(|()| Persona::Usual)?,
            };
            self.messages.load_key(board.flash())?;
        }
        let length = self.hello(&order, consent, question).inspect_err(|_| self.wipe_key())?;
        let choice = Choice { order, seen: None, chosen: None };
        let endpoint = &mut self.messages.endpoints[order.port as usize];
        endpoint.begin(Party::Querier, number, length, choice.patience());
        self.querying()?.choice.put(choice);
        Ok(())
    }

    fn question(&self, order: &Order, now_ms: u64) -> Result<Question, Error> {
        let question = match self.whereabouts.recent(now_ms) {
            Some(position) => Question::new().at(position),
            None if order.level == Some(Level::Four) => Question::new(),
            None => return Err(Error::NoPosition),
        };
        if order.level == Some(Level::Two) && order.radius.is_none() {
            return Err(Error::NoRadius);
        }
        let question = order.radius.into_iter().fold(question, Question::within);
        Ok(self.whereabouts.clock.today(now_ms).into_iter().fold(question, Question::on))
    }

    fn hello(
        &mut self,
        order: &Order,
        consent: Consent<'_>,
        question: Question,
    ) -> Result<usize, Failure> {
        let output = self.messages.split().0;
        #[cfg(feature = "lab")]
        if let Some(paper) = &mut self.paper {
            return paper.begin(question, output);
        }
        self.querier.get_mut().ok_or(Failure::Unsupported)?.begin(order, consent, question, output)
    }

    fn step(&mut self, input: &mut [u8]) -> Result<Next, Failure> {
        let ((output, key), querying) = (self.messages.split(), self.querier.get_mut());
        let querying = querying.ok_or(Failure::Unsupported)?;
        #[cfg(feature = "lab")]
        if let Some((paper, choice)) = self.paper.as_mut().zip(querying.choice.get_mut()) {
            return paper.step(choice, key, input, output);
        }
        querying.step(key, input, output)
    }

    /// Takes the end of the call that was out. Returns how the query ended, if it has.
    #[inline(never)]
    pub(super) fn take_reply(&mut self, reply: Result<&mut [u8], link::Failure>) -> Option<Asked> {
        let port = self.asks_on()?;
        let next = reply.map_err(Failure::from).and_then(|input| self.step(input));
        let querying = self.querier.get_mut()?;
        let choice = querying.choice.get()?;
        let outcome = self.messages.endpoints[port as usize].proceed(next, choice.patience())?;
        let asked = Asked { seen: choice.seen, policy: choice.chosen, outcome };
        querying.hang_up();
        self.wipe_key();
        Some(asked)
    }

    /// Wipes the attribute key's copy, unless it is the only one.
    fn wipe_key(&mut self) {
        if !self.in_trial() {
            self.messages.take_over();
        }
    }

    /// Makes the querier forget every publisher and hold the stored keys.
    #[inline(never)]
    fn renew_querier(&mut self, board: &mut impl Board) -> Result<(), Failure> {
        self.hang_up();
        let querying = self.querier.get_mut().ok_or(Failure::Unsupported)?;
        querying.restart(board)?;
        querying.load(board, &mut self.messages)
    }

    /// Sets the next query apart from all others, with a Paillier key of its own if `paillier_key`.
    #[inline(never)]
    pub(super) fn go_fresh(
        &mut self,
        board: &mut impl Board,
        paillier_key: bool,
    ) -> Result<(), Failure> {
        self.renew_querier(board)?;
        match paillier_key {
            #[cfg(feature = "hardened")]
            true => _ = self.querying()?.new_paillier_key(board, &mut |_, _| Ok(()))?,
            #[cfg(not(feature = "hardened"))]
            true => return Err(Failure::Unsupported),
            false => (),
        }
        self.querying()?.persona = Persona::Fresh;
        Ok(())
    }
}
