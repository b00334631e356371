//! Feeds that send a whole book each time. Only the differences become events, so that a level
//! that stays keeps its age.

use std::collections::BTreeMap;

use chrono::NaiveDate;
use rustc_hash::FxHashMap;

use super::decoder::Reject;
use super::output::Output;
use crate::error::Error;
use crate::event::{Action, Event, Instrument, MAX_QTY, Price, Qty, Side, Timestamp, Zone};

/// Such feeds give 10 to 50 levels a side.
const MAX_LEVELS: usize = 10_000;

/// The book last written for each instrument, and its date: the engine empties books overnight.
pub(super) type WrittenBooks = FxHashMap<Instrument, (NaiveDate, Levels)>;

#[derive(Clone, Default)]
pub(super) struct Levels {
    sides: [BTreeMap<Price, Qty>; 2],
    /// A level could not be read, so the book must not be trusted.
    pub(super) has_hole: bool,
}

impl Levels {
    /// Adds to what is at `price`.
    pub(super) fn add(&mut self, side: Side, price: Price, qty: Qty) -> Result<(), Reject> {
        let levels = &mut self.sides[side as usize];
        let size = levels.get(&price).map_or(0, |held| held.0).saturating_add(qty.0);
        if size > MAX_QTY {
            return Err(format!("a size of {size} is out of range").into());
        }
        if size > 0 {
            levels.insert(price, Qty(size));
        }
        if levels.len() > MAX_LEVELS {
            return Err(Error::new(format!("the book has more than {MAX_LEVELS} levels on a side")).into());
        }
        Ok(())
    }

    /// Removes `price` from both sides.
    pub(super) fn remove(&mut self, price: Price) {
        for levels in &mut self.sides {
            levels.remove(&price);
        }
    }

    /// Writes one transaction that leads to this book. With nothing sound to start from, it starts
    /// with a clear, which also restores trust in the book.
    pub(super) fn write(
        &self,
        time: Timestamp,
        zone: Zone,
        instrument: Instrument,
        line: u64,
        out: &mut Output,
    ) {
        let date = zone.date(time);
        let before =
            out.books.remove(&instrument).filter(|(written, book)| *written == date && !book.has_hole);
        let mut actions = if before.is_none() { vec![Action::Clear] } else { Vec::new() };
        let mut book = before.map(|(_, book)| book).unwrap_or_default();
        for side in Side::BOTH {
            let (old, new) = (&book.sides[side as usize], &self.sides[side as usize]);
            let gone = old.keys().filter(|price| !new.contains_key(price));
            actions.extend(gone.map(|&price| Action::Level { side, price, qty: Qty(0) }));
        }
        for side in Side::BOTH {
            let (old, new) = (&book.sides[side as usize], &self.sides[side as usize]);
            let changed = new.iter().filter(|&(price, qty)| old.get(price) != Some(qty));
            actions.extend(changed.map(|(&price, &qty)| Action::Level { side, price, qty }));
        }
        actions.extend(self.has_hole.then_some(Action::Gap));
        for (index, &action) in actions.iter().enumerate() {
            out.push(Event { more: index + 1 < actions.len(), ..Event::new(time, instrument, action) }, line);
            match action {
                Action::Level { side, price, qty: Qty(0) } => drop(book.sides[side as usize].remove(&price)),
                Action::Level { side, price, qty } => drop(book.sides[side as usize].insert(price, qty)),
                _ => {}
            }
        }
        book.has_hole = self.has_hole;
        out.books.insert(instrument, (date, book));
    }
}
