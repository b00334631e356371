//! The parts of a plot. Each gives a class to what it draws, for a style sheet to find.

/// Percent of the plot from its left and from its top.
type Point = (f64, f64);

/// Makes text safe inside an element or a quoted attribute.
pub(crate) fn escape(text: &str) -> String {
    let mut escaped = String::with_capacity(text.len());
    for character in text.chars() {
        match character {
            '&' => escaped.push_str("&amp;"),
            '<' => escaped.push_str("&lt;"),
            '>' => escaped.push_str("&gt;"),
            '"' => escaped.push_str("&quot;"),
            '\'' => escaped.push_str("&#39;"),
            '\n' | '\t' => escaped.push(character),
            // Controls are not valid HTML, and a direction override would garble the text after it.
            '\0'..='\u{1f}' | '\u{7f}'..='\u{9f}' | '\u{202a}'..='\u{202e}' | '\u{2066}'..='\u{2069}' => {
                escaped.push(char::REPLACEMENT_CHARACTER);
            }
            _ => escaped.push(character),
        }
    }
    escaped
}

/// A line across the plot for each tick, with its label outside. A tick is a place and its label.
pub(crate) fn grid(x_ticks: &[(f64, String)], y_ticks: &[(f64, String)]) -> String {
    let mut grid = String::new();
    for (y, label) in y_ticks {
        grid += &format!(
            "<line x2=\"100%\" y1=\"{y:.2}%\" y2=\"{y:.2}%\"/>\
             <text class=\"y\" x=\"-8\" y=\"{y:.2}%\" dy=\"4\">{label}</text>\n"
        );
    }
    for (x, label) in x_ticks {
        grid += &format!("{}<text x=\"{x:.2}%\" y=\"100%\" dy=\"18\">{label}</text>\n", upright(*x));
    }
    format!("<g class=\"grid\">\n{grid}</g>\n")
}

/// A line from the plot's top to its bottom.
pub(crate) fn upright(x: f64) -> String {
    format!("<line x1=\"{x:.2}%\" x2=\"{x:.2}%\" y2=\"100%\"/>")
}

/// Its style needs `vector-effect: non-scaling-stroke`, as the line is stretched with the plot.
pub(crate) fn line(class: &str, points: impl IntoIterator<Item = Point>) -> String {
    let points: Vec<_> = points.into_iter().map(|(x, y)| format!("{x:.2},{y:.2}")).collect();
    format!(
        "<svg viewBox=\"0 0 100 100\" preserveAspectRatio=\"none\">\
         <polyline class=\"{class}\" points=\"{}\"/></svg>\n",
        points.join(" "),
    )
}

/// A point with nothing to say on hover.
pub(crate) fn dot(class: &str, (x, y): Point) -> String {
    format!("<circle class=\"dot {class}\" cx=\"{x:.2}%\" cy=\"{y:.2}%\" r=\"3\"/>\n")
}

#[derive(Clone, Copy, Debug)]
pub(crate) enum Mark {
    Bid,
    Ask,
    Trade,
    /// A point of a line.
    Dot,
    /// A point of a line that shows only under the pointer.
    Hidden,
}

impl Mark {
    /// A bid and an ask are thin ticks, so that a narrow spread looks narrow.
    pub(crate) fn shape(self) -> &'static str {
        match self {
            Self::Bid => "<path class=\"bid\" d=\"M-5 0h10\"/>",
            Self::Ask => "<path class=\"ask\" d=\"M-5 0h10\"/>",
            Self::Trade => "<circle class=\"trade\" r=\"2.2\"/>",
            Self::Dot => "<circle class=\"dot\" r=\"3\"/>",
            Self::Hidden => "<circle class=\"dot hidden\" r=\"3\"/>",
        }
    }

    /// The mark, with plain text to show on hover.
    pub(crate) fn at(self, (x, y): Point, details: &str) -> String {
        let (shape, details) = (self.shape(), escape(details));
        format!("<svg class=\"mark\" x=\"{x:.2}%\" y=\"{y:.2}%\"><title>{details}</title>{shape}</svg>\n")
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn markup_and_controls_are_escaped_and_cyrillic_is_not() {
        assert_eq!(escape("<a b='c'>\"ОФЗ\"&\0\u{202e}"), "&lt;a b=&#39;c&#39;&gt;&quot;ОФЗ&quot;&amp;��");
    }
}
