//! `report.html`: one self-contained page about a closed day.

use super::frame::{self, page, section};
use super::residuals::Residuals;
use super::{board, curve, exchange, issues, lead, path, quality, text};
use crate::close::ClosedDay;
use crate::curve::{Anchor, Method};
use crate::engine::CurveResult;

/// How the title of a simulated day starts.
pub(crate) const SIMULATED_TITLE: &str = "SIMULATED ";
pub(crate) const CURVE_FOOTER: &str = "<footer><p>Made by bondtape. The curve has Moscow Exchange’s published form and follows \
    the steps of its methodology, but the filter’s formulas and settings are ours: this is not the \
    exchange’s curve. The project is not affiliated with Moscow Exchange or with the publishers of the \
    methodologies.</p></footer>\n";

/// The page. The same close always gives the same bytes.
pub(crate) fn render(close: &ClosedDay) -> String {
    let label = if close.simulated { SIMULATED_TITLE } else { "" };
    page(&format!("{label}{} close", close.day.date), &header(close), &sections(close), CURVE_FOOTER)
}

fn header(close: &ClosedDay) -> String {
    let mut facts = Vec::new();
    if let Some(curve) = &close.day.curve {
        facts.push(format!(
            "Curve as of {} exchange time",
            text::clock(close.zone, curve.time, close.day.date)
        ));
        let steps = match curve.method {
            Method::Tuned => "our own filter",
            Method::Plain => "the methodology’s steps",
        };
        facts.push(format!("Method <b>{}</b>: {steps}", curve.method));
        let meaning = match curve.anchor {
            Anchor::Exchange => "follows the starting curve",
            Anchor::Market => "fits the bonds",
            Anchor::Published => "takes in the exchange’s live curve",
        };
        facts.push(format!("Anchor <b>{}</b>: {meaning}", curve.anchor));
    }
    facts.extend(close.distance_from_published());
    facts.push(format!("Settles {}", close.day.settlement));
    facts.push("<a href=\"#liquidity\">Liquidity</a>".to_owned());
    facts.push(format!("<a href=\"#quality\">{}</a>", quality::verdict(close)));
    let date = close.day.date;
    let heading = format!("<time datetime=\"{date}\">{}</time>", date.format("%A, %-d %B %Y"));
    frame::header(close.simulated.then_some("These orders and prices"), "the day’s close", &heading, &facts)
}

fn sections(close: &ClosedDay) -> String {
    let curve =
        close.day.curve.as_ref().map_or_else(|| no_curve(close), |result| curve_sections(close, result));
    let exchange = exchange::body(close).map(|body| section("exchange", "Against the exchange", &body));
    curve
        + &section("liquidity", "Liquidity", &board::table(&close.day, close.zone))
        + &exchange.unwrap_or_default()
        + &section("quality", "Data quality", &quality::body(close))
}

fn curve_sections(close: &ClosedDay, result: &CurveResult) -> String {
    let known = exchange::known(close);
    let exchange = known.as_ref().map(|(curve, _)| curve);
    let residuals = Residuals::new(&result.issues, &close.day, exchange);
    let overview = format!(
        "{}{}<div class=\"pair\">\n{}{}</div>\n",
        curve::key_yields(result),
        text::lead(&lead::sentences(result, &residuals, exchange)),
        curve::figure(result, &residuals, known.as_ref()),
        residuals.figure(),
    );
    section("curve", "Zero-coupon curve", &overview)
        + &section("path", "Through the day", &path::figure(result, close.zone, close.day.date))
        + &section("issues", "Calculation base", &issues::table(&result.issues, &residuals))
}

fn no_curve(close: &ClosedDay) -> String {
    let body = match exchange::known(close) {
        Some((curve, source)) => {
            text::note(&format!("This day has no curve of ours. The exchange’s is {source}."))
                + &curve::curves_figure(&[("exchange", "Exchange".to_owned(), curve)])
        }
        None => text::note("This day has no curve."),
    };
    section("curve", "Zero-coupon curve", &body)
}
