//! Feeds that send a whole book each time. Only the differences become events, so that a level
//! that stays keeps its age.

use std::collections::BTreeMap;

use super::reject::Reject;
use crate::error::Error;
use crate::event::{Action, MAX_QTY, Price, Qty, Side};

/// Such feeds give 10 to 50 levels a side.
const MAX_LEVELS: usize = 10_000;

#[derive(Clone, Default)]
pub(super) struct Levels {
    sides: [BTreeMap<Price, Qty>; 2],
    /// A level could not be read, so the book is suspect.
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

    /// The actions that lead to this book, and the book that they leave. With nothing sound to start
    /// from, they start with a clear, after which the book is no longer suspect.
    pub(super) fn changes_from(&self, before: Option<Self>) -> (Vec<Action>, Self) {
        let before = before.filter(|book| !book.has_hole);
        let mut actions = if before.is_none() { vec![Action::Clear] } else { Vec::new() };
        let mut book = before.unwrap_or_default();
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
        for &action in &actions {
            match action {
                Action::Level { side, price, qty: Qty(0) } => drop(book.sides[side as usize].remove(&price)),
                Action::Level { side, price, qty } => drop(book.sides[side as usize].insert(price, qty)),
                _ => {}
            }
        }
        book.has_hole = self.has_hole;
        (actions, book)
    }
}
