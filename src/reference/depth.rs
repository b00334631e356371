//! One order book as a table: a level on each row, or bids and asks side by side.

use std::collections::HashMap;
use std::path::Path;

use chrono::NaiveDate;

use super::boards::Board;
use super::iss::{BOARD, Document, main_rows};
use super::lots::{Lots, in_bonds, is_lot_one_bond};
use crate::bond::Bond;
use crate::error::{Error, InFile, Result};
use crate::event::{Mode, Price, Qty, Side};
use crate::table::{Cell, Column, Header, Row, Spelling, Table, read_text};

const SYMBOL: &[&str] = &["symbol", "ticker", "secid"];
const SIDE: &[&str] = &["side", "buysell"];

/// The names of a level's size, price and yield.
type LevelNames = [&'static [&'static str]; 3];
const LEVEL: LevelNames = [&["qty", "quantity", "size"], &["price"], &["yield", "yield_pct", "yld"]];
const BID: LevelNames =
    [&["bid_size", "bid_qty"], &["bid_price"], &["bid_yield", "bid_yld", "bid_yield_pct"]];
const ASK: LevelNames =
    [&["ask_size", "ask_qty"], &["ask_price"], &["ask_yield", "ask_yld", "ask_yield_pct"]];

/// A price level. It has a price, a yield, or both.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct DepthRow {
    pub(crate) symbol: Option<String>,
    pub(crate) side: Side,
    pub(crate) price: Option<Price>,
    pub(crate) qty: Qty,
    pub(crate) yield_pct: Option<f64>,
    pub(crate) line: u64,
}

/// The levels of the file, in its order. The exchange's sizes are in lots, which `bonds` on `date` may give.
pub(crate) fn read_depth<'a>(
    path: &Path,
    spelling: Spelling,
    bonds: impl IntoIterator<Item = &'a Bond>,
    date: Option<NaiveDate>,
) -> Result<Vec<DepthRow>> {
    let mut lots = Lots::default();
    lots.give(bonds);
    read_text(path)
        .and_then(|text| parse(&text, spelling, lots, date.unwrap_or(NaiveDate::MAX)))
        .in_file(path)
}

pub(crate) fn is_header(header: &Header) -> bool {
    let known = |names: LevelNames| header.count(&names.concat());
    header.count(SIDE) + known(LEVEL) >= 2 || known(BID) + known(ASK) >= 2
}

pub(crate) fn parse(
    text: &str,
    spelling: Spelling,
    mut lots: Lots,
    date: NaiveDate,
) -> Result<Vec<DepthRow>> {
    let is_response = Document::is_response(text);
    let table = if is_response {
        let document = Document::parse(text, spelling)?;
        document.table("securities")?.iter().for_each(|table| lots.learn(table));
        let block = document.table("orderbook")?;
        block.ok_or_else(|| Error::new("the ISS response has no orderbook block with rows in it"))?
    } else {
        Table::parse(text, spelling, "an order book (side, price, qty, yield)", is_header)?
    };
    if table.header.count(&["order_id", "ORDERNO", "TRADENO"]) > 0 {
        return Err(Error::new("this is a log of orders or trades, not one order book"));
    }
    let is_side_by_side = table.header.count(&[BID, ASK].concat().concat()) > 0;
    let levels = if is_side_by_side {
        side_by_side(&table)?
    } else if is_response || table.header.count(&["BOARDID", "BUYSELL", "QUANTITY"]) == 3 {
        of_exchange(&table, &lots, date)?
    } else {
        stacked(&table)?
    };
    if levels.is_empty() { Err(Error::new("the book has no levels")) } else { Ok(levels) }
}

fn stacked(table: &Table) -> Result<Vec<DepthRow>> {
    let (side, columns) = (table.header.required(SIDE)?, LevelColumns::find(&table.header, LEVEL)?);
    let mut levels = Vec::new();
    table.for_each(|row| columns.level(row, row.get(side).side()?).map(|level| levels.push(level)))?;
    Ok(levels)
}

/// Each bond's levels on its main board, with sizes in bonds.
fn of_exchange(table: &Table, lots: &Lots, date: NaiveDate) -> Result<Vec<DepthRow>> {
    let Table { header, .. } = table;
    let (side, columns) = (header.required(SIDE)?, LevelColumns::find(header, LEVEL)?);
    let (board, sequence) = (header.optional(BOARD)?, header.optional(&["SEQNUM"])?);
    let firsts = main_rows(table, columns.symbol, board).into_iter();
    let firsts: HashMap<_, _> = firsts.map(|row| (row.get(columns.symbol).text, row)).collect();
    let mut levels = Vec::new();
    table.for_each(|row| {
        let (symbol, board_id) = (row.get(columns.symbol).text, row.get(board).text);
        let first = firsts[symbol];
        if board_id != first.get(board).text {
            return Ok(());
        }
        if Board::named(board_id).mode != Mode::Main {
            return Err(row.get(board).problem("is not known as a main board, and the bond is on no other"));
        }
        if row.get(sequence).text != first.get(sequence).text {
            return Err(row
                .get(sequence)
                .problem("starts a second book of the bond; `replay` reads a series"));
        }
        let lot = lots.of(symbol, board_id, date);
        if lot.is_none() && row.line == first.line && !is_lot_one_bond(symbol, board_id) {
            tracing::warn!(
                "sizes are in lots, and no terms give the lot of {symbol:?}; it is taken as one bond"
            );
        }
        let level = columns.level(row, row.get(side).side()?)?;
        levels.push(DepthRow { qty: in_bonds(level.qty, lot.unwrap_or(1))?, ..level });
        Ok(())
    })?;
    Ok(levels)
}

/// A file may hold several such books, each under a title, which then serves as its symbol.
fn side_by_side(table: &Table) -> Result<Vec<DepthRow>> {
    let Table { header, rows } = table;
    let sides =
        [(Side::Buy, LevelColumns::find(header, BID)?), (Side::Sell, LevelColumns::find(header, ASK)?)];
    let is_title = |index: usize| {
        let is_above_header = rows.get(index + 1).is_some_and(|next| header.is_repeated_by(next));
        is_above_header && rows[index].texts().skip(1).all(str::is_empty)
    };
    let mut title = header.title.as_deref().filter(|_| (0..rows.len()).any(is_title));
    let mut levels = Vec::new();
    for (index, row) in rows.iter().enumerate().filter(|(_, row)| !header.is_repeated_by(row)) {
        if is_title(index) {
            title = row.texts().next();
            continue;
        }
        let at_line = |cause| Error::new(cause).at_line(row.line);
        // A row may stop short where the right-hand side has run out of levels.
        if row.texts().len() > header.width() {
            header.check_width(row).map_err(at_line)?;
        }
        for (side, columns) in sides.iter().filter(|(_, columns)| !columns.is_empty(row)) {
            let level = columns.level(row, *side).map_err(at_line)?;
            levels.push(DepthRow { symbol: level.symbol.or_else(|| title.map(str::to_owned)), ..level });
        }
    }
    Ok(levels)
}

struct LevelColumns {
    symbol: Column,
    qty: Column,
    price: Column,
    yield_pct: Column,
}

impl LevelColumns {
    fn find(header: &Header, [qty, price, yield_pct]: LevelNames) -> Result<Self> {
        header.required(&[price, yield_pct].concat())?;
        Ok(Self {
            symbol: header.optional(SYMBOL)?,
            qty: header.required(qty)?,
            price: header.optional(price)?,
            yield_pct: header.optional(yield_pct)?,
        })
    }

    fn is_empty(&self, row: &Row) -> bool {
        [self.qty, self.price, self.yield_pct].iter().all(|&column| row.get(column).is_empty())
    }

    fn level(&self, row: &Row, side: Side) -> Result<DepthRow, String> {
        let price = row.get(self.price).optional(Cell::price)?;
        let yield_pct = row.get(self.yield_pct).optional(Cell::rate)?;
        if price.is_none() && yield_pct.is_none() {
            return Err("the level has neither a price nor a yield".to_owned());
        }
        let symbol = row.get(self.symbol).optional(Cell::symbol)?.map(str::to_owned);
        Ok(DepthRow { symbol, side, price, qty: row.get(self.qty).qty()?, yield_pct, line: row.line })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::shared;

    fn parse(text: &str) -> Result<Vec<DepthRow>> {
        super::parse(text, Spelling::default(), Lots::default(), NaiveDate::MAX)
    }

    #[test]
    fn both_layouts_give_the_same_levels() {
        let level = |side, qty, price: i64, yield_pct, line| {
            let (price, yield_pct) = (Some(Price(price * 10_000_000)), Some(yield_pct));
            DepthRow { symbol: None, side, price, qty: Qty(qty), yield_pct, line }
        };
        let expected = |lines: [u64; 3]| {
            [
                level(Side::Buy, 11, 9750, 16.1, lines[0]),
                level(Side::Sell, 202, 9990, 13.21, lines[1]),
                level(Side::Buy, 5, 9736, 16.35, lines[2]),
            ]
        };
        let stacked = "buysell,price,quantity,yield\nB,97.5,11,16.1\nS,99.9,202,13.21\nbid,97.36,5,16.35\n";
        assert_eq!(parse(stacked).unwrap(), expected([2, 3, 4]));
        let side_by_side = "A title\nBid Size\tBid Price\tBid Yld (%)\tAsk Yld (%)\tAsk Price\tAsk Size\n\
                            11\t97.5\t16.1\t13.21\t99.9\t202\n5\t97.36\t16.35\n";
        assert_eq!(parse(side_by_side).unwrap(), expected([3, 3, 4]));
    }

    #[test]
    fn titles_name_several_books() {
        let header = "bid_size,bid_yield,ask_yield,ask_size";
        let levels = parse(&format!("One,,,\n{header}\n1,9,,\n\nTwo,,,\n{header}\n,,8,2\n")).unwrap();
        let symbols: Vec<_> = levels.iter().map(|level| level.symbol.as_deref()).collect();
        assert_eq!(symbols, [Some("One"), Some("Two")]);
    }

    #[test]
    fn a_level_needs_a_price_or_a_yield() {
        let error = parse("side,qty,price,yield\nbuy,1,,\n").unwrap_err();
        assert_eq!(error.to_string(), "line 2: the level has neither a price nor a yield");
    }

    #[test]
    #[ignore = "reads ../shared"]
    fn a_real_book_has_ten_levels_a_side() {
        let levels = read_depth(
            &shared("moex-book/SU26212RMFS9_2025-09-24_orderbook.csv"),
            Spelling::default(),
            [],
            None,
        )
        .unwrap();
        assert_eq!(Side::BOTH.map(|side| levels.iter().filter(|level| level.side == side).count()), [10, 10]);
        assert_eq!((levels[0].price, levels[0].yield_pct), (Some(Price(86_913_000_000)), Some(14.3)));
    }
}
