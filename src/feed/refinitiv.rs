//! Refinitiv Tick History market depth: a whole book on each row.

use super::levels::Levels;
use super::output::Output;
use super::reject::Reject;
use super::rows::RowFormat;
use super::time::Clock;
use crate::error::{Error, Result};
use crate::event::{Price, Side, Timestamp};
use crate::table::{Cell, Column, Header, Row};

/// The names of a level's price and size, after its `L1-`.
const SIDES: [(Side, [&str; 2]); 2] =
    [(Side::Buy, ["BidPrice", "BidSize"]), (Side::Sell, ["AskPrice", "AskSize"])];

pub(super) struct Refinitiv {
    clock: Clock,
    symbol: Column,
    /// Older extracts have the date in a column of its own.
    date: Column,
    time: Column,
    levels: Vec<(Side, [Column; 2])>,
}

impl Refinitiv {
    pub(super) fn new(header: &Header, clock: Clock) -> Result<Self> {
        let mut levels = Vec::new();
        for (side, names) in SIDES {
            for level in 1.. {
                let column = |name| Some(Column::at(header.position(&format!("L{level}-{name}"))?, name));
                match names.map(column) {
                    [Some(price), Some(size)] => levels.push((side, [price, size])),
                    [None, None] if level > 1 => break,
                    [price, _] => {
                        let missing = names[usize::from(price.is_some())];
                        return Err(
                            Error::new(format!("missing column L{level}-{missing}")).at_line(header.line)
                        );
                    }
                }
            }
        }
        let time = header.required(&["Date-Time", "Time[G]"])?;
        let date = if header.has("Date-Time") {
            header.optional(&["Date[G]"])
        } else {
            header.required(&["Date[G]"])
        };
        Ok(Self { clock, symbol: header.required(&["#RIC"])?, date: date?, time, levels })
    }

    pub(super) fn time(&self, row: &Row) -> Result<Timestamp, String> {
        let cell = row.get(self.time);
        let time = match row.get(self.date) {
            date if date.is_empty() || cell.text.contains('T') => self.clock.read_cell(cell),
            date => {
                Clock { spelling: cell.spelling, ..self.clock }.read(&format!("{} {}Z", date.text, cell.text))
            }
        };
        time.map_err(|cause| cell.problem(cause))
    }

    fn book(&self, row: &Row) -> Result<Levels, Reject> {
        let mut book = Levels::default();
        for &(side, [price, size]) in &self.levels {
            if let Some(price) =
                row.get(price).optional(Cell::price_or_zero)?.filter(|&price| price > Price(0))
            {
                book.add(side, price, row.get(size).qty_or_zero()?)?;
            }
        }
        Ok(book)
    }
}

impl RowFormat for Refinitiv {
    fn symbol_column(&self) -> Column {
        self.symbol
    }

    fn read(&mut self, row: &Row, is_whole: Result<(), String>, out: &mut Output) -> Result<(), Reject> {
        let listing = out.listing(row.get(self.symbol).symbol()?)?;
        if !listing.is_wanted {
            out.skip(self.time(row)?, listing.instrument, row.line);
            return Ok(());
        }
        let read = is_whole.and_then(|()| self.time(row)).map_err(Reject::from);
        let read = read.and_then(|time| Ok((time, self.book(row)?)));
        // The next row then states the book afresh, which ends the doubt.
        let (time, book) = read.inspect_err(|_| drop(out.books.remove(&listing.instrument)))?;
        out.push_book(&book, time, self.clock.zone, listing.instrument, row.line);
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use crate::event::{Action, Price, Qty, Side};
    use crate::feed::testing::{check_decoder, decode};

    const SAMPLE: &str = "\
#RIC,Domain,Date-Time,GMT Offset,Type,L1-BidPrice,L1-BidSize,L1-BuyNo,L1-AskPrice,L1-AskSize,L2-BidPrice,L2-BidSize,L2-AskPrice,L2-AskSize
A,Market Price,2026-06-24T07:00:00.000000001Z,+3,Normalized LL2,99,10,1,101,20,98,30,,
A,Market Price,2026-06-24T07:00:01Z,+3,Normalized LL2,98,30,1,101,25,,,,
A,Market Price,2026-06-24T07:00:02Z,+3,Normalized LL2,98,30,2,101,25,,,,
A,Market Price,2026-06-24T07:00:03Z,+3,Normalized LL2,98,x,2,101,25,,,,
A,Market Price,2026-06-24T07:00:04Z,+3,Normalized LL2,98,30,2,,,,,,
A,Market Price,2026-06-25T07:00:00Z,+3,Normalized LL2,98,30,2,,,,,,
";

    #[test]
    fn only_changes_become_events_until_a_bad_row_or_a_new_day() {
        let level = |side, price, qty| Action::Level { side, price: Price::from_pct(price), qty: Qty(qty) };
        let (bid, ask) = (|price, qty| level(Side::Buy, price, qty), |qty| level(Side::Sell, 101.0, qty));
        let decoded = decode(SAMPLE);
        let afresh = [Action::Clear, bid(98.0, 30)];
        let changes = [bid(99.0, 10), ask(20), bid(99.0, 0), ask(25)];
        assert_eq!(decoded.actions(), [&afresh[..], &changes, &afresh, &afresh].concat());
        assert_eq!(decoded.mores(), "+++-+-+-+-");
        assert_eq!(decoded.problems()[0].2, "BidSize \"x\" is not a number");
    }

    #[test]
    fn sizes_at_one_price_cannot_add_up_past_the_limit() {
        let header = SAMPLE.lines().next().unwrap();
        let row = "A,Market Price,2026-06-24T07:00:05Z,+3,Normalized LL2,99,1000000000000,1,,,99,1,,";
        let decoded = decode(format!("{header}\n{row}\n"));
        assert_eq!(decoded.actions(), []);
        assert_eq!(decoded.problems()[0].2, "a size of 1000000000001 is out of range");
    }

    #[test]
    fn the_older_layout_is_in_utc() {
        let text = "#RIC,Date[G],Time[G],L1-BidPrice,L1-BidSize,L1-AskPrice,L1-AskSize\nA,24-JUN-2015,07:00:00.5,1,1,,\n";
        assert_eq!(decode(text).events[0].time, "2015-06-24T10:00:00.5+03:00".parse().unwrap());
    }

    #[test]
    fn chunks_and_damage_are_survived() {
        check_decoder(SAMPLE.as_bytes());
    }
}
