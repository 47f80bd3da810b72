//! The publishers that `nearby` asks. Looking a name up tells it to others, so nothing that may be a
//! title or a heading is taken for an address.

use std::net::IpAddr;
use std::path::Path;

use crate::input::rows::{self, Row, Rows};
use crate::input::{self, BadInput};
use crate::query::{self, Address, Target};

const MAX_PUBLISHERS: usize = 1000;
const MAX_FILE_BYTES: usize = 1 << 20;
/// How many rows of titles may stand above the header.
const MAX_TITLE_ROWS: usize = 20;
/// The headings of the columns for the name, the address, the port and the key.
const HEADINGS: [&str; 4] = [
    "name fullname nickname friend who label nom nombre",
    "address addr host hostname peer publisher server ip ipaddress hostport adresse",
    "port",
    "key publickey publisherkey expect fingerprint",
];
const NO_ADDRESS: &str = "the address is missing; give a host without a dot its port, as \
                          `pi:7577`, and start a title with `#`";

type Entry = (String, Target);

fn words(line: &str) -> Vec<&str> {
    let separates = |c: char| c.is_whitespace() || ",;=\"|".contains(c);
    line.split(separates).filter(|word| !word.is_empty()).collect()
}

/// Whether `word` is more likely an address than a surname, a date or the end of a sentence.
fn is_address(word: &str) -> bool {
    let host = word.rsplit_once(':').map_or(word, |(host, _)| host);
    let numeric = !host.contains(|c: char| c.is_alphabetic() || c == ':' || c == '[');
    match numeric {
        true => host.parse::<IpAddr>().is_ok(),
        false => word == "localhost" || word.trim_end_matches(['.', ':']).contains(['.', ':', '/']),
    }
}

fn target(name: &str, address: &str, key: Option<&str>) -> Result<Entry, BadInput> {
    let (expected, address) = (key.map(query::public_key).transpose()?, Address::parse(address)?);
    let name = if name.is_empty() { address.to_string() } else { name.into() };
    Ok((name, Target { address, baud: None, expected }))
}

/// Reads `[NAME] ADDRESS [KEY]`. A name may have spaces, so the line is read from its end. With
/// `bare`, one word alone is a host.
fn entry(line: &str, bare: bool) -> Result<Entry, BadInput> {
    let mut words = words(line);
    // No part of a host's name is this long, so a mistyped key is never looked up as one.
    let key = words.pop_if(|word| word.len() > 40 && !word.contains(['.', ':', '/']));
    let typed = words.pop().unwrap_or("");
    if !(is_address(typed) || words.is_empty() && (bare || key.is_some())) {
        key.map(query::public_key).transpose()?;
        return Err(BadInput::at(line, 0..line.len(), NO_ADDRESS));
    }
    // A quoted name keeps its commas.
    let quoted = line.split('"').nth(1).filter(|name| self::words(name) == words);
    target(quoted.map_or(&words.join(" "), str::trim), typed, key)
}

/// The column under each of [`HEADINGS`], if the row is a header.
fn columns(row: &Row) -> Option<[Option<usize>; 4]> {
    let columns = HEADINGS.map(|known| {
        let mut cells = row.filled();
        let found = cells.find(|(_, cell)| {
            let letters = cell.replace(|c: char| !c.is_alphanumeric(), "").to_lowercase();
            known.split(' ').any(|heading| heading == letters)
        });
        found.map(|(column, _)| column)
    });
    let plain = !row.filled().any(|(_, cell)| is_address(cell) || cell.starts_with('#'));
    columns[1].filter(|_| plain).map(|_| columns)
}

/// The entries of a file, each with its line.
fn entries(text: &str) -> Vec<(usize, Result<Entry, BadInput>)> {
    let header = rows::separators(text).into_iter().find_map(|separator| {
        let text = rows::unpad(text.into(), separator);
        let mut rows = Rows::new(&text, separator).map_while(Result::ok);
        let mut top = rows.by_ref().take(MAX_TITLE_ROWS + 1);
        let (row, columns) = top.find_map(|row| columns(&row).map(|columns| (row, columns)))?;
        let in_order = columns.iter().flatten().is_sorted() && columns[2].is_none();
        let usual = in_order && columns.iter().flatten().count() == row.filled().count();
        Some((row.line, columns, (!usual).then(|| rows.collect::<Vec<_>>())))
    });
    if header.as_ref().is_some_and(|(.., rows)| rows.is_some())
        && text.matches('"').count() % 2 == 1
    {
        return vec![(text.lines().count(), Err(BadInput::new("a quote above is never closed")))];
    }
    let is_heading = |line: &str| {
        let known = |word: &&str| HEADINGS.iter().any(|known| known.split(' ').any(|h| h == *word));
        words(&line.to_lowercase()).iter().all(known)
    };
    let lines: Vec<_> = (1..)
        .zip(text.lines())
        .filter(|(_, line)| !line.trim_start_matches([' ', '\t', '"']).starts_with('#'))
        .filter(|(_, line)| line.contains(char::is_alphanumeric) && !is_heading(line))
        .filter(|(number, line)| *number > 1 || words(&line.to_lowercase()) != ["sep"])
        .collect();
    // A list of nothing but hosts may have ones without a dot, though not where a title would stand.
    let only_hosts = lines.iter().all(|(_, line)| words(line).len() == 1);
    let any_dotted = lines.iter().any(|(_, line)| is_address(line));
    let read = |(index, &(number, line)): (usize, &(usize, &str))| {
        let bare = only_hosts && (index > 0 || !any_dotted) && !line.contains(char::is_uppercase);
        let Some((header_line, columns, rows)) = &header else {
            return Some((number, entry(line, bare)));
        };
        if number <= *header_line {
            let explicit = |(_, target): &Entry| line.contains(&target.address.to_string());
            return entry(line, false).ok().filter(explicit).map(|entry| (number, Ok(entry)));
        }
        // Other columns may hold anything, so where there are any, only the named ones are read.
        let Some(rows) = rows else { return Some((number, entry(line, bare))) };
        let row = &rows[rows.binary_search_by_key(&number, |row| row.line).ok()?];
        let [name, host, port, key] = columns.map(|at| at.map_or("", |at| row.cell(at)));
        let address = if port.is_empty() { host.into() } else { format!("{host}:{port}") };
        let key = Some(key).filter(|key| !key.is_empty());
        Some(match is_address(&address) {
            true => (number, target(name, &address, key)),
            false => (number, Err(BadInput::at(line, 0..line.len(), NO_ADDRESS))),
        })
    };
    lines.iter().enumerate().filter_map(read).take(MAX_PUBLISHERS + 1).collect()
}

/// The names and the targets, from the command line and then from `file`.
pub(super) fn read(
    typed: &[String],
    file: Option<&Path>,
) -> Result<(Vec<String>, Vec<Target>), BadInput> {
    let mut all: Vec<Entry> = Vec::new();
    let mut add = |(name, target): Entry| {
        if all.iter().any(|(_, other)| other.address == target.address) {
            return Err(BadInput::new(format!("{} is listed twice", target.address)));
        }
        if all.len() == MAX_PUBLISHERS {
            return Err(BadInput::new(format!("a list holds at most {MAX_PUBLISHERS} publishers")));
        }
        all.push((name, target));
        Ok(())
    };
    typed.iter().try_for_each(|peer| add(entry(peer, true)?))?;
    if let Some(path) = file {
        for (number, entry) in entries(&input::text(path, MAX_FILE_BYTES)?) {
            entry.and_then(&mut add).map_err(|error| error.in_line(number).in_file(path))?;
        }
    }
    if all.is_empty() {
        return Err(BadInput::new("the list names no publisher"));
    }
    Ok(all.into_iter().unzip())
}

#[cfg(test)]
mod tests {
    use super::*;

    fn listed(text: &str) -> Result<String, BadInput> {
        let shown = |(name, target): Entry| format!("{name} {}; ", target.address);
        entries(text).into_iter().map(|(_, entry)| entry.map(shown)).collect()
    }

    #[test]
    fn titles_and_headings_are_passed_over() {
        for text in [
            include_str!("../../../tests/data/inputs/nearby-sep.csv"),
            include_str!("../../../tests/data/inputs/nearby-header.csv"),
            "sep=;\nalice;127.0.0.1",
            "Friends\nfrom friends.xlsx,\n,\nName,Address,Key\nalice,127.0.0.1,\n",
            "IP address;Port;Name;Notes\n127.0.0.1;7577;alice;\"met at\nchess.club\"",
            "name  host\nalice 127.0.0.1",
            "name,address\nalice 127.0.0.1",
        ] {
            assert_eq!(listed(text).as_deref(), Ok("alice 127.0.0.1:7577; "), "{text}");
        }
        assert_eq!(listed("host\npi\nnas").as_deref(), Ok("pi:7577 pi:7577; nas:7577 nas:7577; "));
    }

    #[test]
    fn what_may_be_a_title_is_never_an_address() {
        for text in [
            "Friends\npi",
            "friends\nalice.example",
            "alice 127.0.0.1\nfamily\nbob 127.0.0.2",
            "Friends:\nalice 127.0.0.1",
            "As of 22.12.2026\nalice 127.0.0.1",
            "Имя,Адрес\nalice,127.0.0.1",
            "name,host\nalice,127.0.0.1\nTotal,1",
            "name,host,notes\nalice,,met at chess.club",
        ] {
            let error = listed(text).expect_err(text).to_string();
            assert!(error.contains("start a title with `#`"), "{text}: {error}");
        }
    }
}
