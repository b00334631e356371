//! The sender's copy of one book, which turns a transaction into what the orders feed shows of it.
//!
//! The feed shows only what is different afterwards, so an order that never rested is not in it.

use std::collections::BTreeMap;

use super::packet::{Increment, Order};
use crate::event::{Action, OrderId, Price, Qty};

#[derive(Debug, Default)]
pub(super) struct Mirror {
    orders: BTreeMap<OrderId, Order>,
    /// The orders that the open transaction has touched, as they rested before it.
    before: BTreeMap<OrderId, Option<Order>>,
    is_emptied: bool,
}

impl Mirror {
    /// False if the action does not fit the book, which then stays as it was.
    pub(super) fn apply(&mut self, action: Action) -> bool {
        match action {
            Action::Add { side, order, price, qty } => self.add(Order { side, id: order, price, qty }),
            Action::Market { side, order, qty } => self.add(Order { side, id: order, price: Price(0), qty }),
            Action::Modify { order, price, qty } => self.alter(order, |old| Order { price, qty, ..old }),
            Action::Cancel { order, qty } => self.reduce(order, qty.unwrap_or(Qty(u64::MAX))),
            Action::Fill { order, qty, .. } => self.reduce(order, qty),
            Action::Clear => {
                *self = Self { is_emptied: true, ..Self::default() };
                true
            }
            _ => true,
        }
    }

    /// Ends the transaction. New orders come last, so that no part of it leaves the book crossed.
    pub(super) fn commit(&mut self) -> Vec<Increment> {
        let mut increments =
            Vec::from_iter(std::mem::take(&mut self.is_emptied).then_some(Increment::EmptyBook));
        for (id, before) in std::mem::take(&mut self.before) {
            match (before, self.resting(id)) {
                (before, after) if before == after => {}
                (Some(before), Some(after)) if before.side == after.side => {
                    increments.push(Increment::Change(after));
                }
                (before, after) => {
                    increments.extend(before.map(|order| Increment::Delete(order.side, id)));
                    increments.extend(after.map(Increment::Add));
                }
            }
        }
        increments.sort_by_key(|increment| matches!(increment, Increment::Add(_)));
        increments
    }

    pub(super) fn resting_orders(&self) -> Vec<Order> {
        self.orders.values().copied().filter(rests).collect()
    }

    fn resting(&self, id: OrderId) -> Option<Order> {
        self.orders.get(&id).copied().filter(rests)
    }

    fn add(&mut self, order: Order) -> bool {
        let is_new = !self.orders.contains_key(&order.id);
        if is_new {
            self.put(order);
        }
        is_new
    }

    fn reduce(&mut self, id: OrderId, qty: Qty) -> bool {
        self.alter(id, |old| Order { qty: Qty(old.qty.0.saturating_sub(qty.0)), ..old })
    }

    fn alter(&mut self, id: OrderId, change: impl FnOnce(Order) -> Order) -> bool {
        let Some(&old) = self.orders.get(&id) else { return false };
        self.put(change(old));
        true
    }

    fn put(&mut self, order: Order) {
        let old = match order.qty {
            Qty(0) => self.orders.remove(&order.id),
            _ => self.orders.insert(order.id, order),
        };
        self.before.entry(order.id).or_insert(old.filter(rests));
    }
}

fn rests(order: &Order) -> bool {
    order.price > Price(0)
}
