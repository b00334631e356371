//! One bond's order book, by order and by level.
//!
//! It uses only `event`, and knows nothing of terms or yields. Its only times are those of its events.

mod ahead;
mod ladder;
mod level;
mod order;
mod prefetch;
mod stored;

use std::hash::BuildHasher;
use std::hint::cold_path;

use hashbrown::HashTable;
use rustc_hash::FxBuildHasher;

use ladder::Ladder;
pub use level::Level;
pub(crate) use level::{MAX_LEVELS, Resize};
use order::Order;
use prefetch::TableAddress;
pub(crate) use prefetch::{LINE_BYTES, prefetch};

use crate::event::{Action, Event, Fault, MAX_QTY, OrderId, Price, Qty, Side, Timestamp};

/// In one book, so that a feed that never cancels cannot take all the memory.
pub(crate) const MAX_ORDERS: usize = 1_000_000;

/// One bond's order book.
#[derive(Clone, Debug)]
pub struct Book {
    ladders: [Ladder; 2],
    orders: HashTable<(OrderId, Order)>,
    /// As of the last new order.
    table: TableAddress,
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
        Self {
            ladders: Side::BOTH.map(Ladder::new),
            orders: HashTable::new(),
            table: TableAddress::default(),
        }
    }
}

impl Book {
    /// Applies an event. After [`Fault::Overfill`] the order is gone; after any other fault the
    /// book is as it was.
    #[inline]
    pub fn apply(&mut self, event: &Event) -> Result<(), Fault> {
        // Among a dozen cases the compiler would take these two for rare, and inline nothing for them.
        // An arm for each spares it the second choice, in `change`.
        let fault = match event.action {
            Action::Add { .. } => self.change(event.time, &event.action).1,
            Action::Cancel { .. } => self.change(event.time, &event.action).1,
            _ => self.apply_any(event),
        };
        fault.map_or(Ok(()), Err)
    }

    /// A side's levels, best first.
    pub fn levels(&self, side: Side) -> impl ExactSizeIterator<Item = Level> {
        let mut levels = self.levels_from(side, Qty(1));
        (0..self.ladders[side as usize].len()).map(move |_| levels.next().expect("the levels are counted"))
    }

    /// A side's best price.
    #[inline]
    pub fn best(&self, side: Side) -> Option<Price> {
        self.ladders[side as usize].best()
    }

    /// Whether the best bid is at or above the best ask.
    #[inline(always)]
    pub fn is_crossed(&self) -> bool {
        let [bids, asks] = &self.ladders;
        bids.crosses(asks)
    }

    /// A side's levels of at least `least`, which is not zero, best first.
    #[inline]
    pub(crate) fn levels_from(&self, side: Side, least: Qty) -> impl Iterator<Item = Level> {
        self.ladders[side as usize].levels_from(least)
    }

    /// A side's ranks and sizes, best first. Some have no size.
    #[inline]
    pub(crate) fn ranked_sizes(&self, side: Side) -> impl Iterator<Item = (i64, Qty)> {
        self.ladders[side as usize].ranked_sizes()
    }

    /// The size of a whole side.
    #[inline]
    pub(crate) fn total(&self, side: Side) -> Qty {
        self.ladders[side as usize].total()
    }

    #[inline]
    pub(crate) fn level_count(&self, side: Side) -> usize {
        self.ladders[side as usize].len()
    }

    pub(crate) fn unsized_best(&self, side: Side) -> Option<Price> {
        self.ladders[side as usize].unsized_best()
    }

    /// Each order's id, side, limit and what is left of it, in no order. A market order has no limit.
    pub(crate) fn orders(&self) -> impl Iterator<Item = (OrderId, Side, Option<Price>, Qty)> {
        self.orders.iter().map(|&(id, order)| {
            let limit = order.slot().map(|slot| self.ladders[order.side() as usize].price(slot));
            (id, order.side(), limit, order.left())
        })
    }

    pub(crate) fn is_empty(&self) -> bool {
        Side::BOTH.iter().all(|&side| self.best(side).is_none())
    }

    #[inline(never)]
    fn apply_any(&mut self, event: &Event) -> Option<Fault> {
        self.change(event.time, &event.action).1
    }

    #[inline(always)]
    pub(crate) fn change(&mut self, time: Timestamp, action: &Action) -> (Change, Option<Fault>) {
        let is_valid = |price: Price, qty: Qty| price.0 > 0 && (1..=MAX_QTY).contains(&qty.0);
        let outcome = match *action {
            Action::Add { side, .. }
            | Action::Market { side, .. }
            | Action::Level { side, qty: Qty(1..), .. }
                if self.orders.len() >= MAX_ORDERS || self.ladders[side as usize].len() >= MAX_LEVELS =>
            {
                refuse(Fault::BookFull)
            }
            Action::Add { side, order, price, qty } if is_valid(price, qty) => {
                self.add(time, order, side, Some(price), qty)
            }
            Action::Cancel { order, qty } => return self.reduce(order, qty),
            Action::Fill { order, price, qty, .. } if is_valid(price, qty) => {
                return self.reduce(order, Some(qty));
            }
            Action::Market { side, order, qty } if is_valid(Price(1), qty) => {
                self.add(time, order, side, None, qty)
            }
            Action::Modify { order, price, qty } if is_valid(price, qty) => {
                self.modify(time, order, price, qty)
            }
            Action::Level { side, price, qty } if is_valid(price, qty.max(Qty(1))) => {
                self.ladders[side as usize].set(time, price, qty).map(Change::One).ok_or(Fault::MixedFeed)
            }
            Action::Best { side, price } if price.is_none_or(|price| price.0 > 0) => {
                self.ladders[side as usize].set_unsized_best(price);
                Ok(Change::Many)
            }
            Action::Clear | Action::Close => {
                self.clear();
                Ok(Change::Many)
            }
            Action::Trade { price, qty, .. } | Action::ValuedTrade { price, qty, .. }
                if is_valid(price, qty) =>
            {
                Ok(Change::None)
            }
            Action::Auction { .. } | Action::Quote { .. } => Ok(Change::None),
            Action::Gap => Err(Fault::FeedGap),
            _ => refuse(Fault::MalformedRow),
        };
        match outcome {
            Ok(change) => (change, None),
            Err(fault) => (Change::None, Some(fault)),
        }
    }

    pub(crate) fn clear(&mut self) {
        self.ladders.iter_mut().for_each(Ladder::clear);
        self.orders.clear();
    }

    /// A market order has no `limit`.
    #[inline(always)]
    fn add(
        &mut self,
        time: Timestamp,
        id: OrderId,
        side: Side,
        limit: Option<Price>,
        left: Qty,
    ) -> Result<Change, Fault> {
        if self.orders.find(hash(id), |entry| entry.0 == id).is_some() {
            return refuse(Fault::DuplicateOrder);
        }
        let ladder = &mut self.ladders[side as usize];
        let (slot, change) = match limit {
            Some(price) => {
                let (slot, resize) = ladder.grow(time, price, left, 1);
                (Some(slot), Change::One(resize))
            }
            None => (None, Change::None),
        };
        let entry =
            self.orders.insert_unique(hash(id), (id, Order::new(side, slot, left)), |entry| hash(entry.0));
        self.table = TableAddress::of(entry.get(), entry.bucket_index());
        Ok(change)
    }

    #[inline(always)]
    fn reduce(&mut self, id: OrderId, qty: Option<Qty>) -> (Change, Option<Fault>) {
        let Ok(mut entry) = self.orders.find_entry(hash(id), |entry| entry.0 == id) else {
            cold_path();
            return (Change::None, Some(Fault::UnknownOrder));
        };
        let order = entry.get().1;
        let left = order.left();
        let asked = qty.unwrap_or(left);
        let leaves = asked >= left;
        if leaves {
            entry.remove();
        } else {
            entry.get_mut().1 = Order::new(order.side(), order.slot(), Qty(left.0 - asked.0));
        }
        let fault = (asked > left).then_some(Fault::Overfill);
        let Some(slot) = order.slot() else { return (Change::None, fault) };
        let ladder = &mut self.ladders[order.side() as usize];
        (Change::One(ladder.shrink(slot, asked.min(left), u32::from(leaves))), fault)
    }

    fn modify(&mut self, time: Timestamp, id: OrderId, price: Price, qty: Qty) -> Result<Change, Fault> {
        let (_, order) = self.orders.find_mut(hash(id), |entry| entry.0 == id).ok_or(Fault::UnknownOrder)?;
        let ladder = &mut self.ladders[order.side() as usize];
        if ladder.len() >= MAX_LEVELS && ladder.qty_at(price) == Qty(0) {
            return Err(Fault::BookFull);
        }
        // Adding first keeps the level, and so its age, when only the size changes.
        let (slot, _) = ladder.grow(time, price, qty, 1);
        let old = std::mem::replace(order, Order::new(order.side(), Some(slot), qty));
        if let Some(slot) = old.slot() {
            ladder.shrink(slot, old.left(), 1);
        }
        Ok(Change::Many)
    }
}

#[inline(always)]
fn refuse(fault: Fault) -> Result<Change, Fault> {
    cold_path();
    Err(fault)
}

#[inline(always)]
fn hash(id: OrderId) -> u64 {
    FxBuildHasher.hash_one(id)
}
