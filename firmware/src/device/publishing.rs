//! The device as a publisher.

use embedded_storage::nor_flash::MultiwriteNorFlash;
use plqp_core::link::Abort;
use plqp_core::measure::{Cost, Stretch};
use plqp_core::wipe::Slot;
use plqp_core::{
    AuthorityKey, Date, FormatError, Identity, NotStored, Position, Publisher, Rules, Served,
    Serving, Spending, Surroundings,
};

use super::held::Held;
use crate::control::Failure;
use crate::log::{info, problem};
use crate::store::{self, MAX_RECORD_BYTES, Record};
use crate::{Board, entropy};

/// The rules record: the authority's key, then the rules.
pub(super) fn open(record: &[u8]) -> Result<(AuthorityKey, Rules<'_>), FormatError> {
    let (authority, rules) =
        record.split_at_checked(AuthorityKey::BYTES).ok_or(FormatError::Damaged)?;
    Ok((AuthorityKey::from_bytes(authority)?, Rules::from_bytes(rules)?))
}

/// The clock and the flash, as the core asks for them.
pub(super) struct Around<'a, F> {
    /// Worked out before the step, since that takes divisions.
    pub(super) now_s: u64,
    pub(super) today: Option<Date>,
    /// None in a trial.
    pub(super) flash: Option<&'a mut F>,
}

impl<F: MultiwriteNorFlash> Surroundings for Around<'_, F> {
    fn now_s(&self) -> u64 {
        self.now_s
    }

    fn today(&self) -> Option<Date> {
        self.today
    }

    fn store(&mut self, spending: &Spending) -> Result<(), NotStored> {
        let Some(flash) = &mut self.flash else { return Ok(()) };
        store::save(*flash, Record::Ledger, spending.to_bytes(&mut [0; Spending::MAX_BYTES]))
            .map_err(|error| {
                problem!("a budget was not stored: {}", error);
                NotStored
            })
    }
}

pub(super) struct Publishing {
    pub(super) record: Held<MAX_RECORD_BYTES>,
    publisher: Option<Publisher>,
    serving: Slot<Serving>,
    /// In place of `publisher`, in a trial of the paper profile.
    #[cfg(feature = "lab")]
    pub(super) paper: Option<super::paper::Server>,
}

impl Publishing {
    #[inline(always)]
    pub(super) const fn new() -> Self {
        Self {
            record: Held::new(),
            publisher: None,
            serving: Slot::EMPTY,
            #[cfg(feature = "lab")]
            paper: None,
        }
    }

    pub(super) fn stop(&mut self) {
        self.record.clear();
        #[cfg(feature = "lab")]
        {
            self.paper = None;
        }
        self.publisher = None;
        self.serving.clear();
    }

    /// Publishes under the record, if there is one.
    #[inline(never)]
    pub(super) fn start<B: Board>(
        &mut self,
        board: &mut B,
        identity: &Identity,
        spending: Spending,
    ) -> Result<(), Failure> {
        self.publisher = None;
        self.serving.clear();
        if !self.record.get().is_empty() {
            let (authority, _) = open(self.record.get())?;
            self.install(identity, &authority, spending, &mut entropy::rng(board)?, B::counter);
        }
        Ok(())
    }

    /// Apart from the curve arithmetic of `start`, so that the two do not add up on the stack.
    #[inline(never)]
    fn install(
        &mut self,
        identity: &Identity,
        authority: &AuthorityKey,
        spending: Spending,
        rng: &mut entropy::Rng,
        counter: fn() -> u64,
    ) {
        let _stretch = Stretch::begin();
        self.publisher
            .insert(Publisher::new(identity, authority, spending, rng))
            .stopwatch()
            .set_counter(counter);
    }

    fn parts(&mut self) -> Option<(&mut Publisher, Rules<'_>)> {
        let publisher = self.publisher.as_mut()?;
        Some((publisher, Rules::from_bytes(self.record.get().get(AuthorityKey::BYTES..)?).ok()?))
    }

    pub(super) fn rule_count(&mut self) -> usize {
        self.parts().map_or(0, |(_, rules)| rules.as_slice().len())
    }

    pub(super) fn is_serving(&self) -> bool {
        self.serving.get().is_some()
    }

    pub(super) fn hang_up(&mut self) {
        self.serving.clear();
    }

    #[inline(never)]
    pub(super) fn observe(&mut self, fix: Position, now_s: u64) {
        #[cfg(feature = "lab")]
        if let Some(paper) = &mut self.paper {
            paper.observe(self.record.get(), fix, now_s);
        }
        if let Some((publisher, rules)) = self.parts() {
            publisher.observe(&rules, fix, now_s);
        }
    }

    #[inline(never)]
    pub(super) fn idle(&mut self, today: Option<Date>) -> bool {
        self.parts().is_some_and(|(publisher, rules)| publisher.idle(&rules, today))
    }

    pub(super) fn take_cost(&mut self) -> Cost {
        #[cfg(feature = "lab")]
        if let Some(paper) = &mut self.paper {
            return paper.take_cost();
        }
        self.publisher.as_mut().map(|publisher| publisher.stopwatch().take()).unwrap_or_default()
    }

    /// Takes a querier's message and returns the length of the reply.
    #[inline(never)]
    pub(super) fn respond(
        &mut self,
        first: bool,
        around: &mut dyn Surroundings,
        input: &mut [u8],
        output: &mut [u8],
    ) -> Result<usize, Abort> {
        #[cfg(feature = "lab")]
        if let Some(paper) = &mut self.paper {
            return paper.respond(self.record.get(), first, around, input, output);
        }
        let serving = self.serving.take();
        let (publisher, rules) = self.parts().ok_or(Abort::NotServing)?;
        let stepped = match serving {
            _ if first => publisher.accept(&rules, around, input, output),
            Some(serving) => serving.step(publisher, &rules, around, input, output),
            None => return Err(Abort::Unknown),
        };
        drop(rules);
        let (served, length) = stepped.map_err(|error| {
            problem!("a query failed: {}", error);
            Abort::Rejected
        })?;
        match served {
            Served::Continue(serving) => _ = self.serving.put(serving),
            Served::Answered(level) => info!("answered at level {=u8}", level.number()),
            Served::Refused(refusal) => problem!("gave no answer: {}", refusal),
        }
        Ok(length)
    }
}
