//! The one way to standard output and standard error. Whatever a message was made of, no character
//! of it can steer a terminal, or reorder or hide text.
//!
//! The macros below take the place of the standard ones throughout the command's crates. Line ends pass, so
//! text from a peer or a file still goes through [`printable`] where it joins a line.
#![expect(clippy::disallowed_methods, reason = "this is the module that others must use")]

use std::fmt::Display;
use std::io::{self, Write};

use crate::{is_invisible, printable};

/// Writes a cleaned line to standard error.
#[macro_export]
macro_rules! eprintln {
    ($($format:tt)+) => { $crate::terminal::tell(format_args!("{}\n", format_args!($($format)+))) };
}

/// Writes a cleaned line to standard output, or panics as the standard macro does.
#[macro_export]
macro_rules! println {
    () => { std::println!() };
    ($($format:tt)+) => { std::println!("{}", $crate::terminal::escaped(&format!($($format)+))) };
}

/// Writes to standard error. If nobody reads that any more, the command goes on.
pub fn tell(text: impl Display) {
    let lines: Vec<_> = text.to_string().split('\n').map(printable).collect();
    let _ = io::stderr().write_all(lines.join("\n").as_bytes());
}

/// Adds a line to a publisher's log. A log that nobody reads any more does not stop the publisher.
pub fn log(line: impl Display) {
    let now_s = crate::clock::unix_s();
    let (date, s) = (plqp_core::Date::from_unix_seconds(now_s), now_s % 86_400);
    eprintln!("{date}T{:02}:{:02}:{:02}Z {line}", s / 3600, s / 60 % 60, s % 60);
}

/// Writes a line of a command's result to standard output.
pub fn print(line: impl Display) -> io::Result<()> {
    writeln!(io::stdout(), "{}", escaped(&line.to_string()))
}

/// `text` with the escapes of JSON, so that a JSON value stays the same value.
pub fn escaped(text: &str) -> String {
    let mut safe = String::with_capacity(text.len());
    for c in text.chars() {
        if c.is_control() && c != '\n' || is_invisible(c) {
            safe.extend(c.encode_utf16(&mut [0; 2]).iter().map(|unit| format!("\\u{unit:04x}")));
        } else {
            safe.push(c);
        }
    }
    safe
}

/// Warns that an option was given where it changes nothing.
pub fn no_effect(option: &str, given: bool, reason: &str) {
    if given {
        eprintln!("warning: {option} has no effect, since {reason}");
    }
}

/// Whether a person can be asked a question.
pub fn is_attended() -> bool {
    use io::IsTerminal;
    io::stdin().is_terminal() && io::stderr().is_terminal()
}

/// Whether someone at a terminal says yes to `question`.
pub fn confirmed(question: impl Display) -> bool {
    if !is_attended() {
        return false;
    }
    tell(format_args!("{question} [y/N] "));
    let mut line = String::new();
    io::stdin().read_line(&mut line).is_ok() && ["y", "yes"].contains(&&*line.trim().to_lowercase())
}
