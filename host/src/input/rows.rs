//! The rows of a CSV file, in little more memory than their text.

use std::ops::Range;

use csv_core::{ReadFieldResult, Reader, ReaderBuilder};

use crate::input::BadInput;
use crate::input::error::is_invisible;

const MAX_COLUMNS: usize = 1024;
const MAX_CELL_BYTES: usize = 64 << 10;

pub(crate) struct Row {
    pub line: usize,
    /// Where it stands in the file.
    pub(super) span: Range<usize>,
    /// The filled cells, trimmed, one after the other.
    text: Box<str>,
    /// The column of each, and where it ends in `text`.
    cells: Box<[(u16, u32)]>,
}

impl Row {
    pub(crate) fn cell(&self, column: usize) -> &str {
        let found = self.cells.binary_search_by_key(&column, |&(column, _)| column.into());
        found.map_or("", |index| self.nth(index))
    }

    /// The filled cells, each with its column.
    pub(crate) fn filled(&self) -> impl Iterator<Item = (usize, &str)> {
        self.cells.iter().enumerate().map(|(index, cell)| (cell.0.into(), self.nth(index)))
    }

    /// The columns up to the last filled one.
    pub(super) fn width(&self) -> usize {
        self.cells.last().map_or(0, |&(column, _)| usize::from(column) + 1)
    }

    fn nth(&self, index: usize) -> &str {
        let start = index.checked_sub(1).map_or(0, |before| self.cells[before].1);
        &self.text[start as usize..self.cells[index].1 as usize]
    }
}

/// The rows that have a filled cell, up to the first that is past a limit.
pub(crate) struct Rows<'a> {
    text: &'a [u8],
    reader: Reader,
    offset: usize,
    line: usize,
    buffer: Vec<u8>,
}

impl<'a> Rows<'a> {
    pub(crate) fn new(text: &'a str, separator: u8) -> Self {
        let reader = ReaderBuilder::new().delimiter(separator).build();
        Self { text: text.as_bytes(), reader, offset: 0, line: 1, buffer: vec![0; MAX_CELL_BYTES] }
    }

    /// The next row, filled or not.
    fn row(&mut self) -> Result<Row, BadInput> {
        let blank = self.text[self.offset..].iter().take_while(|&&byte| byte == b'\n').count();
        let (start, line) = (self.offset + blank, self.line + blank);
        let (mut text, mut cells, mut column, mut length) = (String::new(), Vec::new(), 0, 0);
        self.offset = start;
        loop {
            let input = &self.text[self.offset..];
            let (result, read, written) = self.reader.read_field(input, &mut self.buffer[length..]);
            (self.offset, length) = (self.offset + read, length + written);
            let last = match result {
                ReadFieldResult::InputEmpty => continue,
                ReadFieldResult::OutputFull => {
                    let cause = "a cell takes less than 64 KiB; is there an unclosed quote?";
                    return Err(BadInput::new(cause).in_line(line));
                }
                ReadFieldResult::Field { record_end } => record_end,
                ReadFieldResult::End => true,
            };
            let cell = str::from_utf8(&self.buffer[..length]).unwrap_or("");
            let cell = cell.trim_matches(|c: char| c.is_whitespace() || is_invisible(c));
            if !cell.is_empty() {
                if column >= MAX_COLUMNS {
                    let cause = format!("a row has at most {MAX_COLUMNS} columns");
                    return Err(BadInput::new(cause).in_line(line));
                }
                text.push_str(cell);
                cells.push((column as u16, text.len() as u32));
            }
            (column, length) = (column + 1, 0);
            if last {
                let span = start..self.offset;
                self.line = line + self.text[span.clone()].iter().filter(|&&c| c == b'\n').count();
                // Copies, since shrinking in place would leave gaps that no later row fits.
                return Ok(Row { line, span, text: text[..].into(), cells: cells[..].into() });
            }
        }
    }
}

impl Iterator for Rows<'_> {
    type Item = Result<Row, BadInput>;

    fn next(&mut self) -> Option<Self::Item> {
        while self.offset < self.text.len() {
            match self.row() {
                Ok(row) if row.cells.is_empty() => (),
                row => return Some(row.inspect_err(|_| self.offset = self.text.len())),
            }
        }
        None
    }
}

/// The separators that a file may have: the one in its `sep=` line, or else the usual four.
pub(crate) fn separators(text: &str) -> Vec<u8> {
    match text.trim_start_matches('"').as_bytes() {
        [b's' | b'S', b'e' | b'E', b'p' | b'P', b'=', stated, ..]
            if stated.is_ascii() && *stated != b'\n' =>
        {
            vec![*stated]
        }
        _ => b",;\t|".to_vec(),
    }
}

/// Drops the spaces that open a cell, after which the reader would not see a quote as one.
pub(crate) fn unpad(mut text: String, separator: u8) -> String {
    let (mut quoted, mut opening) = (false, true);
    text.retain(|c| {
        let padding = opening && c == ' ' && separator != b' ';
        quoted ^= c == '"';
        opening = padding || !quoted && (c == char::from(separator) || c == '\n');
        !padding
    });
    text
}
