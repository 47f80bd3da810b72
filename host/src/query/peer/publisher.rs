//! This computer as a publisher.

use std::sync::{Mutex, MutexGuard, PoisonError};

use plqp_core::link::Abort;
use plqp_core::{
    Date, FormatError, Level, MAX_MESSAGE_BYTES, NotStored, Position, Publisher, Refusal, Rules,
    Served, Serving, Spending, Surroundings,
};
use zeroize::Zeroizing;

use crate::clock;
use crate::link::Responder;

/// This computer's clock, and no storage: for a publisher that ends with the process.
pub struct Forgetful;

impl Surroundings for Forgetful {
    fn now_s(&self) -> u64 {
        clock::unix_s()
    }

    fn today(&self) -> Option<Date> {
        Some(clock::today())
    }

    fn store(&mut self, _: &Spending) -> Result<(), NotStored> {
        Ok(())
    }
}

struct Shared {
    publisher: Publisher,
    surroundings: Box<dyn Surroundings + Send>,
}

/// A publisher with its rules, for any number of threads. They take turns a step at a time, so no
/// two can spend the same part of a budget.
pub struct LocalPublisher {
    shared: Mutex<Box<Shared>>,
    rules: Zeroizing<Vec<u8>>,
}

impl LocalPublisher {
    /// `rules` is the stored form of [`Rules`].
    pub fn new(
        publisher: Publisher,
        rules: &[u8],
        surroundings: impl Surroundings + Send + 'static,
    ) -> Result<Self, FormatError> {
        Rules::from_bytes(rules)?;
        let shared = Box::new(Shared { publisher, surroundings: Box::new(surroundings) });
        Ok(Self { shared: Mutex::new(shared), rules: Zeroizing::new(rules.to_vec()) })
    }

    fn lock(&self) -> (MutexGuard<'_, Box<Shared>>, Rules<'_>) {
        let rules = Rules::from_bytes(&self.rules).unwrap_or_default();
        (self.shared.lock().unwrap_or_else(PoisonError::into_inner), rules)
    }

    /// Takes a fix, which must be repeated before it goes stale.
    pub fn observe(&self, fix: Position) {
        let (mut shared, rules) = self.lock();
        let now_s = shared.surroundings.now_s();
        shared.publisher.observe(&rules, fix, now_s);
    }

    /// Does one piece of the work that makes later queries quick. Returns whether there was any.
    pub fn idle(&self) -> bool {
        let (mut shared, rules) = self.lock();
        let today = shared.surroundings.today();
        shared.publisher.idle(&rules, today)
    }

    /// The responder for one link.
    pub fn visit(&self) -> Visit<'_> {
        Visit { local: self, serving: None, outcome: None }
    }
}

/// The queries that come over one link.
pub struct Visit<'a> {
    local: &'a LocalPublisher,
    serving: Option<Serving>,
    /// How the latest query ended, if it has.
    pub outcome: Option<Result<Level, Refusal>>,
}

impl Responder for Visit<'_> {
    fn respond(&mut self, first: bool, message: &mut [u8]) -> Result<Vec<u8>, Abort> {
        let mut output = vec![0; MAX_MESSAGE_BYTES];
        let (mut shared, rules) = self.local.lock();
        let Shared { publisher, surroundings } = &mut **shared;
        self.outcome = None;
        let stepped = match self.serving.take() {
            _ if first => publisher.accept(&rules, &**surroundings, message, &mut output),
            Some(serving) => {
                serving.step(publisher, &rules, &mut **surroundings, message, &mut output)
            }
            None => return Err(Abort::Unknown),
        };
        let (served, length) = stepped.map_err(|_| Abort::Rejected)?;
        match served {
            Served::Continue(serving) => self.serving = Some(serving),
            Served::Answered(level) => self.outcome = Some(Ok(level)),
            Served::Refused(refusal) => self.outcome = Some(Err(refusal)),
        }
        output.truncate(length);
        Ok(output)
    }
}
