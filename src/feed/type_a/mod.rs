//! Moscow Exchange's full order log, Type A.
//!
//! This is the tolerant reader of any row. `canonical` is a faster way to the same events. Neither does I/O.

mod canonical;
mod values;

use super::decoder::entry;
use super::output::Output;
use super::reject::Reject;
use super::rows::RowFormat;
use super::time::Clock;
use super::transaction::Transactions;
use crate::error::{Error, Result};
use crate::event::{Action, Event, OrderId, Timestamp};
use crate::table::{Cell, Column, Header, Row};
use values::{Day, fill};

const CANONICAL_COLUMNS: [&str; 10] =
    ["NO", "SECCODE", "BUYSELL", "TIME", "ORDERNO", "ACTION", "PRICE", "VOLUME", "TRADENO", "TRADEPRICE"];

pub(super) struct TypeA {
    columns: Columns,
    has_canonical_layout: bool,
    day: Day,
    transactions: Transactions,
}

impl TypeA {
    pub(super) fn new(header: &Header, clock: Clock) -> Result<Self> {
        let no_date = "a Type A log holds no date: give --date, or name the file OrderLogYYYYMMDD.txt";
        Ok(Self {
            columns: Columns::find(header)?,
            has_canonical_layout: header.separator == b',' && header.is(&CANONICAL_COLUMNS),
            day: Day::new(clock.zone, clock.date.ok_or_else(|| Error::new(no_date))?),
            transactions: Transactions::default(),
        })
    }

    fn time(&self, cell: Cell<'_>) -> Result<Timestamp, String> {
        let number = cell.id()?;
        let leading_zeros = cell.text.bytes().take_while(|&byte| byte == b'0').count();
        let digits = leading_zeros + number.checked_ilog10().map_or(0, |log| log as usize + 1);
        self.day.time(number, digits).ok_or_else(|| cell.problem("is not HHMMSSuuuuuu or HHMMSSmmm"))
    }
}

impl RowFormat for TypeA {
    fn symbol_column(&self) -> Column {
        self.columns.symbol
    }

    fn read(&mut self, row: &Row, is_whole: Result<(), String>, out: &mut Output) -> Result<(), Reject> {
        let listing = out.listing(row.get(self.columns.symbol).symbol()?)?;
        if !listing.is_wanted {
            out.skip(self.time(row.get(self.columns.time))?, listing.instrument, row.line);
            return Ok(());
        }
        is_whole?;
        let time = self.time(row.get(self.columns.time))?;
        self.transactions.push(
            Event::new(time, listing.instrument, self.columns.action(row)?),
            row.line,
            out,
        );
        Ok(())
    }

    fn read_canonical(&mut self, input: &[u8], line: &mut u64, out: &mut Output) -> usize {
        if self.has_canonical_layout {
            canonical::read(input, &self.day, &mut self.transactions, line, out)
        } else {
            0
        }
    }
}

struct Columns {
    symbol: Column,
    side: Column,
    time: Column,
    order: Column,
    action: Column,
    price: Column,
    qty: Column,
    trade: Column,
    trade_price: Column,
}

impl Columns {
    fn find(header: &Header) -> Result<Self> {
        Ok(Self {
            symbol: header.required(&["SECCODE"])?,
            side: header.required(&["BUYSELL"])?,
            time: header.required(&["TIME"])?,
            order: header.required(&["ORDERNO"])?,
            action: header.required(&["ACTION"])?,
            price: header.required(&["PRICE"])?,
            qty: header.required(&["VOLUME"])?,
            trade: header.required(&["TRADENO"])?,
            trade_price: header.required(&["TRADEPRICE"])?,
        })
    }

    fn action(&self, row: &Row) -> Result<Action, String> {
        let side = row.get(self.side).side()?;
        let order = OrderId(row.get(self.order).id()?);
        let limit = row.get(self.price).price_or_zero()?;
        let qty = row.get(self.qty);
        match row.get(self.action).whole() {
            Ok(0) => qty.qty_or_zero().map(|_| Action::Cancel { order, qty: None }),
            Ok(1) => Ok(entry(side, order, limit, qty.qty()?)),
            Ok(2) => {
                let trade = row.get(self.trade).id()?;
                Ok(fill(order, row.get(self.trade_price).price()?, qty.qty()?, trade))
            }
            _ => Err(row.get(self.action).problem("is not 0, 1 or 2")),
        }
    }
}

#[cfg(test)]
mod tests;
