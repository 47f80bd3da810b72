//! The one error of this module, and text that is safe in a terminal.

use std::fmt::Display;
use std::ops::Range;
use std::path::Path;

use unicode_width::UnicodeWidthStr;

/// The most characters shown before a fault, of it, and after it.
const CONTEXT_CHARS: usize = 40;

/// Input that cannot be used. The message names the cause, and is safe to print.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{0}")]
pub struct BadInput(String);

impl BadInput {
    /// An error that has only a cause.
    pub fn new(cause: impl Display) -> Self {
        Self(printable(&cause.to_string()))
    }

    /// An error that shows the line of `text` with carets under the bytes in `span`.
    pub fn at(text: &str, span: Range<usize>, cause: impl Display) -> Self {
        let (before, rest) = text.split_at_checked(span.start).unwrap_or((text, ""));
        let rest = rest.lines().next().unwrap_or("");
        let (fault, after) = rest.split_at_checked(span.len()).unwrap_or((rest, ""));
        let before = before.rsplit('\n').next().unwrap_or("");
        let before = match before.char_indices().nth_back(CONTEXT_CHARS) {
            Some((cut, _)) => printable(&format!("…{}", &before[cut..])),
            None => printable(before),
        };
        let (fault, after) = (excerpt(fault), excerpt(after));
        let (indent, carets) = (" ".repeat(before.width()), "^".repeat(fault.width().max(1)));
        Self(format!("{}\n  {before}{fault}{after}\n  {indent}{carets}", Self::new(cause)))
    }

    /// An error about the whole of `text`.
    pub(super) fn about(text: &str, cause: impl Display) -> Self {
        if text.is_empty() { Self::new(cause) } else { Self::at(text, 0..text.len(), cause) }
    }

    /// Says where the input stood, such as an option or a line.
    pub fn within(self, place: impl Display) -> Self {
        Self(format!("{}: {self}", Self::new(place)))
    }

    /// Says which line of a file the input came from.
    pub fn in_line(self, number: usize) -> Self {
        self.within(format_args!("line {number}"))
    }

    /// Says which file the input came from.
    pub fn in_file(self, path: &Path) -> Self {
        self.within(path.display())
    }
}

/// Tells of a choice made in reading a file, which its owner should check.
pub(super) fn warn(path: &Path, message: &str) {
    eprintln!("warning: {}", BadInput::new(message).in_file(path));
}

/// Warnings about one file. Those of one kind make one line, however many there are.
#[derive(Default)]
pub(super) struct Notes(Vec<(&'static str, Vec<String>, usize)>);

impl Notes {
    const SHOWN: usize = 3;

    pub(super) fn add(&mut self, kind: &'static str, place: impl Display) {
        let index = self.0.iter().position(|(known, ..)| *known == kind).unwrap_or_else(|| {
            self.0.push((kind, Vec::new(), 0));
            self.0.len() - 1
        });
        let (_, places, more) = &mut self.0[index];
        if places.len() == Self::SHOWN {
            *more += 1;
        } else {
            places.push(place.to_string());
            places.dedup();
        }
    }

    pub(super) fn lines(&self) -> impl Iterator<Item = String> {
        self.0.iter().map(|(kind, places, more)| match more {
            0 => format!("{kind}: {}", places.join("; ")),
            _ => format!("{kind}: {}; and {more} more", places.join("; ")),
        })
    }
}

/// The start of `text`, safe to print.
pub(super) fn excerpt(text: &str) -> String {
    match text.char_indices().nth(CONTEXT_CHARS) {
        Some((cut, _)) => printable(&text[..cut]) + "…",
        None => printable(text),
    }
}

/// `text` with an escape for each character that could steer a terminal, or reorder or hide text.
pub fn printable(text: &str) -> String {
    let mut safe = String::with_capacity(text.len());
    for c in text.chars() {
        if c.is_control() || is_invisible(c) {
            safe.extend(c.escape_default());
        } else {
            safe.push(c);
        }
    }
    safe
}

/// Marks of direction and of layout. The joiners are left out: some scripts spell with them.
pub fn is_invisible(c: char) -> bool {
    matches!(
        c,
        '\u{ad}' | '\u{61c}' | '\u{200b}' | '\u{200e}' | '\u{200f}' | '\u{feff}'
            | '\u{2028}'..='\u{202e}' | '\u{2060}'..='\u{206f}' | '\u{fff9}'..='\u{fffb}'
            | '\u{e0000}'..='\u{e007f}'
    )
}
