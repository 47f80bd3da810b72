//! The paper's querier. It keeps nothing between queries but its Paillier key.

use heapless::Vec;
use rand_core::CryptoRng;
use zeroize::{Zeroize, ZeroizeOnDrop};

use super::abe::decrypt;
use super::arithmetic::CIPHERTEXT_BYTES;
use super::{AttributeKey, PaillierKey, Plaintext, Reply, Request, request_ciphertexts};
use crate::crypto::abe::sharing::{satisfied, weights};
use crate::crypto::channel::{Channel, Handshake, PublicKey};
use crate::crypto::hash::Ratchet;
use crate::error::{Error, Refusal, opaque_debug};
use crate::geo::Position;
use crate::measure::{Phase, Stopwatch, Timed};
use crate::policy::{Policy, Tree};
use crate::protocol::answer::{Answer, Distance, Finding, Level, Question};
use crate::protocol::greeting;
use crate::protocol::messages::Bytes;
use crate::protocol::profile::Profile;

/// The side that asks.
pub struct Querier {
    ratchet: Ratchet,
    paillier: Option<PaillierKey>,
    watch: Stopwatch,
}

/// A querier that has said hello.
pub struct Connecting(Handshake);

/// A publisher's key, and the rule chosen from its offer.
pub struct Offer<'m> {
    /// The key that the publisher has proved it holds.
    pub publisher: PublicKey,
    /// The policy of the chosen rule.
    pub policy: &'m str,
    rule: u8,
    asking: Asking,
}

/// A query whose request is out.
pub struct Asking {
    channel: Channel,
    level: Level,
    tree: Tree,
    radius: Option<Distance>,
}

/// All that a reply tells the querier.
#[derive(ZeroizeOnDrop)]
pub struct Opened {
    /// What the paper means it to learn.
    #[zeroize(skip)]
    pub answer: Answer,
    /// What it decrypted on the way: δ·d² + δ′ and δ·τ² + δ′ at levels 1 and 2, d² and zero at
    /// level 3, and zeros at level 4.
    pub plaintexts: [Plaintext; 2],
}
opaque_debug!(Querier, Connecting, Offer<'_>, Asking, Opened);

impl Timed for Querier {
    fn watch(&mut self) -> &mut Stopwatch {
        &mut self.watch
    }
}

impl Querier {
    /// A querier with no Paillier key yet.
    pub fn new(rng: &mut dyn CryptoRng) -> Self {
        Self { ratchet: Ratchet::new(rng), paillier: None, watch: Stopwatch::new() }
    }

    /// Sets the key that levels 1 to 3 need. The paper makes a new one for each query.
    pub fn set_paillier_key(&mut self, key: PaillierKey) {
        self.paillier = Some(key);
    }

    /// The querier's stopwatch.
    pub fn stopwatch(&mut self) -> &mut Stopwatch {
        &mut self.watch
    }

    /// Begins a query: writes the first message into `output` and returns its length.
    pub fn connect(&mut self, output: &mut [u8]) -> Result<(Connecting, usize), Error> {
        self.timed(|this| {
            let (handshake, length) =
                greeting::hello(Profile::Paper, &mut this.ratchet.rng(), output)?;
            Ok((Connecting(handshake), length))
        })
    }
}

impl Connecting {
    /// Takes the publisher's first message, and chooses the first rule whose level and policy
    /// `wanted` accepts and that `key` satisfies.
    pub fn receive<'m>(
        self,
        querier: &mut Querier,
        key: &AttributeKey<'_>,
        wanted: &dyn Fn(Level, &str) -> bool,
        input: &'m mut [u8],
    ) -> Result<Offer<'m>, Error> {
        querier.timed(|querier| {
            let (channel, publisher, offer) = greeting::read_welcome(self.0, input)?;
            querier.watch.enter(Phase::Abe);
            if offer.authority != key.authority {
                return Err(Error::OtherAuthority);
            }
            let mut error = Error::NotAdmitted;
            for (rule, &(level, policy)) in (0..).zip(&offer.rules) {
                if !wanted(level, policy) {
                    continue;
                }
                match Policy::parse(policy).map_err(|_| Error::Malformed)?.expand(offer.today) {
                    Some(tree) if satisfied(&tree, |attribute| key.holds(attribute)).into() => {
                        let asking = Asking { channel, level, tree, radius: None };
                        return Ok(Offer { publisher, policy, rule, asking });
                    }
                    Some(_) => (),
                    None => error = Error::Refused(Refusal::NoDate),
                }
            }
            Err(error)
        })
    }
}

impl Offer<'_> {
    /// Writes the request for `question` into `output` and returns its length.
    pub fn ask(
        mut self,
        querier: &mut Querier,
        question: &Question,
        output: &mut [u8],
    ) -> Result<(Asking, usize), Error> {
        let level = self.asking.level;
        if level == Level::Four {
            return self.ask_with(querier, &[], output);
        }
        let point = question.point.ok_or(Error::NoPosition)?;
        if level == Level::Two {
            self.asking.radius = Some(question.radius.ok_or(Error::NoRadius)?);
        }
        let key = querier.paillier.as_ref().ok_or(Error::NoPaillierKey)?;
        let plaintexts =
            key.plaintexts(point, self.asking.radius.map_or(0, Distance::chord_squared));
        self.ask_with(querier, &plaintexts[..request_ciphertexts(level)], output)
    }

    /// As [`Self::ask`], with plaintexts of the caller's choice. A publisher cannot tell.
    pub fn ask_with(
        self,
        querier: &mut Querier,
        plaintexts: &[Plaintext],
        output: &mut [u8],
    ) -> Result<(Asking, usize), Error> {
        let Self { rule, mut asking, .. } = self;
        querier.timed(|Querier { ratchet, paillier, watch }| {
            let key = match plaintexts {
                [] => None,
                _ => Some(paillier.as_ref().ok_or(Error::NoPaillierKey)?),
            };
            let n = key.map(PaillierKey::modulus);
            let fill = |body: &mut [u8]| {
                let Some(key) = key else { return };
                watch.enter(Phase::Paillier);
                let rng = &mut ratchet.rng();
                for (plaintext, ciphertext) in plaintexts.iter().zip(body.as_chunks_mut().0) {
                    *ciphertext = key.encrypt(plaintext, rng);
                }
                watch.enter(Phase::Channel);
            };
            let request = Request { rule, modulus: n.as_ref().map(Bytes) };
            let body_bytes = plaintexts.len() * CIPHERTEXT_BYTES;
            let length = asking.channel.send_with_body(&request, body_bytes, fill, output)?;
            Ok((asking, length))
        })
    }
}

impl Asking {
    /// Takes the publisher's reply. `input` is wiped.
    pub fn open(
        mut self,
        querier: &mut Querier,
        key: &AttributeKey<'_>,
        input: &mut [u8],
    ) -> Result<Opened, Error> {
        let result = querier.timed(|querier| {
            let length = self.channel.open(input)?;
            self.read(querier, key, &input[..length])
        });
        input.zeroize();
        result
    }

    #[inline(never)]
    fn read(
        &self,
        querier: &mut Querier,
        key: &AttributeKey<'_>,
        message: &[u8],
    ) -> Result<Opened, Error> {
        let (reply, body) = postcard::take_from_bytes(message).map_err(|_| Error::Malformed)?;
        querier.watch.enter(Phase::Abe);
        let (level, tree) = (self.level, &self.tree);
        let weights = &weights(tree, |attribute| key.holds(attribute));
        let mut plaintexts = [[0; 128]; 2];
        let (precision_m, finding) = match (level, reply) {
            (_, Reply::Refused(refusal)) => return Err(Error::Refused(refusal)),
            (Level::Four, Reply::Position { precision_m }) => {
                let bytes = decrypt(key, tree, weights, body).ok_or(Error::BadEncapsulation)?;
                (precision_m, Position::from_bytes(*bytes).map(Finding::Position))
            }
            (Level::Four, Reply::Zone { precision_m }) => {
                let bytes =
                    decrypt::<64>(key, tree, weights, body).ok_or(Error::BadEncapsulation)?;
                (precision_m, postcard::from_bytes(&*bytes).ok().map(Finding::Zone))
            }
            (Level::One | Level::Two | Level::Three, Reply::Nested { precision_m, radius }) => {
                let outer: Vec<&[u8], 2> = match level {
                    Level::Three => [body].into(),
                    _ => <[_; 2]>::from(body.split_at(body.len() / 2)).into(),
                };
                for (plaintext, outer) in plaintexts.iter_mut().zip(outer) {
                    querier.watch.enter(Phase::Abe);
                    let inner =
                        decrypt(key, tree, weights, outer).ok_or(Error::BadEncapsulation)?;
                    querier.watch.enter(Phase::Paillier);
                    *plaintext =
                        querier.paillier.as_ref().ok_or(Error::NoPaillierKey)?.decrypt(&inner);
                }
                (precision_m, self.interpret(&plaintexts, radius))
            }
            _ => return Err(Error::Malformed),
        };
        let finding = finding.ok_or(Error::Malformed)?;
        Ok(Opened { answer: Answer::new(level, finding, precision_m), plaintexts })
    }

    fn interpret(
        &self,
        [first, second]: &[Plaintext; 2],
        theirs: Option<Distance>,
    ) -> Option<Finding> {
        if self.level == Level::Three {
            let bits = u64::from_be_bytes(*first.last_chunk()?);
            return Some(Finding::Distance(Distance::from_opened(bits)));
        }
        Some(Finding::Comparison { ordering: first.cmp(second), radius: self.radius.or(theirs)? })
    }
}
