//! One side of a book: its price levels, in order.

use serde::{Deserialize, Serialize};

use crate::event::{Price, Qty, Side, Timestamp};

/// Most events land this close to the best price, where a scan beats a binary search.
const SCAN_LEVELS: usize = 32;

/// All that rests at one price.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Level {
    /// The price.
    pub price: Price,
    /// The total size.
    pub qty: Qty,
    /// Since when the level has existed without a break.
    pub since: Timestamp,
    /// How many orders it is made of. Zero in a feed without orders.
    pub orders: u32,
}

/// A level's size before and after an event.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Resize {
    pub(crate) side: Side,
    pub(crate) price: Price,
    pub(crate) before: Qty,
    pub(crate) after: Qty,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct Ladder {
    side: Side,
    /// Worst first, so that a change near the best price moves few levels.
    levels: Vec<Level>,
}

impl Ladder {
    pub(super) fn new(side: Side) -> Self {
        Self { side, levels: Vec::new() }
    }

    /// Worst first.
    #[inline]
    pub(super) fn levels(&self) -> &[Level] {
        &self.levels
    }

    #[inline]
    pub(super) fn get(&self, price: Price) -> Option<&Level> {
        self.find(price).ok().map(|at| &self.levels[at])
    }

    pub(super) fn clear(&mut self) {
        self.levels.clear();
    }

    #[inline]
    pub(super) fn add_order(&mut self, time: Timestamp, price: Price, qty: Qty) -> Resize {
        match self.find(price) {
            Ok(at) => {
                let level = &mut self.levels[at];
                let before = level.qty;
                level.qty.0 = before.0.saturating_add(qty.0);
                level.orders += 1;
                Resize { side: self.side, price, before, after: level.qty }
            }
            Err(at) => {
                self.levels.insert(at, Level { price, qty, since: time, orders: 1 });
                Resize { side: self.side, price, before: Qty(0), after: qty }
            }
        }
    }

    /// Takes `qty` of one order off its level. `leaves` says that nothing is left of the order.
    #[inline]
    pub(super) fn reduce_order(&mut self, price: Price, qty: Qty, leaves: bool) -> Resize {
        let mut resize = Resize { side: self.side, price, before: Qty(0), after: Qty(0) };
        if let Ok(at) = self.find(price) {
            let level = &mut self.levels[at];
            resize.before = level.qty;
            level.qty.0 = level.qty.0.saturating_sub(qty.0);
            level.orders = level.orders.saturating_sub(u32::from(leaves));
            resize.after = level.qty;
            if level.qty.0 == 0 {
                self.levels.remove(at);
            }
        }
        resize
    }

    /// Sets a level's size, unless the level is made of orders.
    pub(super) fn set(&mut self, time: Timestamp, price: Price, qty: Qty) -> Option<Resize> {
        let before = match self.find(price) {
            Ok(at) if self.levels[at].orders > 0 => return None,
            Ok(at) if qty.0 == 0 => self.levels.remove(at).qty,
            Ok(at) => std::mem::replace(&mut self.levels[at].qty, qty),
            Err(_) if qty.0 == 0 => Qty(0),
            Err(at) => {
                self.levels.insert(at, Level { price, qty, since: time, orders: 0 });
                Qty(0)
            }
        };
        Some(Resize { side: self.side, price, before, after: qty })
    }

    /// Where the level is, or where it would go.
    #[inline]
    fn find(&self, price: Price) -> Result<usize, usize> {
        let rank = self.side.rank(price);
        let far = self.levels.len().saturating_sub(SCAN_LEVELS);
        for (at, level) in self.levels.iter().enumerate().skip(far).rev() {
            let other = self.side.rank(level.price);
            if other <= rank {
                return if other == rank { Ok(at) } else { Err(at + 1) };
            }
        }
        self.levels[..far].binary_search_by_key(&rank, |level| self.side.rank(level.price))
    }
}
