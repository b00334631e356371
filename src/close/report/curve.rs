//! The closing curve: its key yields, and its chart with the other curves and the bonds' quotes.

use std::ops::RangeInclusive;

use super::lines::{legend, stroke};
use super::residuals::Residuals;
use super::text::{count, note, number, plot, signed, tiles};
use crate::chart::{Axis, Mark, line};
use crate::curve::{BP_PER_PCT, Curve, IssueValue, PUBLISHED_TERMS_YEARS, Quote};
use crate::engine::CurveResult;

pub(crate) const KEY_TERMS_YEARS: [f64; 6] = [0.25, 1.0, 2.0, 5.0, 10.0, 15.0];
const AXIS_TERMS_YEARS: [f64; 10] = [0.0, 1.0, 2.0, 3.0, 5.0, 7.0, 10.0, 15.0, 20.0, 30.0];
const LONGEST_YEARS: f64 = 30.0;
const LINE_SEGMENTS: u32 = 120;
/// A quote further than this from the curve's range would flatten the chart, so it gets no room.
const STRAY_PCT: f64 = 2.0;
const LEAST_SPAN_PCT: f64 = 0.5;
const AXES: &str = "Yield in percent against years (a square-root axis).";

pub(super) fn key_yields(result: &CurveResult) -> String {
    tiles(KEY_TERMS_YEARS.map(|years| {
        let change = change_bp(result, &result.curve, years).map(|bp| format!("<small>{bp}</small>"));
        let yield_pct = number(result.curve.yield_pct(years), 2);
        (term_name(years), format!("{yield_pct}%{}", change.unwrap_or_default()))
    })) + &note(if result.opening.is_some() {
        "Effective annual yields at the close, with their change from the open."
    } else {
        "Effective annual yields at the close. The day began with no curve, so there is no change to show."
    })
}

pub(crate) fn term_name(years: f64) -> String {
    if years < 1.0 { count((years * 12.0) as u64, "month") } else { count(years as u64, "year") }
}

/// A term's yield on `curve`, and how far that is from the open.
pub(super) fn yield_details(result: &CurveResult, curve: &Curve, years: f64) -> String {
    let change = change_bp(result, curve, years).map(|bp| format!(", {bp} from the open"));
    format!("{}%{}", number(curve.yield_pct(years), 3), change.unwrap_or_default())
}

fn change_bp(result: &CurveResult, curve: &Curve, years: f64) -> Option<String> {
    let change_pct = curve.yield_pct(years) - result.opening?.yield_pct(years);
    Some(format!("{} bp", signed(change_pct * BP_PER_PCT, 1)))
}

/// A curve on a chart.
struct Line<'a> {
    class: &'static str,
    name: &'a str,
    points: Vec<(f64, f64)>,
}

impl<'a> Line<'a> {
    fn new(class: &'static str, name: &'a str, curve: &Curve, years: RangeInclusive<f64>) -> Self {
        let inner = line_terms().filter(|term| years.start() < term && term < years.end());
        let terms = [*years.start()].into_iter().chain(inner).chain([years.end().min(LONGEST_YEARS)]);
        Self { class, name, points: terms.map(|years| (years, curve.yield_pct(years))).collect() }
    }

    fn whole(class: &'static str, name: &'a str, curve: &Curve) -> Self {
        Self::new(class, name, curve, 0.0..=LONGEST_YEARS)
    }

    fn draw(&self, axis: Axis) -> String {
        line(self.class, self.points.iter().map(|&(years, pct)| (term_place(years), axis.place(pct))))
    }

    fn entry(&self) -> (String, &'a str) {
        (stroke(self.class), self.name)
    }
}

/// `exchange` is its curve, with words for where that came from.
pub(super) fn figure(
    result: &CurveResult,
    residuals: &Residuals,
    exchange: Option<&(Curve, String)>,
) -> String {
    let fit = residuals.fit.as_ref().ok();
    let lines = [
        Some(Line::whole("closing", "Our close", &result.curve)),
        result.opening.map(|curve| Line::whole("opening", "Open", &curve)),
        exchange.map(|(curve, _)| Line::whole("exchange", "Exchange", curve)),
        fit.map(|fit| Line::new("fit", "Best fit (ours)", &fit.curve, fit.years.clone())),
    ];
    let lines = Vec::from_iter(lines.into_iter().flatten());
    let axis = yield_axis(&lines, quoted_yields_pct(result));
    let place = |years, yield_pct| (term_place(years), axis.place(yield_pct));
    let mut marks = String::new();
    for years in PUBLISHED_TERMS_YEARS {
        let others = [
            ("Exchange", exchange.map(|&(curve, _)| curve)),
            ("Best fit", fit.filter(|fit| fit.years.contains(&years)).map(|fit| fit.curve)),
        ];
        let mut details =
            format!("Curve at {}\n{}", term_name(years), yield_details(result, &result.curve, years));
        for (name, curve) in others {
            details.extend(curve.map(|curve| format!("\n{name} {}%", number(curve.yield_pct(years), 3))));
        }
        marks += &Mark::Hidden.at(place(years, result.curve.yield_pct(years)), &details);
    }
    for issue in &result.issues {
        let details = issue_details(issue, residuals);
        marks.extend(
            quotes(issue)
                .map(|(mark, _, quote)| mark.at(place(quote.duration_years, quote.yield_pct), &details)),
        );
    }
    let shapes = [(Mark::Bid, "Bid"), (Mark::Ask, "Ask"), (Mark::Trade, "Last trade")];
    let shapes = shapes.map(|(mark, name)| (mark.shape().to_owned(), name));
    let strays = quoted_yields_pct(result).filter(|&pct| !axis.holds(pct)).count() as u64;
    let remarks = [
        exchange.map(|(_, source)| format!(" The exchange’s curve is {source}.")),
        fit.map(|fit| {
            format!(" The best fit is our own, by least squares to {}.", count(fit.bonds as u64, "bond"))
        }),
        (strays > 0).then(|| format!(" Off the scale, and drawn at its edge: {}.", count(strays, "price"))),
    ];
    format!(
        "<figure>\n{}{}<figcaption>{AXES} Each bond stands at its duration. For a long coupon bond that is \
         only a rough place, and its residual is the true gap.{}</figcaption>\n</figure>\n",
        legend(lines.iter().map(Line::entry).chain(shapes)),
        draw("The zero-coupon curve, with the quotes of the calculation base", &lines, axis, &marks),
        String::from_iter(remarks.into_iter().flatten()),
    )
}

/// A chart of curves alone, each with its class and its name.
pub(crate) fn curves_figure(curves: &[(&'static str, String, Curve)]) -> String {
    let lines = Vec::from_iter(curves.iter().map(|(class, name, curve)| Line::whole(class, name, curve)));
    let axis = yield_axis(&lines, std::iter::empty());
    let mut marks = String::new();
    for (_, name, curve) in curves {
        for years in PUBLISHED_TERMS_YEARS {
            let details = format!("{name}\n{}: {}%", term_name(years), number(curve.yield_pct(years), 2));
            marks += &Mark::Hidden.at((term_place(years), axis.place(curve.yield_pct(years))), &details);
        }
    }
    format!(
        "<figure>\n{}{}<figcaption>{AXES}</figcaption>\n</figure>\n",
        legend(lines.iter().map(Line::entry)),
        draw("Zero-coupon curves", &lines, axis, &marks),
    )
}

/// The first line is on top.
fn draw(description: &str, lines: &[Line], axis: Axis, marks: &str) -> String {
    let x_ticks = AXIS_TERMS_YEARS.map(|years| (term_place(years), years.to_string()));
    plot(
        description,
        &x_ticks,
        axis,
        &(String::from_iter(lines.iter().rev().map(|line| line.draw(axis))) + marks),
    )
}

fn yield_axis(lines: &[Line], quoted_pct: impl Iterator<Item = f64>) -> Axis {
    let lines = Axis::over(lines.iter().flat_map(|line| &line.points).map(|&(_, pct)| pct));
    let near = lines.low - STRAY_PCT..=lines.high + STRAY_PCT;
    Axis::over(quoted_pct.filter(|pct| near.contains(pct)).chain([lines.low, lines.high]))
        .padded(LEAST_SPAN_PCT)
}

/// The root gives room to the first years, where the durations and the curve's bends are.
fn term_place(years: f64) -> f64 {
    100.0 * libm::sqrt(years.max(0.0) / LONGEST_YEARS).min(1.0)
}

fn line_terms() -> impl Iterator<Item = f64> {
    (0..=LINE_SEGMENTS).map(|step| LONGEST_YEARS * f64::from(step * step) / f64::from(LINE_SEGMENTS.pow(2)))
}

fn quotes(issue: &IssueValue) -> impl Iterator<Item = (Mark, &'static str, Quote)> {
    [
        (Mark::Bid, "Bid", issue.bid),
        (Mark::Ask, "Ask", issue.ask),
        (Mark::Trade, "Last trade", issue.last_trade),
    ]
    .into_iter()
    .filter_map(|(mark, name, quote)| Some((mark, name, quote?)))
}

fn quoted_yields_pct(result: &CurveResult) -> impl Iterator<Item = f64> {
    result.issues.iter().flat_map(quotes).map(|(_, _, quote)| quote.yield_pct)
}

fn issue_details(issue: &IssueValue, residuals: &Residuals) -> String {
    let mut lines = vec![issue.symbol.clone()];
    lines.extend(issue.name.clone());
    for (_, name, quote) in quotes(issue) {
        lines.push(format!("{name} {}% at {}", number(quote.yield_pct, 3), quote.price));
    }
    lines.push(format!("Duration {} years", number(issue.corrected_duration_years, 2)));
    lines.push(format!("Correction {} bp", signed(issue.correction_pct * BP_PER_PCT, 1)));
    lines.extend(residuals.of(issue).into_iter().flat_map(|bond| bond.details()));
    lines.join("\n")
}
