//! A device's two ports, which do not disturb each other.

use std::io::Write;
use std::sync::mpsc;
use std::thread;
use std::time::Duration;

use plqp_core::link::{Abort, Header, Kind, Outgoing};
use plqp_core::*;
use plqp_firmware::Port;
use plqp_firmware::control::Command;
use plqp_measure::trial::Role;
use plqp_peer::device::emulator::Machine;
use plqp_peer::device::native::Native;
use plqp_peer::link::{Link, Responder, Transport};
use plqp_peer::query::peer::first_at;
use plqp_peer::random;

use crate::rig::*;

#[test]
fn stray_bytes_on_one_port_leave_the_other_to_its_owner() {
    let (mut emulator, port) = emulate(Machine::Mps2An386, None);
    let (mut rig, mut noisy) = (Rig::new(port), emulator.take_port(Port::Aux).unwrap());
    let (_until_dropped, stop) = mpsc::channel::<()>();
    // Each run takes the buffer for long frames up to the rules' room, and then keeps trickling.
    thread::spawn(move || {
        for tick in 0.. {
            if stop.recv_timeout(Duration::from_millis(20)) != Err(mpsc::RecvTimeoutError::Timeout)
            {
                break;
            }
            let run = [&[0][..], &[0x55; 9000]].concat();
            let _ = noisy.write_all(if tick % 100 == 0 { &run } else { &[0x55] });
        }
    });
    let long_policy = vec!["a".repeat(100); 30].join(" or ");
    let mut rules = every_level(metres(10_000.0), None);
    rules
        .add(Rule::new(Policy::parse(&long_policy).unwrap(), Disclosure::Distance, Grid::EXACT))
        .unwrap();
    rig.provision(&rules).unwrap();
    rig.device.tell(Command::SetPosition(Some(campus()))).unwrap();
    rig.profile = Profile::Lean;
    for role in Role::ALL.repeat(5) {
        rig.check(role, Level::Three).unwrap();
    }
}

/// A whole query runs on the main port before each message on this one.
struct Interleaved<'a, T>(T, &'a mut Rig);

impl<T: Transport> Transport for Interleaved<'_, T> {
    fn send(&mut self, bytes: &[u8]) -> std::io::Result<()> {
        self.1.check(Role::Publisher, Level::Four).unwrap();
        self.0.send(bytes)
    }

    fn receive(&mut self, buffer: &mut [u8], wait_ms: u64) -> std::io::Result<usize> {
        self.0.receive(buffer, wait_ms)
    }
}

#[test]
fn queries_on_both_ports_go_on_side_by_side() {
    let (mut emulator, port) = emulate(Machine::Mps2An386, None);
    let mut rig = Rig::provisioned(port, 10);
    let aux = emulator.take_port(Port::Aux).unwrap();
    let (key, question) = (rig.key.clone(), Question::new().at(park()));
    let key = AttributeKey::from_bytes(&key).unwrap();
    let querier = &mut Querier::new(Reuse::Nothing, &mut random::rng());
    let mut link = Link::over(Box::new(Interleaved(aux, &mut rig)));
    let choose = first_at(Level::One, &key, &question);
    let answer = link.ask(querier, &key, &question, Profile::Lean, choose).unwrap();
    assert_right(&answer, Level::One, campus());
}

#[test]
fn a_repeated_call_gets_its_own_reply_after_the_other_port_was_served() {
    let (mut emulator, port) = emulate(Machine::Mps2An386, None);
    let (mut rig, mut aux) = (Rig::provisioned(port, 10), emulator.take_port(Port::Aux).unwrap());
    let mut hello = [0; 34];
    let querier = &mut Querier::new(Reuse::Nothing, &mut random::rng());
    Inquiry::new().begin(querier, Profile::Hardened, Question::new(), &mut hello).unwrap();
    let replies = [(); 2].map(|()| {
        let header = Header { kind: Kind::Query, conversation: [1; 4], sequence: 0 };
        Outgoing::new(header, &hello).write_to(|bytes| aux.send(bytes)).unwrap();
        let mut reply = Vec::new();
        while reply.len() < 2 || reply.last() != Some(&0) {
            let mut byte = [0];
            assert_eq!(aux.receive(&mut byte, 60_000).unwrap(), 1);
            reply.push(byte[0]);
        }
        rig.check(Role::Publisher, Level::Four).unwrap();
        reply
    });
    assert!(replies[0].len() > 100 && replies[0] == replies[1]);
}

/// A publisher that counts the messages it gets.
struct Listener(u32);

impl Responder for Listener {
    fn respond(&mut self, _: bool, _: &mut [u8]) -> Result<Vec<u8>, Abort> {
        self.0 += 1;
        Err(Abort::NotServing)
    }
}

#[test]
fn a_device_that_lacks_a_fix_a_radius_or_a_paillier_key_says_no_hello() {
    let mut rig = Rig::new(Native::blank());
    rig.provision(&every_level(metres(1.0), None)).unwrap();
    let mut listener = Listener(0);
    let mut fails = |rig: &mut Rig, level, expected: Error| {
        let order = rig.device.order(Port::Main, level, None);
        let error = rig.device.query(order, Profile::Hardened, &mut listener).unwrap_err();
        assert_eq!((error.downcast_ref(), listener.0), (Some(&expected), 0));
    };
    for level in [None, Some(Level::One), Some(Level::Three)] {
        fails(&mut rig, level, Error::NoPosition);
    }
    rig.check(Role::Querier, Level::Four).unwrap();
    rig.device.tell(Command::SetPosition(Some(campus()))).unwrap();
    fails(&mut rig, Some(Level::Two), Error::NoRadius);
    fails(&mut rig, Some(Level::Three), Error::NoPaillierKey);
}
