//! A table of trades.

use std::collections::BTreeMap;
use std::hash::{BuildHasher, BuildHasherDefault, DefaultHasher};
use std::path::Path;

use chrono::NaiveDate;

use super::by_date::ByDate;
use super::keys::Keys;
use crate::error::{Error, InFile, Result};
use crate::event::Price;
use crate::index::{Trade, Universe};
use crate::reference::Warnings;
use crate::table::{Header, Row, Spelling, TableStream};

/// Far above any real trade, and small enough that no sum of them overflows.
const MAX_FACE_AMOUNT: f64 = 1e18;
const NO_ID: u64 = 0;

/// A file's rows, in order of date.
pub(crate) struct TradeDays<'a> {
    path: &'a Path,
    /// The words are: bond, a hash of the trade's id, price, face amount, line.
    rows: ByDate<5>,
}

pub(crate) fn read_trades<'a>(
    path: &'a Path,
    universe: &Universe,
    warnings: &mut Warnings,
    spelling: Spelling,
) -> Result<TradeDays<'a>> {
    Ok(TradeDays { path, rows: read_rows(path, universe, warnings, spelling).in_file(path)? })
}

fn open_trades(path: &Path, spelling: Spelling) -> Result<TableStream> {
    let is_header = |header: &Header| header.count(&["date", "symbol", "price", "face_amount"]) >= 2;
    TableStream::open(path, spelling, "a trades table (date, symbol, price, face_amount)", is_header)
}

fn read_rows(
    path: &Path,
    universe: &Universe,
    warnings: &mut Warnings,
    spelling: Spelling,
) -> Result<ByDate<5>> {
    let table = open_trades(path, spelling)?;
    let header = &table.header;
    let (mut keys, mut rows) = (Keys::new(path, header, universe)?, ByDate::new());
    let (price, face_amount) = (header.required(&["price"])?, header.required(&["face_amount"])?);
    let trade_id = header.optional(&["trade_id"])?;
    table.for_each(|row: &Row| {
        let Some((date, bond)) = keys.read(row, warnings)? else { return Ok(()) };
        let (price, amount) = (row.get(price).price()?, row.get(face_amount).positive_amount()?);
        if amount > MAX_FACE_AMOUNT {
            return Err(row.get(face_amount).problem("is too large"));
        }
        let id = match row.get(trade_id).text {
            "" => NO_ID,
            text => BuildHasherDefault::<DefaultHasher>::default().hash_one(text).max(1),
        };
        rows.push(date, [bond as u64, id, price.0 as u64, amount.to_bits(), row.line]);
        Ok(())
    })?;
    if rows.is_empty() {
        Err(Error::new("the file holds no trades of the bonds in --bonds"))
    } else {
        Ok(rows)
    }
}

impl TradeDays<'_> {
    /// The next date. Real trades often match in price and size, so only an id proves a duplicate.
    pub(crate) fn next(&mut self, warnings: &mut Warnings) -> Result<Option<(NaiveDate, Vec<Trade>)>> {
        let Some((date, mut rows)) = self.rows.pop()? else { return Ok(None) };
        rows.sort_unstable();
        let mut trades = Vec::with_capacity(rows.len());
        for alike in rows.chunk_by(|a, b| if a[1] == NO_ID { a[..4] == b[..4] } else { a[..2] == b[..2] }) {
            let [bond, id, price, amount, first_line] = alike[0];
            for &[_, _, own_price, own_amount, line] in &alike[1..] {
                if (own_price, own_amount) != (price, amount) {
                    let cause =
                        format!("line {} gives this trade_id another price or amount", line.min(first_line));
                    return Err(Error::new(cause).in_file(self.path).at_line(line.max(first_line)));
                }
                let outcome = match id {
                    NO_ID => "both count as trades, as no trade_id says that they are one",
                    _ => "the trade counts once",
                };
                let message = format_args!("a duplicate of line {first_line}; {outcome}");
                warnings.add_at("duplicate trades", (self.path, line), message);
            }
            let trade = Trade {
                bond: bond as usize,
                price: Price(price as i64),
                face_amount: f64::from_bits(amount),
            };
            trades.extend(std::iter::repeat_n(trade, if id == NO_ID { alike.len() } else { 1 }));
        }
        Ok(Some((date, trades)))
    }
}

/// Each bond's trades: date, clean price and face amount.
pub(crate) type TradesByBond = BTreeMap<String, Vec<(NaiveDate, f64, f64)>>;

/// Adds a table's trades in the file's order, on which the changes between successive yields depend.
pub(crate) fn gather_trades(path: &Path, trades: &mut TradesByBond, spelling: Spelling) -> Result<()> {
    let table = open_trades(path, spelling)?;
    let [date, symbol, price, amount] =
        ["date", "symbol", "price", "face_amount"].map(|name| table.header.required(&[name]));
    let (date, symbol, price, amount) = (date?, symbol?, price?, amount?);
    table.for_each(|row| {
        let trade =
            (row.get(date).date()?, row.get(price).price()?.pct(), row.get(amount).positive_amount()?);
        trades.entry(row.get(symbol).symbol()?.to_owned()).or_default().push(trade);
        Ok(())
    })
}
