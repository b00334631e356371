//! Databento's schemas MBO, MBP-10 and trades, as CSV, JSON or binary DBN.
//!
//! `binary` and `json` lay each record out as a `record`, which is a row of the CSV. This file reads the
//! rows of MBO, and `depth` the others. `flags` tells where transactions end, and `books` keeps the
//! orders from one date to the next.

mod binary;
mod books;
mod depth;
mod encoding;
mod flags;
mod json;
mod lookahead;
mod record;
mod schema;

use rustc_hash::{FxHashMap, FxHashSet};

use super::decoder::entry;
use super::output::Output;
use super::reject::Reject;
use super::rows::RowFormat;
use super::symbols::Listing;
use super::time::Clock;
use crate::error::{Error, Result};
use crate::event::{
    Action, Event, Instrument, Mode, NANOS_PER_SECOND, OrderId, Price, Side, Timestamp, TradeId,
};
use crate::table::{Cell, Column, Header, Row};
pub(super) use books::Books;
use books::{Channel, Source};
pub(super) use encoding::Encoding;
use flags::{AGGREGATE, BAD_TS_RECV, Ends, MAYBE_BAD_BOOK, SNAPSHOT};
use lookahead::{Lookahead, RowTime};
use schema::Schema;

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
    rtype: Column,
    /// Of price and size.
    levels: Vec<(Side, Column, Column)>,
}

/// An instrument's last trade, and the message of the venue that it came in.
#[derive(Clone, Copy)]
struct LastTrade {
    id: TradeId,
    schema: Schema,
    message: (Timestamp, Option<u64>),
}

struct Databento {
    /// `None` if each row has its own.
    schema: Option<Schema>,
    columns: Columns,
    clock: Clock,
    latest_received: Timestamp,
    latest_time: Timestamp,
    ends: Ends,
    lookahead: Lookahead,
    /// Those whose last row told of a loss.
    bad_channels: FxHashSet<Channel>,
    last_trades: FxHashMap<Instrument, LastTrade>,
    /// Those whose last row of MBP-10 did not end its event.
    unended: FxHashSet<Instrument>,
}

impl Databento {
    fn new(header: &Header, schema: Option<Schema>, clock: Clock) -> Result<Self> {
        let is_mbo = schema == Some(Schema::Mbo);
        let of_orders = |name| if is_mbo { header.required(&[name]) } else { header.optional(&[name]) };
        let columns = Columns {
            received: header.required(&["ts_recv", "ts_event"])?,
            time: header.required(&["ts_event"])?,
            symbol: header.required(&["symbol", "instrument_id"])?,
            publisher: header.optional(&["publisher_id"])?,
            id: header.optional(&["instrument_id"])?,
            channel: header.optional(&["channel_id"])?,
            action: header.required(&["action"])?,
            side: of_orders("side")?,
            price: header.required(&["price"])?,
            qty: header.required(&["size"])?,
            order: of_orders("order_id")?,
            flags: header.optional(&["flags"])?,
            sequence: of_orders("sequence")?,
            rtype: header.optional(&["rtype"])?,
            levels: if is_mbo { Vec::new() } else { schema::level_columns(header)? },
        };
        let (latest_received, latest_time) = (Timestamp::MIN, Timestamp::MIN);
        let (ends, bad_channels, last_trades, unended) = Default::default();
        let lookahead = Lookahead::new(clock.zone);
        Ok(Self {
            schema,
            columns,
            clock,
            latest_received,
            latest_time,
            ends,
            lookahead,
            bad_channels,
            last_trades,
            unended,
        })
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
    fn price_or_zero(&self, row: &Row, column: Column) -> Result<Price, String> {
        /// A tenth of a cent in billionths, and more than any price that has lost its `.000000000`.
        const MIN_RAW: i64 = 1_000_000;
        let cell = row.get(column);
        let has_raw_times = || !row.get(self.columns.time).text.contains(':');
        match cell.text.parse() {
            Ok(i64::MAX) => Ok(Price(0)),
            Ok(raw @ 0..) if raw >= MIN_RAW || has_raw_times() => Ok(Price(raw)),
            _ => Ok(cell.optional(Cell::price_or_zero)?.unwrap_or(Price(0))),
        }
    }

    fn price(&self, row: &Row) -> Result<Price, String> {
        match self.price_or_zero(row, self.columns.price)? {
            Price(0) => Err(row.get(self.columns.price).problem("is zero or undefined")),
            price => Ok(price),
        }
    }

    /// A new id, unless another schema of the same file has just reported the trade.
    fn trade_id(
        &mut self,
        row: &Row,
        schema: Schema,
        place: Event,
        out: &mut Output,
    ) -> Result<TradeId, String> {
        let message = (place.time, row.get(self.columns.sequence).optional(Cell::id)?);
        let last = self.last_trades.get(&place.instrument);
        if let Some(same) = last.filter(|last| last.schema != schema && last.message == message) {
            return Ok(same.id);
        }
        let id = out.next_trade_id();
        self.last_trades.insert(place.instrument, LastTrade { id, schema, message });
        Ok(id)
    }

    fn action(&mut self, row: &Row, place: Event, out: &mut Output) -> Result<Action, String> {
        let order = || row.get(self.columns.order).id().map(OrderId);
        let qty = || row.get(self.columns.qty).qty();
        let price = || self.price(row);
        Ok(match row.get(self.columns.action).keyword(&CODES)? {
            Code::Add => entry(
                row.get(self.columns.side).side()?,
                order()?,
                self.price_or_zero(row, self.columns.price)?,
                qty()?,
            ),
            Code::Cancel => Action::Cancel { order: order()?, qty: Some(qty()?) },
            Code::Modify => Action::Modify { order: order()?, price: price()?, qty: qty()? },
            Code::Clear => Action::Clear,
            code @ (Code::Trade | Code::Fill) => {
                let (price, qty) = (price()?, qty()?);
                let trade = match code {
                    Code::Trade => self.trade_id(row, Schema::Mbo, place, out)?,
                    // A fill is the resting side of the trade before it, and a cancel then cuts the order.
                    _ => self
                        .last_trades
                        .get(&place.instrument)
                        .map_or_else(|| out.next_trade_id(), |last| last.id),
                };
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

    fn schema(&self, row: &Row) -> Result<Schema, Reject> {
        self.schema.map_or_else(|| Ok(Schema::of_record(row.get(self.columns.rtype).whole()?)?), Ok)
    }

    fn source(&self, row: &Row) -> Result<Source, String> {
        let number = |column| row.get(column).optional(Cell::id);
        Ok(Source { publisher: number(self.columns.publisher)?, id: number(self.columns.id)? })
    }

    fn read_timed(&mut self, row: &Row, time: RowTime, out: &mut Output) -> Result<(), Reject> {
        let read = self.write(row, time, out);
        if read.is_err() {
            self.ends.learn(0, row.line, out);
            if let Some(listing) = out.symbols.get(row.get(self.columns.symbol).text) {
                out.databento.doubt(listing.instrument);
                // The next whole book is then stated afresh, which ends the doubt.
                out.books.remove(&listing.instrument);
            }
        }
        read
    }

    fn write(&mut self, row: &Row, time: RowTime, out: &mut Output) -> Result<(), Reject> {
        let RowTime { time, is_far_ahead } = time;
        let (time, flags) = (time?, self.flags(row)?);
        let schema = self.schema(row)?;
        let Listing { instrument, is_wanted } = out.listing(row.get(self.columns.symbol).symbol()?)?;
        self.ends.learn(flags, row.line, out);
        if (flags & MAYBE_BAD_BOOK != 0 || !self.bad_channels.is_empty()) && schema == Schema::Mbo {
            self.note_losses(row, flags, instrument, time, out);
        }
        if !is_wanted {
            out.skip(time, instrument, row.line);
            return Ok(());
        }
        let place = Event::new(time, instrument, NOTHING);
        match schema {
            Schema::Mbo => self.write_order(row, place, (flags, is_far_ahead), out),
            Schema::Mbp10 => self.write_depth(row, place, is_far_ahead, out),
            Schema::Trades => self.write_trade(row, place, out),
        }
    }

    /// Writes a row of MBO. `place` gives its time and instrument.
    fn write_order(
        &mut self,
        row: &Row,
        place: Event,
        (flags, is_far_ahead): (u64, bool),
        out: &mut Output,
    ) -> Result<(), Reject> {
        let Event { time, instrument, .. } = place;
        let sequence = row.get(self.columns.sequence).id()?;
        let action = self.action(row, place, out)?;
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
        let source = self.source(row)?;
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
