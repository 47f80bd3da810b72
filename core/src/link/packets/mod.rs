//! The carrier for packets, which may be lost, repeated, late or out of order.
//!
//! A message goes out in fragments. A receiver that has some of them and then hears nothing sends a
//! bitmap of those that it lacks, as in the ACK-on-Error mode of RFC 8724. To send a message again is
//! to send its last fragment, which draws that bitmap. None of this looks inside a message.

mod packet;

pub(super) use self::packet::Cutter;
use self::packet::{MAX_FRAGMENTS, Packet, Purpose, has_bit};
use super::carrier::{Arrival, Carry, Part};
use super::conversations::{Conversations, Place, Response};
use super::frame::{Header, Kind};
use super::outgoing::Outgoing;
use crate::protocol::messages::MAX_MESSAGE_BYTES;

/// How often a receiver sends its bitmap without hearing a fragment in between.
const BITMAPS_UNANSWERED: u8 = 4;
/// How many bitmaps a sender follows for one message, so that nobody can keep it sending.
const BITMAPS_FOLLOWED: u8 = 100;
const MAX_BITMAP_BYTES: usize = 32;

type Bitmap = heapless::Vec<u8, MAX_BITMAP_BYTES>;

/// Carries messages in packets. It gathers one message at a time, and sends again only what is missing.
///
/// A packet that is damaged, or from another conversation, is dropped and ends nothing. So a second
/// querier waits until the first is done or has fallen silent.
#[derive(Clone, Debug)]
pub struct Packets {
    size: usize,
    gap_ms: u64,
    hold_ms: u64,
    partial: Option<Partial>,
    /// What the other end lacks: the first index, and the bitmap from there.
    wanted: (usize, Bitmap),
    bitmaps_followed: u8,
    /// What this end has to tell the other, and with which index.
    word: Option<(Purpose, Header, usize)>,
    lacking: Bitmap,
}

/// A message of which some fragments have come.
#[derive(Clone, Debug)]
struct Partial {
    header: Header,
    /// The length of every fragment but the last, which is the sender's to choose.
    fragment_bytes: Option<usize>,
    /// The number of fragments and the message's length, once the last has come.
    end: Option<(usize, usize)>,
    have: [u8; MAX_FRAGMENTS / 8],
    link_bytes: usize,
    /// When the bitmap is due, and how many more may go unanswered.
    alarm_ms: u64,
    bitmaps_left: u8,
}

impl Partial {
    fn lacks(&self, index: usize) -> bool {
        index < self.end.map_or(MAX_FRAGMENTS, |(count, _)| count) && !has_bit(&self.have, index)
    }

    fn first_lacking(&self) -> Option<usize> {
        (0..MAX_FRAGMENTS).find(|&index| self.lacks(index))
    }

    /// Puts a fragment in its place. Returns whether it was new, or `None` if it cannot belong.
    fn place(&mut self, packet: &Packet<'_>, buffer: &mut [u8]) -> Option<bool> {
        let Packet { index, is_last, data, .. } = *packet;
        if !is_last
            && (data.is_empty() || *self.fragment_bytes.get_or_insert(data.len()) != data.len())
        {
            return None;
        }
        // Until another fragment has shown the length of each, the last has no place.
        let start = self.fragment_bytes.map(|bytes| index * bytes).or((index == 0).then_some(0));
        let Some(start) = start.filter(|_| self.lacks(index)) else { return Some(false) };
        let end = Some(start + data.len()).filter(|end| *end <= MAX_MESSAGE_BYTES)?;
        buffer.get_mut(start..end)?.copy_from_slice(data);
        self.have[index / 8] |= 1 << (index % 8);
        if is_last {
            self.end = Some((index + 1, end));
        }
        Some(true)
    }
}

impl Packets {
    /// The least size of a packet, which is what every BLE link carries.
    pub const MIN_BYTES: usize = 20;

    /// A link whose packets hold `size` bytes, unless that is below [`Self::MIN_BYTES`]. No packet
    /// gets more than 256. The two ends need not have the same size.
    pub const fn new(size: usize) -> Option<Self> {
        if size < Self::MIN_BYTES {
            return None;
        }
        Some(Self {
            size,
            gap_ms: 1000,
            hold_ms: 20_000,
            partial: None,
            wanted: (0, Bitmap::new()),
            bitmaps_followed: 0,
            word: None,
            lacking: Bitmap::new(),
        })
    }

    /// The same with the silence after which the rest of a message counts as lost. It is a second by
    /// default, and should be longer than a packet's way there and back.
    #[must_use]
    pub const fn with_gap_ms(mut self, gap_ms: u64) -> Self {
        self.gap_ms = gap_ms;
        self
    }

    /// The same with the silence after which a caller gives way to another. It is 20 seconds by
    /// default, and should be longer than a caller's longest step and than its wait before a retry.
    #[must_use]
    pub const fn with_hold_ms(mut self, hold_ms: u64) -> Self {
        self.hold_ms = hold_ms;
        self
    }

    /// Whether to gather the message with `header`.
    fn wants(&self, header: Header, known: &Conversations, now_ms: u64) -> bool {
        match known.place(header) {
            Place::Next(_) | Place::Reply => true,
            Place::First(party) => {
                let own = known.taken[party as usize].as_ref();
                if own.is_some_and(|taken| taken.header == header) {
                    return true;
                }
                let mut active = known.taken.iter().flatten().filter_map(|taken| taken.active_ms);
                active.all(|active_ms| now_ms.saturating_sub(active_ms) >= self.hold_ms)
                    && known.call.is_none()
            }
            Place::Repeat(_) | Place::Unknown | Place::Echo | Place::Nowhere => false,
        }
    }

    fn read(
        &mut self,
        bytes: &[u8],
        buffer: &mut [u8],
        known: &Conversations,
        now_ms: u64,
    ) -> Option<Arrival> {
        let packet = Packet::read(bytes)?;
        let place = packet.header(Kind::Reply);
        let is_taken = |given: bool| {
            let mut taken = known.taken.iter().flatten();
            taken.any(|taken| {
                taken.header.is_beside(place)
                    && (!given || matches!(taken.response, Response::Given(_)))
            })
        };
        match packet.purpose {
            // It has one byte. In fragments, it could take turns with a reply's and hold a call for ever.
            Purpose::Fragment(Kind::Abort) if packet.index > 0 || !packet.is_last => None,
            Purpose::Fragment(kind) if self.wants(packet.header(kind), known, now_ms) => {
                self.gather(packet.header(kind), &packet, bytes.len(), buffer, now_ms)
            }
            Purpose::Fragment(kind) => {
                let is_repeat = matches!(known.place(packet.header(kind)), Place::Repeat(_));
                (is_repeat && packet.is_last).then_some(Arrival::Wanted(place, Part::Again))
            }
            Purpose::CallMissing if known.place(place) == Place::Reply => self.follow(&packet),
            Purpose::ReplyMissing if is_taken(true) => self.follow(&packet),
            Purpose::Parting if is_taken(false) => Some(Arrival::Parted(place)),
            Purpose::CallMissing | Purpose::ReplyMissing | Purpose::Parting => None,
        }
    }

    fn follow(&mut self, bitmap: &Packet<'_>) -> Option<Arrival> {
        self.bitmaps_followed =
            self.bitmaps_followed.checked_add(1).filter(|n| *n <= BITMAPS_FOLLOWED)?;
        self.wanted = (bitmap.index, Bitmap::from_slice(bitmap.data).ok()?);
        Some(Arrival::Wanted(bitmap.header(Kind::Reply), Part::Missing))
    }

    fn gather(
        &mut self,
        header: Header,
        packet: &Packet<'_>,
        link_bytes: usize,
        buffer: &mut [u8],
        now_ms: u64,
    ) -> Option<Arrival> {
        self.partial.take_if(|partial| partial.header != header);
        let partial = self.partial.get_or_insert(Partial {
            header,
            fragment_bytes: None,
            end: None,
            have: [0; _],
            link_bytes: 0,
            alarm_ms: 0,
            bitmaps_left: 0,
        });
        let is_new = partial.place(packet, buffer)?;
        partial.link_bytes = partial.link_bytes.saturating_add(link_bytes);
        partial.alarm_ms = now_ms.saturating_add(self.gap_ms);
        partial.bitmaps_left = BITMAPS_UNANSWERED;
        let Some((_, length)) = partial.end.filter(|_| partial.first_lacking().is_none()) else {
            return is_new.then_some(Arrival::Progress(header));
        };
        let link_bytes = partial.link_bytes;
        self.partial = None;
        Some(Arrival::Message { header, payload: 0..length, crc: 0, link_bytes })
    }

    /// Writes the bitmap of what is lacking, if silence has made that due.
    fn note_silence(&mut self, known: &Conversations, now_ms: u64) -> Option<()> {
        self.alarm_ms().filter(|&alarm_ms| now_ms >= alarm_ms)?;
        let is_wanted = self.wants(self.partial.as_ref()?.header, known, now_ms);
        self.partial.take_if(|_| !is_wanted);
        let partial = self.partial.as_mut()?;
        partial.bitmaps_left -= 1;
        partial.alarm_ms = now_ms.saturating_add(self.gap_ms);

        let is_call = matches!(partial.header.kind, Kind::Query | Kind::Owner);
        let purpose = if is_call { Purpose::CallMissing } else { Purpose::ReplyMissing };
        let (first, room) =
            (partial.first_lacking()?, Packet::new(purpose, partial.header, &[]).room(self.size));
        let byte = |at: usize| {
            (0..8).fold(0, |byte, bit| byte | u8::from(partial.lacks(first + 8 * at + bit)) << bit)
        };
        self.lacking = (0..room.min(MAX_BITMAP_BYTES)).map(byte).collect();
        while self.lacking.last() == Some(&0) {
            self.lacking.pop();
        }
        self.word = Some((purpose, partial.header, first));
        Some(())
    }
}

impl Carry for Packets {
    const BACKS_OFF: bool = false;

    fn take(
        &mut self,
        input: &mut &[u8],
        buffer: &mut [u8],
        known: &Conversations,
        now_ms: u64,
    ) -> Option<Arrival> {
        let arrival = self.read(core::mem::take(input), buffer, known, now_ms);
        self.note_silence(known, now_ms);
        arrival
    }

    fn cut<'m>(&'m mut self, header: Header, message: &'m [u8], part: Part) -> Outgoing<'m> {
        let all =
            Cutter::all(Packet::new(Purpose::Fragment(header.kind), header, message), self.size);
        Outgoing::packets(match part {
            Part::Again => all.only_last(),
            Part::Missing => all.only(self.wanted.0, &self.wanted.1),
            Part::Whole => {
                self.bitmaps_followed = 0;
                all
            }
        })
    }

    fn part_from(&mut self, header: Header) {
        self.lacking.clear();
        (self.partial, self.word) = (None, Some((Purpose::Parting, header, 0)));
    }

    fn has_word(&self) -> bool {
        self.word.is_some()
    }

    fn own_word(&mut self) -> Outgoing<'_> {
        let (purpose, header, index) =
            self.word.take().unwrap_or((Purpose::Parting, Header::AGAIN, 0));
        let packet = Packet { index, ..Packet::new(purpose, header, &self.lacking) };
        Outgoing::packets(Cutter::all(packet, self.size))
    }

    fn alarm_ms(&self) -> Option<u64> {
        self.partial
            .as_ref()
            .filter(|partial| partial.bitmaps_left > 0)
            .map(|partial| partial.alarm_ms)
    }
}
