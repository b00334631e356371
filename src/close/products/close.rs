//! Composite quotes and indices at the close of a stream's day.

use std::collections::BTreeMap;

use chrono::NaiveDate;

use super::calculator::{Calculator, Products};
use super::tables::Table;
use super::{ProductState, page};
use crate::engine::Settings;
use crate::error::{Error, Result};
use crate::event::Price;
use crate::index::{Trade, Universe};
use crate::quotes::{Stop, VendorKind, VendorQuote};
use crate::reference::Warnings;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct DayQuote<'a> {
    pub(crate) vendor: &'a str,
    pub(crate) kind: VendorKind,
    pub(crate) priority: Option<u16>,
    pub(crate) symbol: &'a str,
    pub(crate) bid: Option<Price>,
    pub(crate) ask: Option<Price>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct DayTrade<'a> {
    pub(crate) symbol: &'a str,
    pub(crate) price: Price,
    pub(crate) face_amount: f64,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct StreamDay<'a> {
    pub(crate) date: NaiveDate,
    /// In order of time: a vendor's last quote of a bond is the one that counts.
    pub(crate) quotes: &'a [DayQuote<'a>],
    pub(crate) trades: &'a [DayTrade<'a>],
}

#[derive(Debug)]
pub(crate) struct ProductFiles {
    /// Names and contents. There are none if the settings enable nothing.
    pub(crate) files: Vec<(&'static str, Vec<u8>)>,
    pub(crate) state: ProductState,
    pub(crate) warnings: Vec<String>,
}

/// Closes a day for the products that `settings` enables. The Eurobond indices bring composite
/// quotes with them. Fails if `state` has closed the day already, or lists a bond with no terms.
pub(crate) fn close_products(
    settings: &Settings,
    universe: &Universe,
    stops: &[Stop],
    state: ProductState,
    day: StreamDay<'_>,
) -> Result<ProductFiles> {
    let (cbonds, ccil) = (settings.index.cbonds.enabled, settings.index.ccil.enabled);
    let products = Products { quotes: settings.quotes.enabled || cbonds, cbonds, ccil };
    if products == Products::default() {
        return Ok(ProductFiles { files: Vec::new(), state, warnings: Vec::new() });
    }
    let (mut calculator, mut warnings) =
        (Calculator::new(settings, products, universe, stops, state)?, Warnings::default());
    if !calculator.begin(day.date) {
        return Err(Error::new(format!("quotes and indices are closed already on or after {}", day.date)));
    }
    let quotes = closing_quotes(day.quotes, universe, &mut calculator, &mut warnings);
    let mids = calculator.compose(day.date, quotes, &mut warnings, |_| {});
    calculator.index_mids(day.date, mids, &mut warnings);
    let trade = |&DayTrade { symbol, price, face_amount }| {
        let bond = find(universe, symbol, &mut warnings)?;
        (price.0 > 0 && face_amount > 0.0).then_some(Trade { bond, price, face_amount })
    };
    let trades = day.trades.iter().filter(|_| ccil).filter_map(trade).collect();
    calculator.index_trades(day.date, trades, &mut warnings);

    let pending = &calculator.results.rows.pending;
    let file =
        |table: Table| (table.file_name(), [table.header().as_bytes(), &pending[table as usize]].concat());
    let mut files: Vec<_> = products.tables().into_iter().map(file).collect();
    let (chart_page, state) = calculator.finish(&mut warnings);
    files.extend(chart_page.map(|html| (page::FILE_NAME, html.into_bytes())));
    Ok(ProductFiles { files, state, warnings: warnings.into_lines() })
}

fn closing_quotes(
    quotes: &[DayQuote],
    universe: &Universe,
    calculator: &mut Calculator,
    warnings: &mut Warnings,
) -> Vec<VendorQuote> {
    let last: BTreeMap<_, _> = quotes.iter().map(|quote| ((quote.symbol, quote.vendor), quote)).collect();
    let numbered = |&DayQuote { vendor, kind, priority, symbol, bid, ask }| {
        let [bid, ask] = [bid, ask].map(|side: Option<Price>| side.filter(|price| price.0 > 0));
        let bond = find(universe, symbol, warnings)?;
        Some(VendorQuote { bond, vendor: calculator.vendors().number(vendor), kind, priority, bid, ask })
    };
    last.into_values().filter_map(numbered).collect()
}

fn find(universe: &Universe, symbol: &str, warnings: &mut Warnings) -> Option<usize> {
    let bond = universe.find(symbol);
    if bond.is_none() {
        let message = format_args!("{symbol} has no terms, so composite quotes and indices leave it out");
        warnings.add("quotes and trades of bonds with no terms", message);
    }
    bond
}
