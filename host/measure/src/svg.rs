//! The elements of an SVG drawing. Text is escaped here, so it stays text wherever it came from.

use plqp_input::printable;

/// `text` as the content of an element or of a quoted attribute, in SVG or HTML.
pub(super) fn escaped(text: &str) -> String {
    // XML has no place for these two, even escaped.
    let text = printable(text).replace(['\u{fffe}', '\u{ffff}'], "\u{fffd}");
    quick_xml::escape::escape(text).into_owned()
}

pub(super) fn text(class: &str, [x, y]: [f64; 2], content: &str) -> String {
    format!("<text x=\"{x:.1}\" y=\"{y:.1}\" class=\"{class}\">{}</text>\n", escaped(content))
}

pub(super) fn rect(class: &str, [x, y]: [f64; 2], [width, height]: [f64; 2]) -> String {
    format!(
        "<rect x=\"{x:.1}\" y=\"{y:.1}\" width=\"{width:.1}\" height=\"{height:.1}\" class=\"{class}\"/>\n"
    )
}

pub(super) fn circle(class: &str, [x, y]: [f64; 2], radius: f64) -> String {
    format!("<circle cx=\"{x:.1}\" cy=\"{y:.1}\" r=\"{radius:.1}\" class=\"{class}\"/>\n")
}

/// Straight lines from each point to the next.
pub(super) fn line(class: &str, points: &[[f64; 2]]) -> String {
    let points: Vec<_> = points.iter().map(|[x, y]| format!("{x:.1},{y:.1}")).collect();
    format!("<polyline points=\"{}\" class=\"{class}\"/>\n", points.join(" "))
}

/// `body` with its origin at `[x, y]`, cut off where it leaves the given size.
pub(super) fn inset([x, y]: [f64; 2], [width, height]: [f64; 2], body: &str) -> String {
    format!("<svg x=\"{x}\" y=\"{y}\" width=\"{width}\" height=\"{height}\">\n{body}</svg>\n")
}

/// A drawing of the class `plqp` on a rectangle of the class `ground`. It serves as a file and
/// inside a web page.
pub(super) fn document(size: [f64; 2], description: &str, style: &str, body: &str) -> String {
    let [width, height] = size;
    format!(
        "<svg xmlns=\"http://www.w3.org/2000/svg\" class=\"plqp\" viewBox=\"0 0 {width} {height}\" \
         width=\"{width}\" height=\"{height}\" role=\"img\" aria-label=\"{}\">\n\
         <style>\n{style}</style>\n{}{body}</svg>\n",
        escaped(description),
        rect("ground", [0.0; 2], size),
    )
}
