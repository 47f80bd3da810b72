//! The report as one web page that needs nothing else.

use super::compare::Comparison;
use super::panel::{Panel, document};
use super::saved::Saved;
use super::table::Table;
use super::{charts, end_to_end, sections};
use crate::bench::report::Report;
use crate::svg::escaped;

const STYLE: &str = include_str!("page.css");

/// The report as a web page, with its charts inline and no script.
pub fn html(report: &Report, comparison: Option<&Comparison>) -> String {
    let (saved, tables) = ([Saved::of(report)], sections::tables(report, comparison));
    let joined = |charts: Vec<Vec<Panel>>| figure(charts.into_iter().flatten().collect(), &[]);
    let chart = |table: &Table| match table.title {
        end_to_end::LATENCY => joined(end_to_end::latency_charts(&saved)),
        end_to_end::BYTES => joined(end_to_end::bytes_charts(&saved)),
        sections::SUMMARY => figure(charts::levels(report), &charts::small_print(report)),
        sections::PHASES => figure(charts::phases(report), &[]),
        sections::PRIMITIVES => figure(charts::primitives(report), &[]),
        sections::SWEEP => figure(charts::sweep(report), &[]),
        _ => String::new(),
    };
    page(&sections::title(report), &sections::method(report), &report.notes, &tables, chart)
}

/// `chart` gives the markup that stands above a table.
pub(super) fn page(
    title: &str,
    paragraphs: &[String],
    notes: &[String],
    tables: &[Table],
    chart: impl Fn(&Table) -> String,
) -> String {
    let title = escaped(title);
    let mut body = format!("<h1>{title}</h1>\n");
    body.extend(paragraphs.iter().map(|text| format!("<p>{}</p>\n", escaped(text))));
    body.extend(notes.iter().map(|note| format!("<p class=\"note\">{}</p>\n", escaped(note))));
    for table in tables {
        body += &format!("<h2>{}</h2>\n<p>{}</p>\n", escaped(table.title), escaped(&table.caption));
        body += &chart(table);
        body += &grid(table);
    }
    format!(
        r#"<!doctype html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">
<title>{title}</title>
<style>
{STYLE}</style>
</head>
<body>
{body}</body>
</html>
"#
    )
}

/// Each panel is a drawing of its own, so that a narrow screen can stack them.
pub(super) fn figure(panels: Vec<Panel>, caption: &[String]) -> String {
    let mut content: String = panels.into_iter().map(|panel| document(&[panel], &[])).collect();
    if !caption.is_empty() {
        content += &format!("<figcaption>{}</figcaption>\n", escaped(&caption.join(" ")));
    }
    format!("<figure>\n{content}</figure>\n")
}

fn grid(table: &Table) -> String {
    let line = |tag: &str, texts: &[String]| {
        let cells = texts.iter().enumerate().map(|(column, text)| {
            let class = if column < table.labels { " class=\"label\"" } else { "" };
            let lines: Vec<_> = text.lines().map(escaped).collect();
            format!("<{tag}{class}>{}</{tag}>", lines.join("<br>"))
        });
        format!("<tr>{}</tr>\n", cells.collect::<String>())
    };
    format!(
        "<div class=\"scroll\" tabindex=\"0\"><table>\n<thead>{}</thead>\n<tbody>\n{}</tbody>\n</table></div>\n",
        line("th", &table.headings),
        table.rows.iter().map(|row| line("td", row)).collect::<String>()
    )
}
