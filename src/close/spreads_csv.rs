//! `spreads.csv`: each bond's closing yield, and its spreads over the curve.

use super::ClosedDay;
use crate::table::spreadsheet_text;
use crate::text::{csv_text, fixed};

const COLUMNS: [&str; 9] = [
    "symbol",
    "price",
    "price_source",
    "yield",
    "duration",
    "g_spread_bp",
    "z_spread_bp",
    "published_g_spread_bp",
    "published_z_spread_bp",
];

pub(super) fn render(close: &ClosedDay) -> String {
    let curves = [close.day.curve.as_ref().map(|result| result.curve), close.published];
    let rows = close.day.bonds.iter().filter(|bond| !bond.is_silent).map(|bond| {
        let mark = bond.mark.as_ref();
        let mut row = vec![
            spreadsheet_text(&bond.symbol).into_owned(),
            mark.map(|mark| mark.quote.price.to_string()).unwrap_or_default(),
            mark.map_or("", |mark| if mark.is_trade { "trade" } else { "mid" }).to_owned(),
            fixed(mark.map(|mark| mark.quote.yield_pct), 4),
            fixed(mark.map(|mark| mark.quote.duration_years), 4),
        ];
        row.extend(
            curves
                .iter()
                .flat_map(|curve| bond.spreads_bp(curve.as_ref()))
                .map(|spread_bp| fixed(spread_bp, 2)),
        );
        row
    });
    csv_text(std::iter::once(COLUMNS.map(String::from).to_vec()).chain(rows))
}
