//! Order books, by order and by level.

mod ladder;

use hashbrown::HashMap;
use hashbrown::hash_map::Entry;
use rustc_hash::FxBuildHasher;

use serde::{Deserialize, Serialize};

use ladder::Ladder;
pub use ladder::Level;
pub(crate) use ladder::Resize;

use crate::event::{Action, Event, Fault, MAX_QTY, OrderId, Price, Qty, Side, Timestamp};

/// Limits on one book, so that a feed that never cancels cannot take all the memory.
pub(crate) const MAX_ORDERS: usize = 1_000_000;
pub(crate) const MAX_LEVELS: usize = 100_000;

/// One bond's order book.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Book {
    ladders: [Ladder; 2],
    orders: HashMap<OrderId, Order, FxBuildHasher>,
    /// The best prices of a feed that gives no sizes.
    unsized_best: [Option<Price>; 2],
}

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
struct Order {
    price: Price,
    left: Qty,
    side: Side,
    /// False for a market order, which is on no level.
    rests: bool,
}

/// What an event did to the levels.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Change {
    None,
    One(Resize),
    /// More than one level, or a best price without a size.
    Many,
}

impl Default for Book {
    fn default() -> Self {
        Self { ladders: Side::BOTH.map(Ladder::new), orders: HashMap::default(), unsized_best: [None; 2] }
    }
}

impl Book {
    /// Applies an event. After [`Fault::Overfill`] the order is gone; after any other fault the
    /// book is as it was.
    pub fn apply(&mut self, event: &Event) -> Result<(), Fault> {
        self.change(event.time, &event.action).1.map_or(Ok(()), Err)
    }

    /// A side's levels, best first.
    pub fn levels(&self, side: Side) -> impl ExactSizeIterator<Item = &Level> {
        self.worst_first(side).iter().rev()
    }

    /// A side's best price.
    #[inline]
    pub fn best(&self, side: Side) -> Option<Price> {
        self.worst_first(side).last().map(|level| level.price).or(self.unsized_best[side as usize])
    }

    /// Whether the best bid is at or above the best ask.
    #[inline]
    pub fn is_crossed(&self) -> bool {
        self.best(Side::Buy).zip(self.best(Side::Sell)).is_some_and(|(bid, ask)| bid >= ask)
    }

    #[inline]
    pub(crate) fn worst_first(&self, side: Side) -> &[Level] {
        self.ladders[side as usize].levels()
    }

    #[inline]
    pub(crate) fn qty_at(&self, side: Side, price: Price) -> Qty {
        self.ladders[side as usize].get(price).map_or(Qty(0), |level| level.qty)
    }

    pub(crate) fn unsized_best(&self, side: Side) -> Option<Price> {
        self.unsized_best[side as usize]
    }

    pub(crate) fn is_empty(&self) -> bool {
        Side::BOTH.iter().all(|&side| self.best(side).is_none())
    }

    #[inline]
    pub(crate) fn change(&mut self, time: Timestamp, action: &Action) -> (Change, Option<Fault>) {
        let is_valid = |price: Price, qty: Qty| price.0 > 0 && (1..=MAX_QTY).contains(&qty.0);
        let outcome = match *action {
            Action::Add { side, .. }
            | Action::Market { side, .. }
            | Action::Level { side, qty: Qty(1..), .. }
                if self.orders.len() >= MAX_ORDERS || self.worst_first(side).len() >= MAX_LEVELS =>
            {
                Err(Fault::BookFull)
            }
            Action::Add { side, order, price, qty } if is_valid(price, qty) => {
                self.add(time, order, Order { price, left: qty, side, rests: true })
            }
            Action::Cancel { order, qty } => return self.reduce(order, qty),
            Action::Fill { order, price, qty, .. } if is_valid(price, qty) => {
                return self.reduce(order, Some(qty));
            }
            Action::Market { side, order, qty } if is_valid(Price(1), qty) => {
                self.add(time, order, Order { price: Price(0), left: qty, side, rests: false })
            }
            Action::Modify { order, price, qty } if is_valid(price, qty) => {
                self.modify(time, order, price, qty)
            }
            Action::Level { side, price, qty } if is_valid(price, qty.max(Qty(1))) => {
                self.ladders[side as usize].set(time, price, qty).map(Change::One).ok_or(Fault::MixedFeed)
            }
            Action::Best { side, price } if price.is_none_or(|price| price.0 > 0) => {
                self.unsized_best[side as usize] = price;
                Ok(Change::Many)
            }
            Action::Clear | Action::Close => {
                self.clear();
                Ok(Change::Many)
            }
            Action::Trade { price, qty, .. } if is_valid(price, qty) => Ok(Change::None),
            Action::Auction { .. } | Action::Quote { .. } => Ok(Change::None),
            Action::Gap => Err(Fault::FeedGap),
            _ => Err(Fault::MalformedRow),
        };
        match outcome {
            Ok(change) => (change, None),
            Err(fault) => (Change::None, Some(fault)),
        }
    }

    pub(crate) fn clear(&mut self) {
        self.ladders.iter_mut().for_each(Ladder::clear);
        self.orders.clear();
        self.unsized_best = [None; 2];
    }

    #[inline]
    fn add(&mut self, time: Timestamp, id: OrderId, order: Order) -> Result<Change, Fault> {
        let Entry::Vacant(entry) = self.orders.entry(id) else {
            return Err(Fault::DuplicateOrder);
        };
        entry.insert(order);
        if !order.rests {
            return Ok(Change::None);
        }
        Ok(Change::One(self.ladders[order.side as usize].add_order(time, order.price, order.left)))
    }

    #[inline]
    fn reduce(&mut self, id: OrderId, qty: Option<Qty>) -> (Change, Option<Fault>) {
        let Some(order) = self.orders.remove(&id) else {
            return (Change::None, Some(Fault::UnknownOrder));
        };
        let asked = qty.unwrap_or(order.left);
        let leaves = asked >= order.left;
        if !leaves {
            self.orders.insert(id, Order { left: Qty(order.left.0 - asked.0), ..order });
        }
        let fault = (asked > order.left).then_some(Fault::Overfill);
        if !order.rests {
            return (Change::None, fault);
        }
        let ladder = &mut self.ladders[order.side as usize];
        (Change::One(ladder.reduce_order(order.price, asked.min(order.left), leaves)), fault)
    }

    fn modify(&mut self, time: Timestamp, id: OrderId, price: Price, qty: Qty) -> Result<Change, Fault> {
        let order = self.orders.get_mut(&id).ok_or(Fault::UnknownOrder)?;
        let old = std::mem::replace(order, Order { price, left: qty, side: order.side, rests: true });
        // Adding first keeps the level, and so its age, when only the size changes.
        let ladder = &mut self.ladders[old.side as usize];
        ladder.add_order(time, price, qty);
        if old.rests {
            ladder.reduce_order(old.price, old.left, true);
        }
        Ok(Change::Many)
    }
}
