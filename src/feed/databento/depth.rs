//! The schemas without orders: MBP-10, with a whole book in each row, and trades.

use super::flags::{LAST, MAYBE_BAD_BOOK};
use super::schema::Schema;
use super::{CODES, Code, Databento, NOTHING, mixed};
use crate::event::{Action, Event, Mode, Price};
use crate::feed::levels::Levels;
use crate::feed::output::Output;
use crate::feed::reach;
use crate::feed::reject::Reject;
use crate::table::{Cell, Row};

impl Databento {
    /// Writes a row of the trades schema. `place` gives its time and instrument.
    pub(super) fn write_trade(&mut self, row: &Row, place: Event, out: &mut Output) -> Result<(), Reject> {
        let action = self.lone_trade(row, Schema::Trades, place, out)?;
        let more = out.databento.get(place.instrument).is_some_and(|mirror| mirror.in_transaction);
        out.push(Event { action, more, ..place }, row.line);
        Ok(())
    }

    /// Writes a row of MBP-10: its trade, then the levels that have changed.
    pub(super) fn write_depth(
        &mut self,
        row: &Row,
        place: Event,
        is_far_ahead: bool,
        out: &mut Output,
    ) -> Result<(), Reject> {
        let flags = self.flags(row)?;
        let (mut book, is_empty) = self.levels(row)?;
        book.has_hole = flags & MAYBE_BAD_BOOK != 0;
        let is_trade = matches!(row.get(self.columns.action).keyword(&CODES)?, Code::Trade);
        if is_empty && self.is_of_another_publisher(row, place, out)? {
            return if is_trade { self.write_trade(row, place, out) } else { Ok(()) };
        }
        if !is_far_ahead {
            self.claim_book(row, place, out)?;
        }
        let trade = is_trade.then(|| self.lone_trade(row, Schema::Mbp10, place, out)).transpose()?;
        let mut actions = self.changes(&book, place, out);
        if let Some(mirror) = out.databento.get_mut(place.instrument).filter(|_| !is_far_ahead) {
            actions
                .iter()
                .for_each(|&action| drop(mirror.apply(&Event { action, ..place }, self.clock.zone)));
        }
        actions.splice(..0, trade);
        self.push_row(actions, place, flags, row.line, out);
        Ok(())
    }

    /// The row's book, and whether it is empty.
    fn levels(&self, row: &Row) -> Result<(Levels, bool), Reject> {
        let (mut book, mut is_empty) = (Levels::default(), true);
        for &(side, price, size) in &self.columns.levels {
            let price = self.price_or_zero(row, price)?;
            if price > Price(0) {
                book.add(side, price, row.get(size).qty_or_zero()?)?;
                is_empty = false;
            }
        }
        Ok((book, is_empty))
    }

    fn is_of_another_publisher(&self, row: &Row, place: Event, out: &Output) -> Result<bool, String> {
        let publisher = row.get(self.columns.publisher).optional(Cell::id)?;
        Ok(out.databento.get(place.instrument).is_some_and(|mirror| mirror.source().publisher != publisher))
    }

    /// Keeps the levels of one source in the row's book.
    fn claim_book(&self, row: &Row, place: Event, out: &mut Output) -> Result<(), Reject> {
        let (source, allows_mixing) = (self.source(row)?, out.databento.allows_mixing);
        // A whole book needs nothing from earlier files, as if it began with a clear.
        let mirror = out.databento.of(&Event { action: Action::Clear, ..place }, source, || None);
        let owner = mirror.source();
        if source != owner {
            if !mirror.hand_over(&place, source, None) && !allows_mixing {
                return Err(mixed(row.get(self.columns.symbol).text, owner, source).into());
            }
            out.books.remove(&place.instrument);
        }
        Ok(())
    }

    fn lone_trade(
        &mut self,
        row: &Row,
        schema: Schema,
        place: Event,
        out: &mut Output,
    ) -> Result<Action, String> {
        let (price, qty) = (self.price(row)?, row.get(self.columns.qty).qty()?);
        let mode = if self.is_of_another_publisher(row, place, out)? { Mode::Negotiated } else { Mode::Main };
        let trade = Some(self.trade_id(row, schema, place, out)?);
        Ok(Action::Trade { price, qty, trade, mode, value: None })
    }

    fn changes(&self, book: &Levels, Event { time, instrument, .. }: Event, out: &mut Output) -> Vec<Action> {
        let zone = self.clock.zone;
        let stands = |written| zone.date(written) == zone.date(time) && written <= reach(time);
        let before = out.books.remove(&instrument).filter(|&(written, _)| stands(written));
        let (actions, book) = book.changes_from(before.map(|(_, book)| book));
        out.books.insert(instrument, (time, book));
        actions
    }

    /// The row's transaction goes on until its instrument's row with [`LAST`], which may change nothing.
    fn push_row(&mut self, mut actions: Vec<Action>, place: Event, flags: u64, line: u64, out: &mut Output) {
        let was_unended = flags & LAST != 0 && self.unended.remove(&place.instrument);
        let Some(last) = actions.pop().or(was_unended.then_some(NOTHING)) else { return };
        if flags & LAST == 0 {
            self.unended.insert(place.instrument);
        }
        actions.into_iter().for_each(|action| out.push(Event { action, more: true, ..place }, line));
        let more = self.ends.is_open(last, flags);
        out.release();
        self.ends.push(Event { action: last, more, ..place }, flags, line, line, out);
        out.release();
        if let Some(mirror) = out.databento.get_mut(place.instrument) {
            mirror.in_transaction = more;
        }
    }
}
