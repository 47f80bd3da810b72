//! The conversations on one link, and where a message belongs in them.

use super::call::Call;
use super::carrier::Part;
use super::frame::{Abort, Header, Kind};

/// Who calls. A link has one conversation of each party's at a time, in each direction.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Party {
    /// A querier, who calls a publisher.
    Querier,
    /// An owner, who calls a device.
    Owner,
}

impl Party {
    pub(super) const ALL: [Self; 2] = [Self::Querier, Self::Owner];

    pub(super) fn kind(self) -> Kind {
        match self {
            Self::Querier => Kind::Query,
            Self::Owner => Kind::Owner,
        }
    }
}

pub(super) fn next_sequence(sequence: u8) -> u8 {
    sequence.checked_add(1).unwrap_or(1)
}

/// What a message is to this end.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Place {
    /// It begins a conversation.
    First(Party),
    /// It is the conversation's next call.
    Next(Party),
    /// It is the latest call again.
    Repeat(Party),
    /// It is a later call of a conversation that this end does not have.
    Unknown,
    /// It is the reply to the call that is out, or its abort.
    Reply,
    /// It is the call that is out.
    Echo,
    /// It is a late copy, or no call and no reply.
    Nowhere,
}

/// What has become of a call that came in.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Response {
    /// It is treated as new when it comes again.
    PutOff,
    Awaited,
    /// The reply's length, or the abort.
    Given(Result<usize, Abort>),
}

/// The latest call that came in.
#[derive(Debug)]
pub(super) struct Taken {
    pub(super) header: Header,
    pub(super) crc: u32,
    pub(super) response: Response,
    pub(super) owed: Option<Part>,
    /// When the caller was last heard or answered, until it says that it is done.
    pub(super) active_ms: Option<u64>,
}

/// The call that is out, and the latest call that came in from each party.
#[derive(Debug)]
pub struct Conversations {
    pub(super) call: Option<Call>,
    pub(super) taken: [Option<Taken>; 2],
    /// The latest conversations that have given way. A late copy of their first call begins nothing.
    pub(super) earlier: [Option<[u8; 4]>; 4],
}

impl Conversations {
    pub(super) fn place(&self, header: Header) -> Place {
        let out = self.call.as_ref().map(|call| call.header);
        let party = match header.kind {
            _ if out == Some(header) => return Place::Echo,
            Kind::Query => Party::Querier,
            Kind::Owner => Party::Owner,
            Kind::Reply | Kind::Abort if out.is_some_and(|out| out.is_beside(header)) => {
                return Place::Reply;
            }
            Kind::Reply | Kind::Abort | Kind::Again | Kind::Standing => return Place::Nowhere,
        };
        let taken = self.taken[party as usize].as_ref();
        match taken.filter(|taken| taken.header.conversation == header.conversation) {
            Some(taken) if taken.header == header => match (taken.response, header.sequence) {
                (Response::PutOff, 0) => Place::First(party),
                (Response::PutOff, _) => Place::Next(party),
                (Response::Awaited | Response::Given(_), _) => Place::Repeat(party),
            },
            Some(taken) if header.sequence == next_sequence(taken.header.sequence) => {
                Place::Next(party)
            }
            Some(_) => Place::Nowhere,
            None if header.sequence != 0 => Place::Unknown,
            None if self.earlier.contains(&Some(header.conversation)) => Place::Nowhere,
            None => Place::First(party),
        }
    }

    /// Notes `party`'s new call.
    pub(super) fn take(&mut self, party: Party, call: Taken) {
        let number = call.header.conversation;
        let before = self.taken[party as usize].replace(call).map(|last| last.header.conversation);
        if before.is_some_and(|before| before != number) {
            self.earlier.rotate_right(1);
            self.earlier[0] = before;
        }
    }

    /// The latest call that came in under `header`'s conversation.
    pub(super) fn taken_in(&mut self, header: Header) -> Option<&mut Taken> {
        let mut taken = self.taken.iter_mut().flatten();
        taken.find(|taken| taken.header.conversation == header.conversation)
    }
}
