//! Our events from a table in memory. Common rows are read from their values, and the others as text.

use chrono::DateTime;

use super::row::{EventRows, FIELDS};
use super::value::Value;
use crate::error::{Error, Result};
use crate::event::{
    Action, Event, MAX_QTY, Mode, NANOS_PER_SECOND, OrderId, Price, Qty, Side, Timestamp, TradeId,
};
use crate::feed::decoder::entry;
use crate::feed::output::Output;
use crate::feed::time::Clock;
use crate::table::{Header, Row};

/// From here on, a float no longer holds every whole number.
const EXACT_FLOATS: f64 = (1_u64 << 53) as f64;

/// Rows of events in memory, with the columns of an events file in any order. Other columns are passed over.
pub trait Frame {
    /// The columns' names.
    fn columns(&self) -> Vec<String>;

    /// How many rows it has.
    fn rows(&self) -> usize;

    /// A cell, by its row and column from 0.
    fn value(&self, row: usize, column: usize) -> Value<'_>;
}

/// Places in [`FIELDS`].
const TIME: usize = 0;
const SYMBOL: usize = 1;
const TYPE: usize = 2;
const SIDE: usize = 3;
const ORDER: usize = 4;
const PRICE: usize = 5;
const QTY: usize = 6;
const TRADE: usize = 7;
const MODE: usize = 8;
const VALUE: usize = 9;
const MORE: usize = 10;

/// Reads successive frames as one table, whose rows are numbered from 1.
pub(in crate::feed) struct FrameReader {
    events: EventRows,
    clock: Clock,
    names: Option<Vec<String>>,
    /// The column of each of [`FIELDS`].
    places: [Option<usize>; FIELDS.len()],
    text: Row,
    pub(in crate::feed) rows_read: u64,
    /// The last second of the exchange's clock that was read, and how far it is ahead of UTC.
    offset: Option<(i64, i64)>,
}

impl FrameReader {
    pub(in crate::feed) fn new(clock: Clock) -> Self {
        let (names, places, rows_read, offset) = Default::default();
        let (events, text) = (EventRows::in_maps(clock), Row::new(clock.spelling));
        Self { events, clock, names, places, text, rows_read, offset }
    }

    /// It must come before the rows of each frame. A failure changes nothing.
    pub(in crate::feed) fn find_columns(&mut self, frame: &impl Frame) -> Result<()> {
        let names = frame.columns();
        if self.names.as_ref() != Some(&names) {
            let header = Header::new(0, names.iter().map(String::as_str));
            self.events.empty_more =
                EventRows::in_table(&header, self.clock).map_err(Error::without_line)?.empty_more;
            self.places = FIELDS.map(|field| header.position(field));
            self.names = Some(names);
        }
        Ok(())
    }

    pub(in crate::feed) fn read(
        &mut self,
        frame: &impl Frame,
        rows: std::ops::Range<usize>,
        out: &mut Output,
    ) -> Result<()> {
        for row in rows {
            self.rows_read += 1;
            match self.common_event(frame, row, out) {
                Some((event, more)) => self.events.push(event, more, self.rows_read, out),
                None => self.read_as_text(frame, row, out)?,
            }
        }
        Ok(())
    }

    #[cold]
    fn read_as_text(&mut self, frame: &impl Frame, row: usize, out: &mut Output) -> Result<()> {
        self.text.reset(self.rows_read, FIELDS.len());
        for (field, name) in FIELDS.iter().enumerate() {
            let cause = match self.cell(frame, row, field) {
                Value::Other(what) => format!("{name} holds {what}, which cannot be read"),
                Value::Float(number) if number >= EXACT_FLOATS && [TIME, ORDER, TRADE].contains(&field) => {
                    format!("{name} {number:e} is a float that has lost digits; use a column of integers")
                }
                value => {
                    self.text.set(field, value);
                    continue;
                }
            };
            return Err(Error::new(cause).at_line(self.rows_read));
        }
        if self.text.is_blank() { Ok(()) } else { self.events.read_map(&self.text, Ok(()), out) }
    }

    #[inline(always)]
    fn cell<'a>(&self, frame: &'a impl Frame, row: usize, field: usize) -> Value<'a> {
        self.places[field].map_or(Value::Null, |column| frame.value(row, column))
    }

    /// The event of a sound row in its usual spelling, and its `more`. `None` leaves it to its text.
    #[inline(always)]
    fn common_event(
        &mut self,
        frame: &impl Frame,
        row: usize,
        out: &Output,
    ) -> Option<(Event, Option<bool>)> {
        let time = self.time(self.cell(frame, row, TIME))?;
        let Value::Text(symbol) = self.cell(frame, row, SYMBOL) else { return None };
        let event = Event::new(time, out.symbols.get(symbol)?.instrument, self.action(frame, row)?);
        let more = match self.cell(frame, row, MORE) {
            Value::Flag(more) => Some(more),
            other => {
                optional(other, |other| whole(other).filter(|&number| number <= 1))?.map(|number| number == 1)
            }
        };
        Some((event, more))
    }

    #[inline(always)]
    fn time(&mut self, value: Value<'_>) -> Option<Timestamp> {
        match value {
            Value::Time(time) => Some(time),
            Value::LocalTime(ns) => self.instant(ns),
            Value::Text(text) => self.clock.read(text).ok(),
            Value::Whole(ns) => self.clock.read(itoa::Buffer::new().format(ns)).ok(),
            _ => None,
        }
    }

    #[inline]
    fn instant(&mut self, local_ns: i64) -> Option<Timestamp> {
        let second = local_ns.div_euclid(NANOS_PER_SECOND);
        if self.offset.is_none_or(|(known, _)| known != second) {
            let time = self.clock.zone.instant(DateTime::from_timestamp_nanos(local_ns).naive_utc())?;
            self.offset = Some((second, local_ns - time.0));
        }
        local_ns.checked_sub(self.offset?.1).map(Timestamp)
    }

    #[inline(always)]
    fn action(&self, frame: &impl Frame, row: usize) -> Option<Action> {
        let Value::Text(kind) = self.cell(frame, row, TYPE) else { return None };
        let order = optional(self.cell(frame, row, ORDER), whole)?.map(OrderId);
        let price = optional(self.cell(frame, row, PRICE), price)?;
        let size =
            optional(self.cell(frame, row, QTY), |qty| whole(qty).filter(|&qty| qty <= MAX_QTY))?.map(Qty);
        let qty = size.filter(|qty| qty.0 > 0);
        let side = || match self.cell(frame, row, SIDE) {
            Value::Text("buy" | "B") => Some(Side::Buy),
            Value::Text("sell" | "S") => Some(Side::Sell),
            _ => None,
        };
        Some(match kind {
            "add" => entry(side()?, order?, price.unwrap_or(Price(0)), qty?),
            "cancel" if qty == size => Action::Cancel { order: order?, qty },
            "trade" => self.trade(frame, row, order, price?, qty?)?,
            "modify" => Action::Modify { order: order?, price: price?, qty: qty? },
            "level" => Action::Level { side: side()?, price: price?, qty: size? },
            _ => return None,
        })
    }

    fn trade(
        &self,
        frame: &impl Frame,
        row: usize,
        order: Option<OrderId>,
        price: Price,
        qty: Qty,
    ) -> Option<Action> {
        let trade =
            optional(self.cell(frame, row, TRADE), whole)?.and_then(|id| id.try_into().ok()).map(TradeId);
        let mode = self.cell(frame, row, MODE);
        let is_main = is_empty(mode) || mode == Value::Text("main");
        (is_main && is_empty(self.cell(frame, row, VALUE))).then_some(match order {
            Some(order) => Action::Fill { order, price, qty, trade },
            None => Action::Trade { price, qty, trade, mode: Mode::Main, value: None },
        })
    }
}

#[inline(always)]
fn is_empty(value: Value<'_>) -> bool {
    match value {
        Value::Null => true,
        Value::Text(text) => text.is_empty(),
        Value::Float(number) => number.is_nan(),
        _ => false,
    }
}

/// `Some(None)` for an empty cell, and `None` for one that `read` does not take.
#[inline(always)]
fn optional<'a, T>(value: Value<'a>, read: impl FnOnce(Value<'a>) -> Option<T>) -> Option<Option<T>> {
    if is_empty(value) { Some(None) } else { read(value).map(Some) }
}

#[inline(always)]
fn whole(value: Value<'_>) -> Option<u64> {
    match value {
        Value::Whole(number) => Some(number),
        Value::Float(number @ 0.0..EXACT_FLOATS) => {
            Some(number as i64).filter(|&whole| whole as f64 == number).map(i64::unsigned_abs)
        }
        _ => None,
    }
}

/// A price above zero.
#[inline(always)]
fn price(value: Value<'_>) -> Option<Price> {
    let units = match value {
        Value::Price(price) => price.0,
        Value::Whole(pct) => i64::try_from(pct).ok()?.checked_mul(Price::UNITS_PER_PCT)?,
        Value::Decimal(units, places @ ..=9) => {
            i64::try_from(units).ok()?.checked_mul(10_i64.pow(9 - u32::from(places)))?
        }
        // Here the product is within 0.03 of the shortest decimal's, so away from a half both round alike.
        Value::Float(pct @ 0.0..1e5) => {
            let units = pct * Price::UNITS_PER_PCT as f64;
            Some((units + 0.5) as i64).filter(|&nearest| (nearest as f64 - units).abs() < 0.4)?
        }
        _ => return None,
    };
    (units > 0).then_some(Price(units))
}

#[cfg(test)]
mod tests {
    use std::path::Path;
    use std::sync::Arc;

    use rand::{RngExt, SeedableRng};
    use rand_xoshiro::Xoshiro256PlusPlus;

    use super::Value::*;
    use super::*;
    use crate::feed::testing::options;

    struct Cells(Vec<Vec<Value<'static>>>, usize);

    impl Frame for Cells {
        fn columns(&self) -> Vec<String> {
            FIELDS[..self.1].iter().map(|&name| name.to_owned()).collect()
        }

        fn rows(&self) -> usize {
            self.0.len()
        }

        fn value(&self, row: usize, column: usize) -> Value<'_> {
            self.0[row][column]
        }
    }

    /// Each cell is its column's first choice half of the time, so that many rows are sound.
    fn random_row(random: &mut Xoshiro256PlusPlus) -> Vec<Value<'static>> {
        let ns = 1_782_370_800_000_000_000 + random.random_range(0..2_000_000_000);
        let fraction = random.random_range(1..2_000_000_000_000_u64) as f64 / 1e10;
        let numbers =
            [Whole(7), Null, Whole(0), Float(7.0), Float(7.5), Float(-1.0), Float(f64::NAN), Whole(u64::MAX)];
        let choices: [&[Value]; 11] = [
            &[
                Time(Timestamp(ns)),
                LocalTime(ns),
                Whole(ns as u64),
                Whole(5),
                Text("2026-06-25 10:00:00"),
                Null,
            ],
            &[Text("A"), Text("B"), Text(" A"), Null],
            &["add", "trade", "cancel", "trade", "modify", "level", "ADD", "clear"].map(Text),
            &[Text("buy"), Text("sell"), Text("S"), Text("bid"), Text(""), Null],
            &numbers,
            &[
                Float(fraction),
                Float(54.185),
                Whole(99),
                Whole(0),
                Decimal(54_185, 3),
                Decimal(-5, 1),
                Float(1e-12),
                Null,
            ],
            &numbers,
            &numbers,
            &[Null, Text("main"), Text("negotiated")],
            &[Null, Float(f64::NAN), Decimal(12_345, 2)],
            &[Null, Flag(true), Flag(false), Whole(1), Whole(2), Float(0.0)],
        ];
        choices.map(|all| all[if random.random() { 0 } else { random.random_range(0..all.len()) }]).to_vec()
    }

    #[test]
    fn values_give_the_events_and_the_faults_that_their_text_gives() {
        let mut random = Xoshiro256PlusPlus::seed_from_u64(1);
        for width in [MORE, MORE + 1] {
            let frame = Cells((0..20_000).map(|_| random_row(&mut random)).collect(), width);
            let [(fast, common), (plain, _)] = [true, false].map(|is_fast| {
                let (mut reader, mut out) = (FrameReader::new(options().clock()), Output::new(None));
                reader.find_columns(&frame).unwrap();
                let mut common = 0;
                for row in 0..frame.rows() {
                    common += usize::from(reader.common_event(&frame, row, &out).is_some());
                    if is_fast {
                        reader.read(&frame, row..row + 1, &mut out).unwrap();
                    } else {
                        reader.rows_read += 1;
                        reader.read_as_text(&frame, row, &mut out).unwrap();
                    }
                }
                out.release();
                (out.take(&Arc::from(Path::new("frame")), 0, &mut Vec::new()).unwrap(), common)
            });
            assert!(common > 1000 && plain.notes.len() > 1000, "{common}");
            assert!((fast.events, fast.lines, fast.notes) == (plain.events, plain.lines, plain.notes));
        }
    }
}
