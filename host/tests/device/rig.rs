//! A provisioned device that can play both roles, and this computer as its owner and its peer.

use std::path::Path;

use anyhow::Result;
use plqp_core::*;
use plqp_firmware::Port;
use plqp_firmware::control::Command;
use plqp_input::clock;
use plqp_measure::trial::Role;
use plqp_peer::device::emulator::{self, Emulator, Machine};
use plqp_peer::device::owner::{OwnerChannel, rules_record};
use plqp_peer::link::{Link, Transport};
use plqp_peer::query::peer::{Forgetful, LocalPublisher, first_at};
use plqp_peer::random;

pub(crate) const PROFILES: [Profile; 2] = [Profile::Hardened, Profile::Lean];

pub(crate) fn at(lat: f64, lon: f64) -> Position {
    Position::new(lat, lon).unwrap()
}

pub(crate) fn campus() -> Position {
    at(41.8349, -87.627)
}

/// 5,311 m from the campus.
pub(crate) fn park() -> Position {
    at(41.8826, -87.6226)
}

pub(crate) fn metres(metres: f64) -> Distance {
    Distance::from_metres(metres).unwrap()
}

/// An exact rule for `friend` at each level, each with `answers` for ever if that is given.
pub(crate) fn every_level(radius: Distance, answers: Option<u32>) -> Rules<'static> {
    let mut rules = Rules::new();
    for disclosure in [
        Disclosure::Within(radius),
        Disclosure::WithinAsked,
        Disclosure::Distance,
        Disclosure::Position,
    ] {
        let mut rule = Rule::new(Policy::parse("friend").unwrap(), disclosure, Grid::EXACT);
        rule.budget =
            answers.map(|answers| Budget { answers, period_s: u32::MAX.try_into().unwrap() });
        rules.add(rule).unwrap();
    }
    rules
}

/// For a publisher at `place`, 5,311 m from the querier, and radii of 10 km and 500 m.
#[track_caller]
pub(crate) fn assert_right(answer: &Answer, level: Level, place: Position) {
    match (level, &answer.finding) {
        (Level::One, Finding::Comparison { ordering, .. }) => assert!(ordering.is_lt()),
        (Level::Two, Finding::Comparison { ordering, .. }) => assert!(ordering.is_gt()),
        (Level::Three, Finding::Distance(distance)) => {
            assert!((distance.metres() - 5310.6).abs() < 2.0)
        }
        (Level::Four, Finding::Position(position)) => assert_eq!(*position, place),
        _ => panic!("{answer:?}"),
    }
}

pub(crate) fn options(machine: Machine, flash_file: Option<&Path>) -> emulator::Options {
    let image = emulator::find_image(machine.name(), false).unwrap();
    emulator::Options { image, flash_file: flash_file.map(Into::into), ..Default::default() }
}

pub(crate) fn emulate(
    machine: Machine,
    flash_file: Option<&Path>,
) -> (Emulator, impl Transport + use<>) {
    let mut emulator = Emulator::start(machine, &options(machine, flash_file)).unwrap();
    let port = emulator.take_port(Port::Main).unwrap();
    (emulator, port)
}

/// The device is on the campus, and this computer in the park.
pub(crate) struct Rig {
    pub(crate) owner: Identity,
    pub(crate) authority: Authority,
    pub(crate) key: Vec<u8>,
    pub(crate) device: OwnerChannel,
    pub(crate) querier: Box<Querier>,
    pub(crate) local: LocalPublisher,
    pub(crate) profile: Profile,
}

impl Rig {
    /// Connects, and leaves the device as it is.
    pub(crate) fn new(transport: impl Transport + 'static) -> Self {
        let rng = &mut random::rng();
        Self::with(transport, Identity::generate(rng), Authority::generate(rng))
    }

    pub(crate) fn with(
        transport: impl Transport + 'static,
        owner: Identity,
        authority: Authority,
    ) -> Self {
        let (rng, friend) = (&mut random::rng(), [Attribute::parse("friend").unwrap()]);
        let key = authority
            .issue(&friend, rng, &mut [0; AttributeKey::MAX_BYTES])
            .unwrap()
            .as_bytes()
            .to_vec();
        let publisher =
            Publisher::new(&Identity::generate(rng), authority.key(), Spending::default(), rng);
        let rules = every_level(metres(10_000.0), None).to_bytes(&mut [0; 256]).unwrap().to_vec();
        let local = LocalPublisher::new(publisher, &rules, Forgetful).unwrap();
        let device = OwnerChannel::connect(Link::new(transport), &owner).unwrap();
        Self {
            owner,
            authority,
            key,
            device,
            querier: Box::new(Querier::new(Reuse::Everything, rng)),
            local,
            profile: Profile::Hardened,
        }
    }

    /// Sets the device up for both roles, with `answers` for each of its rules.
    pub(crate) fn provisioned(transport: impl Transport + 'static, answers: u32) -> Self {
        let mut rig = Self::new(transport);
        rig.provision(&every_level(metres(10_000.0), Some(answers))).unwrap();
        rig.device.tell(Command::SetPosition(Some(campus()))).unwrap();
        rig.device.tell(Command::NewPaillierKey).unwrap();
        rig
    }

    pub(crate) fn provision(&mut self, rules: &Rules<'_>) -> Result<()> {
        self.device.tell(Command::StageRules(&rules_record(self.authority.key(), rules)?))?;
        self.device.tell(Command::StageKey(&self.key))?;
        self.device.tell(Command::Commit)
    }

    pub(crate) fn reconnect(&mut self) {
        self.device.reconnect(&self.owner).unwrap();
    }

    /// One query with the device in `role`.
    pub(crate) fn ask(&mut self, role: Role, level: Level) -> Result<Answer> {
        if role == Role::Querier {
            self.local.observe(park());
            let order = self.device.order(Port::Main, Some(level), Some(metres(500.0)));
            return self.device.query(order, self.profile, &mut self.local.visit());
        }
        if level != Level::Four && self.querier.paillier_key().is_none() {
            self.querier.set_paillier_key(PaillierKey::generate(&mut random::rng()));
        }
        let question = Question::new().at(park()).within(metres(500.0)).on(clock::today());
        let key = AttributeKey::from_bytes(&self.key)?;
        let choose = first_at(level, &key, &question);
        self.device.link.ask(&mut self.querier, &key, &question, self.profile, choose)
    }

    /// As [`Self::ask`]. An answer must be the right one.
    #[track_caller]
    pub(crate) fn check(&mut self, role: Role, level: Level) -> Result<()> {
        assert_right(
            &self.ask(role, level)?,
            level,
            if role == Role::Publisher { campus() } else { park() },
        );
        Ok(())
    }

    /// Uses up the budget at level 4, and returns how much was left.
    pub(crate) fn drain(&mut self) -> u32 {
        let mut answers = 0;
        loop {
            match self.check(Role::Publisher, Level::Four).map_err(refusal) {
                Ok(()) => answers += 1,
                Err(Refusal::BudgetSpent { .. }) => return answers,
                Err(other) => panic!("{other}"),
            }
        }
    }
}

#[track_caller]
pub(crate) fn refusal(error: anyhow::Error) -> Refusal {
    let Some(Error::Refused(refusal)) = error.downcast_ref() else { panic!("{error:#}") };
    *refusal
}
