//! `report.html`: one self-contained page about a closed day.

use super::frame::{page, section};
use super::{board, curve, exchange, issues, path, quality, text};
use crate::close::ClosedDay;
use crate::curve::{Anchor, Method};

const FOOTER: &str = "<footer><p>Made by bondtape. The curve has Moscow Exchange’s published form and follows \
    the steps of its methodology, but the filter’s formulas and settings are ours: this is not the \
    exchange’s curve. The project is not affiliated with Moscow Exchange or with the publishers of the \
    methodologies.</p></footer>\n";

/// The page. The same close always gives the same bytes.
pub(crate) fn render(close: &ClosedDay) -> String {
    let label = if close.simulated { "SIMULATED " } else { "" };
    page(&format!("{label}{} close", close.day.date), "", &header(close), &sections(close), FOOTER)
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
    facts.push(format!("<a href=\"#quality\">{}</a>", quality::verdict(close)));
    let label = if close.simulated {
        "<p class=\"simulated\"><b>SIMULATED</b> \
         These orders and prices come from a simulator, not a market.</p>\n"
    } else {
        ""
    };
    format!(
        "<header>\n{label}<p class=\"brand\">bondtape · the day’s close</p>\n\
         <h1><time datetime=\"{}\">{}</time></h1>\n\
         <ul class=\"facts\"><li>{}</li></ul>\n</header>\n",
        close.day.date,
        close.day.date.format("%A, %-d %B %Y"),
        facts.join("</li><li>"),
    )
}

fn sections(close: &ClosedDay) -> String {
    let date = close.day.date;
    let curve = match &close.day.curve {
        Some(curve) => [
            section("curve", "Zero-coupon curve", &(curve::key_yields(curve) + &curve::figure(curve))),
            section("path", "Through the day", &path::figure(curve, close.zone, date)),
            section("issues", "Calculation base", &issues::table(&curve.issues)),
        ]
        .concat(),
        None => section("curve", "Zero-coupon curve", &text::note("This day has no curve.")),
    };
    let exchange = (!close.comparisons.is_empty())
        .then(|| section("exchange", "Against the exchange", &exchange::body(close)));
    curve
        + &exchange.unwrap_or_default()
        + &section("liquidity", "Liquidity", &board::table(&close.day, close.zone))
        + &section("quality", "Data quality", &quality::body(close))
}
