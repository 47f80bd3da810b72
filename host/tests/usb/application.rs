//! The whole application behind the simulated bus, with the cable pulled in the middle of queries.

use std::io;
use std::sync::{Arc, Mutex};

use plqp_core::{
    Attribute, Disclosure, Finding, Grid, Identity, Level, Policy, Position, Rule, Rules,
};
use plqp_firmware::usb::{Link, Serial, Shared};
use plqp_firmware::{Board, CounterUnit, Device, NoEntropy, Port, RamFlash};
use plqp_measure::trial::{Role, Scenario, Trial};
use plqp_peer::device::owner::OwnerChannel;
use plqp_peer::link::{self, LinkError, Transport};
use plqp_peer::random;
use rand_core::Rng;

use crate::bus::Bus;
use crate::rig::Rig;

struct Cable(Rig);

impl Shared<'static> for Cable {
    type Bus = Bus;

    fn with<R>(&mut self, action: impl FnOnce(&mut Serial<'static, Bus>) -> R) -> Option<R> {
        (&self.0).with(action)
    }

    fn uptime_ms(&mut self) -> u64 {
        self.0.now_ms.get()
    }
}

/// A board with power of its own, so that it outlives the cable.
struct UsbBoard {
    link: Link<Cable>,
    flash: RamFlash<Vec<u8>>,
}

impl UsbBoard {
    fn rig(&self) -> &Rig {
        &self.link.0.0
    }
}

impl Board for UsbBoard {
    const NAME: &'static str = "simulated";
    const COUNTER_UNIT: CounterUnit = CounterUnit::Nanoseconds;

    type Link = Link<Cable>;
    type Flash = RamFlash<Vec<u8>>;

    fn link(&mut self, port: Port) -> Option<&mut Link<Cable>> {
        (port == Port::Main).then_some(&mut self.link)
    }

    fn flash(&mut self) -> &mut Self::Flash {
        &mut self.flash
    }

    fn entropy(&mut self, seed: &mut [u8; 32]) -> Result<(), NoEntropy> {
        random::rng().fill_bytes(seed);
        Ok(())
    }

    fn counter() -> u64 {
        0
    }

    fn uptime_ms(&mut self) -> u64 {
        self.rig().now_ms.get()
    }

    fn wait(&mut self) {
        self.rig().compute(1);
    }
}

/// The port as a program on the host sees it. The device runs while that program waits.
#[derive(Clone)]
struct HostPort(Arc<Mutex<(UsbBoard, Box<Device>)>>);

impl HostPort {
    fn open() -> Self {
        let flash = RamFlash::blank(vec![0; 64 * 1024]);
        let board = UsbBoard { link: Link(Cable(Rig::open())), flash };
        Self(Arc::new(Mutex::new((board, Box::default()))))
    }

    fn rig<T>(&self, action: impl FnOnce(&Rig) -> T) -> T {
        action(self.0.lock().unwrap().0.rig())
    }
}

impl Transport for HostPort {
    fn send(&mut self, bytes: &[u8]) -> io::Result<()> {
        self.rig(|rig| {
            let mut host = rig.host();
            host.is_plugged().then(|| host.unsent.extend(bytes))
        })
        .ok_or(io::ErrorKind::BrokenPipe.into())
    }

    fn receive(&mut self, buffer: &mut [u8], wait_ms: u64) -> io::Result<usize> {
        let (board, device) = &mut *self.0.lock().unwrap();
        let deadline_ms = board.uptime_ms() + wait_ms;
        while board.rig().host().received.is_empty() && board.uptime_ms() < deadline_ms {
            if !board.rig().host().is_plugged() {
                return Err(io::ErrorKind::BrokenPipe.into());
            }
            if !device.poll(board) {
                board.wait();
            }
        }
        let received = &mut board.rig().host().received;
        let length = received.len().min(buffer.len());
        buffer[..length].copy_from_slice(received.drain(..length).as_slice());
        Ok(length)
    }

    fn now_ms(&self) -> u64 {
        self.rig(|rig| rig.now_ms.get())
    }
}

fn survives_unplugging(role: Role) {
    let (port, owner) = (HostPort::open(), Identity::generate(&mut random::rng()));
    let mut trial =
        Trial::new(OwnerChannel::connect(link::Link::new(port.clone()), &owner).unwrap(), role);
    let mut rules = Rules::new();
    rules
        .add(Rule::new(Policy::parse("friend").unwrap(), Disclosure::Distance, Grid::EXACT))
        .unwrap();
    let scenario = Scenario {
        rules,
        attributes: &[Attribute::parse("friend").unwrap()],
        publisher_at: Position::new(41.8349, -87.627).unwrap(),
        querier_at: Position::new(41.8826, -87.6226).unwrap(),
    };
    let assert_answers = |trial: &mut Trial| match trial.ask(Level::Three, None).unwrap().finding {
        Finding::Distance(distance) => assert!((distance.metres() - 5311.0).abs() < 3.0),
        other => panic!("{other:?}"),
    };

    trial.stage(&scenario).unwrap();
    port.rig(|rig| rig.host().packets_until_unplugged = Some(usize::MAX));
    assert_answers(&mut trial);
    let packets = usize::MAX - port.rig(|rig| rig.host().packets_until_unplugged.take()).unwrap();
    assert!(packets > 30);

    for cut in (1..packets - 2).step_by(5) {
        trial.stage(&scenario).unwrap();
        port.rig(|rig| rig.host().packets_until_unplugged = Some(cut));
        let error = trial.ask(Level::Three, None).unwrap_err();
        assert!(matches!(error.downcast_ref(), Some(LinkError::Io(_))), "{cut}: {error:#}");

        port.rig(|rig| {
            rig.plug_in();
            rig.set_dtr(true);
        });
        trial.device.link = link::Link::new(port.clone());
        trial.device.reconnect(&owner).unwrap_or_else(|error| panic!("{cut}: {error:#}"));
        assert_answers(&mut trial);
    }
}

#[test]
fn a_publisher_unplugged_in_mid_query_answers_the_next() {
    survives_unplugging(Role::Publisher);
}

#[test]
fn a_querier_unplugged_in_mid_query_asks_again() {
    survives_unplugging(Role::Querier);
}
