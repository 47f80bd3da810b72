//! A column that stands for one attribute.

use crate::BadInput;
use crate::date::{self, Order};
use crate::error::{Notes, excerpt};
use crate::table::{Row, Table};

const YES: &str = "yes y true t x ✓ ✔ ja wahr oui vrai sí verdadero";
const NO: &str = "no n false - nein falsch non faux falso";
/// Further languages. These are plain words in a column that has others, as `NE` is among states.
const RARER_YES: &str = "да так tak ano áno da si sì sim kyllä igen evet ναι כן نعم بله हाँ ya có \
    ใช่ 是 はい 예 네 истина істина prawda pravda vero verdadeiro waar sant sann sand tosi igaz doğru \
    taip jah jā j ☑ ✅ ○ ✔\u{fe0f} ☑\u{fe0f}";
const RARER_NO: &str = "f нет ні не nie ne nu não nao nee nej nei ei nem hayır hayir όχι לא لا خیر नहीं \
    tidak không ไม่ ไม่ใช่ 否 不是 いいえ 아니요 아니오 ложь хибність fałsz nepravda onwaar falskt usann \
    falsk epätosi hamis yanlış nē ☐ ❌ ✗ ✘ × – —";
/// What stands between the items of a list in one cell.
const BETWEEN_ITEMS: [char; 7] = [',', ';', '|', '\n', '，', '；', '、'];

/// What a cell says, in a column that is known to ask a question.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Answer {
    Yes,
    No,
}

impl Answer {
    /// An empty cell is a box that was not ticked.
    pub(super) fn of(cell: &str) -> Option<Self> {
        let no = cell.is_empty() || is_one_of(&[NO, RARER_NO, "0 0.0"], cell);
        is_one_of(&[YES, RARER_YES, "1 1.0"], cell).then_some(Self::Yes).or(no.then_some(Self::No))
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Kind {
    /// `name`, or nothing.
    Flag,
    /// `name=21` or `name=2027-01-31`.
    Number,
    /// `name:word`.
    Word,
    /// `name:word` for each item.
    List,
}

impl Kind {
    fn of(cell: &str) -> Self {
        if is_one_of(&[YES, NO], cell) {
            Self::Flag
        } else if cell.chars().all(|c| c.is_ascii_digit() || " -/.,:".contains(c))
            || cell.replace(',', ".").parse().is_ok_and(f64::is_finite)
            || date::date(cell).is_ok()
        {
            Self::Number
        } else {
            Self::Word
        }
    }
}

/// The marks with which a heading can end, to state its kind.
const MARKS: [(&str, Kind); 4] =
    [("=", Kind::Number), (":", Kind::Word), ("[]", Kind::List), ("!", Kind::Flag)];

/// The name and the kind, if the heading states one.
pub(super) fn stated(heading: &str) -> Option<(&str, Kind)> {
    MARKS.iter().find_map(|&(mark, kind)| Some((heading.strip_suffix(mark)?, kind)))
}

/// The mark for a column of cells like this one.
pub(super) fn mark_for(cell: &str) -> &'static str {
    MARKS.iter().find(|(_, kind)| *kind == Kind::of(cell)).map_or("", |(mark, _)| mark)
}

/// The order that the dates in a column show.
pub(super) fn date_order(table: &Table, index: usize) -> Option<Order> {
    date::order(table.rows.iter().map(|row| row.cell(index)))
}

fn is_one_of(lists: &[&str], cell: &str) -> bool {
    let lower = cell.to_lowercase();
    lists.iter().flat_map(|list| list.split(' ')).any(|word| word == lower)
}

pub(super) struct Column {
    index: usize,
    name: String,
    kind: Kind,
    order: Option<Order>,
}

impl Column {
    /// Takes the kind from a mark that ends the heading, or else from the cells.
    pub(super) fn new(
        table: &Table,
        (index, heading): (usize, &str),
        notes: &mut Notes,
    ) -> Result<Self, BadInput> {
        let (name, kind) = match stated(heading) {
            Some(stated) => stated,
            None => (heading, guess(table, index, &excerpt(heading), notes)?),
        };
        let order = (kind == Kind::Number).then(|| date_order(table, index)).flatten();
        Ok(Self { index, name: name.trim_end().into(), kind, order })
    }

    /// The attributes that the row's cell grants, as they would be typed.
    pub(super) fn attributes(&self, row: &Row) -> Result<Vec<String>, BadInput> {
        let (name, cell) = (&*self.name, row.cell(self.index));
        // A quote would end the name early, and the rest would be further attributes.
        if let Some(text) = [name, cell].into_iter().find(|text| text.contains('"')) {
            return Err(BadInput::about(text, "a name cannot hold a double quote"));
        }
        Ok(match self.kind {
            _ if cell.is_empty() => Vec::new(),
            Kind::Flag => match Answer::of(cell) {
                Some(Answer::Yes) => vec![format!("\"{name}\"")],
                Some(Answer::No) => Vec::new(),
                None => {
                    let cause = format!("the column `{}` takes yes or no", excerpt(name));
                    return Err(BadInput::about(cell, cause));
                }
            },
            Kind::Word => vec![format!("\"{name}:{cell}\"")],
            Kind::List => {
                let items =
                    cell.split(BETWEEN_ITEMS).map(str::trim).filter(|item| !item.is_empty());
                // One more than a key holds is enough to be refused.
                let items = items.take(plqp_core::AttributeKey::MAX_ENTRIES + 1);
                items.map(|item| format!("\"{name}:{item}\"")).collect()
            }
            Kind::Number => {
                let place = format!("the column `{}` takes whole numbers or dates", excerpt(name));
                vec![format!("\"{name}\"={}", self.value(cell).map_err(|e| e.within(place))?)]
            }
        })
    }

    fn value(&self, cell: &str) -> Result<String, BadInput> {
        // A program that keeps a column in floating point writes 21 as 21.0.
        let (whole, fraction) = cell.split_once(['.', ',']).unwrap_or((cell, ""));
        match whole.parse::<u32>() {
            Ok(_) if fraction.len() == 3 && fraction.parse::<u32>().is_ok() => {
                Err(BadInput::about(cell, "ambiguous: the mark may be for thousands or decimals"))
            }
            Ok(_) if fraction.bytes().all(|digit| digit == b'0') => Ok(whole.into()),
            _ if cell.replace(',', ".").parse::<f64>().is_ok() => {
                Err(BadInput::about(cell, "write a whole number from 0 to 4294967295 in digits"))
            }
            _ => Ok(date::date_in(cell, self.order)?.to_string()),
        }
    }
}

fn guess(table: &Table, index: usize, shown: &str, notes: &mut Notes) -> Result<Kind, BadInput> {
    let filled = || table.rows.iter().filter(|row| !row.cell(index).is_empty());
    let all = |lists: &[&str]| filled().all(|row| is_one_of(lists, row.cell(index)));
    let any = |lists: &[&str]| filled().any(|row| is_one_of(lists, row.cell(index)));
    let Some(first) = filled().next().filter(|_| !all(&[YES, NO])) else { return Ok(Kind::Flag) };
    let cell = first.cell(index);
    if all(&[YES, NO, RARER_YES, RARER_NO]) {
        if !cell.is_ascii() || cell.len() > 2 || filled().any(|row| row.cell(index) != cell) {
            return Ok(Kind::Flag);
        }
        return Err(BadInput::new(format!(
            "ambiguous: the column `{shown}` has only `{cell}`; head it `{shown}!` if that means \
             yes or no, or `{shown}:` if it is a word"
        )));
    }
    let kind = Kind::of(cell);
    let mistyped = |row: &&Row| !is_one_of(&[YES, NO, RARER_YES, RARER_NO], row.cell(index));
    let odd = filled().find(|row| Kind::of(row.cell(index)) != kind);
    if let Some(odd) = odd {
        let cause = format!(
            "the column `{shown}` has both `{}` and `{}`; keep to yes and no, to numbers or to \
             words, or head it `{shown}:` to read all as words",
            excerpt(cell),
            excerpt(odd.cell(index))
        );
        return Err(BadInput::new(cause).in_line(odd.line));
    }
    if all(&["0 1 0.0 1.0"]) {
        return Err(BadInput::new(format!(
            "ambiguous: the column `{shown}` has only 0 and 1; head it `{shown}!` for no and \
             yes, or `{shown}=` for numbers"
        )));
    }
    if kind == Kind::Word {
        if let Some(odd) = filled().find(mistyped).filter(|_| any(&[RARER_YES]) && any(&[RARER_NO]))
        {
            let (cell, few) = (excerpt(odd.cell(index)), filled().filter(mistyped).count());
            // Two-letter codes of states and countries include a few such words by chance.
            if 2 * few <= filled().count() {
                let cause = format!(
                    "the column `{shown}` has `{cell}` among yes and no; correct it, or head the \
                     column `{shown}:` to read all as words"
                );
                return Err(BadInput::new(cause).in_line(odd.line));
            }
        }
        for row in filled().filter(|row| row.cell(index).contains(BETWEEN_ITEMS)) {
            let advice = "took a cell for one word; end its heading in `[]` if it holds lists, or \
                          in `:` if not";
            let (cell, line) = (excerpt(row.cell(index)), row.line);
            notes.add(advice, format_args!("`{cell}` in line {line} of the column `{shown}`"));
        }
    }
    Ok(kind)
}
