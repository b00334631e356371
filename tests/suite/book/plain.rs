//! A book and an L that are slow and plainly right.

use std::collections::BTreeMap;

use bondtape::{Action, Event, Fault, Price, Side, Timestamp};

#[derive(Clone, Copy, Debug)]
pub struct Order {
    pub id: u64,
    pub side: Side,
    /// `None` for a market order.
    pub price: Option<Price>,
    pub left: u64,
}

/// A list of orders. Levels are summed from it whenever they are asked for.
#[derive(Clone, Debug, Default)]
pub struct PlainBook {
    pub orders: Vec<Order>,
    since: BTreeMap<(bool, Price), Timestamp>,
}

impl PlainBook {
    pub fn apply(&mut self, event: &Event) -> Result<(), Fault> {
        let outcome = self.change_orders(event.action);
        let places = self.orders.iter().filter_map(|order| Some((order.side == Side::Buy, order.price?)));
        self.since =
            places.map(|place| (place, self.since.get(&place).copied().unwrap_or(event.time))).collect();
        outcome
    }

    fn change_orders(&mut self, action: Action) -> Result<(), Fault> {
        let find = |id: u64| self.orders.iter().position(|order| order.id == id);
        let (at, qty) = match action {
            Action::Add { order, .. } | Action::Market { order, .. } if find(order.0).is_some() => {
                return Err(Fault::DuplicateOrder);
            }
            Action::Add { side, order, price, qty } => {
                self.orders.push(Order { id: order.0, side, price: Some(price), left: qty.0 });
                return Ok(());
            }
            Action::Market { side, order, qty } => {
                self.orders.push(Order { id: order.0, side, price: None, left: qty.0 });
                return Ok(());
            }
            Action::Modify { order, price, qty } => {
                let at = find(order.0).ok_or(Fault::UnknownOrder)?;
                self.orders[at] = Order { price: Some(price), left: qty.0, ..self.orders[at] };
                return Ok(());
            }
            Action::Cancel { order, qty } => (find(order.0), qty),
            Action::Fill { order, qty, .. } => (find(order.0), Some(qty)),
            Action::Clear => {
                self.orders.clear();
                return Ok(());
            }
            other => panic!("the plain book has no rule for {other:?}"),
        };
        let order = &mut self.orders[at.ok_or(Fault::UnknownOrder)?];
        let (left, qty) = (order.left, qty.map_or(order.left, |qty| qty.0));
        order.left = left.saturating_sub(qty);
        self.orders.retain(|order| order.left > 0);
        if qty > left { Err(Fault::Overfill) } else { Ok(()) }
    }

    /// Each level's price, size, orders and when it appeared, best first.
    pub fn levels(&self, side: Side) -> Vec<(Price, u64, u32, Timestamp)> {
        let mut levels = Vec::new();
        for (&(_, price), &since) in
            self.since.iter().filter(|((is_bid, _), _)| *is_bid == (side == Side::Buy))
        {
            let here = self.orders.iter().filter(|order| order.side == side && order.price == Some(price));
            levels.push((price, here.clone().map(|order| order.left).sum(), here.count() as u32, since));
        }
        if side == Side::Buy {
            levels.reverse();
        }
        levels
    }

    /// L, one bond at a time.
    pub fn l(&self, yield_pct: impl Fn(Price) -> f64) -> f64 {
        let bonds = |side| {
            let levels = self.levels(side).into_iter();
            levels.flat_map(|(price, qty, ..)| std::iter::repeat_n(yield_pct(price), qty as usize))
        };
        bonds(Side::Buy)
            .zip(bonds(Side::Sell))
            .map(|(bid, ask)| bid - ask)
            .filter(|&spread| spread > 0.0)
            .map(f64::recip)
            .sum()
    }
}
