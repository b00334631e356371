//! Moscow Exchange's full order log, Type A.
//!
//! This is the tolerant reader of any row. `canonical` is a faster way to the same events. Neither does I/O.

mod canonical;
mod digits;
mod log_end;
mod numbering;
mod shape;
mod values;

use chrono::NaiveDate;
use fearless_simd::Level;

use super::decoder::entry;
use super::output::Output;
use super::reject::Reject;
use super::rows::RowFormat;
use super::time::Clock;
use super::transaction::Transactions;
use crate::error::{Error, Result};
use crate::event::{Action, Event, OrderId, Timestamp};
use crate::table::{Cell, Column, Header, Row};
use canonical::{Canonical, Log};
pub(super) use log_end::LogEnd;
use numbering::Numbering;
use values::{Day, fill};

const CANONICAL_COLUMNS: [&str; 10] =
    ["NO", "SECCODE", "BUYSELL", "TIME", "ORDERNO", "ACTION", "PRICE", "VOLUME", "TRADENO", "TRADEPRICE"];

pub(super) struct TypeA {
    columns: Columns,
    /// Present if the columns are the exchange's own.
    canonical: Option<Canonical>,
    date: NaiveDate,
    day: Day,
    transactions: Transactions,
    /// `None` until a row's number has been read.
    numbering: Option<Numbering>,
    last_line: u64,
}

impl TypeA {
    pub(super) fn new(header: &Header, clock: Clock) -> Result<Self> {
        let no_date = "a Type A log holds no date: give --date, or name the file OrderLogYYYYMMDD.txt";
        let date = clock.date.ok_or_else(|| Error::new(no_date))?;
        Ok(Self {
            columns: Columns::find(header)?,
            canonical: (header.separator == b',' && header.is(&CANONICAL_COLUMNS))
                .then(|| Canonical::new(Level::new())),
            date,
            day: Day::new(clock.zone, date),
            transactions: Transactions::default(),
            numbering: None,
            last_line: 0,
        })
    }

    fn time(&self, cell: Cell<'_>) -> Result<Timestamp, String> {
        let number = cell.id()?;
        let leading_zeros = cell.text.bytes().take_while(|&byte| byte == b'0').count();
        let digits = leading_zeros + number.checked_ilog10().map_or(0, |log| log as usize + 1);
        self.day.time(number, digits).ok_or_else(|| cell.problem("is not HHMMSSuuuuuu or HHMMSSmmm"))
    }

    fn count(&mut self, row: &Row, time: Option<Timestamp>, out: &mut Output) {
        self.last_line = row.line;
        let Some((number, time)) = row.get(self.columns.number).id().ok().zip(time) else {
            return self.numbering.iter_mut().for_each(Numbering::count_unread);
        };
        let numbering = self.numbering.get_or_insert_with(|| {
            let earlier = out.type_a.take().filter(|earlier| earlier.date == self.date);
            Numbering::start(earlier, number, row.line)
        });
        numbering.count(number, time, row.line, out);
    }
}

impl RowFormat for TypeA {
    fn symbol_column(&self) -> Column {
        self.columns.symbol
    }

    fn read(&mut self, row: &Row, is_whole: Result<(), String>, out: &mut Output) -> Result<(), Reject> {
        let time = self.time(row.get(self.columns.time));
        self.count(row, time.as_ref().ok().copied(), out);
        let listing = out.listing(row.get(self.columns.symbol).symbol()?)?;
        if !listing.is_wanted {
            out.skip(time?, listing.instrument, row.line);
            return Ok(());
        }
        is_whole?;
        let time = time?;
        if let Some(numbering) = self.numbering.as_mut().filter(|log| !log.has_book(listing.instrument)) {
            numbering.add_book(listing.instrument, time, row.line, out);
        }
        self.transactions.push(
            Event::new(time, listing.instrument, self.columns.action(row)?),
            row.line,
            out,
        );
        Ok(())
    }

    fn read_canonical(&mut self, input: &[u8], line: &mut u64, out: &mut Output) -> usize {
        let Some(numbering) = &mut self.numbering else { return 0 };
        let mut log = Log { day: &self.day, transactions: &mut self.transactions, numbering, line };
        let used = self.canonical.as_mut().map_or(0, |canonical| canonical.read(input, &mut log, out));
        if used > 0 {
            self.last_line = *line;
        }
        numbering.judge_if_due(self.last_line + 1, out);
        used
    }

    fn finish(&mut self, out: &mut Output) {
        if let Some(numbering) = self.numbering.take() {
            out.type_a = Some(numbering.end(self.date, self.last_line + 1, out));
        }
    }
}

struct Columns {
    number: Column,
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
            number: header.optional(&["NO"])?,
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
