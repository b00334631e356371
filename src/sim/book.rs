//! The matching engine: one bond's resting orders, in price and then time priority.

use super::row::{Order, RowLog};
use crate::event::{OrderId, Side};

#[derive(Clone, Copy, Debug)]
pub(super) struct Resting {
    /// See [`rank`].
    pub(super) rank: i64,
    pub(super) qty: u64,
    id: OrderId,
    /// An iceberg's size beyond `qty`, which no row shows.
    hidden: u64,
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

    fn reduce_best(&mut self, qty: u64) {
        match self.orders.last_mut() {
            Some(best) if qty < best.qty => best.qty -= qty,
            _ => drop(self.remove(0)),
        }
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
            Some(_) if may_rest => self.collect(order),
            _ => log.cancel(&order),
        }
    }

    /// Lets a limit order rest without trading, as an auction does.
    pub(super) fn collect(&mut self, order: Order) {
        self.collect_iceberg(order, 0);
    }

    pub(super) fn collect_iceberg(&mut self, order: Order, hidden: u64) {
        let rank = rank(order.side, order.limit_ticks.expect("only a limit order rests"));
        self.0[order.side as usize].insert(Resting { rank, qty: order.qty, id: order.id, hidden });
    }

    /// Ends an auction: all that can trade does, at one price, as near `fair_ticks` as the orders allow.
    pub(super) fn uncross(&mut self, fair_ticks: i64, log: &mut RowLog) {
        let mut matches = Vec::new();
        while let [Some(bid), Some(ask)] = self.0.each_ref().map(|ladder| ladder.orders.last().copied())
            && bid.rank >= -ask.rank
        {
            let qty = bid.qty.min(ask.qty);
            self.0.iter_mut().for_each(|ladder| ladder.reduce_best(qty));
            matches.push((bid, ask, qty));
        }
        let Some(&(bid, ask, _)) = matches.last() else { return };
        let [bid_left, ask_left] = self.0.each_ref().map(|ladder| ladder.best_rank().unwrap_or(-i64::MAX));
        let price_ticks = fair_ticks.clamp(bid_left, -ask_left).clamp(-ask.rank, bid.rank);
        for (bid, ask, qty) in matches {
            log.trade(&bid.order(Side::Buy), &ask.order(Side::Sell), price_ticks, qty);
        }
    }

    /// Cancels `first` and every later order.
    pub(super) fn cancel_from(&mut self, first: OrderId, log: &mut RowLog) {
        for side in Side::BOTH {
            loop {
                let Some(place) = self.side(side).best_first().position(|order| order.id >= first) else {
                    break;
                };
                self.cancel(side, place, log);
            }
        }
    }

    /// Cancels the order that has `place` others ahead of it.
    pub(super) fn cancel(&mut self, side: Side, place: usize, log: &mut RowLog) {
        log.cancel(&self.0[side as usize].remove(place).order(side));
    }

    fn execute(&mut self, taker: &mut Order, log: &mut RowLog) {
        let side = taker.side.opposite();
        let worst_rank = taker.limit_ticks.map_or(i64::MIN, |ticks| rank(side, ticks));
        while taker.qty > 0
            && let Some(&maker) = self.side(side).orders.last().filter(|maker| maker.rank >= worst_rank)
        {
            let (qty, price_ticks) = (taker.qty.min(maker.qty + maker.hidden), rank(side, maker.rank));
            log.trade(taker, &maker.order(side), price_ticks, qty);
            taker.qty -= qty;
            self.0[side as usize].reduce_best(qty);
            // An iceberg that has lost its tip shows the next as a new order.
            let left = maker.qty + maker.hidden - qty;
            if qty >= maker.qty && left > 0 {
                let tip = log.add(side, Some(price_ticks), left.min(maker.qty));
                self.collect_iceberg(tip, left - tip.qty);
            }
        }
    }
}
