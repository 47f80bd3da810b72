//! A report as `--json` saved it, which may be of any release.

use std::path::Path;

use plqp_input::{self as input, BadInput, printable};
use serde_json::Value;

use super::json::{FORMAT_VERSION, json};
use crate::bench::link_model::LinkModel;
use crate::bench::report::Report;

/// Many times the largest report.
const MAX_BYTES: usize = 4 << 20;
/// The rate of the UART that stands in where a report modelled no link.
const USUAL_BAUD: u32 = 115_200;
pub(super) const ROLES: [&str; 2] = ["publisher", "querier"];

/// The output of `plqp bench --json`.
pub struct Saved {
    /// Its file's name, made printable. The report of this run has none.
    pub(super) name: Option<String>,
    /// Its text is a file's: escape it.
    pub(super) json: Value,
}

/// What one query costs, as far as a report tells.
pub(super) struct Outcome {
    pub(super) level: String,
    pub(super) profile: String,
    pub(super) state: String,
    /// The publisher's work, the querier's, the bytes at the link's rate, and the round trips.
    pub(super) parts_ms: [Option<f64>; 4],
    /// To the publisher, and back.
    pub(super) bytes: [Option<f64>; 2],
    pub(super) round_trips: Option<f64>,
    /// Of each role, with its idle work.
    pub(super) millijoules: [Option<f64>; 2],
}

/// A figure, unless it is one that nothing measures.
fn number(value: &Value) -> Option<f64> {
    value.as_f64().filter(|number| (0.0..1e18).contains(number))
}

fn text(value: &Value) -> Option<String> {
    value.as_str().map(printable)
}

impl Outcome {
    /// `row` is one of a report's queries.
    pub(super) fn read(row: &Value, link: &LinkModel) -> Self {
        let of_roles = |field| ROLES.map(|role| number(&row[format!("{role}_{field}")]));
        let (measured, modelled) = (of_roles("ms"), of_roles("model_ms"));
        let bytes = ROLES.map(|role| number(&row[format!("bytes_to_{role}")]));
        let round_trips = number(&row["round_trips"]);
        let both_ways: Option<f64> = bytes.into_iter().sum();
        let on_link = link.parts_ms(both_ways.unwrap_or(0.0), round_trips.unwrap_or(0.0));
        Self {
            level: number(&row["level"]).map(|level| level.to_string()).unwrap_or_default(),
            profile: text(&row["profile"]).unwrap_or_default(),
            state: text(&row["state"]).unwrap_or_default(),
            parts_ms: [
                measured[0].or(modelled[0]),
                measured[1].or(modelled[1]),
                both_ways.and(Some(on_link[0])),
                round_trips.and(Some(on_link[1])),
            ],
            bytes,
            round_trips,
            millijoules: of_roles("total_millijoules"),
        }
    }

    /// The latency from end to end, if all its parts are known.
    pub(super) fn whole_ms(&self) -> Option<f64> {
        self.parts_ms.into_iter().sum()
    }

    pub(super) fn all_bytes(&self) -> Option<f64> {
        self.bytes.into_iter().sum()
    }
}

impl Saved {
    /// Reads a report that `--json` wrote.
    pub fn read(path: &Path) -> Result<Self, BadInput> {
        let refuse = |cause: String| BadInput::new(cause).in_file(path);
        let json: Value =
            serde_json::from_str(&input::text(path, MAX_BYTES)?).map_err(|error| {
                refuse(format!("this is not what `plqp bench --json` writes: {error}"))
            })?;
        match json["version"].as_u64().filter(|_| json["queries"].is_array()) {
            Some(FORMAT_VERSION) => {
                Ok(Self { name: Some(printable(&path.to_string_lossy())), json })
            }
            Some(version) => Err(refuse(format!("this report has version {version}; update plqp"))),
            None => Err(refuse("this is not what `plqp bench --json` writes".into())),
        }
    }

    /// `report` as it would be saved.
    pub fn of(report: &Report) -> Self {
        Self { name: None, json: json(report) }
    }

    pub(super) fn board(&self) -> String {
        text(&self.json["board"]).unwrap_or_default()
    }

    /// What produced it.
    pub(super) fn source(&self) -> String {
        let facts = ["version", "commit", "date"].map(|f| text(&self.json["provenance"][f]));
        let facts: Vec<_> = [self.board()].into_iter().chain(facts.into_iter().flatten()).collect();
        facts.join(", ")
    }

    /// What it says is missing from it or weak.
    pub(super) fn notes(&self) -> impl Iterator<Item = String> {
        self.json["notes"].as_array().into_iter().flatten().filter_map(text)
    }

    fn modelled_link(&self) -> Option<LinkModel> {
        let link = &self.json["link"];
        let named = || {
            Some(LinkModel {
                name: "custom",
                bits_per_s: number(&link["bits_per_s"]).filter(|&rate| rate >= 1.0)?,
                delay_ms: number(&link["delay_ms"])?,
                assumption: text(&link["assumption"]).unwrap_or_default(),
            })
        };
        let baud = || u32::try_from(self.json["model"]["baud"].as_u64()?).ok().filter(|&b| b > 0);
        named().or_else(|| baud().map(LinkModel::uart))
    }

    /// The link of its latencies from end to end.
    pub(super) fn link(&self) -> LinkModel {
        self.modelled_link().unwrap_or_else(|| LinkModel::uart(USUAL_BAUD))
    }

    /// Each thing that derived figures depend on, and what this report took it to be.
    pub(super) fn assumptions(&self) -> [(&'static str, Option<String>); 4] {
        let model = &self.json["model"];
        let chip = text(&model["chip"]).unwrap_or_else(|| "no wait states".into());
        [
            ("link", self.modelled_link().map(|link| link.describe())),
            ("clock", number(&model["clock_hz"]).map(|hertz| format!("{} MHz", hertz / 1e6))),
            ("chip", model.is_object().then_some(chip)),
            ("power", number(&self.json["milliwatts"]).map(|power| format!("{power} mW"))),
        ]
    }

    /// Its policy and attributes, unless they are the paper's.
    pub(super) fn own_workload(&self) -> Option<&Value> {
        Some(&self.json["workload"]).filter(|workload| workload["standard"] == false)
    }

    /// Its queries, by profile, level and state.
    pub(super) fn outcomes(&self) -> Vec<Outcome> {
        let (link, rows) = (self.link(), self.json["queries"].as_array());
        rows.into_iter().flatten().map(|row| Outcome::read(row, &link)).collect()
    }
}
