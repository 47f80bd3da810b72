//! Tables as spreadsheets save them: any usual separator, and perhaps titles above the header.

use csv::{ReaderBuilder, StringRecord};

use super::BadInput;
use super::error::is_invisible;

const MAX_TITLE_ROWS: usize = 20;
const MAX_ROWS: usize = 100_000;
const MAX_COLUMNS: usize = 1024;
const MAX_CELL_BYTES: usize = 64 << 10;

/// A row with at least one filled cell.
pub struct Row {
    /// Where it starts in the file, from 1.
    pub line: usize,
    /// Trimmed, up to the last filled one.
    cells: StringRecord,
}

impl Row {
    /// The text in `column`, which is empty past the row's end.
    pub fn cell(&self, column: usize) -> &str {
        self.cells.get(column).unwrap_or("")
    }

    /// The filled cells, each with its column.
    pub fn filled(&self) -> impl Iterator<Item = (usize, &str)> {
        self.cells.iter().enumerate().filter(|(_, cell)| !cell.is_empty())
    }

    /// The columns up to the last filled one.
    pub fn width(&self) -> usize {
        self.cells.len()
    }

    fn shares_a_cell(&self, other: &Self) -> bool {
        self.filled().any(|(_, cell)| other.cells.iter().any(|own| own.eq_ignore_ascii_case(cell)))
    }

    fn repeats(&self, other: &Self) -> bool {
        let alike = |(one, other): (&str, &str)| one.eq_ignore_ascii_case(other);
        self.width() == other.width() && self.cells.iter().zip(&other.cells).all(alike)
    }
}

/// A header, and the rows below it.
pub struct Table {
    /// The row of headings.
    pub header: Row,
    /// The rows below it.
    pub rows: Vec<Row>,
}

impl Table {
    /// Reads `text` with the separator that gives the widest header, or gives `None` if it has no
    /// header. Titles and the header may come again, as they do in files that were joined.
    pub fn read(text: &str, is_header: fn(&Row) -> bool) -> Result<Option<Self>, BadInput> {
        let (mut headers, mut fault) = (Vec::new(), None);
        for separator in separators(text) {
            let text = unpad(text, separator);
            let mut top = rows(&text, separator).take(MAX_TITLE_ROWS + 1);
            match top.find(|row| row.as_ref().map_or(true, is_header)) {
                Some(Ok(header)) => headers.push((separator, header)),
                Some(Err(error)) => fault = fault.or(Some(error)),
                None => (),
            }
        }
        let Some((separator, header)) =
            headers.into_iter().rev().max_by_key(|(_, row)| row.width())
        else {
            return fault.map_or(Ok(None), Err);
        };
        let (mut top, mut below) = (Vec::new(), Vec::new());
        for row in rows(&unpad(text, separator), separator) {
            match row? {
                row if row.line <= header.line => top.push(row),
                row if top.iter().any(|above| row.repeats(above)) => (),
                row if is_header(&row) && row.shares_a_cell(&header) => {
                    let cause = format!("this header differs from the one in line {}", header.line);
                    return Err(BadInput::new(cause).in_line(row.line));
                }
                _ if below.len() == MAX_ROWS => {
                    return Err(BadInput::new(format!("a table has at most {MAX_ROWS} rows")));
                }
                row => below.push(row),
            }
        }
        Ok(Some(Self { header, rows: below }))
    }
}

fn rows(text: &str, separator: u8) -> impl Iterator<Item = Result<Row, BadInput>> {
    let mut builder = ReaderBuilder::new();
    builder.delimiter(separator).has_headers(false).flexible(true);
    let (mut reader, mut record) = (builder.from_reader(text.as_bytes()), StringRecord::new());
    let all = std::iter::from_fn(move || {
        let start = reader.position().clone();
        // Text in memory with rows of any length gives the reader no cause to fail.
        reader.read_record(&mut record).ok().filter(|&read| read)?;
        let written = &text[start.byte() as usize..reader.position().byte() as usize];
        let line = start.line() as usize + written.len() - written.trim_start_matches('\n').len();
        let cells = cells(&record, written.trim_matches('\n'), separator);
        Some(cells.map(|cells| Row { line, cells }).map_err(|error| error.in_line(line)))
    });
    all.filter(|row| !row.as_ref().is_ok_and(|row| row.cells.is_empty()))
}

fn cells(record: &StringRecord, written: &str, separator: u8) -> Result<StringRecord, BadInput> {
    let blank = |c: char| c.is_whitespace() || is_invisible(c);
    let trimmed = || record.iter().map(|cell| cell.trim_matches(blank));
    let width = record.len() - trimmed().rev().take_while(|cell| cell.is_empty()).count();
    if swallows_rows(written, separator) {
        Err(BadInput::new("unclosed quote; add a `\"`"))
    } else if width > MAX_COLUMNS {
        Err(BadInput::new(format!("a row has at most {MAX_COLUMNS} columns")))
    } else if trimmed().any(|cell| cell.len() >= MAX_CELL_BYTES) {
        Err(BadInput::new("a cell takes less than 64 KiB"))
    } else {
        let mut cells = StringRecord::with_capacity(record.as_slice().len(), width);
        cells.extend(trimmed().take(width));
        Ok(cells)
    }
}

/// Whether a quoted cell in this row never closes, or runs on to a quote that opens another. The
/// `csv` crate would take the rows below for part of that cell.
fn swallows_rows(row: &str, separator: u8) -> bool {
    let closes = |after: &str| {
        after.trim_start_matches(' ').bytes().next().is_none_or(|c| c == separator || c == b'\n')
    };
    let mut pieces = row.split('"').skip(1);
    while let Some(quoted) = pieces.next() {
        match pieces.next() {
            None => return row.contains('\n'),
            Some(after) if quoted.contains('\n') && !closes(after) => return true,
            Some(_) => (),
        }
    }
    false
}

/// The separators that a file may have: the one in its `sep=` line, or else the usual four.
fn separators(text: &str) -> Vec<u8> {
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
fn unpad(text: &str, separator: u8) -> String {
    let (mut text, mut quoted, mut opening) = (text.to_owned(), false, true);
    text.retain(|c| {
        let padding = opening && c == ' ' && separator != b' ';
        quoted ^= c == '"';
        opening = padding || !quoted && (c == char::from(separator) || c == '\n');
        !padding
    });
    text
}
