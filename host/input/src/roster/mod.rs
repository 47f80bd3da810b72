//! Lists of people and their attributes, as spreadsheets save them.

mod column;
mod role;

use std::collections::HashMap;
use std::path::Path;

use plqp_core::{Attribute, Date};
use sha2::{Digest, Sha256};

use self::column::Column;
use self::role::Role;
use super::date::{Order, date_in};
use super::error::{Notes, excerpt, warn};
use super::names::{MAX_TEXT_BYTES, attribute_texts, fold};
use super::table::{Row, Table};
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
    roles: Vec<Role>,
    columns: Vec<Column>,
    expiry_order: Option<Order>,
}

/// Reads a roster of at least one member. `docs/reference/policies.md` describes its columns.
pub fn roster(path: &Path) -> Result<Roster, BadInput> {
    let (text, mut notes) = (text(path, MAX_BYTES)?, Notes::default());
    let roster = Roster::new(&text, &mut notes).map_err(|error| error.in_file(path))?;
    notes.lines().for_each(|line| warn(path, &line));
    Ok(roster)
}

fn is_header(row: &Row) -> bool {
    row.filled().count() > 1 && row.filled().any(|(_, cell)| Role::of(cell) == Role::Name)
}

impl Roster {
    fn new(text: &str, notes: &mut Notes) -> Result<Self, BadInput> {
        let table = Table::read(text, is_header)?.ok_or_else(|| {
            BadInput::new(
                "no header found; a roster starts with a row such as `name,attributes,expires`",
            )
        })?;
        let roles = (0..table.header.width()).map(|index| Role::of_column(&table, index));
        let roles = roles.collect::<Result<Vec<_>, _>>()?;
        let mut roster = Self { table, roles, columns: Vec::new(), expiry_order: None };
        let (table, listed) = (&roster.table, roster.find(Role::Attributes).is_some());
        for (index, heading) in table.header.filled() {
            let shown = format!("`{}`", excerpt(heading));
            match roster.roles[index] {
                role @ (Role::Name | Role::Attributes | Role::Expires) => {
                    if let Some(first) = roster.find(role).filter(|&first| first != index) {
                        let first = excerpt(table.header.cell(first));
                        let cause = format!("two columns mean the same: `{first}` and {shown}");
                        return Err(BadInput::new(cause).in_line(table.header.line));
                    }
                }
                Role::Personal => notes.add(
                    "personal details are no attributes, unless their heading ends in `:` or `=`",
                    shown,
                ),
                Role::Other if listed => {
                    notes.add("a column is not used, since `attributes` is there", shown);
                }
                Role::Other => roster.columns.push(Column::new(table, (index, heading), notes)?),
                // A policy may ask for `active`, so the column also grants that if it is of one kind.
                Role::Active if !listed => {
                    roster.columns.extend(Column::new(table, (index, heading), notes).ok());
                }
                Role::Active | Role::Lapsed => (),
            }
        }
        roster.expiry_order =
            roster.find(Role::Expires).and_then(|at| column::date_order(table, at));
        roster.check(notes)?;
        Ok(roster)
    }

    /// Those who have an attribute, and have not lapsed.
    pub fn members(&self) -> impl Iterator<Item = Member> {
        let current = self.table.rows.iter().filter(|row| self.lapse(row) == Ok(None));
        let members = current.filter_map(|row| self.member(row).ok());
        members.filter(|member| !member.attributes.is_empty())
    }

    fn find(&self, role: Role) -> Option<usize> {
        self.roles.iter().position(|&other| other == role)
    }

    /// The heading of a column that says that the row's member has lapsed.
    fn lapse(&self, row: &Row) -> Result<Option<&str>, BadInput> {
        for (index, heading) in self.table.header.filled() {
            if self.roles[index].shuts_out(heading, row.cell(index))? {
                return Ok(Some(heading));
            }
        }
        Ok(None)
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
            let who = format!("`{}` in line {}", member.name, row.line);
            if let Some(heading) = self.lapse(row).map_err(|error| error.in_line(row.line))? {
                let why = format_args!("{who}, by the column `{}`", excerpt(heading));
                notes.add("a member who has lapsed gets no key", why);
            } else if member.attributes.is_empty() {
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
                let cause = "no attributes or no current member, here or in any other row, so \
                             nobody would get a key";
                Err(BadInput::new(cause).in_line(first.line))
            }
            (None, None) => Err(BadInput::new("the roster has no row below its header")),
        }
    }

    fn member(&self, row: &Row) -> Result<Member, BadInput> {
        // Whoever types a list into the last column seldom quotes it.
        let runs_over = self.roles.last() == Some(&Role::Attributes);
        let role = |index| match self.table.header.cell(index) {
            "" if runs_over && index >= self.roles.len() => Some(Role::Attributes),
            "" => None,
            _ => Some(self.roles[index]),
        };
        if row.filled().any(|(index, _)| role(index).is_none()) {
            return Err(BadInput::new(
                "a cell has no heading; put a list with separators in quotes",
            ));
        }
        if row.filled().count() == 1 && row.filled().any(|(_, cell)| role::says_lapsed(cell)) {
            let cause = "the rows below this title may be former members; remove it, and them";
            return Err(BadInput::new(cause));
        }
        let cell = |role| self.find(role).map_or("", |index| row.cell(index));
        let name = cell(Role::Name);
        if name.is_empty() || name.len() > Attribute::MAX_NAME_BYTES || printable(name) != name {
            let limit = Attribute::MAX_NAME_BYTES;
            let cause =
                format!("a name takes 1 to {limit} bytes, and no control or invisible character");
            return Err(BadInput::about(name, cause));
        }
        let listed = row.filled().filter(|&(index, _)| role(index) == Some(Role::Attributes));
        let mut list = listed.map(|(_, cell)| cell).collect::<Vec<_>>().join(", ");
        for column in &self.columns {
            for attribute in column.attributes(row)? {
                if list.len() <= MAX_TEXT_BYTES {
                    list.extend([if list.is_empty() { "" } else { ", " }, &attribute]);
                }
            }
        }
        let attributes = (!list.is_empty()).then(|| attribute_texts(&list));
        let expires = Some(cell(Role::Expires)).filter(|cell| !cell.is_empty());
        let heading = self.find(Role::Expires).map_or("", |at| self.table.header.cell(at));
        let last_day = |cell| {
            date_in(cell, self.expiry_order).map_err(|error| match heading {
                "expires" => error,
                other => error.within(excerpt(other)),
            })
        };
        let member = Member {
            name: name.to_owned(),
            attributes: attributes.transpose()?.unwrap_or_default(),
            expires: expires.map(last_day).transpose()?,
            line: row.line,
        };
        if expires.is_some() && member.attributes().iter().any(|one| one.name() == "expires") {
            return Err(BadInput::new("`expires` is given twice: as a column and as an attribute"));
        }
        Ok(member)
    }
}
