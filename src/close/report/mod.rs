//! `report.html`: one self-contained page about a closed day.
//!
//! Each function here returns HTML. Text from the input reaches it only through [`text::escape`].

mod board;
pub(super) mod chart;
mod curve;
mod exchange;
mod issues;
mod path;
mod quality;
pub(super) mod table;
#[cfg(test)]
pub(super) mod tests;
pub(super) mod text;

pub(crate) use chart::{Mark, YieldAxis, line, plot};
pub(crate) use table::{bond_cell, number_cell, sortable};
pub(crate) use text::{ABSENT, count, note, number, tiles};

use super::ClosedDay;
use crate::curve::Anchor;

pub(super) const STYLE: &str = include_str!("report.css");
pub(super) const SCRIPT: &str = include_str!("report.js");
/// Holds the browser to the page's promise that it asks for nothing.
pub(super) const POLICY: &str =
    "default-src 'none'; style-src 'unsafe-inline'; script-src 'unsafe-inline'; img-src data:";

const FOOTER: &str = "<footer><p>Made by bondtape. The curve has Moscow Exchange’s published form and follows \
    the steps of its methodology, but the filter’s formulas and settings are ours: this is not the \
    exchange’s curve. The project is not affiliated with Moscow Exchange or with the publishers of the \
    methodologies.</p></footer>\n";

/// The page. The same close always gives the same bytes.
pub(crate) fn render(close: &ClosedDay) -> String {
    let label = if close.simulated { "SIMULATED " } else { "" };
    let (date, header, sections) = (close.day.date, header(close), sections(close));
    format!(
        "<!doctype html>
<html lang=\"en\">
<head>
<meta charset=\"utf-8\">
<meta name=\"viewport\" content=\"width=device-width, initial-scale=1\">
<meta http-equiv=\"Content-Security-Policy\" content=\"{POLICY}\">
<link rel=\"icon\" href=\"data:,\">
<title>{label}{date} close · bondtape</title>
<style>\n{STYLE}</style>
</head>
<body>
{header}<main>\n{sections}</main>
{FOOTER}<script>\n{SCRIPT}</script>
</body>
</html>
"
    )
}

fn header(close: &ClosedDay) -> String {
    let mut facts = Vec::new();
    if let Some(curve) = &close.day.curve {
        facts.push(format!(
            "Curve as of {} exchange time",
            text::clock(close.zone, curve.time, close.day.date)
        ));
        let meaning = match curve.anchor {
            Anchor::Exchange => "follows the starting curve",
            Anchor::Market => "fits the bonds",
        };
        facts.push(format!("Anchor <b>{}</b>: {meaning}", curve.anchor));
    }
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

pub(super) fn section(id: &str, title: &str, body: &str) -> String {
    format!("<section id=\"{id}\">\n<h2>{title}</h2>\n{body}</section>\n")
}
