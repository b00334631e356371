//! The liquidity ratio L of each book in a table of price levels.

use std::collections::BTreeMap;

use chrono::NaiveDate;

use super::depth::DepthRow;
use crate::bond::{Bond, CashFlows, Unpriced};
use crate::error::{Error, Result};
use crate::event::Side;
use crate::liquidity::{LiquiditySettings, ratio};

/// L by symbol, or why a bond has none. With `terms` and their settlement date, yields come from the
/// prices and not from the table.
pub(crate) fn depth_ratios(
    settings: &LiquiditySettings,
    levels: Vec<DepthRow>,
    terms: Option<(&BTreeMap<String, Bond>, NaiveDate)>,
) -> Result<BTreeMap<String, Result<f64, Unpriced>>> {
    let mut books: BTreeMap<String, Vec<DepthRow>> = BTreeMap::new();
    for row in levels {
        books.entry(row.symbol.clone().unwrap_or_default()).or_default().push(row);
    }
    let of_book = |(symbol, rows): (String, Vec<DepthRow>)| {
        let flows = match terms {
            Some((bonds, settlement)) => find(bonds, &symbol)?.cash_flows(settlement).map(Some),
            None => Ok(None),
        };
        match flows {
            Ok(flows) => Ok((symbol, Ok(l_of(settings, &rows, flows.as_ref())?))),
            Err(unpriced) => Ok((symbol, Err(unpriced))),
        }
    };
    books.into_iter().map(of_book).collect()
}

/// A book that names no bond is that of the only one.
fn find<'a>(bonds: &'a BTreeMap<String, Bond>, symbol: &str) -> Result<&'a Bond> {
    match (symbol, bonds.values().next()) {
        ("", Some(only)) if bonds.len() == 1 => Ok(only),
        ("", _) => Err(Error::new("the book names no bond, and --bonds has several; add a symbol column")),
        _ => bonds.get(symbol).ok_or_else(|| Error::new(format!("--bonds has no terms for {symbol}"))),
    }
}

fn l_of(settings: &LiquiditySettings, rows: &[DepthRow], flows: Option<&CashFlows>) -> Result<f64> {
    let mut sides = [Vec::new(), Vec::new()];
    for row in rows.iter().filter(|row| row.qty.0 > 0) {
        let yield_pct = match (flows, row.price) {
            (Some(flows), Some(price)) => flows.yield_pct(price.pct()).ok_or("no yield gives this price"),
            _ => row
                .yield_pct
                .ok_or("the level has no yield; give --bonds and --date to compute it from the price"),
        };
        sides[row.side as usize]
            .push((row.qty.0, yield_pct.map_err(|cause| Error::new(cause).at_line(row.line))?));
    }
    sides[Side::Buy as usize].sort_by(|a, b| a.1.total_cmp(&b.1));
    sides[Side::Sell as usize].sort_by(|a, b| b.1.total_cmp(&a.1));
    let [bids, asks] = sides;
    Ok(ratio(settings, bids.into_iter(), asks.into_iter()))
}
