//! Moscow Exchange's full order log, Type A.

mod usual;

use std::num::NonZeroU64;

use chrono::{NaiveDate, NaiveTime};

use super::decoder::{Reject, entry};
use super::output::Output;
use super::rows::RowFormat;
use super::time::Clock;
use super::transaction::Transactions;
use crate::error::{Error, Result};
use crate::event::{Action, Event, NANOS_PER_SECOND, OrderId, Price, Qty, Timestamp, TradeId, Zone};
use crate::table::{Cell, Column, Header, Row};

const USUAL_COLUMNS: [&str; 10] =
    ["NO", "SECCODE", "BUYSELL", "TIME", "ORDERNO", "ACTION", "PRICE", "VOLUME", "TRADENO", "TRADEPRICE"];

pub(super) struct TypeA {
    columns: Columns,
    has_usual_layout: bool,
    day: Day,
    transactions: Transactions,
}

impl TypeA {
    pub(super) fn new(header: &Header, clock: Clock) -> Result<Self> {
        let no_date = "a Type A log holds no date: give --date, or name the file OrderLogYYYYMMDD.txt";
        Ok(Self {
            columns: Columns::find(header)?,
            has_usual_layout: header.separator == b',' && header.is(&USUAL_COLUMNS),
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

    fn read_usual(&mut self, input: &[u8], line: &mut u64, out: &mut Output) -> usize {
        if self.has_usual_layout {
            usual::read(input, &self.day, &mut self.transactions, line, out)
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

#[inline]
fn fill(order: OrderId, price: Price, qty: Qty, trade: u64) -> Action {
    Action::Fill { order, price, qty, trade: NonZeroU64::new(trade).map(TradeId) }
}

/// The log's date, as the instant at which each of its hours begins.
struct Day([Timestamp; 24]);

impl Day {
    fn new(zone: Zone, date: NaiveDate) -> Self {
        Self(std::array::from_fn(|hour| {
            zone.at(date, NaiveTime::from_hms_opt(hour as u32, 0, 0).unwrap_or_default())
        }))
    }

    /// Reads `HHMMSSuuuuuu` or `HHMMSSmmm`, either of which may lack its leading zero.
    #[inline]
    fn time(&self, number: u64, digits: usize) -> Option<Timestamp> {
        let (clock, ns) = match digits {
            11 | 12 => ((number / 1_000_000) as u32, number % 1_000_000 * 1_000),
            8 | 9 => ((number / 1_000) as u32, number % 1_000 * 1_000_000),
            _ => return None,
        };
        let (hour, minute, second) = (clock / 10_000, clock / 100 % 100, clock % 100);
        let start = self.0.get(hour as usize).filter(|_| minute < 60 && second < 60)?;
        Some(start.plus_ns(i64::from(minute * 60 + second) * NANOS_PER_SECOND + ns as i64))
    }
}

#[cfg(test)]
mod tests;
