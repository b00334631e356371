//! The `orderbook` and `trades` blocks, in JSON or streamed from CSV.

use std::collections::BTreeMap;
use std::num::NonZeroU64;

use chrono::{NaiveDate, NaiveDateTime};

use super::days::last_before;
use super::published::{sequence_time, system_time};
use crate::error::{Error, Result};
use crate::event::{Event, Instrument, Money, Timestamp, TradeId, Traded};
use crate::feed::Note;
use crate::feed::levels::Levels;
use crate::feed::output::Output;
use crate::feed::reject::Reject;
use crate::feed::rows::RowFormat;
use crate::feed::time::Clock;
use crate::reference::boards::Board;
use crate::reference::iss::{BOARD, SYMBOL, csv, optional_date};
use crate::reference::lots::{in_bonds, is_lot_one_bond};
use crate::table::{Cell, Column, Header, Row, time_of_day};

/// What the two blocks have in common.
struct Common {
    block: &'static str,
    /// True below the title of another block of a CSV response.
    is_elsewhere: bool,
    has_rows: bool,
    /// A bond whose lot is not known, and the warning is still to be given.
    lacks_lot: Option<String>,
    clock: Clock,
    symbol: Column,
    board: Column,
    time: Column,
    price: Column,
    qty: Column,
}

impl Common {
    fn find(block: &'static str, header: &Header, time: &'static str, clock: Clock) -> Result<Self> {
        Ok(Self {
            block,
            is_elsewhere: false,
            has_rows: false,
            lacks_lot: None,
            clock,
            symbol: header.required(SYMBOL)?,
            board: header.optional(BOARD)?,
            time: header.required(&[time])?,
            price: header.required(&["PRICE"])?,
            qty: header.required(&["QUANTITY"])?,
        })
    }

    fn is_own(&mut self, row: &Row) -> bool {
        let title = csv::title(row);
        self.is_elsewhere = title.map_or(self.is_elsewhere, |title| title != self.block);
        let is_own = title.is_none() && !self.is_elsewhere;
        self.has_rows |= is_own;
        is_own
    }

    /// The row's time. Without a `date`, it is the last such time before the row was `published`.
    fn time(
        &self,
        row: &Row,
        date: Option<NaiveDate>,
        published: Option<NaiveDateTime>,
    ) -> Result<(NaiveDate, Timestamp), Reject> {
        let cell = row.get(self.time);
        let time = time_of_day(cell.text).ok_or_else(|| cell.problem("is not a time of day"))?;
        let date = date.or(published.map(|published| last_before(time, published).date()));
        let date =
            date.or(self.clock.date).ok_or_else(|| Error::new(cell.problem("has no date; give --date")))?;
        Ok((date, self.clock.zone.at(date, time)))
    }

    /// The bonds in one of the row's lots.
    fn lot(&mut self, row: &Row, date: NaiveDate, out: &Output) -> u64 {
        let (symbol, board) = (row.get(self.symbol).text, row.get(self.board).text);
        let lot = out.lots.of(symbol, board, date);
        let is_wanted = out.symbols.get(symbol).is_some_and(|listing| listing.is_wanted);
        if lot.is_none() && is_wanted && !is_lot_one_bond(symbol, board) {
            self.lacks_lot.get_or_insert_with(|| symbol.to_owned());
        }
        lot.unwrap_or(1)
    }

    fn finish(&mut self, out: &mut Output) {
        if !self.has_rows {
            out.warn_of_empty(self.block);
        }
        if let Some(symbol) = self.lacks_lot.take() {
            out.warn(format!(
                "sizes are in lots, and no terms give the lot of {symbol}; it is taken as one bond"
            ));
        }
    }
}

pub(in crate::feed) struct Trades {
    common: Common,
    pub(super) number: Column,
    value: Column,
    date: Column,
    published: Column,
    trading_day: Column,
    last_session: Option<(NaiveDate, NaiveDate)>,
}

impl Trades {
    pub(in crate::feed) fn new(header: &Header, clock: Clock) -> Result<Self> {
        Ok(Self {
            common: Common::find("trades", header, "TRADETIME", clock)?,
            number: header.required(&["TRADENO"])?,
            value: header.optional(&["VALUE"])?,
            date: header.optional(&["TRADEDATE"])?,
            published: header.optional(&["SYSTIME"])?,
            trading_day: header.optional(&["TRADE_SESSION_DATE"])?,
            last_session: None,
        })
    }
}

impl RowFormat for Trades {
    fn symbol_column(&self) -> Column {
        self.common.symbol
    }

    fn read(&mut self, row: &Row, is_whole: Result<(), String>, out: &mut Output) -> Result<(), Reject> {
        if !self.common.is_own(row) {
            return Ok(());
        }
        is_whole?;
        let common = &mut self.common;
        let published = system_time(row.get(self.published), common.clock).ok();
        let date = optional_date(row.get(self.date))?
            .or_else(|| row.get(self.published).date().ok().filter(|_| published.is_none()));
        let (date, time) = common.time(row, date, published)?;
        let number = row.get(self.number).id()?;
        let (board_id, price, lots) =
            (row.get(common.board).text, row.get(common.price).price()?, row.get(common.qty).qty()?);
        let board = Board::named(board_id);
        let value = row.get(self.value).optional(Cell::money)?.and_then(Money::from_amount);
        if let Some(trading_day) = optional_date(row.get(self.trading_day))?
            && self.last_session.replace((date, trading_day)) != Some((date, trading_day))
        {
            out.note(Note::Session { date, trading_day, settlement: None });
        }
        let instrument = out.listing(row.get(common.symbol).symbol()?)?.instrument;
        let qty = in_bonds(lots, common.lot(row, date, out))?;
        if number == 0 || out.seen_trades.is_new((instrument, number)) {
            let id = NonZeroU64::new(number).map(TradeId);
            let trade = Traded { price, qty, id, mode: board.mode, value, currency: board.currency };
            out.push(Event::new(time, instrument, trade.action()), row.line);
        }
        if board == Board::UNKNOWN {
            out.warn_of_unknown_board(board_id, date);
        }
        Ok(())
    }

    fn finish(&mut self, out: &mut Output) {
        self.common.finish(out);
    }
}

pub(in crate::feed) struct OrderBooks {
    common: Common,
    side: Column,
    sequence: Column,
    /// The books of the response that is being read.
    pending: BTreeMap<Instrument, Pending>,
}

struct Pending {
    time: Timestamp,
    line: u64,
    board: Board,
    sequence: String,
    levels: Levels,
}

impl OrderBooks {
    pub(in crate::feed) fn new(header: &Header, clock: Clock) -> Result<Self> {
        Ok(Self {
            common: Common::find("orderbook", header, "UPDATETIME", clock)?,
            side: header.required(&["BUYSELL"])?,
            sequence: header.optional(&["SEQNUM"])?,
            pending: BTreeMap::new(),
        })
    }

    fn write_books(&mut self, out: &mut Output) {
        let mut books: Vec<_> = std::mem::take(&mut self.pending).into_iter().collect();
        books.sort_by_key(|(_, book)| (book.time, book.line));
        for (instrument, book) in books {
            out.push_book(&book.levels, book.time, self.common.clock.zone, instrument, book.line);
        }
    }
}

impl RowFormat for OrderBooks {
    fn symbol_column(&self) -> Column {
        self.common.symbol
    }

    fn read(&mut self, row: &Row, is_whole: Result<(), String>, out: &mut Output) -> Result<(), Reject> {
        if !self.common.is_own(row) {
            return Ok(());
        }
        let symbol = row.get(self.common.symbol).symbol()?;
        let instrument = out.listing(symbol)?.instrument;
        let (board_id, sequence) = (row.get(self.common.board).text, row.get(self.sequence).text);
        let (date, time) = self.common.time(row, None, sequence_time(row.get(self.sequence)))?;
        let board = Board::named(board_id);
        if board == Board::UNKNOWN {
            is_whole.clone()?;
            out.warn_of_unknown_board(board_id, date);
        }
        if !out.board.takes_book(symbol, board, date) {
            return Ok(());
        }
        let lot = self.common.lot(row, date, out);
        match self.pending.get(&instrument) {
            Some(book) if book.board != board && self.common.clock.zone.date(book.time) == date => {
                drop(self.pending.remove(&instrument))
            }
            Some(book) if book.sequence != sequence || (sequence.is_empty() && book.time != time) => {
                self.write_books(out)
            }
            _ => {}
        }
        let book = self.pending.entry(instrument).or_insert_with(|| Pending {
            time,
            line: row.line,
            board,
            sequence: sequence.to_owned(),
            levels: Levels::default(),
        });
        book.time = book.time.max(time);
        let (side, price, qty) = (row.get(self.side), row.get(self.common.price), row.get(self.common.qty));
        let level =
            is_whole.and_then(|()| Ok((side.side()?, price.price()?, in_bonds(qty.qty_or_zero()?, lot)?)));
        let added =
            level.map_err(Reject::from).and_then(|(side, price, qty)| book.levels.add(side, price, qty));
        added.inspect_err(|_| book.levels.has_hole = true)
    }

    fn finish(&mut self, out: &mut Output) {
        self.write_books(out);
        self.common.finish(out);
    }
}
