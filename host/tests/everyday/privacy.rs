//! What links a querier's queries, and what other accounts can see of a command.

use std::fs;
use std::io::{Read, Write};
use std::net::{Shutdown, TcpListener, TcpStream};
use std::process::Stdio;
use std::sync::mpsc::{self, Receiver};
use std::{io, thread};

use crate::devices::socket;
use crate::people::{CAMPUS, PARK, Person};
use crate::proxy;

/// An address that leads to `to`, and how many bytes came back over each connection.
fn meter(to: &str) -> (String, Receiver<u64>) {
    let (listener, to) = (TcpListener::bind("127.0.0.1:0").unwrap(), to.to_owned());
    let (address, (counts, seen)) = (listener.local_addr().unwrap(), mpsc::channel());
    thread::spawn(move || {
        for client in listener.incoming().flatten() {
            let server = TcpStream::connect(&to).unwrap();
            thread::scope(|scope| {
                scope.spawn(|| {
                    (io::copy(&mut &client, &mut &server), server.shutdown(Shutdown::Write))
                });
                let _ = counts.send(io::copy(&mut &server, &mut &client).unwrap_or(0));
            });
        }
    });
    (address.to_string(), seen)
}

#[test]
fn a_query_through_a_proxy_shares_nothing_with_any_other() {
    let ((port, _device), user) = (socket(), Person::with_authority());
    // A querier that the publisher knows is spared the encapsulation, of 48 bytes for each leaf.
    let leaves: Vec<_> = (0..20).map(|index| format!(" or t{index}")).collect();
    user.rules(&[&format!("level = 3, policy = 'friend{}', grid = '1km'", leaves.concat())]);
    user.ok(&format!("device provision --port {port} --key friend.key --at {PARK}"));
    let publisher = user.publish(&format!("--at {CAMPUS}"));
    let (address, counts) = meter(&publisher.address);
    let (socks, _requests) = proxy::start(&address);
    let bytes = |line: &str| {
        user.ok(line);
        counts.recv().unwrap()
    };
    let memory = || fs::read(user.path("home/memory")).ok();
    for profile in ["hardened", "lean"] {
        for command in
            [format!("query --key friend.key --at {PARK}"), format!("device query --port {port}")]
        {
            let ask = format!("{command} {address} --profile {profile}");
            let first = bytes(&format!("{ask} --fresh-key"));
            let is_stranger = |line: &str| bytes(line) + 500 > first;
            assert!(is_stranger(&ask), "{ask} recalls the fresh query");
            assert!(!is_stranger(&ask), "{ask} recalls nothing");
            let before = memory();
            for _ in 0..2 {
                assert!(is_stranger(&format!("{ask} --proxy socks5://{socks}").replacen(
                    &address,
                    "alice.onion",
                    1
                )));
            }
            assert!(memory() == before);
        }
    }
}

#[test]
fn a_device_keeps_its_stored_key_out_of_a_fresh_query() {
    let ((port, device), user) = (socket(), Person::with_authority());
    user.rules(&["level = 3, policy = 'friend', grid = '1km'"]);
    user.ok(&format!("device provision --port {port} --key friend.key --at {PARK}"));
    // Without a stored Paillier key, only a query that has its own can be answered.
    let device = device.lock().unwrap().clone();
    device.with_board(|board| {
        plqp_firmware::store::save(&mut board.flash, plqp_firmware::store::Record::Paillier, &[])
            .unwrap();
    });
    device.restart();
    let publisher = user.publish(&format!("--at {CAMPUS}"));
    let ask = format!("device query {} --port {port}", publisher.address);
    user.ok(&format!("{ask} --fresh-key"));
    user.fails(5, &ask, "Paillier key");
}

#[test]
fn a_proxy_that_prefers_a_login_gets_a_new_one_each_time() {
    let (user, listener) = (Person::new(), TcpListener::bind("127.0.0.1:0").unwrap());
    let ask = format!("query a.onion --list --proxy socks5://{}", listener.local_addr().unwrap());
    let logins = thread::spawn(move || {
        [(); 2].map(|()| {
            let (mut client, mut bytes) = (listener.accept().unwrap().0, [0; 64]);
            client.read_exact(&mut bytes[..4]).unwrap();
            assert_eq!(bytes[..4], [5, 2, 0, 2]);
            client.write_all(&[5, 2]).unwrap();
            assert!(client.read(&mut bytes).unwrap() > 8);
            client.write_all(&[1, 1]).unwrap();
            bytes
        })
    });
    (0..2).for_each(|_| user.fails(5, &ask, "it wants a login"));
    let [first, second] = logins.join().unwrap();
    assert_ne!(first, second);
}

#[test]
fn no_other_account_sees_a_position_or_a_password() {
    let shown = |id: u32| {
        let line = fs::read_to_string(format!("/proc/{id}/cmdline")).unwrap();
        line.split('\0').skip(1).collect::<String>()
    };
    let user = Person::with_authority();
    user.rules(&["level = 3, policy = 'friend', grid = '1km'"]);
    assert_eq!(shown(user.publish(&format!("--at {CAMPUS}")).child.id()), "publish");

    let silent = TcpListener::bind("127.0.0.1:0").unwrap();
    let proxy = format!("socks5://bob:hunter2@{}", silent.local_addr().unwrap());
    let ask = format!("query a.onion --key friend.key --at={PARK} --profile lean --proxy {proxy}");
    let mut asking = user.command(&ask).stderr(Stdio::null()).spawn().unwrap();
    let connection = silent.accept().unwrap();
    assert_eq!(shown(asking.id()), "query");
    drop(connection);
    asking.wait().unwrap();
}
