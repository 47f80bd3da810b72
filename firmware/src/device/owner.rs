//! The device's end of the owner's channel.

use plqp_core::channel::{Channel, Handshake, Pattern};
use plqp_core::link::{Abort, Call, Callee, Frame, Header, Outgoing};
use plqp_core::measure::Stretch;
use plqp_core::{Error, Identity, PublicKey};
use subtle::ConstantTimeEq;
use zeroize::Zeroize;

use super::buffers::LongBuffer;
use super::commands::{Context, Effect};
use super::state::State;
use super::{laboratory, ports};
use crate::control::{Command, Failure, PROLOGUE, Response, VERSION, knock};
use crate::log::problem;
use crate::store::Transaction;
use crate::{Board, Port, entropy};

/// The longest reply. The laboratory's results are the only long ones.
const REPLY_BYTES: usize = 256 + laboratory::RESULT_BYTES;
/// How long after a command the next is expected.
const ATTENTIVE_MS: u64 = 30_000;

#[expect(clippy::large_enum_variant, reason = "there is no allocator")]
enum Stage {
    Closed,
    Greeting(Handshake),
    Open { channel: Channel, peer: PublicKey, staged: Transaction },
}

pub(super) struct Owner {
    callee: Callee,
    stage: Stage,
    output: [u8; REPLY_BYTES],
    /// The reply to the latest call, unless that is a query which has not ended.
    reply: Option<Result<usize, Abort>>,
    caller: Option<(Port, Header)>,
    /// When a command was last carried out.
    pub(super) obeyed_ms: u64,
}

impl Owner {
    pub(super) const fn new() -> Self {
        Self {
            callee: Callee::new(),
            stage: Stage::Closed,
            output: [0; REPLY_BYTES],
            reply: None,
            caller: None,
            obeyed_ms: 0,
        }
    }

    /// Takes a frame of [`Kind::Owner`](plqp_core::link::Kind::Owner). `long` is `None` while the
    /// frame is in it.
    pub(super) fn receive(
        &mut self,
        board: &mut impl Board,
        state: &mut State,
        port: Port,
        frame: Frame<'_>,
        long: Option<&mut LongBuffer>,
    ) -> Effect {
        let mut effect = Effect::None;
        match self.callee.receive(&frame) {
            Call::Stale => return effect,
            Call::Unknown => {
                ports::send(board, port, Outgoing::reply(frame.header, Err(Abort::Unknown)));
                return effect;
            }
            Call::Repeat => (),
            Call::First => self.reply = Some(self.greet(board, state, frame.payload)),
            Call::Next => {
                let reply = match self.stage {
                    Stage::Closed => Err(Error::Malformed),
                    Stage::Greeting(_) => self.open(frame.payload).map(Some),
                    Stage::Open { .. } => {
                        self.obey(board, state, frame.payload, (port, long), &mut effect)
                    }
                };
                frame.payload.zeroize();
                self.reply = reply.map_err(|_| self.close()).transpose();
            }
        }
        self.caller = Some((port, frame.header));
        self.send(board);
        effect
    }

    /// Replies to the command that ordered a query, if its caller is still there.
    pub(super) fn report(&mut self, board: &mut impl Board, outcome: &Response<'_>) {
        if let (Stage::Open { channel, .. }, None) = (&mut self.stage, self.reply) {
            let stretch = Stretch::begin();
            let sent = channel.send(outcome, &mut self.output);
            drop(stretch);
            self.reply = Some(sent.map_err(|_| self.close()));
            self.send(board);
        }
    }

    fn send(&self, board: &mut impl Board) {
        if let (Some((port, header)), Some(reply)) = (self.caller, self.reply) {
            let reply = reply.map(|length| &self.output[..length]);
            ports::send(board, port, Outgoing::reply(header, reply));
        }
    }

    /// The port of a conversation in which the owner has been heard lately.
    pub(super) fn port(&self, state: &State, now_ms: u64) -> Option<Port> {
        let (Stage::Open { peer, .. }, Some((port, _))) = (&self.stage, self.caller) else {
            return None;
        };
        let is_owner = state.owner.is_none_or(|owner| owner == *peer);
        (is_owner && now_ms.saturating_sub(self.obeyed_ms) < ATTENTIVE_MS).then_some(port)
    }

    pub(super) fn close(&mut self) -> Abort {
        self.stage = Stage::Closed;
        Abort::Rejected
    }

    /// An owner of another version gets the device's version alone.
    #[inline(never)]
    fn greet(
        &mut self,
        board: &mut impl Board,
        state: &State,
        input: &mut [u8],
    ) -> Result<usize, Abort> {
        self.stage = Stage::Closed;
        self.output[0] = VERSION;
        let [VERSION, input @ ..] = input else { return Ok(1) };
        let (input, knocked) = input.split_last_chunk_mut::<16>().ok_or(Abort::Rejected)?;
        let rng = &mut entropy::rng(board).map_err(|_| Abort::NoEntropy)?;
        let _stretch = Stretch::begin();
        let disguise = Identity::generate(rng);
        let known = state.owner.is_none_or(|owner| knock(&owner, input).ct_eq(knocked).into());
        let identity = state.identity.as_ref().filter(|_| known).unwrap_or(&disguise);
        let mut handshake = Handshake::responder(Pattern::Xx, identity, PROLOGUE, rng);
        handshake.read(input).map_err(|_| Abort::Rejected)?;
        let length = handshake.write(&mut self.output[1..]).map_err(|_| Abort::Rejected)?;
        self.stage = Stage::Greeting(handshake);
        Ok(1 + length)
    }

    #[inline(never)]
    fn open(&mut self, input: &mut [u8]) -> Result<usize, Error> {
        let Stage::Greeting(mut handshake) = core::mem::replace(&mut self.stage, Stage::Closed)
        else {
            return Err(Error::Malformed);
        };
        let _stretch = Stretch::begin();
        handshake.read(input)?;
        let peer = handshake.peer().ok_or(Error::Malformed)?;
        self.stage = Stage::Open { channel: handshake.finish()?, peer, staged: Transaction::new() };
        Ok(0)
    }

    #[inline(never)]
    fn obey(
        &mut self,
        board: &mut impl Board,
        state: &mut State,
        input: &mut [u8],
        (port, long): (Port, Option<&mut LongBuffer>),
        effect: &mut Effect,
    ) -> Result<Option<usize>, Error> {
        // A query's reply is still owed, and sealing another first would reorder the two.
        let (Stage::Open { channel, peer, staged }, Some(_)) = (&mut self.stage, self.reply) else {
            return Err(Error::Malformed);
        };
        let length = channel.open(input)?;
        let mut scratch = [0; laboratory::RESULT_BYTES];
        let response = match postcard::from_bytes::<Command<'_>>(&input[..length]) {
            _ if state.owner.is_some_and(|owner| owner != *peer) => Err(Failure::Denied),
            Err(_) => Err(Failure::Unsupported),
            Ok(command) => {
                let mut context = Context { board, state, peer: *peer, port, staged, long, effect };
                let response = context.execute(command, &mut scratch);
                self.obeyed_ms = board.uptime_ms();
                response
            }
        };
        let response = response.unwrap_or_else(|failure| {
            problem!("a command failed: {}", failure);
            Some(Response::Failed(failure))
        });
        response.map(|response| channel.send(&response, &mut self.output)).transpose()
    }
}
