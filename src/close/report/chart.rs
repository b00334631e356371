//! Inline SVG charts.
//!
//! Positions are percentages of the plot, so a chart fills any width while its text and marks keep
//! their size.

use super::text::{escape, number};

const TICKS_WANTED: f64 = 5.0;

/// Percent of the plot from its left and from its top.
pub(super) type Point = (f64, f64);

/// A vertical axis of yields.
#[derive(Clone, Copy, Debug)]
pub(crate) struct YieldAxis {
    pub(super) low_pct: f64,
    pub(super) high_pct: f64,
}

impl YieldAxis {
    /// The shortest axis that holds the finite values.
    pub(in crate::close) fn over(yields_pct: impl IntoIterator<Item = f64>) -> Self {
        let finite = yields_pct.into_iter().filter(|yield_pct| yield_pct.is_finite());
        let bounds = finite.map(|pct| (pct, pct)).reduce(|a, b| (a.0.min(b.0), a.1.max(b.1)));
        let (low_pct, high_pct) = bounds.unwrap_or_default();
        Self { low_pct, high_pct }
    }

    pub(super) fn span_pct(self) -> f64 {
        self.high_pct - self.low_pct
    }

    /// The axis stretched about its middle to `least_span_pct`, and then by a margin.
    pub(in crate::close) fn padded(self, least_span_pct: f64) -> Self {
        let middle_pct = self.low_pct.midpoint(self.high_pct);
        let reach_pct = 0.56 * self.span_pct().max(least_span_pct).max(middle_pct.abs() * 1e-6);
        Self { low_pct: middle_pct - reach_pct, high_pct: middle_pct + reach_pct }
    }

    pub(super) fn holds(self, yield_pct: f64) -> bool {
        (self.low_pct..=self.high_pct).contains(&yield_pct)
    }

    /// A yield off the axis is put at its edge.
    pub(in crate::close) fn place(self, yield_pct: f64) -> f64 {
        let from_top = 100.0 * (self.high_pct - yield_pct) / self.span_pct();
        if from_top.is_nan() { 100.0 } else { from_top.clamp(0.0, 100.0) }
    }

    /// Round yields, with their labels.
    fn ticks(self) -> impl Iterator<Item = (f64, String)> {
        let rough = self.span_pct() / (TICKS_WANTED + 1.0);
        let magnitude = libm::exp10(libm::log10(rough).floor());
        let step = magnitude * [1.0, 2.0, 5.0].into_iter().find(|n| n * magnitude >= rough).unwrap_or(10.0);
        let decimals = if step < 0.009 { 3 } else { 2 };
        let first = (self.low_pct / step).ceil();
        let yields_pct = (0..=TICKS_WANTED as u32 + 1).map(move |index| (first + f64::from(index)) * step);
        yields_pct.filter(move |&pct| self.holds(pct)).map(move |pct| (pct, number(pct, decimals)))
    }
}

/// The axes around `content`. `x_ticks` are places with their labels.
pub(crate) fn plot(description: &str, x_ticks: &[(f64, String)], axis: YieldAxis, content: &str) -> String {
    let mut grid = String::new();
    for (yield_pct, label) in axis.ticks() {
        let y = axis.place(yield_pct);
        grid += &format!(
            "<line x2=\"100%\" y1=\"{y:.2}%\" y2=\"{y:.2}%\"/>\
                 <text class=\"y\" x=\"-8\" y=\"{y:.2}%\" dy=\"4\">{label}</text>\n"
        );
    }
    for (x, label) in x_ticks {
        grid += &format!(
            "<line x1=\"{x:.2}%\" x2=\"{x:.2}%\" y2=\"100%\"/>\
                 <text x=\"{x:.2}%\" y=\"100%\" dy=\"18\">{label}</text>\n"
        );
    }
    format!(
        "<div class=\"plot\"><svg role=\"img\" aria-label=\"{description}\">\n\
         <g class=\"grid\">\n{grid}</g>\n{content}</svg></div>\n"
    )
}

pub(crate) fn line(class: &str, points: impl IntoIterator<Item = Point>) -> String {
    let points: Vec<_> = points.into_iter().map(|(x, y)| format!("{x:.2},{y:.2}")).collect();
    format!(
        "<svg viewBox=\"0 0 100 100\" preserveAspectRatio=\"none\">\
         <polyline class=\"{class}\" points=\"{}\"/></svg>\n",
        points.join(" "),
    )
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
    /// A bid's yield is above an ask's, so the two triangles point at their values from outside.
    pub(super) fn shape(self) -> &'static str {
        match self {
            Self::Bid => "<path class=\"bid\" d=\"M0 0l-4.5-8h9z\"/>",
            Self::Ask => "<path class=\"ask\" d=\"M0 0l-4.5 8h9z\"/>",
            Self::Trade => "<circle class=\"trade\" r=\"2.2\"/>",
            Self::Dot => "<circle class=\"dot\" r=\"3\"/>",
            Self::Hidden => "<circle class=\"dot hidden\" r=\"3\"/>",
        }
    }

    /// The mark, with plain text to show on hover.
    pub(in crate::close) fn at(self, (x, y): Point, details: &str) -> String {
        let (shape, details) = (self.shape(), escape(details));
        format!("<svg class=\"mark\" x=\"{x:.2}%\" y=\"{y:.2}%\"><title>{details}</title>{shape}</svg>\n")
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn labels(yields_pct: &[f64], least_span_pct: f64) -> Vec<String> {
        YieldAxis::over(yields_pct.to_vec()).padded(least_span_pct).ticks().map(|(_, label)| label).collect()
    }

    #[test]
    fn ticks_are_round_and_distinct_even_on_a_flat_line() {
        assert_eq!(labels(&[12.9, f64::NAN, 16.2], 0.0), ["13.00", "14.00", "15.00", "16.00"]);
        assert_eq!(labels(&[14.003, 14.003], 0.04), ["13.99", "14.00", "14.01", "14.02"]);
    }

    #[test]
    fn higher_yields_are_placed_nearer_the_top() {
        let axis = YieldAxis::over([10.0, 14.0]);
        assert_eq!([99.0, 14.0, 13.0, 10.0].map(|pct| axis.place(pct)), [0.0, 0.0, 25.0, 100.0]);
    }
}
