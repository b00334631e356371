//! The `orderbook` and `trades` blocks, in JSON or streamed from CSV.

use std::collections::BTreeMap;
use std::num::NonZeroU64;

use chrono::NaiveDate;

use crate::error::{Error, Result};
use crate::event::{Action, Event, Instrument, Mode, Money, Timestamp, TradeId};
use crate::feed::Note;
use crate::feed::levels::Levels;
use crate::feed::output::Output;
use crate::feed::reject::Reject;
use crate::feed::rows::RowFormat;
use crate::feed::time::Clock;
use crate::reference::boards::board_rank;
use crate::reference::iss::{BOARD, SYMBOL, csv, optional_date};
use crate::table::{Cell, Column, Header, Row, parse_date, time_of_day};

/// What the two blocks have in common.
struct Common {
    block: &'static str,
    /// True below the title of another block of a CSV response.
    is_elsewhere: bool,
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
        title.is_none() && !self.is_elsewhere
    }

    fn time(&self, row: &Row, date: Option<NaiveDate>) -> Result<(NaiveDate, Timestamp), Reject> {
        let cell = row.get(self.time);
        let time = time_of_day(cell.text).ok_or_else(|| cell.problem("is not a time of day"))?;
        let date =
            date.or(self.clock.date).ok_or_else(|| Error::new(cell.problem("has no date; give --date")))?;
        Ok((date, self.clock.zone.at(date, time)))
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
        let common = &self.common;
        let published = || parse_date(row.get(self.published).text.split([' ', 'T']).next()?).ok();
        let (date, time) = common.time(row, optional_date(row.get(self.date))?.or_else(published))?;
        let number = row.get(self.number).id()?;
        // The boards of negotiated deals are PSOB, PTOB and their like.
        let is_negotiated = ["PS", "PT"].iter().any(|start| row.get(common.board).text.starts_with(start));
        let action = Action::Trade {
            price: row.get(common.price).price()?,
            qty: row.get(common.qty).qty()?,
            trade: NonZeroU64::new(number).map(TradeId),
            mode: if is_negotiated { Mode::Negotiated } else { Mode::Main },
            value: row.get(self.value).optional(Cell::money)?.and_then(Money::from_amount),
        };
        if let Some(trading_day) = optional_date(row.get(self.trading_day))?
            && self.last_session.replace((date, trading_day)) != Some((date, trading_day))
        {
            out.note(Note::Session { date, trading_day, settlement: None });
        }
        let instrument = out.listing(row.get(common.symbol).symbol()?)?.instrument;
        if number == 0 || out.seen_trades.is_new((instrument, number)) {
            out.push(Event::new(time, instrument, action), row.line);
        }
        Ok(())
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
    board: String,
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
}

impl RowFormat for OrderBooks {
    fn symbol_column(&self) -> Column {
        self.common.symbol
    }

    fn read(&mut self, row: &Row, is_whole: Result<(), String>, out: &mut Output) -> Result<(), Reject> {
        if !self.common.is_own(row) {
            return Ok(());
        }
        let instrument = out.listing(row.get(self.common.symbol).symbol()?)?.instrument;
        // `SEQNUM` is the time of publication, as YYYYMMDDhhmmss.
        let (board, sequence) = (row.get(self.common.board).text, row.get(self.sequence).text);
        let date = sequence.get(..8).filter(|_| sequence.len() == 14).and_then(|date| parse_date(date).ok());
        let (_, time) = self.common.time(row, date)?;
        match self.pending.get(&instrument) {
            Some(book) if book.board != board && board_rank(&book.board) <= board_rank(board) => {
                return Ok(());
            }
            Some(book) if book.board != board => drop(self.pending.remove(&instrument)),
            Some(book) if book.sequence != sequence || (sequence.is_empty() && book.time != time) => {
                self.finish(out)
            }
            _ => {}
        }
        let book = self.pending.entry(instrument).or_insert_with(|| {
            let (board, sequence) = (board.to_owned(), sequence.to_owned());
            Pending { time, line: row.line, board, sequence, levels: Levels::default() }
        });
        book.time = book.time.max(time);
        let (side, price, qty) = (row.get(self.side), row.get(self.common.price), row.get(self.common.qty));
        let level = is_whole.and_then(|()| Ok((side.side()?, price.price()?, qty.qty_or_zero()?)));
        let added =
            level.map_err(Reject::from).and_then(|(side, price, qty)| book.levels.add(side, price, qty));
        added.inspect_err(|_| book.levels.has_hole = true)
    }

    fn finish(&mut self, out: &mut Output) {
        let mut books: Vec<_> = std::mem::take(&mut self.pending).into_iter().collect();
        books.sort_by_key(|(_, book)| (book.time, book.line));
        for (instrument, book) in books {
            out.push_book(&book.levels, book.time, self.common.clock.zone, instrument, book.line);
        }
    }
}
