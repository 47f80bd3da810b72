//! The report as one web page that needs nothing else.

use super::svg::{Panel, document};
use super::table::Table;
use super::{charts, markup, sections};
use crate::measure::bench::report::Report;

const STYLE: &str = include_str!("page.css");

/// The report as a web page, with its charts inline and no script.
pub fn html(report: &Report) -> String {
    let title = markup(&sections::title(report));
    let mut body = format!("<h1>{title}</h1>\n<p>{}</p>\n", markup(&sections::method(report)));
    body.extend(
        report.notes.iter().map(|note| format!("<p class=\"note\">{}</p>\n", markup(note))),
    );
    for table in sections::tables(report) {
        body += &format!("<h2>{}</h2>\n<p>{}</p>\n", markup(table.title), markup(&table.caption));
        body += &match table.title {
            sections::QUERIES => figure(charts::levels(report), &charts::small_print(report)),
            sections::PHASES => figure(charts::phases(report), &[]),
            sections::PRIMITIVES => figure(charts::primitives(report), &[]),
            sections::SWEEP => figure(charts::sweep(report), &[]),
            _ => String::new(),
        };
        body += &grid(&table);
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
fn figure(panels: Vec<Panel>, caption: &[String]) -> String {
    let mut content: String = panels.into_iter().map(|panel| document(&[panel], &[])).collect();
    if !caption.is_empty() {
        content += &format!("<figcaption>{}</figcaption>\n", markup(&caption.join(" ")));
    }
    format!("<figure>\n{content}</figure>\n")
}

fn grid(table: &Table) -> String {
    let line = |tag: &str, texts: &[String]| {
        let cells = texts.iter().enumerate().map(|(column, text)| {
            let class = match text.as_str() {
                "met" => " class=\"met\"",
                "MISSED" => " class=\"missed\"",
                _ if column < table.labels => " class=\"label\"",
                _ => "",
            };
            let lines: Vec<_> = text.lines().map(markup).collect();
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
