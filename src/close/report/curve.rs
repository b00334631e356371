//! The closing curve: its key yields, and its chart with the bonds' quotes.

use super::text::{count, note, number, plot, signed, tiles};
use crate::chart::{Axis, Mark, line};
use crate::curve::{BP_PER_PCT, Curve, IssueValue, PUBLISHED_TERMS_YEARS, Quote};
use crate::engine::CurveResult;

const KEY_TERMS_YEARS: [f64; 6] = [0.25, 1.0, 2.0, 5.0, 10.0, 15.0];
const AXIS_TERMS_YEARS: [f64; 10] = [0.0, 1.0, 2.0, 3.0, 5.0, 7.0, 10.0, 15.0, 20.0, 30.0];
const LONGEST_YEARS: f64 = 30.0;
const LINE_SEGMENTS: u32 = 120;
/// A quote further than this from the curve's range would flatten the chart, so it gets no room.
const STRAY_PCT: f64 = 2.0;
const LEAST_SPAN_PCT: f64 = 0.5;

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

pub(super) fn term_name(years: f64) -> String {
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

pub(super) fn figure(result: &CurveResult) -> String {
    let axis = yield_axis(result);
    let place = |years, yield_pct| (term_place(years), axis.place(yield_pct));
    let draw =
        |class, curve: Curve| line(class, line_terms().map(|years| place(years, curve.yield_pct(years))));
    let mut content = result.opening.map(|opening| draw("opening", opening)).unwrap_or_default();
    content += &draw("closing", result.curve);
    for years in PUBLISHED_TERMS_YEARS {
        let details =
            format!("Curve at {}\n{}", term_name(years), yield_details(result, &result.curve, years));
        content += &Mark::Hidden.at(place(years, result.curve.yield_pct(years)), &details);
    }
    for issue in &result.issues {
        let details = issue_details(issue);
        content.extend(
            quotes(issue)
                .map(|(mark, _, quote)| mark.at(place(quote.duration_years, quote.yield_pct), &details)),
        );
    }
    let x_ticks = AXIS_TERMS_YEARS.map(|years| (term_place(years), years.to_string()));
    let plot =
        plot("The zero-coupon curve, with the quotes of the calculation base", &x_ticks, axis, &content);
    let strays = match quoted_yields_pct(result).filter(|&pct| !axis.holds(pct)).count() {
        0 => String::new(),
        strays => format!(" Off the scale, and drawn at its edge: {}.", count(strays as u64, "price")),
    };
    format!(
        "<figure>\n{}{plot}<figcaption>Yield in percent against years (a square-root axis). Each bond \
         stands at its duration; a coupon bond’s yield need not lie on a zero-coupon curve.{strays}\
         </figcaption>\n</figure>\n",
        legend(result),
    )
}

fn yield_axis(result: &CurveResult) -> Axis {
    let curves = result.opening.iter().chain([&result.curve]);
    let lines = Axis::over(curves.flat_map(|curve| line_terms().map(|years| curve.yield_pct(years))));
    let near = lines.low - STRAY_PCT..=lines.high + STRAY_PCT;
    let quoted_pct = quoted_yields_pct(result).filter(|pct| near.contains(pct));
    Axis::over(quoted_pct.chain([lines.low, lines.high])).padded(LEAST_SPAN_PCT)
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

fn issue_details(issue: &IssueValue) -> String {
    let mut lines = vec![issue.symbol.clone()];
    lines.extend(issue.name.clone());
    for (_, name, quote) in quotes(issue) {
        lines.push(format!("{name} {}% at {}", number(quote.yield_pct, 3), quote.price));
    }
    lines.push(format!("Duration {} years", number(issue.corrected_duration_years, 2)));
    lines.push(format!("Correction {} bp", signed(issue.correction_pct * BP_PER_PCT, 1)));
    lines.join("\n")
}

fn legend(result: &CurveResult) -> String {
    let entry = |view_top: i32, shape: &str, name: &str| {
        format!("<li><svg viewBox=\"-9 {view_top} 18 12\" aria-hidden=\"true\">{shape}</svg>{name}</li>")
    };
    let stroke = |class| format!("<polyline class=\"{class}\" points=\"-9,0 9,0\"/>");
    let entries = [
        entry(-6, &stroke("closing"), "Close"),
        result.opening.map(|_| entry(-6, &stroke("opening"), "Open")).unwrap_or_default(),
        entry(-10, Mark::Bid.shape(), "Bid"),
        entry(-2, Mark::Ask.shape(), "Ask"),
        entry(-6, Mark::Trade.shape(), "Last trade"),
    ];
    format!("<ul class=\"legend\">{}</ul>\n", entries.concat())
}
