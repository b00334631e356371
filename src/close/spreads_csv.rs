//! `spreads.csv`: each bond's closing yield, and its spreads over the curve.

use std::collections::BTreeMap;
use std::error::Error;

use super::{ClosedDay, History};
use crate::event::Price;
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

/// A bond's row of `spreads.csv`. A spread is absent without a curve, or where it would mean nothing.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct BondSpreads {
    /// The bond's symbol.
    pub symbol: String,
    /// The day's last main trade, or else the middle of the last quote.
    pub price: Option<Price>,
    /// Which of the two it is: `trade` or `mid`.
    pub price_source: Option<&'static str>,
    /// The yield at that price.
    pub yield_pct: Option<f64>,
    /// The Macaulay duration at that yield.
    pub duration_years: Option<f64>,
    /// The G-spread over our closing curve.
    pub g_spread_bp: Option<f64>,
    /// The Z-spread over it.
    pub z_spread_bp: Option<f64>,
    /// The G-spread over the exchange's closing curve.
    pub published_g_spread_bp: Option<f64>,
    /// The Z-spread over it.
    pub published_z_spread_bp: Option<f64>,
}

pub(super) fn rows(close: &ClosedDay) -> impl Iterator<Item = BondSpreads> {
    close.day.bonds.iter().filter(|bond| !bond.is_silent).map(|bond| {
        let mark = bond.mark.as_ref();
        let [g_spread_bp, z_spread_bp] =
            bond.spreads_bp(close.day.curve.as_ref().map(|result| &result.curve));
        let [published_g_spread_bp, published_z_spread_bp] = bond.spreads_bp(close.published.as_ref());
        BondSpreads {
            symbol: bond.symbol.clone(),
            price: mark.map(|mark| mark.quote.price),
            price_source: mark.map(|mark| if mark.is_trade { "trade" } else { "mid" }),
            yield_pct: mark.map(|mark| mark.quote.yield_pct),
            duration_years: mark.map(|mark| mark.quote.duration_years),
            g_spread_bp,
            z_spread_bp,
            published_g_spread_bp,
            published_z_spread_bp,
        }
    })
}

pub(super) fn render(close: &ClosedDay) -> String {
    let rows = rows(close).map(|bond| {
        let mut row = vec![
            spreadsheet_text(&bond.symbol).into_owned(),
            bond.price.map(|price| price.to_string()).unwrap_or_default(),
            bond.price_source.unwrap_or_default().to_owned(),
            fixed(bond.yield_pct, 4),
            fixed(bond.duration_years, 4),
        ];
        let spreads =
            [bond.g_spread_bp, bond.z_spread_bp, bond.published_g_spread_bp, bond.published_z_spread_bp];
        row.extend(spreads.map(|spread_bp| fixed(spread_bp, 2)));
        row
    });
    csv_text(std::iter::once(COLUMNS.map(String::from).to_vec()).chain(rows))
}

/// Reads what [`render`] wrote. `history` is the same close's, and so names its bonds.
pub(super) fn parse(bytes: &[u8], history: &History) -> Result<Vec<BondSpreads>, Box<dyn Error>> {
    let mut reader = csv::Reader::from_reader(bytes);
    if !reader.headers()?.iter().take(COLUMNS.len()).eq(COLUMNS) || !bytes.ends_with(b"\n") {
        return Err("its header or its end is missing".into());
    }
    let symbols =
        BTreeMap::from_iter(history.last_symbols().map(|symbol| (spreadsheet_text(symbol), symbol)));
    let read = |row: csv::Result<csv::StringRecord>| -> Result<_, Box<dyn Error>> {
        let row = row?;
        let symbol = *symbols.get(&row[0]).ok_or("it has a bond that the snapshot lacks")?;
        let number = |at: usize| {
            let number = Some(&row[at]).filter(|cell| !cell.is_empty()).map(str::parse).transpose();
            number.map_err(|_| format!("{} of {symbol} is not a number", COLUMNS[at]))
        };
        Ok(BondSpreads {
            symbol: symbol.to_owned(),
            price: number(1)?.map(Price::from_pct),
            price_source: ["trade", "mid"].into_iter().find(|&source| source == &row[2]),
            yield_pct: number(3)?,
            duration_years: number(4)?,
            g_spread_bp: number(5)?,
            z_spread_bp: number(6)?,
            published_g_spread_bp: number(7)?,
            published_z_spread_bp: number(8)?,
        })
    };
    reader.records().map(read).collect()
}
