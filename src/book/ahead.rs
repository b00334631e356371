//! Asking for the memory that a coming event will use.

use super::prefetch::prefetch;
use super::{Book, Ladder, Order, hash};
use crate::event::{Action, OrderId, Side};

impl Book {
    /// Asks for the action's order and, for a new one, the prices near the best.
    #[inline(always)]
    pub(crate) fn prefetch_order(&self, action: &Action) {
        // Whether it adds or cancels is a toss-up, so both take the same way.
        let (Action::Add { order, .. } | Action::Cancel { order, .. } | Action::Fill { order, .. }) = *action
        else {
            return;
        };
        let bucket = self.first_bucket(order);
        prefetch(self.table.tag(bucket));
        prefetch(self.table.entry::<(OrderId, Order)>(bucket));
        let side = if let Action::Add { side, .. } = *action { side } else { Side::Buy };
        self.ladders[side as usize].prefetch_near(matches!(action, Action::Add { .. }));
    }

    /// Asks for every level, ahead of a walk.
    #[inline]
    pub(crate) fn prefetch_levels(&self) {
        self.ladders.iter().for_each(Ladder::prefetch_levels);
    }

    /// Where the search for an order starts, and most often ends.
    #[inline(always)]
    fn first_bucket(&self, id: OrderId) -> usize {
        hash(id) as usize & (self.orders.num_buckets() - 1)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::event::{Price, Qty, Timestamp};

    #[test]
    fn most_orders_are_where_they_are_asked_for() {
        let mut book = Book::default();
        for id in 1..=1000 {
            let add = Action::Add { side: Side::Buy, order: OrderId(id * id), price: Price(1), qty: Qty(1) };
            book.change(Timestamp(0), &add);
        }
        let is_there = |entry: &&(OrderId, Order)| {
            std::ptr::from_ref(*entry).addr()
                == book.table.entry::<(OrderId, Order)>(book.first_bucket(entry.0))
        };
        assert!(book.orders.iter().filter(is_there).count() > 600);
    }
}
