//! One stream of a recording: an instrument's quotes, deals or orders, as events.

use std::num::NonZeroU64;

use super::records::{
    ADD, BUY, ENDS_TRANSACTION, FILL, FLOW_START, OFF_BOOK, REPLICATED, Record, SELL, SNAPSHOT,
};
use crate::error::{Error, Result};
use crate::event::{
    Action, Event, Instrument, MAX_QTY, Mode, OrderId, Price, Qty, Side, Timestamp, TradeId, Zone,
};
use crate::feed::decoder::entry;
use crate::feed::levels::Levels;
use crate::feed::output::Output;
use crate::feed::reject::Reject;
use crate::reference::boards::Board;
use crate::reference::lots::in_bonds;
use crate::table::{self, Column, Row, Spelling, Splitter};

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Kind {
    Quotes,
    Deals,
    Orders,
}

impl Kind {
    pub(super) fn of(code: u8) -> Result<Self> {
        let held = match code {
            0x10 => return Ok(Self::Quotes),
            0x20 => return Ok(Self::Deals),
            0x70 => return Ok(Self::Orders),
            0x30 => "the trader's own orders",
            0x40 => "the trader's own trades",
            0x50 => "messages",
            0x60 => "AuxInfo statistics",
            _ => "an unknown stream",
        };
        Err(Error::new(format!(
            "this QScalp recording holds {held}; quotes, deals or an order log are needed"
        )))
    }
}

pub(super) struct Stream {
    pub(super) kind: Kind,
    pub(super) instrument: Instrument,
    /// What the next record's fields are counted from.
    pub(super) last: Record,
    step: Price,
    board: String,
    mode: Mode,
    /// The bonds in a lot. Sizes are in lots.
    lot: u64,
    /// A frame of quotes has only changes, and the engine's book does not outlive midnight.
    book: Levels,
    in_transaction: bool,
}

impl Stream {
    /// `name` is `connector:ticker:board:id:step`.
    pub(super) fn new(kind: Kind, name: &[u8], out: &mut Output) -> Result<Self> {
        let mut row = Row::new(Spelling::default());
        Splitter::new(b':').split(&table::decode(name), 0, &mut row);
        let damaged = |cause| Error::new(format!("the recording's header is damaged: {cause}"));
        let symbol = row.get(Column::at(1, "the ticker")).symbol().map_err(damaged)?;
        let step = row.get(Column::at(4, "the price step")).price().map_err(damaged)?;
        let board = row.get(Column::at(2, "the board")).text;
        // A recording may be of any market, so a board that is not in the table is no cause for doubt.
        let known = Some(Board::named(board)).filter(|&known| known != Board::UNKNOWN);
        let instrument = out.listing(symbol)?.instrument;
        Ok(Self {
            kind,
            instrument,
            last: Record::default(),
            step,
            board: board.to_owned(),
            mode: known.map_or(Mode::Main, |known| known.mode),
            lot: 1,
            book: Levels::default(),
            in_transaction: false,
        })
    }

    /// Takes the lot that holds at `time`.
    pub(super) fn find_lot(&mut self, time: Timestamp, zone: Zone, out: &Output) {
        if out.lots.has_large() {
            self.lot = out.lot(self.instrument, &self.board, zone.date(time));
        }
    }

    /// A positive size is an ask, a negative one a bid, and zero removes the price.
    pub(super) fn write_quotes(
        &mut self,
        changes: &[(i64, i64)],
        (time, zone): (Timestamp, Zone),
        frame: u64,
        out: &mut Output,
    ) -> Result<(), Reject> {
        let mut first_problem = Ok(());
        for &(steps, size) in changes {
            let changed = self.price(steps).map_err(Reject::from).and_then(|price| {
                self.book.remove(price);
                let side = if size < 0 { Side::Buy } else { Side::Sell };
                self.book.add(side, price, in_bonds(Qty(size.unsigned_abs()), self.lot)?)
            });
            match changed {
                Err(Reject::Malformed(cause)) => first_problem = first_problem.and(Err(cause)),
                changed => changed?,
            }
        }
        out.push_book(&self.book, time, zone, self.instrument, frame);
        Ok(first_problem?)
    }

    pub(super) fn write_deal(&self, time: Timestamp, frame: u64, out: &mut Output) -> Result<(), Reject> {
        let (price, qty, trade) = self.trade()?;
        let action = Action::Trade { price, qty, trade, mode: self.mode, value: None };
        out.push(Event::new(time, self.instrument, action), frame);
        Ok(())
    }

    /// A transaction can end on a row that gives no event, so an event waits for the next row.
    pub(super) fn write_order(
        &mut self,
        time: Timestamp,
        frame: u64,
        out: &mut Output,
    ) -> Result<(), Reject> {
        let action = self.order_action();
        let clear = self.last.has(FLOW_START).then_some(Action::Clear);
        for action in clear.into_iter().chain(action.clone().ok().flatten()) {
            let continues = std::mem::replace(&mut self.in_transaction, true);
            out.push_and_hold(Event::new(time, self.instrument, action), frame, continues);
        }
        if self.last.has(ENDS_TRANSACTION) {
            self.end_transaction(out);
        }
        Ok(action.map(drop)?)
    }

    pub(super) fn end_transaction(&mut self, out: &mut Output) {
        self.in_transaction = false;
        out.release();
    }

    fn order_action(&self) -> Result<Option<Action>, String> {
        let (row, order) = (self.last, OrderId(self.last.order as u64));
        Ok(Some(if row.has(REPLICATED | OFF_BOOK) {
            return Ok(None);
        } else if row.has(ADD) {
            if row.has(BUY) == row.has(SELL) {
                return Err("the order is neither a buy nor a sell".to_owned());
            }
            let side = if row.has(BUY) { Side::Buy } else { Side::Sell };
            entry(side, order, if row.price == 0 { Price(0) } else { self.price(row.price)? }, self.qty()?)
        } else if row.has(FILL) && row.has(SNAPSHOT) {
            // The trade is one of an earlier session, and comes without its price.
            Action::Cancel { order, qty: Some(self.qty()?) }
        } else if row.has(FILL) {
            let (price, qty, trade) = self.trade()?;
            Action::Fill { order, price, qty, trade }
        } else {
            Action::Cancel { order, qty: None }
        }))
    }

    fn trade(&self) -> Result<(Price, Qty, Option<TradeId>), String> {
        let id = NonZeroU64::new(self.last.trade as u64).map(TradeId);
        Ok((self.price(self.last.trade_price)?, self.qty()?, id))
    }

    fn price(&self, steps: i64) -> Result<Price, String> {
        let price = steps.checked_mul(self.step.0).filter(|&units| units > 0).map(Price);
        price.ok_or_else(|| format!("a price of {steps} steps is out of range"))
    }

    fn qty(&self) -> Result<Qty, String> {
        let qty = u64::try_from(self.last.size).ok().filter(|size| (1..=MAX_QTY).contains(size)).map(Qty);
        in_bonds(qty.ok_or_else(|| format!("a size of {} is out of range", self.last.size))?, self.lot)
    }
}
