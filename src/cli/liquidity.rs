//! `bondtape liquidity`

use std::collections::BTreeMap;
use std::io::Write;
use std::path::PathBuf;

use chrono::NaiveDate;

use super::flags::{SettingsFlags, read_all_bonds};
use crate::bond::{Bond, CashFlows};
use crate::error::{Error, InFile, Result};
use crate::event::Side;
use crate::liquidity::{LiquiditySettings, ratio};
use crate::reference::{DepthRow, read_depth};
use crate::table::{parse_date, spreadsheet_text};
use crate::text::{csv_text, fixed};

#[derive(Debug, clap::Args)]
pub(super) struct Args {
    /// Price levels with their sizes and yields, of one bond or several
    #[arg(value_name = "BOOK.csv")]
    book: PathBuf,
    /// Bond terms. With them, yields come from the prices and not from the table
    #[arg(long, value_name = "FILE", requires = "date")]
    bonds: Vec<PathBuf>,
    /// The trade date. Settlement is on the next business day
    #[arg(long, value_parser = parse_date)]
    date: Option<NaiveDate>,
    #[command(flatten)]
    settings: SettingsFlags,
}

pub(super) fn run(args: &Args) -> Result<()> {
    let settings = args.settings.load()?;
    let bonds = read_all_bonds(&args.bonds, args.settings.spelling())?;
    let settlement =
        args.date.filter(|_| !args.bonds.is_empty()).map(|date| settings.calendar.settlement(date));
    let mut books: BTreeMap<String, Vec<DepthRow>> = BTreeMap::new();
    for row in read_depth(&args.book, args.settings.spelling())? {
        books.entry(row.symbol.clone().unwrap_or_default()).or_default().push(row);
    }
    let mut lines = vec![["symbol", "l", "note"].map(String::from).to_vec()];
    for (symbol, rows) in &books {
        let bond = settlement.map(|_| find(&bonds, symbol)).transpose().in_file(&args.book)?;
        let (l, note) = match bond.zip(settlement).map(|(bond, date)| bond.cash_flows(date)).transpose() {
            Ok(flows) => {
                (Some(l_of(&settings.liquidity, rows, flows.as_ref()).in_file(&args.book)?), String::new())
            }
            Err(unpriced) => (None, format!("no L: {unpriced}")),
        };
        lines.push(vec![spreadsheet_text(symbol).into_owned(), fixed(l, 4), note]);
    }
    Ok(std::io::stdout().write_all(csv_text(lines).as_bytes())?)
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
