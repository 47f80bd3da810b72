//! Messages that are almost right, on the product image. A comparison that stops at the first
//! difference takes one path as long as all is well, so only these can show it.

use anyhow::{Context, Result, ensure};
use plqp_core::channel::Channel;
use plqp_core::hazmat::wire::{self, Offer, Profile, ToPublisher, ToQuerier};
use plqp_core::link::Abort;
use plqp_core::{
    Attribute, AttributeKey, Authority, AuthorityId, AuthorityKey, Disclosure, Error, Grid,
    Identity, Level, MAX_MESSAGE_BYTES, Policy, Position, PublicKey, Publisher, Querier, Question,
    Recollection, Reuse, Rule, Rules, Spending,
};
use plqp_firmware::control::Command;
use plqp_peer::device::owner::{OwnerChannel, rules_record};
use plqp_peer::link::{LinkError, Responder};
use plqp_peer::query::peer::{Forgetful, LocalPublisher, ask_at_level};
use plqp_peer::random::rng;

use crate::check::Suite;
use crate::trace::Recorder;

const POLICY: &str = "family or friend";
const TAG_BYTES: usize = 16;

/// Which byte of a tag is wrong.
const TAGS: [(&str, usize); 3] =
    [("the first byte", 0), ("a middle byte", 9), ("the last byte", 15)];

/// The key's attribute, and how far from its end an encapsulation is changed. Each leaf has 48
/// bytes, and the change negates its point, which still decodes.
const ENCAPSULATIONS: [(&str, &str, usize); 4] = [
    ("the first leaf, which the key uses", "family", 96),
    ("the first leaf, which the key does not use", "friend", 96),
    ("the last leaf, which the key does not use", "family", 48),
    ("the masked seed", "friend", 300),
];
const SIGN_BIT: u8 = 0x20;

pub(crate) fn suites() -> [Suite; 2] {
    [
        Suite {
            name: "Publisher, wrong proofs and seals".into(),
            lab: false,
            cases: TAGS.map(|(name, _)| name).into(),
            script: Box::new(wrong_tags),
        },
        Suite {
            name: "Querier, wrong encapsulations".into(),
            lab: false,
            cases: ENCAPSULATIONS.map(|(name, ..)| name).into(),
            script: Box::new(wrong_encapsulation),
        },
    ]
}

fn wrong_tags(mut device: OwnerChannel, recorder: &mut Recorder, case: usize) -> Result<()> {
    let (byte, (_, record, key)) = (TAGS[case].1, provisions("friend")?);
    let mut querier = Box::new(Querier::new(Reuse::Stored, &mut rng()));
    recorder.step("an honest query", 4, || {
        device.tell(Command::StageRules(&record))?;
        device.tell(Command::SetPosition(Some(Position::new(0.0, 0.0)?)))?;
        let key = &AttributeKey::from_bytes(&key)?;
        ask_at_level(&mut device.link, &mut querier, key, &Question::new(), Level::Four)
    })?;

    // Returns whether the reply came from behind the gate.
    let mut prove = |proof_error: u8, seal_error: u8| {
        let mut call = device.link.query_calls();
        let (mut channel, publisher) = greet(|hello| call(hello))?;
        let secret = &gate_secret(querier.recollection(&publisher).context("a stranger")?)?;
        let mut proof = wire::gate_proof(secret, &channel, 0);
        proof[byte] ^= proof_error;
        let mut sealed = seal(&mut channel, &ToPublisher::Prove { rule: 0, proof, modulus: None })?;
        sealed.last_chunk_mut::<TAG_BYTES>().context("no tag")?[byte] ^= seal_error;
        Ok(channel.gated(secret).open(&mut call(&sealed)?).is_ok())
    };
    ensure!(recorder.step("the right proof", 2, || prove(0, 0))?, "the right proof fails");
    ensure!(!recorder.step("a wrong proof", 2, || prove(1, 0))?, "a wrong proof passes");
    let error = recorder.step("a wrong seal", 2, || prove(0, 1).err().context("it passes"))?;
    ensure!(matches!(error.downcast_ref(), Some(LinkError::Aborted(Abort::Rejected))), error);
    Ok(())
}

fn wrong_encapsulation(
    mut device: OwnerChannel,
    recorder: &mut Recorder,
    case: usize,
) -> Result<()> {
    let (_, attribute, from_end) = ENCAPSULATIONS[case];
    let (authority, record, key) = provisions(attribute)?;
    let identity = Identity::generate(&mut rng());
    let publisher = Publisher::new(&identity, authority.key(), Spending::default(), &mut rng());
    let local = LocalPublisher::new(publisher, &record[AuthorityKey::BYTES..], Forgetful)?;
    let mut visit = local.visit();
    let (mut channel, _) = greet(|hello| Ok(visit.respond(true, hello)?))?;
    let mut reply =
        visit.respond(false, &mut seal(&mut channel, &ToPublisher::Choose { rule: 0 })?)?;
    let length = channel.open(&mut reply)?;
    reply[length - from_end] ^= SIGN_BIT;

    let encapsulation = reply[1..length].to_vec();
    let cheat = &mut Cheat { identity, authority: authority.key().id(), encapsulation, channel };
    device.tell(Command::StageKey(&key))?;
    let port = device.abilities()?.port;
    let order = device.order(port, Some(Level::Four), None);
    let error = recorder.step("the query", 6, || {
        device.query(order, Profile::Hardened, cheat).err().context("it passes")
    })?;
    ensure!(matches!(error.downcast_ref(), Some(Error::BadEncapsulation)), error);
    Ok(())
}

/// A publisher that sends the encapsulation it was given.
struct Cheat {
    identity: Identity,
    authority: AuthorityId,
    encapsulation: Vec<u8>,
    channel: Channel,
}

impl Responder for Cheat {
    fn respond(&mut self, first: bool, message: &mut [u8]) -> Result<Vec<u8>, Abort> {
        let output = &mut [0; MAX_MESSAGE_BYTES];
        let length = if first {
            let rules = [(Level::Four, POLICY)].into_iter().collect();
            let offer = &Offer { extra: &[], authority: self.authority, today: None, rules };
            wire::welcome(Profile::Hardened, &self.identity, offer, &mut rng(), message, output)
                .and_then(|(channel, length)| {
                    self.channel = channel.map_err(Error::Refused)?;
                    Ok(length)
                })
        } else {
            let (head, body) = (&ToQuerier::Encapsulation, &self.encapsulation);
            self.channel.send_with_body(head, body.len(), |to| to.copy_from_slice(body), output)
        };
        Ok(output[..length.map_err(|_| Abort::Rejected)?].to_vec())
    }
}

/// A new authority, the rules record for [`POLICY`], and a key for `attribute`.
fn provisions(attribute: &str) -> Result<(Authority, Vec<u8>, Vec<u8>)> {
    let (authority, mut rules) = (Authority::generate(&mut rng()), Rules::new());
    rules.add(Rule::new(Policy::parse(POLICY)?, Disclosure::Position, Grid::EXACT))?;
    let record = rules_record(authority.key(), &rules)?;
    let buffer = &mut [0; AttributeKey::MAX_BYTES];
    let key = authority.issue(&[Attribute::parse(attribute)?], &mut rng(), buffer)?;
    Ok((authority, record, key.as_bytes().to_vec()))
}

fn greet(call: impl FnOnce(&mut [u8]) -> Result<Vec<u8>>) -> Result<(Channel, PublicKey)> {
    let hello = &mut [0; 64];
    let (handshake, length) = wire::hello(Profile::Hardened, &mut rng(), hello)?;
    let (channel, publisher, _) = wire::read_welcome(handshake, &mut call(&mut hello[..length])?)?;
    Ok((channel, publisher))
}

fn seal(channel: &mut Channel, message: &ToPublisher<'_>) -> Result<Vec<u8>> {
    let sealed = &mut [0; 64];
    let length = channel.send(message, sealed)?;
    Ok(sealed[..length].to_vec())
}

/// The stored form ends with the one secret, and then a byte for each of three empty places.
fn gate_secret(recollection: &Recollection) -> Result<[u8; 32]> {
    let buffer = &mut [0; Recollection::MAX_BYTES];
    let filled = recollection.to_bytes(buffer).strip_suffix(&[0; 3]);
    filled.and_then(<[u8]>::last_chunk).copied().context("the recollection has another form")
}
