//! The plain book that the others are checked against: a hash map and two sorted vectors.

use bondtape::{OrderId, Price, Side};
use rustc_hash::FxHashMap;

use crate::resting::Order;

#[derive(Default)]
pub struct PlainBook {
    orders: FxHashMap<OrderId, Order>,
    /// Each level's rank and size, worst first.
    sides: [Vec<(i64, u64)>; 2],
}

/// Higher for a better price. It is its own inverse.
fn rank(side: Side, price: i64) -> i64 {
    if side == Side::Buy { price } else { -price }
}

impl PlainBook {
    #[inline]
    pub fn set(&mut self, order: Order) {
        let Order { id, left, .. } = order;
        let before = if left.0 == 0 { self.orders.remove(&id) } else { self.orders.insert(id, order) };
        // Like the others, it learns a known order's side and price from its own table.
        let Order { side, price, .. } = before.unwrap_or(order);
        let (levels, rank) = (&mut self.sides[side as usize], rank(side, price.0));
        match levels.binary_search_by_key(&rank, |level| level.0) {
            Ok(at) => {
                levels[at].1 = levels[at].1 + left.0 - before.map_or(0, |before| before.left.0);
                if levels[at].1 == 0 {
                    levels.remove(at);
                }
            }
            Err(at) => levels.insert(at, (rank, left.0)),
        }
    }

    #[inline]
    pub fn best(&self, side: Side) -> Option<Price> {
        self.sides[side as usize].last().map(|level| Price(rank(side, level.0)))
    }

    pub fn qty_at(&self, side: Side, price: Price) -> u64 {
        let levels = &self.sides[side as usize];
        levels.binary_search_by_key(&rank(side, price.0), |level| level.0).map_or(0, |at| levels[at].1)
    }

    pub fn would_cross(&self, side: Side, price: Price) -> bool {
        match side {
            Side::Buy => self.best(Side::Sell).is_some_and(|ask| price >= ask),
            Side::Sell => self.best(Side::Buy).is_some_and(|bid| price <= bid),
        }
    }
}
