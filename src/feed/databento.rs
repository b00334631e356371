//! Databento's market-by-order schema, as CSV.

use rustc_hash::FxHashMap;

use super::decoder::entry;
use super::output::Output;
use super::reject::Reject;
use super::rows::RowFormat;
use super::time::Clock;
use crate::error::Result;
use crate::event::{Action, Event, Instrument, Mode, NANOS_PER_SECOND, OrderId, Price, Timestamp, TradeId};
use crate::table::{Cell, Column, Header, Row};

/// The row restates an order that was entered earlier, perhaps days earlier.
const FLAG_SNAPSHOT: u64 = 32;
/// The row is a price level or a best quote, not an order.
const FLAGS_AGGREGATE: u64 = 16 | 64;
/// No venue's clock is this far ahead of the receiver's.
const MAX_CLOCK_LEAD_NS: i64 = 3600 * NANOS_PER_SECOND;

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
    last_sequence: Option<(u64, Instrument)>,
    last_trades: FxHashMap<Instrument, TradeId>,
}

impl Databento {
    pub(super) fn new(header: &Header, clock: Clock) -> Result<Self> {
        let columns = Columns {
            received: header.required(&["ts_recv", "ts_event"])?,
            time: header.required(&["ts_event"])?,
            symbol: header.required(&["symbol", "instrument_id"])?,
            action: header.required(&["action"])?,
            side: header.required(&["side"])?,
            price: header.required(&["price"])?,
            qty: header.required(&["size"])?,
            order: header.required(&["order_id"])?,
            flags: header.optional(&["flags"])?,
            sequence: header.required(&["sequence"])?,
        };
        let (latest_received, latest_time) = (Timestamp::MIN, Timestamp::MIN);
        let last_trades = FxHashMap::default();
        Ok(Self { columns, clock, latest_received, latest_time, last_sequence: None, last_trades })
    }

    /// `ts_event`, kept from stepping back while `ts_recv` shows that the rows are in order.
    fn time(&mut self, row: &Row, flags: u64) -> Result<Timestamp, String> {
        let read = |cell: Cell<'_>| self.clock.read_cell(cell).map_err(|cause| cell.problem(cause));
        let received = read(row.get(self.columns.received))?;
        let time = if flags & FLAG_SNAPSHOT == 0 { read(row.get(self.columns.time))? } else { received };
        if time.ns_since(received) > MAX_CLOCK_LEAD_NS {
            return Err(row.get(self.columns.time).problem("is long after ts_recv"));
        }
        if received < self.latest_received {
            return Ok(time);
        }
        (self.latest_received, self.latest_time) = (received, self.latest_time.max(time));
        Ok(self.latest_time)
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
                self.last_trades.insert(instrument, trade);
                Action::Trade { price, qty, trade: Some(trade), mode: Mode::Main, value: None }
            }
            // This feed never starts an auction, so ending one changes nothing.
            Code::None => Action::Auction { running: false },
        })
    }
}

impl RowFormat for Databento {
    fn symbol_column(&self) -> Column {
        self.columns.symbol
    }

    fn read(&mut self, row: &Row, is_whole: Result<(), String>, out: &mut Output) -> Result<(), Reject> {
        is_whole?;
        let listing = out.listing(row.get(self.columns.symbol).symbol()?)?;
        let flags = row.get(self.columns.flags).optional(Cell::whole)?.unwrap_or(0);
        let time = self.time(row, flags)?;
        if !listing.is_wanted {
            out.skip(time, listing.instrument, row.line);
            return Ok(());
        }
        let sequence = Some((row.get(self.columns.sequence).id()?, listing.instrument));
        let action = self.action(row, listing.instrument, out)?;
        if flags & FLAGS_AGGREGATE != 0 && matches!(action, Action::Add { .. } | Action::Market { .. }) {
            return Err(row.get(self.columns.flags).problem("marks a price level, not an order").into());
        }
        let continues = std::mem::replace(&mut self.last_sequence, sequence) == sequence;
        out.push_and_hold(Event::new(time, listing.instrument, action), row.line, continues);
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::event::{Qty, Side};
    use crate::feed::testing::{self, decode};

    const HEADER: &str = "ts_recv,ts_event,instrument_id,action,side,price,size,order_id,flags,sequence";

    /// Times are given as the last digit of their nanoseconds.
    fn raw(rows: &[(u8, u8, &str)]) -> String {
        let rows = rows.iter().map(|(received, time, rest)| {
            format!("175273590900000000{received},175273590900000000{time},7,{rest}\n")
        });
        format!("{HEADER}\n{}", rows.collect::<String>())
    }

    fn sample() -> String {
        raw(&[
            (1, 1, "R,N,9223372036854775807,0,0,8,0"),
            (2, 2, "A,A,13400000000,24,5,130,1"),
            (3, 3, "T,B,13400000000,1,0,0,2"),
            (3, 3, "F,A,13400000000,1,5,0,2"),
            (3, 3, "C,A,13400000000,1,5,130,2"),
            (4, 4, "T,N,13410000000,3,0,130,3"),
            (5, 5, "M,A,13500000000,9,5,130,4"),
        ])
    }

    #[test]
    fn a_visible_trade_is_one_transaction_with_one_id() {
        let (order, price) = (OrderId(5), Price(13_400_000_000));
        let trade = |price, qty, id| {
            let trade = std::num::NonZeroU64::new(id).map(TradeId);
            Action::Trade { price, qty: Qty(qty), trade, mode: Mode::Main, value: None }
        };
        let decoded = decode(sample());
        assert_eq!(
            decoded.actions(),
            [
                Action::Clear,
                Action::Add { side: Side::Sell, order, price, qty: Qty(24) },
                trade(price, 1, 1),
                trade(price, 1, 1),
                Action::Cancel { order, qty: Some(Qty(1)) },
                trade(Price(13_410_000_000), 3, 2),
                Action::Modify { order, price: Price(13_500_000_000), qty: Qty(9) },
            ]
        );
        assert_eq!(decoded.mores(), "--++---");
        assert_eq!(decoded.symbols(), ["7"]);
    }

    #[test]
    fn pretty_and_raw_spellings_agree() {
        let time = "2025-07-17T07:05:09.000000002Z";
        let pretty = decode(format!("{HEADER}\n{time},{time},7,A,A,13.400000000,24,5,130,1\n"));
        assert_eq!(pretty.events, decode(sample()).events[1..2]);
    }

    #[test]
    fn time_steps_back_only_when_the_rows_are_out_of_order() {
        let (row, snapshot) = ("N,N,,0,0,0,1", "R,N,,0,0,40,0");
        let decoded = decode(raw(&[(3, 0, snapshot), (5, 4, row), (6, 2, row), (1, 1, row), (8, 7, row)]));
        let times: Vec<_> = decoded.events.iter().map(|event| event.time.0 % 10).collect();
        assert_eq!(times, [3, 4, 4, 1, 7]);
    }

    #[test]
    fn chunks_and_damage_are_survived() {
        testing::check_decoder(sample().as_bytes());
    }

    #[test]
    #[ignore = "reads ../shared"]
    fn every_row_of_a_real_day_is_an_event() {
        let bytes = std::fs::read(crate::testing::shared("order-logs/ARL_2025-07-17_mbo.csv")).unwrap();
        let decoded = decode(&bytes);
        assert_eq!(decoded.problems(), []);
        assert_eq!(decoded.events.len(), memchr::memchr_iter(b'\n', &bytes).count() - 1);
    }
}
