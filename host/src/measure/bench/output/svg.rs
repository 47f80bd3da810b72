//! Drawing bar and line charts. A panel is narrow enough to be read on a phone.

use super::{figure, markup};

const STYLE: &str = include_str!("chart.css");
const WIDTH: f64 = 380.0;
/// Below the title and the legend.
const TOP: f64 = 68.0;
/// About the width of a letter.
const LETTER: f64 = 7.2;

/// The class of a colour in `chart.css`.
pub(super) type Colour = &'static str;

/// What stands above a chart.
pub(super) struct Head {
    pub(super) title: String,
    pub(super) unit: String,
    pub(super) legend: Vec<(Colour, &'static str)>,
}

pub(super) struct Bar {
    /// Bars with one label stand together.
    pub(super) label: String,
    pub(super) parts: Vec<(Colour, f64)>,
    pub(super) text: String,
    pub(super) target: Option<f64>,
}

impl Bar {
    pub(super) fn length(&self) -> f64 {
        self.parts.iter().map(|part| part.1).sum()
    }
}

/// A drawing, not yet a document.
pub(super) struct Panel {
    description: String,
    body: String,
    height: f64,
}

fn text(x: f64, y: f64, class: &str, content: &str) -> String {
    format!("<text x=\"{x:.1}\" y=\"{y:.1}\" class=\"{class}\">{}</text>\n", markup(content))
}

fn rect(x: f64, y: f64, width: f64, height: f64, class: &str) -> String {
    format!(
        "<rect x=\"{x:.1}\" y=\"{y:.1}\" width=\"{width:.1}\" height=\"{height:.1}\" class=\"{class}\"/>\n"
    )
}

impl Panel {
    fn new(head: &Head) -> Self {
        let mut body =
            text(12.0, 22.0, "title", &head.title) + &text(12.0, 38.0, "dim", &head.unit);
        // As one line of text, the legend is spaced rightly in any font.
        let legend = head.legend.iter().map(|&(colour, name)| {
            let sign = if colour == "target" { '|' } else { '■' };
            format!("<tspan class=\"{colour}\">{sign}</tspan>\u{a0}{name}")
        });
        let legend = legend.collect::<Vec<_>>().join("\u{a0}\u{a0}");
        body += &format!("<text x=\"12\" y=\"56\">{legend}</text>\n");
        Self { description: format!("{}: {}", head.title, head.unit), body, height: TOP }
    }

    /// Horizontal bars, on a scale that ends at `full`.
    pub(super) fn bars(head: &Head, bars: &[Bar], full: f64) -> Self {
        let longest = |text: fn(&Bar) -> &String| {
            LETTER * bars.iter().map(|bar| text(bar).chars().count()).max().unwrap_or(0) as f64
        };
        let left = 22.0 + longest(|bar| &bar.label);
        let scale = (WIDTH - left - 18.0 - longest(|bar| &bar.text)) / full.max(f64::MIN_POSITIVE);
        let mut panel = Self::new(head);
        for group in bars.chunk_by(|a, b| a.label == b.label) {
            let middle = panel.height + 8.0 * group.len() as f64;
            panel.body += &text(12.0, middle + 3.0, "", &group[0].label);
            for bar in group {
                let (mut x, y) = (left, panel.height);
                for &(colour, value) in &bar.parts {
                    panel.body += &rect(x, y, value * scale, 13.0, colour);
                    x += value * scale;
                }
                if let Some(tick) = bar.target.map(|target| left + target * scale) {
                    panel.body += &rect(tick - 1.0, y - 1.0, 2.0, 15.0, "target");
                    // The figure goes between the bar and the target where there is room.
                    if tick < x + 10.0 + LETTER * bar.text.chars().count() as f64 {
                        x = x.max(tick);
                    }
                }
                panel.body += &text(x + 5.0, y + 11.0, "", &bar.text);
                panel.height += 16.0;
            }
            panel.height += 8.0;
        }
        panel
    }

    /// Lines through points, on linear axes from zero to `full`.
    pub(super) fn lines(
        head: &Head,
        lines: &[(Colour, Vec<[f64; 2]>)],
        full: [f64; 2],
        x_name: &str,
    ) -> Self {
        let (left, right, bottom) = (48.0, WIDTH - 18.0, TOP + 180.0);
        let step = round_step(full[1] / 4.0);
        let steps = (full[1] / step).ceil().max(1.0);
        let x_of = |x: f64| left + x / full[0] * (right - left);
        let y_of = |y: f64| bottom - y / (step * steps) * (bottom - TOP - 6.0);
        let mut panel = Self::new(head);
        for value in (0..=steps as u32).map(|index| f64::from(index) * step) {
            let label = if step < 1.0 { figure(value) } else { format!("{value:.0}") };
            panel.body += &rect(left, y_of(value), right - left, 1.0, "grid");
            panel.body += &text(left - 6.0, y_of(value) + 4.0, "dim end", &label);
        }
        for value in (0..=4).map(|index| f64::from(index) * full[0] / 4.0) {
            panel.body += &text(x_of(value), bottom + 16.0, "dim middle", &format!("{value:.0}"));
        }
        panel.body += &text((left + right) / 2.0, bottom + 32.0, "dim middle", x_name);
        for (colour, points) in lines {
            let points: Vec<_> = points.iter().map(|&[x, y]| (x_of(x), y_of(y))).collect();
            let path: String = points.iter().map(|(x, y)| format!("{x:.1},{y:.1} ")).collect();
            panel.body += &format!("<polyline points=\"{path}\" class=\"{colour}\"/>\n");
            panel.body.extend(points.iter().map(|(x, y)| rect(x - 2.5, y - 2.5, 5.0, 5.0, colour)));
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

/// The panels side by side above lines of small print, as a document that also serves inline.
pub(super) fn document(panels: &[Panel], small_print: &[String]) -> String {
    let width = WIDTH * panels.len() as f64;
    let mut height = panels.iter().map(|panel| panel.height).fold(0.0, f64::max);
    let mut body = String::new();
    for (index, panel) in panels.iter().enumerate() {
        let x = WIDTH * index as f64;
        body += &format!("<g transform=\"translate({x})\">\n{}</g>\n", panel.body);
    }
    for line in small_print {
        body += &text(12.0, height + 14.0, "dim", line);
        height += 17.0;
    }
    height += 6.0;
    let description: Vec<_> = panels.iter().map(|panel| panel.description.as_str()).collect();
    format!(
        "<svg xmlns=\"http://www.w3.org/2000/svg\" class=\"plqp\" viewBox=\"0 0 {width} {height}\" \
         width=\"{width}\" height=\"{height}\" role=\"img\" aria-label=\"{}\">\n\
         <style>\n{STYLE}</style>\n{}{body}</svg>\n",
        markup(&description.join(". ")),
        rect(0.0, 0.0, width, height, "ground"),
    )
}
