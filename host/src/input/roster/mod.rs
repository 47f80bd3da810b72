//! Lists of people and their attributes, as spreadsheets save them.

mod column;
mod table;

use std::collections::HashMap;
use std::path::Path;

use plqp_core::{Attribute, Date};
use sha2::{Digest, Sha256};

use self::column::Column;
use self::table::{Role, Table};
use super::date::{Order, date_in};
use super::error::{Notes, excerpt, warn};
use super::names::{MAX_TEXT_BYTES, attribute_texts, fold};
use super::rows::Row;
use super::{BadInput, printable, text};

const MAX_BYTES: usize = 16 << 20;
const TOTALS: &[&str] = &["total", "totals", "grand total", "sum"];

/// One row of a roster.
#[derive(Clone, Debug)]
pub struct Member {
    /// As typed. It is printable, but may hold anything else, such as `/` or `..`.
    pub name: String,
    attributes: Vec<String>,
    /// The cell in the `expires` column, if it is filled.
    pub expires: Option<Date>,
    /// Where the row starts in the file, from 1.
    pub line: usize,
}

impl Member {
    /// At least one, folded. The expiry is not among them.
    pub fn attributes(&self) -> Vec<Attribute<'_>> {
        self.attributes.iter().filter_map(|text| Attribute::parse(text).ok()).collect()
    }
}

/// A roster that has been checked. Its members are made one at a time, since a long heading is
/// repeated in each of them.
pub struct Roster {
    table: Table,
    columns: Vec<Column>,
    expiry_order: Option<Order>,
}

/// Reads a roster of at least one member. `docs/policies.md` describes its columns.
pub fn roster(path: &Path) -> Result<Roster, BadInput> {
    let (text, mut notes) = (text(path, MAX_BYTES)?, Notes::default());
    let roster = Roster::new(text, &mut notes).map_err(|error| error.in_file(path))?;
    notes.lines().for_each(|line| warn(path, &line));
    Ok(roster)
}

impl Roster {
    fn new(text: String, notes: &mut Notes) -> Result<Self, BadInput> {
        let (table, mut columns) = (Table::read(text)?, Vec::new());
        for other in table.others() {
            if table.find(Role::Attributes).is_some() {
                let heading = format!("`{}`", excerpt(other.1));
                notes.add("a column is not used, since `attributes` is there", heading);
            } else {
                columns.push(Column::new(&table, other, notes)?);
            }
        }
        let expiry_order = table.find(Role::Expires).and_then(|column| table.date_order(column));
        let roster = Self { table, columns, expiry_order };
        roster.check(notes)?;
        Ok(roster)
    }

    /// Those who have an attribute.
    pub fn members(&self) -> impl Iterator<Item = Member> {
        let members = self.table.rows.iter().filter_map(|row| self.member(row).ok());
        members.filter(|member| !member.attributes.is_empty())
    }

    fn check(&self, notes: &mut Notes) -> Result<(), BadInput> {
        let (mut lines, mut last) = (HashMap::new(), None);
        for row in &self.table.rows {
            let member = self.member(row).map_err(|error| error.in_line(row.line))?;
            let words: Vec<_> = member.name.split_whitespace().collect();
            if let Some(first) = lines.insert(Sha256::digest(fold(&words.join(" "))), row.line) {
                let cause = format!("`{}` is in line {first} too; names must differ", member.name);
                return Err(BadInput::new(cause).in_line(row.line));
            }
            if member.attributes.is_empty() {
                let who = format_args!("`{}` in line {}", member.name, row.line);
                notes.add("a member with no attributes gets no key", who);
            } else {
                last = Some(member);
            }
        }
        match (last, self.table.rows.first()) {
            (Some(last), _) if TOTALS.contains(&&*fold(&last.name)) => {
                let cause = "this looks like a row of totals, which would get a key; remove it";
                Err(BadInput::new(cause).in_line(last.line))
            }
            (Some(_), _) => Ok(()),
            (None, Some(first)) => {
                let cause = "no attributes, here or in any other row, so nobody would get a key";
                Err(BadInput::new(cause).in_line(first.line))
            }
            (None, None) => Err(BadInput::new("the roster has no row below its header")),
        }
    }

    fn member(&self, row: &Row) -> Result<Member, BadInput> {
        let cell = |role| self.table.find(role).map_or("", |index| row.cell(index));
        let name = cell(Role::Name);
        if name.is_empty() || name.len() > Attribute::MAX_NAME_BYTES || printable(name) != name {
            let limit = Attribute::MAX_NAME_BYTES;
            let cause =
                format!("a name takes 1 to {limit} bytes, and no control or invisible character");
            return Err(BadInput::about(name, cause));
        }
        let mut list = self.table.find(Role::Attributes).map(|at| self.table.list(row, at));
        for column in &self.columns {
            for attribute in column.attributes(row)? {
                let list = list.get_or_insert_default();
                if list.len() <= MAX_TEXT_BYTES {
                    list.extend([if list.is_empty() { "" } else { ", " }, &attribute]);
                }
            }
        }
        let attributes = list.filter(|list| !list.is_empty()).map(|list| attribute_texts(&list));
        let expires = Some(cell(Role::Expires)).filter(|cell| !cell.is_empty());
        let member = Member {
            name: name.to_owned(),
            attributes: attributes.transpose()?.unwrap_or_default(),
            expires: expires.map(|cell| date_in(cell, self.expiry_order)).transpose()?,
            line: row.line,
        };
        if expires.is_some() && member.attributes().iter().any(|one| one.name() == "expires") {
            return Err(BadInput::new("`expires` is given twice: as a column and as an attribute"));
        }
        Ok(member)
    }
}
