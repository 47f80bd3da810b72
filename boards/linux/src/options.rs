//! The command line.

use std::collections::BTreeMap;
use std::ffi::OsString;

pub(crate) const USAGE: &str = "\
Usage: plqp-linux --state FILE (--port PATH | --pty) [OPTION...]

Runs a plqp device on this computer. It prints its port when it is ready, and runs until it is stopped.

  --state FILE   where the device keeps its keys, rules and budgets; made if it is missing
  --port PATH    the serial port that leads to `plqp`, such as /dev/ttyGS0 or /dev/serial0
  --pty          make a pseudo-terminal instead, for a `plqp` on this computer
  --aux PATH     a second serial port, which leads to another device
  --gps PATH     the serial port of a GPS receiver, at 9,600 baud
  --baud RATE    the speed of --port and --aux [default: 115200]";

const WITH_VALUES: [&str; 5] = ["--state", "--port", "--aux", "--gps", "--baud"];

pub(crate) enum MainPort {
    Serial(String),
    Pty,
}

pub(crate) struct Options {
    pub(crate) state: String,
    pub(crate) main: MainPort,
    pub(crate) aux: Option<String>,
    pub(crate) gps: Option<String>,
    pub(crate) baud: u32,
}

impl Options {
    pub(crate) fn parse(arguments: Vec<OsString>) -> Result<Self, String> {
        let text =
            |word: OsString| word.into_string().map_err(|word| format!("{word:?} is not UTF-8"));
        let mut words = arguments.into_iter().map(text);
        let mut given = BTreeMap::new();
        while let Some(word) = words.next().transpose()? {
            let (name, value) = match word.split_once('=') {
                Some((name, value)) if WITH_VALUES.contains(&name) => (name, value.to_owned()),
                None if WITH_VALUES.contains(&&*word) => {
                    (&*word, words.next().ok_or(format!("{word} needs a value"))??)
                }
                None if word == "--pty" => (&*word, String::new()),
                _ => return Err(format!("there is no option {word:?}; --help lists them")),
            };
            if given.insert(name.to_owned(), value).is_some() {
                return Err(format!("{name} is given twice"));
            }
        }

        let main = match (given.remove("--port"), given.remove("--pty")) {
            (Some(path), None) => MainPort::Serial(path),
            (None, Some(_)) => MainPort::Pty,
            _ => return Err("give either --port PATH or --pty; --help says more".into()),
        };
        let aux = given.remove("--aux");
        let baud = match given.remove("--baud") {
            Some(_) if matches!(main, MainPort::Pty) && aux.is_none() => {
                return Err("--baud is for --port and --aux; a pseudo-terminal has no speed".into());
            }
            Some(text) => (text.parse().ok().filter(|&baud| baud > 0))
                .ok_or(format!("--baud takes bits a second, such as 115200, not {text:?}"))?,
            None => 115_200,
        };
        let state = given.remove("--state").ok_or("name the device's file with --state FILE")?;
        Ok(Self { state, main, aux, gps: given.remove("--gps"), baud })
    }
}
