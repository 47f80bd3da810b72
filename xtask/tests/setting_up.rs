//! `cargo xtask setup` on a mock machine, whose `apt-get` would remove a package to install another.

use std::fs;
use std::io::Write;
use std::os::unix::fs::PermissionsExt;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

/// It logs each call. A downloaded package is a file that holds the package's name.
const APT_GET: &str = r#"
echo "$*" >>"$MACHINE/apt.log"
packages=
for word; do
    case $word in
        update | install | download) verb=$word ;;
        -* | *=*) ;;
        *) packages="$packages $word" ;;
    esac
done
case "$verb $*" in
    install*--simulate*)
        [ -n "$REMOVES" ] && echo "Remv $REMOVES [1.0]"
        for name in libneeded $packages; do echo "Inst $name (1.0 Debian [all])"; done ;;
    download*) for name in $packages; do echo "$name" >"$name.deb"; done ;;
esac
"#;

/// Each program that it unpacks starts only if it is shown the unpacked library.
const DPKG_DEB: &str = r#"
mkdir -p "$3/usr/bin" "$3/usr/sbin" "$3/usr/lib/any-linux-gnu"
case $(cat "$2") in
    libneeded) exec touch "$3/usr/lib/any-linux-gnu/libneeded.so" ;;
    qemu-system-arm) program=bin/qemu-system-arm ;;
    qemu-system-misc) program=bin/qemu-system-riscv32 ;;
    qemu-user) program=bin/qemu-arm ;;
    gpsd) program=sbin/gpsd ;;
esac
printf '#!/bin/sh\n[ -f "${LD_LIBRARY_PATH%%%%:*}/libneeded.so" ]\n' >"$3/usr/$program"
chmod +x "$3/usr/$program"
"#;

struct Machine {
    folder: PathBuf,
    /// What `apt-get install` would remove.
    removes: &'static str,
}

impl Machine {
    fn new(name: &str, removes: &'static str) -> Self {
        let folder = Path::new(env!("CARGO_TARGET_TMPDIR")).join(format!("someone's {name}"));
        let _ = fs::remove_dir_all(&folder);
        for subfolder in ["bin", "target/debug"] {
            fs::create_dir_all(folder.join(subfolder)).unwrap();
        }
        // It finds the target folder from its own place.
        fs::hard_link(env!("CARGO_BIN_EXE_xtask"), folder.join("target/debug/xtask")).unwrap();
        let mocks = [
            ("apt-get", APT_GET),
            ("dpkg-deb", DPKG_DEB),
            ("env", r#"shift; program=$1; shift; exec "$MACHINE/bin/$program" "$@""#),
            ("id", "echo 0"),
            ("cargo", "true"),
            ("rustup", r#"[ "$1" = --version ]"#),
        ];
        for (name, script) in mocks {
            let file = folder.join("bin").join(name);
            fs::write(&file, format!("#!/bin/sh\nPATH=/usr/bin:/bin\n{script}\n")).unwrap();
            fs::set_permissions(file, fs::Permissions::from_mode(0o755)).unwrap();
        }
        Self { folder, removes }
    }

    /// Whether the task succeeds, and what it says. With something `typed`, it runs on a terminal.
    fn set_up(&self, parts: &str, typed: Option<&str>) -> (bool, String) {
        let line =
            format!(r#"PATH="$MACHINE/bin" "$MACHINE/target/debug/xtask" setup {parts} 2>&1"#);
        let mut command = Command::new(if typed.is_some() { "script" } else { "sh" });
        match typed {
            Some(_) => command.args(["-qec", &line, "/dev/null"]).stdin(Stdio::piped()),
            None => command.args(["-c", &line]).stdin(Stdio::null()),
        };
        command.env("MACHINE", &self.folder).env("REMOVES", self.removes).env("SHELL", "/bin/sh");
        let mut child = command.env_remove("PLQP_TOOLS").stdout(Stdio::piped()).spawn().unwrap();
        // It stays open to the end, as a terminal does.
        let mut keyboard = child.stdin.take();
        if let (Some(keyboard), Some(typed)) = (&mut keyboard, typed) {
            keyboard.write_all(typed.as_bytes()).unwrap();
        }
        let output = child.wait_with_output().unwrap();
        (output.status.success(), String::from_utf8_lossy(&output.stdout).into_owned())
    }

    /// The calls of `apt-get` with this verb, less the simulations.
    fn calls(&self, verb: &str) -> Vec<String> {
        let log = fs::read_to_string(self.folder.join("apt.log")).unwrap();
        let is_real =
            |call: &&str| call.contains(&format!(" {verb} ")) && !call.contains("--simulate");
        log.lines().filter(is_real).map(String::from).collect()
    }
}

#[test]
fn programs_are_named_and_unpacked_once_and_never_installed() {
    let machine = Machine::new("unattended", "qemu-utils");
    let (succeeded, said) = machine.set_up("qemu gpsd", None);
    assert!(succeeded && said.contains("libneeded qemu-system-arm qemu-system-misc"), "{said}");
    for name in ["qemu-system-arm", "qemu-system-riscv32", "qemu-arm", "gpsd"] {
        let launcher = machine.folder.join("target/firmware").join(name);
        assert!(Command::new(launcher).status().unwrap().success(), "{name}");
    }
    assert_eq!(machine.set_up("qemu gpsd", None), (true, String::new()));
    assert_eq!((machine.calls("download").len(), machine.calls("install").len()), (2, 0));
}

#[test]
fn on_a_terminal_nothing_is_fetched_without_a_yes() {
    let machine = Machine::new("terminal", "");
    for (part, typed) in [("gpsd", "n\n"), ("gpsd", "\n"), ("rust", "n\n"), ("rust", "y\nn\n")] {
        let (succeeded, said) = machine.set_up(part, Some(typed));
        assert!(!succeeded && said.contains("you did not agree"), "{said}");
    }
    assert!(machine.calls("download").is_empty() && machine.calls("install").is_empty());
    let (succeeded, said) = machine.set_up("gpsd", Some("y\n"));
    assert!(succeeded && said.contains("libneeded gpsd") && said.contains("Go on?"), "{said}");
}

#[test]
fn a_compiler_is_installed_only_if_that_removes_nothing() {
    let machine = Machine::new("conflict", "rustc");
    let (succeeded, said) = machine.set_up("rust", None);
    assert!(!succeeded && said.contains("would remove rustc "), "{said}");
    assert!(machine.calls("install").is_empty());

    let machine = Machine::new("no conflict", "");
    let (_, said) = machine.set_up("rust", None);
    assert!(said.contains("as root: libneeded rustc-web"), "{said}");
    let calls = machine.calls("install");
    assert!(calls.len() == 1 && calls[0].contains("--no-remove"), "{calls:?}");
}
