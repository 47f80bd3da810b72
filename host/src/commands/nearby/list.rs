//! The publishers that `nearby` asks.

use std::path::Path;

use crate::input::{self, BadInput};
use crate::query::{self, Address, Target};

const MAX_PUBLISHERS: usize = 1000;
const MAX_FILE_BYTES: usize = 1 << 20;

/// Reads `[NAME] ADDRESS [KEY]`. A name may have spaces, so the line is read from its end.
fn entry(line: &str) -> Result<(String, Target), BadInput> {
    let separates = |c: char| c.is_whitespace() || ",;=\"".contains(c);
    let mut words: Vec<_> = line.split(separates).filter(|word| !word.is_empty()).collect();
    // No part of a host's name is this long, so a mistyped key is never looked up as one.
    let key = words.pop_if(|word| word.len() > 40 && !word.contains(['.', ':', '/']));
    let expected = key.map(query::public_key).transpose()?;
    let typed = words.pop().unwrap_or("");
    // Nor is the surname on a line that lacks its address.
    if !words.is_empty() && !typed.contains(['.', ':', '/']) && typed != "localhost" {
        let cause = "the address is missing; give a host without a dot its port, as `pi:7577`";
        return Err(BadInput::at(line, 0..line.len(), cause));
    }
    let address = Address::parse(typed)?;
    let name = if words.is_empty() { address.to_string() } else { words.join(" ") };
    Ok((name, Target { address, baud: None, expected }))
}

/// The names and the targets, from the command line and then from `file`.
pub(super) fn read(
    typed: &[String],
    file: Option<&Path>,
) -> Result<(Vec<String>, Vec<Target>), BadInput> {
    let mut all: Vec<(String, Target)> = Vec::new();
    let mut add = |line: &str| {
        let (name, target) = entry(line)?;
        if all.iter().any(|(_, other)| other.address == target.address) {
            return Err(BadInput::new(format!("{} is listed twice", target.address)));
        }
        if all.len() == MAX_PUBLISHERS {
            return Err(BadInput::new(format!("a list holds at most {MAX_PUBLISHERS} publishers")));
        }
        all.push((name, target));
        Ok(())
    };
    typed.iter().try_for_each(|peer| add(peer))?;
    if let Some(path) = file {
        for (line, number) in input::text(path, MAX_FILE_BYTES)?.lines().zip(1..) {
            let letters = line.replace(|c: char| !c.is_alphanumeric(), "").to_lowercase();
            let skipped = ["", "nameaddress", "nameaddresskey"].contains(&&*letters);
            if !skipped && !line.trim_start().starts_with('#') {
                add(line).map_err(|error| error.in_line(number).in_file(path))?;
            }
        }
    }
    if all.is_empty() {
        return Err(BadInput::new("the list names no publisher"));
    }
    Ok(all.into_iter().unzip())
}
