//! A link that loses and garbles things gives the right answer or an error, and recovers.

use std::collections::VecDeque;
use std::io;
use std::sync::{Arc, Mutex};

use chacha20::ChaCha20Rng;
use plqp::device::emulator::Machine;
use plqp::device::native::Native;
use plqp::link::{LinkError, Transport};
use plqp::measure::trial::Role;
use plqp_core::link::{MAX_FRAME_BYTES, Patience};
use plqp_core::{Level, Profile};
use rand_core::{Rng, SeedableRng};

use crate::rig::*;

#[derive(Clone, Copy, Debug, PartialEq)]
enum Fault {
    Drop,
    Flip,
    Double,
    Insert,
    Noise,
    Cut,
    Oversize,
    Lose,
    Repeat,
    /// Nothing more crosses in this exchange.
    Silence,
    Reset,
}

use Fault::*;
const FAULTS: [Fault; 11] =
    [Drop, Flip, Double, Insert, Noise, Cut, Oversize, Lose, Repeat, Silence, Reset];

#[derive(Default)]
struct Plan {
    /// What happens to each of the next frames, in either direction.
    faults: VecDeque<Option<Fault>>,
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
    partial: Vec<u8>,
    ready: VecDeque<u8>,
    /// Once the link is silent, a wait lasts at most this long, and the clock skips the rest of it.
    /// So giving up is quick, while a slow machine has all its patience until then.
    silent_wait_ms: u64,
    skipped_ms: u64,
}

impl<T> Faulty<T> {
    fn new(inner: T, reset: fn(&T), seed: u64) -> (Self, Arc<Mutex<Plan>>) {
        let (plan, rng) = (Arc::<Mutex<Plan>>::default(), ChaCha20Rng::seed_from_u64(seed));
        (
            Self {
                inner,
                reset,
                plan: plan.clone(),
                rng,
                partial: Vec::new(),
                ready: VecDeque::new(),
                silent_wait_ms: u64::MAX,
                skipped_ms: 0,
            },
            plan,
        )
    }

    fn strike(&mut self, mut frame: Vec<u8>) -> Vec<u8> {
        let mut plan = self.plan.lock().unwrap();
        let Some(fault) = plan.faults.pop_front().flatten() else { return frame };
        plan.struck += 1;
        let (place, byte) = (self.rng.next_u32() as usize % frame.len(), self.rng.next_u32() as u8);
        match fault {
            Drop => _ = frame.remove(place),
            Flip => frame[place] ^= 1 << (byte % 8),
            Double => frame.insert(place, frame[place]),
            Insert => frame.insert(place, byte),
            Noise => _ = frame.splice(..0, (0..=byte).map(|_| self.rng.next_u32() as u8)),
            Cut => frame.truncate(place),
            Oversize => _ = frame.splice(place..place, [0x55; MAX_FRAME_BYTES + 100]),
            Repeat => frame.extend_from_within(..),
            Lose => frame.clear(),
            Silence => {
                plan.faults.push_front(Some(Silence));
                plan.silent = true;
                frame.clear();
            }
            Reset => (self.reset)(&self.inner),
        }
        frame
    }
}

impl<T: Transport> Transport for Faulty<T> {
    fn send(&mut self, frame: &[u8]) -> io::Result<()> {
        let frame = self.strike(frame.to_vec());
        self.inner.send(&frame)
    }

    fn receive(&mut self, buffer: &mut [u8], wait_ms: u64) -> io::Result<usize> {
        let deadline_ms = self.now_ms() + wait_ms;
        if self.plan.lock().unwrap().silent {
            self.skipped_ms += wait_ms.saturating_sub(self.silent_wait_ms);
        }
        while self.ready.is_empty() && self.now_ms() < deadline_ms {
            let length = self.inner.receive(buffer, deadline_ms.saturating_sub(self.now_ms()))?;
            for &byte in &buffer[..length] {
                self.partial.push(byte);
                if byte == 0 && self.partial.len() > 1 {
                    let frame = std::mem::take(&mut self.partial);
                    self.plan.lock().unwrap().heard.push(frame.clone());
                    let frame = self.strike(frame);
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
    faults: &[Fault],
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
                storm(link, &FAULTS, patience, (5000, 8, seed))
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
    let faults = [&FAULTS[..9], &FAULTS[..5], &FAULTS[..10]].concat();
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
        let first_reply_lost = [None, Some(Lose), None, None].repeat(5);
        *plan.lock().unwrap() = Plan { faults: first_reply_lost.into(), ..Plan::default() };
        rig.check(Role::Publisher, level).unwrap();
        let heard = std::mem::take(&mut *plan.lock().unwrap()).heard;
        assert!(heard.len() >= 4 && heard.chunks(2).all(|pair| pair[0] == pair[1]));
    }
    assert_eq!(rig.drain(), 4);
}
