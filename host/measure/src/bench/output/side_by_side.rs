//! Saved reports beside each other: as tables, a web page and CSV.

use anyhow::Result;
use serde::Serialize;

use super::compare::{Reading, figures};
use super::csv::{decimal, inert};
use super::end_to_end::{self, BYTES, LATENCY};
use super::html::{figure, page};
use super::saved::Saved;
use super::table::{Table, cell};
use super::text::screen;

const TITLE: &str = "plqp reports, side by side";

/// What a report is of and what it assumed, in sentences.
fn described(report: &Saved) -> String {
    let mut text = format!("{}: {}.", report.name.as_deref().unwrap_or_default(), report.source());
    text += &format!(" Link: {}.", report.link().describe());
    let [_link, others @ ..] = report.assumptions();
    for (name, value) in others {
        text.extend(value.map(|value| format!(" Assumed {name}: {value}.")));
    }
    if report.own_workload().is_some() {
        text += " It measured a policy of its own.";
    }
    text.extend(report.notes().map(|note| format!(" {note}")));
    text
}

/// The figures that are of no level, each in the most telling unit that the report has.
fn other_figures(report: &Saved) -> Vec<(String, Reading)> {
    let others = figures(&report.json).into_iter().filter(|(name, _)| !name.starts_with("level "));
    others.filter_map(|(name, readings)| Some((name, readings.into_iter().next()?))).collect()
}

fn others_table(reports: &[Saved]) -> Option<Table> {
    let columns: Vec<_> = reports.iter().map(other_figures).collect();
    let mut seen = std::collections::HashSet::new();
    let names = columns.iter().flatten().map(|(name, _)| name).filter(|&name| seen.insert(name));
    let rows = names.map(|name| {
        let cells = reports.iter().zip(&columns).map(|(report, column)| {
            let found = column.iter().find(|(other, _)| other == name);
            cell(report.name.clone().unwrap_or_default(), found.map(|(_, value)| value.shown()))
        });
        [cell("figure", name.clone())].into_iter().chain(cells).collect()
    });
    Table::new("Other figures", "Policies of other sizes, primitives and memory.", 1, rows)
}

fn tables(reports: &[Saved]) -> Vec<Table> {
    let tables = [end_to_end::latency_table, end_to_end::bytes_table, others_table];
    tables.into_iter().filter_map(|table| table(reports)).collect()
}

/// The reports as tables for a terminal.
pub fn text(reports: &[Saved]) -> String {
    screen(TITLE, &Vec::from_iter(reports.iter().map(described)), &tables(reports))
}

/// The reports as a web page, with its charts inline and no script.
pub fn html(reports: &[Saved]) -> String {
    let paragraphs: Vec<_> = reports.iter().map(described).collect();
    page(TITLE, &paragraphs, &[], &tables(reports), |table| {
        let charts = match table.title {
            LATENCY => end_to_end::latency_charts(reports),
            BYTES => end_to_end::bytes_charts(reports),
            _ => Vec::new(),
        };
        charts.into_iter().map(|panels| figure(panels, &[])).collect()
    })
}

/// New columns go at the end, since scripts count them.
#[derive(Clone, Default, Serialize)]
struct Row {
    report: String,
    board: String,
    kind: &'static str,
    name: String,
    level: String,
    state: Option<String>,
    publisher_ms: Option<String>,
    querier_ms: Option<String>,
    bytes_ms: Option<String>,
    round_trips_ms: Option<String>,
    end_to_end_ms: Option<String>,
    bytes_to_publisher: Option<u64>,
    bytes_to_querier: Option<u64>,
    round_trips: Option<u64>,
    publisher_millijoules: Option<String>,
    querier_millijoules: Option<String>,
    value: Option<f64>,
    unit: &'static str,
    provenance: String,
}

/// The reports as CSV, safe to open in a spreadsheet: a row for each query and each other figure.
pub fn csv(reports: &[Saved]) -> Result<String> {
    let mut writer = csv::Writer::from_writer(Vec::new());
    for report in reports {
        let blank = Row {
            report: inert(report.name.as_deref().unwrap_or_default()),
            board: inert(&report.board()),
            provenance: inert(&described(report)),
            ..Row::default()
        };
        for query in report.outcomes() {
            let [publisher_ms, querier_ms, bytes_ms, round_trips_ms] = query.parts_ms.map(decimal);
            let [publisher_millijoules, querier_millijoules] = query.millijoules.map(decimal);
            let whole = |count: Option<f64>| count.map(|count| count as u64);
            writer.serialize(Row {
                kind: "query",
                name: inert(&query.profile),
                state: Some(inert(&query.state)),
                publisher_ms,
                querier_ms,
                bytes_ms,
                round_trips_ms,
                end_to_end_ms: decimal(query.whole_ms()),
                bytes_to_publisher: whole(query.bytes[0]),
                bytes_to_querier: whole(query.bytes[1]),
                round_trips: whole(query.round_trips),
                publisher_millijoules,
                querier_millijoules,
                level: query.level,
                ..blank.clone()
            })?;
        }
        for (name, Reading { value, unit, .. }) in other_figures(report) {
            let (name, value) = (inert(&name), Some(value));
            writer.serialize(Row { kind: "figure", name, value, unit, ..blank.clone() })?;
        }
    }
    Ok(String::from_utf8(writer.into_inner()?)?)
}
