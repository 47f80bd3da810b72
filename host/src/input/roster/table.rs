//! Finding a roster's separator, header and rows.

use crate::input::BadInput;
use crate::input::date::{self, Order};
use crate::input::error::excerpt;
use crate::input::names::fold;
use crate::input::rows::{self, Row, Rows};

/// How many rows of titles may stand above the header.
const MAX_TITLE_ROWS: usize = 20;
const MAX_ROWS: usize = 100_000;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Role {
    Name,
    Attributes,
    Expires,
    Other,
}

impl Role {
    fn of(heading: &str) -> Self {
        match fold(heading).replace([' ', '_', '-'], "").as_str() {
            "name" | "fullname" => Self::Name,
            "attributes" | "attribute" | "attrs" => Self::Attributes,
            "expires" | "expiry" | "expiration" | "expireson" | "expiresat" | "expirydate"
            | "expirationdate" | "validuntil" => Self::Expires,
            _ => Self::Other,
        }
    }
}

fn is_header(row: &Row) -> bool {
    row.filled().count() > 1 && row.filled().any(|(_, cell)| Role::of(cell) == Role::Name)
}

pub(super) struct Table {
    header: Row,
    roles: Vec<Role>,
    pub rows: Vec<Row>,
}

impl Table {
    pub(super) fn read(text: String) -> Result<Self, BadInput> {
        let (mut headers, mut fault) = (Vec::new(), None);
        for separator in rows::separators(&text) {
            let text = rows::unpad(text.clone(), separator);
            let mut top = Rows::new(&text, separator).take(MAX_TITLE_ROWS + 1);
            match top.find(|row| row.as_ref().map_or(true, is_header)) {
                Some(Ok(header)) => headers.push((separator, header)),
                Some(Err(error)) => fault = fault.or(Some(error)),
                None => (),
            }
        }
        let widest = headers.into_iter().max_by_key(|(_, header)| header.width());
        let (separator, header) = widest.ok_or_else(|| {
            fault.unwrap_or_else(|| {
                BadInput::new(
                    "no header found; a roster starts with a row such as `name,attributes,expires`",
                )
            })
        })?;
        let text = &rows::unpad(text, separator);
        let below = Rows::new(text, separator)
            .skip_while(|row| row.as_ref().is_ok_and(|row| row.line <= header.line));
        let rows = below.take(MAX_ROWS + 1).collect::<Result<Vec<_>, _>>()?;
        if rows.len() > MAX_ROWS {
            return Err(BadInput::new(format!("a roster has at most {MAX_ROWS} rows")));
        }
        let roles = (0..header.width()).map(|column| Role::of(header.cell(column))).collect();
        let table = Self { header, roles, rows };
        table.check_header()?;
        table.rows.iter().try_for_each(|row| table.check_row(row, text, separator))?;
        Ok(table)
    }

    /// The row's list of attributes. Whoever types one into the last column seldom quotes it.
    pub(super) fn list(&self, row: &Row, column: usize) -> String {
        let end = if column + 1 == self.roles.len() { row.width() } else { column + 1 };
        let cells = row.filled().filter(|(index, _)| (column..end).contains(index));
        cells.map(|(_, cell)| cell).collect::<Vec<_>>().join(", ")
    }

    pub(super) fn date_order(&self, column: usize) -> Option<Order> {
        date::order(self.rows.iter().map(|row| row.cell(column)))
    }

    pub(super) fn find(&self, role: Role) -> Option<usize> {
        self.roles.iter().position(|&other| other == role)
    }

    /// The index and heading of each column without a role.
    pub(super) fn others(&self) -> impl Iterator<Item = (usize, &str)> {
        self.header.filled().filter(|&(index, _)| self.roles[index] == Role::Other)
    }

    fn check_header(&self) -> Result<(), BadInput> {
        for (index, &role) in self.roles.iter().enumerate() {
            if role != Role::Other && self.find(role) != Some(index) {
                let cause = format!("two columns mean `{}`", excerpt(self.header.cell(index)));
                return Err(BadInput::new(cause).in_line(self.header.line));
            }
        }
        Ok(())
    }

    fn check_row(&self, row: &Row, text: &str, separator: u8) -> Result<(), BadInput> {
        let refuse = |cause: &str| Err(BadInput::new(cause).in_line(row.line));
        // An open quote would make the rows below into this member's attributes.
        if swallows_rows(text[row.span.clone()].trim_end_matches('\n'), separator) {
            return refuse("unclosed quote; add a `\"`");
        }
        let runs_over = self.roles.last() == Some(&Role::Attributes);
        let headless = |(index, _)| {
            self.header.cell(index).is_empty() && !(runs_over && index >= self.roles.len())
        };
        if row.filled().any(headless) {
            return refuse("a cell has no heading; put a list with separators in quotes");
        }
        Ok(())
    }
}

/// Whether a quoted cell in this row never closes, or runs on to a quote that opens another.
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
