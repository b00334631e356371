//! The matching engine: one bond's resting orders, in price and then time priority.

use super::row::{Order, RowLog};
use crate::event::{OrderId, Side};

#[derive(Clone, Copy, Debug)]
pub(super) struct Resting {
    /// See [`rank`].
    pub(super) rank: i64,
    pub(super) qty: u64,
    id: OrderId,
}

impl Resting {
    fn order(self, side: Side) -> Order {
        Order { id: self.id, side, limit_ticks: Some(rank(side, self.rank)), qty: self.qty }
    }
}

/// A price in ticks, signed so that the better one is larger. The function is its own inverse, and
/// a rank on one side is its negative on the other.
pub(super) fn rank(side: Side, ticks: i64) -> i64 {
    if side == Side::Buy { ticks } else { -ticks }
}

/// One side of a book.
#[derive(Clone, Debug, Default)]
pub(super) struct Ladder {
    /// The next to trade is last.
    orders: Vec<Resting>,
    levels: usize,
}

impl Ladder {
    pub(super) fn best_first(&self) -> impl ExactSizeIterator<Item = &Resting> {
        self.orders.iter().rev()
    }

    pub(super) fn best_rank(&self) -> Option<i64> {
        self.orders.last().map(|order| order.rank)
    }

    pub(super) fn levels(&self) -> usize {
        self.levels
    }

    pub(super) fn has_level(&self, rank: i64) -> bool {
        self.orders.binary_search_by_key(&rank, |order| order.rank).is_ok()
    }

    /// How many orders stand at `rank` or better.
    pub(super) fn count_from(&self, rank: i64) -> usize {
        self.orders.len() - self.orders.partition_point(|order| order.rank < rank)
    }

    fn insert(&mut self, order: Resting) {
        let index = self.orders.len() - self.count_from(order.rank);
        self.levels += usize::from(self.orders.get(index).is_none_or(|next| next.rank != order.rank));
        self.orders.insert(index, order);
    }

    fn remove(&mut self, place: usize) -> Resting {
        let order = self.orders.remove(self.orders.len() - 1 - place);
        self.levels -= usize::from(!self.has_level(order.rank));
        order
    }
}

#[derive(Clone, Debug, Default)]
pub(super) struct Book([Ladder; 2]);

impl Book {
    pub(super) fn side(&self, side: Side) -> &Ladder {
        &self.0[side as usize]
    }

    /// Trades a new order against the other side. What is left of it rests if it has a limit and
    /// `may_rest`, and is cancelled otherwise.
    pub(super) fn submit(&mut self, mut order: Order, may_rest: bool, log: &mut RowLog) {
        self.execute(&mut order, log);
        match order.limit_ticks {
            _ if order.qty == 0 => {}
            Some(ticks) if may_rest => {
                let resting = Resting { rank: rank(order.side, ticks), qty: order.qty, id: order.id };
                self.0[order.side as usize].insert(resting);
            }
            _ => log.cancel(&order),
        }
    }

    /// Cancels the order that has `place` others ahead of it.
    pub(super) fn cancel(&mut self, side: Side, place: usize, log: &mut RowLog) {
        log.cancel(&self.0[side as usize].remove(place).order(side));
    }

    fn execute(&mut self, taker: &mut Order, log: &mut RowLog) {
        let side = taker.side.opposite();
        let worst_rank = taker.limit_ticks.map_or(i64::MIN, |ticks| rank(side, ticks));
        let ladder = &mut self.0[side as usize];
        while taker.qty > 0
            && let Some(maker) = ladder.orders.last_mut().filter(|maker| maker.rank >= worst_rank)
        {
            let qty = taker.qty.min(maker.qty);
            log.trade(taker, &maker.order(side), rank(side, maker.rank), qty);
            taker.qty -= qty;
            maker.qty -= qty;
            if maker.qty == 0 {
                ladder.remove(0);
            }
        }
    }
}
