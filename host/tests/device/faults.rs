//! A link that loses and garbles things gives the right answer or an error, and recovers.

use std::collections::VecDeque;
use std::io;
use std::sync::{Arc, Mutex};

use chacha20::ChaCha20Rng;
use plqp_core::link::faults::{Fault, Injector, Rates};
use plqp_core::link::{MAX_FRAME_BYTES, Patience};
use plqp_core::{Level, Profile};
use plqp_measure::trial::Role;
use plqp_peer::device::emulator::Machine;
use plqp_peer::device::native::Native;
use plqp_peer::link::{LinkError, Transport};
use rand_core::{Rng, SeedableRng};

use crate::rig::*;

#[derive(Clone, Copy, Debug, PartialEq)]
enum Mishap {
    Frame(Fault),
    /// Stray bytes before the frame, a few or more than any buffer holds.
    Noise(usize),
    /// Nothing more crosses in this exchange.
    Silence,
    Reset,
}

use Mishap::*;
const LOSE: Mishap = Frame(Fault::Lose);
const MISHAPS: [Mishap; 11] = [
    Frame(Fault::Damage),
    Frame(Fault::Damage),
    Frame(Fault::Damage),
    Noise(100),
    Noise(MAX_FRAME_BYTES + 100),
    LOSE,
    Frame(Fault::Repeat),
    Frame(Fault::Delay),
    Frame(Fault::Reorder),
    Silence,
    Reset,
];

#[derive(Default)]
struct Plan {
    /// What happens to each of the next frames, in either direction.
    faults: VecDeque<Option<Mishap>>,
    struck: u32,
    silent: bool,
    /// Every frame from the device, before any fault.
    heard: Vec<Vec<u8>>,
}

struct Faulty<T> {
    inner: T,
    reset: fn(&T),
    plan: Arc<Mutex<Plan>>,
    rng: ChaCha20Rng,
    /// Towards the device, and back.
    injectors: Box<[Injector<{ MAX_FRAME_BYTES + 3 }, 4>; 2]>,
    /// How far their clock is ahead. The native board's stands still while it is busy, and a frame
    /// that was held back would otherwise come hundreds of queries late, as no stream's does.
    ahead_ms: u64,
    partial: Vec<u8>,
    ready: VecDeque<u8>,
    /// Once the link is silent, a wait lasts at most this long, and the clock skips the rest of it.
    /// So giving up is quick, while a slow machine has all its patience until then.
    silent_wait_ms: u64,
    skipped_ms: u64,
}

impl<T: Transport> Faulty<T> {
    fn new(inner: T, reset: fn(&T), seed: u64) -> (Self, Arc<Mutex<Plan>>) {
        let (plan, rng) = (Arc::<Mutex<Plan>>::default(), ChaCha20Rng::seed_from_u64(seed));
        (
            Self {
                inner,
                reset,
                plan: plan.clone(),
                rng,
                injectors: Box::new([seed, !seed].map(|seed| Injector::new(Rates::NONE, seed))),
                ahead_ms: 0,
                partial: Vec::new(),
                ready: VecDeque::new(),
                silent_wait_ms: u64::MAX,
                skipped_ms: 0,
            },
            plan,
        )
    }

    /// What arrives now in `direction`, once `frame` has set out.
    fn strike(&mut self, direction: usize, frame: &[u8]) -> Vec<u8> {
        self.ahead_ms += 200;
        let (now_ms, mut arrived) = (self.now_ms() + self.ahead_ms, Vec::new());
        let mut plan = self.plan.lock().unwrap();
        let mishap = plan.faults.pop_front().flatten();
        plan.struck += u32::from(mishap.is_some());
        let mut fault = None;
        match mishap {
            Some(Frame(chosen)) => fault = Some(chosen),
            Some(Noise(length @ ..1000)) => {
                arrived.resize_with(length, || self.rng.next_u32() as u8)
            }
            Some(Noise(length)) => arrived.resize(length, 0x55),
            Some(Silence) => {
                plan.faults.push_front(Some(Silence));
                (plan.silent, fault) = (true, Some(Fault::Lose));
            }
            Some(Reset) => (self.reset)(&self.inner),
            None => (),
        }
        self.injectors[direction].strike(fault, frame, now_ms, |bytes| arrived.extend(bytes));
        arrived
    }

    /// Lets on what has been held back long enough, and returns when there is more.
    fn release(&mut self) -> io::Result<u64> {
        let (now_ms, mut late) = (self.now_ms() + self.ahead_ms, Vec::new());
        self.injectors[0].release(now_ms, |bytes| late.extend(bytes));
        self.injectors[1].release(now_ms, |bytes| self.ready.extend(bytes));
        self.inner.send(&late)?;
        let next_ms = self.injectors.iter().filter_map(Injector::next_ms).min();
        Ok(next_ms.map_or(u64::MAX, |next_ms| next_ms - self.ahead_ms))
    }
}

impl<T: Transport> Transport for Faulty<T> {
    fn send(&mut self, frame: &[u8]) -> io::Result<()> {
        let frame = self.strike(0, frame);
        self.inner.send(&frame)
    }

    fn receive(&mut self, buffer: &mut [u8], wait_ms: u64) -> io::Result<usize> {
        let deadline_ms = self.now_ms() + wait_ms;
        if self.plan.lock().unwrap().silent {
            self.skipped_ms += wait_ms.saturating_sub(self.silent_wait_ms);
        }
        while self.ready.is_empty() && self.now_ms() < deadline_ms {
            let until_ms = self.release()?.min(deadline_ms);
            let wait_ms =
                if self.ready.is_empty() { until_ms.saturating_sub(self.now_ms()) } else { 0 };
            let length = self.inner.receive(buffer, wait_ms)?;
            for &byte in &buffer[..length] {
                self.partial.push(byte);
                if byte == 0 && self.partial.len() > 1 {
                    let frame = std::mem::take(&mut self.partial);
                    self.plan.lock().unwrap().heard.push(frame.clone());
                    let frame = self.strike(1, &frame);
                    self.ready.extend(frame);
                }
            }
        }
        io::Read::read(&mut self.ready, buffer)
    }

    fn now_ms(&self) -> u64 {
        self.inner.now_ms() + self.skipped_ms
    }
}

/// Runs `count` exchanges with up to three faults each, one in `slow_every` of them at levels 1 to 3.
fn storm<T: Transport + 'static>(
    (transport, plan): (Faulty<T>, Arc<Mutex<Plan>>),
    faults: &[Mishap],
    patience: Patience,
    (count, slow_every, seed): (u32, u32, u64),
) {
    let (mut rig, mut rng) =
        (Rig::provisioned(transport, u32::MAX), ChaCha20Rng::seed_from_u64(!seed));
    rig.device.link.patience = patience;
    let mut below = |limit: usize| rng.next_u32() as usize % limit;
    for exchange in 0..count {
        let role = Role::ALL[below(2)];
        let level = if exchange % slow_every == 0 { Level::ALL[below(3)] } else { Level::Four };
        rig.profile = PROFILES[below(2)];
        let is_short =
            level == Level::Four || (level, rig.profile) == (Level::Three, Profile::Lean);
        let frames = if is_short { 4 } else { 6 } + if role == Role::Querier { 2 } else { 0 };
        let mut schedule = vec![None; frames + 4];
        schedule[below(frames)] = Some(faults[below(faults.len())]);
        (0..below(3)).for_each(|_| schedule[below(frames + 4)] = Some(faults[below(faults.len())]));
        *plan.lock().unwrap() = Plan { faults: schedule.clone().into(), ..Plan::default() };

        let outcome = rig.check(role, level);
        let Plan { struck, silent, .. } = std::mem::take(&mut *plan.lock().unwrap());
        assert!(struck > 0, "exchange {exchange} ended before {schedule:?}: {outcome:?}");
        if silent || schedule.contains(&Some(Reset)) {
            rig.reconnect();
        } else if let Err(error) = &outcome {
            panic!("exchange {exchange} did not recover from {schedule:?}: {error:#}");
        }
        if outcome.is_err() {
            // A device whose owner gave up is still asking; a new order replaces that.
            rig.check(role, Level::Four)
                .unwrap_or_else(|error| panic!("after {schedule:?}: {error:#}"));
        }
    }
}

#[test]
fn ten_thousand_faulty_exchanges_on_the_native_board() {
    let patience = Patience { retry_ms: 1500, give_up_ms: 60_000 };
    std::thread::scope(|scope| {
        for seed in 0..2 {
            scope.spawn(move || {
                let link = Faulty::new(Native::blank(), Native::restart, seed);
                storm(link, &MISHAPS, patience, (5000, 8, seed))
            });
        }
    });
}

#[test]
fn a_hundred_faulty_exchanges_on_the_m4() {
    let (mut emulator, port) = emulate(Machine::Mps2An386, None);
    let (mut transport, plan) = Faulty::new(port, |_| (), 2);
    transport.silent_wait_ms = 50;
    // Restarts are in `standing_alone`.
    let faults = [&MISHAPS[..9], &MISHAPS[..4], &MISHAPS[..10]].concat();
    let patience = Patience { retry_ms: 500, give_up_ms: 120_000 };
    storm((transport, plan), &faults, patience, (100, 5, 2));
    assert_eq!(emulator.exit_status(), None);
}

#[test]
fn a_reset_at_each_step_gives_an_error_or_the_answer_and_the_next_query_works() {
    let (transport, plan) = Faulty::new(Native::blank(), Native::restart, 0);
    let mut rig = Rig::provisioned(transport, 1000);
    for (role, step) in Role::ALL.into_iter().flat_map(|role| (0..12).map(move |step| (role, step)))
    {
        plan.lock().unwrap().faults =
            (0..=step).map(|frame| (frame == step).then_some(Reset)).collect();
        if let Err(error) = rig.check(role, Level::One) {
            assert!(error.is::<LinkError>(), "{error:#}");
        }
        plan.lock().unwrap().faults.clear();
        rig.reconnect();
        rig.check(role, Level::One).unwrap();
    }
}

#[test]
fn a_retry_gets_the_same_bytes_and_is_charged_once() {
    let (transport, plan) = Faulty::new(Native::blank(), Native::restart, 0);
    let mut rig = Rig::provisioned(transport, 5);
    for level in [Level::One, Level::Four] {
        let first_reply_lost = [None, Some(LOSE), None, None].repeat(5);
        *plan.lock().unwrap() = Plan { faults: first_reply_lost.into(), ..Plan::default() };
        rig.check(Role::Publisher, level).unwrap();
        let heard = std::mem::take(&mut *plan.lock().unwrap()).heard;
        assert!(heard.len() >= 4 && heard.chunks(2).all(|pair| pair[0] == pair[1]));
    }
    assert_eq!(rig.drain(), 4);
}
