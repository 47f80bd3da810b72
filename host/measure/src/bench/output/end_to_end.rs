//! The latency and the bytes of whole queries, in one report or in several.

use plqp_peer::show::grouped;

use super::number::seconds;
use super::panel::{Bar, Colour, Head, Panel};
use super::saved::{Outcome, Saved};
use super::table::{Cell, Table, cell};

pub(super) const LATENCY: &str = "Latency";
pub(super) const BYTES: &str = "Bytes";

const PARTS: [(Colour, &str); 4] =
    [("blue", "publisher"), ("green", "querier"), ("orange", "bytes"), ("pink", "round trips")];
const WAYS: [(Colour, &str); 2] = [("blue", "to the publisher"), ("green", "to the querier")];

/// Whether the board gave a time for either side's work.
fn is_timed(outcome: &Outcome) -> bool {
    outcome.parts_ms[..2].iter().any(Option::is_some)
}

/// The latency, or the least that it can be if a part is missing.
fn total(outcome: &Outcome) -> String {
    let known = seconds(outcome.parts_ms.iter().flatten().sum());
    if outcome.whole_ms().is_some() { known } else { format!("≥ {known}") }
}

fn whole(count: f64) -> String {
    grouped(count as u64)
}

/// A row for each query that `cells` has some for. A query's rows from all reports stand together.
fn rows(reports: &[Saved], cells: impl Fn(&Outcome) -> Option<Vec<Cell>>) -> Vec<Vec<Cell>> {
    let all = reports.iter().flat_map(|r| r.outcomes().into_iter().map(move |query| (r, query)));
    let mut all: Vec<_> = all.collect();
    all.sort_by_key(|(_, query)| (query.level.clone(), query.profile.clone(), query.state.clone()));
    let rows = all.iter().filter_map(|(report, query)| {
        let labels = vec![
            cell("level", query.level.clone()),
            cell("profile", query.profile.clone()),
            cell("state", query.state.clone()),
            cell("report", report.name.clone()),
        ];
        Some([labels, cells(query)?].concat())
    });
    rows.collect()
}

pub(super) fn latency_table(reports: &[Saved]) -> Option<Table> {
    let rows = rows(reports, |query| {
        let parts = PARTS.into_iter().zip(query.parts_ms);
        let parts = parts.map(|((_, name), ms)| cell(name, ms.map(seconds)));
        is_timed(query).then(|| parts.chain([cell("end to end", total(query))]).collect())
    });
    let link = match reports {
        [report] => report.link().describe(),
        _ => "each report's own".to_owned(),
    };
    let caption = format!(
        "Seconds for one query between two such devices: each side's work while the other waits, \
         the bytes at the link's rate, and the round trips. The link is {link}. Cold: the two have \
         never met. Warm: they have, and were idle since. A total with ≥ lacks a side that was not \
         measured."
    );
    Table::new(LATENCY, caption, 4, rows)
}

pub(super) fn bytes_table(reports: &[Saved]) -> Option<Table> {
    let rows = rows(reports, |query| {
        Some(vec![
            cell("to the\npublisher", query.bytes[0].map(whole)),
            cell("to the\nquerier", query.bytes[1].map(whole)),
            cell("together", query.all_bytes().map(whole)),
            cell("round\ntrips", query.round_trips.map(whole)),
        ])
    });
    let caption = "All that crosses the link, with the handshake and the frames. Where both roles \
                   were measured, this is the count with the device as the publisher.";
    Table::new(BYTES, caption, 4, rows)
}

/// For each profile, a panel from each report. All are on one scale.
fn panels(
    reports: &[Saved],
    unit: &str,
    legend: &[(Colour, &'static str)],
    measure: impl Fn(&Outcome) -> Option<(Vec<Option<f64>>, String)>,
) -> Vec<Vec<Panel>> {
    let mut charts = Vec::new();
    for report in reports {
        for queries in report.outcomes().chunk_by(|a, b| a.profile == b.profile) {
            let bars = queries.iter().filter_map(|query| {
                let (values, text) = measure(query)?;
                let parts = legend.iter().zip(values).filter_map(|(key, v)| Some((key.0, v?)));
                let (group, label) = (format!("Level {}", query.level), query.state.clone());
                Some(Bar { group, label, parts: parts.collect(), text, range: None })
            });
            charts.push((queries[0].profile.clone(), report, bars.collect::<Vec<_>>()));
        }
    }
    charts.retain(|chart| !chart.2.is_empty());
    charts.sort_by(|a, b| a.0.cmp(&b.0));
    let all = || charts.iter().flat_map(|chart| &chart.2);
    let (full, margins) = (all().map(Bar::end).fold(0.0, f64::max), Bar::margins(all()));
    let panel = |(profile, report, bars): &(String, &Saved, Vec<Bar>)| {
        let title = match &report.name {
            Some(name) => format!("{profile}: {name}"),
            None => format!("The {profile} profile"),
        };
        let head = Head { title, unit: unit.to_owned(), legend: legend.to_vec() };
        Panel::bars_within(&head, bars, full, margins)
    };
    charts.chunk_by(|a, b| a.0 == b.0).map(|charts| charts.iter().map(panel).collect()).collect()
}

pub(super) fn latency_charts(reports: &[Saved]) -> Vec<Vec<Panel>> {
    panels(reports, "Latency from end to end, in seconds", &PARTS, |query| {
        is_timed(query).then(|| (query.parts_ms.into(), total(query)))
    })
}

pub(super) fn bytes_charts(reports: &[Saved]) -> Vec<Vec<Panel>> {
    panels(reports, "Bytes on the link", &WAYS, |query| {
        Some((query.bytes.into(), whole(query.all_bytes()?)))
    })
}
