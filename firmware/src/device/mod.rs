//! The application: it routes frames to the two roles and to the owner's channel, and works ahead
//! while the links are quiet.
#![cfg_attr(not(all(feature = "publisher", feature = "querier")), allow(dead_code))]

mod commands;
mod held;
mod owner;
#[cfg(feature = "lab")]
mod paper;
mod ports;
#[cfg(feature = "publisher")]
mod publishing;
#[cfg(feature = "querier")]
mod querying;
mod state;
mod whereabouts;

use plqp_core::MAX_MESSAGE_BYTES;
use plqp_core::link::{Abort, Call, Callee, Frame, Kind};

use self::commands::Effect;
use self::owner::Owner;
use self::ports::{Arrival, Ports};
use self::state::State;
use crate::control::Failure;
use crate::log::{info, problem};
use crate::{Board, Port, entropy};

/// How often the publisher is given the position.
const OBSERVE_EVERY_MS: u64 = 1000;
/// The silence before the device works ahead, which delays whatever arrives meanwhile.
const QUIET_MS: u64 = 250;
/// The same in the middle of a query, when the querier may be computing.
const QUIET_MID_QUERY_MS: u64 = 30_000;
/// A trial ends when its owner has been gone this long.
const TRIAL_LAPSE_MS: u64 = 600_000;
/// At least the stack that one poll takes on an Arm image.
const WORKING_STACK_BYTES: usize = 28 * 1024;

/// Runs the application for ever. Its state lives in this function's stack frame.
pub fn run<B: Board>(mut board: B) -> ! {
    let mut device = Device::new();
    loop {
        if !device.poll(&mut board) {
            board.wait();
        }
    }
}

#[derive(Clone, Copy)]
enum Health {
    /// The state must be loaded from flash.
    Starting,
    Running,
    /// Every call gets this until the next restart.
    Halted(Abort),
}

/// The application's state, for a caller that has its own loop.
pub struct Device {
    ports: Ports,
    router: Router,
}

/// All but the buffer that a frame borrows.
struct Router {
    health: Health,
    state: State,
    owner: Owner,
    callee: Callee,
    /// The latest message of either role, kept until it is known to have arrived.
    output: [u8; MAX_MESSAGE_BYTES],
    /// The publisher's latest reply.
    reply: Result<usize, Abort>,
    observed_ms: u64,
    /// Whether working ahead may find something to do.
    restless: bool,
}

impl Default for Device {
    fn default() -> Self {
        Self::new()
    }
}

impl Device {
    /// A device that has just been reset. The first poll reads its flash.
    // The constructors under this one are inlined and it is not, so that the state is built in its
    // place, and no temporary stays in the frame of `run`.
    #[inline(never)]
    pub const fn new() -> Self {
        Self {
            ports: Ports::new(),
            router: Router {
                health: Health::Starting,
                state: State::new(),
                owner: Owner::new(),
                callee: Callee::new(),
                output: [0; MAX_MESSAGE_BYTES],
                reply: Err(Abort::Unknown),
                observed_ms: 0,
                restless: true,
            },
        }
    }

    /// Does the next thing there is to do, and returns whether there was one.
    #[inline(never)]
    pub fn poll<B: Board>(&mut self, board: &mut B) -> bool {
        const { &plqp_core::progress::Hook::new(B::feed_watchdog) }.install();
        B::feed_watchdog();
        let activity = self.act(board);
        if activity == Activity::Computed {
            wipe_stack();
        }
        activity != Activity::None
    }

    #[inline(never)]
    fn act(&mut self, board: &mut impl Board) -> Activity {
        let router = &mut self.router;
        if let Health::Starting = router.health {
            router.start(board);
            return Activity::Computed;
        }
        let now_ms = board.uptime_ms();
        let mut computed = router.keep_time(board, now_ms);
        match self.ports.receive(board, now_ms) {
            Some((_, Arrival::Bytes)) if !computed => return Activity::Read,
            Some((_, Arrival::Bytes)) => (),
            Some((port, Arrival::Frame(frame))) => {
                router.route(board, port, frame, now_ms);
                computed = true;
            }
            Some((port, Arrival::Damage)) => router.damaged(port),
            None => {
                computed |= router.work_ahead(now_ms.saturating_sub(self.ports.heard_ms()), now_ms)
            }
        }
        #[cfg(feature = "querier")]
        if let Some(outcome) = router.state.querying.tick(board, &router.output) {
            router.owner.report(board, outcome);
        }
        if computed { Activity::Computed } else { Activity::None }
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Activity {
    None,
    Read,
    Computed,
}

/// Overwrites the copies of secrets that the compiler has left below the caller's frame.
#[inline(never)]
fn wipe_stack() {
    core::hint::black_box(&mut [0_u32; WORKING_STACK_BYTES / 4]);
}

impl Router {
    #[inline(never)]
    fn start<B: Board>(&mut self, board: &mut B) {
        self.health = match entropy::rng(board).and_then(|_| self.state.load(board)) {
            Ok(()) => {
                info!("plqp {=str} is ready on {=str}", env!("CARGO_PKG_VERSION"), B::NAME);
                self.state.observe(0, board.uptime_ms());
                Health::Running
            }
            Err(failure) => {
                problem!("refusing to run: {}", failure);
                Health::Halted(if failure == Failure::NoEntropy {
                    Abort::NoEntropy
                } else {
                    Abort::Storage
                })
            }
        };
    }

    /// Returns whether the publisher was given the position.
    fn keep_time(&mut self, board: &mut impl Board, now_ms: u64) -> bool {
        self.state.listen(board, now_ms);
        if self.state.in_trial() && now_ms.saturating_sub(self.owner.obeyed_ms) > TRIAL_LAPSE_MS {
            // The trial's next command must not land on the stored state.
            self.owner.close();
            self.health = Health::Starting;
        }
        let since_ms = now_ms.saturating_sub(self.observed_ms);
        if since_ms >= OBSERVE_EVERY_MS {
            self.observed_ms = now_ms;
            self.state.observe(since_ms, now_ms);
            // The date may have changed.
            self.restless |= now_ms / 60_000 != (now_ms - since_ms) / 60_000;
        }
        since_ms >= OBSERVE_EVERY_MS
    }

    fn route(&mut self, board: &mut impl Board, port: Port, frame: Frame<'_>, now_ms: u64) {
        self.restless = true;
        match (frame.header.kind, self.health) {
            (Kind::Query | Kind::Owner, Health::Halted(abort)) => {
                ports::reply(board, port, frame.header, Err(abort))
            }
            (Kind::Query, _) => self.serve(board, port, frame, now_ms),
            (Kind::Owner, _) => {
                match self.owner.receive(board, &mut self.state, port, frame, &mut self.output) {
                    Effect::None => (),
                    Effect::Reload => self.health = Health::Starting,
                    Effect::Querying => {
                        self.reply = Err(Abort::Busy);
                        #[cfg(feature = "publisher")]
                        self.state.publishing.hang_up();
                    }
                }
            }
            (Kind::Again, _) => self.damaged(port),
            #[cfg(feature = "querier")]
            (Kind::Reply | Kind::Abort, _) => {
                if let Some(outcome) =
                    self.state.querying.receive(board, port, frame, &mut self.output)
                {
                    self.owner.report(board, outcome);
                }
            }
            _ => (),
        }
    }

    fn damaged(&mut self, port: Port) {
        #[cfg(feature = "querier")]
        self.state.querying.damaged(port);
        let _ = port;
    }

    fn serve(&mut self, board: &mut impl Board, port: Port, frame: Frame<'_>, now_ms: u64) {
        let reply = match self.callee.receive(&frame) {
            Call::Stale => return,
            Call::Unknown => Err(Abort::Unknown),
            Call::Repeat => self.reply,
            call => {
                self.reply = self.respond(board, call == Call::First, frame.payload, now_ms);
                self.reply
            }
        };
        ports::reply(board, port, frame.header, reply.map(|length| &self.output[..length]));
    }

    #[cfg(feature = "publisher")]
    fn respond(
        &mut self,
        board: &mut impl Board,
        first: bool,
        input: &mut [u8],
        now_ms: u64,
    ) -> Result<usize, Abort> {
        if self.is_asking() {
            return Err(Abort::Busy);
        }
        let flash = (!self.state.in_trial()).then(|| board.flash());
        let clock = self.state.whereabouts.clock;
        let mut around =
            publishing::Around { now_s: clock.now_s(now_ms), today: clock.today(now_ms), flash };
        self.state.publishing.respond(first, &mut around, input, &mut self.output)
    }

    #[cfg(not(feature = "publisher"))]
    fn respond(
        &mut self,
        _: &mut impl Board,
        _: bool,
        _: &mut [u8],
        _: u64,
    ) -> Result<usize, Abort> {
        Err(Abort::NotServing)
    }

    fn is_asking(&self) -> bool {
        #[cfg(feature = "querier")]
        return self.state.querying.is_asking();
        #[cfg(not(feature = "querier"))]
        false
    }

    fn is_serving(&self) -> bool {
        #[cfg(feature = "publisher")]
        return self.state.publishing.is_serving();
        #[cfg(not(feature = "publisher"))]
        false
    }

    /// A trial works ahead on command only, so that its measurements repeat.
    fn work_ahead(&mut self, silent_ms: u64, now_ms: u64) -> bool {
        let quiet_ms = if self.is_serving() { QUIET_MID_QUERY_MS } else { QUIET_MS };
        if !self.restless || silent_ms < quiet_ms || self.is_asking() || self.state.in_trial() {
            return false;
        }
        self.restless = self.state.idle(now_ms);
        self.restless
    }
}
