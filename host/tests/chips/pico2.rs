//! The Pico 2, in the emulator of `boards/chips`, from the UF2 file that `plqp flash` writes.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::{fs, io};

use crate::cable::Plug;
use crate::user::User;
use crate::{Device, Running, emulator, life};

struct Pico2 {
    flash: PathBuf,
    emulator: Running,
    plug: Plug,
}

fn flashed(user: &User, options: &str) -> Vec<u8> {
    user.expect(0, &format!("flash --board pico2 --uf2 pico2.uf2{options}"));
    uf2_decode::convert_from_uf2(&fs::read(user.path("pico2.uf2")).unwrap()).unwrap().0
}

impl Pico2 {
    fn start(flash: &Path) -> Self {
        let (child, uart) = emulator::start("pico2", flash, &[]).unwrap();
        Self { flash: flash.into(), emulator: Running(child), plug: Plug::on(uart) }
    }

    /// Cuts the power, and gives what the emulator says.
    fn stop(&mut self) -> String {
        self.plug.cut();
        self.emulator.0.stderr.take().map_or(Ok(String::new()), io::read_to_string).unwrap()
    }

    fn report(&mut self) -> BTreeMap<String, u64> {
        let said = self.stop();
        let figure = |line: &str| {
            let (name, value) = line.split_once(' ')?;
            Some((name.to_owned(), value.parse().ok()?))
        };
        println!("{said}");
        said.lines().map(figure).collect::<Option<_>>().expect(&said)
    }
}

impl Device for Pico2 {
    fn port(&self) -> String {
        self.plug.path()
    }

    fn restart(&mut self) {
        let seen = self.report();
        assert!(seen["instructions_from_ram"] > seen["instructions"] / 10 * 9);
        assert!(seen["longest_unfed_us"] > 0, "the watchdog never ran");
        assert_eq!(seen["debug_port_detached"], 0);
        assert!(seen["busy_pulses"] >= 10, "the busy pin and the LED missed some steps");
        *self = Self::start(&self.flash);
    }
}

impl Drop for Pico2 {
    /// A test that fails shows why the emulator stopped, if it did.
    fn drop(&mut self) {
        println!("{}", self.stop());
    }
}

#[test]
#[ignore = "`cargo xtask chips` runs it"]
fn answers_asks_and_remembers() {
    let user = User::new();
    life::live(&user, &mut Pico2::start(&user.write("flash", flashed(&user, ""))), "pico2");
}

#[test]
#[ignore = "`cargo xtask chips` runs it"]
fn a_locked_image_detaches_the_debug_port() {
    let user = User::new();
    let mut pico = Pico2::start(&user.write("flash", flashed(&user, " --lock")));
    user.json(&format!("device status --port {}", pico.port()));
    assert_eq!(pico.report()["debug_port_detached"], 1);
}

#[test]
#[ignore = "`cargo xtask chips` runs it"]
fn a_broken_start_up_is_noticed() {
    let user = User::new();
    let mut flash = flashed(&user, "");
    // The stack then starts where there is no RAM.
    flash[3] = 0x30;
    let mut pico = Pico2::start(&user.write("flash", flash));
    assert!(!pico.emulator.0.wait().unwrap().success());
    assert!(pico.stop().starts_with("error: "));
}
