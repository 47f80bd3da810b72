//! Drawing bar and line charts. A panel is narrow enough to be read on a phone.

use super::number::figure;
use crate::svg::{self, line, rect, text};

const STYLE: &str = include_str!("chart.css");
const WIDTH: f64 = 380.0;
/// About the width of a letter.
const LETTER: f64 = 7.2;
/// From one bar to the next.
const ROW: f64 = 16.0;

/// The class of a colour in `chart.css`.
pub(super) type Colour = &'static str;

/// What stands above a chart.
pub(super) struct Head {
    pub(super) title: String,
    pub(super) unit: String,
    pub(super) legend: Vec<(Colour, &'static str)>,
}

pub(super) struct Bar {
    /// Bars of one group stand together, under this heading.
    pub(super) group: String,
    pub(super) label: String,
    pub(super) parts: Vec<(Colour, f64)>,
    pub(super) text: String,
    /// The ends of its error bar.
    pub(super) range: Option<[f64; 2]>,
}

impl Bar {
    /// The room that these bars' labels need at the left, and their texts at the right.
    pub(super) fn margins<'a>(bars: impl Iterator<Item = &'a Self>) -> [f64; 2] {
        let letters = bars.fold([0; 2], |[left, right], bar| {
            [bar.label.chars().count().max(left), bar.text.chars().count().max(right)]
        });
        letters.map(|letters| (22.0 + LETTER * letters as f64).min(0.45 * WIDTH))
    }

    /// How far it reaches, with its error bar.
    pub(super) fn end(&self) -> f64 {
        let length: f64 = self.parts.iter().map(|part| part.1).sum();
        self.range.map_or(length, |[_, most]| most.max(length))
    }
}

pub(super) struct Point {
    pub(super) at: [f64; 2],
    /// The ends of its vertical error bar.
    pub(super) range: Option<[f64; 2]>,
}

/// A drawing, not yet a document.
pub(super) struct Panel {
    description: String,
    body: String,
    height: f64,
}

/// A line from `a` to `b`, with a stroke that reaches `cap` to either side at each end.
fn error_bar(a: [f64; 2], b: [f64; 2], cap: [f64; 2]) -> String {
    let across = |[x, y]: [f64; 2]| [[x - cap[0], y - cap[1]], [x + cap[0], y + cap[1]]];
    line("error", &[&across(a)[..], &[a, b], &across(b)].concat())
}

impl Panel {
    fn new(head: &Head) -> Self {
        let mut body = text("title", [12.0, 22.0], &head.title);
        body += &text("dim", [12.0, 38.0], &head.unit);
        let mut height = 48.0;
        if !head.legend.is_empty() {
            // As one line of text, the legend is spaced rightly in any font.
            let legend = head.legend.iter();
            let legend: Vec<_> = legend
                .map(|(colour, name)| format!("<tspan class=\"{colour}\">■</tspan>\u{a0}{name}"))
                .collect();
            body += &format!("<text x=\"12\" y=\"56\">{}</text>\n", legend.join("\u{a0}\u{a0}"));
            height += 18.0;
        }
        Self { description: format!("{}: {}", head.title, head.unit), body, height }
    }

    /// Horizontal bars, on a scale that ends at `full`.
    pub(super) fn bars(head: &Head, bars: &[Bar], full: f64) -> Self {
        Self::bars_within(head, bars, full, Bar::margins(bars.iter()))
    }

    /// As [`Self::bars`]. Panels share a scale only if they have the same `margins` too.
    pub(super) fn bars_within(head: &Head, bars: &[Bar], full: f64, margins: [f64; 2]) -> Self {
        let [left, right] = margins;
        let scale = (WIDTH - left - right) / full.max(1e-9);
        let mut panel = Self::new(head);
        for group in bars.chunk_by(|a, b| a.group == b.group) {
            panel.body += &text("group", [12.0, panel.height + 11.0], &group[0].group);
            panel.height += ROW;
            for bar in group {
                let (mut x, y) = (left, panel.height);
                panel.body += &text("dim", [12.0, y + 11.0], &bar.label);
                for &(colour, value) in &bar.parts {
                    panel.body += &rect(colour, [x, y], [value * scale, 13.0]);
                    x += value * scale;
                }
                if let Some(ends) = bar.range {
                    let [least, most] = ends.map(|end| [left + end * scale, y + 6.5]);
                    panel.body += &error_bar(least, most, [0.0, 3.5]);
                }
                panel.body += &text("value", [left + bar.end() * scale + 5.0, y + 11.0], &bar.text);
                panel.height += ROW;
            }
            panel.height += 6.0;
        }
        panel
    }

    /// Lines through points, on linear axes from zero to `full`.
    pub(super) fn lines(
        head: &Head,
        lines: &[(Colour, Vec<Point>)],
        full: [f64; 2],
        x_name: &str,
    ) -> Self {
        let mut panel = Self::new(head);
        let (left, right, top, bottom) =
            (48.0, WIDTH - 18.0, panel.height + 8.0, panel.height + 180.0);
        let step = round_step(full[1] / 4.0);
        let steps = (full[1] / step).ceil().max(1.0);
        let x_of = |x: f64| left + x / full[0] * (right - left);
        let y_of = |y: f64| bottom - y / (step * steps) * (bottom - top);
        for value in (0..=steps as u32).map(|index| f64::from(index) * step) {
            let label = if step < 1.0 { figure(value) } else { format!("{value:.0}") };
            panel.body += &rect("grid", [left, y_of(value)], [right - left, 1.0]);
            panel.body += &text("dim end", [left - 6.0, y_of(value) + 4.0], &label);
        }
        for value in (0..=4).map(|index| f64::from(index) * full[0] / 4.0) {
            panel.body += &text("dim middle", [x_of(value), bottom + 16.0], &format!("{value:.0}"));
        }
        panel.body += &text("dim middle", [left.midpoint(right), bottom + 32.0], x_name);
        for (colour, points) in lines {
            let pixels: Vec<_> = points.iter().map(|p| [x_of(p.at[0]), y_of(p.at[1])]).collect();
            panel.body += &line(colour, &pixels);
            for (point, [x, y]) in points.iter().zip(pixels) {
                panel.body += &rect(colour, [x - 2.5, y - 2.5], [5.0; 2]);
                if let Some([least, most]) = point.range {
                    panel.body += &error_bar([x, y_of(least)], [x, y_of(most)], [3.5, 0.0]);
                }
            }
        }
        panel.height = bottom + 40.0;
        panel
    }
}

/// The least of 1, 2 or 5 times a power of ten that reaches `step`.
fn round_step(step: f64) -> f64 {
    let power = 10f64.powf(step.max(1e-3).log10().floor());
    [1.0, 2.0, 5.0].map(|m| m * power).into_iter().find(|&m| m >= step).unwrap_or(10.0 * power)
}

/// The panels side by side above lines of small print.
pub(super) fn document(panels: &[Panel], small_print: &[String]) -> String {
    let mut height = panels.iter().map(|panel| panel.height).fold(0.0, f64::max);
    let mut body = String::new();
    for (index, panel) in panels.iter().enumerate() {
        body += &svg::inset([WIDTH * index as f64, 0.0], [WIDTH, height], &panel.body);
    }
    for line in small_print {
        body += &text("dim", [12.0, height + 14.0], line);
        height += 17.0;
    }
    let description: Vec<_> = panels.iter().map(|panel| panel.description.as_str()).collect();
    let size = [WIDTH * panels.len().max(1) as f64, height + 6.0];
    svg::document(size, &description.join(". "), STYLE, &body)
}
