//! Databento's market-by-order schema, as CSV.
//!
//! `flags` tells where transactions end, and `books` keeps the orders from one date to the next.

mod books;
mod flags;
mod lookahead;

use rustc_hash::{FxHashMap, FxHashSet};

use super::decoder::entry;
use super::output::Output;
use super::reject::Reject;
use super::rows::RowFormat;
use super::symbols::Listing;
use super::time::Clock;
use crate::error::{Error, Result};
use crate::event::{Action, Event, Instrument, Mode, NANOS_PER_SECOND, OrderId, Price, Timestamp, TradeId};
use crate::table::{Cell, Column, Header, Row};
pub(super) use books::Books;
use books::{Channel, Source};
use flags::{AGGREGATE, BAD_TS_RECV, Ends, MAYBE_BAD_BOOK, SNAPSHOT};
use lookahead::{Lookahead, RowTime};

/// No venue's clock is this far ahead of the receiver's.
const MAX_CLOCK_LEAD_NS: i64 = 3600 * NANOS_PER_SECOND;
/// This feed never starts an auction, so ending one changes nothing.
const NOTHING: Action = Action::Auction { running: false };

#[derive(Clone, Copy)]
enum Code {
    Add,
    Cancel,
    Modify,
    Clear,
    Trade,
    Fill,
    None,
}

const CODES: [(&str, Code); 7] = [
    ("A", Code::Add),
    ("C", Code::Cancel),
    ("M", Code::Modify),
    ("R", Code::Clear),
    ("T", Code::Trade),
    ("F", Code::Fill),
    ("N", Code::None),
];

struct Columns {
    received: Column,
    time: Column,
    symbol: Column,
    publisher: Column,
    id: Column,
    channel: Column,
    action: Column,
    side: Column,
    price: Column,
    qty: Column,
    order: Column,
    flags: Column,
    sequence: Column,
}

pub(super) struct Databento {
    columns: Columns,
    clock: Clock,
    latest_received: Timestamp,
    latest_time: Timestamp,
    ends: Ends,
    lookahead: Lookahead,
    /// Those whose last row told of a loss.
    bad_channels: FxHashSet<Channel>,
    last_trades: FxHashMap<Instrument, TradeId>,
}

impl Databento {
    pub(super) fn new(header: &Header, clock: Clock) -> Result<Self> {
        let columns = Columns {
            received: header.required(&["ts_recv", "ts_event"])?,
            time: header.required(&["ts_event"])?,
            symbol: header.required(&["symbol", "instrument_id"])?,
            publisher: header.optional(&["publisher_id"])?,
            id: header.optional(&["instrument_id"])?,
            channel: header.optional(&["channel_id"])?,
            action: header.required(&["action"])?,
            side: header.required(&["side"])?,
            price: header.required(&["price"])?,
            qty: header.required(&["size"])?,
            order: header.required(&["order_id"])?,
            flags: header.optional(&["flags"])?,
            sequence: header.required(&["sequence"])?,
        };
        let (latest_received, latest_time) = (Timestamp::MIN, Timestamp::MIN);
        let (ends, bad_channels, last_trades) = Default::default();
        let lookahead = Lookahead::new(clock.zone);
        Ok(Self { columns, clock, latest_received, latest_time, ends, lookahead, bad_channels, last_trades })
    }

    /// `ts_event`, kept from stepping back while `ts_recv` shows that the rows are in order.
    fn time(&mut self, row: &Row, flags: u64) -> Result<Timestamp, String> {
        let read = |cell: Cell<'_>| self.clock.read_cell(cell).map_err(|cause| cell.problem(cause));
        if flags & (BAD_TS_RECV | SNAPSHOT) == BAD_TS_RECV {
            // Nothing vouches for this time, so it does not move the clock for later rows.
            let time = read(row.get(self.columns.time))?;
            let is_near = self.latest_time <= time.plus_ns(MAX_CLOCK_LEAD_NS);
            return Ok(if is_near { time.max(self.latest_time) } else { time });
        }
        let received = read(row.get(self.columns.received))?;
        let time = if flags & SNAPSHOT == 0 { read(row.get(self.columns.time))? } else { received };
        if time.ns_since(received) > MAX_CLOCK_LEAD_NS {
            return Err(row.get(self.columns.time).problem("is long after ts_recv"));
        }
        // A time that is wrongly ahead must not drag the later rows with it.
        if received.plus_ns(MAX_CLOCK_LEAD_NS) < self.latest_received {
            self.latest_time = Timestamp::MIN;
        } else if received < self.latest_received {
            return Ok(time);
        }
        self.latest_received = received;
        self.latest_time = self.latest_time.max(time.min(received.plus_ns(NANOS_PER_SECOND)));
        Ok(self.latest_time.max(time))
    }

    /// The price in either spelling, or zero if it is undefined.
    fn price_or_zero(&self, row: &Row) -> Result<Price, String> {
        /// A tenth of a cent in billionths, and more than any price that has lost its `.000000000`.
        const MIN_RAW: i64 = 1_000_000;
        let cell = row.get(self.columns.price);
        let has_raw_times = || !row.get(self.columns.time).text.contains(':');
        match cell.text.parse() {
            Ok(i64::MAX) => Ok(Price(0)),
            Ok(raw @ 0..) if raw >= MIN_RAW || has_raw_times() => Ok(Price(raw)),
            _ => Ok(cell.optional(Cell::price_or_zero)?.unwrap_or(Price(0))),
        }
    }

    fn action(&mut self, row: &Row, instrument: Instrument, out: &mut Output) -> Result<Action, String> {
        let order = || row.get(self.columns.order).id().map(OrderId);
        let qty = || row.get(self.columns.qty).qty();
        let price = || match self.price_or_zero(row)? {
            Price(0) => Err(row.get(self.columns.price).problem("is zero or undefined")),
            price => Ok(price),
        };
        Ok(match row.get(self.columns.action).keyword(&CODES)? {
            Code::Add => {
                entry(row.get(self.columns.side).side()?, order()?, self.price_or_zero(row)?, qty()?)
            }
            Code::Cancel => Action::Cancel { order: order()?, qty: Some(qty()?) },
            Code::Modify => Action::Modify { order: order()?, price: price()?, qty: qty()? },
            Code::Clear => Action::Clear,
            code @ (Code::Trade | Code::Fill) => {
                let (price, qty) = (price()?, qty()?);
                // A fill is the resting side of the trade before it, and a cancel then cuts the order.
                let earlier = self.last_trades.get(&instrument).filter(|_| matches!(code, Code::Fill));
                let trade = earlier.copied().unwrap_or_else(|| out.next_trade_id());
                if matches!(code, Code::Trade) {
                    self.last_trades.insert(instrument, trade);
                }
                Action::Trade { price, qty, trade: Some(trade), mode: Mode::Main, value: None }
            }
            Code::None => NOTHING,
        })
    }

    /// Makes the other books of the row's channel suspect, once for each run of flagged rows.
    #[cold]
    fn note_losses(&mut self, row: &Row, flags: u64, own: Instrument, time: Timestamp, out: &mut Output) {
        let channel = (row.get(self.columns.publisher).id().ok(), row.get(self.columns.channel).id().ok());
        if flags & MAYBE_BAD_BOOK == 0 {
            self.bad_channels.remove(&channel);
        } else if self.bad_channels.insert(channel) {
            let mut books = out.databento.doubt_channel(channel, time);
            books.sort_by_key(|book| &out.symbols.names()[book.index()]);
            books.into_iter().filter(|&book| book != own).for_each(|book| out.skip(time, book, row.line));
        }
    }

    fn flags(&self, row: &Row) -> Result<u64, String> {
        Ok(row.get(self.columns.flags).optional(Cell::whole)?.unwrap_or(0))
    }

    fn read_timed(&mut self, row: &Row, time: RowTime, out: &mut Output) -> Result<(), Reject> {
        let read = self.write(row, time, out);
        if read.is_err() {
            self.ends.learn(0, row.line, out);
            if let Some(listing) = out.symbols.get(row.get(self.columns.symbol).text) {
                out.databento.doubt(listing.instrument);
            }
        }
        read
    }

    fn write(&mut self, row: &Row, time: RowTime, out: &mut Output) -> Result<(), Reject> {
        let RowTime { time, is_far_ahead } = time;
        let (time, flags) = (time?, self.flags(row)?);
        let Listing { instrument, is_wanted } = out.listing(row.get(self.columns.symbol).symbol()?)?;
        self.ends.learn(flags, row.line, out);
        if flags & MAYBE_BAD_BOOK != 0 || !self.bad_channels.is_empty() {
            self.note_losses(row, flags, instrument, time, out);
        }
        if !is_wanted {
            out.skip(time, instrument, row.line);
            return Ok(());
        }
        let sequence = row.get(self.columns.sequence).id()?;
        let action = self.action(row, instrument, out)?;
        if flags & AGGREGATE != 0 && is_of_order(action) {
            return Err(row.get(self.columns.flags).problem("marks a price level, not an order").into());
        }
        let event = Event { more: self.ends.is_open(action, flags), ..Event::new(time, instrument, action) };
        let event = if is_far_ahead { event } else { self.follow_book(row, event, out)? };
        if flags & MAYBE_BAD_BOOK != 0 {
            out.push(Event::new(time, instrument, Action::Gap).continued(), row.line);
            out.databento.doubt(instrument);
        }
        self.ends.push(event, flags, sequence, row.line, out);
        Ok(())
    }

    /// Keeps one source's orders in the row's book, and writes those that it has kept overnight.
    fn follow_book(&self, row: &Row, event: Event, out: &mut Output) -> Result<Event, Reject> {
        let number = |column| row.get(column).optional(Cell::id);
        let source = Source { publisher: number(self.columns.publisher)?, id: number(self.columns.id)? };
        let channel = || row.get(self.columns.channel).id().ok();
        let allows_mixing = out.databento.allows_mixing;
        let mirror = out.databento.of(&event, source, channel);
        let owner = mirror.source();
        if source.publisher != owner.publisher && !is_of_order(event.action) {
            // Trades that were made off the venue's book come under a publisher of their own.
            let action = match event.action {
                Action::Trade { price, qty, trade, value, .. } => {
                    Action::Trade { price, qty, trade, value, mode: Mode::Negotiated }
                }
                _ => NOTHING,
            };
            return Ok(Event { action, more: mirror.in_transaction, ..event });
        }
        if source != owner && !mirror.hand_over(&event, source, channel()) && !allows_mixing {
            return Err(mixed(row.get(self.columns.symbol).text, owner, source).into());
        }
        for restated in mirror.apply(&event, self.clock.zone) {
            out.push(restated, row.line);
        }
        Ok(event)
    }
}

impl RowFormat for Databento {
    fn symbol_column(&self) -> Column {
        self.columns.symbol
    }

    fn read(&mut self, row: &Row, is_whole: Result<(), String>, out: &mut Output) -> Result<(), Reject> {
        let time = is_whole.and_then(|()| self.time(row, self.flags(row)?));
        self.lookahead.pass(row, time).map_or(Ok(()), |time| self.read_timed(row, time, out))
    }

    fn read_waiting(&mut self, at_end: bool, out: &mut Output) -> Result<()> {
        while let Some((row, time)) = self.lookahead.pop(at_end) {
            let read = self.read_timed(&row, time, out);
            read.or_else(|reject| out.reject(row.line, row.get(self.columns.symbol), reject))?;
        }
        Ok(())
    }

    fn finish(&mut self, out: &mut Output) {
        out.confirm();
    }
}

fn is_of_order(action: Action) -> bool {
    matches!(
        action,
        Action::Add { .. } | Action::Market { .. } | Action::Cancel { .. } | Action::Modify { .. }
    )
}

fn mixed(symbol: &str, first: Source, second: Source) -> Error {
    let (column, numbers) = if first.publisher == second.publisher {
        ("instrument_id", [first.id, second.id])
    } else {
        ("publisher_id", [first.publisher, second.publisher])
    };
    let [first, second] = numbers.map(|number| number.map_or("none".to_owned(), |number| number.to_string()));
    Error::new(format!(
        "{symbol} has orders under {column} {first} and {second} at once, which are two books; \
         keep the rows of one, or give each a symbol of its own"
    ))
}

#[cfg(test)]
mod tests;
