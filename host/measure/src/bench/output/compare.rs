//! A report beside an earlier one. Both are read as JSON, so the earlier may be of any release.

use std::path::Path;

use plqp_input::{self as input, BadInput, printable};
use serde::Serialize;
use serde_json::Value;

use super::json::FORMAT_VERSION;

/// Many times the largest report.
const MAX_BYTES: usize = 4 << 20;
const ROLES: [&str; 2] = ["publisher", "querier"];

/// The output of an earlier `plqp bench --json`. Its text is a file's: escape it.
pub struct Earlier(Value);

impl Earlier {
    /// Reads a report that `--json` wrote.
    pub fn read(path: &Path) -> Result<Self, BadInput> {
        let refuse = |cause: String| BadInput::new(cause).in_file(path);
        let report: Value =
            serde_json::from_str(&input::text(path, MAX_BYTES)?).map_err(|error| {
                refuse(format!("this is not what `plqp bench --json` writes: {error}"))
            })?;
        match report["version"].as_u64().filter(|_| report["queries"].is_array()) {
            Some(version) if version == FORMAT_VERSION => Ok(Self(report)),
            Some(version) => Err(refuse(format!("this report has version {version}; update plqp"))),
            None => Err(refuse("this is not what `plqp bench --json` writes".into())),
        }
    }
}

/// One figure of one report.
#[derive(Clone, Debug, Serialize)]
pub(super) struct Reading {
    pub(super) value: f64,
    pub(super) unit: &'static str,
    /// The least and the most of its runs.
    pub(super) range: Option<[f64; 2]>,
}

/// One figure that both reports have.
#[derive(Serialize)]
pub(super) struct Pair {
    pub(super) figure: String,
    pub(super) earlier: Reading,
    pub(super) now: Reading,
    /// Now over earlier, if both are in one unit or both are times.
    pub(super) ratio: Option<f64>,
}

/// Each figure of a report beside that of an earlier one.
#[derive(Serialize)]
pub struct Comparison {
    /// The earlier report's, as is the provenance.
    pub(super) board: Value,
    pub(super) provenance: Value,
    pub(super) figures: Vec<Pair>,
    /// Why the two may not be comparable, in sentences.
    #[serde(skip)]
    pub notes: Vec<String>,
}

impl Comparison {
    /// `now` is this run's report as JSON.
    pub fn new(Earlier(earlier): &Earlier, now: &Value) -> Self {
        let before = figures(earlier);
        let pairs = figures(now).into_iter().filter_map(|(figure, now)| {
            let (earlier, now) = alike(&before.iter().find(|(name, _)| *name == figure)?.1, &now)?;
            let ratio = kind(&earlier) == kind(&now) && earlier.value > 0.0;
            Some(Pair { figure, ratio: ratio.then(|| now.value / earlier.value), earlier, now })
        });
        let figures: Vec<_> = pairs.collect();

        let mut notes = Vec::new();
        // A report from before there was a choice has the paper's workload.
        let own = |report: &'_ Value| {
            Some(report["workload"].clone()).filter(|workload| workload["standard"] == false)
        };
        if own(earlier) != own(now) {
            notes.push("The earlier report measured another policy or other attributes.".into());
        }
        if figures.is_empty() {
            notes.push("The earlier report has no figure in common with this one.".into());
        }
        let [board, provenance] = ["board", "provenance"].map(|field| earlier[field].clone());
        Self { board, provenance, figures, notes }
    }

    /// What produced the earlier report.
    pub(super) fn source(&self) -> String {
        let facts = ["version", "commit", "date"].map(|field| self.provenance[field].as_str());
        let facts: Vec<_> = [self.board.as_str()].into_iter().chain(facts).flatten().collect();
        printable(&facts.join(", "))
    }
}

/// A modelled time may stand beside a measured one, since its unit says what it is.
fn kind(reading: &Reading) -> &'static str {
    reading.unit.trim_start_matches("model ")
}

/// The first readings of one kind, or else the first of each.
fn alike(earlier: &[Reading], now: &[Reading]) -> Option<(Reading, Reading)> {
    let mut pairs = now.iter().flat_map(|now| earlier.iter().map(move |earlier| (earlier, now)));
    let pair = pairs.clone().find(|(a, b)| kind(a) == kind(b)).or_else(|| pairs.next())?;
    Some((pair.0.clone(), pair.1.clone()))
}

fn reading(row: &Value, field: &str, unit: &'static str, size: f64) -> Option<Reading> {
    let number = |value: &Value| value.as_f64().filter(|number| *number >= 0.0).map(|n| n / size);
    let range = &row[format!("{field}_range")];
    let range = number(&range[0]).zip(number(&range[1])).map(Into::into);
    Some(Reading { value: number(&row[field])?, unit, range })
}

/// Some work in each unit that the report gives, the most telling first.
fn work(row: &Value, prefix: &str) -> Vec<Reading> {
    let units = [
        ("instructions", "M instr.", 1e6),
        ("ms", "ms", 1.0),
        ("model_ms", "model ms", 1.0),
        ("cycles", "M cycles", 1e6),
    ];
    let read = |(field, unit, size)| reading(row, &format!("{prefix}{field}"), unit, size);
    units.into_iter().filter_map(read).collect()
}

/// Each figure's name and readings.
fn figures(report: &Value) -> Vec<(String, Vec<Reading>)> {
    let rows = |field: &str| report[field].as_array().map_or(&[][..], Vec::as_slice);
    let text = |value: &Value| value.as_str().unwrap_or_default().to_owned();
    let one = |row, field: &str, unit, size| Vec::from_iter(reading(row, field, unit, size));
    let mut figures = Vec::new();

    let queries = rows("queries").iter().map(|row| {
        (format!("level {}, {}, {}", row["level"], text(&row["profile"]), text(&row["state"])), row)
    });
    let sweep = rows("sweep").iter();
    let sweep =
        sweep.map(|row| (format!("policy {} of {}", text(&row["policy"]), row["leaves"]), row));
    for (name, row) in queries.chain(sweep) {
        for role in ROLES {
            figures.push((format!("{name}, {role}"), work(row, &format!("{role}_"))));
            if !row["level"].is_null() {
                // A measured latency includes the peer and a modelled one does not.
                for (field, unit) in [("latency", "ms"), ("model_latency", "model ms")] {
                    let latency = one(row, &format!("{role}_{field}_ms"), unit, 1.0);
                    figures
                        .push((format!("{name}, {role}'s {}", field.replace('_', " ")), latency));
                }
                if row["profile"] == "hardened" && row["state"] == "warm" {
                    let total = work(row, &format!("{role}_total_"));
                    figures.push((format!("{name}, {role} with idle work"), total));
                }
                let energy = one(row, &format!("{role}_total_millijoules"), "mJ", 1.0);
                figures.push((format!("{name}, {role}'s energy"), energy));
            }
        }
        let bytes = row["bytes_to_publisher"].as_f64().zip(row["bytes_to_querier"].as_f64());
        let bytes =
            bytes.map(|(up, down)| Reading { value: up + down, unit: "bytes", range: None });
        figures.push((format!("{name}, on the link"), Vec::from_iter(bytes)));
    }
    for (row, role) in rows("idle").iter().flat_map(|row| ROLES.map(|role| (row, role))) {
        let name = format!("level {}, hardened, idle, {role}", row["level"]);
        figures.push((name, work(row, &format!("{role}_"))));
    }
    let keys = rows("key_generation");
    figures.extend(keys.get(keys.len() / 2).map(|row| ("median key".into(), work(row, ""))));
    figures.extend(rows("primitives").iter().map(|row| (text(&row["name"]), work(row, ""))));
    for row in rows("crowd") {
        let name = format!("level {}, {}, the last of a crowd", row["level"], text(&row["state"]));
        figures.push((name, work(row, "last_")));
    }
    figures.extend(
        rows("gaps").iter().map(|row| (format!("gap: {}", text(&row["name"])), work(row, ""))),
    );
    for (name, field) in [("flash", "flash_bytes"), ("RAM", "ram_bytes")] {
        figures.push((name.into(), one(report, field, "KiB", 1024.0)));
    }
    figures
}
