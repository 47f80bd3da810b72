//! A table of text, and how a terminal shows it.

use std::fmt;

use plqp_input::printable;

const LINE_CHARS: usize = 100;

/// A cell under its column's heading, or `None` where there is nothing to say.
pub(super) type Cell = (String, Option<String>);

pub(super) fn cell(heading: impl Into<String>, text: impl Into<Option<String>>) -> Cell {
    (heading.into(), text.into())
}

pub(super) struct Table {
    pub(super) title: &'static str,
    pub(super) caption: String,
    /// How many columns at the left hold words.
    pub(super) labels: usize,
    pub(super) headings: Vec<String>,
    pub(super) rows: Vec<Vec<String>>,
}

impl Table {
    /// A table without its empty columns, or `None` if it has no rows. Every row has the same
    /// headings.
    pub(super) fn new(
        title: &'static str,
        caption: impl Into<String>,
        labels: usize,
        rows: impl IntoIterator<Item = Vec<Cell>>,
    ) -> Option<Self> {
        let rows: Vec<_> = rows.into_iter().collect();
        let first = rows.first()?;
        let is_used = |&column: &usize| rows.iter().any(|row| row[column].1.is_some());
        let used: Vec<_> = (0..first.len()).filter(is_used).collect();
        let texts = |row: &Vec<Cell>| {
            used.iter().map(|&column| row[column].1.clone().unwrap_or_default()).collect()
        };
        Some(Self {
            title,
            caption: caption.into(),
            labels: used.iter().filter(|&&column| column < labels).count(),
            headings: used.iter().map(|&column| first[column].0.clone()).collect(),
            rows: rows.iter().map(texts).collect(),
        })
    }
}

impl fmt::Display for Table {
    /// A heading takes two lines if it has a line break in it.
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let halves = self.headings.iter().map(|text| text.split_once('\n').unwrap_or(("", text)));
        let (upper, lower): (Vec<_>, Vec<_>) = halves.unzip();
        let mut lines = vec![upper, lower];
        lines.extend(self.rows.iter().map(|row| row.iter().map(String::as_str).collect()));
        let width = |column: usize| lines.iter().map(|line| line[column].chars().count()).max();
        let widths: Vec<_> = (0..self.headings.len()).filter_map(width).collect();

        write!(f, "{}\n{}", self.title.to_uppercase(), wrapped(&self.caption))?;
        for line in lines.iter().filter(|line| line.iter().any(|text| !text.is_empty())) {
            let cells = line.iter().zip(&widths).enumerate().map(|(column, (text, &width))| {
                if column < self.labels {
                    format!("  {text:<width$}")
                } else {
                    format!("  {text:>width$}")
                }
            });
            writeln!(f, "{}", cells.collect::<String>().trim_end())?;
        }
        Ok(())
    }
}

/// `text` in lines that are safe for a terminal and fit it, each with its line break.
pub(super) fn wrapped(text: &str) -> String {
    let mut lines: Vec<String> = Vec::new();
    for word in printable(text).split_whitespace() {
        match lines.last_mut().filter(|line| line.len() + word.len() < LINE_CHARS) {
            Some(line) => *line += &format!(" {word}"),
            None => lines.push(word.to_owned()),
        }
    }
    lines.into_iter().map(|line| line + "\n").collect()
}
